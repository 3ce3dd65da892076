"""The network of Chen & Manning (2014), in torch: softmax(W2 (W1 x + b1)^3), where x is 48 embeddings end to end.

W1 x is a sum of one *row* for each feature: that position's slice of W1 times the item's embedding. Most positions
are empty, so the rows of NULL go into the bias, and only filled positions add their difference from it. A batch
computes each distinct row once. It is the paper's precomputation trick, used in training.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from chenmanning.model.model import Layout, Weights
from chenmanning.model.vocabulary import Tokens, bags, learned_rows
from chenmanning.transitions.systems import MOVES

IMPOSSIBLE = -1e30  # a log-probability that, unlike minus infinity, keeps gradients finite
ACTIVATIONS = {
    "cube": lambda x: x * x * x,
    "relu": torch.relu,
    "identity": lambda x: x,
    "tanh": torch.tanh,
    "sigmoid": torch.sigmoid,
}


class Bags(NamedTuple):
    """Which rows of a table each sum takes, and which sums each row goes to."""

    rows: Tensor
    offsets: Tensor
    sums: Tensor
    row_offsets: Tensor


class _SumRows(torch.autograd.Function):
    """embedding_bag, whose gradient is another embedding_bag: faster than torch's own, and deterministic on CUDA."""

    @staticmethod
    def forward(context: torch.autograd.function.FunctionCtx, table: Tensor, bags: Bags) -> Tensor:
        context.bags = bags  # type: ignore[attr-defined]
        return functional.embedding_bag(bags.rows, table.detach(), bags.offsets, mode="sum")

    @staticmethod
    def backward(context: torch.autograd.function.FunctionCtx, gradient: Tensor) -> tuple[Tensor, None]:
        bags = context.bags  # type: ignore[attr-defined]
        return functional.embedding_bag(bags.sums, gradient.contiguous(), bags.row_offsets, mode="sum"), None


class Inputs(NamedTuple):
    """Some configurations, by their distinct tokens and rows. Token 0 is NULL."""

    words: Tensor  # [tokens], into the learned word embeddings
    vectors: Tensor  # [tokens], into the pretrained ones
    tags: Bags  # tokens as sums of tags
    pairs: Bags  # the token of each distinct (position, token), by position
    pairs_per_position: list[int]
    features: Bags  # configurations as sums of rows: the pairs' first, then 12 for each label


class Dropout:
    """Dropout whose masks are slices of one long random mask; drawing fresh ones costs a CPU as much as W1 does."""

    def __init__(self, rate: float, random: np.random.Generator) -> None:
        self.rate, self.random, self.masks = rate, random, dict[torch.dtype, Tensor]()

    def __call__(self, values: Tensor) -> Tensor:
        size = values.numel()
        if not self.rate or not size:
            return values
        if 2 * size > len(self.masks.get(values.dtype, ())):
            kept = np.random.default_rng(0).random(4 * size, np.float32) >= self.rate
            self.masks[values.dtype] = torch.from_numpy(kept / np.float32(1 - self.rate)).to(values)
        start = self.random.integers(size)
        return values * self.masks[values.dtype][start : start + size].view(values.shape)


class Network(nn.Module):
    """A word's embedding is a learned vector plus its pretrained one, which stays fixed.

    So fine-tuning moves only the words seen in training, and all others stay where the network expects them.
    """

    pretrained: Tensor
    possible: Tensor

    def __init__(self, weights: Weights, pretrained: np.ndarray, activation: str, joint: bool) -> None:
        super().__init__()
        self.activation, self.joint = activation, joint
        self.weights = nn.ParameterDict(
            {name: torch.tensor(array) for name, array in weights._asdict().items() if name != "candidates"}
        )
        self.register_buffer("pretrained", torch.from_numpy(pretrained), persistent=False)
        self.register_buffer("possible", torch.from_numpy(weights.candidates[0].copy()), persistent=False)

    def embed(self, words: Tensor, vectors: Tensor, tags: Bags) -> Tensor:
        """[tokens, word size + tag size], from the first three of the Inputs."""
        words = functional.embedding(words, self.weights["words"]) + self.pretrained.index_select(0, vectors)
        return torch.cat([words, _SumRows.apply(self.weights["tags"], tags)], 1)

    def first_layer(
        self, inputs: Inputs, dropout: Dropout | None = None, low_precision: bool = False, tokens: Tensor | None = None
    ) -> Tensor:
        """W1 x + b1: [configurations, H]. An encoder's vectors, `tokens`, take the place of the embeddings."""
        weights, dtype = self.weights, torch.bfloat16 if low_precision else torch.float32
        tokens = self.embed(inputs.words, inputs.vectors, inputs.tags) if tokens is None else tokens
        pairs = _SumRows.apply((tokens - tokens[0]).to(dtype), inputs.pairs)
        by_position = (dropout(pairs) if dropout else pairs).split(inputs.pairs_per_position)
        rows = [part @ block for part, block in zip(by_position, weights["token_layer"].to(dtype), strict=True)]
        label_rows = (weights["labels"] - weights["labels"][0]).to(dtype) @ weights["label_layer"].to(dtype)
        return _SumRows.apply(torch.cat([*rows, label_rows.flatten(0, 1)]), inputs.features) + weights["hidden_bias"]

    def output(self, sums: Tensor, legal: Tensor, dropout: Dropout | None = None) -> tuple[Tensor, Tensor, Tensor]:
        """log P(move) [n, MOVES], log P(label | left or right) [n, 2, L], and the state's own score [n].

        With `joint`, an arc move's score is the log-sum of its labels', which makes the product of the two
        probabilities the paper's one softmax over labelled moves.
        """
        weights, hidden = self.weights, ACTIVATIONS[self.activation](sums)
        hidden = dropout(hidden) if dropout else hidden
        scores = functional.linear(hidden, weights["move_layer"], weights["move_bias"])
        arc_bias = weights["arc_bias"].masked_fill(~self.possible, IMPOSSIBLE)
        arcs = functional.linear(hidden, weights["arc_layer"].flatten(0, 1), arc_bias.flatten()).unflatten(1, (2, -1))
        moves = torch.cat([arcs.logsumexp(2), scores[:, 2:MOVES]], 1) if self.joint else scores[:, :MOVES]
        return moves.masked_fill(~legal, IMPOSSIBLE).log_softmax(1), arcs.log_softmax(2), scores[:, MOVES]

    def exported(self, candidates: np.ndarray, words: int | None = None) -> Weights:
        """A copy of the weights as arrays, with the embeddings of all words or of the first `words`."""
        arrays = {name: value.detach().cpu().numpy() for name, value in self.weights.items()}
        learned, pretrained = arrays.pop("words"), self.pretrained[:words].cpu().numpy()
        embeddings = learned[learned_rows(np.arange(len(pretrained)), len(learned))] + pretrained
        return Weights(embeddings, **{name: array.copy() for name, array in arrays.items()}, candidates=candidates)


def embedded(words: Tensor, tags: Tensor, table: Tokens, tokens: np.ndarray) -> Tensor:
    """`Network.embed`, from a saved model's embeddings."""
    arrays = table.words[tokens].astype(np.int64), *bags(table, tokens)
    ids, tag_ids, offsets = (torch.from_numpy(array).to(words.device) for array in arrays)
    if not tags.shape[1]:
        return words[ids]
    return torch.cat([words[ids], functional.embedding_bag(tag_ids, tags, offsets, mode="sum")], 1)


def initial_weights(
    counts: tuple[int, int],
    sizes: tuple[int, int, int, int],
    candidates: np.ndarray,
    spread: float,
    random: np.random.Generator,
    layout: Layout,
) -> Weights:
    """Embeddings uniform in ±`spread`, for `counts` words and tags, and layers scaled to their number of inputs.

    `sizes` are those of a word, a tag, a label and the hidden layer.
    """
    word, tag, label, hidden = sizes
    labels, token = candidates.shape[2], layout.token_size or word + tag
    inputs = layout.positions * token + layout.labelled * label

    def uniform(limit: float, *shape: int) -> np.ndarray:
        return random.uniform(-limit, limit, shape).astype(np.float32)

    move_layer = uniform(hidden**-0.5, layout.moves + 1, hidden)
    move_layer[-1] = 0
    return Weights(
        uniform(spread, counts[0], word),
        uniform(spread, counts[1], tag),
        uniform(spread, labels, label),
        uniform(inputs**-0.5, layout.positions, token, hidden),
        uniform(inputs**-0.5, layout.labelled, label, hidden),
        uniform(inputs**-0.5, hidden),
        move_layer,
        uniform(0, layout.moves + 1),
        uniform(hidden**-0.5, layout.sides, labels, hidden),
        uniform(0, layout.sides, labels),
        candidates,
    )
