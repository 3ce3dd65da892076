"""The paper's precomputation trick: a bounded table of the first layer's rows, which first_layer.py defines.

Label rows are there from the start, and a token's rows are computed on first use. A *slot* holds the number of the row
of one token at one position. A row depends on nothing else, so what the table happens to hold never changes a tree.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.first_layer import Embedding, FirstLayer, embed, fetch_word, write_row
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.bits import lowest_bit
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.pages import ask_for_huge_pages, on_small_pages
from chenmanning.native.prefetching import prefetch, prefetch_vector

MISSING = 1 << 31  # in a slot: the row has not been computed
STEPS_AT_ONCE = 4  # the greedy decoder lists the rows of so many steps before it sums any, so they must all fit
FREED_SHARE = 0.25  # `make_room` frees this much of the table, or up to twice as much if a batch needs it
_LEEWAY = 1.25  # room is made for this many times the rows that the last batch added
_UNUSED = -1  # in place of a row's frequency: no token owns the row
_AHEAD = 8  # the prefetch distance, in tokens


class Rows(NamedTuple):
    """One thread's table, as kernels see it.

    (token, position) --slots--> row --values--> its numbers
                      <-owners--

    A new row is `spare[used]`. Between batches, `RowTable.make_room` makes a new list of spare rows.
    """

    values: np.ndarray  # [rows, H]
    slots: np.ndarray  # uint32 [tokens * positions]: the row of each (token, position); 0 for NULL, or MISSING
    owners: np.ndarray  # uint32 [rows]: the slot that names each row
    spare: np.ndarray  # uint32: the rows that kernels may fill, in order
    used: np.ndarray  # int64 [1]: how many of the spare rows have been filled
    added: np.ndarray  # int64 [1]: how many rows have been computed since `RowTable.make_room` was last called
    embedding: Embedding


class RowTable:
    """A table of about `size` bytes. With 0, nothing is kept: every step computes its token rows afresh.

    `fixed` are the bias and label rows, which come first and stay. The others belong to token ids,
    so every call must number tokens in the same way, or else tell `renumber`.
    """

    def __init__(self, layer: FirstLayer, fixed: np.ndarray, size: int) -> None:
        self.layer = layer
        self._first = len(fixed)  # the number of the first token row
        self._min_room = STEPS_AT_ONCE * layer.positions
        capacity = size // fixed[0].nbytes + self._min_room
        self._freed_at_once = max(int(FREED_SHARE * capacity), self._min_room)
        self._max_freed = max(2 * int(FREED_SHARE * capacity), self._min_room)
        self._usual_room = max(self._freed_at_once // 4, self._min_room)
        count = len(fixed) + capacity
        self.rows = Rows(
            values=on_small_pages((count, fixed.shape[1]), fixed.dtype),
            slots=np.zeros(layer.positions, np.uint32),
            owners=np.zeros(count, np.uint32),
            spare=np.arange(self._first, count, dtype=np.uint32),
            used=np.zeros(1, np.int64),
            added=np.zeros(1, np.int64),
            embedding=Embedding.of(layer),
        )
        self.rows.values[: self._first] = fixed

    def for_tokens(self, count: int) -> Rows:
        """Return the table, grown to have slots for `count` tokens."""
        lacking = count * self.layer.positions - len(self.rows.slots)
        if lacking > 0:
            self.rows = self.rows._replace(slots=np.append(self.rows.slots, np.full(lacking, MISSING, np.uint32)))
        return self.rows

    def make_room(self, counts: np.ndarray) -> None:
        """Drop the rows of the rarest tokens, if a batch like the last one would fill the table.

        `counts` has each token's frequency. A table that fills up within a batch loses its new rows, common or not.
        """
        rows = self.rows
        expected = int(_LEEWAY * rows.added.item())
        rows.added[0] = 0
        wanted = min(max(expected, self._usual_room), self._max_freed)
        if len(rows.spare) - rows.used.item() >= wanted:
            return
        unused = rows.spare[rows.used[0] :]
        frequencies = np.zeros(len(rows.values), np.int32)
        frequencies[self._first :] = counts.take(rows.owners[self._first :] // self.layer.positions)
        frequencies[unused] = _UNUSED
        frequencies[: self._first] = np.iinfo(np.int32).max
        freed = _indices_of_smallest(frequencies, max(wanted, self._freed_at_once))
        rows.slots[rows.owners[freed[frequencies[freed] != _UNUSED]]] = MISSING
        self.rows = rows._replace(spare=freed.astype(np.uint32), used=np.zeros(1, np.int64))

    def expect_large_job(self) -> None:
        ask_for_huge_pages(self.rows.values)
        ask_for_huge_pages(self.rows.embedding.tag_rows)

    def clear(self) -> None:
        """Drop the rows that were added since `make_room`: all tokens' rows, if that is never called."""
        _drop_new_rows(self.rows.slots, self.rows.owners, self.rows.spare, self.rows.used)

    def renumber(self, kept: np.ndarray) -> None:
        """Make token `kept[i]` token i, and free the rows of the others. NULL stays token 0."""
        rows = self.for_tokens(int(kept.max()) + 1)
        slots = rows.slots.reshape(-1, self.layer.positions)[kept].reshape(-1)
        filled = np.flatnonzero((slots != MISSING) & (slots != 0))
        rows.owners[:] = 0
        rows.owners[slots[filled]] = filled
        spare = self._first + np.flatnonzero(rows.owners[self._first :] == 0)
        self.rows = rows._replace(slots=slots, spare=spare.astype(np.uint32), used=np.zeros(1, np.int64))
        if len(spare) < self._min_room:
            self.make_room(np.zeros(len(kept), np.int32))


def _indices_of_smallest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the indices of the `count` smallest values.

    They are mostly in ascending order, which `np.argpartition` would lose, so new rows are written near each other.
    """
    threshold = np.partition(values, count - 1)[count - 1]
    below = np.flatnonzero(values < threshold)
    equal = np.flatnonzero(values == threshold)
    return np.concatenate([below, equal[: count - len(below)]])


@inline
def keep_room(layer: FirstLayer, rows: Rows) -> None:
    """Make sure that STEPS_AT_ONCE steps have spare rows, if need be by dropping those added since `make_room`."""
    if rows.used[0] + STEPS_AT_ONCE * layer.positions > len(rows.spare):
        _drop_new_rows(rows.slots, rows.owners, rows.spare, rows.used)


@kernel
def _drop_new_rows(slots: np.ndarray, owners: np.ndarray, spare: np.ndarray, used: np.ndarray) -> None:
    for row in spare[: used[0]]:
        slots[owners[row]] = MISSING
    used[0] = 0


@kernel
def compute_rows(layer: FirstLayer, tokens: Tokens, rows: Rows, token: int, position_bits: int) -> None:
    """Add a token's rows that the table lacks, for the positions whose bits are set. The table must have room."""
    embed(layer, tokens, token, rows.embedding)
    while position_bits:
        position = lowest_bit(position_bits)
        position_bits &= position_bits - 1
        slot = token * layer.positions + position
        if rows.slots[slot] != MISSING:
            continue
        row = signed(rows.spare[rows.used[0]])
        fetch_row(layer, rows, row)
        write_row(layer, tokens, token, rows.embedding, position, rows.values, at=row * rows.values.shape[1])
        rows.slots[slot] = row
        rows.owners[row] = slot
        rows.used[0] += 1
        rows.added[0] += 1


@kernel
def compute_ahead(layer: FirstLayer, tokens: Tokens, rows: Rows, wanted: np.ndarray, position_bits: int) -> None:
    """Compute a batch's rows at the positions that its tokens are sure to reach, while the table has room.

    Done together, they share each token's embedding, and the few positions' weights stay in the CPU's cache. A token
    that has its row for the lowest of those positions is taken to have them all.
    """
    first_position = lowest_bit(position_bits)
    for index, token in enumerate(wanted):
        if index + 2 * _AHEAD < len(wanted):
            prefetch(rows.slots, signed(wanted[index + 2 * _AHEAD]) * layer.positions + first_position)
            soon = signed(wanted[index + _AHEAD])
            if rows.slots[soon * layer.positions + first_position] == MISSING:
                fetch_word(layer, tokens, soon)
        if rows.slots[signed(token) * layer.positions + first_position] == MISSING:
            if rows.used[0] + (STEPS_AT_ONCE + 1) * layer.positions > len(rows.spare):
                return
            compute_rows(layer, tokens, rows, signed(token), position_bits)


@inline
def fetch_row(layer: FirstLayer, rows: Rows, row: int) -> None:
    """Ask main memory for a row that will soon be needed."""
    prefetch_vector(rows.values, row * rows.values.shape[1], layer.lanes)
