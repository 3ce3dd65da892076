"""Draw a tree in the terminal, as SVG or as TikZ."""

import argparse
import os
import shutil
import sys

from chenmanning.cli.choosing import add_output_argument, add_sentence_arguments, sentence_and_parser, sentence_in
from chenmanning.files import write_text

_BY_SUFFIX = {".svg": "svg", ".tex": "tikz", ".tikz": "tikz"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_sentence_arguments(parser)
    add = parser.add_argument
    add("-m", "--model", help="draw this model's parse; if the sentence has heads, mark the differences from them")
    add("--gold", metavar="FILE", help="mark the differences from the same sentence in this file")
    add("--format", choices=("text", "svg", "tikz"), help="default: by the name of OUT, or else text")
    add("--width", type=int, metavar="N", help="a wider tree is drawn one word a line (default: the terminal's)")
    add_output_argument(parser)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.drawing.draw import drawn
    from chenmanning.teaching.gold import has_heads

    (tree, parser), gold = sentence_and_parser(arguments), None
    if parser:
        tree, gold = parser.parse(tree), tree if has_heads(tree) else None
    if arguments.gold:
        gold = sentence_in(arguments.gold, arguments.sentence or "1", arguments.encoding)
    format = arguments.format or _BY_SUFFIX.get(os.path.splitext(arguments.output)[1].lower(), "text")
    colour = arguments.output == "-" and sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    write_text(
        arguments.output,
        drawn(tree, format, gold, arguments.width or shutil.get_terminal_size((100, 0)).columns, colour),
    )
