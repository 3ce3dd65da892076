import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import AWKWARD, all_trees, conll, is_tree, rows

from chenmanning import InputError, vote

TREES = all_trees(5)


def voted(folder, *texts):
    paths = [folder / str(number) for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    vote(paths, folder / "out")
    return (folder / "out").read_text()


@given(st.lists(st.sampled_from(TREES), min_size=2, max_size=5))
def test_no_tree_has_more_votes(tmp_path_factory, parses):
    def votes(tree):
        return sum(ours == theirs for parse in parses for ours, theirs in zip(tree, parse, strict=True))

    heads = [int(row[6]) for row in rows(voted(tmp_path_factory.getbasetemp(), *map(conll, parses)))[0]]
    assert is_tree(heads) and votes(heads) == max(map(votes, TREES))


def test_labels_ties_and_other_columns(tmp_path):
    texts = [conll([0, 1, head], ["root", a, b]) for head, a, b in ((2, "a", "x"), (1, "b", "y"), (1, "b", "x"))]
    assert voted(tmp_path, *texts) == texts[1]
    assert voted(tmp_path, *texts[:2]) == texts[0]
    assert voted(tmp_path, AWKWARD, AWKWARD.replace("advmod\t", "dep\t")) == AWKWARD


def test_a_second_root_goes_under_the_first_with_the_label_dep(tmp_path):
    two_roots = conll([0, 0], ["root", "root"])
    assert voted(tmp_path, two_roots, two_roots) == conll([0, 1], ["root", "dep"])


def test_only_the_files_with_the_winning_head_vote_on_its_label(tmp_path):
    parses = [conll([0, 1, head], ["root", "a", label]) for head, label in zip([1, 1, 1, 2, 2], "xyzww", strict=True)]
    assert voted(tmp_path, *parses) == parses[0]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (conll([0, 1]).replace("w2", "x"), "1:2: the files part ways"),
        (conll([0, 1, 1]), "1:3: this file goes on"),
        (conll([0]), "0:2: this file goes on"),
        (conll([0, "_"]), "1:2: this word has no HEAD"),
        (conll([2, 1]), "1:1: the sentence has a cycle"),
    ],
)
def test_parses_that_cannot_be_combined(tmp_path, other, message):
    with pytest.raises(InputError, match=message):
        voted(tmp_path, conll([0, 1]), other)
