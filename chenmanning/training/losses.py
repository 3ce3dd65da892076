"""The local loss on single configurations, and the global loss on paths."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from chenmanning.model.network import IMPOSSIBLE
from chenmanning.training.contests import Contests
from chenmanning.training.examples import Examples
from chenmanning.transitions.systems import MOVES, RIGHT

ToDevice = Callable[[np.ndarray], Tensor]


def move_mask(bits: np.ndarray) -> np.ndarray:
    """bool [n, MOVES]."""
    return np.unpackbits(bits[:, None], axis=1, count=MOVES, bitorder="little").view(bool)


def local_loss(moves: Tensor, labels: Tensor, examples: Examples, tensor: ToDevice) -> Tensor:
    """Cross-entropy, summed over examples. Where several are good, any of them will do."""
    good, wanted = tensor(move_mask(examples.good)), tensor(examples.labels.astype(np.int64))
    right_move = moves.masked_fill(~good, IMPOSSIBLE).logsumexp(1)
    right_label = labels.gather(2, wanted[..., None])[..., 0].masked_fill(wanted == 0, 0)
    return -(right_move.sum() + right_label.sum())


def global_loss(
    moves: Tensor, labels: Tensor, states: Tensor, contests: Contests, width: int, tensor: ToDevice
) -> Tensor:
    """Cross-entropy of the right paths against all, summed over contests."""
    path, example, move, label = map(tensor, np.ascontiguousarray(contests.steps.T))
    labelled = labels.flatten().index_select(0, (2 * example + move.clamp(max=RIGHT)) * labels.shape[2] + label)
    steps = (moves + states[:, None]).flatten().index_select(0, example * MOVES + move)
    steps = steps + labelled.masked_fill((move > RIGHT) | (label == 0), 0)
    absent = np.bincount(contests.steps[:, 0], minlength=len(contests.right)) == 0
    scores = torch.zeros(len(absent), device=steps.device).index_add(0, path, steps)
    everyone, right = (
        scores.masked_fill(tensor(out), IMPOSSIBLE).view(-1, width + 1).logsumexp(1)
        for out in (absent & ~contests.right, ~contests.right)
    )
    return (everyone - right).sum()
