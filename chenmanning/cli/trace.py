"""Show a parse step by step: the oracle's for a given tree, or a model's own."""

import argparse

from chenmanning.cli.choosing import add_sentence_arguments, sentence_and_parser
from chenmanning.cli.options import add_output_argument, add_system_argument
from chenmanning.errors import UsageError
from chenmanning.files import write_text


def add_arguments(command: argparse.ArgumentParser) -> None:
    add_sentence_arguments(command)
    add_system_argument(command, default=None)  # a model has its own
    command.add_argument(
        "-m", "--model", help="trace this model's parse; if the sentence has heads, mark its first wrong move"
    )
    command.add_argument("--format", choices=("text", "markdown", "latex"), default="text")
    command.add_argument("--features", action="store_true", help="add the 48 features of each step")
    command.add_argument(
        "--top", type=int, nargs="?", const=3, default=0, metavar="N", help="add the model's N most probable moves (3)"
    )
    command.add_argument(
        "--html", nargs="?", const="", metavar="OUT", help="write a page that steps through the parse, not a table"
    )
    add_output_argument(command)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.teaching.tracing import trace

    if arguments.top < 0:
        raise UsageError(f"--top cannot be {arguments.top}; give a number of moves")
    # In `trace --html test.conllu`, what follows --html is surely meant as the input.
    if arguments.html and not arguments.html.lower().endswith((".html", ".htm")):
        raise UsageError(
            f"--html would overwrite {arguments.html}; put the input before --html, or name the page with -o"
        )
    tree, parser = sentence_and_parser(arguments, needs_parser=arguments.top > 0)
    result = trace(tree, arguments.system, parser)
    if arguments.html is None:
        write_text(arguments.output, result.table(arguments.format, arguments.features, arguments.top))
    else:
        write_text(arguments.html or arguments.output, result.html())
