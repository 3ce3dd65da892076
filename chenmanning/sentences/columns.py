"""A column: one value for each word, stored as an index into a list of the distinct values."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from chenmanning.sentences.interner import interned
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
        """Return the tags without surrounding spaces, and with EMPTY for a blank one."""
        return Tags(self.upos.strip() or EMPTY, self.xpos.strip() or EMPTY, self.feats.strip() or EMPTY)


NO_TAGS = Tags()


@dataclass(eq=False, slots=True)  # not frozen, only because that takes three times as long to make
class Column(Generic[Value]):
    """A dictionary-encoded sequence: item i is `values[ids[i]]`.

    Work that depends only on the value is done once for each of `values`, and not once for each word. Forms are many,
    so their `values` are `Strings`, a packed array of strings. Tags and labels are few, so a plain list holds them.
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
        """Return a column of these strings. It does what `of` does, but in compiled code."""
        return Column(*interned(strings))

    @staticmethod
    def filled(value: Other, count: int) -> "Column[Other]":
        """Return a column that holds one value `count` times."""
        return Column(np.zeros(count, np.int64), [value])

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, index: int) -> Value:
        return self.values[int(self.ids[index])]

    def take(self, indices: np.ndarray | slice) -> "Column[Value]":
        """Return the items that indices, a mask or a slice select. `values` is shared, so some may go unused."""
        return Column(self.ids[indices], self.values)

    def map(self, change: Callable[[Value], Other]) -> "Column[Other]":
        """Return the column with `change` applied to each value. The new `values` may hold duplicates."""
        return Column(self.ids, [change(value) for value in self.values])

    def replaced(self, indices: np.ndarray, new: "Column[Value]") -> "Column[Value]":
        """Return a copy in which the items of `new` replace those that `indices`, or a mask, selects."""
        ids = self.ids.copy()
        if new.values is self.values:
            ids[indices] = new.ids
            return Column(ids, self.values)
        ids[indices] = len(self.values) + new.ids
        return Column(ids, [*self.values, *new.values])

    def with_items(self, indices: list[int], items: list[Value]) -> "Column[Value]":
        """Return a copy with a few items changed. It shares `values`, unless they lack one of the new items."""
        try:
            new = Column(np.array([self.values.index(item) for item in items], np.int64), self.values)
        except ValueError:
            new = Column.of(items)
        return self.replaced(np.array(indices, np.int64), new)

    def counts(self) -> np.ndarray:
        """Return how often each of `values` occurs."""
        return np.bincount(self.ids, minlength=len(self.values))

    def numbers(self) -> np.ndarray:
        """Return the items as a numeric array. The values must be numbers or booleans."""
        return np.array(self.values).take(self.ids)

    def to_array(self) -> np.ndarray:
        """Return the items as an array of Python objects."""
        return np.fromiter(self.values, object, len(self.values)).take(self.ids)

    def tolist(self) -> list[Value]:
        values: Sequence[Any] = self.values.tolist() if type(self.values) is Strings else self.values
        return [values[index] for index in self.ids.tolist()]

    def strings(self: "Column[str]") -> Strings:
        """Return the items as Strings, the type that the output writers concatenate."""
        return Strings.of(self.values).take(self.ids)


class ValueTable(Generic[Value]):
    """A function of a value, applied to whole columns. It returns an array with a result for each item.

    A model's tags and labels are the same list in batch after batch, so the results for the last list are kept. Threads
    may share a table.
    """

    def __init__(self, function: Callable[[Value], object], dtype: DTypeLike = np.int64) -> None:
        self._function = function
        self._dtype = dtype
        self._last: tuple[Sequence[Value] | None, np.ndarray] = (None, np.zeros(0))

    def __call__(self, column: Column[Value]) -> np.ndarray:
        return self.of_values(column.values)[column.ids]

    def of_values(self, values: Sequence[Value]) -> np.ndarray:
        """Return the result for each of a column's `values`. The array must not be changed."""
        last_values, results = self._last
        if values is not last_values:
            results = np.fromiter(map(self._function, values), self._dtype, len(values))
            self._last = (values, results)
        return results


def has_no_tags(column: Column[Tags]) -> bool:
    """Return whether a column is sure to hold no tag at all, as that of plain text is."""
    return column.values == [NO_TAGS]


def is_empty(column: Column[str]) -> np.ndarray:
    """Return a mask of the items that are `_` or the empty string."""
    values = Strings.of(column.values)
    sizes = values.sizes
    found = (sizes == 0) | ((sizes == 1) & (values.data.take(values.starts) == ord(EMPTY)))
    return found.take(column.ids)
