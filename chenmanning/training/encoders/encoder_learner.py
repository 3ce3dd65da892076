"""Training a parser together with an encoder, such as a BiLSTM, that gives each word a vector in context.

An encoder needs whole sentences, so each batch is some sentences of similar length. They are encoded first, and the
parser's examples are then made from those vectors. The encoder also learns from auxiliary tasks: pointing at each
word's head (head_selection.py), and perhaps tagging and matching a teacher (auxiliary_tasks.py).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from chenmanning.decoding.compiled import Decoder
from chenmanning.decoding.encoded import decoder_for, one_token_per_word
from chenmanning.decoding.torch_encoder import TorchEncoder
from chenmanning.model.batching import batches_by_length
from chenmanning.model.devices import mixed_precision, seed_torch
from chenmanning.model.encoder import EncoderNetwork
from chenmanning.model.model import Encoder, Model
from chenmanning.model.network import Dropout, Outputs
from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import Tokens
from chenmanning.sentences.strings import range_indices
from chenmanning.training.encoders.auxiliary_tasks import HintLoss, tag_ids, tag_labels
from chenmanning.training.encoders.head_selection import HeadSelector
from chenmanning.training.parsing.beam_examples import beam_examples
from chenmanning.training.parsing.examples import Examples, explored_examples, oracle_examples
from chenmanning.training.parsing.learner import MOVES_PER_WORD, Learner, Step
from chenmanning.training.parsing.losses import global_loss, local_loss
from chenmanning.training.parsing.targets import Targets
from chenmanning.training.parsing.training_set import TrainingSet
from chenmanning.training.sgd.batcher import Batcher
from chenmanning.training.sgd.optimizer import batch_size, new_optimizer, share_done

STEPS_PER_EPOCH = 60  # a small treebank gets smaller batches, so that it has about this many
TAG_DROPOUT_SHARE = 0.4  # the dropout rate of a word's tags, as a share of the word's own
LENGTH_NOISE = 0.1  # sentences are sorted by a length that is blurred this much, so that batches differ by epoch
TRANSFORMER_WEIGHT_DECAY = 0.01
TAG_SIZE = 64  # the size of the vector from which a word's tags are predicted
PEAK_SENTENCES = 100  # the sample in which the largest first-layer sum is measured


class _EncodedBatch(NamedTuple):
    """A batch after encoding. Each word is now a token of its own, whose embedding is the encoder's vector."""

    vectors: Tensor  # [2 + words, size]: the vectors of NULL, the root, and then each word
    tag_vectors: Tensor  # [words, size]
    table: Tokens
    targets: Targets


class EncoderLearner(Learner):
    """A Learner that also trains an encoder."""

    def parameters(self) -> dict[str, Tensor]:
        """Return every trained tensor, under the name that it has in a checkpoint."""
        own: dict[str, Tensor] = {}
        pretrained: dict[str, Tensor] = {}
        for name, value in self.encoder.named_parameters(prefix="encoder"):
            if value.requires_grad:
                group = pretrained if _is_pretrained(name) else own
                group[name] = value
        own.update(self.head_selector.named_parameters(prefix="finder"))
        if self.hint_loss:
            own.update(self.hint_loss.named_parameters(prefix="hints"))
        return super().parameters() | own | pretrained

    def reseed(self, epoch: int) -> None:
        super().reseed(epoch)
        self.encoder_dropout = Dropout(self.config.encoder.dropout, self.random)
        seed_torch(int(self.random.integers(1 << 62)), self.device)

    def restart_optimizer(self) -> None:
        """Make a new optimizer, in which a pretrained transformer has its own learning rate and weight decay."""
        training = self.config.training
        own = [value for name, value in self.parameters().items() if not _is_pretrained(name)]
        pretrained = [value for name, value in self.parameters().items() if _is_pretrained(name)]
        groups: list[dict[str, Any]] = [{"params": own}]
        if pretrained:
            share = self.config.transformer.learning_rate / (training.learning_rate or 1)
            groups.append({"params": pretrained, "share": share, "weight_decay": TRANSFORMER_WEIGHT_DECAY})
        hidden = self.network.hidden_layers() + self.encoder.hidden_layers()
        self.optimizer = new_optimizer(training, groups, self.device, hidden)

    def local_epoch(self, epoch: int) -> Iterator[Step]:
        """Train for one epoch on single moves and the auxiliary tasks, and yield after each batch."""
        training = self.config.training
        targets = self._sample_sentences(epoch)
        batches = self._batches(targets, self.config.encoder.batch_words)
        moves_per_batch = MOVES_PER_WORD * len(targets.tokens) / max(len(batches), 1)
        self.encoder.train()
        for index, chosen in enumerate(batches):
            encoded = self._encode(targets.take(chosen))
            examples = self._examples_in(encoded, epoch)
            parser_loss = local_loss(self._predict_from(encoded, examples), examples)
            head_loss = self.head_selector.loss(self.encoder_dropout(encoded.vectors), encoded.targets)
            loss = (parser_loss + head_loss + self._tag_and_hint_loss(encoded)) / moves_per_batch
            self._update(loss, training.learning_rate, share_done(epoch, training.epochs, index, len(batches)))
            yield Step(1 / len(batches), loss.detach())

    def beam_epoch(self, epoch: int) -> Iterator[Step]:
        """Train for one epoch on whole sequences of moves from a beam, and yield after each batch."""
        beam = self.config.beam
        sample = self._sample_sentences(self.config.training.epochs + epoch)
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
            parser_loss = global_loss(self._predict_from(encoded, paths.examples), paths)
            loss = (parser_loss + self._tag_and_hint_loss(encoded)) / moves_per_batch
            self._update(loss, beam.learning_rate, share_done(epoch, beam.epochs, index, len(batches)))
            yield Step(1 / len(batches), loss.detach())

    def model(self) -> Model:
        encoder = replace(self.encoder.exported(), bits=self.config.encoder.bits)
        return replace(self._exported(), encoder=encoder, peak=self._peak())

    def torch_encoder(self, model: Model) -> TorchEncoder:
        """Return the encoder in training, ready for evaluation.

        It is not a copy, so a frozen transformer keeps its cache of the sentences that it has read.
        """
        low_precision = self.low_precision and bool(self.encoder.transformer)
        return TorchEncoder(model, self.device, low_precision, self.encoder.eval())

    def go_back_to(self, model: Model) -> None:
        """Load the encoder's weights from the model of an earlier epoch."""
        assert model.encoder
        arrays = model.encoder.arrays
        self.encoder.load_state_dict({name: torch.from_numpy(arrays[name]) for name in self.encoder.state_dict()})

    def _build(self, data: TrainingSet, base: Model | None) -> None:
        """Make the encoder, or restore that of `base`, and make the layers of the auxiliary tasks."""
        super()._build(data, base)
        labels = []
        if self.config.encoder.tags:
            labels = tag_labels(data.sentences, inherited=base.encoder.tag_labels if base and base.encoder else [])
        self._tag_ids = tag_ids(data.sentences, labels)
        self._first_words = data.sentences.bounds

        embedding_size = self.config.network.word_size + self.config.network.tag_size
        if base and base.encoder:
            self.encoder = EncoderNetwork.restored(base.encoder, embedding_size)
            if labels:
                self.encoder.learn_tags(labels)
        else:
            self.encoder = self._new_encoder(embedding_size, labels)
        if self.encoder.transformer and self.config.transformer.freeze:
            self.encoder.transformer.freeze()
            if self.device.type == "cpu" and self.config.training.precision == "auto" and not self.low_precision:
                self.encoder.transformer.use_integers(self.config.encoder.bits)
        self.encoder.to(self.device)

        self.head_selector = HeadSelector(self.config.encoder.size, len(self.known.vocabulary.labels))
        self.head_selector.to(self.device)
        self.hint_loss = None
        if data.hints is not None:
            self.hint_loss = HintLoss(self.config.encoder.size, data.hints, data.sentences.size).to(self.device)

    def _new_encoder(self, embedding_size: int, labels: list[str]) -> EncoderNetwork:
        transformer = None
        wanted = self.config.transformer
        if wanted.name:
            from chenmanning.model.transformer import Transformer

            transformer = Transformer.pretrained(wanted.name, wanted.layers, wanted.window)
        self.reseed(0)  # the first weights depend only on the seed
        settings = Encoder(
            layers=self.config.encoder.layers,
            hidden=self.config.encoder.hidden,
            size=self.config.encoder.size,
            transformer=transformer.settings if transformer else None,
            tag_labels=labels,
            tag_size=TAG_SIZE if labels else 0,
        )
        return EncoderNetwork(settings, embedding_size, transformer)

    def _batches(self, targets: Targets, max_words: int) -> list[np.ndarray]:
        """Return the sentence indices of each batch, in random order. A batch's sentences are of similar length."""
        lengths = np.diff(targets.bounds)
        order = np.argsort(lengths * self.random.lognormal(0, LENGTH_NOISE, len(lengths)))
        batches = batches_by_length(lengths, batch_size(len(targets.tokens), max_words, STEPS_PER_EPOCH), order)
        return [batches[index] for index in self.random.permutation(len(batches))]

    def _encode(self, targets: Targets) -> _EncodedBatch:
        """Embed a batch's words and run the encoder over them, with every kind of dropout on."""
        lengths = np.diff(targets.bounds)
        tokens = self.tag_dropout.by_sentence(targets.tokens, lengths, self.random)
        embeddings = self.network.embed(*self.batcher.embeddings(tokens, self.word_dropout.sample(self.random)))
        embeddings = embeddings * self.batcher.tensor(self._input_mask(len(tokens)))
        forms = self.table.forms(tokens).tolist() if self.encoder.transformer else []
        with mixed_precision(self.device, self.low_precision):
            outputs = self.encoder(embeddings, forms, lengths, self.encoder_dropout)
        root = self.encoder.root[None]
        null = torch.zeros_like(root)
        table, own_tokens = one_token_per_word(self.table.arrays.classes[tokens])
        return _EncodedBatch(
            vectors=torch.cat([null, root, outputs.vectors]),
            tag_vectors=outputs.tag_vectors,
            table=table,
            targets=targets._replace(tokens=own_tokens),
        )

    def _tag_and_hint_loss(self, encoded: _EncodedBatch) -> Tensor:
        """Return the loss on the tags and on the teacher's hints, summed over words; 0 if the run has neither."""
        targets = encoded.targets
        words = range_indices(self._first_words[targets.sentences], np.diff(targets.bounds))
        loss = encoded.vectors.new_zeros(())
        if self.config.encoder.tags:
            loss = loss + self.encoder.tag_scorer.loss(encoded.tag_vectors, self.batcher.tensor(self._tag_ids[words]))
        if self.hint_loss:
            # The rows before TokenTable.FIRST are NULL and the root.
            loss = loss + self.config.teacher.hints * self.hint_loss(encoded.vectors[TokenTable.FIRST :], words)
        return loss

    @torch.no_grad()
    def _peak(self) -> float:
        """Return the largest first-layer sum in a sample of sentences, which scales a decoder's 16-bit rows.

        Dropout is on, so the estimate errs on the high side.
        """
        sentences = np.arange(len(self.targets.steps))
        encoded = self._encode(self.targets.take(sentences[:: len(sentences) // PEAK_SENTENCES + 1]))
        examples = oracle_examples(self.system, encoded.targets)
        return float(self._first_layer_sums(encoded, examples).abs().max()) if len(examples.legal) else 0.0

    def _input_mask(self, words: int) -> np.ndarray:
        """Return a dropout mask for the encoder's input: float32 [words, word size + tag size].

        It drops a word's whole embedding, or that of its tags, so that the context must make up for it.
        """
        word_rate = self.config.encoder.input_dropout
        rates = np.array([word_rate, TAG_DROPOUT_SHARE * word_rate])
        scaled = (self.random.random((words, 2)) >= rates) / (1 - rates)
        sizes = [self.config.network.word_size, self.config.network.tag_size]
        return np.repeat(scaled.astype(np.float32), sizes, axis=1)

    def _examples_in(self, encoded: _EncodedBatch, epoch: int) -> Examples:
        """Return the configurations to learn from: on the parser's own path if it explores, or else the oracle's."""
        if not self._explores(epoch, encoded.targets):
            return oracle_examples(self.system, encoded.targets)
        decoder = self._decoder(encoded)
        return explored_examples(
            decoder, encoded.table, encoded.targets, temperature=self.temperature, random=self.random
        )

    def _decoder(self, encoded: _EncodedBatch) -> Decoder:
        """Return a decoder with the current weights, for this batch.

        Dropout is still in the vectors, so that the parser makes mistakes even in sentences that it knows.
        """
        return decoder_for(self._exported(words=0), encoded.vectors)

    def _predict_from(self, encoded: _EncodedBatch, examples: Examples) -> Outputs:
        return self._output(self._first_layer_sums(encoded, examples), examples)

    def _first_layer_sums(self, encoded: _EncodedBatch, examples: Examples) -> Tensor:
        """Return the first layer's W1 x + b1 for each example: [examples, hidden]."""
        batcher = Batcher(encoded.table, tags=0, labels=self.batcher.labels, device=self.device)
        inputs = batcher.inputs(examples.features, encoded.table.words)
        vectors = encoded.vectors.index_select(0, inputs.words)
        return self.network.first_layer(inputs, self.embedding_dropout, self.low_precision, vectors)


def _is_pretrained(name: str) -> bool:
    """Return whether the parameter of this name belongs to the transformer."""
    return name.startswith("encoder.transformer.")
