"""Sharing one file of plain text, JSON Lines, CSV or TSV among a cluster's workers.

A sentence's number, offsets and line are counted from the start of its file, which a worker in the middle has not read.
So the file is cut into *spans*, and parsed in two passes. First the workers count the sentences, lines and characters
of each span. Then each span is parsed, starting from the totals of those before it.

Nothing in the middle of a table shows whether a line break is inside a cell, so its rows are all read to find its cuts.
"""

import io
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import BinaryIO, NamedTuple, TextIO, cast

from chenmanning.errors import InputError
from chenmanning.formats.detection import DOCUMENT_FORMATS
from chenmanning.formats.documents.documents import Fields, LineReader, as_text, document_blocks
from chenmanning.formats.documents.json_records import count_rows, rows_by_line
from chenmanning.formats.documents.quoting import read_rows
from chenmanning.formats.documents.tables import Table, count_table_rows, rows_as_documents, skip_header, table_of
from chenmanning.formats.inputs import Preview, Reader
from chenmanning.formats.plain.blocks import Cutter, Passage, TextBlock
from chenmanning.formats.plain.format_check import MAX_LOOKAHEAD_LINES, MAX_SENTENCE_CHARACTERS, FormatCheck
from chenmanning.runtime.pipeline import Pipeline

WINDOWS = (1 << 13, 1 << 17, 1 << 21)  # how many bytes to search for a place to cut, on each try
MAX_CHARACTER_BYTES = 4  # in UTF-8
_UNSURE_END = 256  # characters at the end of a window, where white space or a terminal's code may be cut short
_CONTINUATION_BYTES = bytes(range(0x80, 0xC0))


class Span(NamedTuple):
    """A range of a file that holds whole paragraphs, whole rows, or whole lines if each is a sentence."""

    format: str
    start: int  # an offset in the file, in bytes
    end: int
    starts_paragraph: bool = True
    table: Table | None = None  # for CSV and TSV
    has_header: bool = False  # it begins with the table's titles and header, if there are any


class Counts(NamedTuple):
    sentences: int = 0
    lines: int = 0
    characters: int = 0  # counted only for plain text
    rows: int = 0  # counted only for tables and JSON Lines

    def plus(self, other: "Counts") -> "Counts":
        return Counts(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))


class _Cut(NamedTuple):
    at: int  # in bytes
    starts_paragraph: bool


def spans_of(stream: BinaryIO, cutter: Cutter, size: int) -> list[Span]:
    """Divide the rest of a stream of UTF-8 into spans of about `size` bytes, or more where there is no break."""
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
    """Return the first place after `offset` at which a span may start, or None if there is none nearby."""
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


class _MeasuredText:
    """A text that counts the lines and the bytes that have been read from it."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        self.lines = 0
        self.size = 0

    def readline(self, limit: int) -> str:
        line = self._text.readline(limit)
        self.lines += bool(line)
        self.size += len(line) if line.isascii() else len(line.encode(errors="surrogateescape"))
        return line


def table_spans(stream: BinaryIO, name: str, preview: Preview, reader: Reader, size: int) -> list[Span]:
    """Divide the rest of a table in UTF-8 into spans of whole rows, of about `size` bytes each."""
    table = table_of(preview.start, name, preview.format, reader.fields, reader.quoting)
    if not table:
        return []
    start = stream.tell()
    cuts = [start]
    with as_text(stream) as text:
        measured = _MeasuredText(text)
        lines = LineReader(cast(TextIO, measured), name)
        skip_header(lines, table, warn=lambda _: None)
        for _ in read_rows(lines, table.dialect, table.layout.width):
            # How a row with a stray quote is read depends on the lines after it, which must then be in its span.
            has_looked_ahead = measured.lines > lines.number
            if start + measured.size >= cuts[-1] + size and not has_looked_ahead:
                cuts.append(start + measured.size)
    ranges = pairwise([*cuts, start + measured.size])
    return [
        Span(preview.format, first, end, table=table, has_header=first == start) for first, end in ranges if first < end
    ]


class _RangeReader(io.RawIOBase):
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
    return cast(BinaryIO, io.BufferedReader(_RangeReader(stream, start, end)))


def span_blocks(stream: BinaryIO, name: str, span: Span, before: Counts, reader: Reader) -> Iterator[TextBlock]:
    """Yield the blocks of a span, with lines, offsets and row numbers that go on from the totals `before` it."""
    part = _between(stream, span.start, span.end)
    first_line = before.lines + 1
    if span.format == "jsonl":
        with as_text(part) as text:
            yield from reader.json_blocks(rows_by_line(LineReader(text, name, first_line)), name, before.rows)
    elif span.table:
        with as_text(part) as text:
            lines = LineReader(text, name, first_line)
            if span.has_header:
                skip_header(lines, span.table, reader.warn)
            documents = rows_as_documents(lines, span.table, reader.warn, before.rows)
            yield from document_blocks(documents, reader.cutter("text", name), reader.skip)
    else:
        start = Passage("", offset=before.characters, line=first_line, starts_paragraph=span.starts_paragraph)
        yield from reader.text_blocks(reader.decoded(part, name, first_line), name, span.format, start)


def count_span(stream: BinaryIO, name: str, span: Span, reader: Reader, pipeline: Pipeline) -> Counts | None:
    """Return the counts of a span, or None if the file must be read from its start after all.

    Bad rows and bad bytes are passed over here, since only the second pass can report their line numbers.
    """
    needs_format_check = reader.needs_format_check(span.format)
    fields = reader.fields if span.format in DOCUMENT_FORMATS else Fields()
    lenient = replace(reader, format=span.format, fields=fields, skip=True, warn=lambda _: None)
    if needs_format_check and not _fits_format(stream, name, span, lenient):
        return None
    try:
        counts = _text_counts(span_blocks(stream, name, span, Counts(), lenient), pipeline)
    except InputError:
        return None
    if span.format not in DOCUMENT_FORMATS:
        return counts
    with as_text(_between(stream, span.start, span.end)) as text:
        lines = LineReader(text, name)
        if span.table and span.has_header:
            skip_header(lines, span.table, lenient.warn)
        rows = count_table_rows(lines, span.table) if span.table else count_rows(lines)
    return Counts(sentences=counts.sentences, lines=lines.number, rows=rows)


def _text_counts(blocks: Iterable[TextBlock], pipeline: Pipeline) -> Counts:
    counts = Counts()
    for block in blocks:
        text = block.text
        sentences = len(pipeline.read(block))
        counts = counts.plus(Counts(sentences=sentences, lines=text.count("\n"), characters=len(text)))
    return counts


def _fits_format(stream: BinaryIO, name: str, span: Span, reader: Reader) -> bool:
    """Return whether a span's lines fit the detected format. A few more are read, as bad lines may straddle its end."""
    stream.seek(span.end)
    for _ in range(MAX_LOOKAHEAD_LINES):
        stream.readline(2 * MAX_CHARACTER_BYTES * MAX_SENTENCE_CHARACTERS)
    check = FormatCheck(reader.decoded(_between(stream, span.start, stream.tell()), name), span.format)
    for _ in check.fitting():
        pass
    return not check.has_stopped
