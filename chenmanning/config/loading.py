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

from chenmanning.config.schema import CHOICES, PATHS, RANGES, Config
from chenmanning.errors import InputError, suggestion
from chenmanning.files import PathLike
from chenmanning.formats.encodings import read_text

Overrides = Mapping[str, Any] | Iterable[str]
MAX_DEPTH, MAX_ALIASES = 20, 100
_NOTHING = ("", "~", "null")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def presets(kind: str = "") -> dict[str, Path]:
    """The YAML files that ship in configs/, or in its folder `kind`."""
    package = Path(__file__).parent.parent
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted((folder / kind).glob("*.yaml"))}


def shipped(source: PathLike, kind: str = "") -> Path:
    """A user's file, or else the shipped one of that name."""
    path, known = Path(source), presets(kind)
    if not path.is_file() and str(path) in known:
        return known[str(path)]
    if not path.exists() and not path.suffix:
        raise InputError(f"{source}: no such file or preset; {suggestion(str(source), known)}")
    return path


def key_types(section: type = Config, prefix: str = "") -> dict[str, Any]:
    """Every dotted key, with its type."""
    keys: dict[str, Any] = {}
    for name, kind in typing.get_type_hints(section).items():
        keys |= key_types(kind, f"{name}.") if isinstance(kind, type) and is_dataclass(kind) else {prefix + name: kind}
    return keys


def load_config(source: PathLike | None = None, overrides: Overrides = ()) -> Config:
    """The defaults, then a YAML file or a preset, then the overrides."""
    config, path = Config(), shipped(source or "default")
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


class _Bounded(yaml.BaseLoader):
    depth = aliases = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> yaml.Node | None:
        self.depth, self.aliases = self.depth + 1, self.aliases + self.check_event(yaml.AliasEvent)
        if self.depth > MAX_DEPTH or self.aliases > MAX_ALIASES:
            limits = f"over {MAX_DEPTH} levels of nesting, or {MAX_ALIASES} aliases"
            raise yaml.MarkedYAMLError(problem=limits, problem_mark=self.peek_event().start_mark)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def compose_yaml(path: Path) -> yaml.Node | None:
    """A file's YAML nodes, which know their lines and have no types."""
    try:
        return yaml.compose(read_text(path), _Bounded)
    except yaml.MarkedYAMLError as error:
        escaped = "double-quoted" in str(error.context) and "escape" in str(error.problem)
        fix = "put a path with backslashes in single quotes" if escaped else "write `key: value`, indented with spaces"
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}:{line}: this is not valid YAML ({error.problem}); {fix}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: this is not YAML; write `key: value` lines") from None


def _read_yaml(path: Path) -> Iterator[tuple[str, Any, int]]:
    root, seen = compose_yaml(path), dict[str, int]()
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
        elif isinstance(value, str) and (key not in PATHS or not os.path.exists(folder / value)):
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
    if key == "sparse.templates" and text in presets("templates"):
        return text
    if key == "transformer.name" and not os.path.isdir(folder / os.path.expanduser(text)):
        return text
    if key in PATHS:
        if min(text) < " ":
            raise ValueError(f"cannot be {text!r}; put a path with backslashes in single quotes")
        text = os.fsdecode(text.encode(errors="surrogateescape"))  # YAML is UTF-8 even where the locale is not
        path = folder / os.path.expanduser(text)
        from_windows = folder / text.replace("\\", "/")
        return os.path.abspath(from_windows if os.path.exists(from_windows) and not os.path.exists(path) else path)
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
