"""Training text/ranking.py's weights: a softmax over each word's options, by AdaGrad (Duchi et al. 2011)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import kernel
from chenmanning.text.ranking import NO_SLOT, Choices, score_options, slot_of, template_count

LEARNING_RATE = 0.05
_FIRST_SQUARE = 0.3  # AdaGrad's sums start here, so that a small gradient makes a small step
_MIN_GRADIENT = 0.01  # smaller gradients are dropped, which keeps most of the table at 0


class Examples(NamedTuple):
    choices: Choices
    right: np.ndarray  # bool [options]. If a word has several right options, their total probability is raised
    importance: np.ndarray  # float64 [words]: the weight of each word in the loss


def trained_weights(
    parts: Sequence[Examples], size: int, epochs: int, seed: int, rate: float = LEARNING_RATE
) -> np.ndarray:
    """Return float32 [size] weights, where `size` is a power of two. Words with no right option are passed over."""
    examples = _joined(parts)
    bounds = examples.choices.bounds
    learnable = np.flatnonzero(np.logical_or.reduceat(examples.right, bounds[:-1]))
    weights = np.zeros(size, np.float32)
    squares = np.full(size, _FIRST_SQUARE, np.float32)
    scratch = np.empty(np.diff(bounds).max())
    random = np.random.default_rng(seed)
    for _ in range(epochs):
        _epoch(weights, squares, examples, random.permutation(learnable), rate, scratch)
    return weights


def _joined(parts: Sequence[Examples]) -> Examples:
    counts = np.concatenate([[0], *(np.diff(part.choices.bounds) for part in parts)])
    choices = Choices(
        bounds=counts.cumsum(),
        word_features=np.vstack([part.choices.word_features for part in parts]),
        options=np.hstack([part.choices.options for part in parts]),
        option_features=np.vstack([part.choices.option_features for part in parts]),
        bonuses=np.hstack([part.choices.bonuses for part in parts]),
    )
    return Examples(choices, np.hstack([part.right for part in parts]), np.hstack([part.importance for part in parts]))


@kernel
def _epoch(
    weights: np.ndarray, squares: np.ndarray, examples: Examples, order: np.ndarray, rate: float, odds: np.ndarray
) -> None:
    """Take one AdaGrad step for each word in `order`.

    `squares` holds each weight's sum of squared gradients, and `odds` is working space for one word's options.
    """
    choices = examples.choices
    for word in order:
        first = choices.bounds[word]
        count = choices.bounds[word + 1] - first
        score_options(weights, choices, word, odds)
        highest = -np.inf
        for place in range(count):
            highest = max(highest, odds[place])
        total = 0.0
        total_right = 0.0
        for place in range(count):
            odds[place] = np.exp(max(odds[place] - highest, -50.0))
            total += odds[place]
            if examples.right[first + place]:
                total_right += odds[place]

        for place in range(count):
            gradient = odds[place] / total
            if examples.right[first + place]:
                gradient -= odds[place] / total_right
            gradient *= examples.importance[word]
            if abs(gradient) < _MIN_GRADIENT:
                continue
            for template in range(template_count(choices)):
                slot = slot_of(weights, choices, word, first + place, template)
                if slot != NO_SLOT:
                    squares[slot] += gradient * gradient
                    weights[slot] -= rate * gradient / np.sqrt(squares[slot])
