"""The plain text behind a batch: where each token lies in it, and the sentences' numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chenmanning.formats.plain.blocks import PASSAGE_SEPARATOR, TextBlock
from chenmanning.sentences.batch import Batch, Source
from chenmanning.sentences.characters import Text
from chenmanning.sentences.columns import Column
from chenmanning.sentences.strings import Strings, join_rows
from chenmanning.sentences.surface import Surface

_SPACE = Strings.of([" "])


class PassageSpans:
    """The start and end of each of a block's passages in the block's `text`, in characters."""

    def __init__(self, block: TextBlock) -> None:
        starts, ends, starts_paragraph = [], [], []
        start = 0
        for passage in block.passages:
            starts.append(start)
            ends.append(start + len(passage.text))
            starts_paragraph.append(passage.starts_paragraph)
            start = ends[-1] + len(PASSAGE_SEPARATOR)
        self.starts = np.array(starts, np.int64)
        self.ends = np.array(ends, np.int64)
        self.starts_paragraph = np.array(starts_paragraph, bool)

    def holding(self, offsets: np.ndarray) -> np.ndarray:
        """Return the index of the passage that holds each offset."""
        return np.searchsorted(self.starts, offsets, "right") - 1

    def bounds_among(self, offsets: np.ndarray) -> np.ndarray:
        """Return how many of these ascending offsets come before each passage, and then their total."""
        return np.append(offsets.searchsorted(self.starts), len(offsets))


@dataclass(eq=False)
class TextSource(Source):
    block: TextBlock
    text: Text  # the block's passages, joined
    passages: PassageSpans
    passage_tokens: np.ndarray  # passage i has the tokens from item i up to item i + 1
    starts: np.ndarray  # each token's offset in `text`, in characters
    ends: np.ndarray
    tokens: Surface
    originals: Column[str]  # each token as it was written, or an empty string if that is its form
    numbers: np.ndarray  # each sentence's sent_id

    def place(self, word: int) -> tuple[str, int]:
        start = self.starts[self.tokens.word_tokens[word]]
        index = int(self.passages.holding(start))
        lines_before = self.text.string.count("\n", self.passages.starts[index], start)
        return self.block.name, self.block.passages[index].line + lines_before

    def surface(self, batch: Batch) -> Surface:
        return self.tokens

    def numbered(self, numbers: np.ndarray) -> "TextSource":
        """Return a copy whose sentences have these numbers as their `sent_id`."""
        source = object.__new__(type(self))  # `dataclasses.replace` takes several times as long
        source.__dict__.update(self.__dict__, numbers=numbers)
        return source

    @property
    def passage_sentences(self) -> np.ndarray:
        """The bounds of the passages among the sentences, in the same form as `passage_tokens`."""
        return self.tokens.bounds.searchsorted(self.passage_tokens)

    def offsets(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the offsets at which each token starts and ends in its own document."""
        if origins := self.block.origins:
            return origins.starts[self.starts], origins.ends[self.ends - 1]
        passages = zip(self.block.passages, self.passages.starts.tolist(), strict=True)
        shifts = [passage.offset - start for passage, start in passages]
        if not any(shifts):
            return self.starts, self.ends
        token_shifts = np.repeat(shifts, self.passage_tokens[1:] - self.passage_tokens[:-1])
        return self.starts + token_shifts, self.ends + token_shifts

    @cached_property
    def sentence_texts(self) -> Strings:
        """The text of each sentence: its tokens' forms, with one space wherever the input has white space."""
        spaced = self.tokens.spaced.copy()
        spaced[self.tokens.bounds[1:] - 1] = False
        spaces = _SPACE.take(np.zeros(len(spaced), np.int64)).only_where(spaced)
        return join_rows(self.tokens.forms.strings(), spaces).grouped(self.tokens.bounds)

    def sentence_documents(self) -> list[str | None]:
        """Return the id of each sentence's document."""
        documents = np.array([passage.document for passage in self.block.passages], object)
        return np.repeat(documents, np.diff(self.passage_sentences)).tolist()

    def skipped_rows(self) -> list[list[str]]:
        """Return the rows that were skipped just before each sentence, and then those after the last sentence."""
        bounds = self.passage_sentences
        skipped: list[list[str]] = [[] for _ in range(bounds[-1] + 1)]
        for row in self.block.skipped:
            skipped[bounds[row.passages_before]].append(row.text)
        return skipped


def text_source(batch: Batch) -> TextSource:
    """Return the source of a batch that is known to come from plain text."""
    assert isinstance(batch.source, TextSource)
    return batch.source


class SentenceCounter:
    """Numbers the sentences of successive batches from 1, since a worker cannot know how many precede its own."""

    def __init__(self, sentences_before: int = 0) -> None:
        self._count = sentences_before

    def numbered(self, batch: Batch) -> Batch:
        """Return the batch with the next numbers. A batch from CoNLL keeps its own ids, and uses up none."""
        if not isinstance(batch.source, TextSource):
            return batch
        before = self._count
        self._count += len(batch)
        if not before:  # a new batch is numbered from 1
            return batch
        return batch.replace(source=batch.source.numbered(np.arange(before + 1, self._count + 1)))
