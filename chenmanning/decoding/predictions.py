"""What the network says of a state, as log-probabilities, remembered by the state's 48 features.

The hypotheses of a beam differ mostly in arcs that have passed out of sight, so most states have the features of one
that was just scored.
"""

import math
from typing import NamedTuple

import numpy as np

from chenmanning.decoding.scorer import (
    OutputLayer,
    Scorer,
    candidate_labels,
    choose_rows,
    hidden_layer_of_rows,
    label_score,
    move_score,
)
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import aligned, load, store
from chenmanning.transitions.features import LABELLED, POSITIONS, locate
from chenmanning.transitions.moves import allows
from chenmanning.transitions.state import LABEL, TOKEN, State, follow
from chenmanning.transitions.systems import MOVES, RIGHT, Tables

_ENTRY_BITS = 6
_NEGLIGIBLE = -17.0  # exp of this is under float32's precision
_UNSCORED = -1
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_FEATURE_MULTIPLIERS = np.random.default_rng(0).integers(1 << 64, size=POSITIONS + LABELLED, dtype=np.uint64)


class Predictions(NamedTuple):
    """A small hash table, in which a new entry replaces the old. Labels are scored only when they are asked for."""

    keys: np.ndarray  # uint64 [entries]: a hash of the features and the legal moves
    hidden: np.ndarray  # float32 [entries, H]
    moves: np.ndarray  # float64 [entries, MOVES]: log P(move)
    state_scores: np.ndarray  # float64 [entries]
    labels: np.ndarray  # float64 [entries, 2, L]: log P(label | move), in the order of the candidate labels
    best_labels: np.ndarray  # int64 [entries, 2]: the place of the best among those, or _UNSCORED
    runners_up: np.ndarray  # float64 [entries, 2]: the log-probability of the second best

    @classmethod
    def of(cls, output: OutputLayer) -> "Predictions":
        entries = 1 << _ENTRY_BITS
        _, labels, hidden = output.arc_layer.shape
        return cls(
            keys=np.zeros(entries, np.uint64),
            hidden=aligned((entries, hidden), np.float32),
            moves=np.empty((entries, MOVES)),
            state_scores=np.empty(entries),
            labels=np.empty((entries, 2, labels)),
            best_labels=np.empty((entries, 2), np.int64),
            runners_up=np.empty((entries, 2)),
        )


@inline
def _key(system: Tables, cells: np.ndarray, found: np.ndarray, legal: int) -> np.uint64:
    key = np.uint64(legal)
    for position in range(POSITIONS):
        key += np.uint64(follow(cells, found[position], TOKEN)) * _FEATURE_MULTIPLIERS[position]
    for position in range(LABELLED):
        label = follow(cells, found[system.label_places[position]], LABEL)
        key += np.uint64(label) * _FEATURE_MULTIPLIERS[POSITIONS + position]
    return key * _MULTIPLIER


@inline
def predict(
    system: Tables, scorer: Scorer, predictions: Predictions, cells: np.ndarray, state: State, legal: int
) -> int:
    """The entry that holds this state's moves. It lasts until the next call."""
    locate(system.links, cells, state, scorer.found)
    key = _key(system, cells, scorer.found, legal)
    entry = signed(key >> np.uint64(64 - _ENTRY_BITS))
    if predictions.keys[entry] == key:
        return entry

    hidden = hidden_layer_of_rows(scorer, choose_rows(system, scorer, cells))
    store(predictions.hidden, entry * predictions.hidden.shape[1], hidden)
    predictions.keys[entry] = key
    predictions.state_scores[entry] = move_score(scorer, hidden, MOVES)
    predictions.best_labels[entry, 0] = _UNSCORED
    predictions.best_labels[entry, 1] = _UNSCORED
    scores = predictions.moves[entry]
    for move in range(MOVES):
        if not allows(legal, move):
            scores[move] = -np.inf
        elif scorer.output.joint and move <= RIGHT:
            first, end = candidate_labels(system, scorer, cells, state, move)
            candidates = scorer.output.candidates[first:end]
            scores[move] = _score_labels(scorer, predictions, entry, move, candidates)
        else:
            scores[move] = move_score(scorer, hidden, move)
    _normalize(scores)
    return entry


@inline
def predict_labels(scorer: Scorer, predictions: Predictions, entry: int, move: int, candidates: np.ndarray) -> None:
    """Make sure that an entry holds the labels of LEFT or RIGHT."""
    if predictions.best_labels[entry, move] == _UNSCORED:
        _score_labels(scorer, predictions, entry, move, candidates)


@kernel
def _score_labels(scorer: Scorer, predictions: Predictions, entry: int, move: int, candidates: np.ndarray) -> float:
    """Returns the log-sum of their scores, which under one joint softmax is the move's score."""
    hidden = load(predictions.hidden, entry * predictions.hidden.shape[1], scorer.layer.lanes)
    scores = predictions.labels[entry, move][: len(candidates)]
    for index, label in enumerate(candidates):
        scores[index] = label_score(scorer, hidden, move, label)
    log_sum = _normalize(scores)

    best = 0
    runner_up = -np.inf
    for index in range(1, len(scores)):
        runner_up = max(runner_up, min(scores[index], scores[best]))
        if scores[index] > scores[best]:
            best = index
    predictions.best_labels[entry, move] = best
    predictions.runners_up[entry, move] = runner_up
    return log_sum


@inline
def _normalize(scores: np.ndarray) -> float:
    """Turn scores into log-probabilities, and return the log-sum that was taken off."""
    best = scores[0]
    for score in scores:
        best = max(best, score)
    mass = 0.0
    for score in scores:
        if score - best > _NEGLIGIBLE:
            mass += math.exp(np.float32(score - best))
    log_mass = math.log(np.float32(mass))
    for index in range(len(scores)):
        scores[index] = scores[index] - best - log_mass
    return best + log_mass
