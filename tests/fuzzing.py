"""Fuzz the scanner, the model loader and the decoder. Run it with NUMBA_BOUNDSCHECK=1, so that a stray index raises.

fuzzing.py ROUNDS [SEED]
"""

import json
import logging
import random
import re
import sys
import tempfile
from pathlib import Path

import conllu
import numpy as np
from safetensors import safe_open
from safetensors.numpy import save
from samples import AWKWARD, ROOT, TEST, is_tree, rows, word_salad

import chenmanning
from chenmanning.model.storage import _checksum

MODEL = ROOT / "tests/fixtures/format-1.safetensors"
PIECES = [
    b"\t",
    b"\n",
    b"\n\n",
    b"\r",
    b" ",
    b"#",
    b"_",
    b"-",
    b".",
    b'"',
    b"0",
    b"1",
    b"9" * 12,
    b"\0",
    b"\xff",
    b"\t" * 70,
    b"x" * 200,
    b"\n" * 70,
]
VALUES = [None, -1, 0, 10**30, 1e308, True, "", "swap", "a\tb", "\ud800", [], {}, [1], ["a"], [[]], ["<none>", "root"]]


def mutated(chance, data):
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randrange(len(data) + 1)
        data = data[:at] + chance.choice([b"", *PIECES]) + data[at + chance.choice([0, 0, 1, 3, 40, 9999]) :]
    return data


def fuzz_text(chance, parser, folder):
    """Returns whether `conllu` could judge the result."""
    (folder / "in").write_bytes(
        mutated(chance, chance.choice([AWKWARD.encode(), TEST.read_bytes()[:700].rpartition(b"\n\n")[0]]))
    )
    try:
        problems = chenmanning.check(folder / "in").problems
        parser.parse_file(folder / "in", folder / "out", on_error="skip")
        parser.parse_file(folder / "in", folder / "out")
    except chenmanning.InputError as error:
        assert re.match(r".*in(:\d+)?: .*; ", str(error)), error
        return False
    text = (folder / "out").read_bytes().decode(errors="replace")
    assert not [problem for problem in chenmanning.check(folder / "out").problems if "UTF-8" not in problem]
    if problems or re.search(r"\r| \t|\t |  |\t\t|\t\n|\n[ \t]", text):  # conllu also splits at two spaces
        return False
    try:
        theirs = [[(t["form"], t["head"]) for t in s if isinstance(t["id"], int)] for s in conllu.parse(text)]
    except conllu.exceptions.ParseException:
        return False
    assert [list(zip(t.words, t.heads, strict=True)) for t in chenmanning.read_trees(folder / "out")] == list(
        filter(None, theirs)
    )
    assert all(is_tree(int(row[6]) for row in sentence) for sentence in rows(text))
    return True


def fuzz_model(chance, folder):
    """Returns whether the model opened. Most get a true checksum, so that the checks behind it are reached."""
    with safe_open(MODEL, "np") as stored:
        header, arrays = json.loads(stored.metadata()["chenmanning"]), {k: stored.get_tensor(k) for k in stored.keys()}  # noqa: SIM118
    del header["checksum"]
    place, name = chance.choice([header, header["features"]]), chance.choice(sorted(arrays))
    key, array, kind = chance.choice(sorted(place)), arrays[name], chance.randrange(4)
    if kind == 0:
        place[key] = chance.choice(VALUES)
    elif kind == 1:
        header[chance.choice(["words", "tags", "labels", "classes"])].pop()
    elif kind == 2:
        changes = [
            array[:-1],
            array[..., :-1],
            array[:0],
            array.T,
            array.ravel(),
            array.astype(np.int8),
            array[::-1],
            array * array,
        ]
        arrays[name] = np.ascontiguousarray(chance.choice(changes))
    rest = json.dumps(header)[1:]
    data = save(arrays, {"chenmanning": f'{{"checksum": "{_checksum(rest, arrays)}", {rest}'})
    (folder / "model").write_bytes(mutated(chance, data) if kind == 3 else data)
    try:
        parser = chenmanning.load(folder / "model", threads=1)
    except chenmanning.InputError:
        return False
    if parser.model.peak:  # float rows would be one more kernel to compile
        assert all(is_tree(tree.heads) for tree in parser.parse_many(word_salad(4), beam=1))
    return True


def main(rounds, seed="0"):
    logging.disable(logging.WARNING)
    chance, parser = random.Random(int(seed)), chenmanning.load(MODEL, threads=1)
    with tempfile.TemporaryDirectory() as name:
        compared = sum(fuzz_text(chance, parser, Path(name)) for _ in range(int(rounds)))
        opened = sum(fuzz_model(chance, Path(name)) for _ in range(int(rounds) // 4))
    print(compared, "texts compared with conllu;", opened, "altered models opened")


if __name__ == "__main__":
    main(*sys.argv[1:])
