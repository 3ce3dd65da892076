"""Show a parse step by step: the oracle's for a given tree, or a model's own."""

import argparse

from chenmanning.cli.choosing import SYSTEM_HELP, add_output_argument, add_sentence_arguments, sentence_and_parser
from chenmanning.errors import UsageError
from chenmanning.files import write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sentence_arguments(parser)
    add = parser.add_argument
    add("--system", metavar="S", help=SYSTEM_HELP)
    add("-m", "--model", help="trace this model's parse; if the sentence has heads, mark its first wrong move")
    add("--format", choices=("text", "markdown", "latex"), default="text")
    add("--features", action="store_true", help="add the 48 features of each step")
    add("--top", type=int, nargs="?", const=3, default=0, metavar="N", help="add the model's N most probable moves (3)")
    add("--html", nargs="?", const="", metavar="OUT", help="write a page that steps through the parse, not a table")
    add_output_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.teaching.steps import trace

    if arguments.top < 0:
        raise UsageError(f"--top cannot be {arguments.top}; give a number of moves")
    if arguments.html and not arguments.html.lower().endswith((".html", ".htm")):  # it may well be the input
        raise UsageError(
            f"--html would overwrite {arguments.html}; put the input before --html, or name the page with -o"
        )
    tree, parser = sentence_and_parser(arguments, wanted=bool(arguments.top))
    result = trace(tree, arguments.system, parser)
    text = (
        result.table(arguments.format, arguments.features, arguments.top) if arguments.html is None else result.html()
    )
    write_text(arguments.html or arguments.output, text)
