"""The model that comes with the package."""

import os
import subprocess

import pytest
from samples import COMMAND, is_valid, rebuilt, rows

import chenmanning
from chenmanning.formats.conll.reader import read_conll
from chenmanning.model.storage import ENGLISH

TEXT = "Book the flight through Houston."


def test_text_to_trees_with_no_model_named_and_no_torch(english):
    tree = english.parse(TEXT)
    assert (tree.heads[:3], tree.labels[:3]) == ([0, 3, 1], ["root", "det", "obj"])
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    result = subprocess.run([*COMMAND, "parse"], input=TEXT, capture_output=True, text=True, env=environment)
    assert result.stdout == f"# newpar\n{tree}"
    assert " numba\n" in result.stderr and " torch\n" not in result.stderr


def test_curly_quotes_and_multiword_tokens(english):
    first, second = english.parse_text("“I don’t know,” she said. Ann’s dog barked.")
    assert first.words[:5] == ["“", "I", "do", "n’t", "know"] and first.spans[2] == first.spans[3] == (3, 8)
    assert (second.text, second.upos[1], rows(str(second))[0][1][7]) == ("Ann’s dog barked.", "PART", "case")


def test_trace_and_draw_use_it(cli, tmp_path):
    (tmp_path / "text").write_text(f"It rained. {TEXT}")
    assert "obj" in cli("draw", TEXT)[1] and cli("draw", tmp_path / "text", "-s", "2")[1] == cli("draw", TEXT)[1]
    assert "PROPN" in cli("trace", TEXT, "--features", "--top")[1]
    assert chenmanning.trace(TEXT).tree.heads[:3] == [0, 3, 1]
    assert chenmanning.draw(TEXT) == chenmanning.draw(chenmanning.load().parse(TEXT)) and "obj" in chenmanning.draw(
        TEXT
    )
    assert "tokenizer" in cli("info")[1]


def test_its_size_and_its_card(english):
    card = ENGLISH.with_name("README.md").read_text()
    assert ENGLISH.stat().st_size <= 20_000_000 and "CC BY-SA 4.0" in card
    assert f"{english.model.scores['test_text_las']:.2f}" in card


def test_its_scores_from_raw_text(shared, english, tmp_path):
    gold = shared / "treebanks/UD_English-EWT/en_ewt-ud-test.conllu"
    (tmp_path / "text").write_text(text := read_conll(gold).surface().text())
    english.parse_file(tmp_path / "text", tmp_path / "out")
    assert is_valid(tmp_path / "out") and rebuilt((tmp_path / "out").read_text()) == text
    scores = chenmanning.evaluate(gold, tmp_path / "out").official
    assert scores["Words"] >= 98.9 and scores["Sentences"] >= 80 and scores["LAS"] >= 78.5
    assert scores["LAS"] == pytest.approx(english.model.scores["test_text_las"], abs=0.05)
    english.parse_file(gold, tmp_path / "out", retag=True)
    scores = chenmanning.evaluate(gold, tmp_path / "out").official
    assert 95 <= scores["UPOS"] < 100 and scores["LAS"] >= 82.5
