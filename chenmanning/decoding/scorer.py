"""The network in compiled code: from a state to its rows, their sum, and the hidden layer."""

import math
from typing import NamedTuple

import numpy as np

from chenmanning.decoding.first_layer import PIECE, PIECE_LANES, FirstLayer
from chenmanning.decoding.output_layer import OutputLayer, place_of_best, score_labels
from chenmanning.decoding.rows import MISSING, Rows, RowTable, compute_row
from chenmanning.model.model import ACTIVATIONS
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, signed
from chenmanning.native.simd import STEP, aligned, floats, load, maximum, store
from chenmanning.transitions.features import FEATURES, LABELLED, POSITIONS
from chenmanning.transitions.moves import item
from chenmanning.transitions.state import LABEL, TOKEN, State, follow
from chenmanning.transitions.systems import DEPENDENT, Tables

CUBE, RELU, IDENTITY, TANH = (ACTIVATIONS.index(name) for name in ("cube", "relu", "identity", "tanh"))
MOST_ROWS = FEATURES + 1  # in a list of a state's rows, which is written one place past its end


class Scorer(NamedTuple):
    layer: FirstLayer
    output: OutputLayer
    tokens: Tokens
    rows: Rows
    # Working space:
    found: np.ndarray  # uint32 [18]: the cell at each position
    chosen: np.ndarray  # uint32 [MOST_ROWS]: the rows to sum
    sums: np.ndarray  # [H], of the rows' type
    hidden: np.ndarray  # float32 [H]
    integers: np.ndarray  # int16 [H]
    label_scores: np.ndarray  # float32 [L]

    @classmethod
    def of(cls, row_table: RowTable, output: OutputLayer, tokens: Tokens) -> "Scorer":
        _, labels, hidden = output.arc_layer.shape
        return cls(
            layer=row_table.layer,
            output=output,
            tokens=tokens,
            rows=row_table.for_tokens(len(tokens.words)),
            found=np.zeros(POSITIONS, np.uint32),
            chosen=np.zeros(MOST_ROWS, np.uint32),
            sums=aligned((hidden,), row_table.rows.values.dtype),
            hidden=aligned((hidden,), np.float32),
            integers=aligned((hidden,), np.int16),
            label_scores=np.zeros(labels, np.float32),
        )


@inline
def label_row(scorer: Scorer, position: int, label: int) -> int:
    """Label rows follow the bias row."""
    return 1 + position * scorer.output.arc_bias.shape[1] + label


@inline
def _list_rows(system: Tables, scorer: Scorer, cells: np.ndarray, chosen: np.ndarray) -> tuple[int, bool]:
    """List the filled positions' rows. Returns how many, and whether any is missing.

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
    for position in range(LABELLED):
        label = follow(cells, scorer.found[system.label_places[position]], LABEL)
        chosen[np.uint64(count)] = label_row(scorer, position, label)
        count += label != 0
    return count, all_bits >= MISSING


@inline
def _compute_missing_rows(scorer: Scorer, cells: np.ndarray) -> None:
    for position in range(POSITIONS):
        token = follow(cells, scorer.found[position], TOKEN)
        if scorer.rows.slots[token * POSITIONS + position] == MISSING:
            compute_row(scorer.layer, scorer.tokens, scorer.rows, token, signed(position))


@inline
def choose_rows(system: Tables, scorer: Scorer, cells: np.ndarray, chosen: np.ndarray) -> int:
    """List the rows of the cells in `scorer.found`, and return their number. The table must have room for them."""
    while True:
        count, any_missing = _list_rows(system, scorer, cells, chosen)
        if not any_missing:
            return count
        _compute_missing_rows(scorer, cells)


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
def candidate_labels(system: Tables, scorer: Scorer, cells: np.ndarray, state: State, move: int) -> tuple[int, int]:
    """For LEFT or RIGHT, a span of `candidates`: the labels that the dependent's tag had on that side in training."""
    dependent = item(cells, state, system.effects[move, DEPENDENT])
    tag_class = signed(scorer.tokens.classes[follow(cells, dependent, TOKEN)])
    bounds = scorer.output.candidate_bounds
    return bounds[2 * tag_class + move], bounds[2 * tag_class + move + 1]


@inline
def best_label(scorer: Scorer, side: int, first: int, end: int) -> tuple[int, float]:
    """Of a span of `candidates`, under `scorer.hidden`; with its score."""
    labels = scorer.output.candidates[first:end]
    score_labels(scorer.output, scorer.hidden, scorer.integers, side, labels, scorer.label_scores)
    best = place_of_best(scorer.label_scores, 0, len(labels))
    return signed(labels[best]), scorer.label_scores[best]
