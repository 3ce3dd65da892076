"""What the measuring scripts share: the corpus, timed processes, and Markdown tables."""

import os
import platform
import random
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from chenmanning.treebank.corpus import Block, Corpus
from chenmanning.treebank.reading import read_corpus
from chenmanning.treebank.surface import Surface

CHENMANNING = [sys.executable, "-m", "chenmanning"]


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # peak resident memory


def part(treebank: Path, name: str) -> Path:
    return next(treebank.glob(f"*-{name}.conllu"))


def write_corpus(treebank: Path, words: int, path: Path) -> int:
    """All of a treebank's sentences, shuffled and repeated until there are `words` words. Returns the exact count."""
    text = b"".join(file.read_bytes() for file in sorted(treebank.glob("*.conllu")))
    bounds = Corpus.scan(Block.of(text)).bounds
    sentences = list(zip(text.split(b"\n\n")[:-1], (bounds[1:] - bounds[:-1]).tolist(), strict=True))
    shuffler, written = random.Random(1), 0
    with open(path, "wb") as out:
        while written < words:
            shuffler.shuffle(sentences)
            for sentence, length in sentences:
                if written < words:
                    out.write(sentence + b"\n\n")
                    written += length
    return written


def write_text(treebank: Path, words: int, path: Path) -> int:
    """The same sentences as running text, with a blank line after every fifth."""
    count = write_corpus(treebank, words, path)
    surface = Surface.of(read_corpus(path))
    pieces = surface.pieces(paragraphs=False)
    for number, end in enumerate(surface.bounds[1:].tolist(), 1):
        pieces[end - 1] = surface.forms[end - 1] + (" " if number % 5 else "\n\n")
    path.write_text("".join(pieces), encoding="utf-8")
    return count


# A child's peak memory starts at its parent's, so a small process in between starts it and reports.
_LAUNCHER = """
import os, subprocess, sys, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(sys.argv[2]):])
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[3:]).pid, 0)
report = time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
os.write(int(sys.argv[1]), " ".join(map(str, report)).encode())
sys.exit(status != 0)
"""


def timed(command: Sequence[Any], cores: int = 1, **streams: Any) -> Timing:
    """Run a whole process, pinned to `cores` cores."""
    report, writer = os.pipe()
    environment = os.environ | {"OMP_NUM_THREADS": str(cores), "OPENBLAS_NUM_THREADS": str(cores)}
    launch = [sys.executable, "-S", "-c", _LAUNCHER, str(writer), str(cores), *map(str, command)]
    subprocess.run(launch, check=True, env=environment, pass_fds=[writer], **streams)
    os.close(writer)
    with open(report) as stream:
        return Timing(*map(float, stream.read().split()))


def median(timings: Iterable[Timing]) -> Timing:
    ordered = sorted(timings)
    return ordered[len(ordered) // 2]


def machine() -> str:
    names = [
        line.partition(":")[2].strip()
        for line in Path("/proc/cpuinfo").read_text().splitlines()
        if "model name" in line
    ]
    return f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, {time.strftime('%Y-%m-%d')}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
