import numpy as np

from chenmanning.model.vectors import Vectors
from chenmanning.model.vocabulary import SPECIAL_TAGS, SPECIAL_WORDS, Features
from chenmanning.sentences.columns import Column, Tags
from chenmanning.training.data.pretrained import NO_VECTORS
from chenmanning.training.data.vocabulary import VocabularySettings, count_vocabulary

FORMS = Column.of(["cats", "The", "dogs", "the", "dogs", "the", "run"])
TAGS = Column.of([Tags("NOUN", feats="A=1|B=2"), *[Tags("X")] * 6])
SETTINGS = VocabularySettings(Features(suffixes=(1,), shape=False), word_size=1, min_word_count=1, min_spelling_count=3)
VECTORS = Vectors(["bird", "dogs"], np.array([[5], [7]], np.float32))


def test_training_words_come_first_and_commonest_first():
    vocabulary, counts, pretrained = count_vocabulary(FORMS, TAGS, SETTINGS, VECTORS)
    assert vocabulary.words == [*SPECIAL_WORDS, "the", "dogs", "cats", "run", "bird"]
    assert counts.tolist() == [np.inf, np.inf, np.inf, 3, 2, 1, 1]
    assert pretrained[:, 0].tolist() == [0, 0, 0, 0, 7, 0, 0, 5]


def test_rare_and_frozen_words_get_no_learned_vector():
    settings = SETTINGS._replace(min_word_count=2, freeze_pretrained=True)
    vocabulary, counts, _ = count_vocabulary(FORMS, TAGS, settings, VECTORS)
    assert vocabulary.words == [*SPECIAL_WORDS, "the", "bird", "dogs"]
    assert len(counts) == len(SPECIAL_WORDS) + 1


def test_every_column_tag_is_kept_but_only_common_spellings():
    vocabulary = count_vocabulary(FORMS, TAGS, SETTINGS, NO_VECTORS).vocabulary
    assert vocabulary.tags == [*SPECIAL_TAGS, "feats=A=1", "feats=B=2", "upos=NOUN", "upos=X", "suffix1=e", "suffix1=s"]
    assert vocabulary.features.tags == ("upos", "feats")


def test_values_that_no_word_has_are_not_counted():
    vocabulary = count_vocabulary(
        FORMS.take(slice(5, None)), TAGS.take(slice(5, None)), SETTINGS, NO_VECTORS
    ).vocabulary
    assert vocabulary.words == [*SPECIAL_WORDS, "the", "run"]
    assert vocabulary.tags == [*SPECIAL_TAGS, "upos=X"]
