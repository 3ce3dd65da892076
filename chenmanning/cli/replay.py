"""Give a file the heads and labels that a list of moves builds."""

import argparse

from chenmanning.cli.choosing import SYSTEM_HELP, add_encoding_argument, add_output_argument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("moves", metavar="MOVES", help="as `chenmanning oracle` prints them; - for standard input")
    parser.add_argument("input", metavar="FILE", help="CoNLL; its own heads and labels are ignored")
    parser.add_argument("--system", default="arc-standard", metavar="S", help=SYSTEM_HELP)
    parser.add_argument(
        "--root-label", default="root", metavar="L", help="for arc-eager-rootless, where no move names it"
    )
    add_encoding_argument(parser)
    add_output_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.teaching.transcripts import replay

    replay(
        arguments.moves, arguments.input, arguments.output, arguments.system, arguments.root_label, arguments.encoding
    )
