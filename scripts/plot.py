"""Draw accuracy against speed, from the points that benchmark.py has recorded."""

import json
from pathlib import Path

from matplotlib.figure import Figure

RECORD = Path(__file__).parent.parent / "docs" / "speed.json"  # by suite and parser: times UDPipe greedy, and LAS
NOTES = {"spaCy": " (brief training, no tags)"}


def draw() -> None:
    record = json.loads(RECORD.read_text())
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, (speed, las) in (record["presets"] | record["encoders"]).items():  # spaCy's is from bilstm's run
        if "," not in name:  # a comma marks a variant
            colour = "#0b6bcb" if name.islower() else "#6b7280"
            offset = (0, 8) if name.startswith("vote") else (8, -3)
            axes.scatter(speed, las, s=60, color=colour, zorder=3)
            axes.annotate(name + NOTES.get(name, ""), (speed, las), offset, textcoords="offset points", color=colour)
    axes.set(xscale="log", xlabel="speed on one core, against UDPipe greedy in the same run")
    axes.set(ylabel="LAS on English EWT test")
    axes.set_title("chenmanning (blue) and its peers", loc="left")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}×")
    axes.margins(0.12)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(RECORD.with_suffix(".png"), dpi=130)


if __name__ == "__main__":
    draw()
