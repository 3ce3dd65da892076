"""Which files are read, and what their outputs are called."""

import json
import shlex
from types import SimpleNamespace

import pytest
from samples import TEST

from chenmanning import InputError, UsageError
from chenmanning.files import write_text
from chenmanning.runtime import jobs

TABLE = "id,text\n7,It rained.\n"
JSON_LINES = '{"id": 7, "text": "It rained."}\n'


@pytest.fixture
def folder(tmp_path):
    def make(files):
        (tmp_path / "in").mkdir()
        for name, text in files.items():
            write_text(tmp_path / "in" / name, text)  # compressed as it is named
        return tmp_path / "in"

    return make


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_folder_of_tables_and_texts(english, folder, tmp_path, caplog):
    files = {"a.csv": TABLE, "a.txt": "Go.", "b.jsonl.gz": JSON_LINES, "meta.csv": "id,year\n1,2\n", "c.pdf": ""}
    english.parse_file(folder(files), tmp_path / "out")
    assert names(tmp_path / "out") == ["a.csv.conllu", "a.txt.conllu", "b.conllu.gz"]
    assert "meta.csv: leaving it out" in caplog.text


def test_among_tables_alone_a_missing_column_is_an_error(english, folder, tmp_path):
    with pytest.raises(InputError, match="b.csv:1: there is no column"):
        english.parse_file(folder({"a.csv": TABLE, "b.csv": "id,body\n1,Go.\n"}), tmp_path / "out")
    assert names(tmp_path / "out") == ["a.conllu"]


def test_treebanks_come_first_unless_a_format_is_named(english, folder, tmp_path, caplog):
    source = folder({"a.conllu": TEST.read_text(), "b.csv": TABLE, "LICENSE.txt": "Free."})
    english.parse_file(source, tmp_path / "trees")
    english.parse_file(source, tmp_path / "tables", format="csv")
    assert (names(tmp_path / "trees"), names(tmp_path / "tables")) == (["a.conllu"], ["b.conllu"])
    assert "only its CoNLL files" in caplog.text


def test_a_table_is_never_replaced_by_its_output(english, folder):
    source = folder({"a.jsonl": JSON_LINES})
    for target in (source, source / "a.jsonl"):
        with pytest.raises(UsageError, match="would replace the input"):
            english.parse_file(source / "a.jsonl", target, output_format="jsonl")
    assert (source / "a.jsonl").read_text() == JSON_LINES


def test_earlier_output_in_a_folder_is_not_parsed_again(english, folder):
    source = folder({"a.txt": "Go."})
    for _ in range(2):
        english.parse_file(source, source, output_format="jsonl")
    assert names(source) == ["a.jsonl", "a.txt"]


def test_a_bad_byte_in_plain_text_can_be_skipped(english, tmp_path, caplog):
    (tmp_path / "in").write_bytes(b"It rained.\n\nThe caf\xe9 was shut.")
    english.parse_file(tmp_path / "in", tmp_path / "out", on_error="skip")
    assert "# text = The caf\ufffd was shut." in (tmp_path / "out").read_text()
    assert "in:3: this line is not UTF-8" in caplog.text


def test_text_on_the_command_line(cli, tmp_path):
    status, out, err = cli("parse", "--text", "Book the flight.")
    assert (status, err) == (0, "") and "# text = Book the flight.\n" in out
    assert "# text = id,text" in cli("parse", "--text", "id,text")[1]
    assert "\tGo\t" in cli("parse", "--text", "Go/VERB", "--format", "tagged")[1]
    assert cli("parse", "--text", "") == (0, "", "")
    assert cli("parse", "--text", "Book", "the", "flight")[0] == 2


@pytest.mark.parametrize("words", [["Book the flight."], ["Book", "it"], ['It\'s $(over) `now`; "go"'], ["- a b"]])
def test_a_text_in_place_of_a_file_gets_a_command_that_works(cli, words):
    status, _, err = cli("parse", *words)
    assert status == 1 and "no such file" in err
    suggested = shlex.split(err.partition(", use ")[2])
    assert suggested in (["--text", " ".join(words)], ["--text=" + " ".join(words)])


@pytest.mark.parametrize("path", ["missing", "my notes.txt", "data/corpus", "./my corpus"])
def test_a_mistyped_path_gets_no_such_advice(cli, path):
    status, _, err = cli("parse", path)
    assert status == 1 and "no such file" in err and "--text" not in err


def test_markdown_and_subtitles_are_text_and_one_line_names_the_rest(english, folder, tmp_path, caplog):
    markdown = "| id | text |\n|---|---|\n| 1 | Go. |\n\n1\tGo\tgo\tVERB\t_\t_\t0\troot\t_\t_\n"
    subtitles = "1\n00:00:01,000 --> 00:00:02,000\nGo.\n"
    source = folder({"a.txt": "Go.", "b.md": markdown, "c.srt": subtitles, "0001": "Go.", "d.pdf": "", ".hidden": ""})
    (source / "linked").symlink_to(tmp_path, target_is_directory=True)
    english.parse_file(source, tmp_path / "out")
    assert names(tmp_path / "out") == ["a.conllu", "b.conllu", "c.conllu"]
    assert "# text = | id | text |" in (tmp_path / "out/b.conllu").read_text()
    assert caplog.messages == [f"{source}: leaving out 0001, d.pdf, linked; to parse such a file, name it as an input"]


def test_a_data_sets_readme_is_not_its_text(english, folder, tmp_path, caplog):
    english.parse_file(folder({"a.csv": TABLE, "README.md": "Reviews.", "_SUCCESS": ""}), tmp_path / "out")
    assert names(tmp_path / "out") == ["a.conllu"] and "leaving out README.md;" in caplog.text


def test_a_folder_with_no_known_suffix_needs_a_format(english, folder, tmp_path):
    source = folder({"0001": "Go.", "0002": "Stay."})
    with pytest.raises(InputError, match="add --format"):
        english.parse_file(source, tmp_path / "out")
    english.parse_file(source, tmp_path / "out", format="text")
    assert names(tmp_path / "out") == ["0001.conllu", "0002.conllu"]


def test_an_empty_file_is_named_as_a_full_one_is(english, folder, tmp_path):
    source = folder({"a.txt": "", "b.txt.gz": "\ufeff \r\n", "c.csv": "", "d.vtt": "", "e.conll": ""})
    english.parse_file(sorted(source.iterdir()), tmp_path / "out")
    assert names(tmp_path / "out") == ["a.conllu", "b.conllu.gz", "c.conllu", "d.conllu", "e.conll"]


def test_a_folder_that_is_named_as_a_file_tells_of_one_file(english, folder, tmp_path, caplog):
    source = folder({"a.txt": "Go.", "b.txt": "Stay."})
    english.parse_file(source, f"{tmp_path}/meant.jsonl/")
    assert not caplog.text
    english.parse_file(source, tmp_path / "all.jsonl")
    assert names(tmp_path / "all.jsonl") == ["a.jsonl", "b.jsonl"] and "--one-file" in caplog.text
    with pytest.raises(UsageError, match="is a folder"):
        english.parse_file(source, tmp_path / "all.jsonl", one_file=True)


def test_one_file_holds_what_standard_output_would(english, cli, folder):
    source = folder({"a.txt": "Go.", "b.txt": "", "c.txt": "Stay."})
    expected = cli("parse", source)[1]
    assert f"# newdoc id = {source / 'c.txt'}\n# newpar\n# sent_id = 2\n" in expected
    assert cli("parse", source, "-o", source / "all.conllu", "--one-file") == (0, "", "")
    english.parse_file(source, source / "all.conllu", one_file=True)  # it does not read its own earlier output
    assert (source / "all.conllu").read_text() == expected
    with pytest.raises(UsageError, match="would replace the input"):
        english.parse_file([source / "a.txt", source / "c.txt"], source / "a.txt", one_file=True)


def test_names_that_differ_only_in_case_clash_on_macos(english, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "sys", SimpleNamespace(platform="darwin"))
    english.parse_file(folder({"A.csv": TABLE, "a.txt": "Go."}), tmp_path / "out")
    assert names(tmp_path / "out") == ["A.csv.conllu", "a.txt.conllu"]


def test_rows_of_several_files_in_one_output_name_their_file(english, folder, tmp_path):
    source = folder({"a.csv": TABLE, "b.jsonl.zst": JSON_LINES})
    english.parse_file(source, tmp_path / "all.jsonl", one_file=True)
    sentences = map(json.loads, (tmp_path / "all.jsonl").read_text().splitlines())
    assert [(sentence["file"], sentence["doc"]) for sentence in sentences] == [
        (str(source / "a.csv"), "7"),
        (str(source / "b.jsonl.zst"), "7"),
    ]


def test_the_quoting_can_be_named(cli, folder):
    source = folder({"a.tsv": 'id\ttext\n1\t"Go"\n'})
    assert '# text = "Go"\n' in cli("parse", source, "--quoting", "none")[1]
    assert "# text = Go\n" in cli("parse", source, "--quoting", "double")[1]
