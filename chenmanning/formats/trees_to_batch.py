"""The reader of Python objects.

`new_tree` turns any form of sentence into a Tree, and `batch_of` turns Trees into a batch.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain
from typing import Any

import numpy as np

from chenmanning.errors import InputError
from chenmanning.sentences.batch import Arcs, Batch, Source
from chenmanning.sentences.columns import EMPTY, NO_TAGS, Column, Tags
from chenmanning.sentences.heads import BAD_HEAD, NO_HEAD
from chenmanning.sentences.strings import Strings
from chenmanning.sentences.tree import CONLLU_FIELDS, Tree, cell_of, checked_columns, columns_of
from chenmanning.sentences.word import Word

_FORMS_OF_SENTENCE = "give a list of words, a list of (word, upos) pairs, a dict of columns or a conllu.TokenList"
MAX_HEAD_DIGITS = 9  # so that a head fits 32 bits


@dataclass(eq=False)
class TreeSource(Source):
    trees: list[Tree]  # including those with no words, which are not in the batch
    first_number: int  # what messages call the first tree: `sentence 1001`

    def place(self, word: int) -> tuple[str, int]:
        ends = np.cumsum([len(tree) for tree in self.trees])
        return f"sentence {self.first_number + np.searchsorted(ends, word, 'right')}", 0

    def goes_with(self, words: np.ndarray) -> np.ndarray:
        labels = _all_values(self.trees, "labels")
        return np.array([labels[word] == "goeswith" for word in words.tolist()], bool)


def new_tree(sentence: Any, number: int = 1) -> Tree:
    """Return a new Tree for any form of sentence but a string, with whatever heads and labels it came with.

    Every sentence that a user hands in is checked here, and errors call it by its `number`. A Tree is copied, without
    the confidence, score and alternatives of an earlier parse.
    """
    name = f"sentence {number}"
    if isinstance(sentence, np.ndarray):
        sentence = sentence.tolist()
    if isinstance(sentence, Tree):
        columns = checked_columns(columns_of(sentence), name)
        return replace(sentence, **columns, confidence=None, score=None, alternatives=())
    if isinstance(sentence, list) and hasattr(sentence, "metadata"):
        return _from_token_list(sentence, name)
    if isinstance(sentence, list | tuple):
        return Tree(**checked_columns(_item_columns(sentence, name), name))
    if isinstance(sentence, Mapping) and "words" in sentence:
        return Tree(**checked_columns(sentence, name))
    raise InputError(f"{name}: a {type(sentence).__name__} is not a sentence; {_FORMS_OF_SENTENCE}")


def with_columns(tree: Tree, columns: Mapping[str, Any]) -> Tree:
    """Return a copy of a tree with these columns in place of its own, after checking their lengths."""
    return replace(tree, **checked_columns(columns_of(tree) | dict(columns), "sentence 1"))


def as_tree(sentence: Any) -> Tree:
    """Return a new Tree for any form of sentence but a string, with each head checked and made an int or None."""
    if isinstance(sentence, Tree):
        tree = replace(sentence, **checked_columns(columns_of(sentence), sentence.where))
    else:
        tree = new_tree(sentence)
    if tree.heads is not None:
        tree.heads = [_checked_head(value, word, tree.where) for word, value in enumerate(tree.heads, 1)]
    return tree


def _checked_head(value: Any, word: int, where: str) -> int | None:
    head = _head(value)
    if head == BAD_HEAD:
        raise InputError(f"{where}: word {word} has the head {value!r}; give it another word's number, or 0")
    return None if head == NO_HEAD else head


def _from_token_list(tokens: Any, name: str) -> Tree:
    if not all(isinstance(token, Mapping) and "id" in token for token in tokens):
        raise InputError(f"{name}: one of its tokens has no id; {_FORMS_OF_SENTENCE}")
    words = [token for token in tokens if isinstance(token["id"], int)]
    columns = {column: [word.get(field) for word in words] for field, column in CONLLU_FIELDS.items()}
    return Tree(**checked_columns(columns, name), source=tokens)


def _item_columns(items: Sequence[Any], name: str) -> dict[str, Any]:
    """Return the columns of a list of words, or of a list of tuples that each hold a word and up to three tags."""
    if not items or isinstance(items[0], str):
        return {"words": items}
    if isinstance(items[0], Word):
        raise InputError(f"{name}: its items are a tree's words; give the tree itself, or each word's form")
    all_tuples = set(map(type, items)) <= {tuple, list}
    if not all_tuples or set(map(len, items)) not in ({1}, {2}, {3}, {4}):
        raise InputError(f"{name}: its items are not all alike; {_FORMS_OF_SENTENCE}")
    return dict(zip(("words", *Tags._fields), zip(*items, strict=True), strict=False))


def batch_of(trees: list[Tree], first_number: int = 1, arcs: bool = False) -> Batch:
    """Return a batch of trees that `new_tree` made. `trees_of` will later write the results into those same trees."""
    return Batch(
        source=TreeSource(trees, first_number),
        bounds=np.array([0, *accumulate(len(tree.words) for tree in trees if tree.words)], np.int64),
        forms=_string_column(list(chain.from_iterable(tree.words for tree in trees))),
        tags=_tags(trees),
        lemmas=_lemmas(trees),
        arcs=arcs_of(trees) if arcs else None,
    )


def arcs_of(trees: list[Tree]) -> Arcs:
    """Return the heads and labels that the trees came with, read as those of a file would be."""
    heads = np.array([_head(value) for value in _all_values(trees, "heads")], np.int32)
    return Arcs(heads, Column.of(cell_of(value) or EMPTY for value in _all_values(trees, "labels")))


def _all_values(trees: list[Tree], column: str) -> list[Any]:
    """Return one column of all the trees, end to end, with None for each word of a tree that lacks it."""
    values: list[Any] = []
    for tree in trees:
        tree_values = getattr(tree, column)
        values += [None] * len(tree.words) if tree_values is None or len(tree_values) == 0 else list(tree_values)
    return values


def _string_column(words: list[Any]) -> Column[str]:
    """Return values as an interned column. Only if some are not plain strings are they converted one by one."""
    try:
        lines = "\n".join([*words, ""])
        ordinary = "\t" not in lines and lines.count("\n") == len(words)
    except TypeError:
        ordinary = False
    if not ordinary:
        lines = "".join(cell_of(word) + "\n" for word in words)
    return Column.interned(Strings.from_lines(_without_surrogates(lines)))


def _lemmas(trees: list[Tree]) -> Column[str] | None:
    if all(tree.lemmas is None for tree in trees):
        return None
    return _string_column([EMPTY if lemma is None else lemma for lemma in _all_values(trees, "lemmas")])


def _tags(trees: list[Tree]) -> Column[Tags]:
    if all(tree.upos is tree.xpos is tree.feats is None for tree in trees):
        return Column.filled(NO_TAGS, sum(map(len, trees)))
    upos, xpos, feats = (_all_values(trees, column) for column in Tags._fields)
    try:
        triples = Column.of(zip(upos, xpos, feats, strict=True))
    except TypeError:  # the package conllu gives FEATS as a dict, which cannot be hashed
        triples = Column.of(zip(map(cell_of, upos), map(cell_of, xpos), map(cell_of, feats), strict=True))
    return triples.map(lambda triple: Tags(*(_without_surrogates(cell_of(value)) for value in triple)))


def _head(value: Any) -> int:
    cell = cell_of(value)
    if cell == EMPTY:
        return NO_HEAD
    return int(cell) if cell.isdecimal() and len(cell) <= MAX_HEAD_DIGITS else BAD_HEAD


def _without_surrogates(text: str) -> str:
    return text if text.isascii() else text.encode(errors="replace").decode()
