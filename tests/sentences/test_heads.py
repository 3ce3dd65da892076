import numpy as np
import pytest
from hypothesis import given
from samples import ancestors, is_projective, is_tree, trees

from chenmanning.sentences.heads import crossing, flaw, lifted


@given(trees())
def test_crossing_and_lifting(heads):
    array = np.array(heads, np.int32)
    new = lifted(array).tolist()
    assert flaw(array) is None
    assert crossing(array).any() == (new != heads) == (not is_projective(heads))
    assert is_tree(new) and is_projective(new)
    assert all(head in ancestors(heads, word) for word, head in enumerate(new, 1))


@pytest.mark.parametrize(
    ("heads", "word", "cause"),
    [([0, 3, 2], 1, "cycle"), ([0, 2], 1, "own head"), ([3, 0], 0, "beyond"), ([0, -2], 1, "number")],
)
def test_flaws(heads, word, cause):
    found = flaw(np.array(heads, np.int32))
    assert found[0] == word and cause in found[1]
