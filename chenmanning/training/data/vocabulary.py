"""The words and tags that a new network gets embeddings for, counted from its training sentences.

A word's embedding is the sum of a learned vector and a pretrained one, which stays fixed. The list of words is:

    NULL, root, unknown | the frequent training words, in order | the other words that have a pretrained vector
    '------------ each has a learned vector of its own ---------' '------ these share that of `unknown` -------'

The tags are those in the UPOS, XPOS and FEATS columns, and those that describe a form's spelling, such as its suffix.
"""

import logging
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chenmanning.model.vectors import Vectors
from chenmanning.model.vocabulary import COLUMNS, SPECIAL_TAGS, SPECIAL_WORDS, Features, Vocabulary
from chenmanning.sentences.columns import Column, Tags
from chenmanning.sentences.strings import Strings
from chenmanning.training.data.batches import count_values

log = logging.getLogger(__name__)


class VocabularySettings(NamedTuple):
    features: Features
    word_size: int  # the size of a word's embedding
    min_word_count: int  # a rarer word gets no learned vector
    min_spelling_count: int  # a rarer suffix, prefix, shape or pattern (see model/spelling.py) gets no embedding
    freeze_pretrained: bool = False  # a word that has a pretrained vector gets no learned one


class TrainingVocabulary(NamedTuple):
    """A vocabulary, with what only training needs to know about its words."""

    vocabulary: Vocabulary
    word_counts: np.ndarray  # [words with a learned vector]: how often each occurs; infinite for the special ones
    pretrained: np.ndarray  # float32 [words, word size]; zeros for a word with no pretrained vector


def count_vocabulary(
    forms: Column[str], tags: Column[Tags], settings: VocabularySettings, vectors: Vectors
) -> TrainingVocabulary:
    """Build a vocabulary from the training words.

    The caller adds `labels` and `classes`: a parser's arc labels and classes of dependent, or a tagger's labels and
    their first columns.

    The keys of `vectors` must already be spelled as the vocabulary spells words.
    """
    form_counts = count_values(forms)
    distinct_tags = list(count_values(tags))
    features = _without_empty_columns(settings.features, distinct_tags)

    word_counts = count_words(form_counts, features)
    learned_words = _words_to_learn(word_counts, settings, vectors)
    pretrained_only = [word for word in vectors.words if word not in learned_words]
    vocabulary = Vocabulary(
        features=features,
        words=[*SPECIAL_WORDS, *learned_words, *pretrained_only],
        tags=[
            *SPECIAL_TAGS,
            *_column_tags(distinct_tags, features),
            *_spelling_tags(form_counts, features, settings.min_spelling_count),
        ],
        labels=[],
        classes=[],
    )
    special_counts = [np.inf] * len(SPECIAL_WORDS)  # so that word dropout never hides them
    return TrainingVocabulary(
        vocabulary=vocabulary,
        word_counts=np.array([*special_counts, *learned_words.values()]),
        pretrained=_pretrained_rows(vocabulary, vectors, settings.word_size),
    )


def count_words(form_counts: Counter[str], features: Features) -> Counter[str]:
    """Return the count of each word. A word is a form as the vocabulary spells it, so "The" and "the" may be one."""
    word_counts: Counter[str] = Counter()
    for form, count in form_counts.items():
        word_counts[features.word(form)] += count
    return word_counts


def _words_to_learn(word_counts: Counter[str], settings: VocabularySettings, vectors: Vectors) -> dict[str, int]:
    """Return the words that get a learned vector, commonest first, with their counts."""
    frozen = set(vectors.words) if settings.freeze_pretrained else set()
    learned = {}
    for word, count in word_counts.most_common():
        if count >= settings.min_word_count and word not in frozen:
            learned[word] = count
    return learned


def _without_empty_columns(features: Features, distinct_tags: Collection[Tags]) -> Features:
    """Return the settings without the tag columns that the treebank leaves empty.

    If every wanted column is empty, the first column that is filled is used instead.
    """
    filled = []
    for column in COLUMNS:
        only_this_column = replace(features, tags=(column,))
        if _column_tags(distinct_tags, only_this_column):
            filled.append(column)
    columns = [column for column in dict.fromkeys(features.tags) if column in filled]  # each only once
    if features.tags and not columns:
        columns = filled[:1]
        stand_in = filled[0] if filled else "words alone"
        log.warning(f"the training data has no {' or '.join(features.tags)}; using {stand_in}")
    return replace(features, tags=tuple(columns))


def _column_tags(distinct_tags: Collection[Tags], features: Features) -> list[str]:
    """Return every tag from the UPOS, XPOS and FEATS columns, however rare, such as `upos=NOUN`."""
    found = set()
    for tags in distinct_tags:
        found.update(features.column_tags(tags))
    return sorted(found)


def _spelling_tags(form_counts: Counter[str], features: Features, min_count: int) -> list[str]:
    """Return the spelling tags that occur at least `min_count` times, such as `suffix3=ing` and `shape=title`."""
    forms = Strings.of(form_counts)
    tag_counts: Counter[str] = Counter()
    for tag_of_each_form in features.form_tags(forms):  # once for suffix2, once for shape...
        for tag, count in zip(tag_of_each_form, form_counts.values(), strict=True):
            tag_counts[tag] += count
    return sorted(tag for tag, count in tag_counts.items() if count >= min_count)


def _pretrained_rows(vocabulary: Vocabulary, vectors: Vectors, word_size: int) -> np.ndarray:
    """Return each word's pretrained vector, or else that of its lower case, or else zeros: [words, word size]."""
    vector_of = dict(zip(vectors.words, vectors.values, strict=True))
    rows = np.zeros((len(vocabulary.words), word_size), np.float32)
    for word, row in vocabulary.word_ids.items():
        if word in vector_of:
            rows[row] = vector_of[word]
        elif word.lower() in vector_of:
            rows[row] = vector_of[word.lower()]
    return rows
