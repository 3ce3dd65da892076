"""Draw accuracy against speed, from the points that benchmark.py has recorded."""

import json
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

RECORD = Path(__file__).parent.parent / "docs" / "speed.json"
PEER_LABELS = {"udpipe": "UDPipe greedy", "udpipe-beam": "UDPipe beam 5"}
OUR_COLOUR = "#0b6bcb"
PEER_COLOUR = "#6b7280"


class Point(NamedTuple):
    speed: float  # as a multiple of UDPipe greedy's in the same run
    las: float


def record(points: dict[str, Point]) -> None:
    """Replace the points of these names, keep the others, and draw them all."""
    recorded = json.loads(RECORD.read_text())
    for name, point in points.items():
        recorded[name] = {"speed": float(f"{point.speed:.3g}"), "las": round(point.las, 2)}
    RECORD.write_text(json.dumps(recorded, indent=1) + "\n")
    draw()


def draw() -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name, fields in json.loads(RECORD.read_text()).items():
        point = Point(**fields)
        colour = PEER_COLOUR if name in PEER_LABELS else OUR_COLOUR
        offset = (0, 8) if name == "vote" else (8, -3)  # the vote lies just left of the transformer
        axes.scatter(point.speed, point.las, s=60, color=colour, zorder=3)
        axes.annotate(PEER_LABELS.get(name, name), xy=point, xytext=offset, textcoords="offset points", color=colour)
    axes.set_xscale("log")
    axes.set_xlabel("speed on one core, against UDPipe greedy in the same run")
    axes.set_ylabel("LAS on English EWT test")
    axes.set_title("chenmanning (blue) and UDPipe", loc="left")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}×")
    axes.margins(0.12)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(RECORD.with_suffix(".png"), dpi=130)


if __name__ == "__main__":
    draw()
