"""The candidates and features of many words at once, for training the lemmatizer.

The lemmatizer makes them for one word at a time, and keeps none. Training runs the same code, and keeps them all.
text/lemma_candidates.py defines candidates and casings, and text/ranking.py defines choices.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import kernel, signed
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Tags
from chenmanning.sentences.interner import Table
from chenmanning.sentences.output import written
from chenmanning.sentences.strings import Strings
from chenmanning.text.edits import MAX_EDITS, EditTable
from chenmanning.text.lemma_candidates import (
    CANDIDATE,
    TAGS,
    Words,
    context_of,
    find_candidates,
    finished_lemmas,
    put_lemma,
    tag_record,
)
from chenmanning.text.lemma_features import (
    blank_casing_choices,
    blank_edit_choices,
    describe_candidates,
    describe_casing,
    describe_edit,
    shape_features,
)
from chenmanning.text.lexicon import Lexicon, LexiconArrays, Listing
from chenmanning.text.ranking import Choices

_WORDS_AT_ONCE = 1 << 12  # each word needs room for the most candidates that any could have


class Candidates(NamedTuple):
    """Word i has the candidates from `bounds[i]` up to `bounds[i + 1]`, and the first is the word itself."""

    bounds: np.ndarray
    rows: np.ndarray  # CANDIDATE [candidates]

    @property
    def owners(self) -> np.ndarray:
        return self.rows["owner"]

    @property
    def edits(self) -> np.ndarray:
        return self.rows["edit"]

    @property
    def ids(self) -> np.ndarray:
        return self.rows["id"]

    def any_of_word(self, marked: np.ndarray) -> np.ndarray:
        """Return whether each word has a candidate that the mask marks, bool [words]."""
        return np.logical_or.reduceat(marked, self.bounds[:-1])


def tag_records(tags: Iterable[Tags]) -> np.ndarray:
    return np.fromiter(map(tag_record, tags), TAGS)


def contexts(batch: Batch) -> np.ndarray:
    """Return each word's `context_of`, int64 [words]."""
    found = np.empty(batch.size, np.int64)
    _find_contexts(batch.bounds, batch.tags.ids, tag_records(batch.tags.values), found)
    return found


def untagged_words(forms: Strings) -> Words:
    return Words.of(forms, tag_records([Tags()]).repeat(len(forms)), contexts=np.zeros(len(forms), np.int64))


def empty_lexicon() -> Lexicon:
    """Return a lexicon that has a listing, and yet knows no word."""
    listing = Listing(classes=np.zeros(1, np.uint8), forms=np.zeros(0, np.int64))
    return Lexicon(Strings.of([""]), np.zeros(1, np.int32), listing)


def candidates_of(words: Words, table: EditTable, lexicon: Lexicon) -> Candidates:
    count = len(words.forms)
    workspace = words.new_workspace(table)
    found = np.empty(min(count, _WORDS_AT_ONCE) * (MAX_EDITS + lexicon.max_listed), CANDIDATE)
    parts = [np.empty(0, CANDIDATE)]
    for first in range(0, count, _WORDS_AT_ONCE):
        size = _find_all(words, first, min(first + _WORDS_AT_ONCE, count), table, lexicon.arrays, workspace, found)
        parts.append(found[:size].copy())
    rows = np.concatenate(parts)
    return Candidates(np.searchsorted(rows["owner"], np.arange(count + 1)), rows)


def is_listed_lemma(words: Words, candidates: Candidates, lexicon: Lexicon) -> np.ndarray:
    """Return whether each candidate is listed as a lemma of its word's class, bool [candidates]."""
    return lexicon.classes[candidates.ids] & words.tags["class_bits"][candidates.owners] > 0


def edit_and_casing_choices(
    words: Words, candidates: Candidates, chosen: np.ndarray, table: EditTable, lexicon: Lexicon
) -> tuple[Choices, Choices]:
    """Return each word's choice among its candidates, and its choice of a casing for its `chosen` candidate."""
    edits = blank_edit_choices(candidates.bounds, lexicon)
    casings = blank_casing_choices(len(words.forms))
    workspace = words.new_workspace(table)
    _describe_all(words, candidates.rows, chosen, shape_features(), table, lexicon.arrays, workspace, edits, casings)
    return edits, casings


def spelled(words: Words, candidates: Candidates, casing: int, table: EditTable, lexicon: Lexicon) -> list[str]:
    """Return each candidate as a lemma in one casing."""
    lines = written(_write_all, words, candidates.rows, casing, table, lexicon.arrays.words, guess=0)
    return finished_lemmas(lines).split("\n")[:-1]


@kernel
def _find_contexts(bounds: np.ndarray, tag_ids: np.ndarray, tags: np.ndarray, found: np.ndarray) -> None:
    for sentence in range(len(bounds) - 1):
        for word in range(bounds[sentence], bounds[sentence + 1]):
            found[word] = context_of(word, bounds[sentence], tag_ids, tags)


@kernel
def _write_all(
    out: np.ndarray, words: Words, candidates: np.ndarray, casing: int, table: EditTable, known: Table
) -> int:
    at = 0
    for candidate in candidates:
        at = put_lemma(out, at, words, candidate, casing, table, known)
    return at


@kernel
def _find_all(
    words: Words,
    first: int,
    end: int,
    table: EditTable,
    lexicon: LexiconArrays,
    workspace: np.ndarray,
    found: np.ndarray,
) -> int:
    """Write the candidates of the words from `first` up to `end` to `found`, and return how many there are."""
    count = 0
    for word in range(first, end):
        count += find_candidates(words, word, table, lexicon, workspace, found[count:])
    return count


@kernel
def _describe_all(
    words: Words,
    candidates: np.ndarray,
    chosen: np.ndarray,
    shapes: np.ndarray,
    table: EditTable,
    lexicon: LexiconArrays,
    workspace: np.ndarray,
    edits: Choices,
    casings: Choices,
) -> None:
    for word, form in enumerate(words.forms):
        tags = words.tags[word]
        shape = shapes[form.shape_number]
        first = edits.bounds[word]
        describe_edit(form, tags, shape, edits.word_features[word])
        describe_candidates(words, candidates[first : edits.bounds[word + 1]], table, lexicon, workspace, edits, first)
        lemma_flags = signed(lexicon.flags[candidates[chosen[word]].id])
        describe_casing(form, tags, shape, lemma_flags, casings.word_features[word])
