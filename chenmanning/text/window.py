"""Running a sequence tagger: the network behind both the tokenizer and the tagger.

It labels tokens from left to right, and sees a *window* of a few tokens around each. window_kernel.py has the loop, and
defines classes and rivals.
"""

import numpy as np

from chenmanning.decoding.first_layer import FirstLayer, fixed_rows
from chenmanning.decoding.output_layer import OutputLayer
from chenmanning.decoding.rows import RowTable, compute_ahead
from chenmanning.decoding.scorer import Scorer
from chenmanning.decoding.token_cache import TokenCache
from chenmanning.model.model import VERB_CLASSES, SequenceTagger, Weights
from chenmanning.model.vocabulary import UNKNOWN_WORD, Vocabulary
from chenmanning.native.pinned import Pinned
from chenmanning.sentences.columns import Column, Tags
from chenmanning.sentences.strings import Strings
from chenmanning.text.vector_tagger import ANY_LABEL
from chenmanning.text.window_kernel import CLASS_SIDE, LABEL_SIDE, Context, Rivals, label_tokens

TABLE_BYTES = 24 << 20  # the room for a tagger's rows
_NO_RIVALS = Rivals.for_tokens(0)


def _with_classes_as_labels(weights: Weights) -> Weights:
    """Return the weights with the classes in the same output layer as the labels, so that one kernel scores both."""
    class_layer = weights.move_layer[:-1]  # the last row is for a parser's beam search; see Weights
    _, labels, hidden = weights.arc_layer.shape
    arc_layer = np.zeros((2, max(labels, len(class_layer)), hidden), np.float32)
    arc_bias = np.zeros(arc_layer.shape[:2], np.float32)
    arc_layer[LABEL_SIDE, :labels] = weights.arc_layer[0]
    arc_bias[LABEL_SIDE, :labels] = weights.arc_bias[0]
    arc_layer[CLASS_SIDE, : len(class_layer)] = class_layer
    arc_bias[CLASS_SIDE, : len(class_layer)] = weights.move_bias[:-1]
    return weights._replace(arc_layer=arc_layer, arc_bias=arc_bias)


def _context_of(network: SequenceTagger) -> Context:
    is_verb_label = np.zeros(0, bool)
    is_likely_verb = np.zeros(0, bool)
    if network.likely_verbs is not None:
        is_verb_label = verb_labels(network.vocabulary)
        is_likely_verb = verb_words(network.vocabulary, network.likely_verbs)
    return Context(network.window, network.history, is_verb_label=is_verb_label, is_likely_verb=is_likely_verb)


def verb_labels(vocabulary: Vocabulary) -> np.ndarray:
    """Return bool [labels]: those whose class is a verb's."""
    return np.array([label.partition("\t")[0] in VERB_CLASSES for label in vocabulary.labels])


def verb_words(vocabulary: Vocabulary, likely_verbs: list[str]) -> np.ndarray:
    """Return bool [words of the vocabulary]: those that are in the list."""
    is_listed = np.zeros(len(vocabulary.words), bool)
    is_listed[vocabulary.find_words(Strings.of(likely_verbs))] = True
    is_listed[UNKNOWN_WORD] = False
    return is_listed


class WindowDecoder:
    """Labels each token from the tokens around it and the labels just given. Each thread needs its own."""

    def __init__(self, network: SequenceTagger, table_bytes: int | None = None) -> None:
        self._network = network
        self._context = _context_of(network)
        layer = FirstLayer.of(network.weights, network.peak)
        output = OutputLayer.of(_with_classes_as_labels(network.weights), layer.in_16_bits)
        self._classes = np.arange(len(network.vocabulary.classes), dtype=np.uint32)
        self._row_table = RowTable(layer, fixed_rows(network.weights, layer), table_bytes or TABLE_BYTES)
        self._memory = TokenCache(network.vocabulary, self._row_table)
        self._scorer = Scorer.of(self._row_table, output)
        self._compute_ahead = Pinned(compute_ahead)
        self._label_tokens = Pinned(label_tokens)

    def add_label_mask(self, allowed: np.ndarray) -> int:
        """Register the labels that a token may get, bool [labels], and return the number of that *mask*.

        A mask that allows no label is taken to allow all.
        """
        by_class = self._network.weights.candidates[0] & allowed  # [classes, L]
        if not by_class.any() or allowed.all():
            return ANY_LABEL
        output = self._scorer.output
        new_candidates = np.nonzero(by_class)[1].astype(np.uint32)
        new_bounds = len(output.candidates) + by_class.sum(1).cumsum()
        output = output._replace(
            candidates=np.concatenate([output.candidates, new_candidates]),
            candidate_bounds=np.concatenate([output.candidate_bounds, new_bounds]),
        )
        self._scorer = self._scorer._replace(output=output)
        return (len(output.candidate_bounds) - 1) // len(by_class) - 1

    def decode(
        self,
        forms: Column[str],
        tags: Column[Tags] | None,
        bounds: np.ndarray,
        masks: np.ndarray | None = None,
        given: np.ndarray | None = None,
        rivals: Rivals | None = None,
    ) -> np.ndarray:
        """Return each token's label id, int64. No window crosses one of `bounds`. `masks` come from `add_label_mask`.

        `given` has the labels that are known already, and 0 for the others. It is filled in, as is `rivals`.
        """
        tokens = self._memory.look_up(forms, tags)
        scorer = self._scorer = self._scorer.updated(self._row_table, self._memory.table.arrays)
        if given is None:  # every token is sure to be seen at every position
            whole_window = (1 << self._context.window) - 1
            self._compute_ahead(scorer.layer, scorer.tokens, scorer.rows, wanted=tokens, position_bits=whole_window)
        if masks is None:
            masks = np.zeros(len(tokens), np.int64)  # all ANY_LABEL
        labels = np.zeros(len(tokens), np.int64) if given is None else given
        rivals = rivals or _NO_RIVALS
        self._label_tokens(
            scorer,
            self._context,
            self._classes,
            tokens=tokens,
            bounds=np.ascontiguousarray(bounds, np.int64),
            masks=np.ascontiguousarray(masks, np.int64),
            labels=labels,
            rivals=rivals,
        )
        return labels
