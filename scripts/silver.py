"""What silver data gives the default network, when only a tenth of EWT's training set has gold trees.

silver.py DATA RUNS
"""

import sys
from pathlib import Path

from accuracy import ENGLISH_ENCODER, treebank
from workload import part, print_table

import chenmanning

RUN = 100  # sentences; every tenth run is gold, so that most documents are on one side and every genre on both


def main(data: Path, runs: Path) -> None:
    folder, out = treebank(data, "EWT"), runs / "silver"
    out.mkdir(parents=True, exist_ok=True)
    gold, rest, silver = (out / f"{name}.conllu" for name in ("gold", "rest", "silver"))
    trees = part(folder, "train").read_bytes().split(b"\n\n")[:-1]
    for path in (gold, rest):
        chosen = (tree for number, tree in enumerate(trees) if (number // RUN % 10 == 0) == (path == gold))
        path.write_bytes(b"\n\n".join(chosen) + b"\n\n")
    files = [f"data.train={gold}", *(f"data.{name}={part(folder, name)}" for name in ("dev", "test")), "threads=1"]

    def train(name: str, preset: str, *keys: str) -> chenmanning.Parser:
        return chenmanning.train(preset, [*files, f"output={out / name}", *keys], resume=True)

    parsers = {"teacher": train("teacher", "transformer", *ENGLISH_ENCODER)}
    if not silver.exists():
        parsers["teacher"].parse_file(rest, silver)
    parsers |= {
        "gold alone": train("alone", "default"),
        "with silver": train("both", "default", f"data.silver={silver}"),
    }
    rows = [[name, "{test_uas:.2f} / {test_las:.2f}".format(**its.model.scores)] for name, its in parsers.items()]
    print_table(["model", "test UAS / LAS"], rows)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
