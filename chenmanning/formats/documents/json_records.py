"""Reading documents from JSON: one object on each line, an array of objects, or objects that each take many lines.

`json_rows` finds the values in a file, a `RecordReader` takes the text and the id from each, and `json_documents` joins
the two. A *record* is a value that is an object.
"""

import io
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, TextIO

from chenmanning.errors import InputError
from chenmanning.formats.documents.documents import (
    MAX_ROW_CHARACTERS,
    TOO_LONG,
    Document,
    Fields,
    LineReader,
    UnreadableRow,
    check_is_utf8,
    columns_called,
    field_error,
    is_unicode,
    skipped_row,
    unused_id_warning,
)
from chenmanning.formats.documents.ids import IdCheck
from chenmanning.formats.plain.blocks import SkippedRow

_SURROGATE = re.compile("[\ud800-\udfff]")
_MISSING = object()
_NOT_JSON = "give one JSON object a line, or add --format text if this is no JSON"

PIECE_CHARACTERS = 1 << 16  # how much is read at a time, where a value may take many lines
_PADDING = " \t\r\n\ufeff\x1e"  # files that were joined keep their byte-order marks; RFC 7464 starts a record with RS
_BETWEEN_VALUES = re.compile(f"[{_PADDING},]*")
REMARK_STARTS = ("//", "#", "```")  # these start a comment, or a Markdown fence round the JSON
_LIST_INDEX = re.compile(r"-?\d{1,9}")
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
_TYPE_NAMES = {Number: "a number", bool: "true or false", list: "a list", Record: "an object", type(None): "null"}


def not_json(error: json.JSONDecodeError | RecursionError) -> UnreadableRow:
    """Return the error for a row that the JSON decoder refused."""
    if isinstance(error, RecursionError):
        return UnreadableRow("this JSON is nested too deeply", "keep only the text and the id")
    return UnreadableRow(f"this is not JSON ({error.msg.removesuffix(' at').lower()})", _NOT_JSON)


class RecordReader:
    """Takes the text and the id from each JSON value of one file, and gives each kind of warning only once."""

    def __init__(self, fields: Fields, name: str, warn: Callable[[str], None]) -> None:
        self._fields = fields
        self._name = name
        self._warn = warn
        self._has_warned_of_surrogates = False
        self._ids = IdCheck(name, warn)
        self._has_lacked_id = False
        self._expects_ids = fields.id is not None  # or else until some record has the key
        self._first_line_without_id: int | None = None

    def text(self, value: Any, line: int) -> str:
        """Return the text of a record. A value that is a string is itself the text, and null is an empty text."""
        if isinstance(value, Record):
            value = self.text_value(value)
        elif type(value) is not str:
            raise UnreadableRow(f"this is {_TYPE_NAMES[type(value)]}, not an object", _NOT_JSON)
        if value is None:
            return ""
        if type(value) is not str:
            cause = f"{self._fields.text_name!r} is {_TYPE_NAMES[type(value)]}, not a string"
            raise UnreadableRow(cause, f"make it one, or name another key with --text-field{_path_hint(value)}")
        return self._without_surrogates(value, line)

    def text_value(self, record: Record) -> Any:
        """Return the value under the text's key, whatever its type, or raise UnreadableRow if there is none."""
        name = self._fields.text_name
        value = _look_up(record, name, is_named=self._fields.text is not None, option="--text-field")
        if value is _MISSING:
            raise field_error(0, name, names=record.keys, noun="key", option="--text-field")
        return value

    def has_id(self, record: Record) -> bool:
        return self._id_value(record) is not _MISSING

    def id(self, value: Any, line: int, has_text: bool) -> str:
        """Return the id of a record as a string, which is empty if it has none. Warn of blank and repeated ids."""
        found = self._id_value(value) if isinstance(value, Record) else _MISSING
        if found is not _MISSING:
            self._expects_ids = True
        elif isinstance(value, Record) and not self._expects_ids and not self._has_lacked_id:
            self._has_lacked_id = True
            if warning := unused_id_warning(value.keys, "key"):
                self._warn(f"{self._name}:{line}: {warning}")

        document_id = self._id_as_string(found, line)
        if document_id.strip():
            self._ids.add(document_id, line)
        elif has_text and self._first_line_without_id is None:
            self._first_line_without_id = line
        if self._expects_ids and self._first_line_without_id is not None:
            self._ids.add_blank(self._first_line_without_id)
        return document_id

    def finish(self) -> None:
        self._ids.finish()

    def _id_as_string(self, found: Any, line: int) -> str:
        if found is None or found is _MISSING:
            return ""
        if isinstance(found, bool):
            return json.dumps(found)
        if not isinstance(found, str):
            cause = f"{self._fields.id_name!r} is {_TYPE_NAMES[type(found)]}, not a string or a number"
            raise UnreadableRow(cause, f"name another key with --id-field{_path_hint(found)}")
        return self._without_surrogates(str(found), line)

    def _id_value(self, record: Record) -> Any:
        return _look_up(record, self._fields.id_name, is_named=self._fields.id is not None, option="--id-field")

    def _without_surrogates(self, text: str, line: int) -> str:
        """Return the text with U+FFFD for each lone surrogate, such as half of an emoji. Offsets do not change."""
        if is_unicode(text):
            return text
        if not self._has_warned_of_surrogates:
            self._has_warned_of_surrogates = True
            self._warn(f"{self._name}:{line}: an escape stands for half of a character; reading each such as U+FFFD")
        return _SURROGATE.sub("\ufffd", text)


def _look_up(value: Any, name: str, is_named: bool, option: str) -> Any:
    """Return what a key, an index or else a path such as `messages.0.content` leads to within a value, or _MISSING."""
    if isinstance(value, Record):
        found = _key_indices(value.keys, name, is_named)
        if len(found) > 1:
            raise field_error(len(found), name, names=value.keys, noun="key", option=option)
        if found:
            _, inner = value.pairs[found[0]]
            return inner
    elif isinstance(value, list) and _LIST_INDEX.fullmatch(name):
        index = int(name)
        return value[index] if -len(value) <= index < len(value) else _MISSING
    outer_name, dot, inner_name = name.partition(".")
    if not dot:
        return _MISSING
    return _look_up(_look_up(value, outer_name, is_named, option), inner_name, is_named, option)


def _path_hint(value: Any) -> str:
    """Return the end of a message, which says how to reach into a list or an object."""
    if isinstance(value, list):
        return "; a.0 is the first item of the list a"
    return "; a.b is the key b inside a" if isinstance(value, Record) else ""


@lru_cache(256)
def _key_indices(keys: tuple[str, ...], name: str, is_named: bool) -> list[int]:
    """Return the indices of the keys that match a name. Records mostly have the same keys, so this is cached."""
    return columns_called(name, keys, is_named)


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


def check_keys(start: str, name: str, fields: Fields) -> None:
    """Raise an InputError if none of the first records has the text's key, or none has a named id's key.

    The name is then surely wrong, so it would not help to skip such rows one by one.
    """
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
        raise errors[0].at(name, first.line)
    with suppress(UnreadableRow):  # a record with two id keys is reported later, as a bad row
        if fields.id is not None and not any(reader.has_id(row.value) for row in rows):
            no_id = field_error(0, fields.id, names=first.value.keys, noun="key", option="--id-field")
            raise no_id.at(name, first.line)


def json_documents(
    rows: Iterator[JsonRow], reader: RecordReader, name: str, rows_before: int = 0
) -> Iterator[Document | SkippedRow]:
    """Yield a document, or a SkippedRow, for each row. A row with no id gets its number, after `rows_before`."""
    for number, row in enumerate(rows, rows_before + 1):
        try:
            check_is_utf8(row.text)
            if row.error:
                raise row.error
            text = reader.text(row.value, row.line)
            document_id = reader.id(row.value, row.line, has_text=bool(text))
        except UnreadableRow as error:
            yield skipped_row(error, row.text, name, row.line)
            continue
        if not document_id.strip():
            document_id = str(number)
        yield Document(document_id, text, row.line, size=len(row.text))
    reader.finish()
