"""Documents in the output."""

import json
import re

import pytest
from samples import TEST, is_valid, rebuilt, rows

import chenmanning

DOCUMENTS = {
    "7": "It rained. We left.",
    "a\nb # c = d": "  The café was shut.\n\nWe didn't mind. ",
    " e\u0301\u2028": "No stop here",
    "empty": "",
    "long": "It rained all day.\n\n" * 30 + "Go.",
}


@pytest.fixture
def source(tmp_path):
    lines = [json.dumps({"id": id, "text": text}) + "\n" for id, text in DOCUMENTS.items()]
    (tmp_path / "in").write_text("".join(lines))
    return tmp_path / "in"


def records(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


def test_conllu_is_valid_and_gives_each_document_back(english, source, tmp_path):
    english.parse_file(source, tmp_path / "out")
    assert is_valid(tmp_path / "out")
    nothing, *parts = re.split(r"(?m)^# newdoc id = (.*)\n(?=# newpar\n)", (tmp_path / "out").read_text())
    assert (nothing, parts[::2]) == ("", ["7", r"a\nb # c = d", r"\se\u0301\u2028", "long"])
    for part, text in zip(parts[1::2], filter(None, DOCUMENTS.values()), strict=True):
        nothing_follows = rows(part)[-1][-1][9] == "_"
        assert rebuilt(part) == text + " " * nothing_follows
        alone = english.parse_text(text)
        assert [[int(row[6]) for row in sentence] for sentence in rows(part)] == [tree.heads for tree in alone]


def test_json_lines_have_ids_as_they_came_and_offsets_within_the_document(english, source, tmp_path):
    english.parse_file(source, tmp_path / "out.jsonl")
    found = records(tmp_path / "out.jsonl")
    assert {record["doc"] for record in found} == DOCUMENTS.keys() - {"empty"}
    assert all(DOCUMENTS[record["doc"]][record["start"] : record["end"]] == record["text"] for record in found)

    english.parse_file(tmp_path / "out.jsonl", tmp_path / "again.jsonl")
    again = records(tmp_path / "again.jsonl")
    assert [(record["doc"], record["text"]) for record in again] == [(record["id"], record["text"]) for record in found]


@pytest.mark.parametrize("name", ["out", "out.jsonl"])
def test_neither_threads_nor_the_size_of_a_block_change_the_output(source, tmp_path, monkeypatch, name):
    source.write_text((source.read_text() + "{bad\n") * 3)
    outputs = set()
    for threads, size in ((1, 1 << 20), (3, 400)):
        monkeypatch.setattr("chenmanning.runtime.pipeline.BLOCK_SIZE", size)
        chenmanning.load(threads=threads).parse_file(source, tmp_path / name, on_error="skip")
        outputs.add((tmp_path / name).read_text())
    assert len(outputs) == 1


def test_a_skipped_row_is_told_of_and_kept_in_json_lines(cli, tmp_path):
    (tmp_path / "in.csv").write_text("id,text\n1,a,b\n2,Go.\n3,c,d\n")
    status, _, err = cli("parse", tmp_path / "in.csv", "-o", tmp_path / "out.jsonl", "--on-error", "skip")
    assert status == 0 and "in.csv:2: " in err and "in.csv:4: " in err and "rows skipped: 2" in err
    assert [record.get("unparsed") for record in records(tmp_path / "out.jsonl")] == ["1,a,b", None, "3,c,d"]


@pytest.mark.parametrize("name", ["out", "out.jsonl"])
@pytest.mark.parametrize("data", ["", "id,text\n", "id,text\n1,\n", "id,text\n1,a,b\n"])
def test_a_table_with_nothing_to_parse(english, tmp_path, data, name):
    (tmp_path / "in.csv").write_text(data)
    assert english.parse_file(tmp_path / "in.csv", tmp_path / name, on_error="skip") == 0
    assert (tmp_path / name).exists()


def test_each_text_file_on_standard_output_is_a_document(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.txt", "b.txt"):
        (tmp_path / name).write_text("It rained. We left.")
    _, out, _ = cli("parse", "a.txt", "b.txt")
    assert re.findall(r"# newdoc id = (.*)\n# newpar\n# sent_id = (.*)", out) == [("a.txt", "1"), ("b.txt", "3")]
    (tmp_path / "out").write_text(out)
    assert is_valid(tmp_path / "out")
    assert cli("parse", "a.txt")[1].startswith("# newpar\n# sent_id = 1\n")
    assert cli("parse", TEST, TEST)[1] == cli("parse", TEST)[1] * 2


def test_a_tree_prints_its_first_paragraph_mark(english):
    first, second = english.parse_text("It rained. We left.")
    assert str(first).startswith("# newpar\n") and "newpar" not in str(second)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("in.csv", "paid,review_id,text\n1,R7,Fine.\n"),
        ("in.jsonl", '{"reviewId": "R7", "text": "Fine."}\n{"reviewId": "R8", "text": "Fine."}\n'),
    ],
)
def test_a_column_that_looks_like_the_id_is_not_passed_over_in_silence(english, tmp_path, caplog, name, data):
    (tmp_path / name).write_text(data)
    english.parse_file(tmp_path / name, tmp_path / "out")
    (warning,) = caplog.messages
    english.parse_file(tmp_path / name, tmp_path / "out", id_field=warning.split("'")[3])
    assert "newdoc id = R7" in (tmp_path / "out").read_text() and caplog.messages == [warning]
