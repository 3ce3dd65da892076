"""The network in compiled code: from a state to its rows, their sum, and the hidden layer.

first_layer.py defines rows, transitions/state.py cells, and output_layer.py sides and candidates.
"""

import math
from typing import NamedTuple

import numpy as np

from chenmanning.decoding.first_layer import FirstLayer
from chenmanning.decoding.output_layer import (
    IMPOSSIBLE,
    OutputLayer,
    move_score,
    place_of_best,
    round_hidden,
    score_labels,
    score_usual_moves,
)
from chenmanning.decoding.rows import MISSING, Rows, RowTable, compute_rows
from chenmanning.model.model import ACTIVATIONS
from chenmanning.model.rounding import PIECE, PIECE_LANES
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, signed
from chenmanning.native.simd import floats, load, maximum, store
from chenmanning.native.vectors import STEP, aligned
from chenmanning.transitions.features import FEATURES, LABELLED, POSITIONS
from chenmanning.transitions.moves import allows, item
from chenmanning.transitions.state import LABEL, TOKEN, State, follow
from chenmanning.transitions.systems import DEPENDENT, MOVES, SHIFT, Tables

CUBE, RELU, IDENTITY, TANH = (ACTIVATIONS.index(name) for name in ("cube", "relu", "identity", "tanh"))
MAX_ROWS = FEATURES + 1  # the room for a list of a state's rows; listing them writes one place past the end


class Scorer(NamedTuple):
    """All that a kernel needs to run the network: the weights, and one thread's rows and working space."""

    layer: FirstLayer
    output: OutputLayer
    tokens: Tokens
    rows: Rows
    # Working space:
    found: np.ndarray  # uint32 [18]: the cell at each position
    chosen: np.ndarray  # uint32 [MAX_ROWS]: the rows to sum
    sums: np.ndarray  # [H], of the rows' type
    hidden: np.ndarray  # float32 [H]
    integers: np.ndarray  # int16 [H]
    move_scores: np.ndarray  # float32 [MOVES]
    scores: np.ndarray  # float32: the scores of the candidate labels

    @classmethod
    def of(cls, row_table: RowTable, output: OutputLayer) -> "Scorer":
        """Return a scorer that has no tokens until it is `updated`."""
        _, labels, hidden = output.arc_layer.shape
        return cls(
            layer=row_table.layer,
            output=output,
            tokens=Tokens(*np.zeros((len(Tokens._fields), 0), np.uint32)),
            rows=row_table.rows,
            found=np.zeros(POSITIONS, np.uint32),
            chosen=np.zeros(MAX_ROWS, np.uint32),
            sums=aligned((hidden,), row_table.rows.values.dtype),
            hidden=aligned((hidden,), np.float32),
            integers=aligned((hidden,), np.int16),
            move_scores=np.zeros(MOVES, np.float32),
            scores=np.zeros(labels + STEP, np.float32),
        )

    def updated(self, row_table: RowTable, tokens: Tokens) -> "Scorer":
        """Return a scorer with the same working space, for tables that may have grown or changed."""
        rows = row_table.for_tokens(len(tokens.words))
        if rows is self.rows and tokens is self.tokens and row_table.layer is self.layer:
            return self
        return self._replace(layer=row_table.layer, tokens=tokens, rows=rows)


@inline
def label_row(scorer: Scorer, position: int, label: int) -> int:
    """Return the number of a label's row at a position. Label rows follow the bias row."""
    return 1 + position * scorer.layer.labels + label


@inline
def _list_token_rows(scorer: Scorer, cells: np.ndarray, chosen: np.ndarray) -> tuple[int, bool]:
    """List the filled positions' rows in `chosen`. Return how many there are, and whether any is yet to be computed.

    Which positions are filled is too irregular for the CPU to predict. So every row is written to the list, and the
    count moves past it only if it is a real one.
    """
    count = 0
    all_bits = 0
    for position in range(POSITIONS):
        token = follow(cells, scorer.found[position], TOKEN)
        row = follow(scorer.rows.slots, token * POSITIONS, position)
        chosen[np.uint64(count)] = row
        count += row != 0
        all_bits |= row
    return count, all_bits >= MISSING


@inline
def choose_token_rows(scorer: Scorer, cells: np.ndarray, chosen: np.ndarray) -> int:
    """List the rows of the cells in `scorer.found`, and return their number. The table must have room for them."""
    while True:
        count, any_missing = _list_token_rows(scorer, cells, chosen)
        if not any_missing:
            return count
        for position in range(POSITIONS):
            token = follow(cells, scorer.found[position], TOKEN)
            if scorer.rows.slots[token * POSITIONS + position] == MISSING:
                compute_rows(scorer.layer, scorer.tokens, scorer.rows, token, 1 << position)


@inline
def add_label_rows(system: Tables, scorer: Scorer, cells: np.ndarray, chosen: np.ndarray, count: int) -> int:
    """Append the rows of the state's labels to the `count` rows in `chosen`, and return the new count."""
    for position in range(LABELLED):
        label = follow(cells, scorer.found[system.label_places[position]], LABEL)
        chosen[np.uint64(count)] = label_row(scorer, position, label)
        count += label != 0
    return count


@inline
def compute_hidden(scorer: Scorer, chosen: np.ndarray, count: int, hidden: np.ndarray) -> None:
    """Fill `hidden` with the activation of the bias plus the first `count` rows in `chosen`."""
    values = scorer.rows.values
    stored = load(values, 0, scorer.layer.lanes)
    for index in range(count):
        stored = stored + load(values, signed(chosen[index]) * values.shape[1], scorer.layer.lanes)
    store(scorer.sums, 0, stored)

    activation = scorer.output.activation
    step = np.float32(1) / scorer.layer.scale
    for offset in range(0, len(scorer.layer.lanes) * STEP, PIECE):
        sums = floats(load(scorer.sums, offset, PIECE_LANES)) * step
        store(hidden, offset, sums * sums * sums if activation == CUBE else sums)
    if activation == RELU:
        store(hidden, 0, maximum(load(hidden, 0, scorer.layer.lanes), 0))
    elif activation != CUBE and activation != IDENTITY:
        for index, value in enumerate(hidden):
            hidden[index] = math.tanh(value) if activation == TANH else 1 / (1 + math.exp(-value))


@inline
def score_moves(scorer: Scorer, hidden: np.ndarray, legal: int, scores: np.ndarray) -> None:
    """Fill the start of `scores` with each move's score, or IMPOSSIBLE if it is not legal."""
    score_usual_moves(scorer.output, hidden, scores)
    for move in range(SHIFT + 1, MOVES):
        if allows(legal, move):
            scores[move] = move_score(scorer.output, hidden, move)
    for move in range(MOVES):
        scores[move] = scores[move] if allows(legal, move) else IMPOSSIBLE


@inline
def candidate_labels(system: Tables, scorer: Scorer, cells: np.ndarray, state: State, move: int) -> tuple[int, int]:
    """Return the span of `candidates` for LEFT or RIGHT: the labels that the dependent's tag had on that side."""
    dependent = item(cells, state, system.effects[move, DEPENDENT])
    tag_class = signed(scorer.tokens.classes[follow(cells, dependent, TOKEN)])
    bounds = scorer.output.candidate_bounds
    return bounds[2 * tag_class + move], bounds[2 * tag_class + move + 1]


@inline
def best_label(scorer: Scorer, side: int, first: int, end: int) -> tuple[int, float]:
    """Return the best label among `candidates[first:end]` under `scorer.hidden`, and its score."""
    step = round_hidden(scorer.output, scorer.hidden, scorer.integers)
    return best_of(scorer, step, side, scorer.output.candidates[first:end])


@inline
def best_of(scorer: Scorer, step: float, side: int, labels: np.ndarray) -> tuple[int, float]:
    """Return the best of `labels`, and its score. `round_hidden` must have run, and have returned `step`."""
    score_labels(scorer.output, scorer.hidden, scorer.integers, step, side, labels, scorer.scores)
    best = place_of_best(scorer.scores, 0, len(labels))
    return signed(labels[best]), scorer.scores[best]
