"""Parse a string by shift and reduce, with a dependency grammar or a context-free one."""

import argparse

from chenmanning.errors import InputError, UsageError


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("grammar", metavar="GRAMMAR", help="a text file of rules")
    command.add_argument("words", nargs="+", metavar="WORD", help="the string to parse")
    command.add_argument("--format", choices=("text", "markdown", "latex"), default="text", help="of the steps")
    command.add_argument("--limit", type=int, default=100, metavar="N", help="how many parses to show (default: 100)")


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.drawing.characters import printable
    from chenmanning.teaching.context_free import Derivation
    from chenmanning.teaching.shift_reduce import parse_with_grammar

    if arguments.limit < 1:
        raise UsageError("--limit must be 1 or more")
    parses = parse_with_grammar(arguments.grammar, " ".join(arguments.words), arguments.limit)
    if not parses.found:
        raise InputError(f"{arguments.grammar}: the string has no parse: {parses.why_none}")

    total = str(len(parses.found))
    if parses.more:
        total += " or more"
    for number, parse in enumerate(parses.found, 1):
        if isinstance(parse, Derivation):
            result = parse.brackets
        else:
            result = "heads " + " ".join(str(head) for head in parse.tree.heads)
        print(f"parse {number} of {total}: {printable(result)}")
        print()
        print(parse.table(arguments.format))
