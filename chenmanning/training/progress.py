"""Showing how training goes: a bar on a terminal, a line for each epoch, and a picture of the learning curves."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from chenmanning.files import PathLike, open_output

log = logging.getLogger(__name__)
BEAM_EPOCH_COST = 3  # a beam epoch takes about as long as this many local ones; used only to estimate the time left


@contextmanager
def messages_shown(quiet: bool) -> Iterator[None]:
    """Send the package's messages to standard error, unless the program has set up logging itself."""
    package = logging.getLogger("chenmanning")
    if quiet or package.hasHandlers():
        yield
        return
    handler = logging.StreamHandler(sys.stderr)
    level = package.level
    package.addHandler(handler)
    package.setLevel(logging.INFO)
    try:
        yield
    finally:
        package.removeHandler(handler)
        package.setLevel(level)


def progress_bar(total: int, quiet: bool, title: str = "") -> tqdm:
    layout = title + "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
    return tqdm(total=total, bar_format=layout, disable=quiet or not _is_watched(), leave=False, smoothing=0)


def _is_watched() -> bool:
    """Return whether standard error is a terminal or a notebook's cell, where a bar can be redrawn."""
    return type(sys.stderr).__module__.startswith("ipykernel.") or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Shows the progress of the parser's epochs. `done` is the number that were over before this run resumed.

    `slow_start` says that the first epoch is far slower than the others, since only it runs a frozen transformer.
    """

    def __init__(self, local_epochs: int, beam_epochs: int, *, done: int, quiet: bool, slow_start: bool) -> None:
        self._slow_epoch = done + 1 if slow_start else None
        self._costs = [1] * local_epochs + [BEAM_EPOCH_COST] * beam_epochs
        self._total = sum(self._costs[done:])
        self._spent = 0.0
        self.bar = progress_bar(1, quiet, title="training ")

    def advance(self, epoch: int, share: float) -> None:
        """Move the bar on by a `share` of an epoch. Epochs count from 0 here."""
        self._spent += share * self._costs[epoch]
        self.bar.update(min(self._spent / self._total, 1) - self.bar.n)

    def report(self, metrics: dict[str, Any], best: bool) -> None:
        """Log a finished epoch's loss and scores, with a star if it is the best so far."""
        epoch = metrics["epoch"]  # from 1
        left = self._time_left(epoch, metrics["seconds"])
        phase = " (beam)" if metrics["phase"] == "beam" else ""
        star = "*" if best else " "
        upos = f"UPOS {metrics['dev_upos']:.2f} " if "dev_upos" in metrics else ""
        self.bar.clear()
        log.info(
            f"epoch {epoch}/{len(self._costs)}{phase}  loss {metrics['loss']:.4f}  "
            f"dev {upos}UAS {metrics['dev_uas']:.2f} LAS {metrics['dev_las']:.2f} {star}  {left}"
        )

    def _time_left(self, epoch: int, seconds: float) -> str:
        """Estimate the time left from the latest epoch's `seconds` alone, since the first includes compiling."""
        if epoch == self._slow_epoch and epoch < len(self._costs):
            return "the other epochs are faster"
        pace = seconds / self._costs[epoch - 1]
        return f"{tqdm.format_interval(pace * sum(self._costs[epoch:]))} left"


def save_curves(metrics: list[dict[str, Any]], best_epoch: int, path: PathLike) -> None:
    """Write a PNG of the training loss and the dev scores, from `metrics`, which has a row for each epoch."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(9, 3.4))
    losses, scores = figure.subplots(1, 2, gridspec_kw={"left": 0.07, "right": 0.98, "bottom": 0.14})

    losses.set_title("training loss")
    for phase in ("local", "beam"):  # the two losses are not comparable, so no line joins them
        rows = [row for row in metrics if row["phase"] == phase]
        if rows:
            _plot(losses, rows, "loss", label=phase)

    scores.set_title("dev accuracy, %")
    _plot(scores, metrics, "dev_uas", label="UAS")
    _plot(scores, metrics, "dev_las", label="LAS")
    scores.axvline(best_epoch, color="grey", linestyle=":", label="the model kept")

    for axes in (losses, scores):
        axes.set_xlabel("epoch")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.25)
        axes.legend()
    with open_output(path) as stream:
        figure.savefig(stream, format="png", dpi=110)


def _plot(axes: Any, rows: list[dict[str, Any]], key: str, label: str) -> None:
    axes.plot([row["epoch"] for row in rows], [row[key] for row in rows], ".-", label=label)
