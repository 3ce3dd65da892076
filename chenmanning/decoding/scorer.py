"""The network in compiled code: from a state to its hidden layer, and from there to the scores of moves and labels."""

import math
from typing import Any, NamedTuple

import numpy as np

from chenmanning.decoding.first_layer import FirstLayer, padded
from chenmanning.decoding.rows import MISSING, Rows, RowTable, compute_row, keep_room_for_a_step
from chenmanning.model.model import ACTIVATIONS, Weights
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, signed
from chenmanning.native.simd import floats, load, maximum, store, total
from chenmanning.sentences.strings import bounds_of
from chenmanning.transitions.features import FEATURES, LABELLED, POSITIONS, locate
from chenmanning.transitions.moves import item
from chenmanning.transitions.state import LABEL, TOKEN, State, follow
from chenmanning.transitions.systems import DEPENDENT, Tables

Vector = Any  # a native.simd vector as wide as the hidden layer
WORST: Any = np.float32(-np.inf)
CUBE, RELU, IDENTITY, TANH = (ACTIVATIONS.index(name) for name in ("cube", "relu", "identity", "tanh"))


class OutputLayer(NamedTuple):
    """See Weights for the shapes."""

    activation: int
    joint: bool
    move_layer: np.ndarray
    move_bias: np.ndarray
    arc_layer: np.ndarray
    arc_bias: np.ndarray
    candidates: np.ndarray  # uint32: the labels to score, for each class of dependent and each side in turn
    candidate_bounds: np.ndarray

    @classmethod
    def of(cls, weights: Weights, activation: str = "cube", joint: bool = False) -> "OutputLayer":
        _, _, candidate_labels = np.nonzero(weights.candidates)
        return cls(
            activation=ACTIVATIONS.index(activation),
            joint=joint,
            move_layer=padded(weights.move_layer),
            move_bias=weights.move_bias,
            arc_layer=padded(weights.arc_layer),
            arc_bias=weights.arc_bias,
            candidates=candidate_labels.astype(np.uint32),
            candidate_bounds=bounds_of(weights.candidates.sum(2).reshape(-1)),
        )


class Scorer(NamedTuple):
    layer: FirstLayer
    output: OutputLayer
    tokens: Tokens
    rows: Rows
    # Working space:
    found: np.ndarray  # uint32 [18]: the cell at each position
    chosen: np.ndarray  # uint32 [31]: the rows to sum
    spare: np.ndarray  # float32 [H]

    @classmethod
    def of(cls, row_table: RowTable, output: OutputLayer, tokens: Tokens) -> "Scorer":
        rows = row_table.for_tokens(len(tokens.words))
        return cls(
            layer=row_table.layer,
            output=output,
            tokens=tokens,
            rows=rows,
            found=np.zeros(POSITIONS, np.uint32),
            chosen=np.zeros(FEATURES + 1, np.uint32),
            spare=np.zeros(rows.values.shape[1], np.float32),
        )


@inline
def label_row(scorer: Scorer, position: int, label: int) -> int:
    """Label rows follow the bias row."""
    return 1 + position * scorer.output.arc_bias.shape[1] + label


@inline
def _list_rows(system: Tables, scorer: Scorer, cells: np.ndarray) -> tuple[int, bool]:
    """List the filled positions' rows. Returns how many, and whether any is missing.

    Which positions are filled is too irregular for the CPU to predict. So every row is written to the list, and the
    count moves past it only if it is a real one.
    """
    count = 0
    all_bits = 0
    for position in range(POSITIONS):
        token = follow(cells, scorer.found[position], TOKEN)
        row = follow(scorer.rows.slots, token * POSITIONS, position)
        scorer.chosen[np.uint64(count)] = row
        count += row != 0
        all_bits |= row
    for position in range(LABELLED):
        label = follow(cells, scorer.found[system.label_places[position]], LABEL)
        scorer.chosen[np.uint64(count)] = label_row(scorer, position, label)
        count += label != 0
    return count, all_bits >= MISSING


@inline
def _compute_missing_rows(scorer: Scorer, cells: np.ndarray) -> None:
    for position in range(POSITIONS):
        token = follow(cells, scorer.found[position], TOKEN)
        if scorer.rows.slots[token * POSITIONS + position] == MISSING:
            compute_row(scorer.layer, scorer.tokens, scorer.rows, token, signed(position))


@inline
def choose_rows(system: Tables, scorer: Scorer, cells: np.ndarray) -> int:
    """List the rows of the cells in `scorer.found`, computing any that the table lacks. Returns their number."""
    keep_room_for_a_step(scorer.layer, scorer.rows)
    while True:
        count, any_missing = _list_rows(system, scorer, cells)
        if not any_missing:
            return count
        _compute_missing_rows(scorer, cells)


@inline
def hidden_layer(system: Tables, scorer: Scorer, cells: np.ndarray, state: State) -> Vector:
    locate(system.links, cells, state, scorer.found)
    return hidden_layer_of_rows(scorer, choose_rows(system, scorer, cells))


@inline
def hidden_layer_of_rows(scorer: Scorer, count: int) -> Vector:
    """From the bias, and the first `count` rows in `scorer.chosen`."""
    values = scorer.rows.values
    sums = load(values, 0, scorer.layer.lanes)
    for index in range(count):
        sums = sums + load(values, signed(scorer.chosen[index]) * values.shape[1], scorer.layer.lanes)
    return _activate(scorer, floats(sums) * (np.float32(1) / scorer.layer.scale))


@inline
def _activate(scorer: Scorer, sums: Vector) -> Vector:
    activation = scorer.output.activation
    if activation == CUBE:
        return sums * sums * sums
    if activation == RELU:
        return maximum(sums, 0)
    if activation == IDENTITY:
        return sums
    store(scorer.spare, 0, sums)
    for index, value in enumerate(scorer.spare):
        scorer.spare[index] = math.tanh(value) if activation == TANH else 1 / (1 + math.exp(-value))
    return load(scorer.spare, 0, scorer.layer.lanes)


@inline
def move_score(scorer: Scorer, hidden: Vector, move: int) -> float:
    layer = scorer.output.move_layer
    weights = load(layer, move * layer.shape[1], scorer.layer.lanes)
    return total(hidden * weights) + scorer.output.move_bias[move]


@inline
def label_score(scorer: Scorer, hidden: Vector, move: int, label: int) -> float:
    layer = scorer.output.arc_layer
    weights = load(layer, (move * layer.shape[1] + label) * layer.shape[2], scorer.layer.lanes)
    return total(hidden * weights) + scorer.output.arc_bias[move, label]


@inline
def candidate_labels(system: Tables, scorer: Scorer, cells: np.ndarray, state: State, move: int) -> tuple[int, int]:
    """For LEFT or RIGHT, a span of `candidates`: the labels that the dependent's tag had on that side in training."""
    dependent = item(cells, state, system.effects[move, DEPENDENT])
    tag_class = signed(scorer.tokens.classes[follow(cells, dependent, TOKEN)])
    bounds = scorer.output.candidate_bounds
    return bounds[2 * tag_class + move], bounds[2 * tag_class + move + 1]


@inline
def best_label(
    system: Tables, scorer: Scorer, cells: np.ndarray, state: State, hidden: Vector, move: int
) -> tuple[int, float]:
    """With its score."""
    first, end = candidate_labels(system, scorer, cells, state, move)
    return best_of_labels(scorer, hidden, move, scorer.output.candidates[first:end])


@inline
def best_of_labels(scorer: Scorer, hidden: Vector, move: int, candidates: np.ndarray) -> tuple[int, float]:
    best = candidates[0]
    best_score = WORST
    for label in candidates:
        score = label_score(scorer, hidden, move, label)
        if score > best_score:
            best = label
            best_score = score
    return signed(best), best_score
