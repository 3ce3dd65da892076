from itertools import count, islice

import numpy as np
import pytest

import chenmanning
from chenmanning import InputError

PARAGRAPH = "It rained. We didn't go out.\n\n"
TEXTS = ["Book the flight", "", "  Ann’s café shut.  It was late.\r", " \n", PARAGRAPH * 40, "no mark", "Go!\n"]


def described(trees):
    return [(tree, tree.id, tree.text, tree.spans, str(tree)) for tree in trees]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("format", ["text", "lines", "tokens"])
def test_each_text_is_parsed_as_if_alone(english, monkeypatch, threads, format):
    expected = [described(english.parse_text(text, format, nbest=2)) for text in TEXTS]
    assert [len(trees) > 0 for trees in expected] == [bool(text.strip()) for text in TEXTS]
    monkeypatch.setattr("chenmanning.runtime.pipeline.BLOCK_SIZE", 3000)
    found = chenmanning.load(threads=threads).parse_texts(iter(TEXTS * 3), format, nbest=2)
    assert list(map(described, found)) == expected * 3


def test_offsets_are_into_each_text(english):
    first, second = english.parse_texts(["It rained.", " Go home."])
    assert (first[0].spans[1], second[0].spans[1]) == ((3, 9), (4, 8))


@pytest.mark.parametrize("text", ["It rained.", ""])
def test_texts_are_read_lazily(english, text):
    assert len(list(islice(english.parse_texts(text for _ in count()), 3))) == 3


def test_a_missing_cell_has_no_sentences(english):
    pandas = pytest.importorskip("pandas")
    cells = [None, "It rained.", float("nan"), np.float32("nan"), pandas.NA, pandas.NaT, "Go home."]
    assert [len(trees) for trees in english.parse_texts(cells)] == [0, 1, 0, 0, 0, 0, 1]
    assert [len(trees) for trees in english.parse_texts(pandas.Series(cells[:3], dtype="string"))] == [0, 1, 0]


@pytest.mark.parametrize("bad", [1.5, 0, b"Go", []])
def test_a_bad_text_is_named_after_those_before_it(english, bad):
    results = english.parse_texts(["It rained.", bad])
    assert len(next(results)) == 1
    with pytest.raises(InputError, match=f"text 2: a {type(bad).__name__} is not text"):
        next(results)
    with pytest.raises(InputError, match="give one text to parse_text"):
        english.parse_texts("It rained.")
