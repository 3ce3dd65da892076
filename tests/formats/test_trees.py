import conllu
import numpy as np
import pytest
from samples import AWKWARD, TEST, rows

import chenmanning
from chenmanning import InputError, Tree

ODD = (
    "#no space\n# twice = 1\n# twice = 2\n# empty =\n"
    "0.1\t_\t_\t_\t_\t_\t_\t_\t1:x\t_\n"
    "1\ttwo  spaces\ttwo  spaces\tX \t_\tB=|A|A=1,2\t0\troot \tnot deps\tA=1|A=2|=|B=_\n"
    "2\t_\t_\t_\t_\t_\t_\t_\t_\t_\n\n"
    "1\teight\t_\tX\t_\t_\t0\troot\n\n"
)
WORDS = ["The", "dog", "barks"]


def read(tmp_path, text):
    (tmp_path / "in.conllu").write_bytes(text.encode())
    return list(chenmanning.read_trees(tmp_path / "in.conllu"))


@pytest.mark.parametrize("text", [AWKWARD, ODD, AWKWARD.replace("\n", "\r\n"), TEST.read_text()], ids=range(4))
def test_a_tree_prints_as_it_was_read(tmp_path, text):
    trees = read(tmp_path, text)
    assert "".join(map(str, trees)) == text
    for tree in trees:
        assert [token["form"] for token in tree.to_conllu() if isinstance(token["id"], int)] == tree.words


@pytest.mark.parametrize("confidence", [False, True])
def test_parsed_trees_print_as_the_parsed_file(parser, tmp_path, confidence):
    trees = parser.parse_many(read(tmp_path, AWKWARD + TEST.read_text()), confidence=confidence)
    parser.parse_file(tmp_path / "in.conllu", tmp_path / "out", confidence=confidence)
    assert "".join(map(str, trees)) == (tmp_path / "out").read_text()


def test_edited_columns_are_printed_and_the_rest_stays(parser, tmp_path):
    tree = read(tmp_path, AWKWARD)[0]
    assert tree.lemmas == ["I", "can", "not"]
    assert "\tA=b=c\n2-3\tcan't" in str(parser.parse(tree, upos=["X", "X", "X"]))
    tree.words[0] = "We"
    tree.lemmas[0] = None
    tree.feats[1] = {"A": "b"}
    assert str(tree) == AWKWARD.partition("\n\n")[0].replace("\tI\tI", "\tWe\t_").replace("odd", "A=b") + "\n\n"
    assert tree.to_conllu().serialize() == str(tree)


def test_a_tree_with_other_words_keeps_only_its_comments(tmp_path):
    source = read(tmp_path, AWKWARD)[0].source
    assert str(Tree(["Go"], source=source)) == "# a free comment\n# text = I can't\n1\tGo" + "\t_" * 8 + "\n\n"


def test_trees_without_arcs_or_labels_print(pipeline):
    by_hand = conllu.TokenList([conllu.Token(id=number, form=word) for number, word in enumerate(WORDS, 1)])
    trees = [Tree(WORDS), Tree(WORDS, heads=np.array([2, 3, 0])), pipeline.tag(WORDS), pipeline.tag(by_hand)]
    for tree in [*trees, pipeline.tag("The dog barks"), *pipeline.split("The dog barks", "tokens")]:
        for text in (str(tree), tree.to_conllu().serialize()):
            (sentence,) = rows(text)
            assert [(row[1], row[7], len(row)) for row in sentence] == [(word, "_", 10) for word in WORDS]


@pytest.mark.parametrize(
    ("sentence", "message"),
    [
        (Tree(WORDS, upos=["DET", "NOUN"], heads=[2, 3, 0]), "3 words but 2 upos"),
        (Tree(WORDS, heads=[2, 0]), "3 words but 2 heads"),
        (Tree(WORDS, lemmas=["the"]), "3 words but 1 lemmas"),
        (Tree("The dog"), "words is not a list"),
        ({"words": WORDS, "heads": {1, 2, 0}}, "heads is not a list"),
        (["The", ("dog", "NOUN")], "not strings"),
        (conllu.TokenList([conllu.Token(form="dog")]), "no id"),
    ],
)
def test_every_function_refuses_a_bad_sentence(parser, sentence, message):
    uses = [parser.parse, parser.tag, chenmanning.trace, chenmanning.draw, chenmanning.oracle, chenmanning.derivations]
    uses.append(lambda bad: list(parser.parse_many([bad, WORDS])))
    uses.append(lambda bad: chenmanning.draw(Tree(WORDS, heads=[2, 3, 0]), gold=bad))
    if isinstance(sentence, Tree):
        uses += [str, Tree.to_conllu, Tree._repr_html_]
    for use in uses:
        with pytest.raises(InputError, match=message):
            use(sentence)


def test_heads_may_be_any_kind_of_whole_number():
    expected = chenmanning.draw(Tree(WORDS, heads=[2, 3, 0]))
    assert chenmanning.draw(Tree(WORDS, heads=np.array([2, 3, 0]))) == expected
    assert chenmanning.draw(Tree(WORDS, heads=["2", "3", "0"])) == expected
    with pytest.raises(InputError, match="word 2 has the head 'x'"):
        chenmanning.draw(Tree(WORDS, heads=[2, "x", 0]))


@pytest.mark.parametrize("keep_arcs", [False, True])
def test_a_string_gets_the_same_tree_among_strings_and_among_lists(english, keep_arcs):
    strings = ["We don't  know.", " ", "A **bold** ﬁnd", "", "Go"]
    alone = list(english.parse_many(strings, keep_arcs=keep_arcs))
    *mixed, _ = english.parse_many([*strings, WORDS], keep_arcs=keep_arcs)
    assert [(tree, tree.spans, str(tree)) for tree in alone] == [(tree, tree.spans, str(tree)) for tree in mixed]
    assert [tree.id for tree in alone] == ["1", None, "3", None, "5"]
