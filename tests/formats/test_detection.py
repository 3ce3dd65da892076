import gzip
import json

import pytest
from samples import AWKWARD, TEST, rows

from chenmanning import InputError
from chenmanning.formats.detection import Detected, detect, recognize
from chenmanning.formats.documents.documents import Fields

CONLL = "".join(line for line in TEST.read_text().splitlines(keepends=True) if not line.startswith("#"))


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("Book the flight.", "text"),
        ("It was late and the\nwind blew. We went\nhome.\n", "text"),
        ("It was late. The wind blew.\nWe went home. Nobody spoke.\n", "text"),
        ("# Notes\n1 egg, 2 cups of flour, and/or 3 of milk\n2 hours in the oven\n", "text"),
        ("1. Mix the eggs.\n2. Bake them for an hour or more, and wait.\n", "lines"),
        ("Mr. Lee left.\nDid you see him?\n", "lines"),
        ("Mr. Lee left .\nDid n't you , then ?\n", "tokens"),
        ("Book/VB the/DT 1/2/CD flight/NN ./.\n", "tagged"),
        (CONLL, "conll"),
        *((CONLL.replace("\t", mark), "conll") for mark in (" ", "   ", ",", ";", '","')),
        ("Some notes on this file.\nAnd more of them.\n" * 5 + CONLL, "conll"),
        ("1\tBook\n2\tit\n\n1\tGo\n", "conll"),
        ("Book\tVERB\nit\tPRON\n", "conll"),
        ("# sent_id = 1\n# text = Go.\n", "conll"),
    ],
    ids=lambda value: value[:12],
)
def test_detection(text, format):
    assert detect(text) == format
    assert recognize(text, "in", Fields()) == Detected(format)


@pytest.mark.parametrize(
    ("text", "name", "found"),
    [
        ("id,text\n7,It rained.\n", "in.txt", Detected("csv")),
        ("key\tbody\ta\tb\tc\n1\tIt rained.\tx\ty\tz\n", "in", Detected("tsv")),
        ("7,It rained.\n8,We left.\n", "in", Detected("csv")),
        ('{"text": "It rai', "in", Detected("jsonl")),
        ("It rained.", "in.CSV.gz", Detected("csv")),
        ("Images, text, and video\nare all fine, he said, today\n", "in", Detected("text", may_be="csv")),
        ("We take images, text, and video. They\nare all fine.\n", "in", Detected("text")),
        ("Well, it rained.\nSo, we left.\nThen, it stopped.\n", "in", Detected("lines")),
        ('"Go," he said.\n"No," I said.\n', "in", Detected("lines")),
        ("1,000 people came.\n2,000 people left.\n", "in", Detected("lines")),
        ("\tIt rained and\n\twe left.\n", "in", Detected("text")),
        ("[1] It rained.\n{Braces} too", "in", Detected("text")),
        ("Well,it rained.\nSo,we left.\n", "in", Detected("lines", may_be="csv")),
        ("text\nIt rained.\nWe left.\n", "in", Detected("text", may_be="csv")),
        (CONLL, "in.tsv", Detected("conll")),
        (CONLL.replace("\t", ","), "in.csv", Detected("conll")),
        ("id\ttext\tlemma\tupos\txpos\tfeats\thead\tdeprel\tdeps\tmisc\n" + CONLL, "in.tsv", Detected("conll")),
        ("# text = id,text,x\n1\ttext\t_\tNOUN\t_\t_\t0\troot\t_\t_\n", "in", Detected("conll")),
    ],
    ids=range(18),
)
def test_tables_among_prose_and_treebanks(text, name, found):
    assert recognize(text, name, Fields()) == found


def test_a_doubt_is_told(cli, tmp_path):
    (tmp_path / "in").write_text("text\nIt rained.\nWe left.\n")
    assert "in:1: this may be a table" in cli("parse", "-q", tmp_path / "in")[2]
    assert cli("parse", tmp_path / "in", "--format", "csv")[2] == ""


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CONLL.replace("\t_\t_\n", "\t_\n", 1).encode(), "in:1: this line has 9 columns"),
        (CONLL.replace("\t", ",").encode(), "in:1: the columns are separated by commas"),
        (b"Some prose.\n" * 3000 + CONLL.encode(), "in:3001: this line looks like CoNLL"),
        ("Fine.\nCafé.\n".encode("cp1252"), "in:2: this line is not UTF-8"),
        (b"Some text and then\n\0\1\0\0\2\0\0\0\3\0", "in:2: this looks like a binary file"),
    ],
    ids=range(5),
)
def test_what_is_not_prose_is_an_error(pipeline, tmp_path, data, message):
    (tmp_path / "in").write_bytes(data)
    with pytest.raises(InputError, match=message):
        pipeline.parse_file(tmp_path / "in", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_conll_name_is_believed_unless_the_format_is_named(pipeline, tmp_path):
    (tmp_path / "in.conllu").write_text("Book the flight.\n")
    with pytest.raises(InputError, match="in.conllu:1: .* is not a CoNLL line"):
        pipeline.parse_file(tmp_path / "in.conllu", tmp_path / "out")
    assert pipeline.parse_file(tmp_path / "in.conllu", tmp_path / "out", format="text") == 4


def test_given_tokens_and_tags_need_no_tokenizer(parser):
    (tree,) = parser.parse_text("Book/VERB the/det 1/2/CD flight. /", "tagged")
    assert tree.words == ["Book", "the", "1/2", "flight.", "/"] and tree.spans[2] == (18, 21)
    assert (tree.upos[:3], tree.xpos[:3]) == (["VERB", "DET", None], [None, None, "CD"])
    assert [tree.words for tree in parser.parse_text("Go. Now\n\nor  not", "tokens")] == [["Go.", "Now"], ["or", "not"]]


def test_lines_are_sentences_whatever_they_hold(pipeline):
    assert list(map(len, pipeline.parse_text("Book the flight. Book it.\nthe\rflight", "lines"))) == [7, 1, 1]


def test_a_folder_of_text(pipeline, cli, trained, tmp_path, capfdbinary):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.txt").write_text("Book the flight.", encoding="utf-16")
    (tmp_path / "in/b.txt.gz").write_bytes(gzip.compress(b"Book the flight."))
    pipeline.parse_file(tmp_path / "in", tmp_path / "out")
    assert gzip.decompress((tmp_path / "out/b.conllu.gz").read_bytes()) == (tmp_path / "out/a.conllu").read_bytes()
    pipeline.parse_file(tmp_path / "in")
    assert b"# sent_id = 2\n" in capfdbinary.readouterr().out


def test_json_lines_hold_the_same_trees_and_keep_what_was_skipped(parser, tmp_path):
    (tmp_path / "in").write_text(AWKWARD + "1\tbroken\n\n" + TEST.read_text())
    for name in ("out", "out.jsonl"):
        parser.parse_file(tmp_path / "in", tmp_path / name, on_error="skip", confidence=True, nbest=2)
    records = list(map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines()))
    assert records.pop(4) == {"unparsed": "1\tbroken"}
    expected = [
        [(r[1], int(r[6]), r[7]) for r in its] for its in rows((tmp_path / "out").read_text()) if len(its[0]) > 2
    ]
    assert [[(w["form"], w["head"], w["deprel"]) for w in record["words"]] for record in records] == expected
    word = records[0]["words"][1]
    assert (records[1]["rank"], word["token"], word["start"]) == (2, "can't", None) and 0 <= word["confidence"] <= 1
