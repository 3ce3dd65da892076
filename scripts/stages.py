"""Where one core's time goes, and how far the decoder is from the cost of only summing its rows.

stages.py MODEL CORPUS
"""

import re
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from workload import CHENMANNING, median, print_table, timed

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.greedy import best_move, decode
from chenmanning.decoding.pool import TABLE_BYTES
from chenmanning.decoding.scorer import Scorer, choose_rows
from chenmanning.decoding.session import Search, Session
from chenmanning.model.model import Model
from chenmanning.model.storage import load_model
from chenmanning.native.jit import kernel, signed
from chenmanning.native.simd import Width, load, store
from chenmanning.parser import Parser
from chenmanning.transitions.moves import MOVE_SPACE, apply, legal_moves
from chenmanning.transitions.state import most_moves, new_cells, start
from chenmanning.transitions.systems import RIGHT, Tables
from chenmanning.treebank.corpus import Corpus
from chenmanning.treebank.reading import blocks
from chenmanning.treebank.writing import Writer

TRACED_BLOCKS = 60


@kernel
def trace_rows(
    system: Tables, scorer: Scorer, cells: np.ndarray, tokens: np.ndarray, bounds: np.ndarray, rows: np.ndarray
) -> int:
    """List the rows that greedy decoding sums, with a 0 after each step's."""
    count = 0
    for sentence in range(len(bounds) - 1):
        state, free = start(cells, tokens[bounds[sentence] : bounds[sentence + 1]], system.rooted)
        while legal_moves(system, cells, state):
            legal = legal_moves(system, cells, state)
            move, label = best_move(system, scorer, cells, state, legal)
            if legal != 1 << move or move <= RIGHT:  # as in best_move, a forced move sums nothing
                for row in scorer.chosen[: choose_rows(system, scorer, cells, state)]:
                    rows[count] = row
                    count += 1
                count += 1
            state = apply(system, cells, state, move, label, free)
            free += MOVE_SPACE
    return count


@kernel
def sum_rows(values: np.ndarray, lanes: Width, rows: np.ndarray, out: np.ndarray) -> None:
    total = load(values, 0, lanes)
    for row in rows:
        if row:
            total = total + load(values, signed(row) * values.shape[1], lanes)
        else:
            store(out, 0, total)
            total = load(values, 0, lanes)


def main(model_path: str, corpus_path: str) -> None:
    model = load_model(model_path)
    assert isinstance(model, Model)
    decoder, writer = Decoder(CompiledEngine(model), TABLE_BYTES), Writer(model.vocabulary.labels)
    seconds: dict[str, float] = Counter()  # type: ignore[assignment]
    last, words, recent = 0.0, 0, list[tuple[np.ndarray, np.ndarray]]()

    def lap(stage: str) -> None:
        nonlocal last
        seconds[stage] += time.perf_counter() - last
        last = time.perf_counter()

    with (
        tempfile.TemporaryDirectory() as folder,
        open(corpus_path, "rb") as stream,
        open(Path(folder, "out"), "wb") as out,
    ):
        one = Path(folder, "one.conllu")
        one.write_bytes(stream.read(1 << 16).partition(b"\n\n")[0] + b"\n\n")
        stream.seek(0)
        command = [*CHENMANNING, "parse", "-m", model_path, one, "-o", Path(folder, "one.out")]
        seconds["start-up"] = median(timed(command) for _ in range(5)).seconds
        Parser(model).parse_file(one, Path(folder, "one.out"))  # loads the kernels, which start-up has counted
        session, last = Session(model, decoder), time.perf_counter()
        for block in blocks(stream, corpus_path):
            corpus = Corpus.scan(block)
            lap("read")
            tokens = session.look_up(*corpus.tokens(session.lexicon))
            lap("look-up")
            parse = session.parse(tokens, corpus.bounds, Search())
            lap("decode")
            out.write(writer.rewrite(corpus, parse.heads[0], parse.labels[0]))
            lap("write")
            words, recent = words + corpus.size, [*recent[-TRACED_BLOCKS:], (tokens, corpus.bounds)]
    print_table(
        ["stage", "seconds", "ns a word"], [[name, f"{s:.2f}", f"{1e9 * s / words:.0f}"] for name, s in seconds.items()]
    )

    scorer, spent, traced = decoder.scorer(session.table.arrays), 0.0, []
    for tokens, bounds in recent:
        rows, cells = np.zeros(200 * len(tokens), np.uint32), new_cells(len(tokens), most_moves(len(tokens), True))
        traced.append(rows[: trace_rows(decoder.system, scorer, cells, tokens, bounds, rows)].copy())
    rows, values = np.concatenate(traced), scorer.rows.values
    for _ in range(2):  # the first pass compiles
        started = time.perf_counter()
        sum_rows(values, scorer.layer.lanes, rows, values[0].copy())
        spent = time.perf_counter() - started
    count = sum(len(tokens) for tokens, _ in recent)
    print(
        f"A word takes {np.count_nonzero(rows) / count:.1f} rows. Only summing them takes {1e9 * spent / count:.0f} ns;"
    )
    print(f"the decoder takes {seconds['decode'] / words / (spent / count):.1f} times that.")

    fresh = kernel(decode.py_func)  # type: ignore[attr-defined]
    fresh._cache.disable()  # a cached kernel has no assembly to show
    fresh(decoder.system, scorer, cells, tokens, bounds, *np.zeros((2, len(tokens)), np.int32))
    assembly = next(iter(fresh.inspect_asm().values()))
    found = Counter(re.findall(r"\b(v?paddsw|vfmadd|sqadd|fmla)\w*\s[^\n]*?([xyz]mm|\.8h|\.4s)", assembly))
    print(
        "Vector instructions in the decoder:",
        ", ".join(f"{n} {name} on {kind}" for (name, kind), n in found.most_common()),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
