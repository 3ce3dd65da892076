"""Where one core's time goes, and how far the decoder is from the cost of only summing its rows.

The corpus is the benchmark's tagged one, and MODEL is greedy and has no encoder.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from corpus import Corpus
from workload import print_table

import chenmanning
from chenmanning.decoding.compiled import Decoder, longest
from chenmanning.decoding.rows import keep_room
from chenmanning.decoding.scorer import Scorer, add_label_rows, choose_token_rows
from chenmanning.formats.conll.blocks import read_blocks
from chenmanning.formats.conllu import write_conllu
from chenmanning.native.jit import kernel, signed
from chenmanning.native.simd import load, store
from chenmanning.parser import pipeline_of
from chenmanning.runtime.options import Options
from chenmanning.runtime.stages import Stages
from chenmanning.sentences.batch import Batch
from chenmanning.transitions.features import FEATURES, locate
from chenmanning.transitions.moves import MOVE_SPACE, apply
from chenmanning.transitions.oracle import Gold, oracle_moves
from chenmanning.transitions.state import ROOT_LABEL, most_moves, new_cells, start
from chenmanning.transitions.systems import Tables

TRACED_EVERY = 10  # blocks


@kernel
def list_rows(
    system: Tables, scorer: Scorer, cells: np.ndarray, tokens: np.ndarray, path: np.ndarray, rows: np.ndarray
) -> int:
    """List the rows of each state on a sentence's path, with a 0 after each state's. Returns the list's length."""
    state, free = start(cells, tokens, system.rooted)
    size = 0
    for step in range(len(path)):
        keep_room(scorer.layer, scorer.rows)
        locate(system.links, cells, state, scorer.found)
        count = choose_token_rows(scorer, cells, rows[size:])
        size += add_label_rows(system, scorer, cells, rows[size:], count)
        rows[size] = 0
        size += 1
        state = apply(system, cells, state, path[step, 0], max(path[step, 1], ROOT_LABEL), free)
        free += MOVE_SPACE
    return size


@kernel
def sum_rows(scorer: Scorer, rows: np.ndarray) -> None:
    values = scorer.rows.values
    sums = load(values, 0, scorer.layer.lanes)
    for row in rows:
        if row:
            sums = sums + load(values, signed(row) * values.shape[1], scorer.layer.lanes)
        else:
            store(scorer.sums, 0, sums)
            sums = load(values, 0, scorer.layer.lanes)


def rows_of(parsed: Batch, stages: Stages) -> tuple[Scorer, np.ndarray]:
    """The rows on the oracle's path to each tree that the parser found."""
    decoder, table, tokens = stages.parser.prepare(parsed)
    assert isinstance(decoder, Decoder) and parsed.arcs
    scorer = decoder.scorer(table)
    words = longest(parsed.bounds)
    moves = most_moves(words, decoder.system.swaps)
    cells = new_cells(words, moves)
    room = np.empty((moves + 1) * (FEATURES + 1), np.uint32)
    found = []
    for first, end in zip(parsed.bounds[:-1], parsed.bounds[1:], strict=True):
        path = oracle_moves(decoder.system, Gold.of(parsed.arcs.heads[first:end], parsed.arcs.labels.ids[first:end]))
        assert path is not None
        size = list_rows(decoder.system, scorer, cells, tokens=tokens[first:end], path=path, rows=room)
        found.append(room[:size].copy())
    return scorer, np.concatenate(found)


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - started


def measure(model: Path, corpus: Path) -> None:
    stages = Stages(pipeline_of(chenmanning.load(model, threads=1)).engine)
    options = Options()
    blocks = read_blocks(corpus)
    warm_up = stages.annotate(stages.read(next(blocks), options), options)  # loads the kernels
    write_conllu(warm_up)
    sum_rows(*rows_of(warm_up, stages))

    whole = Stopwatch()
    limit = Stopwatch()
    words = 0
    traced_words = 0
    traced_rows = 0
    for number, block in enumerate(blocks):
        with whole.timing("read"):
            batch = stages.read(block, options)
        with whole.timing("look up and decode"):
            batch = stages.annotate(batch, options)
        with whole.timing("write"):
            write_conllu(batch)
        words += batch.size
        if number % TRACED_EVERY == 0:
            scorer, rows = rows_of(batch, stages)
            with limit.timing("sum"):
                sum_rows(scorer, rows)
            traced_words += batch.size
            traced_rows += int(np.count_nonzero(rows))

    print_table(["stage", "ns a word"], [[name, f"{1e9 * spent / words:.0f}"] for name, spent in whole.seconds.items()])
    only_summing = limit.seconds["sum"] / traced_words
    all_stages = sum(whole.seconds.values()) / words
    print(f"A word takes {traced_rows / traced_words:.1f} rows. Only summing them takes {1e9 * only_summing:.0f} ns;")
    print(f"all stages together take {all_stages / only_summing:.1f} times that.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("runs", type=Path)
    parser.add_argument("model", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure(given.model, Corpus(given.data, given.runs, Path(scratch)).tagged().path)


if __name__ == "__main__":
    main()
