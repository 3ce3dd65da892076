"""Taking a document's text and id from each value of a file of JSON, by key or by a path such as `a.0.b`."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from chenmanning.formats.documents.documents import (
    Document,
    Fields,
    UnreadableRow,
    check_is_utf8,
    columns_called,
    field_error,
    folded,
    is_unicode,
    quoted_list,
    skipped_row,
    unused_id_warning,
)
from chenmanning.formats.documents.ids import IdCheck
from chenmanning.formats.documents.json_records import NOT_JSON, JsonRow, Number, Record, first_records
from chenmanning.formats.plain.blocks import SkippedRow

_SURROGATE = re.compile("[\ud800-\udfff]")
_MISSING = object()
_LIST_INDEX = re.compile(r"-?\d{1,9}")
_TYPE_NAMES = {
    str: "a string",
    Number: "a number",
    bool: "true or false",
    list: "a list",
    Record: "an object",
    type(None): "null",
}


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
            raise UnreadableRow(f"this is {_TYPE_NAMES[type(value)]}, not an object", NOT_JSON)
        elif folded(self._fields.text_name) != "text":  # as in rows that are lists, whose every item would be parsed
            cause = f"this is a string, not an object with the key {self._fields.text!r}"
            raise UnreadableRow(cause, "give objects, or leave out --text-field to parse every string")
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
            raise _missing_field_error(record, name, option="--text-field")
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


def _missing_field_error(record: Record, name: str, option: str) -> UnreadableRow:
    """Return the error for a key or a path that leads nowhere in a record. It says at which step a path ends."""
    path = name
    while "." in path:
        path, _, step = path.rpartition(".")
        value = _look_up(record, path, is_named=True, option=option)
        if value is _MISSING:
            continue
        if isinstance(value, Record):
            cause = f"{path!r} has no key {step!r} among {quoted_list(value.keys)}"
        elif isinstance(value, list):
            cause = f"{path!r} is a list of length {len(value)}, and has no item {step!r}"
        else:
            cause = f"{path!r} is {_TYPE_NAMES[type(value)]}, and has no {step!r}"
        return UnreadableRow(cause, f"name the right field with {option}{_path_hint(value)}")

    error = field_error(0, name, names=record.keys, noun="key", option=option)
    if "[" in name:
        error.fix += "; write a[0] as a.0"
    return error


def _path_hint(value: Any) -> str:
    """Return the end of a message, which says how to reach into a list or an object."""
    if isinstance(value, list):
        return "; a.0 is the first item of the list a"
    return "; a.b is the key b inside a" if isinstance(value, Record) else ""


@lru_cache(256)
def _key_indices(keys: tuple[str, ...], name: str, is_named: bool) -> list[int]:
    """Return the indices of the keys that match a name. Records mostly have the same keys, so this is cached."""
    return columns_called(name, keys, is_named)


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
            raise _missing_field_error(first.value, fields.id, option="--id-field").at(name, first.line)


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
