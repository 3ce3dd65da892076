"""The batch: some sentences in columns. A reader makes it, each stage fills in columns, and a writer reads them.

A *column* has an item for each word of the batch, with the sentences end to end. A word is known by its index there. An
array of *bounds* divides items into groups: group i has the items from `bounds[i]` up to `bounds[i + 1]`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chenmanning.errors import InputError, Problem
from chenmanning.sentences.columns import Column, Tags
from chenmanning.sentences.heads import BAD_HEAD
from chenmanning.sentences.strings import bounds_of
from chenmanning.sentences.surface import Surface


def full_mask(size: int) -> np.ndarray:
    """Return a mask that is true throughout. For one sentence, `np.ones` takes three times as long."""
    mask = np.empty(size, bool)
    mask.fill(True)
    return mask


def is_full(mask: np.ndarray) -> bool:
    """Return whether a mask is true throughout. For one sentence, `mask.all()` takes ten times as long."""
    return False not in mask.tobytes()


class Arcs(NamedTuple):
    """The head and the label of each word in a batch."""

    heads: np.ndarray  # int32 [words]: the head's ID in its sentence, 0 for the root, NO_HEAD or BAD_HEAD
    labels: Column[str]  # EMPTY where there is none

    def take(self, words: np.ndarray | slice) -> "Arcs":
        return Arcs(self.heads[words], self.labels.take(words))


class NBest(NamedTuple):
    """The best few parses of a batch: `trees[k]` holds the tree of rank k of every sentence."""

    trees: Sequence[Arcs]  # best first
    scores: np.ndarray  # float64 [trees, sentences]; minus infinity where a sentence has fewer trees


class EncoderOutput(NamedTuple):
    """The encoder's output for a batch, which the tagger and the parser share."""

    vectors: Any  # float32 [2 + words, size], array or tensor. Row 0 is NULL (zeros), and row 1 is the root.
    tag_vectors: np.ndarray  # float32 [words, size]; the tagger's input; empty unless the encoder also tags
    classes: np.ndarray  # uint32 [words]: each word's class, such as NOUN, which limits the labels that it may get
    transformed: np.ndarray | None = None  # [words, size]: a transformer's output, if it was asked for


class UncertainTags(NamedTuple):
    """The words whose best two UPOS tags had close scores. After the parse, each one's label decides between them."""

    words: np.ndarray  # int64: their indices in the batch. The other fields have an item for each of these.
    rivals: Column[Tags]  # the tags that the word would have with the second-best UPOS
    margins: np.ndarray  # float32: the log odds of the best UPOS against the second best


class Fault(NamedTuple):
    """A reason why a sentence cannot be used, tied to one of its words. `Batch.problem` adds the file and line."""

    word: int
    cause: str
    fix: str


class Source:
    """The input that a batch was read from. It keeps what writers need and no stage reads, such as comments.

    There are three kinds, all in `formats`: ConllSource, TextSource, and TreeSource for Python objects.
    """

    def place(self, word: int) -> tuple[str, int]:
        """Return the file name and the line number of a word, for a message."""
        raise NotImplementedError

    def surface(self, batch: "Batch") -> Surface:
        """Return the tokens as they were written. By default, each word is one token with a space after it."""
        return Surface(
            forms=batch.forms,
            first_words=np.arange(batch.size + 1),
            spaced=np.ones(batch.size, bool),
            bounds=batch.bounds,
            starts_paragraph=np.zeros(len(batch), bool),
        )

    def goes_with(self, words: np.ndarray) -> np.ndarray:
        """Return a mask of those `words` that the input labels `goeswith`, as the later parts of a split word."""
        return np.zeros(len(words), bool)

    def with_only(self, sentences: np.ndarray, words: np.ndarray) -> "Source | None":
        """Return a source with only the sentences and words that the two masks select.

        Return None if this kind of source cannot copy the other sentences to the output unparsed.
        """
        return None


@dataclass(frozen=True, eq=False)
class Batch:
    """Some sentences, none of them empty, as columns with one item for each word."""

    source: Source
    bounds: np.ndarray  # int64 [sentences + 1]: sentence i has the words from bounds[i] up to bounds[i + 1]
    forms: Column[str]
    tags: Column[Tags]
    plain_forms: Column[str] | None = None  # the forms after cleaning; None if they have not been cleaned
    lemmas: Column[str] | None = None
    arcs: Arcs | None = None  # at first the input's arcs, if the reader was asked for them; later the parser's
    problems: tuple[Problem, ...] = ()  # why some sentences of the source were left out of the columns

    # Filled in by stages:
    encoding: EncoderOutput | None = None  # dropped once the parser has used it
    tagged: np.ndarray | None = None  # bool: the tagger chose some of this word's tags
    uncertain_tags: UncertainTags | None = None  # dropped once the tags have been revised
    lemmatized: np.ndarray | None = None  # bool: the lemmatizer chose this word's lemma
    confidence: np.ndarray | None = None  # the probability that the word's head and label are both right
    nbest: NBest | None = None

    size: int = field(init=False)  # the number of words

    def __post_init__(self) -> None:
        self.__dict__["size"] = int(self.bounds[-1])

    def __len__(self) -> int:
        """Return the number of sentences."""
        return len(self.bounds) - 1

    def replace(self, **columns: Any) -> "Batch":
        """Return a copy with some fields changed, as `dataclasses.replace` does, in a tenth of its time."""
        batch = object.__new__(Batch)
        values = self.__dict__ | columns
        assert len(values) == len(self.__dict__), f"a batch has no field among {list(columns)}"
        object.__setattr__(batch, "__dict__", values)
        if "bounds" in columns:
            batch.__post_init__()
        return batch

    @property
    def lengths(self) -> np.ndarray:
        """The number of words in each sentence."""
        return self.bounds[1:] - self.bounds[:-1]

    @property
    def word_ids(self) -> np.ndarray:
        """Each word's ID, as in CoNLL-U: its position in its sentence, from 1."""
        return np.arange(1, self.size + 1) - self.bounds[:-1].repeat(self.lengths)

    @property
    def ends_sentence(self) -> np.ndarray:
        """An array of int64 with 1 for the last word of each sentence, and 0 for every other word."""
        is_last = np.zeros(self.size, np.int64)
        is_last[self.bounds[1:] - 1] = 1
        return is_last

    @property
    def model_forms(self) -> Column[str]:
        """The forms that a model reads: the cleaned ones if there are any, or else those of the input."""
        return self.forms if self.plain_forms is None else self.plain_forms

    def sentence_of(self, word: int) -> int:
        return int(np.searchsorted(self.bounds, word, "right")) - 1

    def problem(self, fault: Fault) -> Problem:
        name, line = self.source.place(fault.word)
        return Problem(name, line, fault.cause, fault.fix)

    def where(self, word: int) -> str:
        """Return a word's place in the input, as `file:line`."""
        return self.problem(Fault(word, cause="", fix="")).where

    def surface(self) -> Surface:
        return self.source.surface(self)

    def checked_arcs(self) -> Arcs:
        """Return the arcs, or raise an InputError if some HEAD is neither empty nor a word of its sentence."""
        assert self.arcs, "the batch was read without its arcs"
        heads = self.arcs.heads
        bad = (heads == BAD_HEAD) | (heads > np.repeat(self.lengths, self.lengths))
        if bad.any():
            where = self.where(int(bad.argmax()))
            raise InputError(f"{where}: HEAD is not a word of this sentence; give a word's ID, or 0")
        return self.arcs

    def rejecting(self, faults: Sequence[Fault], skip: bool) -> "Batch":
        """Return the batch without the sentences that have faults, which are recorded in its `problems`.

        Raise an InputError for the first fault instead, if `skip` is false or the source cannot leave sentences out.
        """
        if not faults:
            return self
        kept_sentences = np.ones(len(self), bool)
        problems = list(self.problems)
        for fault in faults:
            sentence = self.sentence_of(fault.word)
            # `repeat` marks any further fault in the same sentence, so that the sentence is counted once.
            problems.append(self.problem(fault)._replace(repeat=not kept_sentences[sentence]))
            kept_sentences[sentence] = False
        kept_words = np.repeat(kept_sentences, self.lengths)
        source = self.source.with_only(kept_sentences, kept_words) if skip else None
        if source is None:
            raise InputError(str(self.problem(faults[0])))
        return self.replace(
            source=source,
            bounds=bounds_of(self.lengths[kept_sentences]),
            forms=self.forms.take(kept_words),
            tags=self.tags.take(kept_words),
            plain_forms=None if self.plain_forms is None else self.plain_forms.take(kept_words),
            lemmas=None if self.lemmas is None else self.lemmas.take(kept_words),
            arcs=None if self.arcs is None else self.arcs.take(kept_words),
            problems=tuple(sorted(problems)),
        )
