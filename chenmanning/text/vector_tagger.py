"""Choosing tags from the vectors that an encoder gives for them: first a word's UPOS, then its XPOS and FEATS."""

from typing import NamedTuple

import numpy as np

from chenmanning.model.model import Encoder, tag_classes
from chenmanning.model.rounding import PIECE, PIECE_LANES, padded
from chenmanning.native.jit import inline, kernel
from chenmanning.native.simd import load, total, zeros

ANY_LABEL = 0  # the label mask that allows all


class _Choice(NamedTuple):
    """Among classes, or among labels."""

    weights: np.ndarray  # float32 [options, size in whole pieces]
    bias: np.ndarray  # float32 [options]
    allowed: np.ndarray  # bool [masks, options]

    @classmethod
    def of(cls, encoder: Encoder, name: str) -> "_Choice":
        bias = encoder.arrays[f"tag_scorer.{name}.bias"].astype(np.float32)
        return cls(padded(encoder.arrays[f"tag_scorer.{name}.weight"]), bias, allowed=np.ones((1, len(bias)), bool))

    def with_mask(self, allowed: np.ndarray) -> "_Choice":
        return self._replace(allowed=np.vstack([self.allowed, allowed]))


class VectorTagger:
    """One thread's."""

    def __init__(self, encoder: Encoder) -> None:
        self._classes = _Choice.of(encoder, "classes")
        self._labels = _Choice.of(encoder, "labels")
        class_ids = tag_classes(encoder.tag_labels)
        self._class_bounds = np.searchsorted(class_ids, np.arange(class_ids[-1] + 2))  # the labels of each class

    def add_label_mask(self, allowed: np.ndarray) -> int:
        """A number that stands for some of the labels, bool [L]. A mask that leaves no choice allows all."""
        by_class = np.logical_or.reduceat(allowed, self._class_bounds[:-1])
        if not by_class.any() or allowed.all():
            return ANY_LABEL
        self._classes = self._classes.with_mask(by_class)
        self._labels = self._labels.with_mask(allowed)
        return len(self._labels.allowed) - 1

    def decode(self, vectors: np.ndarray, masks: np.ndarray | None = None) -> np.ndarray:
        """int64: each word's label id. `masks` come from `add_label_mask`."""
        if vectors.shape[1] % PIECE:
            vectors = padded(vectors)
        if masks is None:
            masks = np.full(len(vectors), ANY_LABEL)
        labels = np.empty(len(vectors), np.int64)
        _choose(self._classes, self._labels, self._class_bounds, vectors=vectors, masks=masks, chosen=labels)
        return labels


@kernel
def _choose(
    classes: _Choice, labels: _Choice, bounds: np.ndarray, vectors: np.ndarray, masks: np.ndarray, chosen: np.ndarray
) -> None:
    for word in range(len(vectors)):
        its_class = _best(classes, vectors[word], masks[word], first=0, end=len(bounds) - 1)
        chosen[word] = _best(labels, vectors[word], masks[word], first=bounds[its_class], end=bounds[its_class + 1])


@inline
def _best(choice: _Choice, vector: np.ndarray, mask: int, first: int, end: int) -> int:
    """Of the allowed options in a span, of which there is at least one."""
    best = -1
    best_score = np.float32(0)
    for option in range(first, end):
        if not choice.allowed[mask, option]:
            continue
        products = zeros(PIECE_LANES)
        for at in range(0, len(vector), PIECE):
            products = products + load(vector, at, PIECE_LANES) * load(choice.weights[option], at, PIECE_LANES)
        score = total(products) + choice.bias[option]
        if best < 0 or score > best_score:
            best = option
            best_score = score
    return best
