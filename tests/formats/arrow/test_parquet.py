"""Parquet as input and as output, from and to the other formats."""

import datetime
import gzip
import io
import json
import random
import sys
import uuid

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from chenmanning import InputError, UsageError, read_trees
from chenmanning.formats.arrow import parquet_reader, parquet_writer

TEXTS = ["I can't go 😀 today.  We love the café.", None, "", "Line one.\n\nLine two, isn't it?"]
REVIEWS = pa.table({"stars": [1, 2, 3, 4], "id": [40, 30, 20, 10], "text": TEXTS})
WORD = "1\tGo\t_\tVERB\tVB\t_\t_\t_\t_\t{}\n\n"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pq.write_table(REVIEWS, "reviews.parquet")


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr("chenmanning.runtime.pipeline.BLOCK_SIZE", 800)
    monkeypatch.setattr(parquet_writer, "ROW_GROUP_WORDS", 50)
    monkeypatch.setattr(parquet_reader, "WORDS_AT_ONCE", 7)


def parsed(parser, source, **options):
    words = parser.parse_file(source, "words.parquet", **options)
    table = pq.read_table("words.parquet")
    assert options.get("nbest") or len(table) == words
    return table


def cells(table, *columns):
    return list(zip(*(table[column].to_pylist() for column in columns), strict=True))


@pytest.mark.parametrize("options", [{}, {"nbest": 2, "confidence": True}])
def test_a_file_gives_what_parse_table_does(english, small_blocks, options):
    texts = [*TEXTS * 4, "It rained all day.\n\nWe left. They stayed.\n\n" * 9, *TEXTS]
    for table in (pa.table({"text": texts}), pa.table({"text": texts}).slice(0, 0), REVIEWS.slice(1, 2), REVIEWS):
        pq.write_table(table, "in.parquet", row_group_size=5)
        words = parsed(english, "in.parquet", **options)
        expected = english.parse_table(table, **options)
        assert words.schema == expected.schema and words.to_pylist() == expected.to_pylist()
        assert (pq.read_metadata("words.parquet").num_row_groups > 2) == (len(table) > 4)
        assert len(words.to_pandas()) == len(pl.read_parquet("words.parquet")) == len(words)
        assert duckdb.read_parquet("words.parquet").fetchall() == cells(words, *words.column_names)


@pytest.mark.parametrize("target", ["out.conllu", "out.jsonl"])
def test_parquet_gives_what_json_lines_do(english, tmp_path, target):
    (tmp_path / "in.jsonl").write_text("".join(json.dumps(row) + "\n" for row in REVIEWS.to_pylist()))
    english.parse_file("in.jsonl", f"expected-{target}")
    english.parse_file("reviews.parquet", target)
    assert (tmp_path / target).read_text() == (tmp_path / f"expected-{target}").read_text()


@pytest.mark.parametrize(
    ("ids", "label"),
    [
        (pa.array([uuid.UUID(int=1).bytes, None], pa.uuid()), "00000000-0000-0000-0000-000000000001"),
        (pa.array([datetime.datetime(2020, 1, 2), None], pa.timestamp("ms")), "2020-01-02 00:00:00.000"),
        (pa.array([b"\x00\xff", None]), "00ff"),
        (pa.array([7.0, None]), "7"),
        (pa.array(["a", None]).dictionary_encode(), "a"),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_ids_keep_their_values_in_parquet_and_are_spelled_out_elsewhere(english, tmp_path, caplog, ids, label):
    pq.write_table(pa.table({"id": ids, "text": ["Go", "Stay"]}), "in.parquet")
    assert parsed(english, "in.parquet")["doc"].to_pylist() == ids.to_pylist()
    assert "in.parquet:2: this row has no id" in caplog.text
    english.parse_file("in.parquet", "out.jsonl")
    assert [json.loads(line)["doc"] for line in (tmp_path / "out.jsonl").read_text().splitlines()] == [label, "2"]


def test_an_index_that_pandas_stores_as_a_range_gives_the_ids(english):
    pd.DataFrame({"text": ["Go", "Stay"]}, index=pd.RangeIndex(10, 30, 10, name="id")).to_parquet("in.parquet")
    assert parsed(english, "in.parquet")["doc"].to_pylist() == [10, 20]


def test_a_text_is_one_document_named_after_its_file(english, tmp_path, small_blocks):
    text = "It rained 😀 all day.\n\nWe left.\n\n" * 20
    (tmp_path / "a.txt").write_text(text)
    words = parsed(english, "a.txt")
    assert sorted(set(cells(words, "doc", "sentence"))) == [("a.txt", number) for number in range(1, 41)]
    assert all(text[start:end] == form for form, start, end in cells(words, "form", "start", "end"))


def test_conll_has_the_documents_of_its_comments_and_the_offsets_of_its_misc(english, tmp_path, small_blocks):
    sentence = WORD.format("_")
    named = "# newdoc id = a b\r\n" + sentence * 60
    skipped = "# newdoc id = c\n1\tbad\n\n" + WORD.format("TokenRange=3:5")
    (tmp_path / "in.conllu").write_bytes((sentence + named + "# newdoc\n" + sentence + skipped).encode())
    assert cells(parsed(english, "in.conllu", on_error="skip"), "doc", "sentence", "start", "end") == [
        ("in.conllu", 1, None, None),
        *[("a b", number, None, None) for number in range(1, 61)],
        ("in.conllu:124", 1, None, None),
        ("c", 1, 3, 5),
    ]


def test_rows_of_several_files_in_one_output_name_their_file(english, tmp_path):
    pq.write_table(pa.table({"text": ["Go"]}), "b.parquet")
    (tmp_path / "c.csv").write_text("id,text\nx,Go\n")
    (tmp_path / "d.txt").write_text("Go")
    same_type = parsed(english, ["b.parquet", "reviews.parquet"], one_file=True)
    assert cells(same_type, "file", "doc")[:2] == [("b.parquet", 1), ("reviews.parquet", 40)]
    mixed = parsed(english, ["b.parquet", "c.csv", "d.txt"], one_file=True)
    assert cells(mixed, "file", "doc") == [("b.parquet", "1"), ("c.csv", "x"), ("d.txt", "d.txt")]


def test_a_folder_as_spark_writes_it_is_a_corpus(english, tmp_path, caplog):
    for folder in ("in/lang=en", "in/lang=fr/year=2020", "in/_temporary/0"):
        (tmp_path / folder).mkdir(parents=True)
        pq.write_table(REVIEWS, f"{folder}/part-0.snappy.parquet")
        (tmp_path / folder / ".part-0.snappy.parquet.crc").write_bytes(b"crc\0")
    (tmp_path / "in/_SUCCESS").touch()
    english.parse_file("in", "out", output_format="parquet")
    words = pq.read_table("out")
    assert len(words) == 2 * len(english.parse_table(REVIEWS)) and set(words["lang"].to_pylist()) == {"en", "fr"}
    assert not caplog.text


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_pipes(english, monkeypatch, tmp_path, capfdbinary, pack):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack((tmp_path / "reviews.parquet").read_bytes()))))
    english.parse_file("-", "-", output_format="parquet")
    assert pq.read_table(io.BytesIO(capfdbinary.readouterr().out)) == english.parse_table(REVIEWS)


def test_a_table_of_words_is_read_as_a_treebank(english, small_blocks, tmp_path):
    english.parse_file("reviews.parquet", "direct.conllu")
    words = parsed(english, "reviews.parquet")
    english.parse_file("words.parquet", "again.parquet", keep_arcs=True)
    assert pq.read_table("again.parquet").to_pylist() == words.to_pylist()

    parsed(english, "reviews.parquet", nbest=3)
    english.parse_file("words.parquet", "out.conllu")

    def lines(name):
        rows = (tmp_path / name).read_text().splitlines()
        return [row.split("\t")[:6] for row in rows if row != "# newpar"]

    assert lines("out.conllu") == lines("direct.conllu")
    assert all(0 in tree.heads for tree in read_trees("out.conllu"))


def test_a_table_of_words_needs_few_columns_but_whole_sentences(english):
    table = pa.table({"doc": [None, None, 5], "sentence": [1, 1, 1], "id": [1, 2, 1], "form": ["Go", "a\tb", "Hi"]})
    pq.write_table(table, "in.parquet")
    assert cells(parsed(english, "in.parquet"), "doc", "form", "start") == [
        (None, "Go", None),
        (None, "a b", None),
        (5, "Hi", None),
    ]
    pq.write_table(table.take([0, 2, 1, 1]), "in.parquet")
    with pytest.raises(InputError, match=r"in\.parquet:4: the word with the id 2 does not follow .* sort the rows"):
        parsed(english, "in.parquet")


def test_a_bad_row_is_an_error_or_is_skipped(english, caplog):
    pq.write_table(pa.table({"text": pa.array([b"caf\xe9", b"Go"]).view(pa.string())}), "in.parquet")
    with pytest.raises(InputError, match=r"in\.parquet:1: this row's text is not UTF-8"):
        parsed(english, "in.parquet")
    assert cells(parsed(english, "in.parquet", on_error="skip"), "doc", "form") == [(2, "Go")]
    assert "rows skipped: 1" in caplog.text


def test_a_wrong_column_gets_an_error_that_lists_the_columns(english):
    for field in ("body", "stars"):
        with pytest.raises(InputError, match=r"reviews\.parquet: .*'stars', 'id', 'text'"):
            parsed(english, "reviews.parquet", text_field=field)


def test_a_damaged_file_gets_an_error_and_leaves_no_output(english, tmp_path):
    whole = (tmp_path / "reviews.parquet").read_bytes()
    for data in (b"", b"It rained.", whole[:4], whole[:-1], whole[: len(whole) // 2], whole[:40] + whole[400:]):
        (tmp_path / "in.parquet").write_bytes(data)
        with pytest.raises(InputError, match=r"in\.parquet: this Parquet file is damaged or cut short"):
            parsed(english, "in.parquet")
        assert sorted(path.name for path in tmp_path.iterdir()) == ["in.parquet", "reviews.parquet"]


@pytest.mark.parametrize("source", ["reviews.parquet", "words.parquet"])
def test_random_damage_never_gives_a_traceback(english, tmp_path, source):
    parsed(english, "reviews.parquet")
    whole = (tmp_path / source).read_bytes()
    chance = random.Random(0)
    errors = 0
    for _ in range(25):
        damaged = bytearray(whole)
        damaged[chance.randrange(len(whole))] ^= 1 << chance.randrange(8)
        (tmp_path / "in.parquet").write_bytes(damaged)
        try:
            english.parse_file("in.parquet", "out.parquet")
        except InputError:
            errors += 1
    assert errors > 2


def test_a_job_that_fails_leaves_no_footer_on_standard_output(
    english, tmp_path, small_blocks, monkeypatch, capfdbinary
):
    monkeypatch.setattr(parquet_writer, "BUFFER_BYTES", 100)
    (tmp_path / "in.conllu").write_text(WORD.format("_") * 200 + "1\tbad\n\n")
    with pytest.raises(InputError):
        english.parse_file("in.conllu", "-", output_format="parquet")
    written = capfdbinary.readouterr().out
    assert len(written) > 4 and not written.endswith(b"PAR1")


def test_outputs_that_could_not_be_read_are_refused(english, monkeypatch):
    with pytest.raises(UsageError, match="compressed already"):
        english.parse_file("reviews.parquet", "words.parquet.gz")
    with pytest.raises(UsageError, match="would replace the input"):
        english.parse_file("reviews.parquet", "reviews.parquet")
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    with pytest.raises(UsageError, match="name an output file"):
        english.parse_file("reviews.parquet", output_format="parquet")
