"""How a token is described to a network: by one word and a set of tags.

A *form* is a token as it is written, and its *word* is the form as the vocabulary spells it, by default in lower case.
A *tag* is a string such as `upos=NOUN`, `feats=Case=Nom` or `suffix3=ing`. Where the paper has the embedding of one
part-of-speech tag, the network gets the sum of the embeddings of all the token's tags. A token's *class* is its first
known column tag, usually its UPOS, which limits the labels that it may get.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from chenmanning.model import spelling
from chenmanning.model.spelling import Kind
from chenmanning.native.jit import inline, kernel
from chenmanning.sentences.columns import EMPTY, Tags
from chenmanning.sentences.interner import ABSENT, Interner, Table, find_string
from chenmanning.sentences.strings import Strings, range_indices

COLUMNS = Tags._fields
SPECIAL_WORDS = ["<null>", "<root>", "<unknown>"]
SPECIAL_TAGS = ["<null>", "<root>"]
UNKNOWN_WORD = 2
_OUTER_SPACES = re.compile(r"^ +|(?<! ) +$", re.MULTILINE)


@dataclass(frozen=True)
class Features:
    """The settings for turning a token into a word and tags. A model keeps those that it was trained with."""

    tags: tuple[str, ...] = COLUMNS  # the tag columns to read
    lowercase: bool = True
    match_case: bool = False  # if false, an unknown word or tag is tried again in lower case
    suffixes: tuple[int, ...] = (2, 3)  # the lengths of the suffixes to read
    prefixes: tuple[int, ...] = ()
    shape: bool = True
    pattern: bool = False
    plain_quotes: bool = False
    trigrams: int = 0  # how many three-letter runs to read before the last one, for words with several suffixes

    def word(self, form: str) -> str:
        """Return the form as the vocabulary spells it."""
        return self.normalized(form).strip(" ")

    def words(self, forms: Strings) -> Strings:
        """Return each form as the vocabulary spells it. No form may hold a newline."""
        lines = self.normalized(forms.as_lines())
        return Strings.from_lines(_OUTER_SPACES.sub("", lines) if " " in lines else lines)

    def spelling_kinds(self) -> spelling.Kinds:
        kinds = [Kind(f"suffix{length}", spelling.SUFFIX, length) for length in self.suffixes]
        kinds += [Kind(f"prefix{length}", spelling.PREFIX, length) for length in self.prefixes]
        kinds += [Kind("trigram", spelling.TRIGRAM, 3 + after) for after in range(1, self.trigrams + 1)]
        if self.shape:
            kinds.append(Kind("shape", spelling.SHAPE))
        if self.pattern:
            kinds.append(Kind("pattern", spelling.PATTERN))
        return spelling.Kinds.of(kinds)

    def form_tags(self, forms: Strings) -> list[Strings]:
        """Return the tags that come from spelling: for each kind, such as `suffix3`, every form's tag."""
        kinds = self.spelling_kinds()
        lines = forms.as_lines()
        tags = spelling.tags_of_lines(kinds, forms=lines, words=self.normalized(lines))
        return [tags[kind :: len(kinds.sorts)] for kind in range(len(kinds.sorts))]

    def column_tags(self, tags: Tags) -> list[str]:
        """Return the tags that come from UPOS, XPOS and FEATS. An empty column gives none."""
        found = []
        for column in self.tags:
            cell = unicodedata.normalize("NFC", getattr(tags, column)).strip()
            values = sorted(cell.split("|")) if column == "feats" else [cell]
            found += [f"{column}={value}" for value in values if value not in (EMPTY, "")]
        return found

    def normalized(self, text: str) -> str:
        """Return a form, or lines of forms, as the vocabulary spells them but for any outer spaces."""
        if self.plain_quotes:
            text = spelling.with_plain_quotes(text)
        text = unicodedata.normalize("NFC", text)
        return text.lower() if self.lowercase else text


class Index(NamedTuple):
    """A mapping from strings to ids that kernels can read. A string listed twice gets its later id."""

    table: Table
    ids: np.ndarray  # int64: the id of each string of the table, and then that of any other string

    @classmethod
    def of(cls, strings: list[str], first_id: int, default: int) -> "Index":
        interner = Interner()
        numbers = interner.add(Strings.of(strings))
        ids = np.empty(len(interner) + 1, np.int64)
        ids[numbers] = first_id + np.arange(len(strings))
        ids[ABSENT] = default
        return cls(interner.table, ids)


@inline
def find_id(index: Index, data: np.ndarray, start: int, end: int) -> int:
    return index.ids[find_string(index.table, data, start, end)]


@kernel
def _find_ids(index: Index, data: np.ndarray, starts: np.ndarray, ends: np.ndarray, ids: np.ndarray) -> None:
    for string in range(len(ids)):
        ids[string] = find_id(index, data, starts[string], ends[string])


@dataclass
class Vocabulary:
    """The words, tags and labels that a network has embeddings for. An item's id is its index in its list."""

    features: Features
    words: list[str]  # SPECIAL_WORDS first
    tags: list[str]  # SPECIAL_TAGS first
    labels: list[str]  # 0 stands for no arc, and 1 is the root's label
    classes: list[str]  # the tags that narrow down a dependent's label; 0 stands for any other

    @cached_property
    def word_ids(self) -> dict[str, int]:
        first = len(SPECIAL_WORDS)
        return {word: index for index, word in enumerate(self.words[first:], first)}

    @cached_property
    def tag_ids(self) -> dict[str, int]:
        return {tag: index for index, tag in enumerate(self.tags)}

    @property
    def main_column(self) -> str:
        """The column, "upos" or "xpos", for tags that a caller gives without naming one."""
        return "xpos" if "xpos" in self.features.tags and "upos" not in self.features.tags else "upos"

    def summary(self) -> dict[str, object]:
        return {
            "words": len(self.word_ids),
            "tag columns": list(self.features.tags),
            "root label": self.labels[1],
            "labels": sorted(set(self.labels[1:])),
        }

    def find_words(self, words: Strings) -> np.ndarray:
        """Return the id of each word that the vocabulary has in just that spelling, and otherwise UNKNOWN_WORD."""
        ids = np.empty(len(words), np.int64)
        _find_ids(self.word_index, words.data, words.starts, words.ends, ids)
        return ids

    def known_tags(self, tags: Tags) -> list[str]:
        """Return the column tags that the model knows, spelled its way if they differ only in letter case."""
        known = []
        for tag in self.features.column_tags(tags):
            if tag in self.tag_ids:
                known.append(tag)
            elif tag.lower() in self._caseless_tags:
                known.append(self._caseless_tags[tag.lower()])
        return known

    def class_of(self, known_tags: list[str]) -> int:
        """Return the index in `classes` of a token's first tag, or 0 if that tag is not a class."""
        if known_tags and known_tags[0] in self.classes:
            return self.classes.index(known_tags[0])
        return 0

    @cached_property
    def word_index(self) -> Index:
        first = len(SPECIAL_WORDS)
        return Index.of(self.words[first:], first_id=first, default=UNKNOWN_WORD)

    @cached_property
    def tag_index(self) -> Index:
        return Index.of(self.tags, first_id=0, default=0)

    @cached_property
    def column_tags_in_lower_case(self) -> set[str]:
        return {tag.lower() for tag in self.tags if tag.startswith(COLUMNS)}

    @cached_property
    def _caseless_tags(self) -> dict[str, str]:
        if self.features.match_case:
            return {}
        return {tag.lower(): tag for tag in reversed(self.tags)}


class Tokens(NamedTuple):
    """Distinct tokens as ids, all uint32. Token 0 is NULL and token 1 the root. A TokenTable makes them."""

    words: np.ndarray
    classes: np.ndarray
    bounds: np.ndarray  # token i has tags[bounds[i]:bounds[i + 1]]
    tags: np.ndarray


def learned_rows(word_ids: np.ndarray, learned: int) -> np.ndarray:
    """Return each word's row among the `learned` embeddings: its own, or the one that unknown words share."""
    return np.where(word_ids < learned, word_ids, UNKNOWN_WORD)


def tag_bags(tokens: Tokens, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the tag ids of the chosen tokens, end to end, and the offset at which each token's tags start."""
    starts = tokens.bounds[chosen].astype(np.int64)
    sizes = tokens.bounds[chosen + 1] - starts
    return tokens.tags[range_indices(starts, sizes)].astype(np.int64), np.cumsum(sizes) - sizes
