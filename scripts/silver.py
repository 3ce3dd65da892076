"""What silver data gives the default network, when only a tenth of EWT's training set has gold trees.

silver.py DATA RUNS
"""

import sys
from pathlib import Path

from recipes import ENGLISH_ENCODER, part, treebank
from workload import print_table

import chenmanning

STRETCH = 100  # sentences; every tenth stretch is gold, so that most documents are on one side and every genre on both


def split_training_set(source: Path, gold: Path, rest: Path) -> None:
    sentences = source.read_bytes().split(b"\n\n")[:-1]
    with open(gold, "wb") as gold_out, open(rest, "wb") as rest_out:
        for number, sentence in enumerate(sentences):
            stretch = number // STRETCH
            out = gold_out if stretch % 10 == 0 else rest_out
            out.write(sentence + b"\n\n")


def main(data: Path, runs: Path) -> None:
    ewt = treebank(data, "EWT")
    folder = runs / "silver"
    folder.mkdir(parents=True, exist_ok=True)
    gold = folder / "gold.conllu"
    rest = folder / "rest.conllu"
    silver = folder / "silver.conllu"
    split_training_set(part(ewt, "train"), gold, rest)
    settings = [f"data.train={gold}", f"data.dev={part(ewt, 'dev')}", f"data.test={part(ewt, 'test')}", "threads=1"]

    def train(name: str, preset: str, *overrides: str) -> chenmanning.Parser:
        return chenmanning.train(preset, [*settings, f"output={folder / name}", *overrides], resume=True)

    teacher = train("teacher", "transformer", *ENGLISH_ENCODER)
    if not silver.exists():
        teacher.parse_file(rest, silver)
    parsers = {
        "teacher": teacher,
        "gold alone": train("alone", "default"),
        "with silver": train("both", "default", f"data.silver={silver}"),
    }
    rows = []
    for name, parser in parsers.items():
        scores = parser.model.scores
        rows.append([name, f"{scores['test_uas']:.2f} / {scores['test_las']:.2f}"])
    print_table(["model", "test UAS / LAS"], rows)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
