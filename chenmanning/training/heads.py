"""A second task for an encoder in training: point at each word's head, and name the arc (Zhang et al. 2017).

The parser can get by on the words at its 18 positions, and on a small treebank it would leave the encoder idle.
This task cannot be done without context. Its weights are no part of the saved model.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from chenmanning.model.network import IMPOSSIBLE
from chenmanning.training.losses import ToDevice
from chenmanning.training.targets import Targets

SIZE = 64
FAR = 12  # distances beyond this are alike


class HeadFinder(nn.Module):
    def __init__(self, size: int, labels: int) -> None:
        super().__init__()
        self.roles = nn.Linear(size, 4 * SIZE)  # as a dependent and as a head, for the arc and for its label
        self.distances = nn.Parameter(-torch.arange(-FAR, FAR + 1).abs().add(1).log())
        self.labels = nn.Linear(SIZE, labels)

    def loss(self, vectors: Tensor, targets: Targets, tensor: ToDevice) -> Tensor:
        """Cross-entropy, summed over the words whose heads are given. `vectors` are NULL's, the root's, the words'."""
        lengths = np.diff(targets.bounds)
        steps = np.arange(lengths.max() + 1)
        present = steps <= lengths[:, None]
        grid = np.where(steps > 0, targets.bounds[:-1, None] + steps + 1, 1) * present
        heads, labels = np.full((2, *grid.shape), -1)
        heads[present], labels[present] = targets.gold.heads, targets.gold.labels
        sentence, word = np.nonzero((heads >= 0) & (steps > 0))
        heads, labels = heads[sentence, word], labels[sentence, word]

        roles = self.roles(vectors).split(SIZE, 1)
        dependents, governors = (functional.embedding(tensor(grid), role) for role in roles[:2])
        scores = (dependents @ governors.mT).flatten(0, 1).index_select(0, tensor(sentence * len(steps) + word))
        distances = np.clip(steps - word[:, None], -FAR, FAR) + FAR
        scores = scores / SIZE**0.5 + functional.embedding(tensor(distances), self.distances[:, None])[..., 0]
        scores = scores.masked_fill(tensor(~present[sentence] | (distances == FAR)), IMPOSSIBLE)
        ends = [
            role.index_select(0, tensor(grid[sentence, end])) for role, end in ((roles[2], word), (roles[3], heads))
        ]
        named = self.labels(torch.relu(ends[0] + ends[1]))
        return functional.cross_entropy(scores, tensor(heads), reduction="sum") + functional.cross_entropy(
            named, tensor(labels), ignore_index=0, reduction="sum"
        )
