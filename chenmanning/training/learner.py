"""The network under training: its updates, and its export as a Model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import torch

from chenmanning.config.schema import Config
from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.encoding import EncoderRunner
from chenmanning.model.devices import has_fast_bfloat16
from chenmanning.model.model import Layout, Model, Weights
from chenmanning.model.network import Dropout, Network, initial_weights
from chenmanning.training.batches import Batcher
from chenmanning.training.contests import contests
from chenmanning.training.data import Treebank
from chenmanning.training.examples import Examples, explored_examples, oracle_examples
from chenmanning.training.fine_tuning import inherited
from chenmanning.training.inventory import Inventory, Words, label_candidates, token_table
from chenmanning.training.losses import global_loss, local_loss, move_mask
from chenmanning.training.optimizing import PEAK_SAMPLE, batch_size, batches_of, new_optimizer, update
from chenmanning.training.targets import Targets
from chenmanning.transitions.dynamic import DYNAMIC_SYSTEMS
from chenmanning.transitions.features import POSITIONS
from chenmanning.transitions.systems import tables

SEARCH_TABLE_BYTES = 16 << 20  # rows last for one batch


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
        self.config, self.inventory, self.targets, self.system = config, inventory, targets, tables(config.system)
        vocabulary, training = inventory.vocabulary, config.training
        self.table, self.twins = token_table(treebank, vocabulary, blank=bool(config.transformer.name))
        self.examples = oracle_examples(self.system, targets)
        self.candidates = label_candidates(self.system, self.examples, self.table, base)
        self.batcher = Batcher(self.table.arrays, len(vocabulary.tags), len(vocabulary.labels), device)
        self.low_precision = has_fast_bfloat16(device, training.precision)
        self.words = Words(inventory, self.table, training.word_dropout)
        self.dynamic, self.finished = training.explore > 0 and config.system in DYNAMIC_SYSTEMS, False
        self.reseed(0)
        self.build(base)
        self.restart_optimizer()

    def build(self, base: Model | None) -> None:
        inventory, net = self.inventory, self.config.network
        counts = len(inventory.counts), len(inventory.vocabulary.tags)
        sizes = net.word_size, net.tag_size, net.label_size, net.hidden
        layout = Layout(token_size=self.config.encoder.size if self.config.has_encoder else None)
        weights = initial_weights(counts, sizes, self.candidates, net.init, self.random, layout)
        weights = inherited(weights, base) if base else weights
        self.network = Network(weights, inventory.pretrained, net.activation, net.softmax == "joint")
        self.network.to(self.batcher.device)

    def parameters(self) -> dict[str, torch.Tensor]:
        """What learns, by name, in the optimizer's order."""
        return dict(self.network.weights.items())

    def sample(self) -> Targets:
        """An epoch's sentences: the gold ones, and each silver one by the chance that is its weight."""
        silver, weight = self.targets.silver, self.config.data.silver_weight
        if not silver.any():
            return self.targets
        return self.targets.part(np.flatnonzero(~silver | (self.random.random(len(silver)) < weight)))

    def reseed(self, epoch: int) -> None:
        """All chance in an epoch comes from the seed and the epoch's number, so a resumed run repeats it."""
        self.random = np.random.default_rng([self.config.seed, epoch])
        self.embedding_dropout = Dropout(self.config.training.embedding_dropout, self.random)
        self.dropout = Dropout(self.config.training.dropout, self.random)

    def restart_optimizer(self) -> None:
        self.optimizer = new_optimizer(self.config.training, self.network.parameters(), self.batcher.device)

    def local_epoch(self, epoch: int) -> Iterator[tuple[float, torch.Tensor]]:
        """Train on single configurations. Yields, for each batch, its share of the epoch and its loss."""
        training, targets = self.config.training, self.sample()
        temperature = training.explore * self.dynamic
        if epoch > 0 and (temperature or targets.partial.any()):
            decoder = Decoder(CompiledEngine(self._brief_model()))
            examples = explored_examples(decoder, self.table.arrays, targets, temperature, self.random)
        else:
            examples = self.examples if targets is self.targets else oracle_examples(self.system, targets)
        batches = batches_of(len(examples.legal), training.batch_size, self.random)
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
        beam, targets = self.config.beam, self.sample()
        order = self.random.permutation(np.flatnonzero(~targets.partial))
        words = int(np.diff(targets.bounds)[order].sum())
        size = batch_size(words, beam.batch_words)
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
        model, rate = self._brief_model(), self.config.beam.dropout
        layer = model.weights.token_layer
        kept = (self.random.random((*layer.shape[:2], 1)) >= rate) / np.float32(1 - rate)
        return replace(model, weights=model.weights._replace(token_layer=layer * kept))

    def _forward(self, examples: Examples) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        inputs = self.batcher.inputs(examples.features, self.words.hidden(self.random))
        return self._output(self.network.first_layer(inputs, self.embedding_dropout, self.low_precision), examples)

    def _output(self, sums: torch.Tensor, examples: Examples) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        moves, labels, states = self.network.output(sums, self.batcher.tensor(move_mask(examples.legal)), self.dropout)
        # Off the oracle's path, a swap can turn an arc round, and ask for a label that this side never takes.
        return moves, labels.masked_fill(~self.network.possible, 0), states

    def _update(self, loss: torch.Tensor, rate: float, done: float) -> None:
        update(self.optimizer, loss, self.config.training, rate, done)

    def _model(self, weights: Weights) -> Model:
        net = self.config.network
        return Model(self.config.system, net.activation, net.softmax == "joint", self.inventory.vocabulary, weights)

    def _brief_model(self) -> Model:
        """It knows only the training words, and has float32 rows."""
        words = int(self.table.arrays.words[self.targets.tokens].max()) + 1
        return self._model(self.network.exported(self.candidates, words))

    @torch.no_grad()
    def model(self) -> Model:
        """The network as it stands."""
        model = self._model(self.network.exported(self.candidates))
        sample = self.examples.features[:: len(self.examples.legal) // PEAK_SAMPLE + 1]
        if len(sample):
            model.peak = float(self.network.first_layer(self.batcher.inputs(sample, self.words.learned)).abs().max())
        return model

    def context(self, model: Model) -> EncoderRunner | None:
        """The encoder of one of its models."""
        return None
