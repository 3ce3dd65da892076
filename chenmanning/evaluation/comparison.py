"""Which words a parse got right, word by word. The scores in scoring.py are counts over these arrays."""

from typing import NamedTuple

import numpy as np

from chenmanning.evaluation.alignment import UNMATCHED
from chenmanning.sentences.batch import Arcs, Batch


class Attachment(NamedTuple):
    """bool arrays over the words that have a gold head."""

    attached: np.ndarray  # the head is right
    labelled: np.ndarray  # and so is the label, subtypes aside


def attachment(gold: Arcs, system: Arcs) -> Attachment:
    """For two parses of the same words and sentences."""
    return _with_labels(gold, system, attached=system.heads == gold.heads)


def aligned_attachment(gold: Batch, system: Batch, matches: np.ndarray) -> Attachment:
    """For two parses whose words `matches` aligns: a word's match must hang from the match of the word's head."""
    gold_arcs = gold.checked_arcs()
    # Item i is about the match of gold word i. For an unmatched word it means nothing, and is masked below.
    system_arcs = system.checked_arcs().take(matches)
    system_head_words = _head_words(system)[matches]

    both_roots = (gold_arcs.heads == 0) & (system_arcs.heads == 0)
    both_have_heads = (gold_arcs.heads > 0) & (system_arcs.heads > 0)
    heads_match = matches[_head_words(gold)] == system_head_words
    attached = (matches != UNMATCHED) & (both_roots | (both_have_heads & heads_match))
    return _with_labels(gold_arcs, system_arcs, attached)


def main_labels(arcs: Arcs) -> np.ndarray:
    """Each word's label without its subtype: `nsubj` for `nsubj:pass`."""
    return arcs.labels.map(lambda label: label.partition(":")[0]).to_array()


def has_head(arcs: Arcs) -> np.ndarray:
    return arcs.heads >= 0


def _with_labels(gold: Arcs, system: Arcs, attached: np.ndarray) -> Attachment:
    labelled = attached & (main_labels(system) == main_labels(gold))
    scored = has_head(gold)
    return Attachment(attached[scored], labelled[scored])


def _head_words(batch: Batch) -> np.ndarray:
    """Each word's head as an index into all the words of the batch. It means nothing where the head is no word."""
    sentence_starts = np.repeat(batch.bounds[:-1], batch.lengths)
    return sentence_starts + np.maximum(batch.checked_arcs().heads - 1, 0)
