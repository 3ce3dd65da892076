"""Greedy decoding with a sparse linear model as the guide, on the same states and moves as the network."""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.compiled import longest
from chenmanning.model.sparse import END, HEAD_OF_S1, LABEL_ATOM, WORD_ATOM, Linear, SparseModel, template_table
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.transitions.features import AT_S1, POSITIONS, locate
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, legal_moves
from chenmanning.transitions.state import LABEL, NULL, ROOT_LABEL, TOKEN, State, follow, most_moves, new_cells, start
from chenmanning.transitions.systems import MOVES, RIGHT, Tables, tables

MOVE_CLASSIFIER = 2


class Extractor(NamedTuple):
    templates: np.ndarray
    tokens: Tokens
    found: np.ndarray  # working space

    @classmethod
    def of(cls, templates: np.ndarray, tokens: Tokens) -> "Extractor":
        return cls(templates, tokens, np.zeros(POSITIONS + 1, np.uint32))


@kernel
def feature_keys(system: Tables, extractor: Extractor, cells: np.ndarray, state: State, keys: np.ndarray) -> None:
    """Fill `keys` with the hash of each template's values."""
    templates, tokens, found = extractor
    locate(system.links, cells, state, found)
    found[HEAD_OF_S1] = found[AT_S1 + 1] if follow(cells, state.stack, LABEL) else NULL
    for template in range(len(templates)):
        key = np.uint64(template + 1)
        for atom in range(templates.shape[1]):
            position, kind = templates[template, atom, 0], templates[template, atom, 1]
            if position == END:
                break
            token = follow(cells, found[position], TOKEN)
            if kind == WORD_ATOM:
                value = signed(tokens.words[token])
            elif kind == LABEL_ATOM:
                value = follow(cells, found[position], LABEL)
            else:
                value = (
                    signed(tokens.tags[tokens.bounds[token]]) if tokens.bounds[token] < tokens.bounds[token + 1] else -1
                )
            key = (key * np.uint64(0x9E3779B97F4A7C15) + np.uint64(value)) * np.uint64(0xBF58476D1CE4E5B9)
            key ^= key >> np.uint64(31)
        keys[template] = signed(key)


class Classifier(NamedTuple):
    linear: Linear
    slots: np.ndarray  # int32, open addressing: a feature's row, or -1

    @classmethod
    def of(cls, linear: Linear) -> "Classifier":
        slots = np.full(1 << (2 * len(linear.keys)).bit_length(), -1, np.int32)
        _index(linear.keys, slots)
        return cls(linear, slots)


@kernel
def _index(keys: np.ndarray, slots: np.ndarray) -> None:
    for row in range(len(keys)):
        slot = keys[row] & (len(slots) - 1)
        while slots[slot] >= 0:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = row


@kernel
def class_scores(classifier: Classifier, keys: np.ndarray, scores: np.ndarray) -> None:
    (known, weights, classes), slots = classifier
    for column in range(len(classes)):
        scores[column] = weights[len(known), column]
    for key in keys:
        slot = key & (len(slots) - 1)
        while slots[slot] >= 0 and known[slots[slot]] != key:
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] >= 0:
            row = weights[slots[slot]]
            for column in range(len(row)):
                scores[column] += row[column]


@inline
def _best(classifier: Classifier, keys: np.ndarray, scores: np.ndarray, legal: int) -> int:
    """The best class whose bit is set in `legal`, or the best of all if `legal` is 0."""
    class_scores(classifier, keys, scores)
    classes, best = classifier.linear.classes, -1
    for column in range(len(classes)):
        if (not legal or legal >> classes[column] & 1) and (best < 0 or scores[column] > scores[best]):
            best = column
    return classes[best]


@kernel
def _decode(
    system: Tables,
    extractor: Extractor,
    classifiers: tuple[Classifier, ...],
    space: tuple[np.ndarray, np.ndarray, np.ndarray],
    tokens: np.ndarray,
    bounds: np.ndarray,
    arcs: np.ndarray,
) -> None:
    cells, keys, scores = space
    for sentence in range(len(bounds) - 1):
        first = bounds[sentence]
        state, free = start(cells, tokens[first : bounds[sentence + 1]], system.rooted)
        while legal_moves(system, cells, state):
            feature_keys(system, extractor, cells, state, keys)
            move = _best(classifiers[MOVE_CLASSIFIER], keys, scores, legal_moves(system, cells, state))
            label = _best(classifiers[move], keys, scores, 0) if move <= RIGHT else ROOT_LABEL
            head, dependent = arc_of(system, cells, state, move)
            if dependent:
                arcs[0, first + dependent - 1], arcs[1, first + dependent - 1] = head, label
            state = apply(system, cells, state, move, label, free)
            free += MOVE_SPACE


class SparseDecoder:
    """Threads may share one."""

    def __init__(self, model: SparseModel) -> None:
        self.system, self.templates = tables(model.system), template_table(model.templates, model.system)
        self.classifiers = tuple(map(Classifier.of, model.linears))
        self._classes = max(MOVES, len(model.vocabulary.labels))

    def greedy(self, table: Tokens, tokens: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """int32 heads and label ids, one for each of `tokens`."""
        arcs, words = np.zeros((2, len(tokens)), np.int32), longest(bounds)
        arcs[1] = ROOT_LABEL
        cells = new_cells(words, most_moves(words, self.system.swaps))
        space = cells, np.empty(len(self.templates), np.int64), np.empty(self._classes, np.float32)
        _decode(self.system, Extractor.of(self.templates, table), self.classifiers, space, tokens, bounds, arcs)
        return arcs[0], arcs[1]

    def scores(self, table: Tokens, cells: np.ndarray, state: State) -> list[dict[int, float]]:
        """What each of the three classifiers gives each of its classes."""
        keys, scores, found = np.empty(len(self.templates), np.int64), np.empty(self._classes, np.float32), []
        feature_keys(self.system, Extractor.of(self.templates, table), cells, state, keys)
        for classifier in self.classifiers:
            class_scores(classifier, keys, scores)
            found.append(dict(zip(classifier.linear.classes.tolist(), scores.tolist(), strict=False)))
        return found
