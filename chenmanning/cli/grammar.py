"""Parse a string by shift and reduce, with a dependency grammar or a context-free one."""

import argparse

from chenmanning.errors import InputError, UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("grammar", metavar="GRAMMAR", help="a text file of rules")
    parser.add_argument("words", nargs="+", metavar="WORD", help="the string to parse")
    parser.add_argument("--format", choices=("text", "markdown", "latex"), default="text", help="of the steps")
    parser.add_argument("--limit", type=int, default=100, metavar="N", help="how many parses to show (default: 100)")


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.drawing.layout import printable
    from chenmanning.teaching.shift_reduce import Derivation, parse_with_grammar

    if arguments.limit < 1:
        raise UsageError("--limit must be 1 or more")
    found, more, why = parse_with_grammar(arguments.grammar, " ".join(arguments.words), arguments.limit)
    if not found:
        raise InputError(f"{arguments.grammar}: the string has no parse: {why}")
    for number, parse in enumerate(found, 1):
        result = parse.brackets if isinstance(parse, Derivation) else "heads " + " ".join(map(str, parse.tree.heads))
        print(
            f"parse {number} of {len(found)}{' or more' * more}: {printable(result)}\n\n{parse.table(arguments.format)}"
        )
