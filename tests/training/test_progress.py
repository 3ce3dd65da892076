import io
import logging

import pytest

from chenmanning.training.progress import Progress, progress_bar


@pytest.mark.parametrize(
    ("slow_start", "first"), [(False, "20:00 left"), (True, "the other epochs are faster")], ids=["plain", "frozen"]
)
def test_a_frozen_transformers_first_epoch_gives_no_time_left(caplog, slow_start, first):
    progress = Progress(4, 0, done=1, quiet=True, slow_start=slow_start)
    with caplog.at_level(logging.INFO, logger="chenmanning"):
        for epoch, seconds in [(2, 600), (3, 30)]:
            metrics = {"epoch": epoch, "seconds": seconds, "phase": "local", "loss": 1, "dev_uas": 1, "dev_las": 1}
            progress.report(metrics, best=False)
    assert [message.rpartition("  ")[2] for message in caplog.messages] == [first, "00:30 left"]


@pytest.mark.parametrize(("module", "is_shown"), [("ipykernel.iostream", True), ("io", False)])
def test_a_notebook_gets_a_bar_and_a_log_file_none(monkeypatch, module, is_shown):
    stream = type("OutStream", (io.StringIO,), {"__module__": module})()
    monkeypatch.setattr("sys.stderr", stream)
    progress_bar(1, quiet=False).close()
    assert ("0%" in stream.getvalue()) == is_shown
