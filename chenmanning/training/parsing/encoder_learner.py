"""Training with an encoder. A batch is whole sentences, and the parser explores them on the vectors of the moment."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.encoded_rows import decoder_for, own_tokens_for
from chenmanning.decoding.encoding import EncoderRunner
from chenmanning.model.batching import by_length
from chenmanning.model.devices import mixed_precision
from chenmanning.model.encoder import EncoderNetwork
from chenmanning.model.model import Encoder, Model
from chenmanning.model.network import Dropout
from chenmanning.model.randomness import seed_torch
from chenmanning.model.vocabulary import Tokens
from chenmanning.training.parsing.beam_examples import beam_examples
from chenmanning.training.parsing.examples import Examples, explored_examples, oracle_examples
from chenmanning.training.parsing.head_selection import HeadSelector
from chenmanning.training.parsing.learner import MOVES_PER_WORD, Learner, Step
from chenmanning.training.parsing.losses import Predictions, global_loss, local_loss
from chenmanning.training.parsing.targets import Targets
from chenmanning.training.sgd.batcher import Batcher
from chenmanning.training.sgd.optimizer import batch_size, new_optimizer, share_done

STEPS_PER_EPOCH = 60  # a small treebank gets smaller batches, so that it has about this many
TAG_SHARE = 0.4  # tags are dropped this often for each time that a word is
LENGTH_NOISE = 0.1  # sentences are sorted by a length that is blurred this much, so that batches differ by epoch
TRANSFORMER_WEIGHT_DECAY = 0.01


class _Encoded(NamedTuple):
    """Some sentences in which each word is a token of its own."""

    vectors: Tensor  # [2 + words, size]: NULL's, the root's, then each word's
    table: Tokens
    targets: Targets


class EncoderLearner(Learner):
    def parameters(self) -> dict[str, Tensor]:
        """A checkpoint keeps them under these names."""
        own: dict[str, Tensor] = {}
        pretrained: dict[str, Tensor] = {}
        for name, value in self.encoder.named_parameters(prefix="encoder"):
            if value.requires_grad:
                group = pretrained if _is_pretrained(name) else own
                group[name] = value
        own.update(self.head_selector.named_parameters(prefix="finder"))
        return super().parameters() | own | pretrained

    def reseed(self, epoch: int) -> None:
        super().reseed(epoch)
        self.encoder_dropout = Dropout(self.config.encoder.dropout, self.random)
        seed_torch(int(self.random.integers(1 << 62)), self.device)

    def restart_optimizer(self) -> None:
        training = self.config.training
        own = [value for name, value in self.parameters().items() if not _is_pretrained(name)]
        pretrained = [value for name, value in self.parameters().items() if _is_pretrained(name)]
        groups: list[dict[str, Any]] = [{"params": own}]
        if pretrained:
            share = self.config.transformer.learning_rate / (training.learning_rate or 1)
            groups.append({"params": pretrained, "share": share, "weight_decay": TRANSFORMER_WEIGHT_DECAY})
        self.optimizer = new_optimizer(training, groups, self.device)

    def local_epoch(self, epoch: int) -> Iterator[Step]:
        training = self.config.training
        targets = self._sample()
        batches = self._batches(targets, self.config.encoder.batch_words)
        moves_per_batch = MOVES_PER_WORD * len(targets.tokens) / max(len(batches), 1)
        self.encoder.train()
        for index, chosen in enumerate(batches):
            encoded = self._encode(targets.take(chosen))
            examples = self._examples_in(encoded, epoch)
            parser_loss = local_loss(self._predict_from(encoded, examples), examples)
            head_loss = self.head_selector.loss(self.encoder_dropout(encoded.vectors), encoded.targets)
            loss = (parser_loss + head_loss) / moves_per_batch
            self._update(loss, training.learning_rate, share_done(epoch, training.epochs, index, len(batches)))
            yield Step(1 / len(batches), loss.detach())

    def beam_epoch(self, epoch: int) -> Iterator[Step]:
        beam = self.config.beam
        sample = self._sample()
        targets = sample.take(np.flatnonzero(~sample.partial))
        batches = self._batches(targets, beam.batch_words)
        moves_per_batch = MOVES_PER_WORD * len(targets.tokens) / max(len(batches), 1)
        self.encoder.train()
        for index, chosen in enumerate(batches):
            encoded = self._encode(targets.take(chosen))
            decoder = self._decoder(encoded)
            paths = beam_examples(
                decoder, encoded.table, encoded.targets, width=beam.width, dynamic=self.uses_dynamic_oracle
            )
            loss = global_loss(self._predict_from(encoded, paths.examples), paths) / moves_per_batch
            self._update(loss, beam.learning_rate, share_done(epoch, beam.epochs, index, len(batches)))
            yield Step(1 / len(batches), loss.detach())

    def model(self) -> Model:
        return replace(self._exported(), encoder=self.encoder.exported())

    def encoder_runner(self, model: Model) -> EncoderRunner:
        """It uses the encoder in training, since a frozen transformer remembers the sentences that it has read."""
        low_precision = self.low_precision and bool(self.encoder.transformer)
        return EncoderRunner(model, self.device, low_precision, self.encoder.eval())

    def go_back_to(self, model: Model) -> None:
        assert model.encoder
        arrays = model.encoder.arrays
        self.encoder.load_state_dict({name: torch.from_numpy(arrays[name]) for name in self.encoder.state_dict()})

    def _build(self, base: Model | None) -> None:
        super()._build(base)
        embedding_size = self.config.network.word_size + self.config.network.tag_size
        if base and base.encoder:
            self.encoder = EncoderNetwork.restored(base.encoder, embedding_size)
        else:
            self.encoder = self._new_encoder(embedding_size)
        if self.encoder.transformer and self.config.transformer.freeze:
            self.encoder.transformer.freeze()
        self.encoder.to(self.device)
        self.head_selector = HeadSelector(self.config.encoder.size, len(self.known.vocabulary.labels))
        self.head_selector.to(self.device)

    def _new_encoder(self, embedding_size: int) -> EncoderNetwork:
        transformer = None
        wanted = self.config.transformer
        if wanted.name:
            from chenmanning.model.transformer import Transformer

            transformer = Transformer.pretrained(wanted.name, wanted.layers, wanted.window)
        self.reseed(0)  # the first weights depend only on the seed
        described = Encoder(
            layers=self.config.encoder.layers,
            hidden=self.config.encoder.hidden,
            size=self.config.encoder.size,
            transformer=transformer.settings if transformer else None,
        )
        return EncoderNetwork(described, embedding_size, transformer)

    def _batches(self, targets: Targets, most_words: int) -> list[np.ndarray]:
        """The sentences of each batch, which are of similar length. The batches come in random order."""
        lengths = np.diff(targets.bounds)
        order = np.argsort(lengths * self.random.lognormal(0, LENGTH_NOISE, len(lengths)))
        batches = by_length(lengths, batch_size(len(targets.tokens), most_words, STEPS_PER_EPOCH), order)
        return [batches[index] for index in self.random.permutation(len(batches))]

    def _encode(self, targets: Targets) -> _Encoded:
        lengths = np.diff(targets.bounds)
        tokens = self.tag_dropout.by_sentence(targets.tokens, lengths, self.random)
        embeddings = self.network.embed(*self.batcher.embeddings(tokens, self.word_dropout.sample(self.random)))
        embeddings = embeddings * self.batcher.tensor(self._input_mask(len(tokens)))
        forms = self.table.forms(tokens).tolist() if self.encoder.transformer else []
        with mixed_precision(self.device, self.low_precision):
            word_vectors = self.encoder(embeddings, forms, lengths, self.encoder_dropout)
        root = self.encoder.root[None]
        null = torch.zeros_like(root)
        table, own_tokens = own_tokens_for(self.table, tokens)
        return _Encoded(torch.cat([null, root, word_vectors]), table, targets._replace(tokens=own_tokens))

    def _input_mask(self, words: int) -> np.ndarray:
        """It drops a word's whole embedding, or that of its tags, so that the context must make up for it."""
        word_rate = self.config.encoder.input_dropout
        rates = np.array([word_rate, TAG_SHARE * word_rate])
        scaled = (self.random.random((words, 2)) >= rates) / (1 - rates)
        sizes = [self.config.network.word_size, self.config.network.tag_size]
        return np.repeat(scaled.astype(np.float32), sizes, axis=1)

    def _examples_in(self, encoded: _Encoded, epoch: int) -> Examples:
        if not self._explores(epoch, encoded.targets):
            return oracle_examples(self.system, encoded.targets)
        decoder = self._decoder(encoded)
        return explored_examples(
            decoder, encoded.table, encoded.targets, temperature=self.temperature, random=self.random
        )

    def _decoder(self, encoded: _Encoded) -> Decoder:
        """Dropout is still in the vectors, so that the parser makes mistakes even in sentences that it knows."""
        engine = CompiledEngine(self._exported(words=0))
        return decoder_for(engine, encoded.vectors, self.network.weights["token_layer"], self.low_precision)

    def _predict_from(self, encoded: _Encoded, examples: Examples) -> Predictions:
        batcher = Batcher(encoded.table, tags=0, labels=self.batcher.labels, device=self.device)
        inputs = batcher.inputs(examples.features, encoded.table.words)
        vectors = encoded.vectors.index_select(0, inputs.words)
        sums = self.network.first_layer(inputs, self.embedding_dropout, self.low_precision, vectors)
        return self._output(sums, examples)


def _is_pretrained(name: str) -> bool:
    return name.startswith("encoder.transformer.")
