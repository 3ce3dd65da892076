"""A column: one value for each word, kept as a number into a list of the distinct values."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from chenmanning.sentences.interner import Interner
from chenmanning.sentences.strings import Strings

EMPTY = "_"  # CoNLL's mark for a cell with no value
Value = TypeVar("Value", bound=Hashable)
Other = TypeVar("Other", bound=Hashable)


class Tags(NamedTuple):
    """A word's three tag columns, spelled as the input has them."""

    upos: str = EMPTY
    xpos: str = EMPTY
    feats: str = EMPTY

    def stripped(self) -> "Tags":
        """Without stray spaces, and with EMPTY for a blank cell."""
        return Tags(*(cell.strip() or EMPTY for cell in self))


@dataclass(frozen=True, eq=False)
class Column(Generic[Value]):
    """Item i is `values[ids[i]]`. Work that depends only on the value is done once for each of `values`.

    Forms are many, so their `values` are Strings. Tags and labels are few, and theirs are a plain list.
    """

    ids: np.ndarray  # int64
    values: Sequence[Value]

    @staticmethod
    def of(items: Iterable[Other]) -> "Column[Other]":
        numbers: dict[Other, int] = {}
        ids = [numbers.setdefault(item, len(numbers)) for item in items]
        return Column(np.array(ids, np.int64), list(numbers))

    @staticmethod
    def interned(strings: Strings) -> "Column[str]":
        """`of`, in compiled code."""
        interner = Interner()
        ids = interner.add(strings)
        return Column(ids, interner.strings)

    @staticmethod
    def filled(value: Other, count: int) -> "Column[Other]":
        return Column(np.zeros(count, np.int64), [value])

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: int) -> Value:
        return self.values[int(self.ids[index])]

    def take(self, indices: np.ndarray | slice) -> "Column[Value]":
        """Some of the items, by indices, a mask or a slice. `values` stays whole, so some may go unused."""
        return Column(self.ids[indices], self.values)

    def map(self, change: Callable[[Value], Other]) -> "Column[Other]":
        """The new `values` may repeat."""
        return Column(self.ids, [change(value) for value in self.values])

    def replaced(self, indices: np.ndarray, new: "Column[Value]") -> "Column[Value]":
        """With `new` in place of the items that `indices`, or a mask, chooses."""
        ids = self.ids.copy()
        ids[indices] = len(self.values) + new.ids
        return Column(ids, [*self.values, *new.values])

    def counts(self) -> np.ndarray:
        """How many items each of `values` has."""
        return np.bincount(self.ids, minlength=len(self.values))

    def numbers(self) -> np.ndarray:
        """The items, if they are numbers or truth values."""
        return np.array(self.values).take(self.ids)

    def to_array(self) -> np.ndarray:
        """The items, as an array of objects."""
        return np.fromiter(self.values, object, len(self.values)).take(self.ids)

    def tolist(self) -> list[Value]:
        return self.to_array().tolist()

    def strings(self: "Column[str]") -> Strings:
        """The items, for a writer."""
        return Strings.of(self.values).take(self.ids)


def is_empty(column: Column[str]) -> np.ndarray:
    """bool [items]: those that are EMPTY, or nothing at all."""
    values = Strings.of(column.values)
    sizes = values.sizes
    found = (sizes == 0) | ((sizes == 1) & (values.data.take(values.starts) == ord(EMPTY)))
    return found.take(column.ids)
