"""Train the English model that comes with the package, and print the scores that it stores.

english.py DATA RUNS
"""

import json
import sys
from pathlib import Path

from recipes import ENGLISH_RUN, part, train, treebank

import chenmanning
from chenmanning.config.schema import Config
from chenmanning.formats.conll.reader import read_conll
from chenmanning.model.model import Model
from chenmanning.model.storage import ENGLISH, load_model, save_model
from chenmanning.training.text_scores import scores_from_text

MOST_BYTES = 20_000_000


def scores_from_words(model: Model, gold: Path, split: str, parsed: Path) -> dict[str, float]:
    """With the gold words and the model's own tags, under names such as `dev_las`."""
    chenmanning.Parser(model).parse_file(gold, parsed, retag=True)
    official = chenmanning.evaluate(gold, parsed).official
    return {f"{split}_{name.lower()}": round(official[name], 4) for name in ("UPOS", "UAS", "LAS")}


def main(data: Path, runs: Path) -> None:
    train(data, runs, [ENGLISH_RUN])
    folder = runs / ENGLISH_RUN
    draft = folder / "compact.safetensors"
    save_model(load_model(folder), draft, compact=True)
    if draft.stat().st_size > MOST_BYTES:
        sys.exit(f"{draft}: the model is over {MOST_BYTES:,} bytes; lower embeddings.limit")

    # Rounding the weights changes the scores a little, so they are measured again.
    model = load_model(draft)
    assert isinstance(model, Model)
    model.scores = {"epoch": model.scores["epoch"]}
    for split in ("dev", "test"):
        gold = part(treebank(data, ENGLISH_RUN), split)
        model.scores |= scores_from_words(model, gold, split, parsed=folder / f"{split}.conllu")
        model.scores |= scores_from_text(model, read_conll(gold), split, Config())
    save_model(model, ENGLISH, compact=True)
    print(json.dumps(model.scores, indent=1))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
