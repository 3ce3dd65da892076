"""How parsing scales: down to one sentence, up to 100M words, over threads and workers, and from Python lists.

scale.py DATA RUNS [CHECK ...]
"""

import filecmp
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from accuracy import GLOVE, treebank
from workload import CHENMANNING, Timing, machine, median, part, timed, write_corpus

import chenmanning
from chenmanning.model.storage import load_model

WORDS = 10_000_000


class Checks:
    def __init__(self, data: Path, runs: Path, scratch: Path) -> None:
        self.data, self.scratch, self.model = data, scratch, runs / f"default_{GLOVE}"
        self.ewt, self.corpus = treebank(data, "EWT"), scratch / "corpus"
        self.words = write_corpus(self.ewt, WORDS, self.corpus)
        self.parse: list[Any] = [*CHENMANNING, "parse", "-q", "-m", self.model]
        timed([*self.parse, part(self.ewt, "dev"), "-o", scratch / "out"])  # compiles, if that is needed

    def run(self, source: Path, out: str, cores: int = 1, *options: str) -> Timing:
        (self.scratch / out).unlink(missing_ok=True)
        return timed([*self.parse, source, "-o", self.scratch / out, *options], cores)

    def sentence(self) -> None:
        write_corpus(self.ewt, 1, self.scratch / "one")
        whole = median(self.run(self.scratch / "one", "out") for _ in range(9)).seconds
        imports = median(timed([sys.executable, "-c", "import chenmanning.parser"]) for _ in range(9)).seconds
        print(f"one sentence from the shell: {whole:.2f} s; Python and imports alone: {imports:.2f} s")

    def threads(self) -> None:
        pairs = [[self.run(self.corpus, f"out{cores}", cores) for cores in (1, 2)] for _ in range(5)]
        one, two = (median(timings).seconds for timings in zip(*pairs, strict=True))
        same = filecmp.cmp(self.scratch / "out1", self.scratch / "out2", shallow=False)
        print(f"one thread {one:.2f} s, two {two:.2f} s: {one / two:.2f} times; same bytes: {same}")

    def pipe(self) -> None:
        for copies in (1, 10):
            with subprocess.Popen(["cat", *[str(self.corpus)] * copies], stdout=subprocess.PIPE) as cat:
                timing = timed(self.parse, 2, stdin=cat.stdout, stdout=subprocess.DEVNULL)
            print(f"{copies * self.words:,} words through a pipe: {timing.seconds:.1f} s, {timing.megabytes:.0f} MB")

    def vocabulary(self) -> None:
        """The benchmark repeats 25k distinct tokens. Here open-class words are drawn from GloVe's, by Zipf's law."""
        words, chance = load_model(self.model).vocabulary.words[3:], random.Random(1)
        drawn = iter(chance.choices(words, [1 / rank for rank in range(1, len(words) + 1)], k=WORDS // 2))
        distinct = set()
        with open(self.corpus) as lines, open(self.scratch / "varied", "w") as out:
            for columns in (line.split("\t") for line in lines):
                if len(columns) == 10:
                    if columns[3] in ("NOUN", "PROPN", "VERB", "ADJ"):
                        columns[1:3] = next(drawn), "_"
                    distinct.add("\t".join(columns[1:6]))
                out.write("\t".join(columns))
        timing = self.run(self.scratch / "varied", "out")
        print(
            f"{len(distinct):,} distinct tokens: {self.words / timing.seconds:,.0f} words/s, {timing.megabytes:.0f} MB"
        )

    def lists(self) -> None:
        write_corpus(self.ewt, WORDS // 10, self.scratch / "part")
        blocks = (self.scratch / "part").read_text().split("\n\n")[:-1]
        split = ([line.split("\t") for line in block.split("\n")] for block in blocks)
        sentences = [[(r[1], r[3], r[4], r[5]) for r in rows if r[0].isdigit()] for rows in split]
        parser, seconds = chenmanning.load(self.model, threads=1), [0.0, 0.0]
        for _ in range(2):  # the first pass fills the table of rows
            started = time.perf_counter()
            parser.parse_file(self.scratch / "part", self.scratch / "out")
            middle = time.perf_counter()
            list(parser.parse_many(sentences))
            seconds = [middle - started, time.perf_counter() - middle]
        print(f"parse_file {seconds[0]:.2f} s, parse_many {seconds[1]:.2f} s: {seconds[1] / seconds[0]:.2f} times")

    def length(self) -> None:
        """Sentences of ten times the length, at the same number of words."""
        words = [
            line.split("\t", 1)[1]
            for line in part(self.ewt, "train").read_text().split("\n")
            if re.match(r"\d+\t", line)
        ]
        for beam in (1, 8):
            timings = []
            for length in (1000, 10_000):
                lines = (
                    f"{n % length + 1}\t{word}\n" + "\n" * (n % length == length - 1)
                    for n, word in enumerate(words[:200_000])
                )
                (self.scratch / "long").write_text("".join(lines))
                timing = min(self.run(self.scratch / "long", "out", 1, "--beam", str(beam)) for _ in range(2))
                timings.append(f"of {length:,} words {timing.seconds:.1f} s, {timing.megabytes:.0f} MB")
            print(f"200,000 words at beam {beam}, in sentences", "; ".join(timings))

    def cluster(self) -> None:
        timing = self.run(self.corpus, "out", 2, "--scheduler", "local")
        print(f"{self.words:,} words on a local cluster of two workers: {timing.seconds:.1f} s")

    def training(self) -> None:
        vectors, out = next(self.data.glob("vectors/glove*")), self.scratch / "run"
        keys = [f"data.treebank={self.ewt}", f"embeddings.path={vectors}", f"output={out}"]
        timing = timed([*CHENMANNING, "train", "default", "-q", *keys], 2)
        scores = json.dumps(load_model(out).scores)
        print(f"training default on two cores: {timing.seconds:.0f} s, {timing.cpu_seconds:.0f} CPU s; {scores}")


def main(data: str, runs: str, *names: str) -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        checks = Checks(Path(data), Path(runs), Path(scratch))
        for name in names or ("sentence", "threads", "pipe", "vocabulary", "lists", "length", "cluster", "training"):
            getattr(checks, name)()
            sys.stdout.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
