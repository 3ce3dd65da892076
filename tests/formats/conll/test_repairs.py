"""Files as people save them give the parse of the clean file, or a message."""

import csv
import io
import json
import os
import subprocess
import unicodedata

import pytest
from samples import COMMAND, DEV, TEST, TINY, conll, rows, with_columns

import chenmanning
from chenmanning import InputError

CLEAN = TEST.read_text().replace("barn", "café").replace("\t,\t", '\t"\t').replace("lunch", "1,000")


def through_a_spreadsheet(text):
    out = io.StringIO()
    csv.writer(out, "excel-tab").writerows((line.split("\t") + [""] * 9)[:10] for line in text.split("\n")[:-2])
    return out.getvalue().replace("1,000", '"1,000"') if '"1,000' not in out.getvalue() else out.getvalue()


def mixed_ends(text):
    return "".join(
        line + ("\r\n" if not line or n % 3 == 0 else "\r" if n % 3 == 1 and line[0] == "#" else "\n")
        for n, line in enumerate(text.split("\n"))
    )


CHANGES = {
    "spreadsheet": lambda text: through_a_spreadsheet(text).replace('after "1,000"', "after 1,000"),
    "mixed line ends": mixed_ends,
    "spaces": lambda text: text.replace("\t", " "),
    "aligned with spaces": lambda text: with_columns(text, lambda row: ["".join(cell.ljust(16) for cell in row)]),
    "title": lambda text: "My treebank, 2024\n\n" + text,
    "header row": lambda text: "ID FORM LEMMA UPOS XPOS FEATS HEAD DEPREL DEPS MISC\n".replace(" ", "\t") + text,
    "joined files with marks": lambda text: text.replace("# sent_id", "\ufeff# sent_id"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "lower-case tags": lambda text: with_columns(text, lambda row: [*row[:3], row[3].lower(), *row[4:]]),
}


def result(parser, tmp_path, data, **options):
    (tmp_path / "in").write_bytes(data)
    parser.parse_file(tmp_path / "in", tmp_path / "out", confidence=True, **options)
    text = unicodedata.normalize("NFC", (tmp_path / "out").read_text())
    return [[(row[1], *row[6:8], row[9]) for row in sentence] for sentence in rows(text)]


@pytest.mark.parametrize("change", CHANGES)
def test_the_parse_is_that_of_the_clean_file(parser, tmp_path, change):
    assert result(parser, tmp_path, CHANGES[change](CLEAN).encode()) == result(parser, tmp_path, CLEAN.encode())


def test_a_code_page_has_to_be_named(parser, tmp_path):
    with pytest.raises(InputError, match="in:7: this line is not UTF-8; .*--encoding"):
        result(parser, tmp_path, CLEAN.encode("cp1252"))
    assert result(parser, tmp_path, CLEAN.encode("cp1252"), encoding="cp1252") == result(
        parser, tmp_path, CLEAN.encode()
    )
    (tmp_path / "gold").write_bytes(CLEAN.encode("cp1252"))
    assert chenmanning.evaluate(tmp_path / "gold", tmp_path / "out", "cp1252").words == 53


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 Hà Nội _ X _ _ 0 root _ _\n", ":1: the columns are separated by spaces"),
        (conll([0]).replace("\t", ";"), "semicolons"),
        ("2-Jan" + "\t_" * 9 + "\n" + conll([0, 1]), ":1: .*a spreadsheet made a date"),
        (conll([0]).replace("1\t", "1.0\t", 1), ":1: word ID 1.0"),
        ("# global.columns = ID FORM UPOS HEAD DEPREL MISC A B\n" + conll([0]), "CoNLL-U Plus"),
        ("Prose.\nMore.\nAnd more.\nAnd yet more.\n" + conll([0]), ":1: 'Prose.' is not a CoNLL line"),
    ],
)
def test_what_is_ambiguous_is_refused(parser, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        result(parser, tmp_path, text.encode())


BAD = [
    conll([0, 1]).replace("2\t", "3\t", 1).encode(),
    conll([0]).replace("w1", "\xe9").encode("latin-1"),
    b"1\tcut\n2\toff\n\n",
]


@pytest.mark.parametrize("options", [(), ("--nbest", 2)])
def test_on_error_skip_copies_bad_sentences_through(cli, run_folder, tmp_path, options):
    (tmp_path / "in").write_bytes(TEST.read_bytes() + b"".join(BAD) + TEST.read_bytes())
    clean = cli("parse", "-m", run_folder, TEST, *options)[1].encode()
    status, _, err = cli(
        "parse", "-m", run_folder, tmp_path / "in", "-o", tmp_path / "in", "--on-error", "skip", *options
    )
    assert status == 0 and (tmp_path / "in").read_bytes() == clean + b"".join(BAD) + clean
    assert err.count("copying the sentence") == 3 and "in:79: word ID 3" in err and "left unparsed: 3" in err


def test_check_lists_every_problem(cli, tmp_path):
    (tmp_path / "in").write_bytes(b"".join(BAD) + (conll([2, 1, 9, 4]) + conll([3, 4, 0, 3]) + conll([0, 0])).encode())
    status, out, _ = cli("check", tmp_path / "in", "--json")
    report = json.loads(out)
    assert (status, [int(problem.split(":")[1]) for problem in report["problems"]]) == (1, [2, 4, 6, 7, 9, 11, 12])
    counts = [
        report[key] for key in ("sentences", "words", "sentences_with_crossing_arcs", "sentences_with_several_roots")
    ]
    assert counts == [3, 10, 1, 1] and report["labels"] == {"dep": 7, "root": 3} and report["upos"] == {"NOUN": 10}
    assert cli("check", TEST)[0] == 0 and "problems: 0\nsentences: 8\n" in cli("check", TEST)[1]


def test_training_skips_a_gap_in_ids(cli, tmp_path):
    (tmp_path / "in").write_bytes(BAD[0] + TEST.read_bytes())
    err = cli("train", f"data.train={tmp_path / 'in'}", f"data.dev={DEV}", f"output={tmp_path / 'run'}", *TINY)[2]
    assert "in:2: word ID 3 is out of sequence; skipping" in err and "1 skipped (1 with a malformed line)" in err


def test_odd_paths_in_an_ascii_locale(run_folder, parser, tmp_path):
    path = tmp_path / "my [tree]bank é*.conllu"
    path.write_text(CLEAN)
    parser.parse_file(path, tmp_path / "out")
    environment = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    run = subprocess.run([*COMMAND, "parse", "-m", run_folder, path], env=environment, capture_output=True, check=True)
    assert run.stdout == (tmp_path / "out").read_bytes()


def test_a_sentence_over_the_limit(parser, tmp_path):
    with pytest.raises(InputError, match="in:1: this sentence has over 3,906 words, the limit with these options"):
        result(parser, tmp_path, conll([0] * 4000).encode(), beam=256)
