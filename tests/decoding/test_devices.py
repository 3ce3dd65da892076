"""What runs where, with a mocked GPU; and torch's number of threads."""

import logging
import subprocess
import sys
import threading
from itertools import count
from types import SimpleNamespace

import pytest
import torch
from samples import BILSTM, DEV, word_salad

from chenmanning import cluster, load
from chenmanning.decoding.search import Search
from chenmanning.decoding.tensor.engine import TensorEngine
from chenmanning.decoding.torch_encoder import TorchEncoder
from chenmanning.decoding.torch_threads import torch_threads
from chenmanning.model import devices
from chenmanning.parser import pipeline_of

SALAD = word_salad(20)
WITH_BEAM = ("beam.width=2", "beam.epochs=1")


def arcs(parser, **options):
    return [(tree.heads, tree.labels) for tree in parser.parse_many(SALAD, **options)]


def spy(monkeypatch, owner, method):
    """A list that gets torch's number of threads at each call."""
    calls = []
    original = getattr(owner, method)

    def spying(*arguments):
        calls.append(torch.get_num_threads())
        return original(*arguments)

    monkeypatch.setattr(owner, method, spying)
    return calls


@pytest.fixture
def gpu(monkeypatch):
    """Returns a function that loads a model as if there were a GPU. Its tensors are on the CPU all the same."""
    fake = torch.device("cpu", 0)

    def load_with_gpu(folder, **arguments):
        with monkeypatch.context() as patch:
            patch.setattr(devices, "torch_device", lambda name: torch.device("cpu") if name == "cpu" else fake)
            patch.setattr(devices, "gpu_memory", lambda device: 64 << 20 if device == fake else None)
            return load(folder, **arguments)

    return load_with_gpu


@pytest.fixture
def five_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(5)
    yield
    torch.set_num_threads(before)


@pytest.mark.parametrize(
    ("settings", "arguments", "on_gpu", "engine"),
    [
        ((), {"device": "auto"}, False, "compiled"),
        ((), {"device": "auto", "engine": "torch"}, True, "torch"),
        ((), {"device": "cuda"}, True, "torch"),
        (BILSTM, {"device": "cpu"}, False, "compiled"),
        (BILSTM, {"device": "auto"}, True, "compiled"),
        (BILSTM, {"device": "cuda"}, True, "torch"),
        ((*BILSTM, *WITH_BEAM), {"device": "cuda"}, True, "compiled"),
    ],
)
def test_what_a_gpu_is_given(trained, gpu, settings, arguments, on_gpu, engine):
    folder = trained(*settings)
    parser = gpu(folder, exact=True, **arguments)
    assert pipeline_of(parser).engine.on_gpu == on_gpu
    assert parser.engine == engine
    assert arcs(parser) == arcs(load(folder, exact=True))


def test_auto_does_not_import_torch_without_an_encoder(run_folder):
    script = (
        "import sys, chenmanning; chenmanning.load(sys.argv[1], device='auto').parse(['Go']); "
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, run_folder]).returncode == 0


@pytest.mark.parametrize("options", [{"beam": 4}, {"nbest": 3}, {"confidence": True}, {"keep_arcs": True}], ids=str)
@pytest.mark.parametrize("settings", [(), BILSTM], ids=["plain", "encoder"])
def test_cuda_searches_on_the_cpu_and_says_so_once(trained, gpu, settings, options, tmp_path, caplog, monkeypatch):
    folder = trained(*settings)
    load(folder, exact=True).parse_file(DEV, tmp_path / "cpu", **options)
    parser = gpu(folder, device="cuda", exact=True)
    tensor_calls = spy(monkeypatch, TensorEngine, "greedy")
    with caplog.at_level(logging.INFO, "chenmanning"):
        arcs(parser)
        assert len(tensor_calls) == 1 and "on the CPU" not in caplog.text
        for _ in range(2):
            parser.parse_file(DEV, tmp_path / "cuda", **options)
    assert len(tensor_calls) == 1 and caplog.text.count("runs on the CPU") == 1
    assert (tmp_path / "cuda").read_bytes() == (tmp_path / "cpu").read_bytes()


def test_a_search_keeps_the_cpus_threads_and_blocks(run_folder, gpu):
    on_gpu = pipeline_of(gpu(run_folder, device="cuda", threads=8))
    on_cpu = pipeline_of(load(run_folder, threads=8))
    beam = Search(beam=4)
    assert on_gpu.threads(beam) == 8 > on_gpu.threads(Search())
    assert on_gpu.reader(None, search=beam).size == on_cpu.reader(None).size < on_gpu.reader(None).size
    assert on_gpu.batch_sentences(beam) == on_cpu.batch_sentences(Search()) < on_gpu.batch_sentences(Search())


def test_parse_many_reads_one_window_ahead(run_folder, gpu):
    parser = gpu(run_folder, device="cuda")
    read = count()
    next(parser.parse_many(["Go"] for _ in read))
    assert next(read) == pipeline_of(parser).engine.tensor_engine.capacity.sentences


def test_threads_are_honoured_and_then_given_back(trained, five_threads, monkeypatch):
    folder = trained(*BILSTM)
    encoder_calls = spy(monkeypatch, TorchEncoder, "encode")
    decoder_calls = spy(monkeypatch, TensorEngine, "greedy")
    parser = load(folder, engine="torch", threads=2)
    assert torch.get_num_threads() == 5
    next(parser.parse_many(SALAD))
    assert encoder_calls == decoder_calls == [2]
    assert torch.get_num_threads() == 5


def test_a_worker_on_a_cluster_uses_one_thread(trained, five_threads, monkeypatch):
    plugin = cluster._ParserPlugin(load(trained(*BILSTM), threads=2, exact=True))
    plugin.setup(SimpleNamespace())
    calls = spy(monkeypatch, TorchEncoder, "encode")
    arcs(plugin.parser)
    assert calls == [1]
    assert torch.get_num_threads() == 5


def test_a_thread_that_starts_during_a_parse_does_not_spoil_the_count(five_threads):
    has_entered = threading.Event()
    may_leave = threading.Event()
    seen = []

    def late_comer():
        with torch_threads(3):
            has_entered.set()
            may_leave.wait()

    late = threading.Thread(target=late_comer)
    with torch_threads(2):
        late.start()
        has_entered.wait()
    may_leave.set()
    late.join()
    fresh = threading.Thread(target=lambda: seen.append(torch.get_num_threads()))
    fresh.start()
    fresh.join()
    assert seen == [5]
