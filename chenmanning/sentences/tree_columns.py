"""The columns of a Tree: their names, their lengths, and their values as a file has them."""

from collections.abc import Mapping
from typing import Any

from chenmanning.errors import InputError, suggestion
from chenmanning.sentences.columns import EMPTY

# Each column of a Tree, by the name that the package `conllu` gives it.
CONLLU_FIELDS = {
    "form": "words",
    "lemma": "lemmas",
    "upos": "upos",
    "xpos": "xpos",
    "feats": "feats",
    "head": "heads",
    "deprel": "labels",
}
COLUMNS = tuple(CONLLU_FIELDS.values())


def columns_of(tree: Any) -> dict[str, Any]:
    """In a Tree, an empty column stands for a missing one."""
    columns = {name: getattr(tree, name) for name in COLUMNS}
    for name, values in columns.items():
        if name != "words" and hasattr(values, "__len__") and len(values) == 0:
            columns[name] = None
    return columns


def checked_columns(columns: Mapping[str, Any], where: str) -> dict[str, Any]:
    """As lists, each with one item for each word."""
    lists: dict[str, Any] = {}
    for name, values in columns.items():
        if name not in COLUMNS:
            raise InputError(f"{where}: unknown column {name!r}; {suggestion(str(name), COLUMNS)}")
        if values is None and name != "words":
            lists[name] = None
        elif isinstance(values, str | bytes | Mapping | set) or not hasattr(values, "__len__"):
            raise InputError(f"{where}: {name} is not a list; give a list with one item for each word")
        else:
            lists[name] = list(values)
    for name, values in lists.items():
        if values is not None and len(values) != len(lists["words"]):
            raise InputError(f"{where}: {len(lists['words'])} words but {len(values)} {name}; give one for each word")
    if not {tuple, list, dict}.isdisjoint(map(type, lists["words"])):
        raise InputError(f"{where}: some of its words are not strings; give one string for each word")
    return lists


def cell_of(value: Any) -> str:
    """As a file would have it."""
    if value is None:
        return EMPTY
    if not isinstance(value, str) and isinstance(value, Mapping):
        value = "|".join(key if item is None else f"{key}={item}" for key, item in value.items())
    return str(value).replace("\t", " ").replace("\n", " ")
