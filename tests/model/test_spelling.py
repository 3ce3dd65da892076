"""The compiled descriptions of words, against plain definitions in Python."""

import re
import unicodedata

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from chenmanning.model.tokens import TokenTable
from chenmanning.model.vocabulary import SPECIAL_TAGS, SPECIAL_WORDS, UNKNOWN_WORD, Features, Vocabulary
from chenmanning.sentences.columns import Column, Tags
from chenmanning.sentences.strings import Strings

MARKS = {"Lu": "X", "Lt": "X", "Ll": "x", "Lo": "o", "Lm": "o", "Nd": "9", "So": "*", "Sc": "$"}
MARKS |= dict.fromkeys(("Mn", "Mc", "Me", "Cf", "Sk"), "")
QUOTES = str.maketrans("‘’“”", "''\"\"")
characters = st.characters(codec="utf-8", exclude_characters="\n") | st.sampled_from("aaAA11 -’Σİǅ²٣e\u0301\0")


def shape(form):
    if re.search(r"\d", form):
        return "number" if form.isdigit() else "digits"
    return "lower" if form.islower() else "upper" if form.isupper() else "title" if form[:1].isupper() else "other"


def pattern(form):
    marks = "".join(MARKS.get(unicodedata.category(c), c) for c in form[:32].translate(QUOTES))
    return re.sub(r"(.)\1+", r"\1\1", marks)[:8]


@settings(max_examples=300)
@given(st.lists(st.text(characters, max_size=6) | st.text(characters, min_size=30, max_size=40), max_size=8))
def test_words_and_their_tags(forms):
    features = Features(suffixes=(3,), prefixes=(2,), pattern=True, plain_quotes=True, trigrams=1)
    words = [unicodedata.normalize("NFC", form.translate(QUOTES)).lower().strip(" ") for form in forms]
    assert features.words(Strings.of(forms)).tolist() == words == list(map(features.word, forms))
    assert [tags.tolist() for tags in features.form_tags(Strings.of(forms))] == [
        [f"suffix3={word[-3:]}" for word in words],
        [f"prefix2={word[:2]}" for word in words],
        [f"trigram={word[-4:][:3]}" for word in words],
        [f"shape={shape(form)}" for form in forms],
        [f"pattern={pattern(form)}" for form in forms],
    ]


def test_a_token_is_numbered_once_and_described_by_what_the_vocabulary_knows():
    tags = [*SPECIAL_TAGS, "upos=NOUN", "feats=A=b", "suffix2=og"]
    features = Features(lowercase=False)
    table = TokenTable(Vocabulary(features, [*SPECIAL_WORDS, "dog"], tags, ["<none>", "root"], ["<any>", "upos=NOUN"]))
    noun = Tags("noun", "_", "Z=z|A=b")
    assert table.look_up(Column.of(["Dog", "cat", "Dog"]), Column.of([noun, noun, Tags()])).tolist() == [2, 3, 4]
    assert table.look_up(Column.of(["Dog"])).tolist() == [4]
    assert table.forms(np.array([4, 3])).tolist() == ["Dog", "cat"]
    arrays = table.arrays
    assert (arrays.words[2:5].tolist(), arrays.classes[2:5].tolist()) == ([3, UNKNOWN_WORD, 3], [1, 1, 0])
    assert [arrays.tags[arrays.bounds[n] : arrays.bounds[n + 1]].tolist() for n in (2, 3, 4)] == [
        [2, 3, 4],
        [2, 3],
        [4],
    ]
