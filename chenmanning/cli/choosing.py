"""Arguments that several commands share: which sentence to work on, its encoding, and where the result goes."""

import argparse
import logging
import os
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING

from chenmanning.errors import InputError, UsageError

if TYPE_CHECKING:
    from chenmanning.parser import Parser
    from chenmanning.text.passage import Passage
    from chenmanning.treebank.sentence import Tree

log = logging.getLogger(__name__)
SYSTEM_HELP = "arc-standard (default), arc-standard-buffer, arc-eager, arc-eager-rootless, arc-hybrid or swap"


def add_sentence_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the sentence").add_argument
    add(
        "input",
        nargs="?",
        metavar="FILE",
        help="a file, - for standard input, or the sentence itself in quotes",
    )
    add("-s", "--sentence", metavar="N", help="its number in the file, or its sent_id (default: 1)")
    add("--words", help='in place of a file: "book the flight"')
    add("--heads", help='one for each word: "0 3 1"')
    add("--labels", help='"root det obj"')
    add("--tags", help='"VERB DET NOUN"; UPOS, or XPOS for a model that knows only those')
    add_encoding_argument(parser)


def add_encoding_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--encoding", metavar="NAME", help="of input that is not UTF-8 or UTF-16, such as cp1252")


def add_output_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="-", metavar="OUT", help="a file; standard output if none")


def sentence_and_parser(arguments: argparse.Namespace, wanted: bool = False) -> "tuple[Tree, Parser | None]":
    """The sentence, and the model that is named. With none, the English one if it is `wanted` or there are no heads."""
    from chenmanning.parser import load
    from chenmanning.teaching.gold import has_heads

    model = cache(lambda: load(arguments.model))
    tree = chosen_sentence(arguments, model)
    return tree, model() if arguments.model or wanted or not has_heads(tree) else None


def chosen_sentence(arguments: argparse.Namespace, model: "Callable[[], Parser] | None" = None) -> "Tree":
    """With a `model`, the sentence may be plain text."""
    from chenmanning.treebank.sentence import Tree

    columns = {name: getattr(arguments, name) for name in ("heads", "labels", "tags") if getattr(arguments, name)}
    if arguments.words is None and not columns:
        source = arguments.input or "-"
        if model and " " in source and not os.path.exists(source) and not re.search(r"\.[a-z]{2,6}$", source):
            return model().sentence(source) if model().model.tokenizer else Tree(source.split())
        return sentence_in(source, arguments.sentence, arguments.encoding, model)
    if (arguments.words is None) == (arguments.input is None):
        raise UsageError("give the sentence once: as a file, or as --words with its --heads")
    words = (arguments.input or arguments.words).split()
    tag_column = model().model.vocabulary.main_column if model and arguments.model else "upos"
    lists = {
        name: text.replace(",", " ").split() if name == "heads" else text.split() for name, text in columns.items()
    }
    for name, items in lists.items():
        if len(items) != len(words):
            raise UsageError(f"there are {len(words)} words but {len(items)} {name}; give one for each word")
    if not all(head.isdecimal() and len(head) < 10 for head in lists.get("heads", [])):
        raise UsageError(
            "--heads holds something that is not a number; give each word's head by number, and 0 for the root"
        )
    tree = Tree(
        words, heads=list(map(int, lists.get("heads", []))) or None, labels=lists.get("labels"), where="--words"
    )
    setattr(tree, tag_column, lists.get("tags"))
    return tree


def _trees(path: str, encoding: str | None, model: "Callable[[], Parser] | None") -> "Iterator[Tree]":
    from chenmanning.files import display_name, opened
    from chenmanning.text.reading import Reader
    from chenmanning.treebank.sentence import trees_in

    def tokenize(text: str, by_line: bool) -> "Passage":
        assert model
        return model().tokenize(text, by_line)

    with opened(path) as stream:
        yield from trees_in(Reader(tokenize, None if model else "conll", encoding).blocks(stream, display_name(path)))


def sentence_in(
    path: str, wanted: str | None, encoding: str | None, model: "Callable[[], Parser] | None" = None
) -> "Tree":
    from chenmanning.files import display_name

    trees, number = _trees(path, encoding, model), 0
    for number, tree in enumerate(trees, 1):
        if wanted in (None, str(number)) or wanted == tree.id and not str(wanted).isdecimal():
            if wanted is None and next(trees, None):
                log.info(f"{display_name(path)}: taking its first sentence; choose another with --sentence")
            return tree
    fix = f"give a number up to {number:,}, or a sent_id" if number else "the file is empty"
    raise InputError(f"{display_name(path)}: there is no sentence {wanted or 1}; {fix}")
