"""One thread's use of a SequenceTagger: the tokens that it has met, their rows, and limits on their labels."""

import numpy as np

from chenmanning.decoding.compiled import RowTable
from chenmanning.decoding.rows import FirstLayer, fixed_rows
from chenmanning.decoding.scorer import OutputLayer
from chenmanning.model.model import SequenceTagger
from chenmanning.model.vocabulary import TokenTable
from chenmanning.text.window import label_tokens

TABLE_BYTES = 48 << 20


class Labelling:
    def __init__(self, labeller: SequenceTagger) -> None:
        weights = labeller.weights
        layer = FirstLayer.of(weights, labeller.peak)
        fixed = fixed_rows(weights, layer.scale.item(), np.int16 if labeller.peak else np.float32)
        self.table, self._weights = TokenTable(labeller.vocabulary), weights
        self._rows, self._output = RowTable(layer, fixed, TABLE_BYTES), OutputLayer.of(weights)

    def add_limit(self, allowed: np.ndarray) -> int:
        """A number that stands for some of the labels, bool [L]. 0 stands for all, and for an empty choice."""
        output, mask = self._output, self._weights.candidates[0] & allowed
        if not mask.any() or allowed.all():
            return 0
        self._output = output._replace(
            candidates=np.concatenate([output.candidates, np.nonzero(mask)[1].astype(np.uint32)]),
            candidate_bounds=np.concatenate([output.candidate_bounds, len(output.candidates) + mask.sum(1).cumsum()]),
        )
        return (len(output.candidate_bounds) - 1) // len(mask)

    def label(self, ids: np.ndarray, bounds: np.ndarray, limits: np.ndarray | None = None) -> np.ndarray:
        """int32 label ids for tokens, which are numbered from 0 in the order that `self.table` got them."""
        labels, history = np.zeros(len(ids), np.int32), len(self._weights.label_layer)
        scorer, tokens = self._rows.scorer(self._output, self.table.arrays), ids + np.uint32(TokenTable.FIRST)
        label_tokens(scorer, history, tokens, bounds, labels.copy() if limits is None else limits, labels)
        return labels
