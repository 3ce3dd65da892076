"""Build the English models that come with the package, and print the tables of their card.

    english.py DATA RUNS [MODEL ...]    train what is missing, then write the models into the package
    english.py DATA RUNS report

MODEL is english or english-accurate; both by default. They share a teacher and its trees, in RUNS/english-teacher.
"""

import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from recipes import part, treebank
from workload import print_table

import chenmanning
from chenmanning.config.schema import Config
from chenmanning.formats.conll.reader import read_conll
from chenmanning.model.model import Model
from chenmanning.model.storage import BUNDLED, load_model, save_model
from chenmanning.training.text_scores import scores_from_text

MOST_BYTES = {"english": 20_000_000, "english-accurate": 25_000_000}
TREEBANKS = ("EWT", "GUM")
MEASURES = ("Words", "Sentences", "UPOS", "XPOS", "UFeats", "Lemmas", "UAS", "LAS")
_GENRE = re.compile(r"^# sent_id = (?:GUM_)?([a-z]+)", re.MULTILINE)
_LEMMA = re.compile(r"^(\d+\t[^\t]*\t)[^\t]*", re.MULTILINE)


def train(data: Path, runs: Path, name: str) -> None:
    """A stopped run is resumed, and a finished one is left alone."""
    settings = {
        "data.treebank": treebank(data, "EWT"),
        "data.train": [part(treebank(data, short_name), "train") for short_name in TREEBANKS],
        "teacher.text": sorted(data.glob("text/*.txt.gz")),
        "teacher.output": runs / "english-teacher",
        "output": runs / name,
    }
    chenmanning.train(name, settings, resume=True)


def bundle(data: Path, runs: Path, name: str) -> None:
    """Rounding the weights changes the scores a little, so they are measured again."""
    draft = runs / name / "compact.safetensors"
    save_model(load_model(runs / name), draft, compact=True)
    if draft.stat().st_size > MOST_BYTES[name]:
        sys.exit(f"{draft}: the model is over {MOST_BYTES[name]:,} bytes; lower embeddings.limit")
    model = load_model(draft)
    assert isinstance(model, Model)
    model.scores = {"epoch": model.scores["epoch"]}
    for split in ("dev", "test"):
        gold = part(treebank(data, "EWT"), split)
        official = scores(chenmanning.Parser(model), gold, "gold words")
        model.scores |= {f"{split}_{key.lower()}": round(official[key], 4) for key in ("UPOS", "UAS", "LAS")}
        model.scores |= scores_from_text(model, read_conll(gold), split, Config())
    save_model(model, BUNDLED[name], compact=True)


def scores(parser: chenmanning.Parser, gold: Path, given: str) -> dict[str, float]:
    """`given` is `gold words`, `text` or `one paragraph`."""
    if given == "gold words":
        text = _LEMMA.sub(r"\1_", gold.read_text(encoding="utf-8"))  # given lemmas would be kept
    else:
        text = "".join(read_conll(gold).surface().pieces(paragraphs=given == "text"))
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "input")
        parsed = Path(scratch, "parsed.conllu")
        source.write_text(text, encoding="utf-8")
        parser.parse_file(
            source, parsed, format="conll" if given == "gold words" else "text", retag=True, blank_deps=True
        )
        return chenmanning.evaluate(gold, parsed).official


def by_genre(gold: Path, folder: Path) -> dict[str, Path]:
    """A file for each genre, which both treebanks name at the start of a sentence's id."""
    sentences = defaultdict(list)
    for tree in chenmanning.read_trees(gold):
        (genre,) = _GENRE.findall(str(tree))
        sentences[genre].append(str(tree))
    files = {genre: folder / f"{genre}.conllu" for genre in sorted(sentences)}
    for genre, file in files.items():
        file.write_text("".join(sentences[genre]), encoding="utf-8")
    return files


def report(data: Path) -> None:
    parsers = {name: chenmanning.Parser(load_model(file)) for name, file in BUNDLED.items()}
    golds = {short_name: part(treebank(data, short_name), "test") for short_name in TREEBANKS}
    rows = []
    for name, parser in parsers.items():
        for short_name, gold in golds.items():
            for given in ("text", "one paragraph", "gold words"):
                official = scores(parser, gold, given)
                rows.append([f"`{name}`", short_name, given, *(f"{official[key]:.2f}" for key in MEASURES)])
    print_table(["model", "treebank", "input", *MEASURES], rows)

    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for short_name, gold in golds.items():
            for genre, file in by_genre(gold, Path(scratch)).items():
                cells = [f"{scores(parser, file, 'text')['LAS']:.1f}" for parser in parsers.values()]
                rows.append([f"{short_name} {genre}", f"{chenmanning.check(file).words:,}", *cells])
    print_table(["genre", "words", *(f"`{name}`" for name in parsers)], rows)


def main(data: Path, runs: Path, names: list[str]) -> None:
    if names != ["report"]:
        for name in names or BUNDLED:
            train(data, runs, name)
            bundle(data, runs, name)
    report(data)


if __name__ == "__main__":
    if len(sys.argv) < 3 or not (sys.argv[3:] == ["report"] or set(sys.argv[3:]) <= BUNDLED.keys()):
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
