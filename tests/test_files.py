"""URLs, standard streams that hold only text, and the drafts that outputs are written to."""

import io
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest
from samples import TEST

import chenmanning
from chenmanning import InputError
from chenmanning.files import check_is_local, open_output, write_text

URL = "s3://bucket.invalid/a.conllu"
KILLED_JOB = """
import sys, time
from chenmanning.files import open_output
with open_output(sys.argv[1]) as out:
    print("writing", flush=True)
    time.sleep(60)"""


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(
    "url",
    [URL, Path(URL), "HTTPS://host.invalid/a?b=c", "dbfs:/mnt/a", "git+ssh://host.invalid/a", f"simplecache::{URL}"],
)
def test_a_url_is_told_by_its_spelling(url):
    with pytest.raises(InputError, match="this is a URL.*; download"):
        check_is_local(url)
    with pytest.raises(InputError, match="this is a URL.*; write to a local path"):
        check_is_local(url, is_output=True)


@pytest.mark.parametrize("path", ["C://data/a", "c:\\data", "./s3://a", "/data/http://a", "notes: a/b", "10:30/a"])
def test_a_path_with_a_colon_is_no_url(tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        list(chenmanning.read_trees(path))


@pytest.mark.parametrize(
    "command",
    [
        "parse {url}",
        "parse {test} -o {url}",
        "parse {test} {test} -o {url}/",
        "parse {test} -m {url}",
        "evaluate {test} {url}",
        "vote {test} {test} -o {url}",
        "check {url}",
        "convert {url}",
        "draw {url}",
        "draw {test} -o {url}",
        "oracle {test} -o {url}",
        "replay {url} {test}",
        "grammar {url} word",
    ],
)
def test_every_command_refuses_a_url_and_makes_nothing(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli(*(word.format(url=URL, test=TEST) for word in command.split()))
    assert (status, out, names(tmp_path)) == (1, "", []) and "this is a URL" in err


def test_streams_of_text_in_place_of_the_standard_ones(english, tmp_path, monkeypatch):
    (tmp_path / "in").write_text("The café shut.", encoding="utf-8")
    english.parse_file(tmp_path / "in", tmp_path / "out")
    monkeypatch.setattr("sys.stdin", io.StringIO("The café shut."))
    with redirect_stdout(io.StringIO()) as out:
        english.parse_file("-", encoding="cp1252")
    assert out.getvalue() == (tmp_path / "out").read_text(encoding="utf-8")


def test_a_character_may_be_written_in_two_halves():
    with redirect_stdout(io.StringIO()) as text, open_output("-") as out:
        out.write(b"caf\xc3")
        out.write(b"\xa9")
    assert text.getvalue() == "café" and not text.closed


def test_output_comes_after_what_was_printed():
    with redirect_stdout(io.TextIOWrapper(io.BytesIO())) as out:
        print("first", end=" ")
        write_text("-", "second")
    assert out.buffer.getvalue() == b"first second"


@pytest.mark.skipif(sys.platform == "win32", reason="there a draft must be some seconds old")
def test_a_rerun_clears_the_draft_of_a_killed_job_but_not_of_a_running_one(tmp_path):
    target = tmp_path / ("long" * 20 + "[1].conllu")
    with subprocess.Popen([sys.executable, "-c", KILLED_JOB, target], stdout=subprocess.PIPE) as job:
        try:
            job.stdout.readline()
            (draft,) = tmp_path.iterdir()
            write_text(target, "while it runs")
            assert draft.exists()
        finally:
            job.kill()
    write_text(tmp_path / ("long" * 20 + "[2].conllu"), "another target")
    assert draft.exists()
    write_text(target, "afterwards")
    assert not draft.exists() and len(names(tmp_path)) == 2


def test_two_writers_in_one_process_leave_each_other_alone(tmp_path):
    (tmp_path / ".out.notes.part").touch()
    with open_output(tmp_path / "out") as first:
        write_text(tmp_path / "out", "second")
        first.write(b"first")
    assert (tmp_path / "out").read_text() == "first" and names(tmp_path) == [".out.notes.part", "out"]
