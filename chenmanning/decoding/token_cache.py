"""A thread's cache of the frequent tokens and their rows, which lasts from batch to batch and is bounded in size.

model/tokens.py defines tokens, and first_layer.py rows.
"""

import numpy as np

from chenmanning.decoding.rows import RowTable
from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import Vocabulary
from chenmanning.sentences.columns import Column, Tags

MAX_TOKENS = 120_000  # beyond this many, the rarer half is forgotten
MIN_TOKENS = 25_000
ROWS_PER_TOKEN = 3  # a token takes about six rows, so this remembers twice the tokens whose rows there is room for
MAX_TOKEN_BYTES = 8 << 20
MAX_TAG_COMBINATIONS = 50_000
LARGE_BATCH_WORDS = 5000


class TokenCache:
    """A TokenTable that forgets its rare tokens, in step with the table of their rows, if there is one."""

    def __init__(self, vocabulary: Vocabulary, row_table: RowTable | None) -> None:
        self._max_tokens = MAX_TOKENS
        if row_table:
            self._max_tokens = min(max(len(row_table.rows.values) // ROWS_PER_TOKEN, MIN_TOKENS), MAX_TOKENS)
        self.table = TokenTable(vocabulary)
        self._row_table = row_table

    def look_up(self, forms: Column[str], tags: Column[Tags] | None) -> np.ndarray:
        """Return each word's token, as uint32. The numbers hold until the next call."""
        table = self.table
        if table.holds_over(MAX_TOKEN_BYTES, MAX_TAG_COMBINATIONS):
            self._keep_commonest(0)  # only input that is hardly text comes here
        elif table.count > self._max_tokens:
            self._keep_commonest(self._max_tokens // 2)
        tokens = table.look_up(forms, tags)
        if self._row_table:
            self._row_table.make_room(table.counts)
            if len(tokens) >= LARGE_BATCH_WORDS:
                self._row_table.expect_large_job()
        return tokens

    def _keep_commonest(self, count: int) -> None:
        kept = self.table.keep_commonest(count)
        if self._row_table:
            self._row_table.renumber(kept)
