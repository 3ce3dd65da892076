"""`Word` and `NounChunk`: views of a Tree, for walking it.

A view holds only its tree and its place, so it follows edits to the tree's columns. What takes a pass over the whole
sentence to work out is cached on the tree, until the columns that it came from change.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, fields
from functools import total_ordering
from typing import Any

import numpy as np

from chenmanning.errors import InputError
from chenmanning.sentences.columns import EMPTY
from chenmanning.sentences.heads import BAD_HEAD, NO_HEAD
from chenmanning.sentences.links import NO_PARENT, Links, checked_links, head_number, is_missing
from chenmanning.sentences.noun_chunks import Chunker
from chenmanning.sentences.written import WrittenSentence


class Walkable:
    """The base of `Tree`. It declares the fields that a Word reads, and caches the tree's links and its written form.

    The caches are slots and not fields of the dataclass, so making, comparing and printing a tree never touch them.
    """

    __slots__ = ("_cached_links", "_cached_sentence")
    _cached_links: tuple[Any, Links]  # a copy of `heads`, and their links
    _cached_sentence: WrittenSentence

    words: Sequence[str]
    heads: Any
    source: Any
    where: str
    text: str | None
    spans: list[tuple[int, int]] | None

    ndim = 0  # tells pandas that a tree is one value, though it can be iterated over

    def toDict(self) -> dict[str, Any]:
        """Return the fields for pandas' `to_json`, which would otherwise follow `root` round the tree for ever."""
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def __getstate__(self) -> Any:
        """Return the state to pickle or copy, without the caches."""
        state: Any = super().__getstate__()
        attributes, slots = state
        return attributes, {name: value for name, value in slots.items() if name not in Walkable.__slots__}


@total_ordering
class Word:
    """A word of a `Tree`. Get one by iterating over the tree, or from its `root`.

    A word reads the tree's columns each time, so it follows edits to them. What the tree lacks is None. Two words are
    equal if they have the same position in the same tree object. `str` gives the form.

    `parent`, `children`, `ancestors`, `subtree` and `phrase` raise an InputError unless every word of the tree has a
    head that leads to a root.

    Examples:
        >>> tree = chenmanning.load().parse("Book the early flight.")
        >>> tree.root.children
        [<Word 4 'flight' NOUN obj>, <Word 5 '.' PUNCT punct>]
        >>> tree.root.children[0].phrase
        'the early flight'
    """

    __slots__ = ("_index", "_tree")

    def __init__(self, tree: Walkable, index: int) -> None:
        self._tree = tree
        self._index = index

    @property
    def id(self) -> int:
        """Its position in the sentence, counting from 1."""
        return self._index + 1

    @property
    def form(self) -> str:
        """The word itself."""
        return str(self._value("words"))

    @property
    def lemma(self) -> str | None:
        """Its dictionary form."""
        if self.form == EMPTY and str(self._value("lemmas")) == EMPTY:  # an underscore is its own lemma
            return EMPTY
        return self._cell("lemmas")

    @property
    def upos(self) -> str | None:
        """Its universal tag."""
        return self._cell("upos")

    @property
    def xpos(self) -> str | None:
        """Its tag in the treebank's own set."""
        return self._cell("xpos")

    @property
    def feats(self) -> str | None:
        """Its morphological features, such as `Number=Sing|Person=3`."""
        return self._cell("feats")

    @property
    def head(self) -> int | None:
        """The `id` of its parent, or 0 for the root."""
        value = self._value("heads")
        number = head_number(value)
        if number == BAD_HEAD:
            fix = "give it another word's number, or 0"
            raise InputError(f"{self._tree.where}: word {self.id} has the head {value!r}; {fix}")
        return None if number == NO_HEAD else number

    @property
    def deprel(self) -> str | None:
        """Its relation to its parent."""
        return self._cell("labels")

    @property
    def start(self) -> int | None:
        """Where it starts in the text that was parsed, in characters. The words of a multiword token share its span."""
        span = self._span()
        return span[0] if span else None

    @property
    def end(self) -> int | None:
        """Where it ends in that text."""
        span = self._span()
        return span[1] if span else None

    @property
    def parent(self) -> "Word | None":
        """The word that it depends on, or None for the root."""
        parent = self._links().parents[self._index]
        return None if parent == NO_PARENT else Word(self._tree, parent)

    @property
    def children(self) -> "list[Word]":
        """The words that depend on it, in the sentence's order."""
        return self._words(self._links().children[self._index])

    @property
    def ancestors(self) -> "list[Word]":
        """Its parent, that word's parent, and so on up to the root."""
        return self._words(self._links().ancestors(self._index))

    @property
    def subtree(self) -> "list[Word]":
        """The word and all that descend from it, in the sentence's order."""
        return self._words(self._links().subtree(self._index))

    @property
    def phrase(self) -> str:
        """The text of its subtree as it was written, with its own spaces and line breaks.

        If other words interrupt the subtree, one space stands in their place. If it has only part of a multiword token,
        that part is spelled by its forms.
        """
        return _quote(self._tree, self._links().subtree(self._index))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Word):
            return NotImplemented
        return self._tree is other._tree and self._index == other._index

    def __hash__(self) -> int:
        return hash((id(self._tree), self._index))

    def __lt__(self, other: "Word") -> bool:
        if not isinstance(other, Word) or self._tree is not other._tree:
            return NotImplemented
        return self._index < other._index

    def __str__(self) -> str:
        return self.form

    def __format__(self, spec: str) -> str:
        return format(self.form, spec)

    def __repr__(self) -> str:
        try:
            parts = [str(self.id), repr(self.form), self.upos, self.deprel]
        except InputError:  # the columns are in the middle of an edit
            parts = [str(self.id)]
        return f"<Word {' '.join(filter(None, parts))}>"

    def _words(self, indices: list[int]) -> "list[Word]":
        return [Word(self._tree, index) for index in indices]

    def _check_in_tree(self) -> None:
        if self._index >= len(self._tree.words):
            raise InputError(f"{self._tree.where}: it no longer has a word {self.id}; iterate over the tree again")

    def _links(self) -> Links:
        self._check_in_tree()
        return _links_of(self._tree)

    def _value(self, name: str) -> Any:
        """Return this word's item in one of the tree's columns, or None if the tree lacks that column."""
        self._check_in_tree()
        column = _column(self._tree, name)
        return None if column is None else _by_position(column)[self._index]

    def _cell(self, name: str) -> str | None:
        """Return this word's item in a column as a string, or None if it is empty."""
        value = self._value(name)
        if type(value) is not str and isinstance(value, Mapping):
            value = joined_features(value)
        return None if is_missing(value) else str(value)

    def _span(self) -> tuple[int, int] | None:
        self._check_in_tree()
        spans = self._tree.spans
        if spans is None:
            return _written_sentence(self._tree).span(self._index)
        return spans[self._index] if len(spans) == len(self._tree.words) else None


@dataclass(slots=True, frozen=True, repr=False)
class NounChunk:
    """A noun or pronoun with its determiners and modifiers. Iterating gives its words, and `str` its text.

    Attributes:
        root: the noun.
        words: all its words, which are next to each other.

    Examples:
        >>> chunk = chenmanning.load().parse("Book the early flight.").noun_chunks[0]
        >>> chunk.text, chunk.root.deprel
        ('the early flight', 'obj')
    """

    root: Word
    words: tuple[Word, ...]

    @property
    def text(self) -> str:
        """Its words as they were written."""
        self.words[-1]._check_in_tree()
        return _quote(self.root._tree, [word._index for word in self.words])

    def __iter__(self) -> Iterator[Word]:
        return iter(self.words)

    def __len__(self) -> int:
        return len(self.words)

    def __str__(self) -> str:
        return self.text

    def __format__(self, spec: str) -> str:
        return format(self.text, spec)

    def __repr__(self) -> str:
        return f"<NounChunk {self.text!r}>"


def joined_features(features: Mapping[str, Any]) -> str:
    """Return a dict, in which the package `conllu` holds features, as `key=value|key=value`."""
    return "|".join(key if value is None else f"{key}={value}" for key, value in features.items())


def root_of(tree: Walkable) -> Word:
    if len(tree.words) == 0:
        raise InputError(f"{tree.where}: it has no words, and so no root; pass over empty trees")
    return Word(tree, _links_of(tree).roots[0])


def noun_chunks_of(tree: Walkable) -> list[NounChunk]:
    words = [Word(tree, index) for index in range(len(tree.words))]
    if not words:
        return []
    links = _links_of(tree)
    labels = [word.deprel or "" for word in words]
    if not any(labels):
        raise InputError(f"{tree.where}: it has no labels to find noun chunks by; parse it with keep_arcs=True")
    chunker = Chunker(links, labels, upos=[word.upos or "" for word in words])
    places = chunker.chunks(range(len(words)))
    return [NounChunk(words[place.noun], tuple(words[place.start : place.end])) for place in places]


def _column(tree: Walkable, name: str) -> Any:
    """Return one of a tree's columns, or None if it is missing or empty. One of the wrong length is an InputError."""
    column = getattr(tree, name)
    if column is None or len(column) == 0:
        return None
    if len(column) != len(tree.words):
        raise InputError(f"{tree.where}: {len(tree.words)} words but {len(column)} {name}; give one for each word")
    return column


def _by_position(column: Any) -> Any:
    """Return a column as something to index by position, which a pandas Series is not."""
    return getattr(column, "iloc", column)


def _links_of(tree: Walkable) -> Links:
    """Return the links of a tree's present heads.

    A list cannot report that it was edited, so each call compares the heads with a copy. That makes a walk of the whole
    tree quadratic, but the comparison costs as much as the rest of a step only in a sentence of over 1,000 words.
    """
    heads = _column(tree, "heads")
    if heads is None:
        heads = [None] * len(tree.words)
    cached = getattr(tree, "_cached_links", None)
    if cached is None or not _are_same(heads, cached[0]):
        cached = (copy(heads), checked_links(heads, tree.where))
        tree._cached_links = cached
    return cached[1]


def _are_same(heads: Any, others: Any) -> bool:
    if type(heads) is not type(others):
        return False
    try:
        return heads == others if isinstance(heads, list | tuple) else np.array_equal(heads, others)
    except TypeError:  # `pandas.NA` is neither equal nor unequal to a number
        return False


def _written_sentence(tree: Walkable) -> WrittenSentence:
    cached = getattr(tree, "_cached_sentence", None)
    if cached is None or not cached.is_of(tree.source, tree.text, tree.words):
        cached = WrittenSentence(tree.source, tree.text, tree.words)
        tree._cached_sentence = cached
    return cached


def _quote(tree: Walkable, words: list[int]) -> str:
    return _written_sentence(tree).quote(words, _by_position(tree.words))
