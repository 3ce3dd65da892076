"""Measuring a network's largest first-layer sum, by which a decoder scales its 16-bit rows."""

import numpy as np
import torch

from chenmanning.model.network import Network
from chenmanning.training.sgd.batcher import Batcher

SAMPLE = 4096  # examples to look at


@torch.no_grad()
def peak_of(network: Network, batcher: Batcher, features: np.ndarray, word_rows: np.ndarray) -> float:
    """Among evenly spaced examples; 0 if there are none."""
    if not len(features):
        return 0.0
    every = len(features) // SAMPLE + 1
    sums = network.first_layer(batcher.inputs(features[::every], word_rows))
    return float(sums.abs().max())
