"""An encoder's vectors as the decoders take them: each word is a token of its own, whose embedding is its vector."""

from typing import Any

import numpy as np

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import Tokens

# A word takes about 7 of the 18 positions, so its rows are computed as they are needed. None outlives its sentence.
TABLE_BYTES = 1 << 20


def own_tokens_for(classes: np.ndarray) -> tuple[Tokens, np.ndarray]:
    """A table in which word i is token i + 2, with that number for its word and no tags; and those numbers."""
    numbers = np.arange(TokenTable.FIRST + len(classes), dtype=np.uint32)
    table = Tokens(
        words=numbers,
        classes=np.concatenate([np.zeros(TokenTable.FIRST, np.uint32), classes]),
        bounds=np.zeros(len(numbers) + 1, np.uint32),
        tags=np.zeros(0, np.uint32),
    )
    return table, numbers[TokenTable.FIRST :]


def decoder_for(engine: CompiledEngine, vectors: Any) -> Decoder:
    """`vectors` are NULL's, the root's and the words', in an array or a tensor."""
    return Decoder(engine.with_vectors(on_host(vectors)), TABLE_BYTES)


def on_host(vectors: Any) -> np.ndarray:
    return vectors if isinstance(vectors, np.ndarray) else vectors.detach().cpu().numpy()
