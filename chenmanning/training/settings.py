"""Filling in a Config from YAML and from `key=value` overrides.

YAML's own guesses at types are not used. Each value is read as the type of its key, so `1e-8` is a number where a
number is wanted, and `no` is a string where a string is.
"""

import math
import os
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

import yaml

from chenmanning.errors import InputError, suggestion
from chenmanning.files import PathLike, opened
from chenmanning.training.config import CHOICES, PATHS, RANGES, Config
from chenmanning.treebank.reading import encoding_of

Overrides = Mapping[str, Any] | Iterable[str]
SIZE_LIMIT = 1 << 20
_NOTHING = ("", "~", "null")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def presets() -> dict[str, Path]:
    package = Path(__file__).parent.parent
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def key_types(section: type = Config, prefix: str = "") -> dict[str, Any]:
    """Every dotted key, with its type."""
    keys: dict[str, Any] = {}
    for name, kind in typing.get_type_hints(section).items():
        keys |= key_types(kind, f"{name}.") if isinstance(kind, type) and is_dataclass(kind) else {prefix + name: kind}
    return keys


def load_config(source: PathLike | None = None, overrides: Overrides = ()) -> Config:
    """The defaults, then a YAML file or a preset, then the overrides."""
    config, known = Config(), presets()
    path = Path(source or "default")
    if not path.is_file() and str(path) in known:
        path = known[str(path)]
    elif not path.exists() and not path.suffix:
        raise InputError(f"{source}: no such config file or preset; {suggestion(str(source), known)}")
    for key, value, line in _read_yaml(path):
        _set(config, key, value, f"{path}:{line}", path.parent)
    for key, value in _flattened(overrides):
        _set(config, key, value, f"{key}={value}", Path())
    config.output = os.path.abspath(config.output)
    return config


def as_dict(config: Config) -> dict[str, Any]:
    return asdict(config, dict_factory=lambda items: {k: list(v) if isinstance(v, tuple) else v for k, v in items})


def as_yaml(config: Config) -> str:
    return yaml.safe_dump(as_dict(config), sort_keys=False, allow_unicode=True)


def _flattened(overrides: Overrides, prefix: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        for key, value in overrides.items():
            yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(prefix + key, value)]
        return
    for override in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = override.partition("=")
        if not equals:
            raise InputError(f"{override}: this is not a setting; write it as key=value")
        yield key, value


def _read_yaml(path: Path) -> Iterator[tuple[str, Any, int]]:
    with opened(path) as stream:
        raw = stream.read(SIZE_LIMIT + 1)
    if len(raw) > SIZE_LIMIT:
        raise InputError(f"{path}: over 1 MB is too large for a config; name a YAML file or a preset")
    try:
        root = yaml.compose(raw.decode(encoding_of(raw)), yaml.BaseLoader)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: this line is not UTF-8; save the file as UTF-8") from None
    except yaml.MarkedYAMLError as error:
        escaped = "double-quoted" in str(error.context) and "escape" in str(error.problem)
        fix = "put a path with backslashes in single quotes" if escaped else "write `key: value`, indented with spaces"
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}:{line}: this is not valid YAML ({error.problem}); {fix}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path}: this is not a YAML config; write `key: value` lines") from None
    seen: dict[str, int] = {}
    for key, value, line in _entries(root, path, "") if root else ():
        if key in seen:
            raise InputError(f"{path}:{line}: {key} is set on line {seen[key]} too; keep one of them")
        seen[key] = line
        yield key, value, line


def _entries(node: yaml.Node, path: Path, prefix: str) -> Iterator[tuple[str, Any, int]]:
    """It goes no deeper than a Config does, so aliases cannot blow up."""
    if not isinstance(node, yaml.MappingNode):
        raise InputError(f"{path}:{node.start_mark.line + 1}: a config holds `key: value` lines; see docs/config.md")
    sections = {key.partition(".")[0] for key in key_types() if "." in key}
    for name, value in node.value:
        key, line = prefix + (name.value if isinstance(name, yaml.ScalarNode) else "?"), name.start_mark.line + 1
        if isinstance(value, yaml.MappingNode) and not prefix:
            yield from _entries(value, path, f"{key}.")
        elif isinstance(value, yaml.ScalarNode):
            if key not in sections or value.value not in _NOTHING:
                yield key, value.value, line
        elif all(isinstance(item, yaml.ScalarNode) for item in value.value):
            yield key, [item.value for item in value.value], line
        else:
            raise InputError(f"{path}:{line}: {key} is nested too deep; give it a value or a list of values")


def _set(config: Config, key: str, value: Any, where: str, folder: Path) -> None:
    keys = key_types()
    if key not in keys:
        inside = [
            known for known in keys if known.endswith(f".{key.rpartition('.')[2]}") or known.startswith(f"{key}.")
        ]
        fix = f"did you mean {' or '.join(inside)}?" if inside else suggestion(key, keys)
        raise InputError(f"{where}: unknown key {key}; {fix}")
    try:
        value = _converted(key, keys[key], value, folder)
    except ValueError as error:
        raise InputError(f"{where}: {key} {error}") from None
    section, _, name = key.rpartition(".")
    setattr(getattr(config, section) if section else config, name, value)


def _converted(key: str, kind: Any, value: Any, folder: Path) -> Any:
    if isinstance(kind, types.UnionType):
        return None if value is None or value in _NOTHING else _converted(key, typing.get_args(kind)[0], value, folder)
    if typing.get_origin(kind) is tuple:
        if value is None or value in _NOTHING:
            value = []
        elif isinstance(value, str) and (key not in PATHS or not (folder / value).exists()):
            value = [item.strip(" '\"") for item in value.strip("[]").split(",") if item.strip()]
        items = value if isinstance(value, list | tuple) else [value]
        return tuple(_converted(key, typing.get_args(kind)[0], item, folder) for item in items)
    if isinstance(value, list | tuple) or value is None or value == "":
        raise ValueError("takes one value; give it one, or leave the key out")
    text = str(value)
    if kind is bool:
        if text.lower() not in _TRUTH:
            raise ValueError(f"cannot be {text!r}; write true or false")
        return _TRUTH[text.lower()]
    if kind is not str:
        return _number(key, kind, text)
    if key in PATHS:
        return os.path.abspath(folder / os.path.expanduser(text))
    if key in CHOICES and text.lower() not in CHOICES[key]:
        raise ValueError(f"cannot be {text!r}; {suggestion(text, CHOICES[key])}")
    return text.lower()


def _number(key: str, kind: type, text: str) -> Any:
    low, high = RANGES.get(key, (0, math.inf))
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and low <= number <= high) or (kind is int and not number.is_integer()):
        limits = f"from {low} to {high}" if high < math.inf else f"of {low} or more"
        raise ValueError(f"cannot be {text!r}; give a {'whole ' if kind is int else ''}number {limits}")
    return kind(number)
