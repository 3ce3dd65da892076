import gc
import gzip
import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice

import conllu
import pytest
from samples import AWKWARD, TEST, TINY, TRAIN, rebuilt, rows, sentences, with_columns, without_arcs, word_salad

from chenmanning import InputError, Tree, UsageError, load, train


def parsed(parser, tmp_path, text):
    (tmp_path / "in").write_bytes(text.encode())
    parser.parse_file(tmp_path / "in", tmp_path / "out")
    return (tmp_path / "out").read_bytes().decode()


def test_one_sentence(parser):
    tree = parser.parse(["Book", "the", "flight", "."], upos=["VERB", "DET", "NOUN", "PUNCT"])
    assert (tree.heads, tree.labels) == ([0, 3, 1, 1], ["root", "det", "obj", "punct"])
    assert (
        parser.parse(list(zip(tree.words, tree.upos, strict=True)), heads=[0, None, None, None]).labels == tree.labels
    )
    assert str(tree).startswith("1\tBook\t_\tVERB\t_\t_\t0\troot\t_\t_\n")


def test_every_form_of_sentence_gives_the_files_trees(parser, tmp_path):
    text = parsed(parser, tmp_path, TEST.read_text())
    expected = [[int(row[6]) for row in sentence] for sentence in rows(text)]
    pairs = [[(word["form"], word["upos"]) for word in sentence] for sentence in sentences(TEST)]
    dicts = [{"words": [w for w, _ in pair], "upos": [t for _, t in pair]} for pair in pairs]
    for given in (sentences(TEST), pairs, dicts, parser.parse_many(pairs)):
        assert [tree.heads for tree in parser.parse_many(given)] == expected
    assert "".join(map(str, parser.parse_many(sentences(TEST)))) == text


def test_a_token_list_is_not_changed(parser):
    given = conllu.parse(without_arcs(AWKWARD))[0]
    assert len(parser.parse(given).to_conllu()) == 5
    assert all(token["head"] is None for token in given)


def test_parse_many_is_lazy(parser):
    assert len(list(islice(parser.parse_many([(f"w{n}", "NOUN")] for n in count()), 3))) == 3
    assert gc.isenabled()


def test_odd_words_and_empty_sentences(parser):
    trees = parser.parse_many([[], [("a\tb", "NOUN"), ("\n", None), ("", "X"), ("\ud800", "X")], []])
    assert [len(tree.heads) for tree in trees] == [0, 4, 0]


@pytest.mark.parametrize(
    ("sentence", "message"),
    [("a string", "a str is not a sentence"), ({"words": ["a"], "upos": []}, "1 words but 0 upos"), ([1], "its items")],
)
def test_bad_sentences_are_named(parser, sentence, message):
    with pytest.raises(InputError, match=f"sentence 2: {message}"):
        list(parser.parse_many([["fine"], sentence]))


@pytest.mark.parametrize("column", ["upos", "xpos", "feats", "heads", "labels"])
@pytest.mark.parametrize("count", [2, 4])
def test_a_tree_with_a_column_of_the_wrong_length_is_refused(parser, column, count):
    bad = Tree(["The", "dog", "barks"], **{column: [None] * count})
    with pytest.raises(InputError, match=f"sentence 1: 3 words but {count} {column}"):
        list(parser.parse_many([bad, ["Go"]]))


def test_split_gives_sentences_with_offsets_and_no_arcs(english):
    text = " It rained.\n\nWe didn't  go."
    first, second = english.split(text)
    assert (first.words, first.id, first.text) == (["It", "rained", "."], "1", "It rained.")
    assert (second.words, second.id, second.text) == (["We", "did", "n't", "go", "."], "2", "We didn't go.")
    assert [text[start:end] for start, end in second.spans] == ["We", "didn't", "didn't", "go", "."]
    assert (second.upos, second.heads, second.labels) == (None, None, None)
    assert [tree.words for tree in english.split("Go. Now\nStop.", "tokens")] == [["Go.", "Now"], ["Stop."]]
    with pytest.raises(UsageError, match="read CoNLL with read_trees"):
        english.split(text, "conll")


def test_a_tree_without_arcs_or_labels_prints(english):
    assert rows(str(english.tag("Book the flight.")))[0][0][3:8:3] == ["VERB", "_"]
    assert rows(str(Tree(["book", "it"], heads=[0, 1])))[0][1][6:8] == ["1", "_"]


def test_strings_among_other_sentences_keep_their_places(english):
    trees = list(english.parse_many([["Go"], "It rained. A lot.", " ", "Stop!"]))
    assert [tree.words for tree in trees] == [["Go"], ["It", "rained", ".", "A", "lot", "."], [], ["Stop", "!"]]
    assert (trees[3].id, trees[3].spans) == ("4", [(0, 4), (4, 5)])
    assert rebuilt(str(trees[1])) == "It rained. A lot."


def test_the_old_plumbing_works_with_a_warning_and_is_not_offered(english, tmp_path):
    with pytest.warns(DeprecationWarning) as warnings:
        (block,) = english.reader("text").blocks(io.BytesIO(b"It rained."), "in")
        result = english.parse_block(block, english.search(None, None, False, False))
        assert bytes(result.text).decode() == parsed(english, tmp_path, "It rained.")
        assert english.tokenize("It rained.", False).starts.tolist() == [0, 3, 9]
        assert len(english.explain(english.sentence("It rained."))) == 6
    assert len(warnings) == 6
    methods = {name for name in dir(english) if name[0] != "_" and callable(getattr(english, name))}
    assert methods == {"parse", "parse_many", "parse_text", "parse_texts", "parse_table", "parse_file", "split", "tag"}


def test_all_but_head_and_deprel_comes_out_byte_for_byte(parser, tmp_path):
    for text in (AWKWARD, AWKWARD.replace("\n", "\r\n"), ""):
        assert without_arcs(parsed(parser, tmp_path, text)) == without_arcs(text)


def test_gold_columns_have_no_influence(parser, tmp_path):
    spoiled = with_columns(TEST.read_text(), lambda row: [*row[:6], "99", "junk", "1:junk", row[9]])
    first, second = (rows(parsed(parser, tmp_path, text)) for text in (TEST.read_text(), spoiled))
    assert [row[:8] for s in first for row in s] == [row[:8] for s in second for row in s]


def test_threads_give_the_same_bytes(run_folder, tmp_path, monkeypatch):
    monkeypatch.setattr("chenmanning.runtime.pipeline.BLOCK_SIZE", 700)
    assert len({parsed(load(run_folder, threads=n), tmp_path, TRAIN.read_text() * 20) for n in (1, 2, 5)}) == 1


def test_a_parser_can_be_shared_and_pickled(parser):
    salad = word_salad(200)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(parser.parse, salad)) == list(pickle.loads(pickle.dumps(parser)).parse_many(salad))


def test_an_error_leaves_the_old_output_and_a_working_parser(parser, tmp_path):
    before = parsed(parser, tmp_path, TEST.read_text())
    (tmp_path / "in").write_bytes(TRAIN.read_bytes() * 100 + b"1\tcaf\xe9\t_\tX\t_\t_\t_\t_\t_\t_\n")
    with pytest.raises(InputError, match=f"in:{TRAIN.read_text().count(chr(10)) * 100 + 1}: "):
        parser.parse_file(tmp_path / "in", tmp_path / "out")
    assert (tmp_path / "out").read_text() == before == parsed(parser, tmp_path, TEST.read_text())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("bad", [b"1\tbroken\n", b"\x1f\x8b damaged gzip"], ids=["for a worker", "for the reader"])
def test_a_bad_file_leaves_the_output_of_those_before_it(run_folder, parser, tmp_path, threads, bad):
    (tmp_path / "bad.conllu").write_bytes(bad)
    with pytest.raises(InputError, match="bad.conllu"):
        load(run_folder, threads=threads).parse_file([TEST, tmp_path / "bad.conllu"], tmp_path / "folder")
    assert [path.read_text() for path in (tmp_path / "folder").iterdir()] == [
        parsed(parser, tmp_path, TEST.read_text())
    ]


def test_a_missing_tag_column_is_pointed_out(tmp_path, caplog):
    (tmp_path / "train").write_text(with_columns(TRAIN.read_text(), lambda row: [*row[:4], row[3][0], *row[5:]]))
    parser = train(None, [*TINY, f"data.train={tmp_path / 'train'}", f"output={tmp_path / 'run'}"], quiet=True)
    parser.parse(["Go"], upos=["VERB"])
    assert not caplog.text
    parsed(parser, tmp_path, TEST.read_text())
    assert "most words have no XPOS tag" in caplog.text


def test_folders_and_gzip(parser, tmp_path):
    expected, folder = parsed(parser, tmp_path, TEST.read_text()).encode(), tmp_path / "corpus"
    (folder / "deep").mkdir(parents=True)
    (folder / "a.conllu").write_bytes(TEST.read_bytes())
    (folder / "deep" / "a.conllu.gz").write_bytes(gzip.compress(TEST.read_bytes()))
    (folder / "notes.txt").write_text("not a treebank")
    for _ in range(2):  # the second time must not read the first's output
        assert parser.parse_file(folder, folder / "parsed") == 2 * sum(map(len, rows(TEST.read_text())))
    assert (folder / "parsed/a.conllu").read_bytes() == expected
    assert gzip.decompress((folder / "parsed/deep/a.conllu.gz").read_bytes()) == expected
    with pytest.raises(UsageError, match="would both go to"):
        parser.parse_file([folder / "a.conllu", folder / "parsed/a.conllu"], tmp_path / "both")


@pytest.mark.parametrize(("tag", "warning"), [("_", "no UPOS tag"), ("NN", "UPOS tags are unknown"), ("noun", "")])
def test_tags_that_the_model_does_not_know(run_folder, tmp_path, caplog, tag, warning):
    parsed(load(run_folder), tmp_path, with_columns(TEST.read_text(), lambda row: [*row[:3], tag, *row[4:]]))
    assert warning in caplog.text and bool(warning) == bool(caplog.text)
