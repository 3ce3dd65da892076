"""From one JSON value to a document."""

import json
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from chenmanning.formats.documents.fields import Fields, UnreadableRow, columns_called, not_one, unused_id_warning
from chenmanning.formats.documents.lines import is_unicode

_SURROGATE = re.compile("[\ud800-\udfff]")
_MISSING = object()
_NOT_JSON = "give one JSON object a line, or add --format text if this is no JSON"


class Number(str):
    """A JSON number as it was written, so that the id 1.10 is not 1.1."""


class Record:
    """A JSON object. Unlike a dict, it shows a key that comes twice."""

    __slots__ = ("keys", "pairs")

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        self.pairs = pairs
        self.keys = tuple([key for key, _ in pairs])


# NaN is how pandas leaves a cell empty. Without `strict`, a string may hold a bare tab.
DECODER = json.JSONDecoder(
    object_pairs_hook=Record, parse_int=Number, parse_float=Number, parse_constant=lambda _: None, strict=False
)
_KINDS = {Number: "a number", bool: "true or false", list: "a list", Record: "an object", type(None): "null"}


def not_json(error: json.JSONDecodeError | RecursionError) -> UnreadableRow:
    if isinstance(error, RecursionError):
        return UnreadableRow("this JSON is nested too deeply", "keep only the text and the id")
    return UnreadableRow(f"this is not JSON ({error.msg.removesuffix(' at').lower()})", _NOT_JSON)


class RecordReader:
    """For one file."""

    def __init__(self, fields: Fields, name: str, warn: Callable[[str], None]) -> None:
        self._fields = fields
        self._name = name
        self._warn = warn
        self._has_warned = False
        self._has_lacked_id = False

    def text(self, value: Any, line: int) -> str:
        """A value that is a string is itself the text."""
        if isinstance(value, Record):
            value = self.text_value(value)
        elif type(value) is not str:
            raise UnreadableRow(f"this is {_KINDS[type(value)]}, not an object", _NOT_JSON)
        if value is None:
            return ""
        if type(value) is not str:
            cause = f"{self._fields.text_name!r} is {_KINDS[type(value)]}, not a string"
            raise UnreadableRow(cause, "make it one, or name another key with --text-field")
        return self._without_surrogates(value, line)

    def text_value(self, record: Record) -> Any:
        name = self._fields.text_name
        value = _look_up(record, name, is_named=self._fields.text is not None, option="--text-field")
        if value is _MISSING:
            raise not_one(0, name, names=record.keys, noun="key", option="--text-field")
        return value

    def has_id(self, record: Record) -> bool:
        return self._id_value(record) is not _MISSING

    def id(self, value: Any, line: int) -> str:
        """Empty if it has none."""
        found = self._id_value(value) if isinstance(value, Record) else None
        if found is _MISSING and self._fields.id is None and not self._has_lacked_id:
            self._has_lacked_id = True
            if warning := unused_id_warning(value.keys, "key"):
                self._warn(f"{self._name}:{line}: {warning}")
        if found is None or found is _MISSING:
            return ""
        if isinstance(found, bool):
            return json.dumps(found)
        if not isinstance(found, str):
            cause = f"{self._fields.id_name!r} is {_KINDS[type(found)]}, not a string or a number"
            raise UnreadableRow(cause, "name another key with --id-field; a.b is the key b inside a")
        return self._without_surrogates(str(found), line)

    def _id_value(self, record: Record) -> Any:
        return _look_up(record, self._fields.id_name, is_named=self._fields.id is not None, option="--id-field")

    def _without_surrogates(self, text: str, line: int) -> str:
        """A text that was cut in the middle of an emoji has one. Its replacement keeps the offsets true."""
        if is_unicode(text):
            return text
        if not self._has_warned:
            self._has_warned = True
            self._warn(f"{self._name}:{line}: an escape stands for half of a character; reading each such as U+FFFD")
        return _SURROGATE.sub("\ufffd", text)


def _look_up(record: Record, name: str, is_named: bool, option: str) -> Any:
    """The value of a key or, if there is no such key, of a path such as `meta.id`."""
    found = _places(record.keys, name, is_named)
    if len(found) > 1:
        raise not_one(len(found), name, names=record.keys, noun="key", option=option)
    if found:
        _, value = record.pairs[found[0]]
        return value
    outer_name, dot, inner_name = name.partition(".")
    if not dot:
        return _MISSING
    outer = _look_up(record, outer_name, is_named, option)
    return _look_up(outer, inner_name, is_named, option) if isinstance(outer, Record) else _MISSING


@lru_cache(256)
def _places(keys: tuple[str, ...], name: str, is_named: bool) -> list[int]:
    return columns_called(name, keys, is_named)
