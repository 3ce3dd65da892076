"""A second look at doubtful tags, once the sentence is parsed.

The tagger sees five words, and the parser the whole sentence. So where the tagger's two best UPOS were close, the
word's label decides between them: a word that turned out to be `mark` is more likely SCONJ than ADP.
"""

import numpy as np

from chenmanning.model.model import SequenceTagger
from chenmanning.native.jit import kernel
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Tags, ValueTable

TRUST = 0.3  # the weight of a label's evidence. It is low because the parser chose the label with the tag in sight
LABEL_NOISE = 0.02  # the share of labels that are taken to say nothing about the tag


class Reviser:
    """Chooses between a word's best tags and their *rival*, the tags with the second-best UPOS, by the word's label."""

    def __init__(self, tagger: SequenceTagger) -> None:
        classes = {upos: number for number, upos in enumerate(tagger.vocabulary.classes)}
        labels = {label: number for number, label in enumerate(tagger.arc_counts)}
        self._class_numbers: ValueTable[Tags] = ValueTable(lambda tags: classes.get(tags.upos, 0))
        self._label_numbers: ValueTable[str] = ValueTable(lambda label: labels.get(label, -1))
        counts = np.array(list(tagger.arc_counts.values()), np.float64)
        given_class = counts / np.maximum(counts.sum(axis=0), 1)
        overall = counts.sum(axis=1, keepdims=True) / counts.sum()
        evidence = TRUST * np.log((1 - LABEL_NOISE) * given_class + LABEL_NOISE * overall)
        self._evidence = np.vstack([evidence, np.zeros(len(classes))])  # the last row is for unknown labels

    def revise(self, batch: Batch) -> Batch:
        """Return the batch with a rival's tags wherever the word's label makes up for the rival's lower score."""
        uncertain = batch.uncertain_tags
        if not uncertain or not batch.arcs or not len(uncertain.words):
            return batch
        wins = np.empty(len(uncertain.words), np.int64)
        count = _find_wins(
            self._evidence,
            batch.arcs.labels.ids,
            self._label_numbers.of_values(batch.arcs.labels.values),
            batch.tags.ids,
            self._class_numbers.of_values(batch.tags.values),
            uncertain.words,
            self._class_numbers(uncertain.rivals),
            uncertain.margins,
            wins,
        )
        tags = batch.tags
        if count:
            tags = tags.replaced(uncertain.words[wins[:count]], uncertain.rivals.take(wins[:count]))
        return batch.replace(tags=tags, uncertain_tags=None)


@kernel
def _find_wins(
    evidence: np.ndarray,
    label_ids: np.ndarray,
    label_numbers: np.ndarray,
    tag_ids: np.ndarray,
    class_numbers: np.ndarray,
    words: np.ndarray,
    rival_classes: np.ndarray,
    margins: np.ndarray,
    wins: np.ndarray,
) -> int:
    """List in `wins` the indices of those uncertain `words` whose rival wins, and return how many there are."""
    count = 0
    for index, word in enumerate(words):
        label = label_numbers[label_ids[word]]
        chosen_class = class_numbers[tag_ids[word]]
        if evidence[label, rival_classes[index]] - evidence[label, chosen_class] > margins[index]:
            wins[count] = index
            count += 1
    return count
