"""Decoding for a model with an encoder. Each word becomes a token of its own, whose embedding is its vector."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.tensor import TensorEngine
from chenmanning.model.batching import by_length
from chenmanning.model.devices import mixed_precision
from chenmanning.model.encoder import EncoderNetwork
from chenmanning.model.model import Model
from chenmanning.model.network import embedded
from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import Tokens, places
from chenmanning.transitions.features import POSITIONS

BATCH_WORDS = {"cpu": 2048, "cuda": 16384}
TABLE_BYTES = 256 << 20  # words beyond this get their rows one by one, as they are needed


class EncoderRunner:
    """A model's encoder on a device. Threads may share it. Training passes its own `network`."""

    def __init__(
        self, model: Model, device: torch.device, low_precision: bool, network: EncoderNetwork | None = None
    ) -> None:
        assert model.encoder
        self.device, self.low_precision = device, low_precision
        self.words, self.tags = (torch.tensor(array, device=device) for array in model.weights[:2])
        size = self.words.shape[1] + self.tags.shape[1]
        self.network = network or EncoderNetwork.restored(model.encoder, size).to(device)
        self.token_layer = torch.tensor(model.weights.token_layer, device=device)

    @torch.no_grad()
    def vectors(self, table: TokenTable, tokens: np.ndarray, bounds: np.ndarray) -> Tensor:
        """[2 + words, size]: NULL's, the root's, then each word's."""
        lengths, vectors = np.diff(bounds), self.token_layer.new_zeros(len(tokens) + 2, len(self.network.root))
        vectors[1] = self.network.root
        for batch in by_length(lengths, BATCH_WORDS.get(self.device.type, BATCH_WORDS["cpu"])):
            words = places(bounds[batch], lengths[batch])
            embeddings = embedded(self.words, self.tags, table.arrays, tokens[words])
            forms = table.forms(tokens[words]).tolist() if self.network.transformer else []
            with mixed_precision(self.device, self.low_precision):
                vectors[torch.from_numpy(words + 2)] = self.network(embeddings, forms, lengths[batch])
        return vectors

    def prepare(
        self, engine: CompiledEngine | TensorEngine, table: TokenTable, tokens: np.ndarray, bounds: np.ndarray
    ) -> tuple[Any, Tokens, np.ndarray]:
        """A decoder for these sentences alone, and the table and tokens to give it."""
        vectors, (own_table, own_tokens) = self.vectors(table, tokens, bounds), own_tokens_for(table, tokens)
        if isinstance(engine, TensorEngine):
            return engine.with_vectors(vectors), own_table, own_tokens
        return decoder_for(engine, vectors, self.token_layer, self.low_precision), own_table, own_tokens


def own_tokens_for(table: TokenTable, tokens: np.ndarray) -> tuple[Tokens, np.ndarray]:
    """A table in which word i is token i + 2, with that number for its word and no tags; and those numbers."""
    numbers = np.arange(len(tokens) + TokenTable.FIRST, dtype=np.uint32)
    classes = np.concatenate([table.arrays.classes[: TokenTable.FIRST], table.arrays.classes[tokens]])
    return Tokens(numbers, classes, np.zeros(len(numbers) + 1, np.uint32), numbers[:0]), numbers[TokenTable.FIRST :]


@torch.no_grad()
def decoder_for(engine: CompiledEngine, vectors: Tensor, token_layer: Tensor, low_precision: bool) -> Decoder:
    """One whose table already has every word's row at every position, from one product of matrices."""
    engine, row_bytes = engine.with_vectors(vectors.detach().cpu().numpy()), engine.fixed[0].nbytes
    count = min(len(vectors) - 1, TABLE_BYTES // (POSITIONS * row_bytes))
    spare = POSITIONS * (1 if count == len(vectors) - 1 else 1024)
    decoder = Decoder(engine, (count * POSITIONS + spare) * row_bytes)
    rows = torch.from_numpy(decoder.row_table.reserve(count))[..., : token_layer.shape[2]]
    layer = token_layer.transpose(0, 1).flatten(1).to(torch.bfloat16 if low_precision else torch.float32)
    for part, out in zip(vectors[1 : count + 1].split(512), rows.split(512), strict=True):
        if (layer.device, layer.dtype) == (out.device, out.dtype) and out.is_contiguous():
            torch.mm(part, layer, out=out.flatten(1))  # sparing the copy takes a tenth off a BiLSTM's time
        else:
            out.copy_((part.to(layer.dtype) @ layer).view_as(out))
    return decoder
