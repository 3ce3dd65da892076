import numpy as np
import pytest

from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import SPECIAL_TAGS, SPECIAL_WORDS, Features, Vocabulary
from chenmanning.sentences.columns import Column, Tags
from chenmanning.training.parsing.tag_dropout import TagDropout

FORMS = ["dogs", "bark"]
TAGS = (Tags("NOUN", "NNS", "Number=Plur"), Tags("VERB", "VBP", "Tense=Pres"))
UPOS_ONLY = (Tags(upos="NOUN"), Tags(upos="VERB"))
XPOS_ONLY = (Tags(xpos="NNS"), Tags(xpos="VBP"))


@pytest.mark.parametrize(
    ("rate", "untagged", "expected"),
    [
        (0, False, {TAGS}),
        (0.5, False, {TAGS, UPOS_ONLY, XPOS_ONLY}),
        (1, True, {UPOS_ONLY, XPOS_ONLY, (Tags(), Tags())}),
    ],
)
def test_the_words_of_an_example_or_sentence_lose_the_same_columns(rate, untagged, expected):
    table = TokenTable(Vocabulary(Features(), SPECIAL_WORDS, SPECIAL_TAGS, labels=[], classes=[]))
    tokens = table.look_up(Column.of(FORMS), Column.of(TAGS))
    dropout = TagDropout(table, rate, untagged)
    random = np.random.default_rng(0)

    examples = np.tile([0, 1, *tokens], (100, 1))
    dropout.by_example(examples, random)
    assert (examples[:, :2] == [0, 1]).all()  # NULL and the root
    sentences = dropout.by_sentence(np.tile(tokens, 100), np.full(100, 2), random).reshape(100, 2)
    for pairs in (examples[:, 2:], sentences):
        assert {tuple(table.tags(pair).tolist()) for pair in pairs} == expected
        assert table.forms(pairs.reshape(-1)).tolist() == FORMS * 100
