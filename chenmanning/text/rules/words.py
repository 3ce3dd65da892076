"""Looking words up in a model's Orthography, which records its abbreviations and the words that start sentences."""

import re
from collections.abc import Collection

import numpy as np

from chenmanning.model.orthography import PLAIN, USUAL_START, Orthography
from chenmanning.sentences.interner import Interner
from chenmanning.sentences.strings import Strings

# Thresholds on `Words.start_percent`.
NEVER_A_NAME = 95
SURE_START = 80
LIKELY_START = 58
FREQUENT_START = 33
POSSIBLE_START = 10

AFTER_LATIN = "\u0370"  # the first character of any other script
MIN_LATIN_SHARE = 0.95  # a model with this share of Latin words is taken to know no other script

_DIGIT = re.compile(r"\d")
_LAST_ATOM = re.compile(r"([^\W\d_]+|.)\.$")
_LETTERS_AND_STOPS = re.compile(r"(?:[^\W\d_]{1,2}\.-?){2,}")


class Words:
    """A model's Orthography, indexed for the rules. `vocabulary` has the treebank's words, in lower case.

    For kernels, `entries` numbers the words that the orthography says something about. `start_percents` and
    `ends_abbreviation` have an item for each, and a last one for all other words.
    """

    def __init__(self, orthography: Orthography, vocabulary: Collection[str]) -> None:
        self.orthography = orthography
        self.speech_verbs = frozenset(orthography.speech_verbs)
        self._vocabulary = vocabulary
        self.is_latin = sum(word < AFTER_LATIN for word in vocabulary) >= MIN_LATIN_SHARE * len(vocabulary)

        matches = map(_LAST_ATOM.search, orthography.abbreviations)
        last_atoms = Strings.of(match[1] for match in matches if match)  # the atom before each one's last full stop
        self.entries = Interner()
        starters = self.entries.add(Strings.of(orthography.starts))
        abbreviation_ends = self.entries.add(last_atoms)
        self.start_percents = np.full(len(self.entries) + 1, USUAL_START, np.int32)
        self.start_percents[starters] = np.clip(list(orthography.starts.values()), 0, 100)
        self.ends_abbreviation = np.zeros(len(self.entries) + 1, bool)
        self.ends_abbreviation[abbreviation_ends] = True

    def start_percent(self, word: str) -> int:
        """Return how often this word starts a sentence, as a percentage of the times that it has a capital."""
        return self.orthography.starts.get(word, USUAL_START)

    def is_common(self, word: str) -> bool:
        """Return whether the word is in the vocabulary, or among those whose `start_percent` is recorded."""
        if self.orthography.edition > 1 and not word.isalpha():
            word = _DIGIT.sub("0", word)
        return word.lower() in self._vocabulary or word.capitalize() in self.orthography.starts

    def abbreviation_kind(self, form: str) -> str | None:
        """Return the kind of abbreviation that a word with its last mark is, or None.

        Letters with stops between them, as in `U.S.` and `Ph.D.`, need no entry.
        """
        kind = self.orthography.abbreviations.get(form)
        if kind or not _LETTERS_AND_STOPS.fullmatch(form):
            return kind
        parts = form.replace("-", "").split(".")
        return PLAIN if all(len(part) < 2 or part.istitle() for part in parts) else None
