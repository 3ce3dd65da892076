"""Sharing one file of plain text or JSON Lines among workers.

A sentence's number, offsets and line count from the start of its file. So the file is cut into spans, workers first
count what each span holds, and then each span is parsed with the sums of those before it.
"""

import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import BinaryIO, NamedTuple, cast

from chenmanning.errors import InputError
from chenmanning.formats.documents.fields import Fields
from chenmanning.formats.documents.json_files import count_rows, rows_by_line
from chenmanning.formats.documents.lines import Lines, as_text
from chenmanning.formats.inputs import Reader
from chenmanning.formats.plain.blocks import Cutter, Passage, TextBlock
from chenmanning.formats.plain.fitting import LONGEST_LINE, REACH, Watch
from chenmanning.runtime.pipeline import Pipeline

WINDOWS = (1 << 13, 1 << 17, 1 << 21)  # bytes in which a place to cut is sought, in turn
LONGEST_CHARACTER = 4  # bytes
_UNSURE_END = 256  # characters at the end of a window, where white space or a terminal's code may be cut short
_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


class Span(NamedTuple):
    """Whole paragraphs, or whole lines if the format has a sentence or a document on each."""

    format: str
    start: int  # in bytes
    end: int
    starts_paragraph: bool


class Counts(NamedTuple):
    sentences: int = 0
    lines: int = 0
    characters: int = 0  # of plain text
    rows: int = 0  # of JSON Lines

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))


class _Cut(NamedTuple):
    at: int  # in bytes
    starts_paragraph: bool


def spans_of(stream: BinaryIO, cutter: Cutter, size: int) -> list[Span]:
    """Of about `size` bytes, from where a stream of UTF-8 stands. One is longer where there is no break to cut at."""
    cuts = [_Cut(stream.tell(), starts_paragraph=True)]
    end = stream.seek(0, os.SEEK_END)
    for offset in range(cuts[0].at + size, end, size):
        cut = _cut_after(stream, offset, cutter) if offset > cuts[-1].at else None
        if cut and cut.at < end:
            cuts.append(cut)
    cuts.append(_Cut(end, starts_paragraph=False))
    return [
        Span(cutter.format, start=cut.at, end=next_cut.at, starts_paragraph=cut.starts_paragraph)
        for cut, next_cut in pairwise(cuts)
    ]


def _cut_after(stream: BinaryIO, offset: int, cutter: Cutter) -> _Cut | None:
    for size in WINDOWS:
        stream.seek(offset)
        window = stream.read(size)
        if cutter.format == "jsonl":
            if b"\n" in window:
                return _Cut(offset + window.index(b"\n") + 1, starts_paragraph=True)
            continue
        after = cutter.after_first_break(window.lstrip(_CONTINUATION_BYTES).decode(errors="surrogateescape"))
        if after and (len(after.text) > _UNSURE_END or len(window) < size):
            return _Cut(offset + len(window) - len(after.text.encode(errors="surrogateescape")), after.starts_paragraph)
    return None


class _Range(io.RawIOBase):
    def __init__(self, stream: BinaryIO, start: int, end: int) -> None:
        stream.seek(start)
        self._stream = stream
        self._left = end - start

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._stream.read(min(len(buffer), self._left))
        buffer[: len(data)] = data
        self._left -= len(data)
        return len(data)


def _between(stream: BinaryIO, start: int, end: int) -> BinaryIO:
    return cast(BinaryIO, io.BufferedReader(_Range(stream, start, end)))


def span_blocks(stream: BinaryIO, name: str, span: Span, before: Counts, reader: Reader) -> Iterator[TextBlock]:
    part = _between(stream, span.start, span.end)
    first_line = before.lines + 1
    if span.format == "jsonl":
        with as_text(part) as text:
            yield from reader.json_blocks(rows_by_line(Lines(text, name, first_line)), name, before.rows)
    else:
        start = Passage("", offset=before.characters, line=first_line, starts_paragraph=span.starts_paragraph)
        yield from reader.text_blocks(reader.decoded(part, name, first_line), name, span.format, start)


def counted(stream: BinaryIO, name: str, span: Span, reader: Reader, pipeline: Pipeline) -> Counts | None:
    """None if the file must be read from its start after all.

    Faults of the input are passed over, since only the second pass can name their lines.
    """
    is_watched = reader.is_watched(span.format)
    fields = reader.fields if span.format == "jsonl" else Fields()
    lenient = replace(reader, format=span.format, fields=fields, skip=True, warn=lambda _: None)
    if is_watched and not _fits(stream, name, span, lenient):
        return None
    try:
        counts = _text_counts(span_blocks(stream, name, span, Counts(), lenient), pipeline)
    except InputError:
        return None
    if span.format != "jsonl":
        return counts
    with as_text(_between(stream, span.start, span.end)) as text:
        lines = Lines(text, name)
        rows = count_rows(lines)
    return Counts(sentences=counts.sentences, lines=lines.number, rows=rows)


def _text_counts(blocks: Iterable[TextBlock], pipeline: Pipeline) -> Counts:
    counts = Counts()
    for block in blocks:
        text = block.text
        sentences = len(pipeline.read(block))
        counts = counts.plus(Counts(sentences=sentences, lines=text.count("\n"), characters=len(text)))
    return counts


def _fits(stream: BinaryIO, name: str, span: Span, reader: Reader) -> bool:
    """The lines that speak against the format may run on into the next span."""
    stream.seek(span.end)
    for _ in range(REACH):
        stream.readline(2 * LONGEST_CHARACTER * LONGEST_LINE)
    watch = Watch(reader.decoded(_between(stream, span.start, stream.tell()), name), span.format)
    for _ in watch.fitting():
        pass
    return not watch.has_stopped
