"""`Parser.parse_table`, checked against the trees that `parse_texts` gives."""

import datetime
import decimal
import uuid

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from chenmanning import InputError, UsageError

COLUMNS = ["doc", "sentence", "id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "start", "end"]
TEXTS = ["I can't go 😀 today.  We **love** the café_.", None, "", " \n", "Line one\n\nLine _ two.", "***"]


def expected_rows(parser, texts, ids, **options):
    rows = []
    for doc, trees in zip(ids, parser.parse_texts([text or "" for text in texts], **options), strict=True):
        for sentence, best in enumerate(trees, 1):
            for rank, tree in enumerate([best, *(best.alternatives or [])], 1):
                cells = (tree.words, tree.lemmas, tree.upos, tree.xpos, tree.feats, tree.heads, tree.labels)
                for index, word in enumerate(zip(*cells, strict=True)):
                    row = dict(zip(COLUMNS, (doc, sentence, index + 1, *word, *tree.spans[index]), strict=True))
                    if options.get("confidence"):
                        row["confidence"] = pytest.approx(tree.confidence[index]) if rank == 1 else None
                    if options.get("nbest"):
                        row |= {"rank": rank, "score": tree.score}
                    rows.append(row)
    return rows


@pytest.mark.parametrize(
    "options", [{}, {"format": "lines"}, {"confidence": True}, {"nbest": 1}, {"nbest": 3, "confidence": True}]
)
def test_rows_are_the_words_of_the_trees_and_an_empty_table_has_the_same_schema(english, options):
    table = pa.table({"id": list("abcdef"), "text": TEXTS})
    words = english.parse_table(table, **options)
    words.validate(full=True)
    assert words.column_names[:12] == COLUMNS
    assert words.to_pylist() == expected_rows(english, TEXTS, "abcdef", **options)
    assert english.parse_table(table.slice(0, 0), **options).schema == words.schema


def test_sentences_and_offsets_run_on_through_a_text_of_several_blocks(english, monkeypatch):
    monkeypatch.setattr("chenmanning.runtime.pipeline.BLOCK_SIZE", 800)
    texts = ["Hi.", "It rained 😀 all day.\n\nWe left. They stayed.\n\n" * 12, None, "Bye now."]
    words = english.parse_table({"text": texts})
    assert words["form"].num_chunks > 3
    assert words.to_pylist() == expected_rows(english, texts, [1, 2, 3, 4])
    assert sum(words.group_by("upos").aggregate([([], "count_all")])["count_all"].to_pylist()) == len(words)


def tables_of_texts():
    strings = pa.array(TEXTS)
    yield pa.table({"text": ["Cut off.", *TEXTS]}).slice(1)
    yield pa.table({"text": pa.chunked_array([TEXTS[:1], [], TEXTS[1:]], pa.large_string())})
    yield pa.table({"text": strings.cast(pa.string_view())}).to_reader()
    yield pa.record_batch({"Text": strings.dictionary_encode()})
    yield pa.table({"text": pc.run_end_encode(strings)})
    yield pd.DataFrame({"text": TEXTS, 3: [object()] * 6}, index=range(10, 4, -1))
    yield pd.DataFrame(
        {"text": pd.Series([np.float32("nan") if text is None else text for text in TEXTS], dtype=object)}
    )
    yield pd.DataFrame({"text": pd.Categorical(TEXTS)})
    yield pl.DataFrame({"text": TEXTS, "other": [object()] * 6})
    yield pl.DataFrame({"text": TEXTS}, schema={"text": pl.Categorical})
    yield pa.table(pl.DataFrame({"text": TEXTS}, schema={"text": pl.Categorical}))
    yield duckdb.from_arrow(pa.table({"text": TEXTS}))


def test_every_kind_of_table_gives_the_same_words(english):
    expected = expected_rows(english, TEXTS, range(1, 7))
    for table in tables_of_texts():
        assert english.parse_table(table).to_pylist() == expected, table


@pytest.mark.parametrize(
    "ids",
    [
        pa.array([7, None], pa.uint8()),
        pa.array(["a", None], pa.string_view()),
        pa.array(["b", "a"]).dictionary_encode(),
        pa.array([uuid.UUID(int=1).bytes, uuid.UUID(int=2).bytes], pa.uuid()),
        pa.array([datetime.datetime(2020, 1, 2), None], pa.timestamp("ms", "UTC")),
        pa.array([decimal.Decimal("1.5"), decimal.Decimal("2.5")]),
        pa.array([{"a": 1}, {"a": 2}]),
        pa.nulls(2),
    ],
    ids=lambda ids: str(ids.type),
)
def test_ids_keep_their_type(english, ids):
    table = pa.table({"text": ["Go home", "Stay"], "key": pa.chunked_array([ids[:1], ids[1:]])})
    words = english.parse_table(table, id_field="key")
    first, second = ids.to_pylist()
    assert words["doc"].type == ids.type and words["doc"].to_pylist() == [first, first, second]
    assert words["sentence"].to_pylist() == [1, 1, 1]
    assert english.parse_table(table.slice(0, 0), id_field="key").schema == words.schema
    assert len(words.to_pandas()) == len(pl.from_arrow(words)) == 3


def test_the_index_of_pandas_can_give_the_ids(english):
    frame = pd.DataFrame({"text": ["Go", "Stay"]}, index=[30, 20])
    assert english.parse_table(frame)["doc"].to_pylist() == [1, 2]
    assert english.parse_table(frame, id_field="index")["doc"].to_pylist() == [30, 20]
    assert english.parse_table(frame.rename_axis("id"))["doc"].to_pylist() == [30, 20]
    with_a_range = pa.Table.from_pandas(frame.set_axis(pd.RangeIndex(30, 10, -10, name="id")))
    assert english.parse_table(with_a_range)["doc"].to_pylist() == [30, 20]


def test_ids_of_mixed_types_become_strings_with_a_warning(english, caplog):
    words = english.parse_table(pd.DataFrame({"text": ["Go", "Stay", "Run"], "id": [1, "b", np.nan]}))
    assert words["doc"].to_pylist() == ["1", "b", None] and "so doc is strings" in caplog.text


@pytest.mark.parametrize(
    ("ids", "warning"),
    [
        ([5, 6, 5], "<table>:3: an earlier row also has the id '5'"),
        (["a", "b", " "], "<table>:3: this row has no id"),
        ([np.nan, 1, 2], "<table>:1: this row has no id"),
        ([5, 5, 6], None),  # the second row has no words to mix with the first's
    ],
)
def test_ids_that_would_not_join_back_get_a_warning(english, caplog, ids, warning):
    english.parse_table(pd.DataFrame({"text": ["Go", None, "Stay"], "id": ids}))
    assert len(caplog.messages) == bool(warning)
    assert all(message.startswith(warning) and message.endswith("id_field") for message in caplog.messages)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_the_methods_for_lists_take_a_column_but_not_a_table(english, make):
    table = make({"text": ["Go home", None]})
    assert [len(trees) for trees in english.parse_texts(table["text"])] == [1, 0]
    assert [len(tree) for tree in english.parse_many(table["text"][:1])] == [2]
    for method in (english.parse_texts, english.parse_many):
        with pytest.raises(InputError, match="give it to parse_table"):
            method(table)


def test_a_field_may_be_part_of_a_column(english):
    columns = {"messages": [[{"content": "Hi"}, {"content": "Go"}], [{"content": "No"}], None], "meta": [{"n": 5}] * 3}
    for table in (columns, pa.table(columns), pl.DataFrame(columns)):
        words = english.parse_table(table, "messages.1.content", "meta.n")
        assert words.select(["doc", "form"]).to_pylist() == [{"doc": 5, "form": "Go"}]


def test_a_column_with_no_texts_gives_no_rows(english):
    schema = english.parse_table({"text": ["Go"]}).schema
    frames = [pd.DataFrame({"text": values}) for values in ([], [np.nan], [None], [pd.NA])]
    nulls = [pa.table({"text": [None]}), pl.DataFrame({"text": [None]}), pd.DataFrame({"text": pd.Categorical([None])})]
    for table in [*frames, *nulls, pa.Table.from_pandas(frames[1])]:
        words = english.parse_table(table)
        assert len(words) == 0 and words.schema == schema


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pa.table({"body": ["a"], "n": [1]}), {}, "no column 'text' among 'body', 'n'; .* with text_field"),
        (pd.DataFrame({"text": ["a"]}), {"id_field": "key"}, "no column 'key' among 'text'; .* with id_field"),
        (pl.DataFrame({"text": [1], "body": ["a"]}), {}, "'text' holds int64, not text; .* among 'text', 'body'"),
        (pa.table({"text": [None, 1.5]}), {}, "'text' holds double, not text"),
        (pd.DataFrame({"text": ["a", np.nan, 3], "n": 1}), {}, "holds int in row 3, not text; .* among 'text', 'n'"),
        (pd.DataFrame({"text": pd.Series(["a", "\ud800"], dtype=object)}), {}, "a lone surrogate in row 2"),
        (pa.table({"text": pa.array([b"a", b"\xff"]).view(pa.string())}), {}, "<table>:2: .* not UTF-8"),
        (pd.DataFrame([["a", "b"]], columns=["text", "text"]), {}, "2 columns are called 'text'"),
        ({"text": ["a"], "id": [1, 2]}, {}, "1 texts and 2 ids"),
        ({"text": "It rained."}, {}, "str is not a column"),
        (pd.Series(["a"]), {}, "Series is not a table; .* parse_texts"),
        (["a"], {}, "list is not a table"),
    ],
)
def test_a_table_that_cannot_be_read_gets_an_error_that_says_why(english, table, options, message):
    with pytest.raises(InputError, match=message):
        english.parse_table(table, **options)


def test_options_are_checked(english):
    for options in ({"format": "conll"}, {"text_field": 0}, {"nbest": 0}):
        with pytest.raises(UsageError):
            english.parse_table({"text": ["Go"]}, **options)
