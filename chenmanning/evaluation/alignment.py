"""Lining up two batches that cut the same text differently, as the CoNLL 2018 shared task did (Zeman et al. 2018).

With white space removed, both sides must spell the same characters. So every token and every sentence is a span of
those characters, and it is right if the other side has the same span:

    characters   I c a n ' t g o .
    gold         I | can't | go | .     token bounds 0 1 6 8 9
    system       I | can't | go.        token bounds 0 1 6 9       two tokens are right

A multiword token, such as "can't", holds several words ("ca", "n't"). matching.py pairs up the words.
"""

import unicodedata
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.evaluation.matching import Word, match_words
from chenmanning.evaluation.metrics import f1
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.strings import bounds_of

UNMATCHED = -1


class Alignment(NamedTuple):
    matches: np.ndarray  # [gold words]: the index of the system's word, or UNMATCHED
    token_f1: float
    sentence_f1: float


class _Side:
    """The gold or the system batch, as spans of its characters."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.surface = batch.surface()
        self.word_forms = batch.forms.map(_without_spaces).tolist()
        token_forms = self.surface.forms.map(_without_spaces).tolist()
        self.text = "".join(token_forms)
        # Token i is text[token_bounds[i] : token_bounds[i + 1]].
        self.token_bounds = bounds_of([len(form) for form in token_forms])

    def words(self) -> list[Word]:
        """Each word has the span of its whole token, since "de" and "le" have no characters of their own in "du"."""
        bounds = self.token_bounds.tolist()
        word_counts = self.surface.word_counts.tolist()
        return [
            Word(start=bounds[token], end=bounds[token + 1], in_multiword=word_counts[token] > 1, form=form.lower())
            for token, form in zip(self.surface.word_tokens.tolist(), self.word_forms, strict=True)
        ]

    def token_at(self, character: int) -> int:
        """The token that holds this character. Past the end of the text, the last token."""
        token = int(np.searchsorted(self.token_bounds, character, "right")) - 1
        return min(token, len(self.surface.forms) - 1)

    def where(self, token: int) -> str:
        return self.batch.where(self.surface.first_words[token])


def align(gold_batch: Batch, system_batch: Batch) -> Alignment:
    """An InputError if the two do not hold the same text."""
    gold = _Side(gold_batch)
    system = _Side(system_batch)
    if gold.word_forms == system.word_forms:
        # Each word matches its counterpart. Spans are then counted in words, not characters, so that a side that
        # lacks its multiword tokens ("de le" for "du") can still be scored.
        matches = np.arange(gold_batch.size)
        gold_bounds = gold.surface.first_words
        system_bounds = system.surface.first_words
    else:
        _check_same_text(gold, system)
        matches = np.full(gold_batch.size, UNMATCHED)
        for gold_word, system_word in match_words(gold.words(), system.words()):
            matches[gold_word] = system_word
        gold_bounds = gold.token_bounds
        system_bounds = system.token_bounds

    # A surface's `bounds` give each sentence's first token, and a sentence starts where that token does.
    gold_sentence_bounds = gold_bounds[gold.surface.bounds]
    system_sentence_bounds = system_bounds[system.surface.bounds]
    return Alignment(
        matches=matches,
        token_f1=_span_f1(gold_bounds, system_bounds),
        sentence_f1=_span_f1(gold_sentence_bounds, system_sentence_bounds),
    )


def _without_spaces(form: str) -> str:
    return "".join(unicodedata.normalize("NFC", form).split())


def _span_f1(gold_bounds: np.ndarray, system_bounds: np.ndarray) -> float:
    """A gold span is right if the system has a bound at its start and at its end, and none between.

    Both sides end at the same bound, so every gold bound has a place among the system's.
    """
    index_in_system = np.searchsorted(system_bounds, gold_bounds)
    shared = system_bounds[index_in_system] == gold_bounds
    same_start = shared[:-1]
    same_end = shared[1:]
    none_between = np.diff(index_in_system) == 1
    right = same_start & same_end & none_between
    return f1(right.sum(), gold=len(gold_bounds) - 1, system=len(system_bounds) - 1)


def _check_same_text(gold: _Side, system: _Side) -> None:
    if gold.text == system.text:
        return
    first_difference = len(commonprefix([gold.text, system.text]))
    gold_token = gold.token_at(first_difference)
    system_token = system.token_at(first_difference)
    gold_place = gold.where(gold_token)
    system_place = system.where(system_token)
    if first_difference == len(gold.text):
        problem = f"{gold_place}: the file ends here, but {system_place} goes on"
    elif first_difference == len(system.text):
        problem = f"{system_place}: the file ends here, but {gold_place} goes on"
    else:
        gold_form = gold.surface.forms[gold_token]
        system_form = system.surface.forms[system_token]
        problem = f"{system_place}: {system_form!r} is {gold_form!r} at {gold_place}"
    raise InputError(f"{problem}; score a parse of the gold file's own text")
