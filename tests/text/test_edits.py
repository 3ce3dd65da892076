import pytest
from hypothesis import given
from hypothesis import strategies as st

from chenmanning.model.lemmatizer import Edit
from chenmanning.sentences.strings import Strings
from chenmanning.text.edits import EditTable, edit_between, hashes
from chenmanning.text.lemma_candidates import LOWER
from chenmanning.training.text.lemma_choices import candidates_of, empty_lexicon, spelled, untagged_words

WORDS = st.text("abé語", min_size=1, max_size=6)


@pytest.mark.parametrize(
    ("word", "lemma", "edit"),
    [
        ("flies", "fly", Edit(old_suffix="ies", new_suffix="y")),
        ("gesagt", "sagen", Edit(old_prefix="ge", old_suffix="t", new_suffix="en")),
        ("went", "go", Edit(old_suffix="went", new_suffix="go", whole=True)),
        ("a", "a", Edit()),
    ],
)
def test_the_edit_between_a_word_and_its_lemma(word, lemma, edit):
    assert edit_between(word, lemma) == edit


def applied(edit, word):
    """Return the result of an edit by its plain definition, or None if it does not fit."""
    if edit.whole:
        return edit.new_suffix if word == edit.old_suffix else None
    has_stem = len(word) > len(edit.old_prefix) + len(edit.old_suffix)
    if not (has_stem and word.startswith(edit.old_prefix) and word.endswith(edit.old_suffix)):
        return None
    return edit.new_prefix + word[len(edit.old_prefix) : len(word) - len(edit.old_suffix)] + edit.new_suffix


@given(st.lists(st.tuples(WORDS, WORDS), min_size=1, max_size=20))
def test_the_table_finds_and_applies_just_the_edits_that_fit(pairs):
    edits = list(dict.fromkeys([Edit(), *(edit_between(word, lemma) for word, lemma in pairs)]))
    table = EditTable.of(edits)
    words = untagged_words(Strings.of(word for word, _ in pairs))
    lexicon = empty_lexicon()
    candidates = candidates_of(words, table, lexicon)
    bounds, fitting = candidates.bounds, candidates.edits
    results = spelled(words, candidates, LOWER, table, lexicon)
    for index, (word, lemma) in enumerate(pairs):
        found = {fitting[option]: results[option] for option in range(bounds[index], bounds[index + 1])}
        assert found == {number: applied(edit, word) for number, edit in enumerate(edits) if applied(edit, word)}
        assert lemma in found.values()


def test_suffixes_are_counted_in_characters():
    (suffixes,) = untagged_words(Strings.of(["é語"])).forms["suffixes"]
    assert suffixes[:3].tolist() == [*hashes(Strings.of(["語", "é語"])), 0]


def test_hashes_stay_as_stored_models_have_them():
    def plain_hash(text):
        value = 0
        for byte in reversed(text.encode()):
            value = (value + byte + 1) * 0x100000001B3 + (value >> 29)
            value = (value + 2**63) % 2**64 - 2**63
        return value

    texts = ["", "a", "title", "é語", "incomprehensibilities"]
    assert hashes(Strings.of(texts)).tolist() == list(map(plain_hash, texts))
