"""The compiled engine: a model laid out for the kernels, and the working memory of one thread that runs them.

The kernels add up precomputed *rows* of the first layer; see first_layer.py and rows.py.
"""

import numpy as np

from chenmanning.decoding import greedy
from chenmanning.decoding.beam import Beam
from chenmanning.decoding.beam_search import Trees, search
from chenmanning.decoding.first_layer import FirstLayer, fixed_rows
from chenmanning.decoding.output_layer import OutputLayer
from chenmanning.decoding.rows import RowTable, compute_ahead
from chenmanning.decoding.scorer import Scorer
from chenmanning.model.model import Model
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.pinned import Pinned
from chenmanning.transitions.oracle import NO_GOLD, Gold
from chenmanning.transitions.systems import tables

MAX_TABLE_BYTES = 176 << 20  # the room for one thread's precomputed rows
USUAL_WORDS = 1000  # a decoder keeps the working space for sentences of up to this length


class CompiledEngine:
    """A model's weights as the kernels read them, which threads share. Rows are 16-bit, or float32 if `exact`.

    If the model has an encoder, or a `vector_size` is given, the first layer reads vectors from `Decoder.use_vectors`.
    """

    def __init__(self, model: Model, exact: bool = False, vector_size: int | None = None) -> None:
        self.system = tables(model.system)
        weights = model.weights
        if model.encoder:
            vector_size = model.encoder.size
        if vector_size:
            no_vectors = np.zeros((1, vector_size), np.float32)
            weights = weights._replace(words=no_vectors, tags=no_vectors[:, :0])
        in_bytes = bool(model.encoder and model.encoder.bits == 8)
        self.layer = FirstLayer.of(weights, peak=0.0 if exact else model.peak, in_bytes=in_bytes)
        self.output = OutputLayer.of(model.weights, self.layer.in_16_bits, model.activation, model.joint)
        self.fixed = fixed_rows(model.weights, self.layer)


class Decoder:
    """One thread's decoder, which calls the kernels. It owns a table of rows of about `table_bytes`."""

    def __init__(self, engine: CompiledEngine, table_bytes: int = MAX_TABLE_BYTES) -> None:
        self.engine = engine
        self.system = engine.system
        self.row_table = RowTable(engine.layer, engine.fixed, table_bytes)
        self._scorer = Scorer.of(self.row_table, engine.output)
        self._tracks = greedy.Tracks.of(self.system, words=USUAL_WORDS)
        self._compute_ahead = Pinned(compute_ahead)
        self._decode = Pinned(greedy.decode)

    def use_vectors(self, vectors: np.ndarray) -> None:
        """Take an encoder's vectors as the word embeddings, in place of any that the decoder had."""
        layer = self.engine.layer
        assert vectors.shape[1] == layer.words.shape[1] and not layer.tags.size, "the engine is not made for these"
        self.row_table.layer = layer._replace(words=np.ascontiguousarray(vectors, np.float32))
        self.row_table.clear()

    def scorer(self, table: Tokens) -> Scorer:
        self._scorer = self._scorer.updated(self.row_table, table)
        return self._scorer

    def beam(self, width: int, bounds: np.ndarray) -> Beam:
        return Beam.of(self.system, self.engine.output, width=width, words=longest(bounds))

    def greedy(self, table: Tokens, tokens: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the head and the label id of each of `tokens`, as two int32 arrays."""
        tokens = np.ascontiguousarray(tokens, np.uint32)
        bounds = np.ascontiguousarray(bounds, np.int64)
        heads = np.empty(len(tokens), np.int32)
        labels = np.empty(len(tokens), np.int32)
        tracks = self._tracks if len(tokens) <= USUAL_WORDS else greedy.Tracks.of(self.system, words=longest(bounds))
        scorer = self._ready_scorer(table, tokens)
        self._decode(self.system, scorer, tracks, tokens=tokens, bounds=bounds, heads=heads, labels=labels)
        return heads, labels

    def search(
        self,
        table: Tokens,
        tokens: np.ndarray,
        bounds: np.ndarray,
        width: int,
        count: int = 1,
        constraints: Gold = NO_GOLD,
        doubts: bool = False,
    ) -> Trees:
        """Return the `count` best trees that a beam of `width` finds, all with the arcs of `constraints`.

        With `doubts`, `Trees.doubts` is filled in too.
        """
        trees = Trees.empty(count, words=len(tokens), sentences=len(bounds) - 1, doubts=doubts)
        scorer = self._ready_scorer(table, tokens)
        beam = self.beam(width, bounds)
        search(self.system, scorer, beam, constraints=constraints, tokens=tokens, bounds=bounds, trees=trees)
        return trees

    def _ready_scorer(self, table: Tokens, tokens: np.ndarray) -> Scorer:
        """Return a scorer with the rows of `tokens` computed ahead for the usual positions, as far as there is room."""
        scorer = self.scorer(table)
        tokens = np.ascontiguousarray(tokens, np.uint32)
        self._compute_ahead(scorer.layer, table, scorer.rows, wanted=tokens, position_bits=greedy.USUAL_POSITIONS)
        return scorer


def longest(bounds: np.ndarray) -> int:
    """Return the number of words in the longest sentence."""
    return int(np.diff(bounds).max(initial=0))
