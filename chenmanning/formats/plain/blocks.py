"""Cutting plain text into blocks, at places where a sentence is sure to end.

A *passage* is a document, or a run of whole sentences from one. A block holds one passage of a long document, or many
short documents. A *break* is white space that must end a sentence: a blank line in running text, and any line end in
the formats with a sentence on each line.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from chenmanning.errors import InputError, Problem
from chenmanning.formats.conll.blocks import MAX_SENTENCE_BYTES
from chenmanning.formats.plain.whitespace import (
    BLANKS,
    ESCAPE,
    MAX_PAGE_BREAK_CHARACTERS,
    PARAGRAPH_LINE_ENDS,
    first_visible,
    line_ends_in,
    visible,
)

BLOCK_CHARACTERS = 1 << 18
MAX_PARAGRAPH_CHARACTERS = 1 << 18  # a longer paragraph is cut where the tokenizer finds the end of a sentence
PASSAGE_SEPARATOR = "\n\n"
_PARAGRAPH_BREAK = re.compile(rf"\n[^\S\n]*+\n{BLANKS}(?=[^{ESCAPE}])")
_LINE_BREAK = re.compile(rf"[\n\r]{BLANKS}(?=[^{ESCAPE}])")
_MAX_BLANK_CHARACTERS = 1 << 13  # how far back from a cut to look for line ends among invisible characters

# Takes a text and its format. Returns the offset of a sentence near the text's end, or 0 if it has only one sentence.
FindCut = Callable[[str, str], int]


class Passage(NamedTuple):
    """A document, or whole sentences from one. No sentence runs from one passage into the next."""

    text: str
    offset: int = 0  # how many characters of its document come before it
    line: int = 1  # the line of the file on which it starts
    starts_paragraph: bool = True  # it begins its document, or a paragraph break comes just before it
    document: str | None = None  # the document's id, if the output is to tell documents apart
    is_last: bool = True  # it ends its document


class SkippedRow(NamedTuple):
    """A row of a table, or a line of JSON, that could not be read."""

    problem: Problem
    text: str
    passages_before: int = 0  # how many passages of its block come before it


class Origins(NamedTuple):
    """Where each character of a block's text starts and ends in its file, if the text is only part of that file."""

    starts: np.ndarray
    ends: np.ndarray


class TextBlock(NamedTuple):
    """Passages that are tokenized together. Either all of them have a document id, or none has."""

    passages: Sequence[Passage]
    format: str  # text, lines, tokens or tagged; or `sentences`, in which each passage is one sentence
    name: str = "<text>"
    skipped: Sequence[SkippedRow] = ()
    other_bytes: int = 0  # about how much of the input is in no passage, such as a table's other columns
    origins: Origins | None = None  # set if the text was taken out of markup, as speech is out of subtitles
    ids: Any = None  # if the input has types, as Parquet does: an Arrow array with each passage's document id
    file: str | None = None  # the name of a table, if the rows of several files go to one output

    @property
    def text(self) -> str:
        return PASSAGE_SEPARATOR.join([passage.text for passage in self.passages])

    @property
    def size(self) -> int:
        """The size of the input that the block came from, in bytes."""
        return self.other_bytes + sum(len(passage.text.encode()) for passage in self.passages)

    @property
    def first_line(self) -> int:
        return self.passages[0].line

    @property
    def problems(self) -> tuple[Problem, ...]:
        """The reasons why rows were skipped."""
        return tuple(row.problem for row in self.skipped)


def checked_text(text: object, name: str) -> str:
    """Return the text, or raise an InputError unless it is a str that can be encoded as UTF-8."""
    if not isinstance(text, str):
        raise InputError(f"{name}: a {type(text).__name__} is not text; give a str")
    try:
        text.encode()
    except UnicodeEncodeError as error:
        fix = "decode it by its true encoding"
        raise InputError(f"{name}: character {error.start} is a lone surrogate; {fix}") from None
    return text


class Cutter(NamedTuple):
    """Cuts one document into passages of about `size` characters.

    It cuts at breaks where it can. A very long paragraph is cut by `find_cut`, at places that do not depend on `size`,
    so that the size of blocks cannot change the parse.
    """

    format: str
    name: str
    find_cut: FindCut
    size: int = BLOCK_CHARACTERS

    def passages(self, pieces: Iterable[str], start: Passage | None = None) -> Iterator[Passage]:
        """Yield the passages of a document that arrives in pieces, which may end anywhere.

        If the pieces do not begin the document, `start` gives the offset and line at which they do begin.
        """
        rest = start or Passage("")
        window = MAX_PARAGRAPH_CHARACTERS
        for piece in pieces:
            rest = rest._replace(text=rest.text + piece)
            while len(rest.text) >= window:
                cut = self._cut(rest.text[:window])
                if cut:
                    passage, rest = _split(rest, cut)
                    window = MAX_PARAGRAPH_CHARACTERS
                    yield passage
                elif window >= MAX_SENTENCE_BYTES:
                    cause = f"no sentence ends in {MAX_SENTENCE_BYTES >> 20} MB"
                    raise InputError(f"{self.name}:{rest.line}: {cause}; check that this is text")
                else:
                    window *= 2  # doubling keeps the time linear if a sentence is very long
        while len(rest.text) > self.size and (cut := self._break_in(rest.text)):
            passage, rest = _split(rest, cut)
            yield passage
        yield rest

    def passages_of(self, whole: Passage) -> Iterator[Passage]:
        """Return the passages of a document that is in memory as a whole."""
        text = whole.text
        if len(text) < min(self.size, MAX_PARAGRAPH_CHARACTERS):
            return iter([whole])
        pieces = (text[at : at + BLOCK_CHARACTERS] for at in range(0, len(text), BLOCK_CHARACTERS))
        return self.passages(pieces, whole._replace(text=""))

    def after_first_break(self, text: str) -> Passage | None:
        """Return what follows the first break in any excerpt of a document, or None if it has no break."""
        cut = self._replace(size=0)._break_in(text)
        if not cut:
            return None
        _, after = _split(Passage(text), cut)
        return after

    def _cut(self, text: str) -> int:
        """Return the offset at which to cut a text: at a break, or else where `find_cut` says, or else 0."""
        return self._break_in(text) or self.find_cut(text, self.format)

    def _break_in(self, text: str) -> int:
        """Return the end of the last break within `size` characters, or else of the first break, or else 0."""
        pattern = _PARAGRAPH_BREAK if self.format == "text" else _LINE_BREAK
        first_word = first_visible(text)  # white space before it would make a passage with no sentence
        for window in (self.size // 32, self.size):
            breaks = pattern.finditer(text, max(self.size - window, first_word), self.size)
            ends = [match.end() for match in breaks if not self._is_page_break(match)]
            if ends:
                return ends[-1]
        return next((match.end() for match in pattern.finditer(text, first_word) if not self._is_page_break(match)), 0)

    def _is_page_break(self, match: re.Match[str]) -> bool:
        """Return whether a break is at a form feed in running text, where a sentence may go on to the next page."""
        near = match.string[max(match.start() - MAX_PAGE_BREAK_CHARACTERS, 0) : match.end()]
        return self.format == "text" and "\f" in near


def _split(passage: Passage, cut: int) -> tuple[Passage, Passage]:
    """Return the parts of a passage before and after the offset `cut`."""
    before = passage.text[:cut]
    tail = visible(before[max(len(before.rstrip()) - _MAX_BLANK_CHARACTERS, 0) :])
    space = tail[len(tail.rstrip()) :]
    after = passage._replace(
        text=passage.text[cut:],
        offset=passage.offset + cut,
        line=passage.line + before.count("\n"),
        starts_paragraph=line_ends_in(space) >= PARAGRAPH_LINE_ENDS,
    )
    return passage._replace(text=before, is_last=False), after
