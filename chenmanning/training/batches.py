"""Turning examples' features into the network's Inputs: the distinct tokens and rows of a batch."""

import numpy as np
import torch

from chenmanning.model.network import Bags, Inputs
from chenmanning.model.vocabulary import Tokens, bags
from chenmanning.native.jit import kernel, signed
from chenmanning.transitions.features import POSITIONS

# Each position's rows are padded to a multiple of this. The CPU's bfloat16 library compiles code for every new shape.
ROUND = 32


class Batcher:
    def __init__(self, table: Tokens, tags: int, labels: int, device: torch.device, positions: int = POSITIONS) -> None:
        self.table, self.tags, self.labels, self.device, self.positions = table, tags, labels, device, positions
        self._numbers = np.zeros((2, len(table.words)), np.int64)

    def tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(array).to(self.device, non_blocking=True)

    def inputs(self, features: np.ndarray, learned_words: np.ndarray) -> Inputs:
        """`learned_words` gives each token's row among the learned word embeddings."""
        size = features.size + self.positions * ROUND
        tokens, pairs, rows = np.zeros((3, size), np.int64)
        counts, offsets = np.zeros(self.positions, np.int64), np.zeros(len(features), np.int64)
        columns = np.ascontiguousarray(features.T)
        token_count, row_count = _number(columns, self.labels, self._numbers, tokens, pairs, counts, rows, offsets)
        tokens, pairs = tokens[:token_count], pairs[: counts.sum()]
        label_rows = (features.shape[1] - self.positions) * self.labels
        return Inputs(
            *self.embeddings(tokens, learned_words),
            self._bags(pairs, np.arange(len(pairs)), token_count),
            counts.tolist(),
            self._bags(rows[:row_count], offsets, len(pairs) + label_rows),
        )

    def embeddings(self, tokens: np.ndarray, learned_words: np.ndarray) -> tuple[torch.Tensor, torch.Tensor, Bags]:
        """What `Network.embed` takes."""
        words, vectors = (self.tensor(rows[tokens].astype(np.int64)) for rows in (learned_words, self.table.words))
        return words, vectors, self._bags(*bags(self.table, tokens), self.tags)

    def _bags(self, rows: np.ndarray, offsets: np.ndarray, row_count: int) -> Bags:
        sums, row_offsets = np.empty_like(rows), np.cumsum(np.bincount(rows, minlength=row_count))
        _transpose(rows, offsets, sums, row_offsets)
        return Bags(*map(self.tensor, (rows, offsets, sums, row_offsets)))


@kernel
def _number(
    columns: np.ndarray,
    labels: int,
    numbers: np.ndarray,
    tokens: np.ndarray,
    pairs: np.ndarray,
    counts: np.ndarray,
    rows: np.ndarray,
    offsets: np.ndarray,
) -> tuple[int, int]:
    """List the distinct tokens and (position, token) pairs of `columns` [features, n], then each example's rows.

    `numbers` is working space, all zeros before and after. Returns how many tokens and rows were listed.
    """
    token_numbers, pair_numbers, positions = numbers[0], numbers[1], len(counts)
    token_count, pair_count = 1, 0
    for position in range(positions):
        first = pair_count
        for example, token in enumerate(columns[position]):
            if token and not token_numbers[token]:
                tokens[token_count], token_numbers[token] = token, token_count
                token_count += 1
            if token and pair_numbers[token] <= first:
                pairs[pair_count] = token_numbers[token]
                pair_count += 1
                pair_numbers[token] = pair_count
            columns[position, example] = pair_numbers[token]
        pair_count += -pair_count % ROUND
        counts[position] = pair_count - first
    for token in tokens[:token_count]:
        token_numbers[token] = pair_numbers[token] = 0
    row_count = 0
    for example in range(len(offsets)):
        offsets[example] = row_count
        for feature in range(len(columns)):
            value = signed(columns[feature, example])
            rows[row_count] = value - 1 if feature < positions else pair_count + (feature - positions) * labels + value
            row_count += value != 0
    return token_count, row_count


@kernel
def _transpose(rows: np.ndarray, offsets: np.ndarray, sums: np.ndarray, row_offsets: np.ndarray) -> None:
    """A counting sort. `row_offsets` comes in as the end of each row's sums, and leaves as their start."""
    bag = len(offsets) - 1
    for index in range(len(rows) - 1, -1, -1):
        while offsets[bag] > index:
            bag -= 1
        row_offsets[rows[index]] -= 1
        sums[row_offsets[rows[index]]] = bag
