"""Giving the sentences of plain text their `sent_id`, which only the order of the batches can tell."""

from dataclasses import replace

import numpy as np

from chenmanning.formats.plain.source import TextSource
from chenmanning.sentences.batch import Batch


class Numbering:
    """One series of numbers. Sentences that were read from CoNLL keep their own ids, and take none."""

    def __init__(self, sentences_before: int = 0) -> None:
        self._count = sentences_before

    def numbered(self, batch: Batch) -> Batch:
        if not isinstance(batch.source, TextSource):
            return batch
        numbers = self._count + np.arange(1, len(batch) + 1)
        self._count += len(batch)
        return replace(batch, source=batch.source.numbered(numbers))
