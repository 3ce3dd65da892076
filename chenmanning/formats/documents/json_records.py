"""Finding the values in a file of JSON: one on each line, an array of them, or values that each take many lines.

A *record* is a value that is an object.
"""

import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, TextIO

from chenmanning.errors import InputError
from chenmanning.formats.documents.documents import (
    MAX_ROW_CHARACTERS,
    TOO_LONG,
    LineReader,
    UnreadableRow,
)

NOT_JSON = "give one JSON object a line, or add --format text if this is no JSON"

PIECE_CHARACTERS = 1 << 16  # how much is read at a time, where a value may take many lines
_PADDING = " \t\r\n\ufeff\x1e"  # files that were joined keep their byte-order marks; RFC 7464 starts a record with RS
_BETWEEN_VALUES = re.compile(f"[{_PADDING},]*")
REMARK_STARTS = ("//", "#", "```")  # these start a comment, or a Markdown fence round the JSON
_MULTILINE_START = re.compile(r"\[|\{[ \t]*[\r\n]")


class Number(str):
    """A JSON number as it was written, so that the id 1.10 is not 1.1."""


class Record:
    """A JSON object as a list of pairs. A dict would hide the fact that a key comes twice."""

    __slots__ = ("keys", "pairs")

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        self.pairs = pairs
        self.keys = tuple([key for key, _ in pairs])


# NaN is read as null, since pandas writes it for an empty cell. `strict=False` lets a string hold a tab.
DECODER = json.JSONDecoder(
    object_pairs_hook=Record, parse_int=Number, parse_float=Number, parse_constant=lambda _: None, strict=False
)


def not_json(error: json.JSONDecodeError | RecursionError) -> UnreadableRow:
    """Return the error for a row that the JSON decoder refused."""
    if isinstance(error, RecursionError):
        return UnreadableRow("this JSON is nested too deeply", "keep only the text and the id")
    return UnreadableRow(f"this is not JSON ({error.msg.removesuffix(' at').lower()})", NOT_JSON)


class JsonRow(NamedTuple):
    value: Any
    line: int  # the line of the file on which it starts
    text: str  # as the file has it
    error: UnreadableRow | None = None


def has_a_value_a_line(start: str) -> bool:
    """Return whether a file that starts with this text has one JSON value on each line."""
    start = start.lstrip(_PADDING)
    if _MULTILINE_START.match(start):
        return False
    try:
        _, end = DECODER.raw_decode(start)
    except (json.JSONDecodeError, RecursionError):
        return True
    return "\n" not in start[:end]


def json_rows(text: TextIO, name: str, start: str) -> Iterator[JsonRow]:
    """Return an iterator over the JSON values of a text. `start` is a copy of its beginning, which shows its style."""
    if has_a_value_a_line(start):
        return rows_by_line(LineReader(text, name))
    return _MultilineReader(text, name).rows()


def rows_by_line(lines: LineReader) -> Iterator[JsonRow]:
    """Yield the value on each line that is not blank or a comment. A line that is not JSON gets an `error`."""
    for line in lines:
        text = line.strip(_PADDING)
        if not _is_row(text):
            continue
        try:
            yield JsonRow(DECODER.decode(text), lines.number, line)
        except (json.JSONDecodeError, RecursionError) as error:
            yield JsonRow(None, lines.number, line, not_json(error))


def count_rows(lines: LineReader) -> int:
    """Return the number of rows that `rows_by_line` would yield, without decoding them."""
    return sum(1 for line in lines if _is_row(line.strip(_PADDING)))


def _is_row(text: str) -> bool:
    return bool(text) and not text.startswith(REMARK_STARTS)


class _MultilineReader:
    """Reads values that each lie on any number of lines, in an array or not. It cannot go on after an error."""

    def __init__(self, text: TextIO, name: str) -> None:
        self._text = text
        self._name = name
        self._held = ""
        self._at = 0  # the offset in `_held` of the first character not yet used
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
        """Skip to the next value or bracket, and return its first character, or an empty string at the end."""
        while True:
            between = _BETWEEN_VALUES.match(self._held, self._at)
            assert between
            self._advance(between.end())
            if self._at < len(self._held) or not self._read_more():
                return self._held[self._at : self._at + 1]

    def _row(self) -> JsonRow:
        """Decode the next value, reading more of the file for as long as the value is incomplete."""
        while True:
            try:
                value, end = DECODER.raw_decode(self._held, self._at)
            except RecursionError as error:
                raise not_json(error).at(self._name, self._line) from None
            except json.JSONDecodeError as error:
                line = self._line + self._held.count("\n", self._at, error.pos)
                is_too_long = len(self._held) - self._at >= MAX_ROW_CHARACTERS
                if is_too_long and (
                    error.msg.startswith("Unterminated") or len(self._held) - error.pos < PIECE_CHARACTERS
                ):
                    raise InputError(f"{self._name}:{self._line}: {TOO_LONG}") from None
                if is_too_long or not self._read_more():
                    raise not_json(error).at(self._name, line) from None
                continue
            if end < len(self._held) or not self._read_more():  # a number may go on in the next piece
                row = JsonRow(value, self._line, self._held[self._at : end])
                self._advance(end)
                return row

    def _read_more(self) -> bool:
        piece = self._text.read(max(PIECE_CHARACTERS, len(self._held) - self._at))  # doubling keeps time linear
        if piece:
            self._held = self._held[self._at :] + piece
            self._at = 0
        return bool(piece)

    def _advance(self, to: int) -> None:
        self._line += self._held.count("\n", self._at, to)
        self._at = to


def first_records(start: str) -> list[JsonRow]:
    """Return the records that lie whole within the start of a file."""
    rows = []
    with suppress(InputError):
        for row in json_rows(io.StringIO(start, newline=""), "", start):
            if isinstance(row.value, Record):
                rows.append(row)
    return rows
