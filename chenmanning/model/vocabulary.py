"""What the network knows of a token: a word for the word slot, and a bag of tags for the tag slot.

A token is a word's CoNLL columns from FORM to FEATS, joined by tabs. A tag is a string such as `upos=NOUN`,
`feats=Case=Nom` or `suffix3=ing`; the tag slot holds the sum of their embeddings.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

COLUMNS = ("upos", "xpos", "feats")
SPECIAL_WORDS = ["<null>", "<root>", "<unknown>"]
SPECIAL_TAGS = ["<null>", "<root>"]
UNKNOWN_WORD = 2
PLAIN_QUOTES = str.maketrans("‘’“”", "''\"\"")
_PATTERN_MARKS = {"Lu": "X", "Lt": "X", "Ll": "x", "Lo": "o", "Lm": "o", "Nd": "9", "So": "*", "Sc": "$"}
_PATTERN_MARKS |= dict.fromkeys(("Mn", "Mc", "Me", "Cf", "Sk"), "")
_REPEATS = re.compile(r"(.)\1+")
_DIGIT = re.compile(r"\d")


@dataclass
class Features:
    """How tokens are described. A model keeps the settings that it was trained with."""

    tags: tuple[str, ...] = COLUMNS
    lowercase: bool = True
    match_case: bool = False  # otherwise an unknown word or tag is tried again in lower case
    suffixes: tuple[int, ...] = (2, 3)
    prefixes: tuple[int, ...] = ()
    shape: bool = True
    pattern: bool = False
    plain_quotes: bool = False

    def word(self, form: str) -> str:
        if not form.isascii():
            form = unicodedata.normalize("NFC", form.translate(PLAIN_QUOTES) if self.plain_quotes else form)
        return (form.lower() if self.lowercase else form).strip(" ")

    def form_tags(self, form: str, word: str) -> list[str]:
        tags = [f"suffix{length}={word[-length:]}" for length in self.suffixes]
        tags += [f"prefix{length}={word[:length]}" for length in self.prefixes]
        if self.shape:
            tags.append(f"shape={_shape(form)}")
        if self.pattern:
            tags.append(f"pattern={_pattern(form)}")
        return tags

    def column_tags(self, columns: str) -> list[str]:
        """From UPOS, XPOS and FEATS joined by tabs. An empty column gives nothing."""
        values = dict(zip(COLUMNS, map(str.strip, unicodedata.normalize("NFC", columns).split("\t")), strict=True))
        return [
            f"{name}={value}"
            for name in self.tags
            for value in (sorted(values[name].split("|")) if name == "feats" else [values[name]])
            if value not in ("_", "")
        ]


def _shape(form: str) -> str:
    if form.isalpha() or not _DIGIT.search(form):
        return "lower" if form.islower() else "upper" if form.isupper() else "title" if form[:1].isupper() else "other"
    return "number" if form.isdigit() else "digits"


def _pattern(form: str) -> str:
    """The kinds of character in a form, with runs cut to two: `Xxx-99`."""
    marks = "".join([_PATTERN_MARKS.get(unicodedata.category(c), c) for c in form[:32].translate(PLAIN_QUOTES)])
    return _REPEATS.sub(r"\1\1", marks)[:8]


@dataclass
class Vocabulary:
    features: Features
    words: list[str]  # SPECIAL_WORDS first
    tags: list[str]  # SPECIAL_TAGS first
    labels: list[str]  # 0 stands for no arc, and 1 is the root's label
    classes: list[str]  # the tags that narrow down a dependent's label; 0 stands for any other

    @cached_property
    def word_ids(self) -> dict[str, int]:
        first = len(SPECIAL_WORDS)
        return dict(zip(self.words[first:], range(first, len(self.words)), strict=True))

    @cached_property
    def tag_ids(self) -> dict[str, int]:
        return {tag: index for index, tag in enumerate(self.tags)}

    @cached_property
    def _caseless_tags(self) -> dict[str, str]:
        return {} if self.features.match_case else {tag.lower(): tag for tag in reversed(self.tags)}

    @property
    def main_column(self) -> str:
        """The tag column to put a lone list of tags in."""
        return "xpos" if "xpos" in self.features.tags and "upos" not in self.features.tags else "upos"

    def summary(self) -> dict[str, object]:
        return {
            "words": len(self.word_ids),
            "tag columns": list(self.features.tags),
            "root label": self.labels[1],
            "labels": sorted(set(self.labels[1:])),
        }

    def known_tags(self, columns: str) -> list[str]:
        """The column tags that the model has, spelled its way if they differ only in letter case."""
        tags = self.features.column_tags(columns)
        found = [tag if tag in self.tag_ids else self._caseless_tags.get(tag.lower()) for tag in tags]
        return [tag for tag in found if tag]


class Tokens(NamedTuple):
    """Distinct tokens as ids, all uint32. Token 0 is NULL and token 1 the root."""

    words: np.ndarray
    classes: np.ndarray
    bounds: np.ndarray  # token i has tags[bounds[i]:bounds[i + 1]]
    tags: np.ndarray


class TokenTable:
    """A growing Tokens. Its arrays may be longer than what they hold."""

    FIRST = 2

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.count, self.texts = self.FIRST, ["\t_\t_\t_\t_"] * self.FIRST
        self.arrays = Tokens(*(np.array(start, np.uint32) for start in ([0, 1], [0, 0], [0, 1, 2], [0, 1])))
        self._columns: dict[str, tuple[list[int], int]] = {}

    def extend(self, tokens: list[str]) -> None:
        if not tokens:
            return
        features, word_ids, tag_ids = self.vocabulary.features, self.vocabulary.word_ids, self.vocabulary.tag_ids
        words, classes, ends = [], [], []
        tags: list[int] = []
        used = int(self.arrays.bounds[self.count])
        for token in tokens:
            form, _, columns = token.split("\t", 2)
            word = features.word(form)
            column_tags, tag_class = self._columns.get(columns) or self._read_columns(columns)
            words.append(
                word_ids.get(word) or word_ids.get(word if features.match_case else word.lower(), UNKNOWN_WORD)
            )
            classes.append(tag_class)
            tags += column_tags
            tags += filter(None, map(tag_ids.get, features.form_tags(form, word)))
            ends.append(used + len(tags))
        places = (self.count, self.count, self.count + 1, used)
        self.arrays = Tokens(*map(_placed, self.arrays, places, (words, classes, ends, tags)))
        self.count += len(tokens)
        self.texts += tokens

    def forms(self, tokens: np.ndarray) -> list[str]:
        return [self.texts[token].partition("\t")[0] for token in tokens.tolist()]

    def _read_columns(self, columns: str) -> tuple[list[int], int]:
        tags, classes = self.vocabulary.known_tags(columns), self.vocabulary.classes
        tag_class = classes.index(tags[0]) if tags and tags[0] in classes else 0
        self._columns[columns] = [self.vocabulary.tag_ids[tag] for tag in tags], tag_class
        return self._columns[columns]


def _placed(array: np.ndarray, at: int, values: list[int]) -> np.ndarray:
    if at + len(values) > len(array):
        array = np.concatenate([array, np.zeros(at + len(values), array.dtype)])
    array[at : at + len(values)] = values
    return array


def learned_rows(word_ids: np.ndarray, learned: int) -> np.ndarray:
    """Each word's row among the learned embeddings: its own, or the one that all unknown words share."""
    return np.where(word_ids < learned, word_ids, UNKNOWN_WORD)


def places(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The indices of some runs, end to end."""
    return np.arange(sizes.sum()) + np.repeat(starts - np.cumsum(sizes) + sizes, sizes)


def bags(tokens: Tokens, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tags of the chosen tokens end to end, and where each token's start."""
    starts = tokens.bounds[chosen].astype(np.int64)
    sizes = tokens.bounds[chosen + 1] - starts
    return tokens.tags[places(starts, sizes)].astype(np.int64), np.cumsum(sizes) - sizes
