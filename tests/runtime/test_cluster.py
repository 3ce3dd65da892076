"""Parsing on a real Dask cluster of worker processes on loopback."""

import gzip
import os
import re
import signal
import socket

import dask
import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster
from samples import BILSTM, ROOT, TRAIN

import chenmanning
from chenmanning import InputError, cluster
from chenmanning.cluster import parse_on_cluster
from chenmanning.model import language_check

SHARD = 20_000


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 2, "threads_per_worker": 1}
    with LocalCluster(**options) as local, Client(local, set_as_default=False) as connected:
        yield connected


@pytest.fixture
def job(parser, client, tmp_path):
    (tmp_path / "in").write_bytes(TRAIN.read_bytes() * 100)
    parser.parse_file(tmp_path / "in", tmp_path / "expected")

    def run(source="in", target="out", **options):
        address = client.scheduler.address
        return parse_on_cluster(parser, tmp_path / source, tmp_path / target, address, shard_bytes=SHARD, **options)

    return run


def test_killing_a_worker_changes_nothing(job, parser, client, tmp_path):
    parser.parse_file(tmp_path / "in", tmp_path / "expected", beam=32)
    victims, finished_at_kill = list(client.run(os.getpid).values())[:1], []

    def kill(size, words):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)
            finished_at_kill.append(len(list(tmp_path.glob("out.shards/*.conllu"))))

    job(progress=kill, beam=32)
    assert finished_at_kill[0] < (tmp_path / "in").stat().st_size // SHARD, "the kill came in mid-job"
    assert (tmp_path / "out").read_bytes() == (tmp_path / "expected").read_bytes()
    assert not (tmp_path / "out.shards").exists()


def test_a_rerun_parses_only_missing_shards(job, tmp_path):
    total = job(keep_shards=True)
    shards = sorted((tmp_path / "out.shards").iterdir())
    assert b"".join(shard.read_bytes() for shard in shards) == (tmp_path / "expected").read_bytes()
    assert job(keep_shards=True) == 0
    shards[3].unlink()
    assert 0 < job() < total / 20
    assert (tmp_path / "out").read_bytes() == (tmp_path / "expected").read_bytes()


def test_shards_from_other_options_or_another_version_are_not_reused(job, tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(TRAIN.read_bytes() * 5)
    words = job(keep_shards=True)
    assert job(keep_shards=True, beam=2) == words > 0
    assert job(keep_shards=True, beam=2) == 0
    monkeypatch.setattr(chenmanning, "__version__", "99.0")
    assert job(beam=2) == words


def test_gzip_in_and_out(job, tmp_path):
    (tmp_path / "in.gz").write_bytes(gzip.compress((tmp_path / "in").read_bytes()))
    for source in ("in", "in.gz"):
        job(source, "out.gz")
        assert gzip.decompress((tmp_path / "out.gz").read_bytes()) == (tmp_path / "expected").read_bytes()


def test_an_error_names_its_line_in_the_whole_file(job, tmp_path):
    (tmp_path / "in").write_bytes(TRAIN.read_bytes() * 10 + b"oops\n")
    with pytest.raises(InputError, match=f"in:{TRAIN.read_text().count(chr(10)) * 10 + 1}: 'oops'"):
        job()
    assert not (tmp_path / "out").exists()


def test_a_scheduler_that_does_not_answer(parser, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours, pytest.raises(InputError, match="no Dask scheduler answers"):
        ours.bind(("127.0.0.1", 0))
        parse_on_cluster(parser, TRAIN, tmp_path / "out", f"tcp://127.0.0.1:{ours.getsockname()[1]}")


def test_the_command_starts_a_local_cluster(cli, run_folder, tmp_path):
    options = ("--scheduler", "local", "--threads", 1, "--shard-size", 0.002)
    assert cli("parse", "-m", run_folder, TRAIN, "-o", tmp_path / "out", *options)[0] == 0
    assert (tmp_path / "out").read_text() == cli("parse", "-m", run_folder, TRAIN)[1]


def test_text_json_lines_and_encoders_work_on_a_cluster(pipeline, trained, client, tmp_path):
    (tmp_path / "text").write_text("Book the flight. The baker opened her shop. " * 2000)
    (tmp_path / "conll").write_bytes(TRAIN.read_bytes() * 5)
    for parser, source in ((pipeline, "text"), (pipeline, "conll"), (chenmanning.load(trained(*BILSTM)), "conll")):
        parser.parse_file(tmp_path / source, tmp_path / "expected.jsonl")
        parse_on_cluster(parser, tmp_path / source, tmp_path / "out.jsonl", client.scheduler.address, shard_bytes=SHARD)
        assert (tmp_path / "out.jsonl").read_text() == (tmp_path / "expected.jsonl").read_text()


PARAGRAPHS = "Book the flight.  The baker\r\nopened her café.\r\n \r\n\u3000" * 600
LINES = "Book the flight.\nThe baker opened her café.\n\n" * 600
RECORDS = '{"text": "Book the flight. Go."}\n\n{"id": "a", "text": "The café"}\n{"text": null}\n{bad\n' * 300
SHARED = {
    "paragraphs": "\ufeff\n\n" + PARAGRAPHS,
    "a long paragraph": PARAGRAPHS + "Book the flight. " * 9000 + "\n\n" + PARAGRAPHS,
    "lines": LINES,
    "tagged": "Book/VERB it/PRON\n" * 1500,
    "JSON Lines": RECORDS,
    "a table": "\ufeffid;text\r\n" + "".join(f'{row};"Book the\n7;café."\r\n7;a;b\n\n' for row in range(600)),
    "a table with stray quotes": "text,n\n" + 'Go.,1\n"Book it,2\nGo.,3\rStay.,4\n"The ""café""",5\n' * 400,
}
NOT_SHARED = {
    "lines, then prose": LINES + "The baker opened\nher shop.\n" + LINES,
}


@pytest.fixture
def text_job(pipeline, client, tmp_path):
    def run(target="out", **options):
        address = client.scheduler.address
        return parse_on_cluster(pipeline, tmp_path / "in", tmp_path / target, address, shard_bytes=7001, **options)

    return run


@pytest.mark.parametrize("target", ["out.conllu", "out.jsonl"])
@pytest.mark.parametrize("kind", SHARED | NOT_SHARED)
def test_workers_share_a_text_and_give_the_same_bytes(text_job, pipeline, tmp_path, caplog, kind, target):
    (tmp_path / "in").write_bytes((SHARED | NOT_SHARED)[kind].encode())
    words = pipeline.parse_file(tmp_path / "in", tmp_path / "one" / target, on_error="skip")
    warnings = len(caplog.get_records("call"))
    assert text_job(target, on_error="skip", keep_shards=True) == words
    assert len([record for record in caplog.records if record.name.startswith("chenmanning")]) == 2 * warnings
    shards = sorted((tmp_path / f"{target}.shards").iterdir())
    assert (len(shards) > 2) == (kind in SHARED)
    assert b"".join(shard.read_bytes() for shard in shards) == (tmp_path / "one" / target).read_bytes()
    assert text_job(target, on_error="skip") == 0


def test_a_rerun_parses_only_the_missing_shards_of_a_text(text_job, pipeline, tmp_path):
    (tmp_path / "in").write_text(PARAGRAPHS)
    total = pipeline.parse_file(tmp_path / "in", tmp_path / "expected")
    text_job(keep_shards=True)
    sorted((tmp_path / "out.shards").iterdir())[2].unlink()
    assert 0 < text_job() < total / 3
    assert (tmp_path / "out").read_bytes() == (tmp_path / "expected").read_bytes()
    assert not (tmp_path / "out.shards").exists()


@pytest.mark.parametrize(
    ("good", "bad"), [(PARAGRAPHS, b"caf\xe9"), ('{"text": "Go."}\n' * 2000, b"{bad")], ids=range(2)
)
def test_an_error_in_a_shared_text_names_its_line_in_the_whole_file(text_job, tmp_path, good, bad):
    (tmp_path / "in").write_bytes(good.encode() + bad)
    with pytest.raises(InputError, match=f"in:{good.count(chr(10)) + 1}: this "):
        text_job()


def test_fields_reach_the_workers(text_job, tmp_path):
    (tmp_path / "in").write_text("key,body\n7,Book the flight.\n")
    text_job(text_field="body", id_field="key")
    assert (tmp_path / "out").read_text().startswith("# newdoc id = 7\n")


@pytest.mark.parametrize("source", ["parquet", "text", "conll"])
def test_parquet_shards_are_a_folder_of_the_rows_that_one_process_gives(text_job, pipeline, tmp_path, source):
    if source == "parquet":
        table = pa.table({"text": [f"Book flight {row}. The café opened." if row % 7 else None for row in range(900)]})
        pq.write_table(table, tmp_path / "in", row_group_size=100)
        pipeline.parse_file(tmp_path / "in", tmp_path / "expected.conllu")
        text_job("out.conllu")
        assert (tmp_path / "out.conllu").read_text() == (tmp_path / "expected.conllu").read_text()
    else:
        (tmp_path / "in").write_text(PARAGRAPHS if source == "text" else TRAIN.read_text() * 3)
    pipeline.parse_file(tmp_path / "in", tmp_path / "expected.parquet")
    expected = pq.read_table(tmp_path / "expected.parquet")

    assert text_job("out.parquet", keep_shards=True) == len(expected)
    assert (len(list((tmp_path / "out.parquet.shards").iterdir())) > 2) == (source != "conll")
    assert pq.read_table(tmp_path / "out.parquet.shards").to_pylist() == expected.to_pylist()
    assert text_job("out.parquet") == 0 and not (tmp_path / "out.parquet.shards").exists()
    joined = pq.read_table(tmp_path / "out.parquet")
    assert joined.schema == expected.schema and joined.to_pylist() == expected.to_pylist()


def test_the_manuals_recipe_for_dask(pipeline, client, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    reviews = pd.DataFrame({"id": [3, 1, 2, 9], "text": ["Book the flight.", "The baker opened her shop.", None, None]})
    dd.from_pandas(reviews, npartitions=4).to_parquet("reviews")
    recipe = re.search(r"(?s)```python\n(import dask.*?)```", (ROOT / "docs/corpus.md").read_text())[1]
    with dask.config.set(scheduler=client):
        exec(recipe, {"parser": pipeline})
    words = pq.read_table("words")
    assert words.to_pylist() == pipeline.parse_table(reviews).to_pylist()
    assert "<table>" not in caplog.text  # Dask also calls the function on rows of its own making


def test_the_client_warns_once_of_another_language(english, client, tmp_path, caplog):
    (tmp_path / "in").write_text("Der Zug nach Köln fährt heute leider nicht, weil es stark geschneit hat.\n\n" * 400)
    parse_on_cluster(english, tmp_path / "in", tmp_path / "out", client.scheduler.address, shard_bytes=8000)
    assert caplog.text.count(language_check.WARNING) == 1
