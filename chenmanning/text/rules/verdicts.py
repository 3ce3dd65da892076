"""Running all the rules, in order."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from chenmanning.model.orthography import Orthography
from chenmanning.sentences.columns import Column
from chenmanning.text.atoms import Atoms
from chenmanning.text.rules.conventions import ConventionRules
from chenmanning.text.rules.inner_stops import settle_inner_stops
from chenmanning.text.rules.lines import settle_lines, settle_turns
from chenmanning.text.rules.lists import settle_lists
from chenmanning.text.rules.marks import settle_marks
from chenmanning.text.rules.page import Page
from chenmanning.text.rules.prose import settle_prose
from chenmanning.text.rules.speech import hold_speakers_after_stops
from chenmanning.text.rules.stops import settle_stops
from chenmanning.text.rules.words import Words


class Verdicts(NamedTuple):
    """Whether a token and a sentence end at each offset in a text. Both are uint8: OPEN, NO or YES."""

    token: np.ndarray
    sentence: np.ndarray


class Rules:
    """The rules for one model. `vocabulary` has its treebank's words, in lower case."""

    def __init__(self, orthography: Orthography, vocabulary: Collection[str]) -> None:
        self._words = Words(orthography, vocabulary)
        self._conventions = ConventionRules(orthography)

    def verdicts_on(self, atoms: Atoms, forms: Column[str]) -> Verdicts:
        """Return the verdicts, of which only those at the atoms' ends count. page.py defines the terms.

        The rules for layout come last, since they overrule those for punctuation: an item's `1.` ends no sentence.
        """
        words = self._words
        page = Page(atoms, forms, words)
        settle_prose(page, words)
        self._conventions.settle(page)
        settle_marks(page)
        settle_stops(page, words)
        hold_speakers_after_stops(page, words)
        settle_inner_stops(page, words)
        settle_lists(page, words.orthography.ordinals)
        settle_lines(page)
        if words.orthography.edition > 1:
            settle_turns(page)
        return Verdicts(page.token_ends, page.sentence_ends)
