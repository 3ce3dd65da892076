import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chenmanning.formats import text_to_conllu
from chenmanning.formats.conllu_writer import write_conllu
from chenmanning.formats.jsonl_writer import write_jsonl
from chenmanning.formats.plain.blocks import Passage, TextBlock
from chenmanning.formats.plain.whitespace import escaped
from chenmanning.parser import pipeline_of
from chenmanning.runtime.options import Options


def parsed(parser, block):
    return pipeline_of(parser).parse_block(block, Options())


def misc_cells(conllu):
    return [line.split("\t")[-1] for line in conllu.split("\n") if "\t" in line]


@given(st.text(" \t\xa0\u2003\u3000\x85\u200b\U000e0020", max_size=6))
def test_spaces_are_escaped_as_in_python(english, more):
    space = f" {more}\t "
    (tree,) = english.split(f"{space}Go{space}", "tokens")
    assert misc_cells(str(tree)) == [f"SpacesAfter={escaped(space)}|SpacesBefore={escaped(space)}"]


def test_output_that_outgrows_its_guessed_size_is_whole(english, monkeypatch):
    batch = parsed(english, TextBlock([Passage("We don't  know. " * 60 + "x" * 300)], "text"))
    expected = bytes(write_conllu(batch))
    monkeypatch.setattr(text_to_conllu, "_BYTES_PER_WORD", 0)
    assert bytes(write_conllu(batch)) == expected


@pytest.mark.parametrize("length", [9, 10, 99, 100, 1001])
def test_numbers_of_any_size_are_printed(english, length):
    batch = parsed(english, TextBlock([Passage("very " * length)], "tokens"))
    rows = [line.split("\t") for line in bytes(write_conllu(batch)).decode().split("\n") if "\t" in line]
    assert [row[0] for row in rows] == [str(number + 1) for number in range(length)]
    assert [row[6] for row in rows] == list(map(str, batch.arcs.heads))


def test_a_document_names_its_file_if_the_block_does(english):
    batch = parsed(english, TextBlock([Passage("Go. Stay.", document="1")], "text", file="a\tb.csv"))
    conllu = bytes(write_conllu(batch)).decode()
    assert conllu.startswith("# newdoc id = 1\n# source_file = a\\tb.csv\n# newpar\n")
    assert conllu.count("source_file") == 1
    first = json.loads(write_jsonl(batch).splitlines()[0])
    assert list(first.items())[:2] == [("file", "a\tb.csv"), ("doc", "1")]
