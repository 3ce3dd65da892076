"""Time a newcomer's first commands as whole processes, beside spaCy's: from a wheel, each with an empty home."""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path
from typing import Any

from timing import PEERS, Timing, median, print_table, timed

CHECKOUT = Path(__file__).parent.parent
SENTENCE = "Book the flight."
REVIEWS = "id,text\n1,Great food. Slow service.\n2,I wouldn't go there again!\n"
SPACY = "spaCy: import, load and parse that sentence"
_OUR_SETTINGS = ("CHENMANNING_", "NUMBA_", "PYTHON", "XDG_")


def print_first_runs(wheel: Path | None, spacy_model: str, repeats: int, scratch: Path) -> None:
    """Print the table of first runs. With no `wheel`, one is built from the checkout, which takes minutes."""
    program = _install(wheel or _build_wheel(scratch / "dist"), scratch / "env")
    commands = _commands(program, spacy_model, scratch)
    timings: dict[str, list[Timing]] = {title: [] for title in commands}
    _first_run(commands[SPACY])  # so that its files are in memory, as those of the wheel are
    for _ in range(repeats):
        for title, command in commands.items():
            timings[title].append(_first_run(command))
    spacy_seconds = median(timings[SPACY]).seconds
    lines = []
    for title, repeated in timings.items():
        timing = median(repeated)
        share = timing.seconds / spacy_seconds
        lines.append([title, f"{timing.seconds:.2f}", f"{share:.2f}", f"{timing.megabytes:,.0f}"])
    print_table(["first run", "seconds", "of spaCy's time", "peak MB"], lines)


def _commands(program: Path, spacy_model: str, scratch: Path) -> dict[str, list[Any]]:
    sentence = scratch / "sentence.txt"
    sentence.write_text(SENTENCE)
    reviews = scratch / "reviews.csv"
    reviews.write_text(REVIEWS)
    parse = [program, "parse", "--text", SENTENCE]
    return {
        f'`parse --text "{SENTENCE}"`': parse,
        "`parse -m english-accurate reviews.csv`": [program, "parse", "-m", "english-accurate", reviews],
        "`trace`": [program, "trace", SENTENCE],
        "`parse --confidence`": [*parse, "--confidence"],
        "`parse --beam 8`": [*parse, "--beam", "8"],
        SPACY: [*PEERS, "spacy", spacy_model, sentence, scratch / "spacy.conllu"],
    }


def _first_run(command: list[Any]) -> Timing:
    """Time a command on all cores, with an empty home. If it compiles anything, this script exits."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_OUR_SETTINGS)}
    cores = len(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as home:
        timing = timed(command, cores, stdout=subprocess.DEVNULL, environment=environment | {"HOME": home})
        compiled = [file.name.partition("-")[0] for file in Path(home).rglob("*.nbc")]
    if compiled:
        sys.exit(f"the wheel lacks {', '.join(compiled)}, for this command: {' '.join(map(str, command))}")
    return timing


def _build_wheel(folder: Path) -> Path:
    print("building a wheel; --wheel names one that is ready", file=sys.stderr)
    environment = os.environ | {"PIP_BUILD_CONSTRAINT": str(CHECKOUT / "constraints.txt")}
    environment["PIP_CONSTRAINT"] = environment["PIP_BUILD_CONSTRAINT"]  # for an older pip
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", str(folder), str(CHECKOUT)]
    subprocess.run(command, env=environment, check=True)
    return next(folder.glob("*.whl"))


def _install(wheel: Path, folder: Path) -> Path:
    """Install a wheel in a new environment, and return its command.

    The environment reads the dependencies from this one, where spaCy runs too, since installing torch takes minutes.
    """
    venv.create(folder, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", str(folder / "bin" / "python")]
    subprocess.run([*pip, "install", "--quiet", "--no-deps", "--ignore-installed", str(wheel)], check=True)
    packages = next(folder.glob("lib/python*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin" / "chenmanning"
