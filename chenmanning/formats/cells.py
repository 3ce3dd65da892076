"""A batch's columns as the text of CoNLL-U's cells."""

import numpy as np

from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import EMPTY
from chenmanning.sentences.strings import Strings, join_rows

_EMPTY = Strings.of([EMPTY])
_CONFIDENCE_ITEMS = Strings.of(f"|Confidence={hundredths / 100:.2f}" for hundredths in range(101))


def word_ids(batch: Batch) -> np.ndarray:
    """Each word's place in its sentence, from 1."""
    return np.arange(1, batch.size + 1) - np.repeat(batch.bounds[:-1], batch.lengths)


def tag_cells(batch: Batch) -> Strings:
    """From UPOS to FEATS."""
    return batch.tags.map("\t".join).strings()


def hundredths(probabilities: np.ndarray) -> np.ndarray:
    return np.rint(100 * probabilities).astype(np.int64)


def confidence_items(confidence: np.ndarray) -> Strings:
    """For `misc_cells`."""
    return _CONFIDENCE_ITEMS.take(hundredths(confidence))


def misc_cells(*items: Strings) -> Strings:
    """MISC, from pieces that are each empty or start with the `|` that would go before them."""
    joined = join_rows(*items)
    cells = Strings(joined.data, joined.starts + 1, joined.ends)
    empty = np.flatnonzero(joined.sizes == 0)
    return cells.replaced(empty, _EMPTY.take(np.zeros(len(empty), np.int64)))
