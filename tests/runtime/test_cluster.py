"""Parsing on a real Dask cluster of worker processes on loopback."""

import gzip
import os
import signal
import socket

import pytest
from distributed import Client, LocalCluster
from samples import BILSTM, TRAIN

import chenmanning
from chenmanning import InputError, cluster
from chenmanning.cluster import parse_on_cluster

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


def test_shards_from_other_options_are_not_reused(job):
    assert job(keep_shards=True) == job(keep_shards=True, beam=2) > 0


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
