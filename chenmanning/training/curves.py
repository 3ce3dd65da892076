"""A run's learning curves as a picture."""

from typing import Any

from chenmanning.files import PathLike, replacing

CURVES_FILE = "curves.png"


def save_curves(metrics: list[dict[str, Any]], best: int, path: PathLike) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    rows, figure = [row for row in metrics if "loss" in row], Figure(figsize=(9, 3.4))
    losses, scores = figure.subplots(1, 2, gridspec_kw={"left": 0.07, "right": 0.98, "bottom": 0.14})
    for phase in dict.fromkeys(
        row["phase"] for row in rows
    ):  # the two losses are not comparable, so no line joins them
        own = [row for row in rows if row["phase"] == phase]
        losses.plot([row["epoch"] for row in own], [row["loss"] for row in own], ".-", label=phase)
    for name in ("uas", "las"):
        scores.plot([row["epoch"] for row in rows], [row[f"dev_{name}"] for row in rows], ".-", label=name.upper())
    scores.axvline(best, color="grey", linestyle=":", label="the model kept")
    for axes, title in ((losses, "training loss"), (scores, "dev accuracy, %")):
        axes.set(title=title, xlabel="epoch")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.25)
        axes.legend()
    with replacing(path) as stream:
        figure.savefig(stream, format="png", dpi=110)
