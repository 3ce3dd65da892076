"""The probability that a word's head and label are both right.

A logistic regression, fitted on dev data after training, weighs two kinds of evidence: how sure the network was of
the moves around the word, and how much of a beam's probability agrees with its arc.
"""

import numpy as np

from chenmanning.decoding.beam_search import Trees

WIDTH = 16  # of the beam that is asked for a second opinion
SIGNS = 9


def _odds(log_chance: np.ndarray) -> np.ndarray:
    chance = np.exp(log_chance.astype(np.float64)).clip(1e-4, 1 - 1e-4)
    return np.log(chance / (1 - chance))


def signs(chosen: Trees, rivals: Trees, bounds: np.ndarray) -> np.ndarray:
    """[words, SIGNS]: the evidence for each arc of the best tree in `chosen`."""
    lengths, heads = np.diff(bounds), chosen.heads[0]
    sentence = np.repeat(np.arange(len(lengths)), lengths)
    weights = np.exp((rivals.scores - rivals.scores[0]) / 2)  # flattened, since a beam is too sure of its best
    agrees = (rivals.heads == heads) & (rivals.labels == chosen.labels[0])
    support = (agrees * weights[:, sentence]).sum(0) / weights.sum(0)[sentence]
    move, label, nearby = _odds(chosen.of_move), _odds(chosen.of_label), _odds(chosen.of_least_sure_move)
    word = np.arange(len(heads))
    head = np.where(heads > 0, bounds[sentence] + heads - 1, word)
    distance, length = np.log1p(np.abs(head - word)), np.log(lengths[sentence])
    beam = _odds(np.log(support + 1e-9))
    return np.column_stack([np.ones(len(word)), beam, support, move, label, nearby, nearby[head], distance, length])


def confidence(evidence: np.ndarray, calibration: list[float]) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh((evidence * calibration).sum(1) / 2)


def calibrate(evidence: np.ndarray, right: np.ndarray) -> list[float]:
    """Fit by Newton's method. The penalty keeps a tiny or flawless dev set from driving the weights to infinity."""
    weights, penalty = np.zeros(SIGNS), np.eye(SIGNS)
    for _ in range(25):
        chances = confidence(evidence, weights.tolist())
        curvature = np.einsum("n,ni,nj->ij", chances * (1 - chances), evidence, evidence) + penalty
        weights += np.linalg.solve(curvature, np.einsum("n,ni->i", right - chances, evidence) - weights)
    return weights.tolist()


def calibration_error(chances: np.ndarray, right: np.ndarray, bins: int = 10) -> float:
    """Expected calibration error over bins of equal width (Naeini et al. 2015)."""
    gaps = np.bincount(np.minimum(chances * bins, bins - 1).astype(int), chances - right, bins)
    return float(np.abs(gaps).sum() / len(chances))
