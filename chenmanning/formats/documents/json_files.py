"""The documents of JSON Lines, and of the other ways to write many JSON objects: in an array, or each on many lines."""

import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, TextIO

from chenmanning.errors import InputError
from chenmanning.formats.documents.fields import Document, Fields, UnreadableRow, not_one
from chenmanning.formats.documents.lines import ROW_LIMIT, TOO_LONG, Lines, check_is_utf8, skipped_row
from chenmanning.formats.documents.records import DECODER, Record, RecordReader, not_json
from chenmanning.formats.plain.blocks import SkippedRow

PIECE = 1 << 16  # characters that are read at a time
_PADDING = " \t\r\n\ufeff\x1e"  # files that were joined keep their byte-order marks; RFC 7464 starts a record with RS
_BETWEEN_VALUES = re.compile(f"[{_PADDING},]*")
REMARK_STARTS = ("//", "#", "```")  # of a comment, or of the fence that a chat or a notebook puts round JSON
_OPENS_ALONE = re.compile(r"\[|\{[ \t]*[\r\n]")


class JsonRow(NamedTuple):
    value: Any
    line: int  # where it starts
    text: str
    error: UnreadableRow | None = None


def has_a_value_a_line(start: str) -> bool:
    """By the start of a file."""
    start = start.lstrip(_PADDING)
    if _OPENS_ALONE.match(start):
        return False
    try:
        _, end = DECODER.raw_decode(start)
    except (json.JSONDecodeError, RecursionError):
        return True
    return "\n" not in start[:end]


def json_rows(text: TextIO, name: str, start: str) -> Iterator[JsonRow]:
    """`start` is a copy of how the text begins."""
    if has_a_value_a_line(start):
        return rows_by_line(Lines(text, name))
    return _Values(text, name).rows()


def rows_by_line(lines: Lines) -> Iterator[JsonRow]:
    for line in lines:
        text = line.strip(_PADDING)
        if not _is_row(text):
            continue
        try:
            yield JsonRow(DECODER.decode(text), lines.number, line)
        except (json.JSONDecodeError, RecursionError) as error:
            yield JsonRow(None, lines.number, line, not_json(error))


def count_rows(lines: Lines) -> int:
    """As many as `rows_by_line` gives."""
    return sum(1 for line in lines if _is_row(line.strip(_PADDING)))


def _is_row(text: str) -> bool:
    return bool(text) and not text.startswith(REMARK_STARTS)


class _Values:
    """Reads values that lie on any number of lines, one at a time. It cannot go on after an error."""

    def __init__(self, text: TextIO, name: str) -> None:
        self._text = text
        self._name = name
        self._held = ""
        self._at = 0  # in `_held`
        self._line = 1

    def rows(self) -> Iterator[JsonRow]:
        in_array = False
        while character := self._next_character():
            if character == ("]" if in_array else "["):
                in_array = not in_array
                self._advance(self._at + 1)
            else:
                yield self._row()
        if in_array:
            raise InputError(f"{self._name}:{self._line}: the JSON array has no end; check that the file is whole")

    def _next_character(self) -> str:
        """The first of the next value or bracket. Empty at the end of the file."""
        while True:
            between = _BETWEEN_VALUES.match(self._held, self._at)
            assert between
            self._advance(between.end())
            if self._at < len(self._held) or not self._read_more():
                return self._held[self._at : self._at + 1]

    def _row(self) -> JsonRow:
        while True:
            try:
                value, end = DECODER.raw_decode(self._held, self._at)
            except RecursionError as error:
                raise self._error(not_json(error), self._line) from None
            except json.JSONDecodeError as error:
                line = self._line + self._held.count("\n", self._at, error.pos)
                is_too_long = len(self._held) - self._at >= ROW_LIMIT
                if is_too_long and (error.msg.startswith("Unterminated") or len(self._held) - error.pos < PIECE):
                    raise InputError(f"{self._name}:{self._line}: {TOO_LONG}") from None
                if is_too_long or not self._read_more():
                    raise self._error(not_json(error), line) from None
                continue
            if end < len(self._held) or not self._read_more():  # a number may go on in the next piece
                row = JsonRow(value, self._line, self._held[self._at : end])
                self._advance(end)
                return row

    def _read_more(self) -> bool:
        piece = self._text.read(max(PIECE, len(self._held) - self._at))  # doubling keeps a long value linear
        if piece:
            self._held = self._held[self._at :] + piece
            self._at = 0
        return bool(piece)

    def _advance(self, to: int) -> None:
        self._line += self._held.count("\n", self._at, to)
        self._at = to

    def _error(self, error: UnreadableRow, line: int) -> InputError:
        cause, fix = error.args
        return InputError(f"{self._name}:{line}: {cause}; {fix}")


def first_records(start: str) -> list[JsonRow]:
    """The objects that lie whole in the start of a file."""
    rows = []
    with suppress(InputError):
        for row in json_rows(io.StringIO(start, newline=""), "", start):
            if isinstance(row.value, Record):
                rows.append(row)
    return rows


def check_keys(start: str, name: str, fields: Fields) -> None:
    """A key that none of the first objects has is a wrong name, and not a fault of some rows."""
    reader = RecordReader(fields, name, warn=lambda _: None)
    rows = first_records(start)
    errors = []
    for row in rows:
        try:
            reader.text_value(row.value)
        except UnreadableRow as error:
            errors.append(error)
    if not rows:
        return
    first = rows[0]
    if len(errors) == len(rows):
        cause, fix = errors[0].args
        raise InputError(f"{name}:{first.line}: {cause}; {fix}")
    with suppress(UnreadableRow):  # two ids in a row are that row's fault
        if fields.id is not None and not any(reader.has_id(row.value) for row in rows):
            cause, fix = not_one(0, fields.id, names=first.value.keys, noun="key", option="--id-field").args
            raise InputError(f"{name}:{first.line}: {cause}; {fix}")


def json_documents(
    rows: Iterator[JsonRow], reader: RecordReader, name: str, rows_before: int = 0
) -> Iterator[Document | SkippedRow]:
    for number, row in enumerate(rows, rows_before + 1):
        try:
            check_is_utf8(row.text)
            if row.error:
                raise row.error
            text = reader.text(row.value, row.line)
            document_id = reader.id(row.value, row.line)
        except UnreadableRow as error:
            yield skipped_row(error, row.text, name, row.line)
            continue
        if not document_id.strip():
            document_id = str(number)
        yield Document(document_id, text, row.line, size=len(row.text))
