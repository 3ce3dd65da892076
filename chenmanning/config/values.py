"""Reading one setting's value as the type of its key.

YAML's own guesses at types are not used. So `1e-8` is a number where a number is wanted, and `no` is a string where a
string is.
"""

import math
import os
import types
import typing
from pathlib import Path
from typing import Any

from chenmanning.config.schema import CHOICES, PATHS, RANGES
from chenmanning.config.yaml_files import presets
from chenmanning.errors import suggestion
from chenmanning.files import is_url
from chenmanning.model.storage import BUNDLED

NULL_VALUES = (None, "", "~", "null")  # the ways to write that a setting has no value
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def parse_value(key: str, value_type: Any, value: Any, folder: Path) -> Any:
    """Return a setting's value as a `value_type`. Relative paths are resolved against `folder`.

    A bad value raises a ValueError whose message is meant to follow the key's name, as in "seed cannot be 'x'; ...".
    """
    if isinstance(value_type, types.UnionType):  # an optional setting, such as `int | None`
        if value in NULL_VALUES:
            return None
        return parse_value(key, typing.get_args(value_type)[0], value, folder)
    if typing.get_origin(value_type) is tuple:
        item_type = typing.get_args(value_type)[0]
        return tuple(parse_value(key, item_type, item, folder) for item in _list_items(key, value, folder))
    if isinstance(value, list | tuple) or value in (None, ""):
        raise ValueError("takes one value; give it one, or leave the key out")
    text = str(value)
    if value_type is bool:
        return _parse_bool(text)
    if value_type is not str:
        return _parse_number(key, value_type, text)
    if key not in PATHS:
        return _parse_choice(key, text)
    if _is_name(key, text, folder):
        return text
    return _parse_path(text, folder)


def _list_items(key: str, value: Any, folder: Path) -> list[Any]:
    """Return the items of a list setting, which may be written as a list, one value, or a string with commas."""
    if value in NULL_VALUES:
        return []
    if isinstance(value, list | tuple):
        return list(value)
    if not isinstance(value, str):
        return [value]
    if key in PATHS and os.path.exists(folder / value):  # a file's name may hold a comma
        return [value]
    return [item.strip(" '\"") for item in value.strip("[]").split(",") if item.strip()]


def _parse_bool(text: str) -> bool:
    if text.lower() not in _BOOLEANS:
        raise ValueError(f"cannot be {text!r}; write true or false")
    return _BOOLEANS[text.lower()]


def _parse_number(key: str, value_type: type, text: str) -> Any:
    low, high = RANGES.get(key, (0, math.inf))
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    in_range = math.isfinite(number) and low <= number <= high
    if in_range and (value_type is float or number.is_integer()):
        return value_type(number)
    wanted = "whole number" if value_type is int else "number"
    limits = f"from {low} to {high}" if high < math.inf else f"of {low} or more"
    raise ValueError(f"cannot be {text!r}; give a {wanted} {limits}")


def _parse_choice(key: str, text: str) -> str:
    if key in CHOICES and text.lower() not in CHOICES[key]:
        raise ValueError(f"cannot be {text!r}; {suggestion(text, CHOICES[key])}")
    return text.lower()


def _is_name(key: str, text: str, folder: Path) -> bool:
    """Return whether the value of a path setting is a name instead: of a preset, a bundled model or a hub model."""
    if key == "sparse.templates":
        return text in presets("templates")
    if key == "tokenizer.abbreviations":
        return text in presets("abbreviations", ".txt")
    if key == "start_from":
        return text in BUNDLED and not os.path.exists(folder / text)
    if key == "teacher.config":
        return text in presets() and not os.path.isfile(folder / text)
    if key in ("transformer.name", "teacher.transformer"):
        return not os.path.isdir(folder / os.path.expanduser(text))
    return False


def _parse_path(text: str, folder: Path) -> str:
    """Return an absolute path. Backslashes are read as slashes if the file exists only under that spelling."""
    has_control_character = min(text) < " "  # YAML reads the \n of "C:\new" in double quotes as a newline
    if has_control_character:
        raise ValueError(f"cannot be {text!r}; put a path with backslashes in single quotes")
    if is_url(text):
        raise ValueError(f"cannot be the URL {text!r}; give a local path, and copy the files to or from there")
    text = os.fsdecode(text.encode(errors="surrogateescape"))  # YAML is UTF-8 even where the locale is not
    path = folder / os.path.expanduser(text)
    from_windows = folder / text.replace("\\", "/")
    if os.path.exists(from_windows) and not os.path.exists(path):
        path = from_windows
    return os.path.abspath(path)
