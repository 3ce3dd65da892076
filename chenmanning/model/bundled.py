"""Recognizing the English model that comes with the package, so that it can travel between processes by name."""

from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np

from chenmanning.model.storage import ENGLISH, AnyModel, load_model, stored_checksum


@cache
def english_checksum() -> str:
    """It tells one release's English model from another's."""
    return stored_checksum(ENGLISH)


def is_english(model: AnyModel) -> bool:
    """Whether it equals the package's, in every setting, word and weight."""
    return _equal(model, _untouched_english())


@cache
def _untouched_english() -> AnyModel:
    return load_model()


def _equal(one: Any, other: Any) -> bool:
    if type(one) is not type(other):
        return False
    if isinstance(one, np.ndarray):
        return one.dtype == other.dtype and np.array_equal(one, other)
    if is_dataclass(one):
        return all(_equal(getattr(one, field.name), getattr(other, field.name)) for field in fields(one))
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_equal, one, other))
    try:
        return bool(one == other)
    except ValueError:  # a list or a dict that holds arrays
        return False
