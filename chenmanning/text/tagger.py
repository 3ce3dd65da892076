"""The tagger: it predicts the UPOS, XPOS and FEATS that words lack, to agree with those that they have.

Each of the network's labels is one combination of all three. A word that has some of its tags gets a label that agrees
with them, as far as any does, and takes from that label just the tags that it lacks.

An empty FEATS can be a true value. It counts as lacking in two cases: if the word lacks another tag, or if the
sentence was never given FEATS. A pronoun always has FEATS, for example, so they are lacking in a sentence that has a
pronoun and no FEATS at all.
"""

import sys
from functools import cached_property, lru_cache

import numpy as np

from chenmanning.model.model import Encoder, SequenceTagger
from chenmanning.sentences.batch import Batch, UncertainTags, full_mask
from chenmanning.sentences.columns import EMPTY, NO_TAGS, Column, Tags, has_no_tags
from chenmanning.sentences.interner import distinct
from chenmanning.sentences.strings import bounds_of
from chenmanning.text.vector_tagger import VectorTagger
from chenmanning.text.window import WindowDecoder
from chenmanning.text.window_kernel import Rivals

TAG_CACHE_SIZE = 1 << 14  # how many distinct combinations of given tags are cached


def label_of(tags: Tags) -> str:
    """Return a combination of tags as the model file spells it: UPOS, XPOS and FEATS, joined by tabs."""
    return "\t".join(tags)


def tags_of(label: str) -> Tags:
    return Tags(*map(sys.intern, label.split("\t")))


def tags_by_label(network: SequenceTagger | Encoder) -> list[Tags]:
    """Return the tags that each of the network's label ids stands for."""
    labels = network.tag_labels if isinstance(network, Encoder) else network.vocabulary.labels
    return _shared_tags(tuple(labels))


@lru_cache(8)
def _shared_tags(labels: tuple[str, ...]) -> list[Tags]:
    """Return one list for all threads, so that a ValueTable which they share need not be filled again for each."""
    return [NO_TAGS, *map(tags_of, labels[1:])]  # label 0 is never predicted


class TaggerStage:
    """Fills in a batch's missing tags. Each thread needs its own.

    If the network is an encoder, a batch must come with its `encoding`.
    """

    def __init__(self, network: SequenceTagger | Encoder) -> None:
        self._network = network
        self._labels = tags_by_label(network)
        self._label_table = np.array(self._labels, object)  # [labels, 3]
        self._predicts_upos = any(label.upos != EMPTY for label in self._labels)
        self._predicts_xpos = any(label.xpos != EMPTY for label in self._labels)
        self._masks: dict[bytes, int] = {}
        self._cached_label_mask = lru_cache(TAG_CACHE_SIZE)(self._label_mask)
        self._cached_needs_feats = lru_cache(TAG_CACHE_SIZE)(self._needs_feats)

    @cached_property
    def _decoder(self) -> WindowDecoder | VectorTagger:
        """The decoder, which is made on first use, since input that has all its tags needs none."""
        return VectorTagger(self._network) if isinstance(self._network, Encoder) else WindowDecoder(self._network)

    def tag(self, batch: Batch, retag: bool = False) -> Batch:
        """Return the batch with its missing tags predicted. With `retag`, all its tags are replaced."""
        if retag or (has_no_tags(batch.tags) and self._lacks_upos_or_xpos(NO_TAGS)):
            labels, uncertain_tags = self._predict(batch, batch.bounds, words=slice(None), masks=None)
            return batch.replace(tags=labels, tagged=full_mask(batch.size), uncertain_tags=uncertain_tags)
        given = batch.tags.map(Tags.stripped)
        lacking = self._lacking(given, batch)
        return self._fill_in(batch, given, lacking) if lacking.any() else batch

    def _predict(
        self, batch: Batch, bounds: np.ndarray, words: np.ndarray | slice, masks: np.ndarray | None
    ) -> tuple[Column[Tags], UncertainTags | None]:
        """Return the tags of some `words`, which are whole sentences with these `bounds`, and those that were close.

        The parse may later decide between a close pair. The results count only those words.
        """
        if isinstance(self._decoder, VectorTagger):
            assert batch.encoding
            return Column(self._decoder.decode(batch.encoding.tag_vectors[words], masks), self._labels), None
        forms = batch.model_forms.take(words)
        rivals = Rivals.for_tokens(len(forms))
        labels = self._decoder.decode(forms, tags=None, bounds=bounds, masks=masks, rivals=rivals)
        (close,) = rivals.labels.nonzero()
        rival_tags = Column(rivals.labels[close], self._labels)
        uncertain_tags = UncertainTags(close, rival_tags, rivals.margins[close])
        return Column(labels, self._labels), uncertain_tags

    def _fill_in(self, batch: Batch, given: Column[Tags], lacking: np.ndarray) -> Batch:
        """Return a partly tagged batch with the tags that the words marked in `lacking` need."""
        # The network reads whole sentences, so it labels every word of a sentence in which one lacks a tag.
        needs_tagging = _any_in_sentence(lacking, batch)
        (words,) = needs_tagging.repeat(batch.lengths).nonzero()
        given = given.take(words)
        masks = given.map(self._cached_label_mask).numbers()
        predicted, uncertain_tags = self._predict(batch, bounds_of(batch.lengths[needs_tagging]), words, masks)
        if uncertain_tags:
            # A given UPOS is never in doubt, even one that the tagger does not know.
            close_given = given.take(uncertain_tags.words)
            lacks_upos = close_given.map(lambda tags: tags.upos == EMPTY).numbers()
            uncertain_tags = UncertainTags(
                words=words[uncertain_tags.words[lacks_upos]],
                rivals=self._completed(close_given.take(lacks_upos), uncertain_tags.rivals.ids[lacks_upos]),
                margins=uncertain_tags.margins[lacks_upos],
            )
        completed = self._completed(given.take(lacking[words]), predicted.ids[lacking[words]])
        tags = batch.tags.replaced(lacking, completed)
        return batch.replace(tags=tags, tagged=lacking, uncertain_tags=uncertain_tags)

    def _lacking(self, given: Column[Tags], batch: Batch) -> np.ndarray:
        """Mark the words that have a tag to fill in: bool [words]."""
        has_feats = given.map(lambda tags: tags.feats != EMPTY).numbers()
        needs_feats = given.map(self._cached_needs_feats).numbers()
        sentence_lacks_feats = _any_in_sentence(needs_feats, batch) & ~_any_in_sentence(has_feats, batch)
        return given.map(self._lacks_upos_or_xpos).numbers() | np.repeat(sentence_lacks_feats, batch.lengths)

    def _lacks_upos_or_xpos(self, given: Tags) -> bool:
        return (self._predicts_upos and given.upos == EMPTY) or (self._predicts_xpos and given.xpos == EMPTY)

    def _needs_feats(self, given: Tags) -> bool:
        """Return whether these tags always came with FEATS in training."""
        agreeing = np.flatnonzero(self._agreeing_labels(given))
        return all(self._labels[label].feats != EMPTY for label in agreeing)

    def _agreeing_labels(self, given: Tags) -> np.ndarray:
        """Mark the labels that agree with the given tags: bool [labels].

        Each given tag narrows them down in turn, unless it would leave none.
        """
        agreeing = np.ones(len(self._labels), bool)
        for column, tag in enumerate(given):
            narrower = agreeing & (self._label_table[:, column] == tag)
            if tag != EMPTY and narrower.any():
                agreeing = narrower
        return agreeing

    def _label_mask(self, given: Tags) -> int:
        """Return the decoder's id for the set of labels that agree with the given tags. Equal sets share an id."""
        agreeing = self._agreeing_labels(given)
        key = agreeing.tobytes()
        if key not in self._masks:
            self._masks[key] = self._decoder.add_label_mask(agreeing)
        return self._masks[key]

    def _completed(self, given: Column[Tags], labels: np.ndarray) -> Column[Tags]:
        """Return each word's given tags, with the empty ones taken from its predicted label."""
        # Each pair of given tags and a label is packed into one number, and each distinct pair is worked out once.
        pairs = distinct(given.ids * len(self._labels) + labels)
        given_ids, label_ids = np.divmod(pairs.values, len(self._labels))
        completed = []
        for given_id, label_id in zip(given_ids.tolist(), label_ids.tolist(), strict=True):
            completed.append(_filled_in(given.values[given_id], self._labels[label_id]))
        return Column(pairs.ids, completed)


@lru_cache(TAG_CACHE_SIZE)
def _filled_in(given: Tags, predicted: Tags) -> Tags:
    return Tags(*(new if old == EMPTY else old for old, new in zip(given, predicted, strict=True)))


def _any_in_sentence(word_mask: np.ndarray, batch: Batch) -> np.ndarray:
    """Mark the sentences in which `word_mask` is true of some word: bool [sentences]."""
    return np.logical_or.reduceat(word_mask, batch.bounds[:-1])
