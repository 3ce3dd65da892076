"""Combine several parses of one file into the trees with the most votes."""

import argparse

from chenmanning.cli.options import add_encoding_argument, add_output_argument


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("parses", nargs="+", metavar="PARSE", help="CoNLL files, the best first, since it wins ties")
    add_output_argument(command)
    add_encoding_argument(command)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.evaluation.voting import vote

    vote(arguments.parses, arguments.output, arguments.encoding)
