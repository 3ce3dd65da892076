"""An encoder's vectors as the decoders take them: each word is a token of its own, whose embedding is its vector."""

import numpy as np
import torch
from torch import Tensor

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import Tokens
from chenmanning.transitions.features import POSITIONS

TABLE_BYTES = 256 << 20  # words beyond this get their rows one by one, as they are needed
_SPARE_TOKENS = 1024  # room for those rows
_WORDS_PER_PRODUCT = 512


def own_tokens_for(table: TokenTable, tokens: np.ndarray) -> tuple[Tokens, np.ndarray]:
    """A table in which word i is token i + 2, with that number for its word and no tags; and those numbers."""
    numbers = np.arange(TokenTable.FIRST + len(tokens), dtype=np.uint32)
    classes = table.arrays.classes
    own_table = Tokens(
        words=numbers,
        classes=np.concatenate([classes[: TokenTable.FIRST], classes[tokens]]),
        bounds=np.zeros(len(numbers) + 1, np.uint32),
        tags=np.zeros(0, np.uint32),
    )
    return own_table, numbers[TokenTable.FIRST :]


@torch.no_grad()
def decoder_for(engine: CompiledEngine, vectors: Tensor, token_layer: Tensor, low_precision: bool) -> Decoder:
    """One whose table already has every word's row at every position. `vectors` are NULL's, the root's, the words'."""
    engine = engine.with_vectors(vectors.detach().cpu().numpy())
    token_bytes = POSITIONS * engine.fixed[0].nbytes
    wanted = vectors[1:]  # NULL has no rows
    fitting = wanted[: TABLE_BYTES // token_bytes]
    spare_tokens = 1 if len(fitting) == len(wanted) else _SPARE_TOKENS
    decoder = Decoder(engine, (len(fitting) + spare_tokens) * token_bytes)

    hidden = token_layer.shape[2]  # the table's rows may be padded beyond it
    rows = torch.from_numpy(decoder.row_table.reserve(len(fitting)))[..., :hidden]
    _fill_rows(rows, fitting, token_layer.to(torch.bfloat16 if low_precision else torch.float32))
    return decoder


def _fill_rows(rows: Tensor, vectors: Tensor, token_layer: Tensor) -> None:
    """`rows` [tokens, 18, H], on the host, from `vectors` [tokens, size] and `token_layer` [18, size, H]."""
    layer = token_layer.transpose(0, 1).flatten(1)
    is_direct = layer.device == rows.device and layer.dtype == rows.dtype and rows.is_contiguous()
    for start in range(0, len(vectors), _WORDS_PER_PRODUCT):
        some_vectors = vectors[start : start + _WORDS_PER_PRODUCT].to(layer.dtype)
        their_rows = rows[start : start + _WORDS_PER_PRODUCT]
        if is_direct:  # sparing the copy takes a tenth off a BiLSTM's time
            torch.mm(some_vectors, layer, out=their_rows.flatten(1))
        else:
            their_rows.copy_((some_vectors @ layer).view_as(their_rows))
