"""Muon (Jordan et al. 2024): a hidden layer's update is its momentum, made orthogonal. Other weights get AdamW's.

torch has a Muon of its own, but it works in bfloat16, which most CPUs only emulate.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

MOMENTUM = 0.95
UPDATE_SIZE = 0.2  # the root mean square of AdamW's updates, so that one learning rate suits both (Liu et al. 2025)
_STEPS = 5
_POLYNOMIAL = (3.4445, -4.7750, 2.0315)


class Muon(torch.optim.AdamW):
    """`hidden` are those of the parameters that are hidden layers. All axes but the last count as one."""

    def __init__(self, parameters: Iterable[Any], hidden: Iterable[Tensor], **settings: Any) -> None:
        super().__init__(parameters, **settings)
        self._hidden = set(hidden)

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weights in group["params"]:
                if weights in self._hidden and weights.grad is not None and weights.numel():
                    self._move(weights, weights.grad, rate=group["lr"], decay=group["weight_decay"])
                    weights.grad = None  # so that AdamW passes it over
        return super().step(closure)

    def _move(self, weights: Tensor, gradient: Tensor, rate: float, decay: float) -> None:
        state = self.state[weights]
        if not state:
            state["step"] = torch.zeros(())  # AdamW looks for it when a checkpoint is loaded
            state["momentum"] = torch.zeros_like(weights)
        state["momentum"].lerp_(gradient, 1 - MOMENTUM)
        ahead = gradient.lerp(state["momentum"], MOMENTUM)  # Nesterov's
        update = orthogonalized(ahead.flatten(0, -2))
        weights.mul_(1 - rate * decay)
        weights.sub_(update.reshape(weights.shape), alpha=rate * UPDATE_SIZE * max(update.shape) ** 0.5)


def orthogonalized(matrix: Tensor) -> Tensor:
    """The matrix with its singular values all brought near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalized(matrix.T).T
    linear, cubic, quintic = _POLYNOMIAL
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(_STEPS):
        gram = matrix @ matrix.T
        higher_terms = torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic)
        matrix = torch.addmm(matrix, higher_terms, matrix, beta=linear)
    return matrix
