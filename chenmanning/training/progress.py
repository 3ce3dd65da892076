"""Telling how training goes: a bar on a terminal, and a line for each epoch anywhere."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

log = logging.getLogger(__name__)
BEAM_EPOCH_COST = 3  # in local epochs, roughly; only for the estimate of the time left


@contextmanager
def shown(quiet: bool) -> Iterator[None]:
    """Send the package's messages to standard error, unless the program has set up logging itself."""
    package, handler = logging.getLogger("chenmanning"), logging.StreamHandler(sys.stderr)
    level = package.level
    if not quiet and not package.hasHandlers():
        package.addHandler(handler)
        package.setLevel(logging.INFO)
    try:
        yield
    finally:
        package.removeHandler(handler)
        package.setLevel(level)


class Progress:
    def __init__(self, local_epochs: int, beam_epochs: int, done: int, quiet: bool) -> None:
        self.costs = [1] * local_epochs + [BEAM_EPOCH_COST] * beam_epochs
        self.total, self.done = sum(self.costs[done:]), 0.0
        layout = "training {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
        self.bar = tqdm(total=1, bar_format=layout, disable=quiet or None, leave=False, smoothing=0)

    def advance(self, epoch: int, share: float) -> None:
        self.done += share * self.costs[epoch]
        self.bar.update(min(self.done / self.total, 1) - self.bar.n)

    def report(self, metrics: dict[str, Any], best: bool) -> None:
        """The time left is at the last epoch's pace, since the first may also compile or run a frozen transformer."""
        left = metrics["seconds"] * sum(self.costs[metrics["epoch"] :]) / self.costs[metrics["epoch"] - 1]
        self.bar.clear()
        log.info(
            f"epoch {metrics['epoch']}/{len(self.costs)}{' (beam)' if metrics['phase'] == 'beam' else ''}  "
            f"loss {metrics['loss']:.4f}  dev UAS {metrics['dev_uas']:.2f} LAS {metrics['dev_las']:.2f}"
            f"{' *' if best else '  '}  {tqdm.format_interval(left)} left"
        )
