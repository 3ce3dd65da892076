"""A trained model as plain arrays. Nothing here needs torch."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chenmanning.model.vocabulary import Vocabulary

ACTIVATIONS = ("cube", "relu", "identity", "tanh", "sigmoid")


class Weights(NamedTuple):
    """float32 arrays, but for the last. H is the hidden size and L the number of labels."""

    words: np.ndarray  # [words, word size]
    tags: np.ndarray  # [tags, tag size]
    labels: np.ndarray  # [L, label size]
    token_layer: np.ndarray  # [18, word size + tag size, H]
    label_layer: np.ndarray  # [12, label size, H]
    hidden_bias: np.ndarray  # [H]: W1 x + b1 when every position is NULL; other items add their difference from NULL
    move_layer: np.ndarray  # [MOVES + 1, H]; the last row scores the state itself, and is 0 without beam training
    move_bias: np.ndarray  # [MOVES + 1]
    arc_layer: np.ndarray  # [2, L, H]: each label's score on a `left` and on a `right`
    arc_bias: np.ndarray  # [2, L]
    candidates: np.ndarray  # bool [classes, 2, L]: the labels that a dependent of each class may get


@dataclass
class Model:
    system: str
    activation: str
    joint: bool  # one softmax over labelled moves, as in the paper; otherwise the move first and then its label
    vocabulary: Vocabulary
    weights: Weights
    peak: float = 0.0  # the largest first-layer sum seen in training, which scales the 16-bit rows; 0 if unknown
    beam: int = 1
    calibration: list[float] = field(default_factory=list)  # see decoding/confidence.py
    config: dict[str, Any] = field(default_factory=dict)
    scores: dict[str, Any] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        weights = self.weights
        return {
            "system": self.system,
            "beam": self.beam,
            "activation": self.activation,
            "softmax": "joint" if self.joint else "factored",
            "hidden": len(weights.hidden_bias),
            "parameters": sum(array.size for array in weights[:-1]),
            **self.vocabulary.summary(),
            "scores": self.scores,
            "config": self.config,
        }
