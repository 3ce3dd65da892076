"""Train the English model that comes with the package, and print the scores for its card.

english.py DATA RUNS
"""

import json
import sys
from pathlib import Path

from recipes import GLOVE, part, train, treebank

import chenmanning
from chenmanning.formats.conll.reader import read_conll
from chenmanning.model.storage import ENGLISH, load_model, save_model

RUN = f"pipeline_{GLOVE}"
MOST_BYTES = 15_000_000


def card_scores(parser: chenmanning.Parser, gold: Path, split: str, scratch: Path) -> dict[str, float]:
    """From the gold words, and then from raw text. The keys are those that training gives a model's scores."""
    parsed = scratch / f"{split}.conllu"
    scores = {}
    parser.parse_file(gold, parsed, retag=True)
    from_words = chenmanning.evaluate(gold, parsed).official
    for name in ("UPOS", "UAS", "LAS"):
        scores[f"{split}_{name.lower()}"] = round(from_words[name], 4)

    text = scratch / f"{split}.txt"
    text.write_text(read_conll(gold).surface().text(), encoding="utf-8")
    parser.parse_file(text, parsed, format="text")
    from_text = chenmanning.evaluate(gold, parsed).official
    for name in ("Words", "Sentences", "UPOS", "UAS", "LAS"):
        scores[f"{split}_text_{name.lower()}"] = round(from_text[name], 4)
    return scores


def main(data: Path, runs: Path) -> None:
    train(data, runs, [RUN])
    folder = runs / RUN
    draft = folder / "compact.safetensors"
    save_model(load_model(folder), draft, compact=True)
    if draft.stat().st_size > MOST_BYTES:
        sys.exit(f"{draft}: the model is over {MOST_BYTES:,} bytes; lower embeddings.limit")

    # Rounding the weights changes the scores a little, so they are measured again.
    model = load_model(draft)
    parser = chenmanning.Parser(model)
    model.scores = {"epoch": model.scores["epoch"]}
    for split in ("dev", "test"):
        gold = part(treebank(data, RUN), split)
        model.scores |= card_scores(parser, gold, split, scratch=folder)
    save_model(model, ENGLISH, compact=True)
    print(json.dumps(model.scores, indent=1))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
