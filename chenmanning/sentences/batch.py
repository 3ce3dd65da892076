"""The batch: some sentences in columns. A reader makes it, each stage fills in columns, and a writer reads them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.sentences.columns import Column, Tags
from chenmanning.sentences.heads import BAD_HEAD
from chenmanning.sentences.problems import Problem
from chenmanning.sentences.strings import bounds_of
from chenmanning.sentences.surface import Surface


class Arcs(NamedTuple):
    heads: np.ndarray  # int32 [words]: a place in the sentence from 1, 0 for the root, NO_HEAD or BAD_HEAD
    labels: Column[str]  # EMPTY where there is none

    def take(self, words: np.ndarray | slice) -> "Arcs":
        return Arcs(self.heads[words], self.labels.take(words))


class NBest(NamedTuple):
    trees: Sequence[Arcs]  # best first
    scores: np.ndarray  # float64 [trees, sentences]; minus infinity where a sentence has fewer trees


class Encoding(NamedTuple):
    """What an encoder makes of a batch's words, for the tagger and the parser to share."""

    vectors: Any  # float32 [2 + words, size], an array or a tensor: NULL's, which is zero, the root's, then the words'
    tag_vectors: np.ndarray  # float32 [words, size]; of no length unless the encoder tags
    classes: np.ndarray  # uint32 [words]: the class that narrows down each one's label
    transformed: np.ndarray | None = None  # [words, size]: a transformer's output, if it was asked for


class Doubts(NamedTuple):
    """The words whose UPOS the tagger was unsure of. Each of the other fields has an item for each of them."""

    words: np.ndarray  # int64
    rivals: Column[Tags]  # the tags that it would have had with the UPOS that came second
    margins: np.ndarray  # float32: the log of the odds against that UPOS


class Fault(NamedTuple):
    """Why the sentence that holds a word cannot be used."""

    word: int
    cause: str
    fix: str


class Source(ABC):
    """What a batch was read from. It keeps all that no stage looks at, such as comments and white space."""

    @abstractmethod
    def place(self, word: int) -> tuple[str, int]:
        """The name and the line that a Problem with this word should have."""

    def surface(self, batch: "Batch") -> Surface:
        """Unless the source knows better, each word is a token with a space after it."""
        return Surface(
            forms=batch.forms,
            first_words=np.arange(batch.size + 1),
            spaced=np.ones(batch.size, bool),
            bounds=batch.bounds,
            starts_paragraph=np.zeros(len(batch), bool),
        )

    def goes_with(self, words: np.ndarray) -> np.ndarray:
        """bool, for each of some words: the input labels it `goeswith`, as a later part of the word before."""
        return np.zeros(len(words), bool)

    def with_only(self, sentences: np.ndarray, words: np.ndarray) -> "Source | None":
        """For the sentences and words that two masks choose. None if the others could not be copied through."""
        return None


@dataclass(frozen=True, eq=False)
class Batch:
    """Every column has one item for each word. No sentence is empty."""

    source: Source
    bounds: np.ndarray  # int64 [sentences + 1]: sentence i has the words from bounds[i] up to bounds[i + 1]
    forms: Column[str]
    tags: Column[Tags]
    plain_forms: Column[str] | None = None  # what a model should see, if that is not `forms`
    lemmas: Column[str] | None = None
    arcs: Arcs | None = None  # the input's, if they were asked for, until the parser replaces them
    problems: tuple[Problem, ...] = ()  # of sentences that are in the source, but not in the columns

    # Filled in by stages:
    encoding: Encoding | None = None  # until the parser has used it
    tagged: np.ndarray | None = None  # bool: the tagger chose some of this word's tags
    doubts: Doubts | None = None  # until they are settled
    lemmatized: np.ndarray | None = None  # bool: the lemmatizer chose this word's lemma
    confidence: np.ndarray | None = None  # the probability that the word's head and label are both right
    nbest: NBest | None = None

    def __len__(self) -> int:
        """The number of sentences."""
        return len(self.bounds) - 1

    @property
    def size(self) -> int:
        """The number of words."""
        return int(self.bounds[-1])

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def model_forms(self) -> Column[str]:
        return self.forms if self.plain_forms is None else self.plain_forms

    def sentence_of(self, word: int) -> int:
        return int(np.searchsorted(self.bounds, word, "right")) - 1

    def problem(self, fault: Fault) -> Problem:
        name, line = self.source.place(fault.word)
        return Problem(name, line, fault.cause, fault.fix)

    def where(self, word: int) -> str:
        """`file:line` of a word."""
        return self.problem(Fault(word, cause="", fix="")).where

    def surface(self) -> Surface:
        return self.source.surface(self)

    def checked_arcs(self) -> Arcs:
        """`arcs`, or an InputError if a head is neither empty nor in its sentence."""
        assert self.arcs, "the batch was read without its arcs"
        heads = self.arcs.heads
        bad = (heads == BAD_HEAD) | (heads > np.repeat(self.lengths, self.lengths))
        if bad.any():
            where = self.where(int(bad.argmax()))
            raise InputError(f"{where}: HEAD is not a word of this sentence; give a word's ID, or 0")
        return self.arcs

    def rejecting(self, faults: Sequence[Fault], skip: bool) -> "Batch":
        """An InputError for the first fault. With `skip`, the batch with their sentences turned into problems."""
        if not faults:
            return self
        kept_sentences = np.ones(len(self), bool)
        problems = list(self.problems)
        for fault in faults:
            sentence = self.sentence_of(fault.word)
            problems.append(self.problem(fault)._replace(repeat=not kept_sentences[sentence]))
            kept_sentences[sentence] = False
        kept_words = np.repeat(kept_sentences, self.lengths)
        source = self.source.with_only(kept_sentences, kept_words) if skip else None
        if source is None:
            raise InputError(str(self.problem(faults[0])))
        return replace(
            self,
            source=source,
            bounds=bounds_of(self.lengths[kept_sentences]),
            forms=self.forms.take(kept_words),
            tags=self.tags.take(kept_words),
            plain_forms=None if self.plain_forms is None else self.plain_forms.take(kept_words),
            lemmas=None if self.lemmas is None else self.lemmas.take(kept_words),
            arcs=None if self.arcs is None else self.arcs.take(kept_words),
            problems=tuple(sorted(problems)),
        )
