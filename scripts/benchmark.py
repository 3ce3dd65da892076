"""Time whole processes, file to file, on one core: chenmanning beside UDPipe 1 and spaCy.

RUNS holds the models that accuracy.py trains. Peers' models that are missing there are trained briefly. Each suite
replaces its part of docs/speed.json, and the plot is drawn again from that file.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from accuracy import GLOVE, UDPIPE, treebank
from plot import RECORD, draw
from workload import CHENMANNING, Timing, machine, median, part, print_table, timed, write_corpus, write_text

import chenmanning

PEERS = [sys.executable, Path(__file__).with_name("peers.py")]
WORDS = {"presets": 10_000_000, "encoders": 500_000, "text": 1_000_000}
Result = dict[str, Any]


class Entry(NamedTuple):
    name: str
    command: list[Any]  # without its input and output
    share: float = 1  # of the corpus; those that are far slower than the rest get less, and at 0 only the test set
    repeats: int = 1
    las: float | None = None  # if it is not to be measured


class Bench:
    """The first entry of a suite is the peer that the others are measured against."""

    def __init__(self, data: Path, runs: Path, words: int, spacy_steps: int, scratch: Path) -> None:
        self.data, self.runs, self.words, self.spacy_steps, self.scratch = data, runs, words, spacy_steps, scratch
        self.folder = treebank(data, "EWT")
        self.training, self.test = [part(self.folder, name) for name in ("train", "dev")], part(self.folder, "test")
        self.test_words, self.on_test = chenmanning.check(self.test).words, dict[str, Timing]()

    def presets(self) -> list[Result]:
        default = self._ours(f"default_{GLOVE}")
        entries = [
            Entry("UDPipe greedy", self._udpipe(1), las=UDPIPE["EWT"][0]),
            Entry("UDPipe beam 5", self._udpipe(5), 0.1, las=UDPIPE["EWT"][1]),
            Entry("spaCy", [*PEERS, "spacy", self._spacy("parser")], 0.1),
            Entry("fast", self._ours("fast_EWT"), repeats=3),
            Entry("default", default, repeats=3),
            Entry("accurate", self._ours(f"accurate_{GLOVE}")),
            Entry("default, exact", [*default, "--exact"]),
            Entry("default, no precomputation", [*default, "--no-precompute"], 0.1),
            Entry("default, torch engine", [*default, "--engine", "torch"], 0.1),
        ]
        return list(map(self._measure, entries))

    def encoders(self) -> list[Result]:
        voters = [
            Entry("transformer", self._ours("transformer_EWT"), 0),
            Entry("transformer, RoBERTa", self._ours("transformer-roberta_EWT"), 0),
            Entry("bilstm", self._ours(f"bilstm_{GLOVE}")),
        ]
        peers = [
            Entry("UDPipe greedy", self._udpipe(1), las=UDPIPE["EWT"][0]),
            Entry("spaCy", [*PEERS, "spacy", self._spacy("parser")]),
        ]
        results = list(map(self._measure, [*peers, *voters]))
        voted = self.scratch / "vote"
        steps = [self.on_test[entry.name] for entry in voters]
        steps.append(timed([*CHENMANNING, "vote", *(self.scratch / entry.name for entry in voters), "-o", voted]))
        seconds, cpu_seconds, megabytes = zip(*steps, strict=True)
        total = Timing(sum(seconds), sum(cpu_seconds), max(megabytes))
        return [*results, _result("vote of three", chenmanning.evaluate(self.test, voted).las, self.test_words, total)]

    def text(self) -> list[Result]:
        results = []
        for entry in (
            Entry("spaCy", [*PEERS, "spacy-text", self._spacy("tagger,parser")]),
            Entry("English model", [*CHENMANNING, "parse", "--format", "text"], repeats=3),
        ):
            words = write_text(self.folder, int(self.words * entry.share), source := self.scratch / "corpus.txt")
            timing = median(self._run(entry, source) for _ in range(entry.repeats))
            results.append(_result(entry.name, None, words, timing))
        return results

    def _ours(self, run: str) -> list[Any]:
        return [*CHENMANNING, "parse", "-m", self.runs / run]

    def _udpipe(self, beam: int) -> list[Any]:
        model = next(self.data.glob("peers/*.udpipe"), self.runs / "timing.udpipe")
        if not model.exists():  # one iteration gives a network that costs as much to run as a fully trained one
            timed([*PEERS, "train-udpipe", *self.training, "iterations=1", model])
        return [*PEERS, "udpipe", model, beam]

    def _spacy(self, components: str) -> Path:
        model = self.runs / f"spacy-{components}" / "model-best"
        if not model.exists():
            timed([*PEERS, "train-spacy", *self.training, components, self.spacy_steps, model.parent])
        return model

    def _run(self, entry: Entry, source: Path, name: str = "out") -> Timing:
        (self.scratch / name).unlink(missing_ok=True)
        flag = ["-o"] if entry.command[:3] == CHENMANNING else []
        return timed([*entry.command, source, *flag, self.scratch / name])

    def _measure(self, entry: Entry) -> Result:
        las = entry.las
        if las is None:  # which also compiles, if that is needed
            self.on_test[entry.name] = self._run(entry, self.test, entry.name)
            las = chenmanning.evaluate(self.test, self.scratch / entry.name).las
        if not entry.share:
            return _result(entry.name, las, self.test_words, self.on_test[entry.name])
        words = write_corpus(self.folder, int(self.words * entry.share), source := self.scratch / "corpus.conllu")
        return _result(entry.name, las, words, median(self._run(entry, source) for _ in range(entry.repeats)))


def _result(name: str, las: float | None, words: int, timing: Timing) -> Result:
    result = {"name": name, "las": las and round(las, 2), "words": words}
    result |= {"rate": round(words / timing.seconds), "megabytes": round(timing.megabytes)}
    print(json.dumps(result), file=sys.stderr, flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("runs", type=Path)
    parser.add_argument("suites", nargs="+", choices=WORDS)
    parser.add_argument("--words", type=int)
    parser.add_argument("--spacy-steps", type=int, default=2000)
    given = parser.parse_args()
    for suite in given.suites:
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(given.data, given.runs, given.words or WORDS[suite], given.spacy_steps, Path(scratch))
            results = getattr(bench, suite)()
        rows = [
            [r["name"], f"{r['words']:,}", f"{r['rate']:,}", f"{r['rate'] / results[0]['rate']:.3g}"]
            + [r["megabytes"], r["las"] or ""]
            for r in results
        ]
        print(machine(), end="\n\n")
        print_table(["parser", "words", "words/s", f"times {results[0]['name']}", "peak MB", "test LAS"], rows)
        if suite != "text":
            points = {r["name"]: [float(f"{r['rate'] / results[0]['rate']:.3g}"), r["las"]] for r in results}
            RECORD.write_text(json.dumps(json.loads(RECORD.read_text()) | {suite: points}, indent=1) + "\n")
            draw()


if __name__ == "__main__":
    main()
