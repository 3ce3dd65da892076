"""The reader of Python objects: every form of sentence becomes a new Tree, and some Trees become a batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from chenmanning.errors import InputError, suggestion
from chenmanning.sentences.batch import Arcs, Batch, Source
from chenmanning.sentences.columns import EMPTY, Column, Tags
from chenmanning.sentences.heads import BAD_HEAD, NO_HEAD
from chenmanning.sentences.strings import Strings, bounds_of
from chenmanning.sentences.tree import CONLLU_FIELDS, Tree

COLUMNS = tuple(CONLLU_FIELDS.values())
_FORMS_OF_SENTENCE = "give a list of words, a list of (word, upos) pairs, a dict of columns or a conllu.TokenList"
_MOST_HEAD_DIGITS = 9


@dataclass(frozen=True, eq=False)
class TreeSource(Source):
    trees: list[Tree]  # empty ones too, which are not in the batch
    first_number: int

    def place(self, word: int) -> tuple[str, int]:
        ends = np.cumsum([len(tree) for tree in self.trees])
        return f"sentence {self.first_number + np.searchsorted(ends, word, 'right')}", 0


def new_tree(sentence: Any, number: int = 1) -> Tree:
    """From any form of sentence but a string, with whatever heads and labels it came with. `number` is for errors."""
    name = f"sentence {number}"
    if isinstance(sentence, np.ndarray):
        sentence = sentence.tolist()
    if hasattr(sentence, "metadata"):
        return _from_token_list(sentence)
    if isinstance(sentence, list | tuple):
        return _from_items(sentence, name)
    if isinstance(sentence, Tree):
        return _from_tree(sentence, name)
    if isinstance(sentence, Mapping) and "words" in sentence:
        return Tree(**_checked_columns(sentence, name))
    raise InputError(f"{name}: a {type(sentence).__name__} is not a sentence; {_FORMS_OF_SENTENCE}")


def as_tree(sentence: Any) -> Tree:
    return sentence if isinstance(sentence, Tree) else new_tree(sentence)


def columns_of(tree: Tree) -> dict[str, Any]:
    return {name: getattr(tree, name) for name in COLUMNS}


def _from_token_list(tokens: Any) -> Tree:
    words = [token for token in tokens if isinstance(token["id"], int)]
    columns: dict[str, Any] = {name: [word.get(field) for word in words] for field, name in CONLLU_FIELDS.items()}
    return Tree(**columns, source=tokens)


def _from_items(items: Sequence[Any], name: str) -> Tree:
    """Words, or tuples of a word and up to three tags."""
    if not items or isinstance(items[0], str):
        return Tree(items)
    all_tuples = set(map(type, items)) <= {tuple, list}
    if not all_tuples or set(map(len, items)) not in ({1}, {2}, {3}, {4}):
        raise InputError(f"{name}: its items are not all alike; {_FORMS_OF_SENTENCE}")
    columns: list[Any] = list(zip(*items, strict=True))
    return Tree(*columns)


def _from_tree(tree: Tree, name: str) -> Tree:
    """Without what an earlier parse added. In a Tree, an empty column stands for a missing one."""
    columns = columns_of(tree)
    for key, values in columns.items():
        if key != "words" and hasattr(values, "__len__") and len(values) == 0:
            columns[key] = None
    return replace(tree, **_checked_columns(columns, name), confidence=None, score=None, alternatives=())


def _checked_columns(columns: Mapping[str, Any], name: str) -> dict[str, Any]:
    """As lists, each with one item for each word."""
    lists: dict[str, Any] = {}
    for key, values in columns.items():
        if key not in COLUMNS:
            raise InputError(f"{name}: unknown column {key!r}; {suggestion(str(key), COLUMNS)}")
        if values is None and key != "words":
            lists[key] = None
        elif isinstance(values, str) or not hasattr(values, "__len__"):
            raise InputError(f"{name}: {key} is not a list; give a list with one item for each word")
        else:
            lists[key] = list(values)
    for key, values in lists.items():
        if values is not None and len(values) != len(lists["words"]):
            raise InputError(f"{name}: {len(lists['words'])} words but {len(values)} {key}; give one for each word")
    return lists


def batch_of(trees: list[Tree], first_number: int = 1, arcs: bool = False) -> Batch:
    """From trees that `new_tree` made. A writer will fill in those same trees."""
    return Batch(
        source=TreeSource(trees, first_number),
        bounds=bounds_of([len(tree.words) for tree in trees if tree.words]),
        forms=_forms(list(chain.from_iterable(tree.words for tree in trees))),
        tags=_tags(trees),
        arcs=arcs_of(trees) if arcs else None,
    )


def arcs_of(trees: list[Tree]) -> Arcs:
    """The heads and labels that the sentences came with, as a file's would be read."""
    heads = np.array([_head(value) for value in _all_values(trees, "heads")], np.int32)
    return Arcs(heads, Column.of(_cell(value) or EMPTY for value in _all_values(trees, "labels")))


def _all_values(trees: list[Tree], column: str) -> list[Any]:
    values: list[Any] = []
    for tree in trees:
        its_values = getattr(tree, column)
        values += [None] * len(tree.words) if its_values is None or len(its_values) == 0 else list(its_values)
    return values


def _forms(words: list[Any]) -> Column[str]:
    try:
        lines = "\n".join([*words, ""])
        ordinary = "\t" not in lines and lines.count("\n") == len(words)
    except TypeError:
        ordinary = False
    if not ordinary:
        lines = "".join(_cell(word) + "\n" for word in words)
    return Column.interned(Strings.from_lines(_without_surrogates(lines)))


def _tags(trees: list[Tree]) -> Column[Tags]:
    upos, xpos, feats = (_all_values(trees, column) for column in Tags._fields)
    try:
        triples = Column.of(zip(upos, xpos, feats, strict=True))
    except TypeError:  # the package conllu gives FEATS as a dict, which cannot be hashed
        triples = Column.of(zip(map(_cell, upos), map(_cell, xpos), map(_cell, feats), strict=True))
    return triples.map(lambda triple: Tags(*(_without_surrogates(_cell(value)) for value in triple)))


def _head(value: Any) -> int:
    cell = _cell(value)
    if cell == EMPTY:
        return NO_HEAD
    return int(cell) if cell.isdecimal() and len(cell) <= _MOST_HEAD_DIGITS else BAD_HEAD


def _cell(value: Any) -> str:
    """As a file would have it."""
    if value is None:
        return EMPTY
    if not isinstance(value, str) and isinstance(value, Mapping):
        value = "|".join(key if item is None else f"{key}={item}" for key, item in value.items())
    return str(value).replace("\t", " ").replace("\n", " ")


def _without_surrogates(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode()
