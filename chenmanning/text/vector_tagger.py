"""Choosing tags from the vectors that an encoder gives for them.

A *label* is a word's UPOS, XPOS and FEATS together, and its *class* is its UPOS. The best class is chosen first, and
then the best label in that class. A *label mask* limits a word to the labels that agree with the tags it came with.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.model.model import Encoder, tag_classes
from chenmanning.model.rounding import PIECE, PIECE_LANES, padded
from chenmanning.native.jit import inline, kernel
from chenmanning.native.pinned import Pinned
from chenmanning.native.simd import load, total, zeros

ANY_LABEL = 0  # the label mask that allows all


class _Scorer(NamedTuple):
    """A linear layer that scores options, either the classes or the labels, and the options that each mask allows."""

    weights: np.ndarray  # float32 [options, size], with the size padded to a multiple of PIECE
    bias: np.ndarray  # float32 [options]
    allowed: np.ndarray  # bool [masks, options]

    @classmethod
    def of(cls, encoder: Encoder, name: str) -> "_Scorer":
        bias = encoder.arrays[f"tag_scorer.{name}.bias"].astype(np.float32)
        return cls(padded(encoder.arrays[f"tag_scorer.{name}.weight"]), bias, allowed=np.ones((1, len(bias)), bool))

    def with_mask(self, allowed: np.ndarray) -> "_Scorer":
        return self._replace(allowed=np.vstack([self.allowed, allowed]))


class VectorTagger:
    """Predicts each word's label from its tag vector. Each thread needs its own."""

    def __init__(self, encoder: Encoder) -> None:
        self._classes = _Scorer.of(encoder, "classes")
        self._labels = _Scorer.of(encoder, "labels")
        class_ids = tag_classes(encoder.tag_labels)
        self._class_bounds = np.searchsorted(class_ids, np.arange(class_ids[-1] + 2))  # where each class starts
        self._choose_labels = Pinned(_choose_labels)

    def add_label_mask(self, allowed: np.ndarray) -> int:
        """Register a set of `allowed` labels, bool [labels], and return its id for `decode`.

        A set with no real label in it allows them all.
        """
        by_class = np.logical_or.reduceat(allowed, self._class_bounds[:-1])
        if not by_class.any() or allowed.all():
            return ANY_LABEL
        self._classes = self._classes.with_mask(by_class)
        self._labels = self._labels.with_mask(allowed)
        return len(self._labels.allowed) - 1

    def decode(self, vectors: np.ndarray, masks: np.ndarray | None = None) -> np.ndarray:
        """Return each word's label id, as int64. `masks` has an id from `add_label_mask` for each word."""
        if vectors.shape[1] % PIECE:
            vectors = padded(vectors)
        if masks is None:
            masks = np.zeros(len(vectors), np.int64)  # all ANY_LABEL
        labels = np.empty(len(vectors), np.int64)
        self._choose_labels(
            self._classes,
            self._labels,
            self._class_bounds,
            vectors=np.ascontiguousarray(vectors, np.float32),
            masks=np.ascontiguousarray(masks, np.int64),
            chosen=labels,
        )
        return labels


@kernel
def _choose_labels(
    classes: _Scorer, labels: _Scorer, bounds: np.ndarray, vectors: np.ndarray, masks: np.ndarray, chosen: np.ndarray
) -> None:
    """Write each word's best label into `chosen`. The labels of class c are those from bounds[c] to bounds[c + 1]."""
    for word in range(len(vectors)):
        best_class = _best_option(classes, vectors[word], masks[word], first=0, end=len(bounds) - 1)
        chosen[word] = _best_option(
            labels, vectors[word], masks[word], first=bounds[best_class], end=bounds[best_class + 1]
        )


@inline
def _best_option(scorer: _Scorer, vector: np.ndarray, mask: int, first: int, end: int) -> int:
    """Return the best option from `first` up to `end` that the mask allows. There must be at least one."""
    best = -1
    best_score = np.float32(0)
    for option in range(first, end):
        if not scorer.allowed[mask, option]:
            continue
        products = zeros(PIECE_LANES)
        for at in range(0, len(vector), PIECE):
            products = products + load(vector, at, PIECE_LANES) * load(scorer.weights[option], at, PIECE_LANES)
        score = total(products) + scorer.bias[option]
        if best < 0 or score > best_score:
            best = option
            best_score = score
    return best
