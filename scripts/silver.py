"""What a teacher gives a student in French, when a fifth of Sequoia's training set has trees and the rest is raw text.

silver.py DATA RUNS
"""

import statistics
import sys
from pathlib import Path

from recipes import part, treebank
from workload import print_table

import chenmanning
from chenmanning.formats.conll.reader import read_conll
from chenmanning.model.storage import load_model

STRETCH = 50  # sentences; every fifth stretch is gold, so that most documents are on one side and every genre on both
SEEDS = (1, 2, 3)
MEASURES = ("UPOS", "UAS", "LAS")


def split_training_set(source: Path, gold: Path, raw: Path) -> None:
    stretches: dict[bool, list[str]] = {True: [], False: []}
    for number, tree in enumerate(chenmanning.read_trees(source)):
        stretches[number // STRETCH % 5 == 0].append(str(tree))
    gold.write_text("".join(stretches[True]), encoding="utf-8")
    raw.write_text("".join(stretches[False]), encoding="utf-8")
    raw.write_text(read_conll(raw).surface().text(), encoding="utf-8")


def cells(runs: list[Path]) -> list[str]:
    """Test F1 from raw text: the mean, and with several runs their standard deviation."""
    scores = [load_model(run).scores for run in runs]
    found = []
    for measure in MEASURES:
        values = [its[f"test_text_{measure.lower()}"] for its in scores]
        spread = f" ± {statistics.stdev(values):.2f}" if len(values) > 1 else ""
        found.append(f"{statistics.mean(values):.2f}{spread}")
    return found


def main(data: Path, runs: Path) -> None:
    sequoia = treebank(data, "Sequoia")
    folder = runs / "silver"
    folder.mkdir(parents=True, exist_ok=True)
    gold = folder / "gold.conllu"
    raw = folder / "raw.txt"
    split_training_set(part(sequoia, "train"), gold, raw)
    common = {"data.treebank": sequoia, "data.train": gold, "threads": 1}
    presets = {
        "pipeline": {"tokenizer.text": raw},
        "distilled": {"teacher.text": raw, "teacher.output": folder / "teacher"},
    }

    rows = []
    for preset, settings in presets.items():
        outputs = [folder / f"{preset}-{seed}" for seed in SEEDS]
        for seed, output in zip(SEEDS, outputs, strict=True):
            chenmanning.train(preset, {**common, **settings, "seed": seed, "output": output}, resume=True)
        rows.append([f"`{preset}`", *cells(outputs)])
    rows.append(["the teacher", *cells([folder / "teacher"])])
    print_table(["model", *MEASURES], rows)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
