"""The optimizer, its schedule and the size of its batches, for every network that is trained here."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch

from chenmanning.config.schema import Training

WARM_UP = 0.03  # the share of a phase over which the learning rate rises
STEPS_PER_EPOCH = 150  # a small treebank gets smaller batches, so that it has about this many
PEAK_SAMPLE = 4096  # examples in which to look for the largest first-layer sum


def new_optimizer(training: Training, parameters: Iterable[Any], device: torch.device) -> torch.optim.Optimizer:
    """A group of parameters may have a `share` of the learning rate."""
    if training.optimizer == "adagrad":
        fused = device.type == "cpu"
        return torch.optim.Adagrad(parameters, weight_decay=training.weight_decay, eps=1e-6, fused=fused)
    return torch.optim.AdamW(parameters, betas=(0.9, 0.98), weight_decay=training.weight_decay, fused=True)


def batch_size(count: int, most: int) -> int:
    return min(most, max(count // STEPS_PER_EPOCH, 32))


def batches_of(count: int, most: int, random: np.random.Generator) -> list[np.ndarray]:
    return np.array_split(random.permutation(count), -(-count // batch_size(count, most))) if count else []


def update(optimizer: torch.optim.Optimizer, loss: torch.Tensor, training: Training, rate: float, done: float) -> None:
    """One step, with the share `done` of its phase behind it."""
    if training.schedule == "linear":
        rate *= min(done / WARM_UP, (1 - done) / (1 - WARM_UP))
    for group in optimizer.param_groups:
        group["lr"] = rate * group.get("share", 1)
    optimizer.zero_grad()
    loss.backward()
    if training.clip:
        torch.nn.utils.clip_grad_norm_([p for group in optimizer.param_groups for p in group["params"]], training.clip)
    optimizer.step()
