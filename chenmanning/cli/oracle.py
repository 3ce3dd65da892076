"""Print the moves that build each tree of a file."""

import argparse

from chenmanning.cli.options import add_encoding_argument, add_output_argument, add_system_argument
from chenmanning.files import replacing


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "input", nargs="?", default="-", metavar="FILE", help="CoNLL with heads; standard input if none"
    )
    add_system_argument(command)
    command.add_argument("--context", action="store_true", help="add six tags and four words to each move")
    add_encoding_argument(command)
    add_output_argument(command)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.formats.trees import read_trees
    from chenmanning.teaching.transcripts import oracle

    with replacing(arguments.output) as out:
        for index, tree in enumerate(read_trees(arguments.input, arguments.encoding)):
            moves = oracle(tree, arguments.system, arguments.context)
            if index > 0:
                out.write(b"\n")
            transcript = "\n".join(moves) + "\n"
            out.write(transcript.encode())
