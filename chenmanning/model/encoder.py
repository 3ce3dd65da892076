"""Words in context: a BiLSTM over their embeddings (Kiperwasser & Goldberg 2016), and over a transformer's output if
there is one. Each word's vector takes the place of its embeddings at the parser's 18 positions. An encoder that
tags gives each word a second vector for that.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from chenmanning.errors import InputError
from chenmanning.model.model import GAIN, Encoder
from chenmanning.model.randomness import random_state_kept
from chenmanning.model.tag_scorer import TagScorer

if TYPE_CHECKING:  # it needs an optional package
    from chenmanning.model.transformer import Transformer

Noise = Callable[[Tensor], Tensor]


def _no_noise(values: Tensor) -> Tensor:
    return values


class EncoderOutputs(NamedTuple):
    """A row for each word. A part that the encoder lacks gives rows of no length."""

    vectors: Tensor
    tag_vectors: Tensor
    transformed: Tensor  # the transformer's output


class EncoderNetwork(nn.Module):
    """The names of its layers are those of the arrays in saved models."""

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
        """The weights of its own layers, but for those that score tags."""
        others = ("transformer.", "tag_scorer.")
        return [value for name, value in self.named_parameters() if value.dim() == 2 and not name.startswith(others)]

    def learn_tags(self, labels: list[str]) -> None:
        """Make room for more labels, in an encoder that tags."""
        self.encoder = replace(self.encoder, tag_labels=labels)
        self.tag_scorer = self.tag_scorer.grown(labels)

    def exported(self) -> Encoder:
        """A transformer's weights, which are nearly all of the file, are kept in 16 bits."""
        arrays = {}
        for name, value in self.state_dict().items():
            dtype = torch.float16 if name.startswith("transformer.") else value.dtype
            arrays[name] = value.to("cpu", dtype, copy=True).numpy()
        if self.transformer:
            arrays["subwords"] = np.frombuffer(self.transformer.subwords.encode(), np.uint8)
        return replace(self.encoder, arrays=arrays)

    def forward(
        self, embeddings: Tensor, forms: list[str], lengths: np.ndarray, noise: Noise = _no_noise
    ) -> EncoderOutputs:
        """For sentences of these lengths that lie end to end. They should be of similar length.

        `noise` is dropout, in training.
        """
        inputs = embeddings * GAIN
        nothing = inputs[:, :0]
        transformed = nothing
        if self.transformer:
            transformed = self.transformer(forms, lengths)
            inputs = torch.cat([inputs, self.narrow(noise(transformed))], dim=1)

        forwards, backwards = _grids(lengths, inputs.device)
        values = noise(inputs)
        for ahead, back in zip(self.ahead, self.back, strict=True):
            both_ways = [_run_lstm(ahead, values, forwards), _run_lstm(back, values, backwards)]
            values = noise(torch.cat(both_ways, dim=1))
        if self.encoder.layers:  # a skip connection around the LSTMs
            values = torch.cat([values, noise(inputs).to(values.dtype)], dim=1)
        tag_vectors = self.tag_output(values).float() if self.encoder.tag_labels else nothing
        return EncoderOutputs(vectors=self.output(values).float(), tag_vectors=tag_vectors, transformed=transformed)


def _lstm_layers(encoder: Encoder, input_size: int) -> nn.ModuleList:
    """One direction's. Each layer above the first reads both directions of the one below."""
    layers = nn.ModuleList()
    for _ in range(encoder.layers):
        layers.append(nn.LSTM(input_size, encoder.hidden))
        input_size = 2 * encoder.hidden
    return layers


class _Grid(NamedTuple):
    """Words laid out as an LSTM reads them: steps by sentences, with padding after each sentence's last step."""

    steps: int
    sentences: int
    places: Tensor  # [words], in the flattened grid


def _grids(lengths: np.ndarray, device: torch.device) -> tuple[_Grid, _Grid]:
    """For reading each sentence from its first word, and from its last."""
    sentence = np.repeat(np.arange(len(lengths)), lengths)
    starts = np.cumsum(lengths) - lengths
    from_first = np.arange(len(sentence)) - starts[sentence]
    from_last = lengths[sentence] - 1 - from_first

    def grid(step: np.ndarray) -> _Grid:
        places = torch.from_numpy(step * len(lengths) + sentence).to(device)
        return _Grid(steps=int(lengths.max()), sentences=len(lengths), places=places)

    return grid(from_first), grid(from_last)


def _run_lstm(lstm: nn.Module, values: Tensor, grid: _Grid) -> Tensor:
    """[words, hidden], from `values` [words, inputs]."""
    padded = values.new_zeros(grid.steps * grid.sentences, values.shape[1])
    padded = padded.index_copy(0, grid.places, values)
    outputs, _ = lstm(padded.unflatten(0, (grid.steps, grid.sentences)))
    return outputs.flatten(0, 1).index_select(0, grid.places)
