"""The *encoder* in torch: a network that gives each word a vector in the context of its sentence.

It is a BiLSTM over the words' embeddings (Kiperwasser & Goldberg 2016), and over a transformer's output if there is
one. Each word's vector takes the place of its embeddings at the parser's 18 positions. An encoder that tags gives each
word a second vector, from which `TagScorer` predicts its tags.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from chenmanning.errors import InputError
from chenmanning.model.devices import random_state_kept
from chenmanning.model.model import EMBEDDING_GAIN, Encoder, tag_classes
from chenmanning.model.network import IMPOSSIBLE

if TYPE_CHECKING:  # it needs an optional package
    from chenmanning.model.transformer import Transformer

# On these devices autocast runs an LSTM in float16, whatever type it was asked for (torch's AutocastRNN.cpp).
FLOAT16_LSTM_DEVICES = ("cuda",)

DropoutFunction = Callable[[Tensor], Tensor]


class TagScorer(nn.Module):
    """The output layers of an encoder that tags. text/vector_tagger.py runs them without torch.

    A label is a word's UPOS, XPOS and FEATS together, and its class is its UPOS. P(label) = P(class) P(label | class).
    """

    class_ids: Tensor  # [labels]

    def __init__(self, names: list[str], size: int) -> None:
        super().__init__()
        self.names = names
        class_ids = tag_classes(names)
        self.classes = nn.Linear(size, int(class_ids[-1]) + 1)
        self.labels = nn.Linear(size, len(names))
        self.register_buffer("class_ids", torch.from_numpy(class_ids), persistent=False)

    def loss(self, vectors: Tensor, labels: Tensor) -> Tensor:
        """Return the cross-entropy, summed over the words whose label is not 0."""
        classes = self.class_ids[labels]
        label_scores = self.labels(vectors).masked_fill(self.class_ids != classes[:, None], IMPOSSIBLE)
        class_loss = functional.cross_entropy(self.classes(vectors), classes, ignore_index=-1, reduction="sum")
        return class_loss + functional.cross_entropy(label_scores, labels, ignore_index=0, reduction="sum")

    @torch.no_grad()
    def grown(self, names: list[str]) -> "TagScorer":
        """Return a scorer for `names`, which must include all of this one's labels.

        The old weights are kept. A new class or label starts with zero weights and the lowest of the old biases.
        """
        grown = TagScorer(names, self.labels.in_features)
        index_of = {name: index for index, name in enumerate(names)}
        label_rows = torch.tensor([index_of[name] for name in self.names])
        class_rows = grown.class_ids[label_rows[1:]].unique()
        for new, old, rows in ((grown.classes, self.classes, class_rows), (grown.labels, self.labels, label_rows)):
            new.weight.zero_()
            new.bias.fill_(old.bias.min())
            new.weight[rows] = old.weight
            new.bias[rows] = old.bias
        return grown


def _no_dropout(values: Tensor) -> Tensor:
    return values


class EncoderOutputs(NamedTuple):
    """An encoder's results, with one row for each word. A result that it does not compute has no columns."""

    vectors: Tensor
    tag_vectors: Tensor
    transformed: Tensor  # the transformer's output


class EncoderNetwork(nn.Module):
    """The trainable encoder. Saved models name their arrays after its attributes, so those must keep their names.

    `ahead` and `back` are the forward and backward LSTMs. `narrow` projects a transformer's output down, and `root` is
    the vector of the root token.
    """

    def __init__(self, encoder: Encoder, embedding_size: int, transformer: "Transformer | None") -> None:
        super().__init__()
        self.encoder = replace(encoder, arrays={})
        self.transformer = transformer
        input_size = embedding_size
        if transformer:
            self.narrow = nn.Linear(transformer.size, encoder.size)
            input_size += encoder.size

        # One LSTM for each direction, so that padding can always trail. Packed sequences are far slower on a CPU.
        self.ahead = _lstm_layers(encoder, input_size)
        self.back = _lstm_layers(encoder, input_size)
        for name, weight in [*self.ahead.named_parameters(), *self.back.named_parameters()]:
            if "weight" in name:
                nn.init.orthogonal_(weight, gain=1.5)

        lstm_size = 2 * encoder.hidden if encoder.layers else 0
        self.output = nn.Linear(lstm_size + input_size, encoder.size)
        self.root = nn.Parameter(torch.randn(encoder.size) / 10)
        if encoder.tag_labels:
            self.tag_output = nn.Linear(lstm_size + input_size, encoder.tag_size)
            self.tag_scorer = TagScorer(encoder.tag_labels, encoder.tag_size)

    @classmethod
    def restored(cls, encoder: Encoder, embedding_size: int) -> "EncoderNetwork":
        """Rebuild the network of a saved encoder, in evaluation mode."""
        arrays = dict(encoder.arrays)
        transformer = None
        try:
            if encoder.transformer:
                from chenmanning.model.transformer import Transformer

                subwords = arrays.pop("subwords").tobytes().decode()
                transformer = Transformer.restored(encoder.transformer, subwords)
            with random_state_kept():
                network = cls(encoder, embedding_size, transformer)
            network.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
        except (RuntimeError, LookupError, TypeError, UnicodeError) as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"the model's encoder cannot be rebuilt ({cause}); copy or train it again") from None
        return network.eval()

    def hidden_layers(self) -> list[Tensor]:
        """Return the weight matrices, except those of the transformer and of the tag scorer."""
        others = ("transformer.", "tag_scorer.")
        return [value for name, value in self.named_parameters() if value.dim() == 2 and not name.startswith(others)]

    def learn_tags(self, labels: list[str]) -> None:
        """Make room for more labels, in an encoder that tags."""
        self.encoder = replace(self.encoder, tag_labels=labels)
        self.tag_scorer = self.tag_scorer.grown(labels)

    def exported(self) -> Encoder:
        """Return a copy of the weights as arrays. A transformer's are large, so they are kept in 16 bits."""
        arrays = {}
        for name, value in self.state_dict().items():
            dtype = torch.float16 if name.startswith("transformer.") else value.dtype
            arrays[name] = value.to("cpu", dtype, copy=True).numpy()
        if self.transformer:
            arrays["subwords"] = np.frombuffer(self.transformer.subwords.encode(), np.uint8)
        return replace(self.encoder, arrays=arrays)

    def forward(
        self, embeddings: Tensor, forms: list[str], lengths: np.ndarray, dropout: DropoutFunction = _no_dropout
    ) -> EncoderOutputs:
        """Encode sentences of the given `lengths`, whose `embeddings` [words, size] lie end to end.

        The sentences are padded to the longest, so they should be of similar length. Only a transformer reads `forms`.
        """
        inputs = embeddings * EMBEDDING_GAIN
        no_columns = inputs[:, :0]
        transformed = no_columns
        if self.transformer:
            transformed = self.transformer(forms, lengths)
            inputs = torch.cat([inputs, self.narrow(dropout(transformed))], dim=1)

        forwards, backwards = _grids(lengths, inputs.device)
        values = dropout(inputs)
        for ahead, back in zip(self.ahead, self.back, strict=True):
            both_ways = [_run_lstm(ahead, values, forwards), _run_lstm(back, values, backwards)]
            values = dropout(torch.cat(both_ways, dim=1))
        if self.encoder.layers:  # a skip connection around the LSTMs
            values = torch.cat([values, dropout(inputs).to(values.dtype)], dim=1)
        tag_vectors = self.tag_output(values).float() if self.encoder.tag_labels else no_columns
        return EncoderOutputs(vectors=self.output(values).float(), tag_vectors=tag_vectors, transformed=transformed)


def _lstm_layers(encoder: Encoder, input_size: int) -> nn.ModuleList:
    """Return the layers of one direction. Each layer above the first reads both directions of the one below."""
    layers = nn.ModuleList()
    for _ in range(encoder.layers):
        layers.append(nn.LSTM(input_size, encoder.hidden))
        input_size = 2 * encoder.hidden
    return layers


class _Grid(NamedTuple):
    """Where each word goes in an LSTM's input, which is [steps, sentences] with padding after each sentence's end."""

    steps: int
    sentences: int
    indices: Tensor  # [words]: each word's index in the flattened grid


def _grids(lengths: np.ndarray, device: torch.device) -> tuple[_Grid, _Grid]:
    """Return two grids: one that reads each sentence forwards, and one that reads it backwards."""
    sentence = np.repeat(np.arange(len(lengths)), lengths)
    starts = np.cumsum(lengths) - lengths
    from_first = np.arange(len(sentence)) - starts[sentence]
    from_last = lengths[sentence] - 1 - from_first

    def grid(step: np.ndarray) -> _Grid:
        indices = torch.from_numpy(step * len(lengths) + sentence).to(device)
        return _Grid(steps=int(lengths.max()), sentences=len(lengths), indices=indices)

    return grid(from_first), grid(from_last)


def _run_lstm(lstm: nn.Module, values: Tensor, grid: _Grid) -> Tensor:
    """Run an LSTM over `values` [words, inputs] in the grid's order, and return its outputs: [words, hidden]."""
    padded = values.new_zeros(grid.steps * grid.sentences, values.shape[1])
    padded = padded.index_copy(0, grid.indices, values)
    padded = padded.unflatten(0, (grid.steps, grid.sentences))
    if padded.device.type in FLOAT16_LSTM_DEVICES:  # small gradients would vanish, since we do not scale the loss
        with torch.autocast(padded.device.type, enabled=False):
            outputs, _ = lstm(padded.float())
    else:
        outputs, _ = lstm(padded)
    return outputs.flatten(0, 1).index_select(0, grid.indices)
