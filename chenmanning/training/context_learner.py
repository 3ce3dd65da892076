"""Training with an encoder. A batch is whole sentences, and the parser explores them on the vectors of the moment."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.encoding import EncoderRunner, decoder_for, own_tokens_for
from chenmanning.model.batching import by_length
from chenmanning.model.devices import mixed_precision
from chenmanning.model.encoder import EncoderNetwork
from chenmanning.model.model import Encoder, Model
from chenmanning.model.network import Dropout
from chenmanning.model.vocabulary import Tokens
from chenmanning.training.batches import Batcher
from chenmanning.training.contests import contests
from chenmanning.training.examples import Examples, explored_examples, oracle_examples
from chenmanning.training.heads import HeadFinder
from chenmanning.training.learner import Learner
from chenmanning.training.losses import global_loss, local_loss
from chenmanning.training.optimizing import new_optimizer
from chenmanning.training.targets import Targets

STEPS_PER_EPOCH = 60  # a small treebank gets smaller batches, so that it has about this many
TAG_SHARE = 0.4  # tags are dropped this often for each time that a word is
LENGTH_NOISE = 0.1  # sentences are sorted by a length that is blurred this much, so that batches differ by epoch


class EncoderLearner(Learner):
    def build(self, base: Model | None) -> None:
        super().build(base)
        config, size = self.config, self.config.network.word_size + self.config.network.tag_size
        if base and base.encoder:
            self.encoder = EncoderNetwork.restored(base.encoder, size)
        else:
            transformer = None
            if config.transformer.name:
                from chenmanning.model.transformer import Transformer

                transformer = Transformer.pretrained(
                    config.transformer.name, config.transformer.layers, config.transformer.window
                )
            sizes = config.encoder.layers, config.encoder.hidden, config.encoder.size
            self.reseed(0)
            described = Encoder(*sizes, transformer.settings if transformer else None)
            self.encoder = EncoderNetwork(described, size, transformer)
        if self.encoder.transformer and config.transformer.freeze:
            self.encoder.transformer.freeze()
        self.encoder.to(self.batcher.device)
        self.finder = HeadFinder(len(self.encoder.root), len(self.inventory.vocabulary.labels)).to(self.batcher.device)

    def parameters(self) -> dict[str, Tensor]:
        own = {f"encoder.{name}": value for name, value in self.encoder.named_parameters() if value.requires_grad}
        own |= {f"finder.{name}": value for name, value in self.finder.named_parameters()}
        return super().parameters() | dict(sorted(own.items(), key=lambda item: _is_pretrained(item[0])))

    def reseed(self, epoch: int) -> None:
        super().reseed(epoch)
        self.encoder_dropout = Dropout(self.config.encoder.dropout, self.random)
        torch.manual_seed(int(self.random.integers(1 << 62)))

    def restart_optimizer(self) -> None:
        training, named = self.config.training, self.parameters().items()
        groups: list[dict[str, Any]] = [{"params": [value for name, value in named if not _is_pretrained(name)]}]
        if tuned := [value for name, value in named if _is_pretrained(name)]:
            share = self.config.transformer.learning_rate / (training.learning_rate or 1)
            groups.append({"params": tuned, "share": share, "weight_decay": 0.01})
        self.optimizer = new_optimizer(training, groups, self.batcher.device)

    def local_epoch(self, epoch: int) -> Iterator[tuple[float, Tensor]]:
        training, temperature = self.config.training, self.config.training.explore * self.dynamic
        for share, done, targets in self._batches(self.sample(), self.config.encoder.batch_words):
            vectors, table, targets = self._encode(targets)
            if epoch > 0 and (temperature or targets.partial.any()):
                examples = explored_examples(self._decoder(vectors), table, targets, temperature, self.random)
            else:
                examples = oracle_examples(self.system, targets)
            moves, labels, _ = self._forward_on(examples, vectors, table)
            loss = local_loss(moves, labels, examples, self.batcher.tensor)
            loss = (
                loss + self.finder.loss(self.encoder_dropout(vectors), targets, self.batcher.tensor)
            ) / self._moves_per_batch
            self._update(loss, training.learning_rate, (epoch + done) / training.epochs)
            yield share, loss.detach()

    def beam_epoch(self, epoch: int) -> Iterator[tuple[float, Tensor]]:
        beam, sample = self.config.beam, self.sample()
        for share, done, targets in self._batches(sample.part(np.flatnonzero(~sample.partial)), beam.batch_words):
            vectors, table, targets = self._encode(targets)
            chosen = np.arange(len(targets.partial))
            found = contests(self._decoder(vectors), table, targets, chosen, beam.width, self.dynamic)
            loss = global_loss(
                *self._forward_on(found.examples, vectors, table), found, beam.width, self.batcher.tensor
            )
            loss = loss / self._moves_per_batch
            self._update(loss, beam.learning_rate, (epoch + done) / beam.epochs)
            yield share, loss.detach()

    def _batches(self, targets: Targets, most: int) -> Iterator[tuple[float, float, Targets]]:
        """Each batch, after its share of the epoch and the share that is done by its middle."""
        lengths = np.diff(targets.bounds)
        order = np.argsort(lengths * self.random.lognormal(0, LENGTH_NOISE, len(lengths)))
        batches = by_length(lengths, min(most, max(int(lengths.sum()) // STEPS_PER_EPOCH, 32)), order)
        self._moves_per_batch = 2 * lengths.sum() / max(len(batches), 1)
        self.encoder.train()
        for index, batch in enumerate(self.random.permutation(len(batches))):
            yield 1 / len(batches), (index + 0.5) / len(batches), targets.part(batches[batch])

    def _encode(self, targets: Targets) -> tuple[Tensor, Tokens, Targets]:
        """The vectors of NULL, the root and each word; and a table and targets in which each word is its own token."""
        tokens, lengths = targets.tokens, np.diff(targets.bounds)
        if len(self.twins):
            hidden = np.repeat(self.random.random(len(lengths)) < self.config.training.tag_dropout, lengths)
            twins = self.twins[np.repeat(self.random.integers(len(self.twins), size=len(lengths)), lengths), tokens]
            tokens = np.where(hidden, twins, tokens)
        embeddings = self.network.embed(*self.batcher.embeddings(tokens, self.words.hidden(self.random)))
        embeddings = embeddings * self.batcher.tensor(self._kept(len(tokens)))
        forms = self.table.forms(tokens) if self.encoder.transformer else []
        with mixed_precision(self.batcher.device, self.low_precision):
            vectors = self.encoder(embeddings, forms, lengths, self.encoder_dropout)
        table, numbers = own_tokens_for(self.table, tokens)
        root = self.encoder.root[None]
        return torch.cat([torch.zeros_like(root), root, vectors]), table, targets._replace(tokens=numbers)

    def _kept(self, count: int) -> np.ndarray:
        """A mask that drops a word's whole embedding, or that of its tags, so that the context must make up for it."""
        rates, net = np.array([1, TAG_SHARE]) * self.config.encoder.input_dropout, self.config.network
        kept = (self.random.random((count, 2)) >= rates) / (1 - rates)
        return np.repeat(kept.astype(np.float32), [net.word_size, net.tag_size], 1)

    def _decoder(self, vectors: Tensor) -> Decoder:
        """Dropout is still in the vectors, so that the parser makes mistakes even in sentences that it knows."""
        engine = CompiledEngine(self._model(self.network.exported(self.candidates, 0)))
        return decoder_for(engine, vectors, self.network.weights["token_layer"], self.low_precision)

    def _forward_on(self, examples: Examples, vectors: Tensor, table: Tokens) -> tuple[Tensor, Tensor, Tensor]:
        inputs = Batcher(table, 0, self.batcher.labels, self.batcher.device).inputs(examples.features, table.words)
        tokens = vectors.index_select(0, inputs.words)
        return self._output(
            self.network.first_layer(inputs, self.embedding_dropout, self.low_precision, tokens), examples
        )

    def model(self) -> Model:
        return replace(self._model(self.network.exported(self.candidates)), encoder=self.encoder.exported())

    def context(self, model: Model) -> EncoderRunner:
        """It uses the encoder in training, since a frozen transformer remembers the sentences that it has read."""
        assert model.encoder
        arrays = {name: torch.from_numpy(a) for name, a in model.encoder.arrays.items() if name != "subwords"}
        if self.finished:  # the best epoch may not be the last
            self.encoder.load_state_dict(arrays)
        low_precision = self.low_precision and bool(self.encoder.transformer)
        return EncoderRunner(model, self.batcher.device, low_precision, self.encoder.eval())


def _is_pretrained(name: str) -> bool:
    return name.startswith("encoder.transformer.")
