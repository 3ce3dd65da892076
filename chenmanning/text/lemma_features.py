"""The lemmatizer's two choices for a word, and the features behind them: first its edit, then the case of its stem.

As in Lemming (Müller et al. 2015), the edits that fit a word are ranked by a linear model, which also sees whether
each would give a known lemma. The word itself is a feature, so frequent words are looked up and others are guessed.
Stored weights depend on the order of the features.

lemma_candidates.py defines candidates and casings, lexicon.py listed lemmas and word classes, and ranking.py choices.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.model import spelling
from chenmanning.model.lemmatizer import Lemmatizer
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.pinned import Pinned
from chenmanning.sentences.interner import find_string
from chenmanning.sentences.output import written
from chenmanning.sentences.strings import Strings
from chenmanning.text.edits import MAX_EDITS, NO_CHANGE, EditTable, hashes
from chenmanning.text.lemma_candidates import (
    CANDIDATE,
    CASINGS,
    IN_OTHER_CLASS,
    IN_THIS_CLASS,
    LOOKED_UP,
    NOT_LISTED,
    SUFFIX_LENGTHS,
    Record,
    Words,
    find_candidates,
    finished_lemmas,
    put_lemma,
    spell_edited,
)
from chenmanning.text.lexicon import CAPITAL_LEMMA, LOWER_LEMMA, RANK_MASK, RANK_SHIFT, Lexicon, LexiconArrays, Listing
from chenmanning.text.ranking import ABSENT, Choices, best_option, both

# In a word class that is trusted, these are added to a candidate's score. So a lexicon counts even where the treebank
# has too few of its words to learn that from.
LEMMA_BONUS = 12.0  # the candidate is a listed lemma of the word's class
PAIR_BONUS = 4.0  # it is also listed for this very form
_MAX_PREFIX = 8  # the most bytes that may come before a listed lemma in a compound
_MIN_TAIL = 4  # the fewest bytes that the listed lemma in a compound may have

_EDIT_TEMPLATES = 10 + SUFFIX_LENGTHS
_CANDIDATE_TEMPLATES = 5
_LISTING_TEMPLATES = 9  # a candidate has this many more if the lexicon has a listing
_CASING_TEMPLATES = 12


def shape_features() -> np.ndarray:
    """Return the feature of each of spelling.SHAPES."""
    return hashes(Strings.of(spelling.SHAPES))


def blank_edit_choices(bounds: np.ndarray, lexicon: Lexicon) -> Choices:
    """Return choices for `describe_candidates` to fill in. `bounds` divides the candidates among the words."""
    templates = _CANDIDATE_TEMPLATES + _LISTING_TEMPLATES * lexicon.arrays.has_listing
    return Choices(
        bounds=bounds,
        word_features=np.empty((len(bounds) - 1, _EDIT_TEMPLATES), np.int64),
        options=np.empty(bounds[-1], np.int64),
        option_features=np.empty((bounds[-1], templates), np.int64),
        bonuses=np.zeros(bounds[-1]),
    )


def blank_casing_choices(words: int) -> Choices:
    """Return a choice among CASINGS for each word, for `describe_casing` to fill in."""
    return Choices.among(
        bounds=np.arange(words + 1) * len(CASINGS),
        word_features=np.empty((words, _CASING_TEMPLATES), np.int64),
        options=np.tile(np.arange(len(CASINGS)), words),
    )


@inline
def describe_edit(form: Record, tags: Record, shape: int, features: np.ndarray) -> None:
    """Fill in the features that a word's choice of an edit has whatever the candidate."""
    features[0] = 1
    features[1] = tags.upos
    features[2] = tags.all
    features[3] = both(shape, tags.xpos)
    features[4] = form.identity
    features[5] = both(form.identity, tags.upos)
    features[6] = both(form.identity, tags.all)
    features[7] = form.suffixes[1]
    features[8] = form.suffixes[2]
    features[9] = form.suffixes[3]
    for length in range(SUFFIX_LENGTHS):
        features[10 + length] = both(form.suffixes[length], tags.all)


@inline
def describe_casing(form: Record, tags: Record, shape: int, lemma_flags: int, features: np.ndarray) -> None:
    """Fill in the features of a word's choice of a casing. `lemma_flags` are those of its chosen candidate."""
    shape_and_tag = both(shape, tags.xpos)
    known_cases = 1 + (lemma_flags & (LOWER_LEMMA | CAPITAL_LEMMA))
    features[0] = shape
    features[1] = shape_and_tag
    features[2] = both(shape, tags.all)
    features[3] = both(shape_and_tag, form.context)
    features[4] = both(shape_and_tag, known_cases)
    features[5] = both(both(shape, form.context), known_cases)
    features[6] = both(shape_and_tag, _rank(lemma_flags))
    features[7] = both(form.suffixes[2], shape_and_tag)
    features[8] = both(form.suffixes[1], shape)
    features[9] = form.identity
    features[10] = both(form.identity, shape)
    features[11] = both(form.identity, tags.upos)


@inline
def _rank(flags: int) -> int:
    return flags >> RANK_SHIFT & RANK_MASK


@inline
def _support(candidate: Record, tags: Record, lexicon: LexiconArrays) -> int:
    """Return a grade from 1 to 9. A candidate's listing for this form counts most, and then that as a lemma."""
    classes = signed(lexicon.classes[candidate.id])
    as_lemma = IN_THIS_CLASS if classes & tags.class_bits else IN_OTHER_CLASS if classes else NOT_LISTED
    return 1 + 3 * candidate.pairing + as_lemma


@inline
def _is_listed_lemma(lexicon: LexiconArrays, lemma: int, tags: Record) -> bool:
    return signed(lexicon.classes[lemma]) & tags.class_bits > 0


@inline
def _tail_length(
    words: Words, candidate: Record, table: EditTable, lexicon: LexiconArrays, workspace: np.ndarray
) -> int:
    """Return how long a listed lemma a candidate ends in, as "co-star" does in "star", or 0 if it ends in none.

    The length counts from the longest cut, so that those of one word's candidates are comparable.
    """
    size = spell_edited(words, candidate.owner, table, candidate.edit, workspace)
    for cut in range(1, min(_MAX_PREFIX, size - _MIN_TAIL) + 1):
        if _is_listed_lemma(lexicon, find_string(lexicon.words, workspace, cut, size), words.tags[candidate.owner]):
            return _MAX_PREFIX + 1 - cut
    return 0


@inline
def describe_candidates(
    words: Words,
    candidates: np.ndarray,
    table: EditTable,
    lexicon: LexiconArrays,
    workspace: np.ndarray,
    choices: Choices,
    first: int,
) -> None:
    """Fill in the options of `choices` from `first` on, with the features and bonuses of one word's `candidates`."""
    tags = words.tags[candidates[0].owner]
    form_rank = _rank(signed(lexicon.flags[candidates[0].id]))
    best_support = 0  # among the candidates that change the word
    has_listed_lemma = False
    for candidate in candidates:
        has_listed_lemma |= _is_listed_lemma(lexicon, candidate.id, tags)
        if candidate.edit != NO_CHANGE:
            best_support = max(best_support, _support(candidate, tags, lexicon))

    tail_lengths = choices.options[first:]  # each is read before its place is needed
    longest_tail = 0
    wants_tails = lexicon.has_listing and not has_listed_lemma
    for place, candidate in enumerate(candidates):
        if wants_tails and candidate.edit != LOOKED_UP:
            tail_lengths[place] = _tail_length(words, candidate, table, lexicon, workspace)
            longest_tail = max(longest_tail, tail_lengths[place])

    for place, candidate in enumerate(candidates):
        tail = ABSENT
        if wants_tails and candidate.edit != LOOKED_UP:
            tail = 2 + (tail_lengths[place] == longest_tail) if tail_lengths[place] else 1
        choices.options[first + place] = candidate.edit

        # Is it a lemma of the treebank, with this UPOS? Is it a known word, and a more frequent one than the form?
        flags = signed(lexicon.flags[candidate.id])
        known = 1 + (flags & (LOWER_LEMMA | CAPITAL_LEMMA) > 0) + (flags & tags.upos_flag > 0)
        frequency = 4 + min(max(_rank(flags) - form_rank, -2), 2) if _rank(flags) else 1
        frequency += 8 * (form_rank > 0)
        changes = signed(candidate.edit != NO_CHANGE)
        xpos_and_changes = 2 * tags.xpos + changes
        features = choices.option_features[first + place]
        features[0] = both(known, changes)
        features[1] = both(known, xpos_and_changes)
        features[2] = both(known, candidate.edit)
        features[3] = both(frequency, changes)
        features[4] = both(frequency, candidate.edit)
        if not lexicon.has_listing:
            continue

        support = _support(candidate, tags, lexicon)
        support_and_best = support + 16 * best_support
        features[5] = both(support, changes)
        features[6] = both(support, xpos_and_changes)
        features[7] = both(support, candidate.edit)
        features[8] = both(support, 2 * known + changes)
        features[9] = both(support_and_best, changes)
        features[10] = both(support_and_best, xpos_and_changes)
        features[11] = both(support_and_best, 2 * tags.all + changes)
        features[12] = both(tail, changes)
        features[13] = both(tail, xpos_and_changes)

        # A form that is a lemma too, such as "found", gets both bonuses as well, so that its tags decide.
        is_lemma = _is_listed_lemma(lexicon, candidate.id, tags)
        has_paired_rival = is_lemma and not changes and best_support > 3 * IN_THIS_CLASS
        bonus = LEMMA_BONUS * is_lemma + PAIR_BONUS * (candidate.pairing == IN_THIS_CLASS or has_paired_rival)
        choices.bonuses[first + place] = bonus if tags.class_bits & lexicon.trusted_classes else 0.0


class _Ranker(NamedTuple):
    """The weights of the two choices, and room for those choices for one word at a time."""

    edit_weights: np.ndarray
    casing_weights: np.ndarray
    shapes: np.ndarray  # see `shape_features`
    candidates: np.ndarray
    edits: Choices
    casings: Choices
    scores: np.ndarray


class Guesser:
    """Works out lemmas from forms and tags. It remembers nothing, but each thread needs its own."""

    def __init__(self, model: Lemmatizer) -> None:
        self._table = EditTable.of(model.edits)
        words = Strings.from_lines(model.lexicon.tobytes().decode())
        listing = Listing(model.listed_classes, model.listed_forms, model.trusted_classes)
        lexicon = Lexicon(words, model.flags, listing)
        self._lexicon = lexicon.arrays
        max_candidates = MAX_EDITS + lexicon.max_listed
        self._ranker = _Ranker(
            edit_weights=np.array(model.edit_weights),  # a copy has one type, whether or not the model's is writable
            casing_weights=np.array(model.casing_weights),
            shapes=shape_features(),
            candidates=np.empty(max_candidates, CANDIDATE),
            edits=blank_edit_choices(np.array([0, max_candidates]), lexicon),
            casings=blank_casing_choices(1),
            scores=np.empty(max_candidates),
        )
        self._write_lemmas = Pinned(_write_lemmas)

    def lemmas(self, words: Words) -> str:
        """Return a line with each word's lemma."""
        arguments = (words, self._table, self._lexicon, self._ranker, words.new_workspace(self._table))
        return finished_lemmas(written(self._write_lemmas, *arguments, guess=len(words.data)))


@kernel
def _write_lemmas(
    out: np.ndarray, words: Words, table: EditTable, lexicon: LexiconArrays, ranker: _Ranker, workspace: np.ndarray
) -> int:
    """Put a line with each word's best candidate in its best casing, and return the size of them all."""
    at = 0
    for word, form in enumerate(words.forms):
        tags = words.tags[word]
        shape = ranker.shapes[form.shape_number]
        count = find_candidates(words, word, table, lexicon, workspace, ranker.candidates)
        best = 0
        if count > 1:
            ranker.edits.bounds[1] = count
            describe_edit(form, tags, shape, ranker.edits.word_features[0])
            describe_candidates(words, ranker.candidates[:count], table, lexicon, workspace, ranker.edits, 0)
            best = best_option(ranker.edit_weights, ranker.edits, 0, ranker.scores)
        chosen = ranker.candidates[best]
        describe_casing(form, tags, shape, signed(lexicon.flags[chosen.id]), ranker.casings.word_features[0])
        casing = best_option(ranker.casing_weights, ranker.casings, 0, ranker.scores)
        at = put_lemma(out, at, words, chosen, casing, table, lexicon.words)
    return at
