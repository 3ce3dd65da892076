"""Noticing text that is not in a model's language, from the words that the model knows.

A vocabulary lists the commonest training words first. Text in its language soon uses many of them, or else, as code and
headlines do, has words that the vocabulary knows. Text in another language does neither.

Only *prose* words are judged: those in lower case between two other words, and those in a script that has no case.
That leaves out names, numbers, lists and most of a program.
"""

import threading
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from chenmanning.model.vocabulary import Vocabulary
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Column

SAMPLE_WORDS = 500  # a shorter input gets no warning
LARGE_BATCH_WORDS = 2000  # beside the parse of this many, a glance at them costs little
GLANCE_WORDS = 128
SAMPLE_PARTS = 10  # a sample comes from this many places in its batch

MIN_VOCABULARY = 300  # a smaller one says too little about its language
COMMONEST_WORDS = 50
MAX_COMMONEST_MET = 12  # a sample of another language has at most this many of them, by chance or in quotations
MIN_PROSE_WORDS = 50
MIN_LETTERS = 4  # shorter words of plain letters, such as `de` and `die`, are found in many languages
MIN_DISTINCT_WORDS = 3
MAX_SHARE_KNOWN = 0.5

WARNING = "this text does not look like the model's language, so the parse will be poor; use a model of its language"


class LanguageCheck:
    """Gives at most one warning, however many batches it is shown. Threads may share one.

    The first words are judged once there are enough, even if they come a sentence at a time. After that, only large
    batches are looked at.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._lock = threading.Lock()
        self._first_batches: list[Batch] = []
        self._words_wanted = SAMPLE_WORDS
        self._is_over = len(vocabulary.words) < MIN_VOCABULARY

    def warning(self, batch: Batch) -> str | None:
        """Return a warning if this batch is the first to show that the text is in another language."""
        size = len(batch.forms.ids)
        if self._is_over or not size or (self._words_wanted <= 0 and size < LARGE_BATCH_WORDS):
            return None
        with self._lock:
            self._words_wanted -= size
            if size >= SAMPLE_WORDS:
                batches = [batch]
            elif self._words_wanted > 0:
                self._first_batches.append(batch)
                return None
            else:
                batches = [*self._first_batches, batch]
            self._first_batches = []
            if self._is_over or not self._is_foreign(batches):
                return None
            self._is_over = True
        return f"{batches[0].where(0)}: {WARNING}"

    def _is_foreign(self, batches: list[Batch]) -> bool:
        first = batches[0]
        glance = first.forms.take(slice(None, None, first.size // GLANCE_WORDS + 1))
        if self._has_commonest_words(_forms(glance)):
            return False
        runs = [run for batch in batches for run in _sample(batch)]
        if self._has_commonest_words([word for run in runs for word in run]):
            return False

        prose = [word for run in runs for word in _prose_words(run)]
        distinct = {word for word in prose if len(word) >= MIN_LETTERS or not word.isascii()}
        if len(prose) < MIN_PROSE_WORDS or len(distinct) < MIN_DISTINCT_WORDS:
            return False
        known = [word for word in distinct if self._vocabulary.features.word(word) in self._vocabulary.word_ids]
        return len(known) <= MAX_SHARE_KNOWN * len(distinct)

    def _has_commonest_words(self, words: list[str]) -> bool:
        return len(self._commonest.intersection(map(str.lower, words))) > MAX_COMMONEST_MET

    @cached_property
    def _commonest(self) -> frozenset[str]:
        return frozenset(map(str.lower, islice(filter(_is_word, self._vocabulary.words), COMMONEST_WORDS)))


def _sample(batch: Batch) -> list[list[str]]:
    """Return about SAMPLE_WORDS of a batch's words, or all if it has fewer, in runs that stay within a sentence."""
    if batch.size <= SAMPLE_WORDS:
        words = _forms(batch.forms)
        return [words[start:end] for start, end in pairwise(batch.bounds.tolist())]
    starts = np.arange(SAMPLE_PARTS) * batch.size // SAMPLE_PARTS
    chosen = (starts[:, np.newaxis] + np.arange(SAMPLE_WORDS // SAMPLE_PARTS)).ravel()
    sentences = np.searchsorted(batch.bounds, chosen, "right")
    cuts = np.flatnonzero((np.diff(sentences) > 0) | (np.diff(chosen) > 1)) + 1
    words = _forms(batch.forms.take(chosen))
    return [words[start:end] for start, end in pairwise([0, *cuts.tolist(), len(words)])]


def _forms(column: Column[str]) -> list[str]:
    """Return a column's items. Only they are decoded, and not all of its values."""
    return column.strings().tolist()


def _prose_words(run: list[str]) -> list[str]:
    is_word = [False, *map(_is_word, run), False]
    found = []
    for index, word in enumerate(run, 1):
        if not is_word[index] or word != word.lower():
            continue
        has_no_case = word == word.upper()
        if has_no_case or (is_word[index - 1] and is_word[index + 1]):
            found.append(word)
    return found


def _is_word(form: str) -> bool:
    """Return whether a form is made of letters. Beyond ASCII the first decides, since vowel signs are not letters."""
    return form.isalpha() if form.isascii() else form[:1].isalpha()
