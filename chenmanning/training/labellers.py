"""Training a SequenceTagger: the network of the tagger and of the tokenizer."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from chenmanning.config.schema import Training
from chenmanning.errors import InputError
from chenmanning.model.devices import has_fast_bfloat16
from chenmanning.model.model import Layout, SequenceTagger
from chenmanning.model.network import IMPOSSIBLE, Dropout, Network, initial_weights
from chenmanning.model.vocabulary import TokenTable
from chenmanning.text.labelling import Labelling
from chenmanning.training.batches import Batcher
from chenmanning.training.inventory import Inventory, Words
from chenmanning.training.optimizing import PEAK_SAMPLE, batches_of, new_optimizer, update

log = logging.getLogger(__name__)


class Recipe(NamedTuple):
    window: int  # tokens, with the one to label in the middle
    history: int  # labels
    history_dropout: float  # in use, the earlier labels are guesses, so the network must not lean on them
    sizes: tuple[int, int, int, int]  # of a word, a tag, a label and the hidden layer
    training: Training
    cuts: float = 1.0  # the chance that a window stops at a sentence's end


class Sequences(NamedTuple):
    tokens: list[str]
    ids: np.ndarray  # into `tokens`
    labels: np.ndarray  # strings
    bounds: np.ndarray

    def part(self, chosen: np.ndarray) -> "Sequences":
        """The sentences that a mask chooses."""
        lengths = np.diff(self.bounds)
        words = np.repeat(chosen, lengths)
        return Sequences(self.tokens, self.ids[words], self.labels[words], np.cumsum([0, *lengths[chosen]]))


def predict(labeller: SequenceTagger, data: Sequences) -> np.ndarray:
    """The labels, as strings."""
    labelling = Labelling(labeller)
    labelling.table.extend(data.tokens)
    return np.array(labeller.vocabulary.labels, object)[labelling.label(data.ids, data.bounds)]


def train_labeller(
    data: Sequences, inventory: Inventory, recipe: Recipe, seed: int, device: torch.device, tick: Callable[[], object]
) -> SequenceTagger:
    """`tick` is called after each epoch."""
    names, labels = np.unique(data.labels, return_inverse=True)
    classes, class_ids = np.unique([name.partition("\t")[0] for name in names], return_inverse=True)
    vocabulary = replace(inventory.vocabulary, labels=["<none>", *names], classes=classes.tolist())
    class_of, labels = np.concatenate([[-1], class_ids]), labels + 1
    table, training, random = TokenTable(vocabulary), recipe.training, np.random.default_rng(seed)
    table.extend(data.tokens)

    layout = Layout(recipe.window, recipe.history, len(classes), 1)
    candidates = (class_of == np.arange(len(classes))[:, None])[None]
    counts = len(inventory.counts), len(vocabulary.tags)
    weights = initial_weights(counts, recipe.sizes, candidates, 0.1, random, layout)
    network = Network(weights, inventory.pretrained, "cube", False).to(device)
    optimizer, dropout = (
        new_optimizer(training, network.parameters(), device),
        Dropout(training.embedding_dropout, random),
    )
    batcher = Batcher(table.arrays, len(vocabulary.tags), len(vocabulary.labels), device, recipe.window)
    words, low_precision = Words(inventory, table, training.word_dropout), has_fast_bfloat16(device, training.precision)

    for epoch in range(training.epochs):
        features = _features(data, labels, recipe, random)
        batches = batches_of(len(labels), training.batch_size, random)
        for index, chosen in enumerate(batches):
            sums = network.first_layer(batcher.inputs(features[chosen], words.hidden(random)), dropout, low_precision)
            loss = _loss(network, sums, batcher.tensor(class_of[labels[chosen]]), batcher.tensor(labels[chosen]))
            update(
                optimizer,
                loss,
                training,
                training.learning_rate,
                (epoch + (index + 0.5) / len(batches)) / training.epochs,
            )
        tick()
    with torch.no_grad():
        sample = batcher.inputs(features[:: len(labels) // PEAK_SAMPLE + 1], words.learned)
        peak = float(network.first_layer(sample).abs().max())
    if not math.isfinite(peak):
        raise InputError(
            "the loss became NaN before the parser's turn; try another seed, or training.precision=float32"
        )
    return SequenceTagger(vocabulary, network.exported(candidates), peak)


def _features(data: Sequences, labels: np.ndarray, recipe: Recipe, random: np.random.Generator) -> np.ndarray:
    """uint32 [tokens, window + history]."""
    runs = np.repeat(np.cumsum(random.random(len(data.bounds) - 1) < recipe.cuts), np.diff(data.bounds))

    def around(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        places = np.arange(len(values))[:, None] + offsets
        inside = places.clip(0, len(values) - 1)
        return values[inside] * ((places == inside) & (runs[inside] == runs[:, None]))

    tokens = around(data.ids + TokenTable.FIRST, np.arange(recipe.window) - recipe.window // 2)
    history = around(labels, -1 - np.arange(recipe.history))
    return np.hstack([tokens, history * (random.random(history.shape) >= recipe.history_dropout)]).astype(np.uint32)


def _loss(network: Network, sums: Tensor, classes: Tensor, labels: Tensor) -> Tensor:
    """Cross-entropy of the first column, and of the whole label given that."""
    weights, hidden = network.weights, sums * sums * sums
    first = functional.linear(hidden, weights["move_layer"][:-1], weights["move_bias"][:-1])
    whole = functional.linear(hidden, weights["arc_layer"][0], weights["arc_bias"][0])
    whole = whole.masked_fill(~network.possible[classes], IMPOSSIBLE)
    return functional.cross_entropy(first, classes) + functional.cross_entropy(whole, labels)
