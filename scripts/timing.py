"""Timing whole processes, and printing what was measured."""

import os
import platform
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

CHENMANNING = [sys.executable, "-m", "chenmanning"]
PEERS = [sys.executable, Path(__file__).with_name("peers.py")]

# A child's peak memory starts at its parent's, so this small process starts the command and reports its usage.
_LAUNCHER = """
import os, subprocess, sys, time
report, cores, *command = sys.argv[1:]
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(cores):])
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
seconds = time.perf_counter() - started
os.write(int(report), f"{seconds} {usage.ru_utime + usage.ru_stime} {usage.ru_maxrss / 1024}".encode())
sys.exit(status != 0)
"""


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # peak resident memory


def timed(
    command: Sequence[Any],
    cores: int = 1,
    stdin: Any = None,
    stdout: Any = None,
    environment: Mapping[str, str] = os.environ,
) -> Timing:
    """Run a command pinned to `cores` cores, and return its time and memory. If it fails, this script exits."""
    words = [str(word) for word in command]
    environment = {**environment, "OMP_NUM_THREADS": str(cores), "OPENBLAS_NUM_THREADS": str(cores)}
    reading_end, writing_end = os.pipe()
    launcher = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, str(writing_end), str(cores), *words],
        env=environment,
        pass_fds=[writing_end],
        stdin=stdin,
        stdout=stdout,
    )
    os.close(writing_end)
    with open(reading_end) as report:
        figures = report.read().split()
    if launcher.returncode:
        sys.exit(f"this command failed: {' '.join(words)}")
    return Timing(*map(float, figures))


def median(timings: Iterable[Timing]) -> Timing:
    """Return the timing of median length. Of an even number, return the slower of the middle two."""
    ordered = sorted(timings)
    return ordered[len(ordered) // 2]


def machine() -> str:
    """Return a line that names the processor, its widest vector instructions, and today's date."""
    facts = {}
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        key, _, value = line.partition(":")
        facts[key.strip()] = value.strip()
    description = [facts.get("model name", platform.machine()), f"{os.cpu_count()} cores"]
    flags = facts.get("flags", "").split()
    if "avx512bw" in flags:
        description.append("AVX-512")
    elif "avx2" in flags:
        description.append("AVX2")
    return ", ".join([*description, time.strftime("%Y-%m-%d")])


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table in Markdown."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
