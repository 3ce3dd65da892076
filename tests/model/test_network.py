"""The network's shortcuts give what the paper's formula gives."""

import numpy as np
import pytest
import torch

from chenmanning.model.model import Layout
from chenmanning.model.network import Network, initial_weights
from chenmanning.model.vocabulary import Tokens
from chenmanning.training.batches import Batcher


@pytest.fixture
def setting():
    random = np.random.default_rng(0)
    candidates = np.ones((1, 2, 5), bool)
    weights = initial_weights((9, 9), (3, 2, 2, 7), candidates, 1.0, random, Layout())
    own = np.arange(9, dtype=np.uint32)
    table = Tokens(own, own * 0, np.arange(10, dtype=np.uint32), own)
    features = np.hstack([random.integers(9, size=(40, 18)), random.integers(5, size=(40, 12))]).astype(np.uint32)
    features *= random.random(features.shape) < 0.4
    inputs = Batcher(table, 9, 5, torch.device("cpu")).inputs(features, own)
    return (
        Network(weights, np.zeros((9, 3), np.float32), "cube", joint=True),
        inputs,
        torch.tensor(features.astype(int)),
    )


def test_the_first_layer_and_its_gradients_equal_a_dense_layer(setting):
    network, inputs, features = setting
    w = network.weights

    def dense(features):
        tokens = torch.cat([w["words"], w["tags"]], 1)[features[:, :18]]
        x = torch.cat([tokens.flatten(1), w["labels"][features[:, 18:]].flatten(1)], 1)
        return x @ torch.cat([w["token_layer"].flatten(0, 1), w["label_layer"].flatten(0, 1)])

    results = network.first_layer(inputs), dense(features) - dense(features * 0) + w["hidden_bias"]
    torch.testing.assert_close(*results)
    used = [w[name] for name in ("words", "tags", "labels", "token_layer", "label_layer")]
    torch.testing.assert_close(*(torch.autograd.grad((sums**3).sum(), used) for sums in results), atol=1e-4, rtol=1e-4)


def test_joint_is_one_softmax_over_labelled_moves(setting):
    network, inputs, _ = setting
    sums, w = network.first_layer(inputs), network.weights
    moves, labels, _ = network.output(sums, torch.ones(40, 5, dtype=torch.bool))
    flat = (sums**3 @ torch.cat([w["arc_layer"].flatten(0, 1), w["move_layer"][2:5]]).T).log_softmax(1)
    torch.testing.assert_close(torch.cat([(moves[:, :2, None] + labels).flatten(1), moves[:, 2:]], 1), flat)
