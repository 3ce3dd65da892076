"""Which sentence a command works on: one in a file, one typed as text, or one given as columns.

Where a function takes a `model`, that is a function which loads it, since a sentence with heads needs none.
"""

import argparse
import logging
import os
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING

from chenmanning.cli.options import add_encoding_argument
from chenmanning.errors import InputError, UsageError

if TYPE_CHECKING:
    from chenmanning.parser import Parser
    from chenmanning.sentences.tree import Tree

log = logging.getLogger(__name__)
MAX_HEAD_DIGITS = 9  # so that a head fits 32 bits
_FILE_SUFFIX = re.compile(r"\.[a-z]{2,6}$")


def add_sentence_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the sentence")
    group.add_argument(
        "input", nargs="?", metavar="FILE", help="a file, - for standard input, or the sentence itself in quotes"
    )
    group.add_argument("-s", "--sentence", metavar="N", help="its number in the file, or its sent_id (default: 1)")
    group.add_argument("--words", help='in place of a file: "book the flight"')
    group.add_argument("--heads", help='one for each word: "0 3 1"')
    group.add_argument("--labels", help='"root det obj"')
    group.add_argument("--tags", help='"VERB DET NOUN"; UPOS, or XPOS for a model that knows only those')
    add_encoding_argument(command)


def sentence_and_parser(arguments: argparse.Namespace, needs_parser: bool = False) -> "tuple[Tree, Parser | None]":
    """The sentence, and the model that is named. With none, the English one if it is needed or there are no heads."""
    from chenmanning.parser import load
    from chenmanning.teaching.gold import has_heads

    @cache
    def model() -> "Parser":
        return load(arguments.model)

    tree = chosen_sentence(arguments, model)
    if arguments.model or needs_parser or not has_heads(tree):
        return tree, model()
    return tree, None


def chosen_sentence(arguments: argparse.Namespace, model: "Callable[[], Parser] | None" = None) -> "Tree":
    """With a `model`, the sentence may be plain text."""
    from chenmanning.sentences.tree import Tree

    if arguments.words is not None or arguments.heads or arguments.labels or arguments.tags:
        return _sentence_from_columns(arguments, model)
    source = arguments.input or "-"
    if model and _is_typed_text(source):
        return model().tag(source) if model().model.tokenizer else Tree(source.split())
    return sentence_in(source, arguments.sentence, arguments.encoding, model)


def _is_typed_text(source: str) -> bool:
    """As against the name of a file, even a mistyped one."""
    return " " in source and not os.path.exists(source) and not _FILE_SUFFIX.search(source)


def _sentence_from_columns(arguments: argparse.Namespace, model: "Callable[[], Parser] | None") -> "Tree":
    """From --words, or words in place of FILE, with any of --heads, --labels and --tags."""
    from chenmanning.sentences.tree import Tree

    given = [text for text in (arguments.input, arguments.words) if text is not None]
    if len(given) != 1:
        raise UsageError("give the sentence once: as a file, or as --words with its --heads")
    words = given[0].split()
    tag_column = "upos"
    if model and arguments.model:
        tag_column = model().model.vocabulary.main_column

    heads = _column("heads", arguments.heads, words)
    labels = _column("labels", arguments.labels, words)
    tags = _column("tags", arguments.tags, words)
    tree = Tree(words, labels=labels, where="--words")
    if heads:
        tree.heads = [_head_number(head) for head in heads]
    setattr(tree, tag_column, tags)
    return tree


def _column(name: str, text: str | None, words: list[str]) -> list[str] | None:
    if not text:
        return None
    if name == "heads":
        text = text.replace(",", " ")  # in the other columns a comma may be a tag
    items = text.split()
    if len(items) != len(words):
        raise UsageError(f"there are {len(words)} words but {len(items)} {name}; give one for each word")
    return items


def _head_number(text: str) -> int:
    if not text.isdecimal() or len(text) > MAX_HEAD_DIGITS:
        raise UsageError(
            "--heads holds something that is not a number; give each word's head by number, and 0 for the root"
        )
    return int(text)


def _trees(path: str, encoding: str | None, model: "Callable[[], Parser] | None") -> "Iterator[Tree]":
    from chenmanning.files import display_name, opened
    from chenmanning.formats.conll.blocks import ConllBlock
    from chenmanning.formats.conll.reader import read_block
    from chenmanning.formats.inputs import Reader
    from chenmanning.formats.trees import read_trees, trees_of
    from chenmanning.parser import pipeline_of
    from chenmanning.runtime.numbering import Numbering

    if not model:
        yield from read_trees(path, encoding)
        return

    def find_cut(text: str, format: str) -> int:
        return pipeline_of(model()).find_cut(text, format)

    reader = Reader(find_cut, has_tokenizer=True, encoding=encoding)  # the model is loaded only if there is text
    numbering = Numbering()
    with opened(path) as stream:
        for block in reader.blocks(stream, display_name(path)):
            batch = read_block(block) if isinstance(block, ConllBlock) else pipeline_of(model()).read(block)
            yield from trees_of(numbering.numbered(batch))


def sentence_in(
    path: str, wanted: str | None, encoding: str | None, model: "Callable[[], Parser] | None" = None
) -> "Tree":
    """The sentence of a file whose number or sent_id is `wanted`, or else its first."""
    from chenmanning.files import display_name

    name = display_name(path)
    trees = _trees(path, encoding, model)
    count = 0
    for tree in trees:
        count += 1
        if wanted is None:
            if next(trees, None):
                log.info(f"{name}: taking its first sentence; choose another with --sentence")
            return tree
        key = str(count) if wanted.isdecimal() else tree.id
        if key == wanted:
            return tree
    fix = f"give a number up to {count:,}, or a sent_id" if count else "the file is empty"
    raise InputError(f"{name}: there is no sentence {wanted or 1}; {fix}")
