"""What cleaning may assume about a model's language. All of it is read off the words that the model knows."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import cached_property

from chenmanning.model.storage import AnyModel
from chenmanning.text.cleaning.kinds import LETTER_APOSTROPHE

# The modifier apostrophe is a letter if it is at least this common beside the usual two. A stray one does not count.
LETTER_APOSTROPHE_SHARE = 0.2
EAST_ASIAN_SHARE = 0.1  # a language is East Asian if it has more runs of such characters than this per known word
_EAST_ASIAN = "[\u3001-\u9fff\uac00-\ud7af]+"  # so large a pattern is slow to compile, and few texts need it


class Language:
    """Facts about a model's language, each worked out only when a text calls for it."""

    def __init__(self, word_lists: Sequence[Sequence[str]], unspaced_scripts: Collection[str] = ()) -> None:
        self._word_lists = word_lists
        self.unspaced_scripts = unspaced_scripts

    @classmethod
    def of(cls, model: AnyModel) -> "Language":
        word_lists = [model.vocabulary.words]
        if model.tagger:
            word_lists.append(model.tagger.vocabulary.words)
        if not model.tokenizer:
            return cls(word_lists)
        return cls([*word_lists, model.tokenizer.network.vocabulary.words], model.tokenizer.scripts)

    def knows(self, word: str) -> bool:
        """Return whether the model has this word, in any letter case and style."""
        return unicodedata.normalize("NFKC", word).lower() in self._known

    @cached_property
    def has_letter_apostrophe(self) -> bool:
        """Whether the modifier apostrophe is a letter of the language, as in Ukrainian and Navajo."""
        usual = self._lines.count("'") + self._lines.count("’")
        return self._lines.count(LETTER_APOSTROPHE) > LETTER_APOSTROPHE_SHARE * usual

    @cached_property
    def has_wide_punctuation(self) -> bool:
        """Whether the language is written with full-width marks, as Chinese and Japanese are."""
        return len(re.findall(_EAST_ASIAN, self._lines)) > EAST_ASIAN_SHARE * self._lines.count("\n")

    @cached_property
    def _lines(self) -> str:
        return "\n".join("\n".join(words) for words in self._word_lists)

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset(self._lines.lower().split("\n"))
