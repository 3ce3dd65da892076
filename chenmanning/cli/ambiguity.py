"""Count and list the different move sequences that build one tree."""

import argparse

from chenmanning.cli.choosing import SYSTEM_HELP, add_sentence_arguments, chosen_sentence


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sentence_arguments(parser)
    parser.add_argument("--system", default="arc-standard", metavar="S", help=SYSTEM_HELP)
    parser.add_argument("--limit", type=int, default=10, metavar="N", help="how many to list (default: 10)")


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.drawing.layout import printable
    from chenmanning.teaching.ambiguity import derivations

    total, sequences = derivations(chosen_sentence(arguments), arguments.system, arguments.limit)
    print(f"{total:,} {'sequence builds' if total == 1 else 'sequences build'} this tree in {arguments.system}")
    for moves in sequences:
        print(printable(" ".join(moves)))
    if total > len(sequences):
        print(f"and {total - len(sequences):,} more; raise --limit to see them")
