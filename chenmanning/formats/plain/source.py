"""The plain text behind a batch: where each token lies in it, and what lies between."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chenmanning.formats.plain.blocks import PASSAGE_SEPARATOR, TextBlock
from chenmanning.sentences.batch import Batch, Source
from chenmanning.sentences.characters import Text
from chenmanning.sentences.columns import Column
from chenmanning.sentences.strings import Strings, bounds_of, join_rows
from chenmanning.sentences.surface import Surface

_SPACE = Strings.of([" "])


class PassageSpans:
    """Where a block's passages lie in its `text`, in characters."""

    def __init__(self, block: TextBlock) -> None:
        sizes = np.array([len(passage.text) for passage in block.passages], np.int64)
        self.starts = bounds_of(sizes + len(PASSAGE_SEPARATOR))[:-1]
        self.ends = self.starts + sizes

    def holding(self, offsets: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, offsets, "right") - 1

    def bounds_among(self, offsets: np.ndarray) -> np.ndarray:
        """[passages + 1]: how many of these ascending offsets come before each passage."""
        return np.append(np.searchsorted(offsets, self.starts), len(offsets))


@dataclass(frozen=True, eq=False)
class TextSource(Source):
    block: TextBlock
    text: Text  # the block's
    passages: PassageSpans
    starts: np.ndarray  # of tokens, in characters of `text`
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
        return replace(self, numbers=numbers)

    @cached_property
    def passage_tokens(self) -> np.ndarray:
        """[passages + 1], in tokens."""
        return self.passages.bounds_among(self.starts)

    @property
    def passage_sentences(self) -> np.ndarray:
        """[passages + 1], in sentences."""
        return np.searchsorted(self.tokens.bounds, self.passage_tokens)

    def offsets(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each token starts and ends in its own document."""
        shifts = np.array([passage.offset for passage in self.block.passages]) - self.passages.starts
        token_shifts = np.repeat(shifts, np.diff(self.passage_tokens))
        return self.starts + token_shifts, self.ends + token_shifts

    def spaces_after(self) -> Strings:
        """Each token's."""
        if self.block.format == "tagged":  # what follows a token there is its tag
            return _SPACE.take(np.zeros(len(self.starts), np.int64))
        next_starts = np.roll(self.starts, -1)
        filled = np.diff(self.passage_tokens) > 0
        next_starts[self.passage_tokens[1:][filled] - 1] = self.passages.ends[filled]
        return self.text.spans(self.ends, next_starts)

    def spaces_before(self) -> dict[int, str]:
        """By token. Only the first of a document can have any."""
        if self.block.format == "tagged":
            return {}
        filled = np.diff(self.passage_tokens) > 0
        tokens = self.passage_tokens[:-1][filled]
        spaces = self.text.spans(self.passages.starts[filled], self.starts[tokens])
        indented = np.flatnonzero(spaces.sizes)
        return dict(zip(tokens[indented].tolist(), spaces.take(indented), strict=True))

    @cached_property
    def sentence_texts(self) -> Strings:
        """The tokens' forms, with one space wherever there is white space."""
        spaced = self.tokens.spaced.copy()
        spaced[self.tokens.bounds[1:] - 1] = False
        spaces = _SPACE.take(np.zeros(len(spaced), np.int64)).only_where(spaced)
        return join_rows(self.tokens.forms.strings(), spaces).grouped(self.tokens.bounds)
