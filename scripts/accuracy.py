"""Train the models behind docs/results.md, and print its tables.

    accuracy.py DATA RUNS train [PATTERN ...]    train what is missing, one thread a run; start several at once
    accuracy.py DATA RUNS report [TABLE ...]

DATA holds treebanks/ and vectors/, as docs/development.md describes.
"""

import subprocess
import sys
import tempfile
import time
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
from workload import CHENMANNING, machine, part, print_table, timed, write_corpus

import chenmanning
from chenmanning.decoding.confidence import calibration_error
from chenmanning.evaluation.scoring import Arcs
from chenmanning.model.model import ACTIVATIONS
from chenmanning.transitions.dynamic import DYNAMIC_SYSTEMS
from chenmanning.transitions.systems import SYSTEMS
from chenmanning.treebank.reading import read_corpus
from chenmanning.treebank.surface import Surface

# UDPipe 1's test LAS, greedy and with its default beam of 5: default options, gold tags, no pretrained vectors.
UDPIPE = {
    "EWT": (84.31, 85.72),
    "Sequoia": (86.75, 88.46),
    "Perseus": (59.22, 61.60),
    "VTB": (58.38, 61.40),
    "WTB": (80.39, 82.10),
}
GLOVE = "EWT+GloVe"
ABLATIONS = {name: [f"network.activation={name}"] for name in ACTIVATIONS} | {
    "no-vectors": ["embeddings.path=null"],
    "no-tags": ["network.tag_size=0"],
    "no-labels": ["network.label_size=0"],
}
VARIANTS = {name: [f"system={name}", "training.explore=0"] for name in SYSTEMS}
VARIANTS |= {f"{name}-exploring": [f"system={name}"] for name in DYNAMIC_SYSTEMS}
CLASSIFIERS = ("perceptron", "logistic", "naive-bayes")
TEMPLATES = {"chen-manning": "arc-standard", "jurafsky-martin": "arc-standard", "nivre": "arc-eager-rootless"}
SIDE_BY_SIDE = ("WTB", "Perseus")
ENGLISH_ENCODER = ("transformer.name=FacebookAI/roberta-base", "transformer.layers=6", "training.epochs=10")

RUNS = {f"{preset}_{data}": [preset] for preset in ("default", "accurate") for data in (GLOVE, *UDPIPE)}
RUNS |= {f"paper_{GLOVE}": ["paper"], "fast_EWT": ["fast"]}
RUNS |= {f"pipeline_{GLOVE}": ["pipeline", "embeddings.limit=50000"]}  # the limit keeps the English model small
RUNS |= {f"pipeline_{data}": ["pipeline"] for data in ("Sequoia", "VTB")}
RUNS |= {f"bilstm_{data}": ["bilstm"] for data in (GLOVE, *UDPIPE)}
RUNS |= {f"transformer_{data}": ["transformer"] for data in ("EWT", "Sequoia")}
RUNS |= {"transformer-roberta_EWT": ["transformer", *ENGLISH_ENCODER]}
RUNS |= {f"ablation-{name}_{GLOVE}": ["paper", "training.epochs=10", *keys] for name, keys in ABLATIONS.items()}
RUNS |= {f"system-{name}_{data}": ["default", *keys] for name, keys in VARIANTS.items() for data in SIDE_BY_SIDE}
RUNS |= {
    f"sparse-{name}-{classifier}_EWT": [
        "sparse",
        f"sparse.templates={name}",
        f"system={system}",
        f"classifier={classifier}",
    ]
    for name, system in TEMPLATES.items()
    for classifier in CLASSIFIERS
}


def treebank(data: Path, run: str) -> Path:
    return next(data.glob(f"treebanks/*-{run.rpartition('_')[2].partition('+')[0]}"))


def train(data: Path, runs: Path, patterns: list[str]) -> None:
    for name in (name for pattern in patterns or ["*"] for name in RUNS if fnmatch(name, pattern)):
        try:
            (runs / name).mkdir(parents=True)
        except FileExistsError:
            continue
        vectors = [f"embeddings.path={next(data.glob('vectors/glove*'))}"] if name.endswith(GLOVE) else []
        keys = [*vectors, f"data.treebank={treebank(data, name)}", f"output={runs / name}", "threads=1"]
        with open(runs / name / "log", "w") as log:
            subprocess.run([*CHENMANNING, "train", RUNS[name][0], *keys, *RUNS[name][1:]], check=True, stderr=log)


class Report:
    def __init__(self, data: Path, runs: Path, scratch: Path) -> None:
        self.data, self.runs, self.out = data, runs, scratch / "out.conllu"

    def parsed(self, run: str, split: str = "test", beam: int | None = None, **engine: object) -> chenmanning.Scores:
        gold = part(treebank(self.data, run), split)
        chenmanning.load(self.runs / run, **engine).parse_file(gold, self.out, beam=beam)  # type: ignore[arg-type]
        return chenmanning.evaluate(gold, self.out)

    def both(self, run: str, split: str = "test") -> str:
        scores = self.parsed(run, split)
        return f"{scores.uas:.2f} / {scores.las:.2f}"

    def given_only(self, run: str, *tags: str) -> float:
        """Test LAS from the words and these columns of tags."""
        gold = part(treebank(self.data, run), "test")
        sentences = ({name: getattr(tree, name) for name in ("words", *tags)} for tree in chenmanning.read_trees(gold))
        self.out.write_text("".join(map(str, chenmanning.load(self.runs / run).parse_many(sentences))))
        return chenmanning.evaluate(gold, self.out).las

    def treebanks(self) -> None:
        rows = []
        for name in (GLOVE, *UDPIPE):
            peer = [f"{las:.2f}" for las in UDPIPE[name.partition("+")[0]]]
            rows.append([name, *peer, self.both(f"default_{name}"), self.both(f"accurate_{name}")])
        print_table(["treebank", "UDPipe greedy", "UDPipe beam 5", "`default`", "`accurate`"], rows)
        print_table(["run", "UAS / LAS"], [[run, self.both(run)] for run in (f"paper_{GLOVE}", "fast_EWT")])

    def encoders(self) -> None:
        rows = []
        for run in (run for run in RUNS if run.startswith(("bilstm", "transformer"))):
            untagged = f"{self.given_only(run):.2f}" if run.startswith("transformer") else ""
            rows.append([run, self.both(run), f"{self.parsed(run, beam=1).las:.2f}", untagged])
        print_table(["run", "UAS / LAS", "greedy LAS", "LAS with no tags"], rows)

    def text(self) -> None:
        rows, text = [], self.out.with_name("text")
        for name in (GLOVE, "Sequoia", "VTB"):
            gold = part(treebank(self.data, name), "test")
            parser = chenmanning.load(None if name == GLOVE else self.runs / f"pipeline_{name}")
            for given in ("gold words", "text", "text, no paragraphs"):
                text.write_text("".join(Surface.of(read_corpus(gold)).pieces(given == "text")), encoding="utf-8")
                source, format = (gold, "conll") if given == "gold words" else (text, "text")
                parser.parse_file(source, self.out, format=format, retag=True)
                scores = chenmanning.evaluate(gold, self.out).official
                rows.append([name, given, *(f"{value:.2f}" for value in scores.values())])
        print_table(["treebank", "input", *scores], rows)

    def columns(self) -> None:
        rows = [[kept.upper(), f"{self.given_only(f'default_{GLOVE}', kept):.2f}"] for kept in ("upos", "xpos")]
        print_table(["the input's only tags", "LAS"], rows)

    def ablations(self) -> None:
        rows = [[name, self.both(f"ablation-{name}_{GLOVE}", "dev")] for name in ABLATIONS]
        scores = self.parsed(f"ablation-cube_{GLOVE}", "dev", precompute=False)
        print_table(
            ["network", "dev UAS / LAS"], [*rows, ["no-precomputation", f"{scores.uas:.2f} / {scores.las:.2f}"]]
        )

    def systems(self) -> None:
        rows = [[name, *(self.both(f"system-{name}_{data}") for data in SIDE_BY_SIDE)] for name in VARIANTS]
        print_table(["system", *SIDE_BY_SIDE], rows)

    def engines(self) -> None:
        rows, reference = [], self.out.with_name("reference.conllu")
        for run in (f"default_{GLOVE}", f"paper_{GLOVE}", "fast_EWT", "default_Perseus"):
            row = [run, f"{self.parsed(run, engine='torch').las:.2f}"]
            self.out.replace(reference)
            for exact in (True, False):
                las = self.parsed(run, exact=exact).las
                ours, theirs = (path.read_text().split("\n") for path in (self.out, reference))
                differing = sum(a != b for a, b in zip(ours, theirs, strict=True))
                row += [f"{las:.2f}", f"{100 - 100 * differing / read_corpus(reference).size:.2f}%"]
            rows.append(row)
        print_table(["model", "torch LAS", "float32 LAS", "same as torch", "16-bit LAS", "same as torch"], rows)

    def confidence(self) -> None:
        rows = []
        for name in (GLOVE, *list(UDPIPE)[1:]):
            rows.append([name])
            for run in (f"default_{name}", f"accurate_{name}"):
                gold = part(treebank(self.data, run), "test")
                chenmanning.load(self.runs / run).parse_file(gold, self.out, confidence=True)
                ours, theirs = (Arcs.of(c.heads(), *c.labels()) for c in map(read_corpus, (self.out, gold)))
                right = ours.correct(theirs)[1]
                chances = np.array([float(rest[:4]) for rest in self.out.read_text().split("Confidence=")[1:]])
                found = (~right[np.argsort(chances, kind="stable")[: len(right) // 10]]).sum() / (~right).sum()
                rows[-1] += [f"{calibration_error(chances, right):.3f}", f"{found:.0%}"]
        print_table(["treebank", "`default`: ECE", "errors found", "`accurate`: ECE", "errors found"], rows)

    def sparse(self) -> None:
        corpus, rows = self.out.with_name("corpus.conllu"), []
        words = write_corpus(treebank(self.data, GLOVE), 2_000_000, corpus)
        for run in [*(run for run in RUNS if run.startswith("sparse")), "default_EWT"]:
            scores, timing = (
                self.both(run),
                timed([*CHENMANNING, "parse", "-m", self.runs / run, corpus, "-o", self.out]),
            )
            rows.append([run.removesuffix("_EWT"), scores, f"{words / timing.seconds / 1000:,.0f}k"])
        print_table(["model", "UAS / LAS", "words/s"], rows)

    def beams(self) -> None:
        corpus, rows = self.out.with_name("corpus.conllu"), []
        words = write_corpus(treebank(self.data, GLOVE), 250_000, corpus)
        parsers = {
            run: chenmanning.load(self.runs / run, threads=1) for run in (f"default_{GLOVE}", f"accurate_{GLOVE}")
        }
        for beam in (1, 2, 4, 8, 16, 32):
            rows.append([str(beam)])
            for run, parser in parsers.items():
                rows[-1].append(f"{self.parsed(run, beam=beam).las:.2f}")
                parser.parse_file(corpus, self.out, beam=min(beam, 2))  # fills the table of rows
                started = time.perf_counter()
                parser.parse_file(corpus, self.out, beam=beam)
                rows[-1].append(f"{words / (time.perf_counter() - started) / 1000:,.0f}k")
        print_table(["beam", "`default`: LAS", "words/s", "`accurate`: LAS", "words/s"], rows)


def main(data: str, runs: str, command: str, *patterns: str) -> None:
    if command == "train":
        train(Path(data), Path(runs), list(patterns))
        return
    print(machine(), end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        report = Report(Path(data), Path(runs), Path(scratch))
        for table in patterns or (
            "treebanks",
            "text",
            "encoders",
            "columns",
            "ablations",
            "systems",
            "engines",
            "confidence",
            "sparse",
            "beams",
        ):
            getattr(report, table)()


if __name__ == "__main__":
    main(*sys.argv[1:])
