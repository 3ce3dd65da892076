"""Living in someone else's program: importing, pickling, forking, and the settings of the whole process."""

import copy
import os
import pickle
import random
import signal
import subprocess
import sys

import numpy as np
import pytest
import torch
from samples import BILSTM, SAMPLE, TINY

import chenmanning
from chenmanning import InputError
from chenmanning.model.bundled import bundled_checksum
from chenmanning.model.storage import load_model
from chenmanning.model.validation import validated

TEXT = "It rained, didn't it? We stayed in."


def output_of(program):
    """If it hangs, it is ended along with its workers."""
    command = [sys.executable, "-c", program]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            return process.communicate(timeout=300)[0].strip()
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise


def test_a_plain_import_offers_every_public_name_and_loads_nothing():
    program = """
import sys, chenmanning
print({*chenmanning.__all__, "cluster"} <= set(dir(chenmanning)), "numba" in sys.modules)
print(chenmanning.cluster.parse_on_cluster.__name__)"""
    assert output_of(program) == "True False\nparse_on_cluster"


def test_the_english_parser_travels_by_name_and_is_loaded_once():
    parser = chenmanning.load(threads=3)
    expected = parser.parse_text(TEXT)
    pickled = pickle.dumps(parser)
    assert len(pickled) < 1000
    assert parser.model.beam and pickle.dumps(parser) == pickled, "looking at the model does not change it"
    arrived = pickle.loads(pickled)
    assert arrived.parse_text(TEXT) == expected and arrived.threads == 3
    assert pickle.loads(pickled) is arrived
    assert copy.deepcopy(parser) is not arrived

    arrived.model.beam = 5
    assert pickle.loads(pickled).model.beam == parser.model.beam
    assert pickle.loads(pickle.dumps(chenmanning.load(threads=2))).threads == 2
    with pytest.raises(InputError, match="another English model"):
        pickle.loads(pickled.replace(bundled_checksum("english").encode(), b"00000000"))


@pytest.mark.parametrize(
    "change",
    [
        lambda model: setattr(model, "beam", 5),
        lambda model: setattr(model, "tokenizer", None),
        lambda model: model.tagger.weights.words[100].fill(1),
        lambda model: model.vocabulary.labels.reverse(),
    ],
)
def test_a_changed_english_model_travels_whole(change):
    parser = chenmanning.load()
    change(parser.model)
    assert len(pickle.dumps(parser)) > 1_000_000


def test_a_bundled_model_is_sound_since_loading_does_not_check_it(bundled_name):
    model = load_model(bundled_name)
    assert validated(model) is model


def process_state():
    return {
        "torch": torch.get_rng_state().tolist(),
        "numpy": np.random.get_state()[1].tolist(),
        "python": random.getstate(),
        "threads": torch.get_num_threads(),
        "denormals": (sys.float_info.min / 2).hex(),
        "gradients": torch.is_grad_enabled(),
    }


@pytest.mark.parametrize("flush", [False, True])
def test_training_and_loading_an_encoder_leave_the_process_as_it_was(tmp_path, monkeypatch, flush):
    monkeypatch.setattr(torch.cuda, "manual_seed_all", lambda _: pytest.fail("it seeded every GPU"))
    torch.set_flush_denormal(flush)
    try:
        with torch.no_grad():
            before = process_state()
            settings = [*TINY, *BILSTM, "training.epochs=1", "threads=2"]
            chenmanning.train("default", [f"data.treebank={SAMPLE}", f"output={tmp_path}", *settings], quiet=True)
            chenmanning.load(tmp_path, threads=3).parse(["Go"], upos=["VERB"])
            assert process_state() == before
    finally:
        torch.set_flush_denormal(False)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs OpenMP 5")
def test_threads_that_training_starts_do_not_go_on_flushing_denormals():
    program = """
import torch
from chenmanning.training.torch_settings import torch_settings
def denormals():
    return int((torch.full([100_000], torch.finfo().tiny) / 2).view(torch.int32).count_nonzero())
torch.set_num_threads(2)
with torch_settings(2):
    print(denormals())
print(denormals())"""
    assert output_of(program) == "0\n100000"


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.parametrize("first", ["nlp('Go home')", ""], ids=["parsed", "not loaded"])
def test_an_encoder_runs_in_workers_forked_after_torch_has_used_its_threads(trained, first):
    program = f"""
import multiprocessing, spacy, torch
multiprocessing.set_start_method("fork")
nlp = spacy.blank("en")
nlp.add_pipe("chenmanning", config={{"model": {str(trained(*BILSTM))!r}}})
torch.set_num_threads(2)
torch.ones(1 << 20).sum()
{first}
texts = ["the dog saw a cat " * 40] * 100
print(sum(doc.has_annotation("DEP") for doc in nlp.pipe(texts, n_process=2, batch_size=50)))"""
    assert output_of(program) == "100"
