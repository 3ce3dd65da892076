"""Running a model's encoder, and handing its vectors to a decoder."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.encoded_rows import decoder_for, own_tokens_for
from chenmanning.decoding.tensor.engine import TensorEngine
from chenmanning.model.batching import by_length
from chenmanning.model.devices import mixed_precision
from chenmanning.model.encoder import EncoderNetwork
from chenmanning.model.model import Model
from chenmanning.model.network import embedded
from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import Tokens
from chenmanning.sentences.strings import places
from chenmanning.transitions.state import ROOT_TOKEN

CPU_BATCH_WORDS = 2048
GPU_BATCH_WORDS = 16384


class Encoded(NamedTuple):
    """A decoder for some sentences alone, and what to give it."""

    decoder: Decoder | TensorEngine
    table: Tokens
    tokens: np.ndarray


class EncoderRunner:
    """A model's encoder on a device. Threads may share it. Training passes its own `network`."""

    def __init__(
        self, model: Model, device: torch.device, low_precision: bool, network: EncoderNetwork | None = None
    ) -> None:
        assert model.encoder
        self.device = device
        self.low_precision = low_precision
        self.words = torch.tensor(model.weights.words, device=device)
        self.tags = torch.tensor(model.weights.tags, device=device)
        self.token_layer = torch.tensor(model.weights.token_layer, device=device)
        if network is None:
            embedding_size = self.words.shape[1] + self.tags.shape[1]
            network = EncoderNetwork.restored(model.encoder, embedding_size).to(device)
        self.network = network

    @torch.no_grad()
    def vectors(self, table: TokenTable, tokens: np.ndarray, bounds: np.ndarray) -> Tensor:
        """[2 + words, size]: NULL's, which is zero, the root's, then each word's."""
        root = self.network.root
        vectors = self.token_layer.new_zeros(TokenTable.FIRST + len(tokens), len(root))
        vectors[ROOT_TOKEN] = root
        lengths = np.diff(bounds)
        batch_words = GPU_BATCH_WORDS if self.device.type == "cuda" else CPU_BATCH_WORDS
        for sentences in by_length(lengths, batch_words):
            words = places(bounds[sentences], lengths[sentences])
            own_tokens = torch.from_numpy(TokenTable.FIRST + words)
            vectors[own_tokens] = self._encode(table, tokens[words], lengths[sentences])
        return vectors

    def prepare(
        self, engine: CompiledEngine | TensorEngine, table: TokenTable, tokens: np.ndarray, bounds: np.ndarray
    ) -> Encoded:
        vectors = self.vectors(table, tokens, bounds)
        own_table, own_tokens = own_tokens_for(table, tokens)
        if isinstance(engine, TensorEngine):
            return Encoded(engine.with_vectors(vectors), own_table, own_tokens)
        return Encoded(decoder_for(engine, vectors, self.token_layer, self.low_precision), own_table, own_tokens)

    def _encode(self, table: TokenTable, tokens: np.ndarray, lengths: np.ndarray) -> Tensor:
        """[words, size], for sentences of similar `lengths` whose `tokens` lie end to end."""
        embeddings = embedded(self.words, self.tags, table.arrays, tokens)
        forms = table.forms(tokens).tolist() if self.network.transformer else []
        with mixed_precision(self.device, self.low_precision):
            return self.network(embeddings, forms, lengths)
