"""A second look at doubtful tags, once the sentence is parsed.

The tagger sees five words, and the parser the whole sentence. So where the tagger's two best UPOS were close, the
word's label decides between them: a word that turned out to be `mark` is more likely SCONJ than ADP.
"""

import numpy as np

from chenmanning.model.model import SequenceTagger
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
        labels = self._label_numbers(batch.arcs.labels.take(uncertain.words))
        for_chosen = self._evidence[labels, self._class_numbers(batch.tags.take(uncertain.words))]
        for_rival = self._evidence[labels, self._class_numbers(uncertain.rivals)]
        (wins,) = (for_rival - for_chosen > uncertain.margins).nonzero()
        tags = batch.tags.replaced(uncertain.words[wins], uncertain.rivals.take(wins)) if len(wins) else batch.tags
        return batch.replace(tags=tags, uncertain_tags=None)
