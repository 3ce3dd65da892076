"""Noticing text that is not in a model's language, from the words that the model knows.

A vocabulary lists the commonest training words first. Text in its language soon uses many of them, or else, as code and
headlines do, has words that the vocabulary knows. Text in another language does neither.

Only *prose* words are judged: those in lower case between a word and a word or a stop, and those in a script that has
no case. That leaves out names, numbers, lists and most of a program. Such a word is *edited* if it is beyond ASCII, or
its sentence has a capital and a final mark. Chat and logs, which are full of odd short words, have few edited ones.
"""

import math
import re
import threading
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from chenmanning.model.vocabulary import Vocabulary
from chenmanning.sentences.batch import Batch

MIN_SAMPLE_WORDS = 100  # a shorter input gets no warning
SAMPLE_WORDS = 500
LARGE_BATCH_WORDS = 2000  # beside the parse of this many, a glance at them costs little
GLANCE_WORDS = 128

MIN_VOCABULARY = 300  # a smaller one says too little about its language
COMMONEST_WORDS = 50
MAX_COMMONEST_MET = 12  # a sample of another language has at most this many of them, by chance or in quotations
MIN_PROSE_WORDS = 25

FREQUENT_WORDS = 10_000  # a large vocabulary has foreign words too, such as `ist` and `avec`, but further down
MIN_SHARE_RARE = 0.5  # of the distinct edited words of another language
MIN_SHARE_TELLING = 0.05  # of all of its edited words, those that are rare and also short or beyond ASCII
MIN_LETTERS = 4  # shorter words of plain letters, such as `de` and `die`, are found in many languages
MIN_LONG_WORDS = 30  # distinct ones
MAX_SHARE_KNOWN = 0.35  # of the distinct long prose words in any text of another language

_SHORT_WORD = re.compile(rf"(?=.*[aeiou]).{{1,{MIN_LETTERS - 1}}}")  # with no vowel it is an abbreviation, as `tbh` is
_FINAL_MARKS = frozenset(".!?…")
_STOPS = _FINAL_MARKS | {","}

WARNING = "this text does not look like the model's language, so the parse will be poor; use a model of its language"
Sentence = list[str]


class LanguageCheck:
    """Gives at most one warning, however many batches it is shown. Threads may share one.

    The first words are judged when they reach MIN_SAMPLE_WORDS and again at SAMPLE_WORDS, even if they come a sentence
    at a time. After that, only large batches are looked at.
    """

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self._lock = threading.Lock()
        self._first_batches: list[Batch] = []
        self._words_seen = 0
        self._is_over = len(vocabulary.words) < MIN_VOCABULARY

    def warning(self, batch: Batch) -> str | None:
        """Return a warning if this batch is the first to show that the text is in another language."""
        size = len(batch.forms.ids)
        if self._is_over or not size or (self._words_seen >= SAMPLE_WORDS and size < LARGE_BATCH_WORDS):
            return None
        with self._lock:
            batches = self._batches_to_judge(batch, size)
            if self._is_over or not batches or not self._is_foreign(batches):
                return None
            self._is_over = True
        return f"{batches[0].where(0)}: {WARNING}"

    def _batches_to_judge(self, batch: Batch, size: int) -> list[Batch]:
        """Count a batch's words, and return the batches that are now due to be judged together."""
        seen_before = self._words_seen
        self._words_seen += size
        batches = [batch] if size >= SAMPLE_WORDS else [*self._first_batches, batch]
        if self._words_seen >= SAMPLE_WORDS:
            self._first_batches = []
            return batches
        self._first_batches = batches
        return batches if seen_before < MIN_SAMPLE_WORDS <= self._words_seen else []

    def _is_foreign(self, batches: list[Batch]) -> bool:
        first = batches[0]
        glance = first.forms.take(slice(None, None, first.size // GLANCE_WORDS + 1))
        if self._has_commonest_words(glance.strings().tolist()):
            return False
        return self._are_foreign([sentence for batch in batches for sentence in _sample(batch)])

    def _are_foreign(self, sentences: list[Sentence]) -> bool:
        if self._has_commonest_words([word for sentence in sentences for word in sentence]):
            return False

        prose = [word for sentence in sentences for word in _prose_words(sentence)]
        if self._has_many_unknown_words(prose):
            return True
        edited = [word for sentence in sentences for word in _prose_words(sentence) if _is_edited(sentence, word)]
        return len(edited) >= max(MIN_PROSE_WORDS, len(prose) / 2) and self._has_foreign_function_words(edited)

    def _has_many_unknown_words(self, words: list[str]) -> bool:
        long_words = {word for word in words if len(word) >= MIN_LETTERS or not word.isascii()}
        known = [word for word in long_words if self._rank(word) < math.inf]
        return len(long_words) >= MIN_LONG_WORDS and len(known) <= MAX_SHARE_KNOWN * len(long_words)

    def _has_foreign_function_words(self, edited: list[str]) -> bool:
        """Return whether most of the words are rare, and enough of those are short or beyond ASCII.

        Jargon has rare words too, but they are long, and the short words between them are the language's own.
        """
        rare = [word for word in edited if self._rank(word) >= FREQUENT_WORDS]
        telling = [word for word in rare if _SHORT_WORD.fullmatch(word) or not word.isascii()]
        is_mostly_rare = len(set(rare)) >= MIN_SHARE_RARE * len(set(edited))
        return is_mostly_rare and len(telling) >= MIN_SHARE_TELLING * len(edited)

    def _rank(self, word: str) -> float:
        """Return a word's place in the vocabulary, or infinity if it has none."""
        return self._vocabulary.word_ids.get(self._vocabulary.features.word(word), math.inf)

    def _has_commonest_words(self, words: list[str]) -> bool:
        return len(self._commonest.intersection(map(str.lower, words))) > MAX_COMMONEST_MET

    @cached_property
    def _commonest(self) -> frozenset[str]:
        return frozenset(map(str.lower, islice(filter(_is_word, self._vocabulary.words), COMMONEST_WORDS)))


def _sample(batch: Batch) -> list[Sentence]:
    """Return sentences from all over a batch, with about SAMPLE_WORDS words in all. Only their forms are decoded."""
    order = np.random.default_rng(0).permutation(len(batch.lengths))
    count = int(np.searchsorted(np.cumsum(batch.lengths[order]), SAMPLE_WORDS)) + 1
    chosen = order[:count]
    places = np.concatenate([np.arange(batch.bounds[index], batch.bounds[index + 1]) for index in chosen])
    words = batch.forms.take(places).strings().tolist()
    ends = np.cumsum(batch.lengths[chosen]).tolist()
    return [words[start:end] for start, end in pairwise([0, *ends]) if end > start]


def _is_edited(sentence: Sentence, word: str) -> bool:
    return not word.isascii() or (sentence[0][:1].isupper() and sentence[-1][-1:] in _FINAL_MARKS)


def _prose_words(sentence: Sentence) -> list[str]:
    found = []
    for before, word, after in zip(["", *sentence[:-1]], sentence, [*sentence[1:], ""], strict=True):
        if not _is_word(word) or word != word.lower():
            continue
        has_no_case = word == word.upper()
        if has_no_case or (_is_word(before) and (_is_word(after) or after in _STOPS)):
            found.append(word)
    return found


def _is_word(form: str) -> bool:
    """Return whether a form is made of letters. Beyond ASCII the first decides, since vowel signs are not letters."""
    return form.isalpha() if form.isascii() else form[:1].isalpha()
