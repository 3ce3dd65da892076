"""Combine several parses of one file into the trees with the most votes."""

import argparse

from chenmanning.cli.choosing import add_encoding_argument, add_output_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("parses", nargs="+", metavar="PARSE", help="CoNLL files, the best first, since it wins ties")
    add_output_argument(parser)
    add_encoding_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.evaluation.voting import vote

    vote(arguments.parses, arguments.output, arguments.encoding)
