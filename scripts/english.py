"""Train the English model that comes with the package, and print the scores for its card.

english.py DATA RUNS
"""

import json
import sys
from pathlib import Path

from accuracy import GLOVE, train, treebank
from workload import part

import chenmanning
from chenmanning.config.schema import Config
from chenmanning.model.model import Model
from chenmanning.model.storage import ENGLISH, load_model, save_model
from chenmanning.training.pipeline import scores_from_text

MOST_BYTES = 15_000_000


def main(data: Path, runs: Path) -> None:
    train(data, runs, [name := f"pipeline_{GLOVE}"])
    draft, out = runs / name / "compact.safetensors", runs / name / "dev.conllu"
    save_model(load_model(runs / name), draft, compact=True)
    model, folder = load_model(draft), treebank(data, name)
    assert isinstance(model, Model)

    model.scores = {"epoch": model.scores["epoch"]}  # rounding changes them a little, so they are measured again
    for split in ("dev", "test"):
        chenmanning.Parser(model).parse_file(part(folder, split), out, retag=True)
        scores = chenmanning.evaluate(part(folder, split), out).official
        model.scores |= {f"{split}_{key.lower()}": round(scores[key], 4) for key in ("UPOS", "UAS", "LAS")}
        model.scores |= scores_from_text(model, str(part(folder, split)), split, Config())
    if draft.stat().st_size > MOST_BYTES:
        sys.exit(f"{draft}: the model is over {MOST_BYTES:,} bytes; lower embeddings.limit")
    save_model(model, ENGLISH, compact=True)
    print(json.dumps(model.scores, indent=1))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
