import resource
import signal
import subprocess
import time

import numpy as np
import pytest
from samples import COMMAND, DEV, SAMPLE, TEST, TINY, TRAIN, conll

import chenmanning
from chenmanning import InputError
from chenmanning.model.storage import load_model
from chenmanning.training.folder import RunFolder


def hear_interrupts():
    """A background job inherits an order to ignore them."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_kill_then_interrupt_then_resume_gives_the_same_model(trained, tmp_path):
    unbroken = trained("training.epochs=40")
    settings = [f"data.treebank={SAMPLE}", f"output={tmp_path}", *TINY, "training.epochs=40"]
    for stop, after, pause in ((signal.SIGKILL, 3, 0.03), (signal.SIGINT, 8, 0.05)):
        command = [*COMMAND, "train", *settings, "--resume"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=hear_interrupts) as run:
            next(line for line in run.stderr if line.startswith(f"epoch {after}/"))
            time.sleep(pause)
            run.send_signal(stop)
            assert "Traceback" not in run.stderr.read()
        assert run.returncode in (-9, 130) and load_model(tmp_path).scores["epoch"] < 40
    chenmanning.train(None, settings, resume=True)
    assert (tmp_path / "model.safetensors").read_bytes() == (unbroken / "model.safetensors").read_bytes()
    assert not list(tmp_path.glob(".*"))


def test_two_runs_cannot_share_a_folder(tmp_path):
    with RunFolder(tmp_path).locked(), pytest.raises(InputError, match="another run is writing here"):
        chenmanning.train(None, [f"data.treebank={SAMPLE}", f"output={tmp_path}"], resume=True)


def test_a_full_disk_leaves_the_old_output(run_folder, parser, tmp_path):
    parser.parse_file(TEST, tmp_path / "out")
    before = (tmp_path / "out").read_bytes()
    result = subprocess.run(
        [*COMMAND, "parse", "-m", run_folder, TRAIN, "-o", tmp_path / "out"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1 and "out: cannot be written" in result.stderr
    assert (tmp_path / "out").read_bytes() == before and len(list(tmp_path.iterdir())) == 1


def test_fine_tuning_learns_new_things_and_keeps_old_ones(run_folder, parser, tmp_path):
    new = conll([0, 1], ["root", "vocative"]).replace("w2\t_\tNOUN", "ahoy\t_\tINTJ")
    (tmp_path / "new").write_text(new * 30)
    settings = [*TINY, f"start_from={run_folder}", f"data.dev={DEV}", "network.hidden=99", "system=auto"]
    data = f"data.train={tmp_path / 'new'},{TRAIN}"
    tuned = chenmanning.train(
        None, [*settings, data, f"output={tmp_path / 'a'}", "training.select=uas", "training.epochs=8"]
    )
    assert tuned.parse([("w1", "NOUN"), ("ahoy", "INTJ")]).labels == ["root", "vocative"]
    assert "ahoy" in tuned.model.vocabulary.word_ids and tuned.model.scores["dev_las"] > 65

    (tmp_path / "new").write_text(conll([0]).replace("w1", "ahoy") * 30)
    still = [
        f"data.train={tmp_path / 'new'}",
        f"output={tmp_path / 'b'}",
        "training.learning_rate=0",
        "training.epochs=1",
    ]
    untouched = chenmanning.train(None, [*settings, *still]).model
    assert untouched.scores["dev_uas"] == parser.model.scores["dev_uas"]
    assert np.array_equal(*(m.weights.words[m.vocabulary.word_ids["ferry"]] for m in (untouched, parser.model)))
