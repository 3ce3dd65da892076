"""Count and list the different move sequences that build one tree."""

import argparse

from chenmanning.cli.choosing import add_sentence_arguments, chosen_sentence
from chenmanning.cli.options import add_system_argument


def add_arguments(command: argparse.ArgumentParser) -> None:
    add_sentence_arguments(command)
    add_system_argument(command)
    command.add_argument("--limit", type=int, default=10, metavar="N", help="how many to list (default: 10)")


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.drawing.characters import printable
    from chenmanning.teaching.ambiguity import derivations

    total, sequences = derivations(chosen_sentence(arguments), arguments.system, arguments.limit)
    if total == 1:
        print(f"1 sequence builds this tree in {arguments.system}")
    else:
        print(f"{total:,} sequences build this tree in {arguments.system}")
    for moves in sequences:
        print(printable(" ".join(moves)))
    if total > len(sequences):
        print(f"and {total - len(sequences):,} more; raise --limit to see them")
