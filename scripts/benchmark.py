"""Time whole processes, file to file, on one core: chenmanning beside UDPipe 1 and spaCy. Draws accuracy against speed.

RUNS holds the models that accuracy.py trains. Peers' models that are missing there are trained briefly.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from accuracy import GLOVE, UDPIPE, treebank
from workload import CHENMANNING, machine, median, part, print_table, timed, write_corpus

import chenmanning

PEERS = [sys.executable, Path(__file__).with_name("peers.py")]
SPACY_STEPS = 2000


class Entry(NamedTuple):
    name: str
    command: list[Any]  # without its input and output
    share: float = 1  # of the corpus; those that are far slower than the rest get a tenth
    repeats: int = 1
    las: float | None = None  # if it is not to be measured


def entries(data: Path, runs: Path) -> list[Entry]:
    files = [part(treebank(data, "EWT"), name) for name in ("train", "dev")]
    udpipe, spacy = next(data.glob("peers/*.udpipe"), runs / "timing.udpipe"), runs / "spacy" / "model-best"
    if not udpipe.exists():  # one iteration gives a network that costs as much to run as a fully trained one
        timed([*PEERS, "train-udpipe", *files, "iterations=1", udpipe])
    if not spacy.exists():
        timed([*PEERS, "train-spacy", *files, SPACY_STEPS, spacy.parent])

    def ours(run: str, *options: str) -> list[Any]:
        return [*CHENMANNING, "parse", "-m", runs / run, *options]

    return [
        Entry("UDPipe greedy", [*PEERS, "udpipe", udpipe, 1], las=UDPIPE["EWT"][0]),
        Entry("UDPipe beam 5", [*PEERS, "udpipe", udpipe, 5], 0.1, las=UDPIPE["EWT"][1]),
        Entry("spaCy", [*PEERS, "spacy", spacy], 0.1),
        Entry("fast", ours("fast_EWT"), repeats=3),
        Entry("default", ours(f"default_{GLOVE}"), repeats=3),
        Entry("accurate", ours(f"accurate_{GLOVE}")),
        Entry("default, exact", ours(f"default_{GLOVE}", "--exact")),
        Entry("default, no precomputation", ours(f"default_{GLOVE}", "--no-precompute"), 0.1),
        Entry("default, torch engine", ours(f"default_{GLOVE}", "--engine", "torch"), 0.1),
    ]


def measure(data: Path, runs: Path, words: int, scratch: Path) -> list[dict[str, Any]]:
    folder, results = treebank(data, "EWT"), []
    sizes = {share: write_corpus(folder, int(words * share), scratch / f"{share}.conllu") for share in (1, 0.1)}
    for entry in entries(data, runs):

        def run(source: Path, entry: Entry = entry) -> Any:
            (scratch / "out").unlink(missing_ok=True)
            flag = ["-o"] if entry.command[:3] == CHENMANNING else []
            return timed([*entry.command, source, *flag, scratch / "out"])

        las = entry.las
        if las is None:  # which also compiles, if that is needed
            run(part(folder, "test"))
            las = chenmanning.evaluate(part(folder, "test"), scratch / "out").las
        timing = median(run(scratch / f"{entry.share}.conllu") for _ in range(entry.repeats))
        results.append({"name": entry.name, "las": las, "words": sizes[entry.share], **timing._asdict()})
        print(json.dumps(results[-1]), file=sys.stderr, flush=True)
    return results


def plot(results: list[dict[str, Any]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for result in (result for result in results if "," not in result["name"]):
        ours, point = result["name"].islower(), (result["words"] / result["seconds"], result["las"])
        colour, note = "#0b6bcb" if ours else "#6b7280", " (brief training, no tags)" * (result["name"] == "spaCy")
        axes.scatter(*point, s=60, color=colour, zorder=3)
        axes.annotate(result["name"] + note, point, (8, -3), textcoords="offset points", color=colour)
    axes.set(xscale="log", xlabel="words a second on one core, file to file", ylabel="LAS on English EWT test")
    axes.set_title("chenmanning's presets (blue) and its peers", loc="left")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
    axes.margins(0.15)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--words", type=int, default=10_000_000)
    parser.add_argument("--plot", type=Path, default=Path("docs/speed.png"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        results = measure(arguments.data, arguments.runs, arguments.words, Path(scratch))
    rates = [result["words"] / result["seconds"] for result in results]
    rows = [
        [r["name"], f"{r['words'] / 1e6:.3g}M", f"{r['seconds']:.1f}", f"{rate:,.0f}", f"{rate / rates[0]:.2f}"]
        + [f"{r['megabytes']:.0f}", f"{r['las']:.2f}"]
        for r, rate in zip(results, rates, strict=True)
    ]
    print(machine(), end="\n\n")
    print_table(["parser", "words", "seconds", "words/s", "times UDPipe greedy", "peak MB", "test LAS"], rows)
    plot(results, arguments.plot)


if __name__ == "__main__":
    main()
