"""Choosing the lemma of a homograph from the tree.

A *homograph* here is a frequent form that has several lemmas within one UPOS: `'s` is `be` in "It's written in French"
and `have` in "She's written it". A linear model ranks those lemmas by the word's head, siblings and neighbours.

A model that takes `'s` for `is` also says `aux:pass` and `Voice=Pass`, and so repeats its mistake. The features
therefore leave out the word's own tags, the FEATS of words that have an XPOS, and the subtypes of labels. A label
without its subtype is a *relation*.
"""

from collections.abc import Sequence

import numpy as np

from chenmanning.model.lemmatizer import Homograph, Lemmatizer
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Tags, ValueTable
from chenmanning.sentences.strings import Strings, bounds_of, range_indices
from chenmanning.text.edits import hashes
from chenmanning.text.lemma_candidates import TAGS, Words, tag_record
from chenmanning.text.lexicon import text_hash
from chenmanning.text.ranking import ABSENT, Choices, best_options, both

NO_HOMOGRAPH = -1
_NO_WORD = -1
_NOTHING = 1  # the form, tag or relation of a word that is not there
_MAX_DISTANCE = 20  # in words: a sibling or a child that is further away is not seen

# The words around a homograph that its features read:
_PREVIOUS = 0
_FOLLOWING = 1
_HEAD = 2
_NEXT_SIBLING = 3  # of the siblings between the word and its head, the nearest to the word
_LAST_SIBLING = 4  # of the same siblings, the nearest to the head
_AFTER_HEAD = 5  # the nearest sibling beyond the head
_PLACES = 6

# The groups of words whose relations its features read:
_NEAR_SIBLINGS = 0  # on the word's side of the head
_FAR_SIBLINGS = 1  # on the other side
_CHILDREN = 2
_GROUPS = 3

_TEMPLATES = 24
_TEMPLATES_PER_RELATION = 4


def relation_of(label: str) -> str:
    return label.partition(":")[0]


class HomographChooser:
    """Chooses a lemma for each homograph.

    `lemmas` holds the lemmas of all homographs, end to end. An option, in the sense of ranking.py, is an index into it.
    `keys` is for `find_homograph`.
    """

    def __init__(self, homographs: Sequence[Homograph], relations: Sequence[str]) -> None:
        self.lemmas = Strings.of(lemma for homograph in homographs for lemma in homograph.lemmas)
        self.keys = np.empty((len(homographs), 2), np.int64)
        self.keys[:, 0] = hashes(Strings.of(homograph.form for homograph in homographs))
        self.keys[:, 1] = [text_hash(homograph.upos) for homograph in homographs]
        self._bounds = bounds_of([len(homograph.lemmas) for homograph in homographs])
        self._templates = _TEMPLATES + _TEMPLATES_PER_RELATION * len(relations)
        bit_of_relation = {relation: 1 << bit for bit, relation in enumerate(relations)}
        self._label_bits: ValueTable[str] = ValueTable(lambda label: bit_of_relation.get(relation_of(label), 0))
        self._tag_records: ValueTable[Tags] = ValueTable(tag_record, TAGS)

    def choices(self, batch: Batch, words: np.ndarray, homographs: np.ndarray) -> Choices:
        """Return the choice that each of some words would have if it were the homograph given for it."""
        starts = self._bounds.take(homographs)
        counts = self._bounds.take(homographs + 1) - starts
        features = self._features(batch, words)
        return Choices.among(bounds=bounds_of(counts), word_features=features, options=range_indices(starts, counts))

    def best(self, model: Lemmatizer, batch: Batch, words: np.ndarray, homographs: np.ndarray) -> np.ndarray:
        """Return the index in `lemmas` of each word's lemma."""
        choices = self.choices(batch, words, homographs)
        return choices.options[best_options(model.homograph_weights, choices)]

    def _features(self, batch: Batch, words: np.ndarray) -> np.ndarray:
        """Return the features of some words, int64 [words, templates]."""
        assert batch.arcs is not None
        relation_bits = self._label_bits(batch.arcs.labels)
        heads = np.ascontiguousarray(batch.arcs.heads, np.int32)
        sentences = batch.bounds.searchsorted(words, "right") - 1
        places = np.full((len(words), _PLACES), _NO_WORD)
        groups = np.zeros((len(words), _GROUPS), np.int64)
        _look_around(batch.bounds, heads, relation_bits, words, sentences, places, groups)

        seen = places.reshape(-1)  # _NO_WORD takes the batch's last word, which is then not read
        tags = self._tag_records(batch.tags.take(seen))
        around = Words.of(batch.model_forms.take(seen).strings(), tags, contexts=np.zeros(len(seen), np.int64))
        features = np.empty((len(words), self._templates), np.int64)
        _describe(words, places, groups, around.forms, around.tags, relation_bits, features)
        return features


@inline
def find_homograph(keys: np.ndarray, form: int, upos: int) -> int:
    """Return the number of the homograph that has this hashed form and UPOS, or NO_HOMOGRAPH."""
    for number in range(len(keys)):
        if keys[number, 0] == form and keys[number, 1] == upos:
            return number
    return NO_HOMOGRAPH


@kernel
def _look_around(
    bounds: np.ndarray,
    heads: np.ndarray,
    relation_bits: np.ndarray,
    words: np.ndarray,
    sentences: np.ndarray,
    places: np.ndarray,
    groups: np.ndarray,
) -> None:
    """Note the word at each of the `places` that has one, and a bit for each relation in each of the `groups`.

    A head that is not a word of the sentence counts as none.
    """
    for index, word in enumerate(words):
        start = bounds[sentences[index]]
        end = bounds[sentences[index] + 1]
        has_head = 0 < heads[word] <= end - start
        head = start + signed(heads[word]) - 1 if has_head else _NO_WORD
        places[index, _PREVIOUS] = word - 1 if word > start else _NO_WORD
        places[index, _FOLLOWING] = word + 1 if word + 1 < end else _NO_WORD
        places[index, _HEAD] = head

        # Walk in the direction from the word to its head, so that heads on the left are treated alike.
        step = -1 if has_head and head < word else 1
        for offset in range(-_MAX_DISTANCE, _MAX_DISTANCE + 1):
            other = word + step * offset
            if other == word or other < start or other >= end:
                continue
            if heads[other] == word - start + 1:
                groups[index, _CHILDREN] |= relation_bits[other]
            if not has_head or heads[other] != heads[word]:
                continue
            if step * (other - head) > 0:
                groups[index, _FAR_SIBLINGS] |= relation_bits[other]
                if places[index, _AFTER_HEAD] == _NO_WORD:
                    places[index, _AFTER_HEAD] = other
                continue
            groups[index, _NEAR_SIBLINGS] |= relation_bits[other]
            if offset > 0:
                places[index, _LAST_SIBLING] = other
                if places[index, _NEXT_SIBLING] == _NO_WORD:
                    places[index, _NEXT_SIBLING] = other


@inline
def _form_tag_relation(
    place: int, places: np.ndarray, forms: np.ndarray, tags: np.ndarray, relation_bits: np.ndarray
) -> tuple[int, int, int]:
    """Return three features of the word at one of a homograph's places."""
    if places[place] == _NO_WORD:
        return _NOTHING, _NOTHING, _NOTHING
    tag = tags[place].xpos if tags[place].has_xpos else tags[place].all
    return forms[place].identity, tag, 2 + relation_bits[places[place]]


@kernel
def _describe(
    words: np.ndarray,
    places: np.ndarray,
    groups: np.ndarray,
    forms: np.ndarray,
    tags: np.ndarray,
    relation_bits: np.ndarray,
    all_features: np.ndarray,
) -> None:
    """Fill in each word's features. `forms` and `tags` have an item for each place of each word."""
    relation_count = (all_features.shape[1] - _TEMPLATES) // _TEMPLATES_PER_RELATION
    for index, word in enumerate(words):
        first = index * _PLACES
        around = (places[index], forms[first:], tags[first:], relation_bits)
        previous_form, previous_tag, _ = _form_tag_relation(_PREVIOUS, *around)
        following_form, following_tag, _ = _form_tag_relation(_FOLLOWING, *around)
        head_form, head_tag, head_relation = _form_tag_relation(_HEAD, *around)
        next_form, next_tag, next_relation = _form_tag_relation(_NEXT_SIBLING, *around)
        last_form, last_tag, last_relation = _form_tag_relation(_LAST_SIBLING, *around)
        after_form, after_tag, after_relation = _form_tag_relation(_AFTER_HEAD, *around)
        head_suffix = _NOTHING if places[index, _HEAD] == _NO_WORD else forms[first + _HEAD].suffixes[1]
        relation = 2 + relation_bits[word]
        attachment = both(relation, head_tag)

        features = all_features[index]
        features[0] = 1
        features[1] = relation
        features[2] = attachment
        features[3] = head_tag
        features[4] = head_form
        features[5] = both(head_form, relation)
        features[6] = both(head_form, after_relation)
        features[7] = both(head_form, after_form)
        features[8] = both(head_form, next_relation)
        features[9] = head_suffix
        features[10] = both(head_suffix, after_relation)
        features[11] = both(attachment, head_relation)
        features[12] = both(attachment, previous_form)
        features[13] = both(attachment, previous_tag)
        features[14] = both(attachment, after_form)
        features[15] = both(attachment, both(after_relation, after_tag))
        features[16] = both(attachment, both(next_relation, next_tag))
        features[17] = both(attachment, both(last_relation, last_tag))
        features[18] = following_form
        features[19] = both(following_form, head_tag)
        features[20] = following_tag
        features[21] = next_form
        features[22] = both(next_form, attachment)
        features[23] = last_form
        for bit in range(relation_count):
            is_near = groups[index, _NEAR_SIBLINGS] >> bit & 1
            is_far = groups[index, _FAR_SIBLINGS] >> bit & 1
            is_child = groups[index, _CHILDREN] >> bit & 1
            features[_TEMPLATES + bit] = attachment if is_near else ABSENT
            features[_TEMPLATES + relation_count + bit] = attachment if is_far else ABSENT
            features[_TEMPLATES + 2 * relation_count + bit] = relation if is_far else ABSENT
            features[_TEMPLATES + 3 * relation_count + bit] = 1 if is_child else ABSENT
