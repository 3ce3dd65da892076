"""The lemmatizer's two choices for a word, and the features behind them: first its edit, then the case of its stem.

As in Lemming (Müller et al. 2015), the edits that fit a word are ranked by a linear model, which also sees whether
each would give a known lemma. The word itself is a feature, so frequent words are looked up and others are guessed.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

import numpy as np

from chenmanning.model import spelling
from chenmanning.sentences.columns import Column, Tags
from chenmanning.sentences.interner import Interner
from chenmanning.sentences.strings import Strings
from chenmanning.text.edits import NO_CHANGE, EditTable, hashes, suffix_hashes
from chenmanning.text.ranking import Choices, both

CASINGS = ("as written", "lower", "title", "upper", "without commas")  # the last is for numbers
AS_WRITTEN, LOWER, TITLE, UPPER, WITHOUT_COMMAS = range(len(CASINGS))
_LONGEST_SUFFIX = 5
_COMMA_IN_NUMBER = re.compile(r"(?<=\d),(?=\d)")

# A lexicon's flags, from the lowest bit on:
LOWER_LEMMA = 1  # it has been a lemma in lower case
CAPITAL_LEMMA = 2  # ...and with a capital
RANK_SHIFT = 2  # four bits: the bit length of its rank among pretrained vectors, or 0 if it has none
_CLASS_SHIFT = 6  # a bit for each word class that it has been the lemma of
_RANK_MASK = 15
_UPOS = ("ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM", "PART", "PRON", "PROPN", "PUNCT", "SCONJ",
         "SYM", "VERB", "X")  # fmt: skip
_CLASS_BITS = 24


def folded(text: str) -> str:
    """In lower case and with plain quotes, character for character."""
    return spelling.with_plain_quotes(text).replace("İ", "i").lower()  # Python would make two characters of İ


def class_flag(tags: Tags) -> int:
    """Tag sets other than UD's share the bits."""
    if tags.upos in _UPOS:
        return 1 << (_CLASS_SHIFT + _UPOS.index(tags.upos))
    return 1 << (_CLASS_SHIFT + _hash(tags.upos + tags.xpos[:1]) % _CLASS_BITS)


class Lexicon:
    def __init__(self, words: Strings, flags: np.ndarray) -> None:
        self._words = Interner()
        ids = self._words.add(words)
        self._flags = np.zeros(len(self._words) + 1, np.int64)  # an absent word gets the last
        self._flags[ids] = flags

    def flags(self, words: Strings) -> np.ndarray:
        return self._flags[self._words.find(words)]


class _TagFeatures(NamedTuple):
    upos: int
    xpos: int
    all: int
    class_flag: int


@lru_cache(1 << 14)
def _tag_features(tags: Tags) -> _TagFeatures:
    upos, xpos, feats = tags.stripped()
    return _TagFeatures(
        upos=_hash(upos),
        xpos=_hash(f"{upos} {xpos}"),
        all=_hash(f"{upos} {xpos} {feats}"),
        class_flag=class_flag(tags.stripped()),
    )


def _hash(text: str) -> int:
    return 1 + crc32(text.encode(errors="replace"))


@dataclass(frozen=True, eq=False)
class Words:
    """Words to lemmatize. Each array is int64 [words], and holds a feature."""

    forms: Strings
    folded: Strings
    identity: np.ndarray  # of the folded form
    shape: np.ndarray
    context: np.ndarray
    suffixes: np.ndarray  # [lengths, words]
    upos: np.ndarray
    xpos: np.ndarray
    tags: np.ndarray
    class_flags: np.ndarray

    @classmethod
    def of(cls, forms: Strings, tags: Column[Tags], context: np.ndarray) -> "Words":
        text = unicodedata.normalize("NFC", forms.as_lines())
        forms = Strings.from_lines(text)
        folded_forms = Strings.from_lines(folded(text))
        upos, xpos, all_tags, class_flags = tag_table(tags.values).take(tags.ids, axis=1)
        return cls(
            forms=forms,
            folded=folded_forms,
            identity=hashes(folded_forms),
            shape=hashes(spelling.shapes(forms)),
            context=context,
            suffixes=suffix_hashes(folded_forms, _LONGEST_SUFFIX),
            upos=upos,
            xpos=xpos,
            tags=all_tags,
            class_flags=class_flags,
        )


def tag_table(tags: Sequence[Tags]) -> np.ndarray:
    """int64 [4, tags]."""
    return np.array([_tag_features(value) for value in tags], np.int64).T


class EditChoices(NamedTuple):
    choices: Choices  # an option is an edit
    owners: np.ndarray  # [options]: the word
    flags: np.ndarray  # [options]: the lexicon's, for the lemma that the edit gives


def edit_choices(words: Words, table: EditTable, lexicon: Lexicon) -> EditChoices:
    bounds, edits = table.fitting(words.folded)
    owners = np.repeat(np.arange(len(words.forms)), np.diff(bounds))
    flags = lexicon.flags(table.lemmas(table.stems(words.folded.take(owners), edits), edits))
    word_features = [
        np.ones_like(words.tags),
        words.upos,
        words.tags,
        both(words.shape, words.xpos),
        words.identity,
        both(words.identity, words.upos),
        both(words.identity, words.tags),
        *words.suffixes[1:4],
        *both(words.suffixes, words.tags),
    ]

    # Is the result a known lemma, of this word class? Is it a known word, and a more frequent one than the form?
    known = 1 + np.sign(flags & (LOWER_LEMMA | CAPITAL_LEMMA)) + np.sign(flags & words.class_flags.take(owners))
    ranks = flags >> RANK_SHIFT & _RANK_MASK
    form_ranks = ranks.take(bounds[:-1]).take(owners)  # a word's first edit changes nothing
    frequency = np.where(ranks > 0, 4 + np.clip(ranks - form_ranks, -2, 2), 1) + 8 * np.sign(form_ranks)
    changes = edits != NO_CHANGE
    option_features = [
        both(known, changes),
        both(known, 2 * words.xpos.take(owners) + changes),
        both(known, edits),
        both(frequency, changes),
        both(frequency, edits),
    ]
    return EditChoices(Choices(bounds, np.array(word_features), edits, np.array(option_features)), owners, flags)


def casing_choices(words: Words, lemma_flags: np.ndarray) -> Choices:
    """An option is one of CASINGS. `lemma_flags` are the lexicon's, for the lemma that each word's edit gives."""
    shape_and_tag = both(words.shape, words.xpos)
    known_cases = 1 + (lemma_flags & (LOWER_LEMMA | CAPITAL_LEMMA))
    word_features = [
        words.shape,
        shape_and_tag,
        both(words.shape, words.tags),
        both(shape_and_tag, words.context),
        both(shape_and_tag, known_cases),
        both(both(words.shape, words.context), known_cases),
        both(shape_and_tag, lemma_flags >> RANK_SHIFT & _RANK_MASK),
        both(words.suffixes[2], shape_and_tag),
        both(words.suffixes[1], words.shape),
        words.identity,
        both(words.identity, words.shape),
        both(words.identity, words.upos),
    ]
    count = len(words.forms)
    return Choices(
        bounds=np.arange(count + 1) * len(CASINGS),
        word_features=np.array(word_features),
        options=np.tile(np.arange(len(CASINGS)), count),
        option_features=np.zeros((0, count * len(CASINGS)), np.int64),
    )


def spelled(table: EditTable, forms: Strings, folded_forms: Strings, edits: np.ndarray, casings: np.ndarray) -> Strings:
    """Each word's lemma, given its edit and its casing."""
    lowered = np.flatnonzero(casings == LOWER)
    stems = table.stems(forms.replaced(lowered, folded_forms.take(lowered)), edits)
    for casing, change in ((TITLE, str.title), (UPPER, str.upper), (WITHOUT_COMMAS, _without_commas)):
        chosen = np.flatnonzero(casings == casing)
        if len(chosen):
            stems = stems.replaced(chosen, Strings.from_lines(change(stems.take(chosen).as_lines())))
    return table.lemmas(stems, edits)


def _without_commas(text: str) -> str:
    """Only those between digits."""
    return _COMMA_IN_NUMBER.sub("", text)
