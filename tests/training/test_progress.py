import logging

import pytest

from chenmanning.training.progress import Progress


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
