"""Give a file the heads and labels that a list of moves builds."""

import argparse

from chenmanning.cli.options import add_encoding_argument, add_output_argument, add_system_argument


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("moves", metavar="MOVES", help="as `chenmanning oracle` prints them; - for standard input")
    command.add_argument("input", metavar="FILE", help="CoNLL; its own heads and labels are ignored")
    add_system_argument(command)
    command.add_argument(
        "--root-label", default="root", metavar="L", help="for arc-eager-rootless, where no move names it"
    )
    add_encoding_argument(command)
    add_output_argument(command)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.teaching.transcripts import replay

    replay(
        moves=arguments.moves,
        source=arguments.input,
        target=arguments.output,
        system=arguments.system,
        root_label=arguments.root_label,
        encoding=arguments.encoding,
    )
