"""The network in compiled code: from a state to its hidden layer, and from there to the scores of moves and labels."""

import math
from typing import Any, NamedTuple

import numpy as np

from chenmanning.decoding.rows import MISSING, FirstLayer, Rows, compute, forget, padded
from chenmanning.model.model import ACTIVATIONS, Weights
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, signed
from chenmanning.native.simd import floats, load, maximum, store, total
from chenmanning.transitions.features import LABELLED, POSITIONS, locate
from chenmanning.transitions.moves import item
from chenmanning.transitions.state import LABEL, TOKEN, State, follow
from chenmanning.transitions.systems import DEPENDENT, Tables

Vector = Any  # a native.simd vector as wide as the hidden layer
WORST: Any = np.float32(-np.inf)
CUBE, RELU, IDENTITY, TANH = (ACTIVATIONS.index(name) for name in ("cube", "relu", "identity", "tanh"))


class OutputLayer(NamedTuple):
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
        listed = np.nonzero(weights.candidates)[2].astype(np.uint32)
        bounds = np.cumsum([0, *weights.candidates.sum(2).flat])
        layers = padded(weights.move_layer), weights.move_bias, padded(weights.arc_layer), weights.arc_bias
        return cls(ACTIVATIONS.index(activation), joint, *layers, listed, bounds)


class Scorer(NamedTuple):
    layer: FirstLayer
    output: OutputLayer
    tokens: Tokens
    rows: Rows
    # Working space:
    found: np.ndarray  # uint32 [18]: the cell at each position
    chosen: np.ndarray  # uint32 [31]: the rows to sum
    spare: np.ndarray  # float32 [H]


@inline
def _list_rows(system: Tables, scorer: Scorer, cells: np.ndarray) -> tuple[int, bool]:
    """List the filled positions' rows, with no branch to mispredict. Returns how many, and if any is missing."""
    found, chosen, labels = scorer.found, scorer.chosen, scorer.output.arc_bias.shape[1]
    count = marks = 0
    for position in range(POSITIONS):
        row = follow(scorer.rows.slots, follow(cells, found[position], TOKEN) * POSITIONS, position)
        chosen[np.uint64(count)] = row
        count += row != 0
        marks |= row
    for position in range(LABELLED):
        label = follow(cells, found[system.label_places[position]], LABEL)
        chosen[np.uint64(count)] = 1 + position * labels + label
        count += label != 0
    return count, marks >= MISSING


@inline
def _compute_missing(scorer: Scorer, cells: np.ndarray) -> None:
    for position in range(POSITIONS):
        token = follow(cells, scorer.found[position], TOKEN)
        if scorer.rows.slots[token * POSITIONS + position] == MISSING:
            compute(scorer.layer, scorer.tokens, scorer.rows, token, signed(position))


@inline
def choose_rows(system: Tables, scorer: Scorer, cells: np.ndarray, state: State) -> int:
    """List a state's rows in `scorer.chosen`, computing any that the table lacks. Returns their number."""
    if scorer.rows.used[0] + POSITIONS > len(scorer.rows.values):
        forget(scorer.rows)
    locate(system.links, cells, state, scorer.found)
    while True:
        count, missing = _list_rows(system, scorer, cells)
        if not missing:
            return count
        _compute_missing(scorer, cells)


@inline
def hidden_layer(system: Tables, scorer: Scorer, cells: np.ndarray, state: State) -> Vector:
    count, values, lanes = choose_rows(system, scorer, cells, state), scorer.rows.values, scorer.layer.lanes
    sums = load(values, 0, lanes)
    for index in range(count):
        sums = sums + load(values, signed(scorer.chosen[index]) * values.shape[1], lanes)
    return activate(scorer, sums)


@inline
def activate(scorer: Scorer, stored: Vector) -> Vector:
    """The hidden layer, from a sum of rows as the table holds them."""
    activation, sums = scorer.output.activation, floats(stored) * (np.float32(1) / scorer.layer.scale)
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
    return total(hidden * load(layer, move * layer.shape[1], scorer.layer.lanes)) + scorer.output.move_bias[move]


@inline
def label_score(scorer: Scorer, hidden: Vector, move: int, label: int) -> float:
    layer = scorer.output.arc_layer
    row = load(layer, (move * layer.shape[1] + label) * layer.shape[2], scorer.layer.lanes)
    return total(hidden * row) + scorer.output.arc_bias[move, label]


@inline
def candidate_labels(system: Tables, scorer: Scorer, cells: np.ndarray, state: State, move: int) -> tuple[int, int]:
    """The span of `candidates` for LEFT or RIGHT: the labels that the dependent's tag had in training."""
    token = follow(cells, item(cells, state, system.effects[move, DEPENDENT]), TOKEN)
    row = 2 * signed(scorer.tokens.classes[token]) + move
    return scorer.output.candidate_bounds[row], scorer.output.candidate_bounds[row + 1]


@inline
def best_label(
    system: Tables, scorer: Scorer, cells: np.ndarray, state: State, hidden: Vector, move: int
) -> tuple[int, float]:
    low, high = candidate_labels(system, scorer, cells, state, move)
    candidates = scorer.output.candidates[low:high]
    best, best_score = candidates[0], WORST
    for label in candidates:
        score = label_score(scorer, hidden, move, label)
        best, best_score = (label, score) if score > best_score else (best, best_score)
    return signed(best), best_score
