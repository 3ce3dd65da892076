"""Print the moves that build each tree of a file."""

import argparse

from chenmanning.cli.choosing import SYSTEM_HELP, add_encoding_argument, add_output_argument
from chenmanning.files import replacing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", nargs="?", default="-", metavar="FILE", help="CoNLL with heads; standard input if none"
    )
    parser.add_argument("--system", default="arc-standard", metavar="S", help=SYSTEM_HELP)
    parser.add_argument("--context", action="store_true", help="add six tags and four words to each move")
    add_encoding_argument(parser)
    add_output_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.teaching.transcripts import oracle
    from chenmanning.treebank.sentence import read_trees

    with replacing(arguments.output) as out:
        for number, tree in enumerate(read_trees(arguments.input, arguments.encoding)):
            out.write(
                ("\n" * (number > 0) + "\n".join(oracle(tree, arguments.system, arguments.context)) + "\n").encode()
            )
