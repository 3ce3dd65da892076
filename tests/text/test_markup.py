"""Finding Markdown's marks, and parsing as if they were not there."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chenmanning
from chenmanning.formats.plain.blocks import Passage, TextBlock
from chenmanning.model.orthography import LATEST_EDITION
from chenmanning.runtime.options import Options
from chenmanning.text.markdown import HiddenMarks, find_markdown
from chenmanning.text.markup import WORD, hide_markup

PIECES = ["the ", "dog", "Ann", "'s ", " ran", ". ", ", ", " ", "*", " *", "** ", " **", "\n> ", "\n", " [it](a.b)"]


@pytest.fixture(scope="module")
def parser(english):
    tokenizer = english.model.tokenizer
    tokenizer = replace(tokenizer, orthography=replace(tokenizer.orthography, edition=LATEST_EDITION))
    return chenmanning.Parser(replace(english.model, tokenizer=tokenizer), threads=1)


def annotated(parser, text):
    """Return the batch, with its markup hidden from the models, and each word's role."""
    with parser._pipeline.stages() as stages:
        batch = stages.read(TextBlock([Passage(text)], "text"), Options())
        hidden = hide_markup(batch, parser.model.vocabulary.labels)
        if not hidden:
            return stages.annotate(batch, Options()), [WORD] * batch.size
        return hidden.put_back(stages.annotate(hidden.batch, Options())), batch.source.roles.tolist()


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("I **love** *it*, _so_ ~~not~~ `x*y`.", "I love it, so not x*y."),
        ("***a* b** and **c *d***", "a b and c d"),
        ('[a *b*](x.org/_c_(d) "e") ![f](g)', "a b f"),
        ("> a\n> > b\n>\n>c", "a\nb\n\nc"),
    ],
)
def test_marks_are_found(text, plain):
    assert HiddenMarks(text, find_markdown(text)).plain == plain


@pytest.mark.parametrize(
    "text",
    [
        "2 * 3 * 4 and 2*3*4",
        "snake_case_name, _private and __init__",
        "* one\n* two",
        "f*ck this sh*t, f*** it",
        "a > b\n>= c\n> 5",
        "*args and **kwargs, *.py and *.txt",
        "*one\n\ntwo*",
        "a[i](x) and [1](see below)",
        "http://example.org/_a_/b",
    ],
)
def test_what_only_looks_like_markdown_is_left_alone(text):
    assert find_markdown(text) is None


def test_marks_are_tokens_with_true_offsets(parser):
    text = "> **Ann**'s [dog](a.html) ran. *It\n> slept.*"
    trees = list(parser.split(text))
    assert [" ".join(tree.words) for tree in trees] == ["> ** Ann ** 's [ dog ] ( a.html ) ran .", "* It > slept . *"]
    assert all([text[start:end] for start, end in tree.spans] == list(tree.words) for tree in trees)


def test_marks_are_punctuation_of_what_they_enclose(parser):
    batch, _ = annotated(parser, "I **love** *this old phone*.")
    assert batch.arcs.heads.tolist() == [3, 3, 0, 3, 8, 8, 8, 3, 8, 3]
    assert {batch.arcs.labels[mark] for mark in (1, 3, 4, 8)} == {"punct"}
    assert {batch.tags[mark].upos for mark in (1, 3, 4, 8)} == {"PUNCT"}


@given(st.lists(st.sampled_from(PIECES), max_size=20).map("".join))
def test_words_get_the_tags_and_labels_that_they_get_without_marks(parser, text):
    text = f"We [saw](u) {text} it."
    batch, roles = annotated(parser, text)
    words = [word for word, role in enumerate(roles) if role == WORD]
    assert (batch.arcs.heads == 0).sum() == len(batch)
    forms = batch.forms.tolist()
    sentences = [[forms[word] for word in words if first <= word < end] for first, end in pairwise(batch.bounds)]
    plain = [parser.parse(sentence) for sentence in sentences]
    assert batch.arcs.labels.take(words).tolist() == [label for tree in plain for label in tree.labels]
    assert [tags.upos for tags in batch.tags.take(words).tolist()] == [upos for tree in plain for upos in tree.upos]
