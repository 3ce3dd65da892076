import copy
import json
import pickle
import re

import conllu
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chenmanning
from chenmanning import InputError, Tree

WALKS = ["parent", "children", "ancestors", "subtree", "phrase"]
FRENCH = """\
# text = Il parle du chat, hein
1	Il	il	PRON	_	Person=3	2	nsubj	_	TokenRange=10:12
2	parle	parler	VERB	_	_	0	root	_	SpacesAfter=\\s\\n|TokenRange=13:18
2.1	dit	_	_	_	_	_	_	_	_
3-4	du	_	_	_	_	_	_	_	TokenRange=20:22
3	de	de	ADP	_	_	5	case	_	_
4	le	le	DET	_	_	5	det	_	_
5	chat	chat	NOUN	_	_	2	obl	_	SpaceAfter=No|TokenRange=23:27
6	,	,	PUNCT	_	_	7	punct	_	TokenRange=27:28
7	hein	_	INTJ	_	_	2	discourse	_	TokenRange=29:33

"""


def forms(words):
    return " ".join(word.form for word in words)


def book():
    return Tree(["book", "the", "flight"], heads=[0, 3, 1], labels=["root", "det", "obj"])


def read(text, tmp_path):
    (tmp_path / "in.conllu").write_bytes(text.encode())
    return next(chenmanning.read_trees(tmp_path / "in.conllu"))


def test_a_word_has_its_row_of_the_columns(english):
    _, tree = english.parse_text("Hi there.  Book the flight.")
    word = list(tree)[2]
    assert (word.id, word.form, word.lemma, word.upos, word.xpos) == (3, "flight", "flight", "NOUN", "NN")
    assert (word.feats, word.head, word.deprel, word.start, word.end) == ("Number=Sing", 1, "obj", 20, 26)
    assert (str(word), f"{word:>8}", repr(word)) == ("flight", "  flight", "<Word 3 'flight' NOUN obj>")


def test_a_word_agrees_with_its_row_of_the_table(english):
    texts = ["  \U0001f600 I don't\r\nknow.\n\nThe cafe\u0301's shut _ again", "It was recom-\nmended, **twice**!"]
    table = pl.DataFrame(english.parse_table(pl.DataFrame({"text": texts}))).drop("doc", "sentence")
    words = [word for trees in english.parse_texts(texts) for tree in trees for word in tree]
    assert len(table.columns) == 10
    assert table.to_dicts() == [{name: getattr(word, name) for name in table.columns} for word in words]


def test_what_a_tree_lacks_is_none():
    (word,) = Tree(["Go"], labels=["_"], upos=[])
    assert {word.lemma, word.upos, word.xpos, word.feats, word.head, word.deprel, word.start, word.end} == {None}
    assert [word.lemma for word in Tree(["_", "a"], lemmas=["_", "_"])] == ["_", None]


@st.composite
def random_heads(draw):
    """Return the heads of a sentence that may have crossing arcs and several roots."""
    order = draw(st.permutations(range(1, draw(st.integers(1, 9)) + 1)))
    head_of = {word: draw(st.sampled_from([0, *order[:place]])) for place, word in enumerate(order)}
    return [head_of[word] for word in sorted(order)]


@given(random_heads())
def test_walks_agree_with_the_heads(heads):
    def above(word):
        return [heads[word - 1], *above(heads[word - 1])] if heads[word - 1] else []

    ids = range(1, len(heads) + 1)
    tree = Tree(list(map(str, ids)), heads=heads)
    assert tree.root.id == heads.index(0) + 1
    for word in tree:
        subtree = [other for other in ids if word.id in (other, *above(other))]
        assert (word.parent.id if word.parent else 0) == word.head
        assert [child.id for child in word.children] == [other for other in ids if heads[other - 1] == word.id]
        assert [ancestor.id for ancestor in word.ancestors] == above(word.id)
        assert [member.id for member in word.subtree] == subtree
        assert word.phrase == " ".join(map(str, subtree))


@pytest.mark.parametrize(
    "text",
    [
        "I  don't like\r\nthe cook's\tsoup (at all).",
        "We recom-\nmended the \ufb01sh,\u00a0the cafe\u0301\u200b and a\\s|b=c \U000e0001 too.",
        "She **can\u00b4t** see \x1b[1mit\x1b[0m, o\u00adkay?",
    ],
)
def test_a_phrase_is_the_text_as_written(english, text):
    for tree in english.parse_text(text):
        assert tree.root.phrase == text[tree.spans[0][0] : tree.spans[-1][1]]
        for word in tree:
            first, last = word.subtree[0], word.subtree[-1]
            covered = [other for other in tree if first.start <= other.start < last.end]
            assert covered != word.subtree or word.phrase == text[first.start : last.end]


@pytest.mark.parametrize("form", ["file", "windows file", "token list"])
def test_a_treebanks_sentence(form, english, tmp_path):
    if form == "token list":
        tree = next(english.parse_many(conllu.parse(FRENCH), keep_arcs=True))
    else:
        tree = read(FRENCH.replace("\n", "\r\n") if form == "windows file" else FRENCH, tmp_path)
    assert [word.phrase for word in tree] == ["Il", "Il parle \ndu chat, hein", "de", "le", "du chat", ",", ", hein"]
    assert [(word.start, word.end) for word in tree][1:5] == [(13, 18), (20, 22), (20, 22), (23, 27)]
    assert [chunk.text for chunk in tree.noun_chunks] == ["Il", "le chat"]
    assert next(iter(tree)).feats == "Person=3"


def test_spaces_that_misc_lacks_come_from_the_text(tmp_path):
    without_misc = re.sub(r"(?m)\t[^\t\n]*$", "\t_", FRENCH)
    assert read(without_misc, tmp_path).root.phrase == "Il parle du chat, hein"
    assert read(without_misc.replace("= Il", "= Elle"), tmp_path).root.phrase == "Il parle du chat , hein"
    assert Tree(["Go", "!"], heads=[0, 1], text="Go!").root.phrase == "Go!"


def test_a_phrase_leaves_out_the_words_that_interrupt_it(english):
    tree = english.parse("A  hearing's set (on  it)")
    tree.heads = [2, 4, 4, 0, 7, 7, 2, 7]
    assert list(tree)[1].phrase == "A  hearing (on  it)"


def test_words_follow_edits(english):
    tree = english.parse("I don't  like it.")
    subject, do, _, like, it, stop = tree
    assert forms(like.children) == "I do n't it ."
    tree.heads[4] = 1
    tree.labels[4] = "appos"
    assert (it.parent, it.deprel, subject.children, forms(like.children)) == (subject, "appos", [it], "I do n't .")
    tree.words[1] = "did"
    assert (do.form, like.phrase) == ("did", "I didn't  like it.")
    tree.heads = [0, 1, 1, 1, 1, 1]
    assert tree.root == subject

    tree.words.pop()
    with pytest.raises(InputError, match="5 words but 6 heads"):
        _ = subject.children
    tree.heads.pop()
    assert (subject.phrase, subject.start, repr(stop)) == ("I did n't like it", None, "<Word 6>")
    with pytest.raises(InputError, match="no longer has a word 6"):
        _ = stop.form


@pytest.mark.parametrize(
    "column", [np.array, lambda items: pd.Series(items, index=[7, 1, 0]), lambda items: list(map(str, items))]
)
def test_columns_need_not_be_lists_of_ints(column):
    tree = Tree(column(["book", "the", "flight"]), heads=column([0.0, 3.0, 1.0]))
    assert [(word.head, word.phrase) for word in tree] == [(0, "book the flight"), (3, "the"), (1, "the flight")]
    tree.heads[1] = 1
    assert forms(tree.root.children) == "the flight"


@pytest.mark.parametrize(
    ("heads", "message"),
    [
        (None, "no arcs"),
        ([], "no arcs"),
        ([None] * 3, "no arcs"),
        ([0, None, 1], "word 2 has no head"),
        ([0, 1, float("nan")], "word 3 has no head"),
        ([0, pd.NA, 1], "word 2 has no head"),
        ([0, 3, 2], "word 2 has a cycle"),
        ([2, 3, 1], "a cycle"),
        ([0, 2, 1], "word 2 has .* its own head"),
        ([0, 1, 4], "word 3 has a HEAD beyond"),
        ([0, 1, 10**30], "word 3 has a HEAD beyond"),
        ([0, -1, 1], "word 2 has a HEAD that is not"),
        ([0, "x", 1], "word 2 has a HEAD that is not"),
        ([0, 1], "3 words but 2 heads"),
    ],
)
def test_heads_that_make_no_tree(heads, message):
    tree = book()
    first = tree.root
    tree.heads = heads
    for thing, name in [(tree, "root"), (tree, "noun_chunks"), *((first, name) for name in WALKS)]:
        with pytest.raises(InputError, match=f"^the sentence: .*{message}.*; "):
            getattr(thing, name)
    assert forms(tree) == "book the flight"


def test_a_tree_with_no_words_or_no_labels():
    assert list(Tree([])) == Tree([]).noun_chunks == []
    with pytest.raises(InputError, match="no words"):
        _ = Tree([]).root
    with pytest.raises(InputError, match="no labels"):
        _ = Tree(["Go"], heads=[0]).noun_chunks


@pytest.mark.parametrize("heads", [[*range(2, 5001), 0], [5000] * 4999 + [0]], ids=["deep", "wide"])
def test_a_large_tree_is_indexed_once(heads, monkeypatch):
    tree = Tree(["a"] * 5000, upos=["NOUN"] * 5000, heads=heads, labels=["nmod:poss"] * 4999 + ["root"])
    assert len(tree.root.subtree) == 5000
    monkeypatch.delattr("chenmanning.sentences.word.checked_links")
    assert sum(len(word.children) for word in tree) == sum(word.parent is not None for word in tree) == 4999
    assert next(iter(tree)).ancestors[-1] == tree.root
    assert [chunk.text for chunk in tree.noun_chunks] == [tree.root.phrase] == [" ".join(tree.words)]


def test_words_compare_by_tree_and_position():
    tree = book()
    assert tree.root == next(iter(tree)) != book().root
    assert len({*tree, *tree, *book()}) == 6
    assert tree.root in tree and book().root not in tree and tree.root != "book"
    assert sorted(set(tree)) == list(tree)
    assert [word <= tree.root for word in tree] == [True, False, False]
    with pytest.raises(TypeError, match=r"tree\.words"):
        _ = "book" in tree


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_words_are_copied_with_their_tree(copied):
    tree = book()
    unwalked = pickle.dumps(tree)
    new_tree, words, chunks = copied((tree, set(tree.root.subtree), tree.noun_chunks))
    assert words == set(new_tree) != set(tree) and chunks == new_tree.noun_chunks
    assert tree.root.phrase and pickle.dumps(tree) == unwalked and copy.copy(tree) == new_tree == tree
    assert copy.copy(tree.root) == tree.root


def test_a_chunk_has_its_words_and_its_noun(english):
    she, boy, gift = english.parse("She gave the  boy Ann's old book.").noun_chunks
    assert (f"{she:4}", str(boy), repr(gift)) == ("She ", "the  boy", '<NounChunk "Ann\'s old book">')
    assert (forms(gift), len(gift), gift.root.form) == ("Ann 's old book", 4, "book")


def test_a_tree_is_still_one_value_to_pandas_and_numpy():
    trees = [book(), book()]
    assert pd.DataFrame(trees)["heads"].tolist() == [[0, 3, 1]] * 2
    assert pd.Series(trees).explode().tolist() == pd.Series([trees]).explode().tolist() == trees
    assert pd.DataFrame({"row": [1, 2]}).assign(tree=book())["tree"].tolist() == trees
    assert json.loads(pd.Series(trees).to_json())["0"]["heads"] == [0, 3, 1]
    assert np.array(trees).shape == (2,)
