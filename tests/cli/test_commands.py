import json
import os
import pty
import re
import select
import subprocess

import pytest
from samples import COMMAND, SAMPLE, TEST, TINY, TRAIN

from chenmanning.config.yaml_files import presets

NEEDS_FULL_DEVICE = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="only Linux has /dev/full")


def test_train_parse_evaluate_info(cli, tmp_path):
    status, out, err = cli("train", "default", f"data.treebank={SAMPLE}", f"output={tmp_path}", *TINY)
    assert (status, out) == (0, "") and "epoch 4/4" in err and " left" in err and "test: UAS" in err
    assert cli("parse", TEST, "-m", tmp_path, "-o", tmp_path / "out") == (0, "", "")
    scores = json.loads(cli("evaluate", TEST, tmp_path / "out", "--json")[1])
    assert f"LAS {scores['las']:.2f}" in err.partition("test:")[2] and scores["words"] == 53
    assert all(
        title in cli("evaluate", TEST, tmp_path / "out")[1] for title in ("without punctuation", "nsubj", "arc length")
    )
    assert "system: arc-hybrid" in cli("info", tmp_path)[1]


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("parse -m {model} missing", 1, "missing: no such file"),
        ("parse -m {test} {test}", 1, "not a chenmanning model"),
        ("parse -m {sample} {test}", 1, "has no model.safetensors"),
        ("parse -m {model} {model}/config.yaml", 1, "config.yaml:1: "),
        pytest.param("parse -m {model} {test} -o /dev/full", 1, "No space left", marks=NEEDS_FULL_DEVICE),
        ("parse -m {model} {test} --retag", 2, "has no tagger"),
        ("parse -m {model} {test} --format text", 2, "has no tokenizer"),
        ("vote {test}", 2, "two parses or more"),
        ("parse -m {model} {test} --threads 0", 2, "threads cannot be 0"),
        ("parse -m {model} {test} --device tpu", 2, "unknown device"),
        ("parse -m {model} {test} --engine torch --beam 2", 2, "decodes greedily"),
        ("parse -m {model} {test} --scheduler local", 2, "cannot share a pipe"),
        ("evaluate {test} {sample}", 1, "this is a folder"),
        ("train defualt", 1, "did you mean default"),
        ("train data.trian=x", 1, "did you mean data.train"),
        ("train default seed", 1, "key=value"),
        ("train", 1, "nothing to train on"),
    ],
)
def test_mistakes_get_one_line(cli, run_folder, command, status, message):
    found, out, err = cli(*(word.format(model=run_folder, test=TEST, sample=SAMPLE) for word in command.split()))
    assert (found, out, err.count("\n")) == (status, "", 1) and message in err


def test_a_message_cannot_drive_the_terminal(cli):
    _, _, err = cli("info", "\x1b[2Jmodel")
    assert "\\x1b[2Jmodel" in err and "\x1b" not in err


def test_trains_help_lists_every_preset(cli):
    _, out, _ = cli("train", "--help")
    listed = re.search(r"preset: ((?:[\w-]+, )+[\w-]+)", " ".join(out.split()).replace("- ", "-"))[1]
    assert set(listed.split(", ")) == set(presets())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--heads", "0"], "give the sentence once"),
        ([TEST, "--words", "a"], "give the sentence once"),
        (["--words", "a b", "--heads", "0"], "2 words but 1 heads"),
        (["--words", "a b", "--heads", "0,1", "--labels", "x,y"], "2 words but 1 labels"),
        (["--words", "a b", "--heads", "0 x"], "not a number"),
    ],
)
def test_a_sentence_that_is_typed_wrongly(cli, arguments, message):
    status, out, err = cli("ambiguity", *arguments)
    assert (status, out) == (2, "") and message in err


def test_a_pipe_that_closes_early_ends_quietly(cli, run_folder, tmp_path):
    (tmp_path / "in").write_bytes(TRAIN.read_bytes() * 400)
    expected = cli("parse", "-m", run_folder, TRAIN)[1].splitlines(keepends=True)[:3]
    assert len(expected) == 3
    script = 'cat in | "$@" | head -n 3; echo "${PIPESTATUS[1]}"'
    result = subprocess.run(
        ["bash", "-c", script, "-", *COMMAND, "parse", "-m", run_folder], cwd=tmp_path, capture_output=True, text=True
    )
    assert (result.stdout, result.stderr) == ("".join(expected) + "0\n", "")


@pytest.mark.parametrize("quiet", [False, True])
def test_a_terminal_gets_a_progress_bar(run_folder, parser, tmp_path, quiet):
    parser.parse_file(TEST, tmp_path / "warm")
    ours, theirs = pty.openpty()
    command = [*COMMAND, "parse", "-m", run_folder, TEST, "-o", tmp_path / "out"]
    if quiet:
        command.append("--quiet")
    shown = b""
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TQDM_NCOLS": "100", "TQDM_NROWS": "20"}) as run:
        # It is read all along, since a terminal on macOS holds only about 1 kB before the writer must wait.
        while run.poll() is None or select.select([ours], [], [], 0.1)[0]:
            if select.select([ours], [], [], 0.1)[0]:
                shown += os.read(ours, 10_000)
    assert run.returncode == 0 and (b"53 words" in shown) != quiet
