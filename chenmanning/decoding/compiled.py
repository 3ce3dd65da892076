"""The compiled engine: a model laid out for the kernels, and the working memory of one thread that runs them."""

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
        self.layer, self.output = FirstLayer.of(model.weights, peak), OutputLayer.of(model)
        self.fixed = fixed_rows(model.weights, self.layer.scale.item(), np.int16 if peak else np.float32)


class Decoder:
    """One thread's decoder. Its rows belong to token ids, so every call must number tokens in the same way."""

    def __init__(self, engine: CompiledEngine, table_bytes: int = TABLE_BYTES) -> None:
        self.engine, self.system = engine, engine.system
        self._rows = Rows.of(engine.layer, engine.fixed, table_bytes)

    def scorer(self, table: Tokens) -> Scorer:
        self._rows = rows = self._rows.with_tokens(len(table.words))
        found, chosen = np.zeros(POSITIONS, np.uint32), np.zeros(FEATURES + 1, np.uint32)
        spare = np.zeros(rows.values.shape[1], np.float32)
        return Scorer(self.engine.layer, self.engine.output, table, rows, found, chosen, spare)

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
        self, table: Tokens, tokens: np.ndarray, bounds: np.ndarray, width: int, count: int = 1, kept: Gold = NO_GOLD
    ) -> Trees:
        """The `count` best trees that a beam of `width` finds, all with the arcs of `kept`."""
        trees = Trees.empty(count, len(tokens), len(bounds) - 1)
        search(self.system, self.scorer(table), self.beam(width, bounds), kept, tokens, bounds, trees)
        return trees


def longest(bounds: np.ndarray) -> int:
    return int(np.diff(bounds).max(initial=0))
