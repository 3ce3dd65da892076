"""Running a sequence tagger: the network behind both the tokenizer and the tagger."""

import numpy as np

from chenmanning.decoding.compiled import RowTable
from chenmanning.decoding.rows import FirstLayer, fixed_rows
from chenmanning.decoding.scorer import OutputLayer
from chenmanning.model.model import SequenceTagger
from chenmanning.model.tokens import TokenTable
from chenmanning.sentences.columns import Column, Tags
from chenmanning.text.window_kernel import label_tokens

TABLE_BYTES = 48 << 20
MOST_TOKENS = 200_000  # to remember
ANY_LABEL = 0  # the label mask that allows all


class WindowDecoder:
    """One thread's. It labels each token from a window of tokens around it, and the labels that it has just given."""

    def __init__(self, network: SequenceTagger) -> None:
        self._network = network
        self._output = OutputLayer.of(network.weights)
        self._start_afresh()

    def add_label_mask(self, allowed: np.ndarray) -> int:
        """A number that stands for some of the labels, bool [L]. A mask that leaves no choice allows all."""
        by_class = self._network.weights.candidates[0] & allowed  # [classes, L]
        if not by_class.any() or allowed.all():
            return ANY_LABEL
        output = self._output
        new_candidates = np.nonzero(by_class)[1].astype(np.uint32)
        new_bounds = len(output.candidates) + by_class.sum(1).cumsum()
        self._output = output._replace(
            candidates=np.concatenate([output.candidates, new_candidates]),
            candidate_bounds=np.concatenate([output.candidate_bounds, new_bounds]),
        )
        return (len(output.candidate_bounds) - 1) // len(by_class)

    def decode(
        self, forms: Column[str], tags: Column[Tags] | None, bounds: np.ndarray, masks: np.ndarray | None = None
    ) -> np.ndarray:
        """int32: each token's label id. No window crosses one of `bounds`. `masks` come from `add_label_mask`."""
        if self._table.count > MOST_TOKENS or self._table.size > 64 * MOST_TOKENS:
            self._start_afresh()
        tokens = self._table.look_up(forms, tags)
        if masks is None:
            masks = np.full(len(tokens), ANY_LABEL)
        labels = np.zeros(len(tokens), np.int32)
        history = len(self._network.weights.label_layer)
        label_tokens(self._rows.scorer(self._output, self._table.arrays), history, tokens, bounds, masks, labels)
        return labels

    def _start_afresh(self) -> None:
        network = self._network
        layer = FirstLayer.of(network.weights, network.peak)
        fixed = fixed_rows(network.weights, layer.scale.item(), np.int16 if network.peak else np.float32)
        self._table = TokenTable(network.vocabulary)
        self._rows = RowTable(layer, fixed, TABLE_BYTES)
