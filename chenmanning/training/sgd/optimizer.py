"""The optimizer, its schedule and the size of its batches."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch

from chenmanning.config.schema import Training
from chenmanning.training.sgd.muon import Muon

WARM_UP = 0.03  # the share of a phase over which the learning rate rises
STEPS_PER_EPOCH = 150  # a small treebank gets smaller batches, so that it has about this many
SMALLEST_BATCH = 32


def new_optimizer(
    training: Training, parameters: Iterable[Any], device: torch.device, hidden: Iterable[torch.Tensor] = ()
) -> torch.optim.Optimizer:
    """A group of parameters may have a `share` of the learning rate. `hidden` names the hidden layers among them."""
    if training.optimizer == "adagrad":
        fused = device.type == "cpu"
        return torch.optim.Adagrad(parameters, weight_decay=training.weight_decay, eps=1e-6, fused=fused)
    settings: dict[str, Any] = {"betas": (0.9, 0.98), "weight_decay": training.weight_decay, "fused": True}
    if training.optimizer == "muon":
        return Muon(parameters, hidden, **settings)
    return torch.optim.AdamW(parameters, **settings)


def batch_size(count: int, most: int, steps: int = STEPS_PER_EPOCH) -> int:
    return min(most, max(count // steps, SMALLEST_BATCH))


def shuffled_batches(count: int, most: int, random: np.random.Generator) -> list[np.ndarray]:
    """The numbers below `count`, in batches of equal size, and of at most `most`."""
    if not count:
        return []
    batches = math.ceil(count / batch_size(count, most))
    return np.array_split(random.permutation(count), batches)


def share_done(epoch: int, epochs: int, batch: int, batches: int) -> float:
    """How much of a phase is over by the middle of a batch. Epochs and batches count from 0."""
    return (epoch + (batch + 0.5) / batches) / epochs


def scheduled_rate(schedule: str, peak: float, done: float) -> float:
    """The linear schedule rises from 0 to `peak`, then falls back to 0."""
    if schedule == "constant":
        return peak
    rising = done / WARM_UP
    falling = (1 - done) / (1 - WARM_UP)
    return peak * min(rising, falling)


def update(optimizer: torch.optim.Optimizer, loss: torch.Tensor, rate: float, clip: float = 0.0) -> None:
    """One step. `clip`, unless it is 0, is the largest norm that the gradient may have."""
    parameters = []
    for group in optimizer.param_groups:
        group["lr"] = rate * group.get("share", 1)
        parameters += group["params"]
    optimizer.zero_grad()
    loss.backward()
    if clip:
        torch.nn.utils.clip_grad_norm_(parameters, clip)
    optimizer.step()
