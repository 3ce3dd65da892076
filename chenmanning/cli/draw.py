"""Draw a tree in the terminal, as SVG or as TikZ."""

import argparse
import os
import shutil
import sys

from chenmanning.cli.choosing import add_sentence_arguments, sentence_and_parser, sentence_in
from chenmanning.cli.options import add_output_argument
from chenmanning.files import write_text

_FORMAT_BY_SUFFIX = {".svg": "svg", ".tex": "tikz", ".tikz": "tikz"}


def add_arguments(command: argparse.ArgumentParser) -> None:
    add_sentence_arguments(command)
    command.add_argument(
        "-m", "--model", help="draw this model's parse; if the sentence has heads, mark the differences from them"
    )
    command.add_argument("--gold", metavar="FILE", help="mark the differences from the same sentence in this file")
    command.add_argument("--format", choices=("text", "svg", "tikz"), help="default: by the name of OUT, or else text")
    command.add_argument(
        "--width", type=int, metavar="N", help="a wider tree is drawn one word a line (default: the terminal's)"
    )
    add_output_argument(command)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.drawing.draw import drawn
    from chenmanning.teaching.gold import has_heads

    tree, parser = sentence_and_parser(arguments)
    gold = None
    if parser is not None:
        if has_heads(tree):
            gold = tree
        tree = parser.parse(tree)
    if arguments.gold:
        gold = sentence_in(arguments.gold, arguments.sentence or "1", arguments.encoding)

    format = arguments.format or _format_of(arguments.output)
    width = arguments.width or shutil.get_terminal_size(fallback=(100, 0)).columns
    to_terminal = arguments.output == "-" and sys.stdout.isatty()
    colour = to_terminal and not os.environ.get("NO_COLOR")
    write_text(arguments.output, drawn(tree, format, gold=gold, width=width, colour=colour))


def _format_of(path: str) -> str:
    _, suffix = os.path.splitext(path)
    return _FORMAT_BY_SUFFIX.get(suffix.lower(), "text")
