"""The compiled engine: a model laid out for the kernels, and the working memory of one thread that runs them."""

from copy import copy

import numpy as np

from chenmanning.decoding import greedy
from chenmanning.decoding.beam import Beam, Trees, search
from chenmanning.decoding.rows import FirstLayer, Rows, fixed_rows
from chenmanning.decoding.scorer import OutputLayer, Scorer
from chenmanning.model.model import Model
from chenmanning.model.vocabulary import Tokens
from chenmanning.transitions.features import FEATURES, POSITIONS
from chenmanning.transitions.oracle import NO_GOLD, Gold
from chenmanning.transitions.state import ROOT_LABEL, most_moves, new_cells
from chenmanning.transitions.systems import tables

TABLE_BYTES = 128 << 20


class CompiledEngine:
    """The part that threads share. With `exact`, rows are float32; otherwise 16-bit integers."""

    def __init__(self, model: Model, exact: bool = False) -> None:
        peak = 0.0 if exact else model.peak
        self.system = tables(model.system)
        self.layer = FirstLayer.of(model.weights, peak)
        self.output = OutputLayer.of(model.weights, model.activation, model.joint)
        self.fixed = fixed_rows(model.weights, self.layer.scale.item(), np.int16 if peak else np.float32)

    def with_vectors(self, vectors: np.ndarray) -> "CompiledEngine":
        """One whose word embeddings are an encoder's vectors, and which reads no tags."""
        engine = copy(self)
        engine.layer = self.layer._replace(words=vectors, tags=np.zeros((1, 0), np.float32))
        return engine


class RowTable:
    """One thread's rows. They belong to token ids, so every call must number tokens in the same way."""

    def __init__(self, layer: FirstLayer, fixed: np.ndarray, size: int) -> None:
        self.layer, self.rows = layer, Rows.of(layer, fixed, size)

    def reserve(self, tokens: int) -> np.ndarray:
        """[tokens, 18, H]: the rows of the first tokens after NULL, for the caller to fill. They stay in the table."""
        rows, first = self.rows.with_tokens(tokens + 1), int(self.rows.used[0])
        rows.used[0] = end = first + tokens * POSITIONS
        rows.slots[POSITIONS : (tokens + 1) * POSITIONS] = np.arange(first, end)
        self.rows = rows._replace(kept=end)
        return rows.values[first:end].reshape(tokens, POSITIONS, -1)

    def scorer(self, output: OutputLayer, table: Tokens) -> Scorer:
        self.rows = rows = self.rows.with_tokens(len(table.words))
        found, chosen = np.zeros(POSITIONS, np.uint32), np.zeros(FEATURES + 1, np.uint32)
        return Scorer(self.layer, output, table, rows, found, chosen, np.zeros(rows.values.shape[1], np.float32))


class Decoder:
    """One thread's decoder."""

    def __init__(self, engine: CompiledEngine, table_bytes: int = TABLE_BYTES) -> None:
        self.engine, self.system = engine, engine.system
        self.row_table = RowTable(engine.layer, engine.fixed, table_bytes)

    def scorer(self, table: Tokens) -> Scorer:
        return self.row_table.scorer(self.engine.output, table)

    def beam(self, width: int, bounds: np.ndarray) -> Beam:
        return Beam.of(self.system, width, longest(bounds), self.engine.output.arc_bias.shape[1])

    def greedy(self, table: Tokens, tokens: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """int32 heads and label ids, one for each of `tokens`."""
        heads, labels = np.zeros(len(tokens), np.int32), np.full(len(tokens), ROOT_LABEL, np.int32)
        words = longest(bounds)
        cells = new_cells(words, most_moves(words, self.system.swaps))
        greedy.decode(self.system, self.scorer(table), cells, tokens, bounds, heads, labels)
        return heads, labels

    def search(
        self,
        table: Tokens,
        tokens: np.ndarray,
        bounds: np.ndarray,
        width: int,
        count: int = 1,
        constraints: Gold = NO_GOLD,
    ) -> Trees:
        """The `count` best trees that a beam of `width` finds, all with the arcs of `constraints`."""
        trees = Trees.empty(count, len(tokens), len(bounds) - 1)
        search(self.system, self.scorer(table), self.beam(width, bounds), constraints, tokens, bounds, trees)
        return trees


def longest(bounds: np.ndarray) -> int:
    return int(np.diff(bounds).max(initial=0))
