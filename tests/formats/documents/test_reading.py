"""From the bytes of a table or of JSON to its documents, with no model."""

import csv
import gzip
import io
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chenmanning import InputError, UsageError
from chenmanning.formats.documents import json_records
from chenmanning.formats.documents.documents import Fields
from chenmanning.formats.inputs import Reader

TWO = [("7", "It rained, a lot."), ("8", "We left.")]


def blocks(data, name="in", **options):
    stream = io.BytesIO(data.encode() if isinstance(data, str) else data)
    return list(Reader(find_cut=None, has_tokenizer=True, **options).blocks(stream, name))


def documents(data, name="in", **options):
    found = []
    for block in blocks(data, name, **options):
        for passage in block.passages:
            if passage.offset:
                found[-1] = (passage.document, found[-1][1] + passage.text)
            elif passage.text:
                found.append((passage.document, passage.text))
    return found


@pytest.mark.parametrize("name", ["in", "in.csv"])
@pytest.mark.parametrize(
    "data",
    [
        'id,text\n7,"It rained, a lot."\n8,We left.\n',
        "\ufeffID;Text\r\n7;It rained, a lot.\r\n;\r\n\r\n8;We left.",
        'id,text\r7,"It rained, a lot."\r8,We left.\r',
        "sep=;\nid;text\n7;It rained, a lot.\n8;We left.\n",
        'Reviews, March\n,,\nid,text,\n7,"It rained, a lot.",\n8,We left.,\n',
        'Text\n\nid,text\n7,"It rained, a lot."\n8,We left.,,\n',
        'id, text\n7, "It rained, a lot."\n8, We left.\n',
        ',"text","id"\n0,"It rained, a lot.",7\n1,,9\n2," ",10\n3,We left.,8\n',
        'id,text\n7,"It rained, a lot."\n\ufeffid,text\n8,We left.\n',
        "id|text\n7|It rained, a lot.\n8|We left.\n",
        "id\ttext\ta\tb\tc\td\te\tf\n7\tIt rained, a lot.\t_\t_\t_\t_\t_\t_\n8\tWe left.\n",
        'id\ttext\r\n7\t"It rained, a lot."\r\n8\tWe left.\r\n'.encode("utf-16"),
        gzip.compress(b"id\ttext\n7\tIt rained, a lot.\n8\tWe left.\n"),
        '{"id": 7, "text": "It rained, a lot."}\n\n{"id": 9, "text": null}\n{"TEXT": "We left.", "Id": "8"}',
        '{"id": 7, "text": "It rained, a lot."}\r\n{"text": NaN}\r\n\ufeff{"id": 8, "text": "We left."}\r\n',
        '```json\n// exported today\n{"id": 7, "text": "It rained, a lot."}\n{"id": 8, "text": "We left."}\n```\n',
        json.dumps([{"id": id, "text": text} for id, text in TWO]),
        json.dumps([{"id": id, "text": text} for id, text in TWO], indent=2),
        "\n".join(json.dumps({"id": id, "text": text}, indent=2) for id, text in TWO),
    ],
    ids=range(19),
)
def test_documents_as_programs_save_them(data, name):
    assert documents(data, name) == TWO


texts = st.text('ab ,;"\t\n\r\\é', max_size=12).map("x{}".format)


@given(st.lists(st.tuples(texts, texts), max_size=5), st.sampled_from(",;"), st.sampled_from([0, csv.QUOTE_ALL]))
def test_whatever_the_csv_module_writes_is_read_back(rows, delimiter, quoting):
    out = io.StringIO(newline="")
    csv.writer(out, delimiter=delimiter, quoting=quoting).writerows([("id", "text"), *rows])
    assert documents(out.getvalue()) == rows


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ('1\t"Go," he said.\n2\t"Go."\n', ['"Go," he said.', '"Go."']),
        ('1\t"It rained.\n2\tWe left."\n', ['"It rained.', 'We left."']),
        ('1\t"It rained.\n2\tWe left.\n', ['"It rained.', "We left."]),
        ('1\t"Go."\n2\tWe left.\n', ['"Go."', "We left."]),
        ('1\t"He said ""go""."\n2\t"A\ttab and\na line."\n', ['He said "go".', "A\ttab and\na line."]),
    ],
)
def test_tsv_with_and_without_quoting(data, expected):
    assert [text for _, text in documents("id\ttext\n" + data)] == expected


def test_a_table_of_one_column_keeps_its_commas():
    assert documents('text\nWell, no.\n""\n\n"A ""b""\nc"\n', "in.csv") == [("1", "Well, no."), ("3", 'A "b"\nc')]


def test_ids_are_as_written_or_else_the_rows_number():
    ids = ["1.10", "1e3", "12345678901234567890123", '"007"', "true", "null", '""']
    lines = "".join(f'{{"id": {id}, "text": "a"}}\n' for id in ids) + '{"text": "a"}'
    assert [id for id, _ in documents(lines)] == [*ids[:3], "007", "true", "6", "7", "8"]
    assert documents("text,label\na,x\n,\n,y\nb,z\n") == [("1", "a"), ("3", "b")]


@pytest.mark.parametrize(
    ("data", "fields"),
    [
        ("Key,Body,text\n7,Go.,no\n", Fields("body", "KEY")),
        ("id,text,Text\n7,no,Go.\n", Fields("Text")),
        ("7\tGo.\n", Fields("2", "1")),
        ('{"meta": {"n": 7}, "a.b": "Go."}', Fields("a.b", "meta.n")),
    ],
)
def test_named_fields(data, fields):
    assert documents(data, fields=fields) == [("7", "Go.")]


@pytest.mark.parametrize("skip", [False, True])
@pytest.mark.parametrize(
    ("data", "fields", "message"),
    [
        ("Reviews\nkey;body\n7;Go.\n8;Stop.\n", Fields(), "in:2: there is no column 'text' among 'key', 'body'; name"),
        ("id,type,body\na,text,Go home.\n", Fields(), "in:1: there is no column 'text' among 'id', 'type', 'body'"),
        ("7\tIt rained.\n8\tWe left.\n", Fields(), "in:1: .* among '7', 'It rained.'; .* give its number"),
        ("id,text,Text\n7,a,b\n", Fields(), "in:1: 2 columns are called 'text', among 'id', 'text', 'Text'"),
        ("id,text\n7,a\n", Fields(id="key"), "in:1: there is no column 'key' .* --id-field"),
        ('\n{"id": 7, "body": "a"}\n', Fields(), "in:2: there is no key 'text' among 'id', 'body'"),
        ('{"text": "a"}\n', Fields(id="key"), "in:1: there is no key 'key' among 'text'"),
        ('[\n{"text": "a"},\n{"text":\n oops}]', Fields(), "in:4: this is not JSON"),
        ('[\n{"text": "a"},\n', Fields(), "in:3: the JSON array has no end"),
    ],
)
def test_what_no_skipping_can_mend(data, fields, message, skip):
    with pytest.raises(InputError, match=message):
        blocks(data, fields=fields, skip=skip)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (b"5,It rained, a lot.", "this row has 3 cells, and the one on line 1 has 2"),
        (b"the rest of a text.", "this row has 1 cell"),
        (b'5,"It never ends', "a quote opens"),
        (b"5,Caf\xe9", "this line is not UTF-8"),
        (b'{"text": "cut sho', "this is not JSON"),
        (b'{"text": 5}', "'text' is a number, not a string"),
        (b'{"text": ["a"]}', "'text' is a list"),
        (b'{"text": "a", "id": {}}', "'id' is an object"),
        (b'{"body": "a"}', "there is no key 'text' among 'body'"),
        (b'{"text": "a", "text": "b"}', "2 keys are called 'text'"),
        (b'{"text": "Caf\xe9"}', "this line is not UTF-8"),
        (b'{"a":' * 100_000, "this JSON is nested too deeply"),
    ],
    ids=range(12),
)
def test_a_bad_row_is_named_by_its_line_and_can_be_skipped(bad, message):
    data = b'id,text\n,"a\nb"\n%b\n,c\n,"d"\n' % bad
    if bad.startswith(b"{"):
        data = b'\n{"text": "a\\nb"}\n\n%b\n{"text": "c"}\n{"text": "d"}\n' % bad
    with pytest.raises(InputError, match=f"in:4: {re.escape(message)}"):
        blocks(data)
    assert documents(data, skip=True) == [("1", "a\nb"), ("3", "c"), ("4", "d")]
    (row,) = [row for block in blocks(data, skip=True) for row in block.skipped]
    assert (row.problem.line, row.text) == (4, bad.decode(errors="replace"))


def test_half_a_character_is_replaced_with_one_warning():
    warnings = []
    data = '{"id": "\\udc00", "text": "a\\ud83d b"}\n{"id": 2, "text": "\\ud83d"}\n'
    assert documents(data, warn=warnings.append) == [("\ufffd", "a\ufffd b"), ("2", "\ufffd")]
    assert len(warnings) == 1 and warnings[0].startswith("in:1: ")


def test_a_large_cell_needs_no_change_to_the_csv_module():
    text = "It rained, a lot.\n\n" * 20_000
    limit = csv.field_size_limit()
    stream = Reader(find_cut=None, has_tokenizer=True).blocks(io.BytesIO(f'id,text\n7,"{text}"\n'.encode()), "in")
    first = next(stream)
    assert csv.field_size_limit() == limit < len(text)
    assert "".join(block.text for block in (first, *stream)) == text


def test_a_json_array_is_read_whatever_its_pieces(monkeypatch):
    monkeypatch.setattr(json_records, "PIECE_CHARACTERS", 3)
    data = json.dumps([{"id": id, "text": text} for id, text in TWO] + ["Just text."], indent=1)
    assert documents(data) == [*TWO, ("3", "Just text.")]
    assert [passage.line for passage in blocks(data)[0].passages] == [2, 6, 10]


@pytest.mark.parametrize(
    ("start", "row"), [(b"id,text\n", b"7,It rained.\n"), (b"", b'{"text": "Go."}\n'), (b"[", b'{"text": "Go."},')]
)
def test_only_a_little_is_read_ahead(start, row):
    stream = io.BytesIO(start + row * 200_000)
    rows = Reader(find_cut=None, has_tokenizer=True).blocks(stream, "in")
    assert len(next(rows).passages) > 1000 and stream.tell() < 500_000


def test_fields_need_a_format_that_has_them():
    with pytest.raises(UsageError, match="has no fields"):
        blocks("Go.", format="text", fields=Fields("body"))
    warnings = []
    blocks("Go.", fields=Fields("body"), warn=warnings.append)
    assert "which has no fields" in warnings[0]
