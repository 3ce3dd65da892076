"""The network under training: its updates, and its export as a Model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.model.devices import has_fast_bfloat16
from chenmanning.model.model import Model, Weights
from chenmanning.model.network import Dropout, Network, initial_weights
from chenmanning.model.vocabulary import UNKNOWN_WORD
from chenmanning.training.batches import Batcher
from chenmanning.training.config import Config
from chenmanning.training.contests import contests
from chenmanning.training.data import Treebank
from chenmanning.training.examples import Examples, explored_examples, oracle_examples
from chenmanning.training.fine_tuning import inherited
from chenmanning.training.inventory import Inventory, label_candidates, learned_rows, token_table
from chenmanning.training.losses import global_loss, local_loss, move_mask
from chenmanning.training.targets import Targets
from chenmanning.transitions.dynamic import DYNAMIC_SYSTEMS
from chenmanning.transitions.features import POSITIONS
from chenmanning.transitions.systems import tables

WARM_UP = 0.03  # the share of a phase over which the learning rate rises
PEAK_SAMPLE = 4096
SEARCH_TABLE_BYTES = 16 << 20  # rows last for one batch
STEPS_PER_EPOCH = 150  # a small treebank gets smaller batches, so that it has about this many


class Learner:
    def __init__(
        self,
        config: Config,
        treebank: Treebank,
        inventory: Inventory,
        targets: Targets,
        device: torch.device,
        base: Model | None = None,
    ) -> None:
        self.config, self.inventory, self.targets = config, inventory, targets
        vocabulary, net, training = inventory.vocabulary, config.network, config.training
        self.table, self.twins = token_table(treebank, vocabulary)
        self.examples = oracle_examples(tables(config.system), targets)
        self.candidates = label_candidates(tables(config.system), self.examples, self.table, base)
        self.batcher = Batcher(self.table.arrays, len(vocabulary.tags), len(vocabulary.labels), device)
        self.low_precision = training.precision == "bfloat16" or (
            training.precision == "auto" and has_fast_bfloat16(device)
        )
        self.learned = learned_rows(self.table.arrays.words, len(inventory.counts))
        # Rare words are often hidden, so that the network learns what to do with unknown ones (Iyyer et al. 2015).
        hiding = training.word_dropout / (training.word_dropout + inventory.counts[self.learned])
        self.hiding = hiding.astype(np.float32)
        self.dynamic = training.explore > 0 and config.system in DYNAMIC_SYSTEMS

        self.reseed(0)
        counts = len(inventory.counts), len(vocabulary.tags)
        sizes = net.word_size, net.tag_size, net.label_size, net.hidden
        weights = initial_weights(counts, sizes, self.candidates, net.init, self.random)
        if base:
            weights = inherited(weights, base)
        self.network = Network(weights, inventory.pretrained, net.activation, net.softmax == "joint").to(device)
        self.restart_optimizer()

    def reseed(self, epoch: int) -> None:
        """All chance in an epoch comes from the seed and the epoch's number, so a resumed run repeats it."""
        self.random = np.random.default_rng([self.config.seed, epoch])
        self.embedding_dropout = Dropout(self.config.training.embedding_dropout, self.random)
        self.dropout = Dropout(self.config.training.dropout, self.random)

    def restart_optimizer(self) -> None:
        training, parameters = self.config.training, list(self.network.parameters())
        self.optimizer: torch.optim.Optimizer
        if training.optimizer == "adagrad":
            fused = self.batcher.device.type == "cpu"
            self.optimizer = torch.optim.Adagrad(parameters, weight_decay=training.weight_decay, eps=1e-6, fused=fused)
        else:
            self.optimizer = torch.optim.AdamW(
                parameters, betas=(0.9, 0.98), weight_decay=training.weight_decay, fused=True
            )

    def local_epoch(self, epoch: int) -> Iterator[tuple[float, torch.Tensor]]:
        """Train on single configurations. Yields, for each batch, its share of the epoch and its loss."""
        training, examples = self.config.training, self.examples
        temperature = training.explore * self.dynamic
        if epoch > 0 and (temperature or self.targets.partial.any()):
            decoder = Decoder(CompiledEngine(self.model(whole=False)))
            examples = explored_examples(decoder, self.table.arrays, self.targets, temperature, self.random)
        count = len(examples.legal)
        size = min(training.batch_size, max(count // STEPS_PER_EPOCH, 32))
        batches = np.array_split(self.random.permutation(count), -(-count // size)) if count else []
        for index, chosen in enumerate(batches):
            batch = examples.take(chosen)
            if len(self.twins):
                rows = np.flatnonzero(self.random.random(len(chosen)) < training.tag_dropout)
                columns = self.random.integers(len(self.twins), size=(len(rows), 1))
                batch.features[rows, :POSITIONS] = self.twins[columns, batch.features[rows, :POSITIONS]]
            moves, labels, _ = self._forward(batch)
            loss = local_loss(moves, labels, batch, self.batcher.tensor) / len(chosen)
            self._update(loss, training.learning_rate, (epoch + (index + 0.5) / len(batches)) / training.epochs)
            yield 1 / len(batches), loss.detach()

    def beam_epoch(self, epoch: int) -> Iterator[tuple[float, torch.Tensor]]:
        """Train on paths, as `local_epoch` does on configurations."""
        beam, targets = self.config.beam, self.targets
        order = self.random.permutation(np.flatnonzero(~targets.partial))
        words = int(np.diff(targets.bounds)[order].sum())
        size = min(beam.batch_words, max(words // STEPS_PER_EPOCH, 32))
        batches = np.array_split(order, min(-(-words // size), len(order))) if words else []
        for index, chosen in enumerate(batches):
            decoder = Decoder(CompiledEngine(self._weakened()), SEARCH_TABLE_BYTES)
            found = contests(decoder, self.table.arrays, targets, chosen, beam.width, self.dynamic)
            moves, labels, states = self._forward(found.examples)
            loss = global_loss(moves, labels, states, found, beam.width, self.batcher.tensor)
            loss = loss * (len(batches) / (2 * words))
            self._update(loss, beam.learning_rate, (epoch + (index + 0.5) / len(batches)) / beam.epochs)
            yield 1 / len(batches), loss.detach()

    def _weakened(self) -> Model:
        """The model with some inputs dropped. Whole, it knows its training sentences too well to make mistakes."""
        model, rate = self.model(whole=False), self.config.beam.dropout
        layer = model.weights.token_layer
        kept = (self.random.random((*layer.shape[:2], 1)) >= rate) / np.float32(1 - rate)
        return replace(model, weights=model.weights._replace(token_layer=layer * kept))

    def _forward(self, examples: Examples) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        learned = np.where(self.random.random(len(self.hiding), np.float32) < self.hiding, UNKNOWN_WORD, self.learned)
        sums = self.network.first_layer(
            self.batcher.inputs(examples.features, learned), self.embedding_dropout, self.low_precision
        )
        moves, labels, states = self.network.output(sums, self.batcher.tensor(move_mask(examples.legal)), self.dropout)
        # Off the oracle's path, a swap can turn an arc round, and ask for a label that this side never takes.
        return moves, labels.masked_fill(~self.network.possible, 0), states

    def _update(self, loss: torch.Tensor, rate: float, progress: float) -> None:
        if self.config.training.schedule == "linear":
            rate *= min(progress / WARM_UP, (1 - progress) / (1 - WARM_UP))
        self.optimizer.param_groups[0]["lr"] = rate
        self.optimizer.zero_grad()
        loss.backward()
        self.optimizer.step()

    @torch.no_grad()
    def model(self, whole: bool = True) -> Model:
        """The network as it stands. Unless `whole`, it shares memory with the network and knows only training words."""
        arrays = {name: value.detach().cpu().numpy() for name, value in self.network.weights.items()}
        pretrained, net, peak = self.inventory.pretrained, self.config.network, 0.0
        rows = len(pretrained) if whole else int(self.table.arrays.words[self.targets.tokens].max()) + 1
        arrays["words"] = arrays["words"][learned_rows(np.arange(rows), len(arrays["words"]))] + pretrained[:rows]
        if whole:
            arrays = {name: array.copy() for name, array in arrays.items()}
            sample = self.examples.features[:: len(self.examples.legal) // PEAK_SAMPLE + 1]
            if len(sample):
                peak = float(self.network.first_layer(self.batcher.inputs(sample, self.learned)).abs().max())
        weights = Weights(**arrays, candidates=self.candidates)
        return Model(
            self.config.system, net.activation, net.softmax == "joint", self.inventory.vocabulary, weights, peak
        )
