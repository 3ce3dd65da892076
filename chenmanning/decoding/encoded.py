"""Handing an encoder's vectors to a decoder.

A decoder expects tokens that have embeddings. So each word becomes a token of its own, whose embedding is the word's
vector, and the decoder need not know that there is an encoder.
"""

from typing import Any

import numpy as np

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.model.model import Model
from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import Tokens

# The size of the decoder's cache of first-layer rows. It can be small, since no row is used after its sentence ends.
# A word visits only about 7 of the 18 positions, so its rows are computed as they are needed.
ROW_CACHE_BYTES = 1 << 20


def one_token_per_word(classes: np.ndarray) -> tuple[Tokens, np.ndarray]:
    """Return a table with one token for each word, and the words' token numbers.

    Word i is token i + 2, after NULL and the root. Its word id is that same number, its class is `classes[i]`, and it
    has no tags.
    """
    numbers = np.arange(TokenTable.FIRST + len(classes), dtype=np.uint32)
    token_classes = np.zeros(len(numbers), np.uint32)
    token_classes[TokenTable.FIRST :] = classes
    table = Tokens(
        words=numbers,
        classes=token_classes,
        bounds=np.zeros(len(numbers) + 1, np.uint32),
        tags=np.zeros(0, np.uint32),
    )
    return table, numbers[TokenTable.FIRST :]


def decoder_for(model: Model, vectors: Any) -> Decoder:
    """Return a decoder whose embeddings are `vectors`: NULL's, the root's, then the words', as an array or tensor."""
    decoder = Decoder(CompiledEngine(model, vector_size=vectors.shape[1]), ROW_CACHE_BYTES)
    decoder.use_vectors(on_host(vectors))
    return decoder


def on_host(vectors: Any) -> np.ndarray:
    """Return an array or a tensor as a NumPy array, without importing torch."""
    return vectors if isinstance(vectors, np.ndarray) else vectors.detach().cpu().numpy()
