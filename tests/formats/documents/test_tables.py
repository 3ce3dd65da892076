"""Tables that could be misread: those with no header, split texts, joined files, each quoting, and poor ids."""

import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chenmanning import InputError
from chenmanning.formats.detection import recognize
from chenmanning.formats.documents import ids
from chenmanning.formats.documents.documents import Document, Fields, LineReader
from chenmanning.formats.documents.json_fields import RecordReader, check_keys, json_documents
from chenmanning.formats.documents.json_records import json_rows
from chenmanning.formats.documents.tables import count_table_rows, skip_header, table_documents, table_of

START = 1 << 14
PLAIN_ROWS = "".join(f"p{number},Nothing odd is here.\n" for number in range(800))  # longer than the START


def read(data, text=None, id=None, quoting=None):
    """Return each row's id and text, or its line if it is bad; and the warnings."""
    fields = Fields(text, id)
    start = data[:START].removeprefix("\ufeff")
    format = recognize(start, "in", fields).format
    warnings = []
    stream = io.StringIO(data.removeprefix("\ufeff"), newline="")
    if format == "jsonl":
        rows = json_documents(json_rows(stream, "in", start), RecordReader(fields, "in", warnings.append), "in")
    else:
        table = table_of(start, "in", format if format == "tsv" else "csv", fields, quoting)
        rows = table_documents(LineReader(stream, "in"), table, warnings.append)
    return [(row.id, row.text) if isinstance(row, Document) else row.problem.line for row in rows], warnings


def texts(data, **options):
    rows, warnings = read(data, **options)
    return [row if isinstance(row, int) else row[1] for row in rows], warnings


@pytest.mark.parametrize(
    ("data", "field", "expected"),
    [
        ('"2","The food was great."\n"1","It was slow."\n', "2", ["The food was great.", "It was slow."]),
        ('"2","Great"\n', "2", ["Great"]),
        ("1,Good.\n2,Bad.\n3,Fine.\n", "2", ["Good.", "Bad.", "Fine."]),
        ("1\tGood\n2\tBad\n", "2", ["Good", "Bad"]),
        ('"3","Title","Good."\n"1","Other","Bad."\n', "3", ["Good.", "Bad."]),
        ("pos,3,Great\nneg,1,Bad\n", "3", ["Great", "Bad"]),
        ("Good.,1\nBad.,0\n", "1", ["Good.", "Bad."]),
        ("Good.,\nBad.,0\n", "1", ["Good.", "Bad."]),
        ("1\nGood.\n", "1", ["1", "Good."]),
        (",Good.\n2,Bad.\n", "2", ["Good.", "Bad."]),
        ('5,"Steps:\n2\nmore."\n6,Bad.\n', "2", ["Steps:\n2\nmore.", "Bad."]),
        ('5,"He said \\"go, now\\".",x\n6,Bad.,y\n', "2", ['He said "go, now".', "Bad."]),
        ("1\tGood.\tx\n2\t, and more, too.\ty\n", "2", ["Good.", ", and more, too."]),
        # These do have headers.
        ("id,text\n7,Good.\n", "2", ["Good."]),
        ("0,1\n7,Good.\n", "2", ["Good."]),
        ("0,1\n7,Good.\n", "1", ["Good."]),
        (",0,1\n0,7,Good.\n", "1", ["Good."]),
        ("id,1,2\n7,Bad.,Good.\n", "2", ["Good."]),
        ("2019,2020\nBad.,Good.\n", "2020", ["Good."]),
    ],
)
def test_a_column_by_its_number(data, field, expected):
    assert texts(data, text=field) == (expected, [])


def test_ids_by_number_are_not_taken_for_a_header():
    assert read("2,Good.,1\n1,Bad.,2\n", text="2", id="1") == ([("2", "Good."), ("1", "Bad.")], [])


def test_a_first_row_that_may_be_a_header_is_kept_and_told_of():
    found, (warning,) = texts("stars,review\n5,It was good.\n", text="2")
    assert found == ["review", "It was good."] and warning.endswith("--text-field 'review'")
    assert texts("pos,Great\npos,It was good.\n", text="2") == (["Great", "It was good."], [])


@pytest.mark.parametrize(
    "data",
    [
        "id,text,label\n1,Hello, world.,\n",
        "id,text,label\n1,Hello,world,\n",
        "id,text,label\n1,It cost 1,000,\n",
        "id,text,a,b\n1,Well, yes, sir.,,\n",
        "id,text,a,b\n1,Hello, world.,x,\n",
        "id;text;label\n1;It rained; we left.;\n",
        "id\ttext\tlabel\n1\tName\tValue.\t\n",
        "id, text, label\n1, Hello, world.,\n",
        "id,author,text\n1,Lee, Ann,\n",
        "id,text,\n1,Hello, world.\n",
        "id,text,label\n1,Hello, world.,\n2,Yes, sir.,\n",
    ],
)
def test_a_split_text_is_a_bad_row_though_its_last_cell_is_empty(data):
    rows, _ = read(data)
    assert rows == list(range(2, data.count("\n") + 1))


@pytest.mark.parametrize(
    "data",
    [
        "id,text,label\n1,Hello,,\n",
        "id,text,label\n1,Hello,pos,\n2,Bye,neg,\n",
        'id,text,label\n1,"Hello", pos,\n',
        "id,text,label\n1, Hello, pos\n",
        "id,text,label\n1,Hello!,pos,\n",
    ],
)
def test_an_empty_cell_at_the_end_is_harmless_by_itself(data):
    found, warnings = texts(data)
    assert found[0].strip(" !") == "Hello" and not warnings


def test_a_text_that_may_be_split_is_told_of_once():
    found, (warning,) = texts("id,text,label\n1,Hello, world.\n2,Yes, sir.\n")
    assert found == ["Hello", "Yes"] and warning.startswith("in:2: the text of this row may go on")
    assert "may go on" in texts("id,text,label\n1,In the U.S., I think.\n")[1][0]
    assert "may go on" in texts("Good, yes.\nSlow, no.\n", text="1")[1][0]


def test_a_line_that_may_be_the_rest_of_a_row_is_told_of():
    _, (warning,) = texts("id,text\n1,Hello\nthere, world.\n2,Fine.\n")
    assert warning.startswith("in:3: this line may be the rest of the row above")
    assert texts("id,text\nann, Hello.\nbob, Fine.\n")[1] == texts("id,text\n1, Hello.\n2, Fine.\n")[1] == []


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize(
    "top", ['"id","text"\r\n', "id,text\n", '"id"\t"text"\n', "sep=;\nid;text\n", 'Reviews\n\n"id","text"\n']
)
def test_joined_files(top, mark):
    delimiter = next(character for character in ";\t," if character in top)
    data = f'{mark}{top}"1"{delimiter}"Good."\n{mark}{top}"2"{delimiter}"Bad."\n'
    assert read(data)[0] == [("1", "Good."), ("2", "Bad.")]


@pytest.mark.parametrize(
    "form", ["id,text\r\n{},{}", '"id","text"\n"{}","{}"', "text\tid\n{1}\t{0}", "text\n{1}", 'id,text\n{},"\n{}"']
)
def test_joined_files_with_no_last_line_end(form):
    rows, warnings = read("\ufeff" + form.format(1, "Good.") + "\ufeff" + form.format(2, "Bad."))
    assert [(id, text.strip()) for id, text in rows] == [("1", "Good."), ("2", "Bad.")] and not warnings


def test_a_text_may_look_like_excels_line_for_the_delimiter():
    assert texts("text\nGood.\nsep=;\n") == (["Good.", "sep=;"], [])


def test_joined_files_with_one_column_or_no_header():
    assert texts('\ufeff"text"\n"Good."\n\ufeff"text"\n"Bad."\n') == (["Good.", "Bad."], [])
    assert read('\ufeff"7","Good."\n\ufeff"8","A, b."\n', text="2", id="1")[0] == [("7", "Good."), ("8", "A, b.")]
    found, (warning,) = texts("text\nGood.\ntext\nBad.\n")
    assert found == ["Good.", "text", "Bad."] and warning.startswith("in:3: this row may be the header")


@pytest.mark.parametrize("header", ["text,id", "id,stars,text", "\ufefftext,label", "\ufeffkey,body"])
def test_a_later_header_with_other_columns_is_refused(header):
    with pytest.raises(InputError, match="in:3: this is a header with other columns"):
        read(f"id,text\n1,Good.\n{header}\nBad.,2\n")


@pytest.mark.parametrize(
    "cell",
    [
        "First line.\nName\tValue here.",
        "First line.\n\tAn indented one.",
        "Prices:\nTea\t3\nCake\t4",
        'A "quote"\n3\tand more.',
        "First.\n\nName\tValue.",
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_spreadsheets_tsv_with_tabs_and_line_breaks_in_a_cell(cell, line_end):
    out = io.StringIO(newline="")
    csv.writer(out, delimiter="\t", lineterminator=line_end).writerows([("id", "text"), (1, "Fine."), (2, cell)])
    assert read(out.getvalue()) == ([("1", "Fine."), ("2", cell)], [])


@pytest.mark.parametrize(
    ("data", "is_one_row"),
    [('id\ttext\n1\t"It rained.\n2\tWe left."\n', False), ('kind\ttext\npos\t"It rained.\nneg\tWe left."\n', True)],
)
def test_ambiguous_tsv_names_the_flag_that_settles_it(data, is_one_row):
    found, (warning,) = texts(data)
    assert len(found) == 2 - is_one_row and warning.startswith("in:2: ") and "--quoting none" in warning
    assert texts(data, quoting="none") == (['"It rained.', 'We left."'], [])
    assert texts(data, quoting="double") == ([data.split('"')[1]], [])


@pytest.mark.parametrize(("cell", "quoting"), [('"#1 is it"', "double"), ('Type \\" here', "backslash")])
def test_quotes_in_tsv_that_may_be_text_are_kept_and_told_of(cell, quoting):
    data = f"id\ttext\n1\t{cell}\n2\tGo.\n"
    found, (warning,) = texts(data)
    assert found[0] == cell and f"--quoting {quoting}" in warning
    assert texts(data, quoting=quoting)[0][0] in ("#1 is it", 'Type " here')


def test_tsv_that_shows_it_has_quoting_leaves_no_doubt():
    assert texts('id\ttext\n1\t"A\nb."\n2\t"Prices:\n10\tTea."\n') == (["A\nb.", "Prices:\n10\tTea."], [])


def test_tsv_that_shows_it_has_no_quoting_leaves_no_doubt():
    data = 'id\ttext\n1\t"Go," he said.\n2\t"It rained.\n3\tWe left."\n'
    assert texts(data) == (['"Go," he said.', '"It rained.', 'We left."'], [])


@pytest.mark.parametrize("cell", ['""', '"No, sir."'])
@pytest.mark.parametrize(("top", "row", "field"), [("id\ttext\n", "1\t", None), ("", "1\t", "2"), ("text\n", "", None)])
def test_tsv_with_no_quoting_keeps_the_quotes_round_a_cell(cell, top, row, field):
    data = f'{top}{row}"Go," he said.\n{row.replace("1", "2")}{cell}\n'
    table = table_of(data, "in", "tsv", Fields(field))
    rows = table_documents(LineReader(io.StringIO(data), "in"), table, pytest.fail)
    assert [row.text for row in rows] == ['"Go," he said.', cell]


def test_two_quotes_are_otherwise_an_empty_cell_of_tsv():
    assert texts('id\ttext\n1\t""\n2\tGo.\n') == (["", "Go."], [])


def as_spark_writes(cell, delimiter):
    if not set(cell) & {delimiter, '"', "\n"}:
        return cell
    return '"' + cell.replace("\\", "\\\\").replace('"', '\\"') + '"'


cells = st.text('a ,"\t\n\\', max_size=8).map("x{}".format)


@given(st.lists(st.tuples(cells, cells), max_size=4), st.sampled_from(",\t"), st.booleans())
def test_whatever_spark_writes_is_read_back(rows, delimiter, is_named):
    rows = [("1", 'He said "go".'), *rows]
    lines = [delimiter.join(as_spark_writes(cell, delimiter) for cell in row) + "\n" for row in [("id", "text"), *rows]]
    assert read("".join(lines), quoting="backslash" if is_named else None)[0] == rows


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ('"He said \\"go\\"."', 'He said "go".'),
        ('"It is 5\\", or so"', 'It is 5", or so'),
        ('"It is 5\\""', 'It is 5"'),
        ('"Well, see C:\\"', "Well, see C:\\"),
        ('"Type \\"" or \\\\."', 'Type \\" or \\\\.'),
        ('"Well, \\d and \\\\."', "Well, \\d and \\\\."),
    ],
)
@pytest.mark.parametrize("before", ["", PLAIN_ROWS], ids=["early", "late"])
def test_a_backslash_is_an_escape_only_where_it_must_be(row, expected, before):
    found, warnings = texts(f'id,text\n{before}1,{row}\n2,"Yes, sir."\n')
    assert found[-2:] == [expected, "Yes, sir."] and not warnings


def test_an_ambiguous_backslash_names_the_flag_that_settles_it():
    data = 'id,text\n1,"Well, a\\\\b."\n'
    found, (warning,) = texts(data)
    assert found == ["Well, a\\\\b."] and "--quoting backslash" in warning
    assert texts(data, quoting="backslash") == (["Well, a\\b."], [])
    assert texts(data, quoting="double") == (found, [])


def test_rows_are_counted_as_they_are_numbered():
    data = 'Title\ntext,label\n"a\nb",x\n\ntext,label\n"open\nc,y\n'
    table = table_of(data, "in", "csv", Fields())
    lines = LineReader(io.StringIO(data), "in")
    skip_header(lines, table, warn=lambda _: None)
    assert count_table_rows(lines, table) == 3 and read(data)[0] == [("1", "a\nb"), 7, ("3", "c")]


def with_ids(format, values):
    if format == "jsonl":
        return "\n" + "".join(json.dumps({"id": value, "text": "Go."}) + "\n" for value in values)
    return "".join(f"{value}{format}{'text' if value == 'id' else 'Go.'}\n" for value in ["id", *values])


@pytest.mark.parametrize("format", [",", "\t", "jsonl"])
def test_blank_and_repeated_ids_are_each_told_of_once(format):
    rows, (blank, repeated) = read(with_ids(format, [2, "", " ", 9, 2, 9]))
    assert [id for id, _ in rows] == ["2", "2", "3", "9", "2", "9"]
    assert blank.startswith("in:3: this row has no id")
    assert repeated.startswith("in:6: an earlier row also has the id '2'")
    assert read(with_ids(format, [-1, -2, 1, "01"]))[1] == []


def test_json_needs_ids_only_if_some_record_has_one():
    assert read('{"text": "a"}\n{"text": "b"}\n')[1] == []
    (warning,) = read('{"text": "a"}\n{"id": 1, "text": "b"}\n')[1]
    assert warning.startswith("in:1: this row has no id")


@pytest.mark.parametrize(("repeated", "is_found"), [(0, True), (63, True), (500, False), (1000, True)])
def test_only_so_many_ids_are_kept(monkeypatch, repeated, is_found):
    monkeypatch.setattr(ids, "MAX_IDS_KEPT", 64)
    monkeypatch.setattr(ids, "GROUP_SIZE", 16)
    warnings = []
    check = ids.IdCheck("in", warnings.append)
    for line, document_id in enumerate([*range(1001), repeated], 1):
        check.add(document_id, line)
    check.finish()
    assert [warning[:8] for warning in warnings] == ["in:1002:"] * is_found


def test_a_path_reaches_into_lists():
    data = json.dumps({"ids": [[7]], "messages": [{"content": "Hi."}, {"content": "Bye."}]}) + "\n"
    assert read(data, text="messages.0.content", id="ids.0.0") == ([("7", "Hi.")], [])
    assert read(data, text="messages.-1.content") == ([("1", "Bye.")], [])
    assert read(data + '{"messages": []}\n', text="messages.1.content")[0] == [("1", "Bye."), 2]
    assert read('{"a": {"0": "Hi."}}', text="a.0")[0] == [("1", "Hi.")]


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("a.1.b", "'a' is a list of length 1, and has no item '1'"),
        ("a.b", "a.0 is the first item"),
        ("a.0.c", "'a.0' has no key 'c' among 'b'"),
        ("a.0.b.c", "'a.0.b' is a string"),
        ("a[0].b", "write a[0] as a.0"),
    ],
)
def test_a_path_that_leads_nowhere_says_where_it_ends(path, message):
    with pytest.raises(InputError) as error:
        check_keys('{"a": [{"b": "Hi."}]}', "in", Fields(path))
    assert message in str(error.value)


def test_a_named_field_does_not_stand_for_every_string_in_a_list():
    data = '["a", "Hi."]\n'
    reader = RecordReader(Fields("1"), "in", pytest.fail)
    rows = json_documents(json_rows(io.StringIO(data), "in", data), reader, "in")
    assert [row.problem.line for row in rows] == [1, 1]
