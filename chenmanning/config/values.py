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
from chenmanning.model.storage import BUNDLED

NOTHING = (None, "", "~", "null")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def converted(key: str, kind: Any, value: Any, folder: Path) -> Any:
    """Paths are relative to `folder`. A ValueError's message follows the key's name, with the cause and the fix."""
    if isinstance(kind, types.UnionType):  # something, or None
        if value in NOTHING:
            return None
        return converted(key, typing.get_args(kind)[0], value, folder)
    if typing.get_origin(kind) is tuple:
        item_kind = typing.get_args(kind)[0]
        return tuple(converted(key, item_kind, item, folder) for item in _items(key, value, folder))
    if isinstance(value, list | tuple) or value in (None, ""):
        raise ValueError("takes one value; give it one, or leave the key out")
    text = str(value)
    if kind is bool:
        return _truth(text)
    if kind is not str:
        return _number(key, kind, text)
    if key not in PATHS:
        return _choice(key, text)
    if _is_name(key, text, folder):
        return text
    return _path(text, folder)


def _items(key: str, value: Any, folder: Path) -> list[Any]:
    if value in NOTHING:
        return []
    if isinstance(value, list | tuple):
        return list(value)
    if not isinstance(value, str):
        return [value]
    if key in PATHS and os.path.exists(folder / value):  # a file's name may hold a comma
        return [value]
    return [item.strip(" '\"") for item in value.strip("[]").split(",") if item.strip()]


def _truth(text: str) -> bool:
    if text.lower() not in _TRUTH:
        raise ValueError(f"cannot be {text!r}; write true or false")
    return _TRUTH[text.lower()]


def _number(key: str, kind: type, text: str) -> Any:
    low, high = RANGES.get(key, (0, math.inf))
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    in_range = math.isfinite(number) and low <= number <= high
    if in_range and (kind is float or number.is_integer()):
        return kind(number)
    wanted = "whole number" if kind is int else "number"
    limits = f"from {low} to {high}" if high < math.inf else f"of {low} or more"
    raise ValueError(f"cannot be {text!r}; give a {wanted} {limits}")


def _choice(key: str, text: str) -> str:
    if key in CHOICES and text.lower() not in CHOICES[key]:
        raise ValueError(f"cannot be {text!r}; {suggestion(text, CHOICES[key])}")
    return text.lower()


def _is_name(key: str, text: str, folder: Path) -> bool:
    """Some keys take a name in place of a path: that of a shipped file, or of a model on the hub."""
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


def _path(text: str, folder: Path) -> str:
    has_control_character = min(text) < " "  # as "C:\new" has, in double quotes
    if has_control_character:
        raise ValueError(f"cannot be {text!r}; put a path with backslashes in single quotes")
    text = os.fsdecode(text.encode(errors="surrogateescape"))  # YAML is UTF-8 even where the locale is not
    path = folder / os.path.expanduser(text)
    from_windows = folder / text.replace("\\", "/")
    if os.path.exists(from_windows) and not os.path.exists(path):
        path = from_windows
    return os.path.abspath(path)
