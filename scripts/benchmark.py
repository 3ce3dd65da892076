"""Time chenmanning beside UDPipe 1 and spaCy's released model, on real text in which no sentence comes twice.

Each row is a whole process, file to file, pinned to one core unless it says otherwise. RUNS holds the models that
accuracy.py and english.py train, and a row whose model is not there is left out. A run on the whole corpus also
updates its points in docs/speed.json, and draws the plot again. `first-runs` is a table of its own: a newcomer's first
commands, from a wheel.

With --device, it instead compares that device with all of the CPU's cores, for speed and for agreement.
"""

import argparse
import hashlib
import os
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from benchmark_rows import ENCODERS, FIRST_RUNS, GROUPS, ROWS, VOTE, Row, device_rows
from corpus import Corpus, Sample
from first_runs import print_first_runs
from plot import Point, record
from recipes import split_file, treebank
from timing import CHENMANNING, PEERS, Timing, machine, median, print_table, timed

import chenmanning
from chenmanning.model.storage import BUNDLED, load_model

FROM_PYTHON = [sys.executable, Path(__file__).with_name("from_python.py")]
AGREEMENT_WORDS = 50_000
MIN_AGREEMENT = 99.8  # percent of words; adding in another order can tip a close choice


class Result(NamedTuple):
    row: Row
    words: int
    seconds: float
    megabytes: float
    las: float | None  # on EWT's test set
    output_bytes: int | None = None

    @property
    def rate(self) -> float:
        """The speed in words per second."""
        return self.words / self.seconds


class Benchmark:
    """The corpus and the models that rows are timed on."""

    def __init__(self, data: Path, runs: Path, corpus: Corpus, spacy_model: str | None) -> None:
        self.data = data
        self.runs = runs
        self.corpus = corpus
        self.spacy_model = spacy_model
        self.scratch = corpus.scratch
        self.out = self.scratch / "out"
        self.ewt = treebank(data, "EWT")
        self._output_bytes: dict[str, int] = {}  # by row, for the programs that print it

    def measure(self, rows: list[Row], repeats: int) -> dict[str, Result]:
        """Return each row's median result, by the row's name.

        The rows take turns, so that a slow spell of the machine does not fall on all the repeats of one row.
        """
        for row in rows:  # this compiles, and finds a row that cannot run before much time is spent
            self._run(row, row.warm_up(self.corpus), self.out)

        samples = {row.name: row.sample(self.corpus, row.words) for row in rows}
        timings: dict[str, list[Timing]] = {row.name: [] for row in rows}
        digests: dict[str, bytes] = {}
        for repeat in range(repeats):
            for row in rows:
                if repeat and row.once:
                    continue
                sample = samples[row.name]
                timing = self._run(row, sample, self.out)
                timings[row.name].append(timing)
                print(f"{row.name}: {sample.words / timing.seconds:,.0f} words/s", file=sys.stderr)
                if not repeat:
                    self._check_output(row, rows, digests)

        results = {}
        for row in rows:
            timing = median(timings[row.name])
            results[row.name] = Result(
                row=row,
                words=samples[row.name].words,
                seconds=timing.seconds,
                megabytes=timing.megabytes,
                las=self._test_las(row),
                output_bytes=self._output_bytes.get(row.name),
            )
        return results

    def vote(self, voters: list[Result]) -> Result:
        """Return the result of parsing with each voter in turn and then voting. The vote is timed on the test set."""
        parses = [self._test_parse(voter.row) for voter in voters]
        voting = timed([*CHENMANNING, "vote", *parses, "-o", self.out])
        scores = chenmanning.evaluate(split_file(self.ewt, "test"), self.out)
        parsing_seconds = sum(scores.words / voter.rate for voter in voters)
        return Result(
            row=VOTE,
            words=scores.words,
            seconds=parsing_seconds + voting.seconds,
            megabytes=max(voting.megabytes, *(voter.megabytes for voter in voters)),
            las=scores.las,
        )

    def agreement(self, row: Row, baseline: Row) -> float:
        """Return the percentage of words to which both rows give the same head and label, in float32."""
        sample = row.sample(self.corpus, AGREEMENT_WORDS)
        parses = []
        for each in (baseline, row):
            parse = self.scratch / f"{each.name}-exact.conllu"
            self._run(each._replace(options=(*each.options, "--exact")), sample, parse)
            parses.append(parse)
        expected, found = map(_arcs, parses)
        same = sum(ours == theirs for ours, theirs in zip(found, expected, strict=True))
        return 100 * same / len(expected)

    def _run(self, row: Row, sample: Sample, target: Path) -> Timing:
        """Run a row once and return its timing. A program whose start-up is not counted prints its own time."""
        target.unlink(missing_ok=True)
        with tempfile.TemporaryFile() as printed:
            timing = timed(self._command(row, sample.path, target), row.cores, stdout=printed)
            if row.program in ("chenmanning", "udpipe"):
                return timing
            printed.seek(0)
            seconds, *size = printed.read().split()
        if size:
            self._output_bytes[row.name] = int(size[0])
        return timing._replace(seconds=float(seconds))

    def _command(self, row: Row, source: Path, target: Path) -> list[Any]:
        if row.program == "udpipe":
            return [*PEERS, "udpipe", self._udpipe_model(), *row.options, source, target]
        if row.program == "spacy":
            return [*PEERS, "spacy", self.spacy_model, source, target]
        if row.program == "spacy-loop":
            return [*PEERS, "spacy-loop", self.spacy_model, row.warm_up(self.corpus).path, source]
        model = row.model if row.model in BUNDLED else self.runs / row.model
        if row.program == "python":
            return [*FROM_PYTHON, *row.options, model, row.warm_up(self.corpus).path, source, target]
        return [*CHENMANNING, "parse", "-q", "-m", model, source, "-o", target, "--threads", row.cores, *row.options]

    def _udpipe_model(self) -> Path:
        model = next(self.data.glob("peers/*.udpipe"), self.runs / "timing.udpipe")
        if not model.exists():
            timed([*PEERS, "train-udpipe", split_file(self.ewt, "train"), split_file(self.ewt, "dev"), model])
        return model

    def _check_output(self, row: Row, rows: list[Row], digests: dict[str, bytes]) -> None:
        """Exit if a row must write the same bytes as its baseline and did not.

        A baseline runs before the rows that are compared with it, and leaves the hash of its output in `digests`.
        """
        is_reference = any(other.same_output and other.baseline == row.name for other in rows)
        if not row.same_output and not is_reference:
            return
        with open(self.out, "rb") as stream:
            digests[row.name] = hashlib.file_digest(stream, "sha256").digest()
        if row.same_output and row.baseline in digests and digests[row.name] != digests[row.baseline]:
            sys.exit(f"the rows {row.name} and {row.baseline} must write the same bytes, and did not")

    def _test_las(self, row: Row) -> float | None:
        """Return a row's LAS on EWT's test set, or None if the table shows none for it.

        A plotted model stores its LAS from plain text. An encoder parses the tagged test set here, and that parse is
        kept for the vote.
        """
        if row.plotted:
            return load_model(BUNDLED.get(row.model, self.runs / row.model)).scores["test_text_las"]
        if row not in ENCODERS:
            return None
        test = split_file(self.ewt, "test")
        timed(self._command(row, test, self._test_parse(row)))
        return chenmanning.evaluate(test, self._test_parse(row)).las

    def _test_parse(self, row: Row) -> Path:
        return self.scratch / f"{row.name}-test.conllu"


def _arcs(path: Path) -> list[tuple[int | None, str]]:
    arcs: list[tuple[int | None, str]] = []
    for tree in chenmanning.read_trees(path):
        arcs += zip(tree.heads, tree.labels, strict=True)
    return arcs


def choose_rows(names: list[str], runs: Path) -> list[Row]:
    """Return the named rows and their baselines, in the table's order. No names means every row that can run here."""
    wanted = set(ROWS) if not names else set()
    for name in names:
        wanted.update(GROUPS.get(name, [name]))
    wanted.discard(FIRST_RUNS)
    baselines = {ROWS[name].baseline for name in wanted}
    rows = []
    for row in ROWS.values():
        if row.name not in wanted and row.name not in baselines:
            continue
        obstacle = _why_cannot_run(row, runs)
        if not obstacle:
            rows.append(row)
        elif row.name in names:
            sys.exit(f"{row.name}: {obstacle}")
        else:
            print(f"leaving out {row.name}: {obstacle}", file=sys.stderr)
    return rows


def _why_cannot_run(row: Row, runs: Path) -> str | None:
    """Return the reason that a row cannot run here, or None."""
    if row.model not in BUNDLED and not (runs / row.model).exists():
        return f"there is no {runs / row.model}; accuracy.py or english.py trains it"
    if row.cores > len(os.sched_getaffinity(0)):
        return f"it needs {row.cores} cores"
    return None


def find_spacy_model(name: str) -> str:
    """Return what `spacy.load` needs, given an installed package's name or any folder that contains the model."""
    if Path(name).is_dir():
        configs = sorted(Path(name).rglob("config.cfg"))
        if configs:
            return str(configs[0].parent)
    elif name.isidentifier() and find_spec(name):
        return name
    sys.exit(
        f"{name}: there is no such spaCy model. Install it with `python -m spacy download en_core_web_sm`, or run\n"
        "`micromamba create -p DIR -c conda-forge --no-deps spacy-model-en_core_web_sm` and give --spacy-model DIR"
    )


def print_results(results: dict[str, Result]) -> None:
    lines = []
    for result in results.values():
        row = result.row
        ratio = ""
        if row.baseline in results:
            ratio = f"{result.rate / results[row.baseline].rate:.3g} times {row.baseline}"
        las = "" if result.las is None else f"{result.las:.2f}"
        figures = [f"{result.words:,}", f"{result.rate:,.0f}", ratio, f"{result.megabytes:,.0f}", las]
        lines.append([row.name, row.title, *figures])
    print_table(["row", "job", "words", "words/s", "speed", "peak MB", "EWT test LAS"], lines)


def print_output_sizes(results: dict[str, Result]) -> None:
    """Print the rows whose output was measured, with their time and size as multiples of their baseline's."""
    lines = []
    for result in results.values():
        baseline = results.get(result.row.baseline or "", result)
        if result.output_bytes and baseline.output_bytes:
            time = f"{result.seconds / baseline.seconds:.2f}"
            size = f"{result.output_bytes / baseline.output_bytes:.2f}"
            lines.append([result.row.title, f"{result.seconds:.2f}", time, f"{result.output_bytes / 1e6:.1f}", size])
    if lines:
        print_table(["job", "seconds", "of CoNLL-U's time", "output MB", "of CoNLL-U's size"], lines)


def plot_results(results: dict[str, Result]) -> None:
    if "spacy" not in results:
        return
    points = {}
    for name, result in results.items():
        if result.row.plotted and result.las is not None:
            points[name] = Point(speed=result.rate / results["spacy"].rate, las=result.las)
    record(points)


def compare_device(arguments: argparse.Namespace) -> None:
    """Print a device's speed against the CPU's, and exit with an error if too many of its arcs differ."""
    from chenmanning.model.devices import torch_device

    try:
        torch_device(arguments.device)
    except chenmanning.UsageError as error:
        sys.exit(str(error))
    all_rows = device_rows(arguments.device, cores=len(os.sched_getaffinity(0)))
    rows = {row.name: row for row in all_rows if not _why_cannot_run(row, arguments.runs)}
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(arguments.data, arguments.runs, Path(scratch), arguments.words)
        benchmark = Benchmark(arguments.data, arguments.runs, corpus, spacy_model=None)
        results = benchmark.measure(list(rows.values()), arguments.repeats)
        agreements = {}
        for row in rows.values():
            if row.baseline:
                agreements[row.name] = benchmark.agreement(row, rows[row.baseline])
    print(f"{machine()}; the corpus has {corpus.words:,} words; --repeats {arguments.repeats}", end="\n\n")
    print_results(results)
    print_table(["row", "arcs as on the CPU, %"], [[name, f"{share:.3f}"] for name, share in agreements.items()])
    if min(agreements.values()) < MIN_AGREEMENT:
        sys.exit(f"{arguments.device} must agree with the CPU on {MIN_AGREEMENT}% of arcs, and did not")


def parse_arguments() -> argparse.Namespace:
    choices = [FIRST_RUNS, *GROUPS, *ROWS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("runs", type=Path, metavar="RUNS")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(choices)} (default: all)")
    parser.add_argument("--words", type=int, help="use only this much of the corpus, and leave the plot alone")
    parser.add_argument("--repeats", type=int, default=3, help="a row is the median of so many runs (default: 3)")
    parser.add_argument("--spacy-model", default="en_core_web_sm", help="a name or a folder (default: %(default)s)")
    parser.add_argument("--wheel", type=Path, help="for first-runs: a wheel of this code (default: build one)")
    parser.add_argument("--device", metavar="D", help="compare cuda or cuda:N with the CPU, in place of the rows")
    arguments = parser.parse_intermixed_args()
    if arguments.device and arguments.rows:
        parser.error("--device has rows of its own; name none")
    for name in arguments.rows:
        if name not in choices:
            parser.error(f"there is no row {name}; choose from {', '.join(choices)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    if arguments.device:
        compare_device(arguments)
        return
    rows = choose_rows(arguments.rows, arguments.runs)
    wants_first_runs = not arguments.rows or FIRST_RUNS in arguments.rows
    needs_spacy = wants_first_runs or any(row.program.startswith("spacy") for row in rows)
    spacy_model = find_spacy_model(arguments.spacy_model) if needs_spacy else None
    print(f"{machine()}; --repeats {arguments.repeats}", end="\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        if wants_first_runs and spacy_model:
            print_first_runs(arguments.wheel, spacy_model, arguments.repeats, Path(scratch))
        if not rows:
            return
        corpus = Corpus(arguments.data, arguments.runs, Path(scratch), arguments.words)
        benchmark = Benchmark(arguments.data, arguments.runs, corpus, spacy_model)
        results = benchmark.measure(rows, arguments.repeats)
        if all(row in rows for row in ENCODERS):
            results[VOTE.name] = benchmark.vote([results[row.name] for row in ENCODERS])
    print(f"The corpus has {corpus.words:,} words.", end="\n\n")
    print_results(results)
    print_output_sizes(results)
    if not arguments.words:
        plot_results(results)


if __name__ == "__main__":
    main()
