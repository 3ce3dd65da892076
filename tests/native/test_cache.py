import os
import subprocess
import sys
import time

import pytest
from samples import ROOT

from chenmanning.native import jit
from chenmanning.native.cache import DAY, mark_used, prune

SOURCES = {
    "constants.py": """
from typing import NamedTuple
import numpy as np
SCALE = 10
OFFSET = 0
TABLE = np.array([0, 0])
UNUSED = 1
class Pair(NamedTuple):
    first: int
    second: int
""",
    "callee.py": '''
from constants import SCALE
from chenmanning.native.jit import inline
@inline
def scaled(value, extra=0):
    """Scale it."""
    return SCALE * value + extra
''',
    "main.py": """
import constants
from callee import scaled
from constants import TABLE, Pair
from chenmanning.native.jit import kernel, on_first_compile
@kernel
def run(pair):
    return scaled(pair.first) + constants.OFFSET + TABLE[1]
with on_first_compile(lambda: print("compiling")):
    print(run(Pair(1, 2)))
""",
}


@pytest.fixture
def run(tmp_path):
    """Return a function that runs a three-file program with its own cache, and returns its output and warnings."""
    for name, source in SOURCES.items():
        (tmp_path / name).write_text(source)

    def run(first=""):
        environment = os.environ | {"CHENMANNING_CACHE": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-B", "-c", f"{first}\nimport main"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
        return done.stdout.split(), done.stderr

    return run


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_a_kernel_is_compiled_again_only_after_an_edit_that_it_can_reach(run, tmp_path):
    assert run() == (["compiling", "10"], "")
    edit(tmp_path / "constants.py", "UNUSED = 1", "UNUSED = 2")
    edit(tmp_path / "callee.py", "Scale it.", "Other words.")
    edit(tmp_path / "main.py", "@kernel", "# A comment.\ndef other(): pass\n@kernel")
    assert run() == (["10"], "")
    for name, old, new, result in [
        ("constants.py", "SCALE = 10", "SCALE = 20", "20"),
        ("constants.py", "OFFSET = 0", "OFFSET = 1", "21"),
        ("constants.py", "[0, 0]", "[0, 2]", "23"),
        ("constants.py", "first: int\n    second: int", "second: int\n    first: int", "43"),
        ("callee.py", "extra=0", "extra=4", "47"),
        ("callee.py", "+ extra", "- extra", "39"),
    ]:
        edit(tmp_path / name, old, new)
        assert run() == (["compiling", result], ""), new


def test_only_the_native_folder_extends_numba():
    """A kernel's cache key cannot see an `@overload`, so those must be in native/, whose files are hashed whole."""
    files = [path for path in (ROOT / "chenmanning").rglob("*.py") if "numba.extending" in path.read_text()]
    assert {path.parent.name for path in files} == {"native"}


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_failed_write_costs_only_time(run, tmp_path):
    output, warning = run("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512))")
    assert output == ["compiling", "10"]
    assert "cannot be written" in warning and warning.count("\n") == 1
    assert list(tmp_path.glob("cache/*/*")) == []


def test_a_damaged_entry_is_replaced(run, tmp_path):
    run()
    (entry,) = tmp_path.glob("cache/*/*")
    entry.write_bytes(entry.read_bytes().replace(b"\0\0\0\0", b"\0\0\0\1"))
    assert run() == (["compiling", "10"], "")
    assert run() == (["10"], "")


def test_kernels_run_if_numbas_insides_change(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(jit, "CACHE", tmp_path / "cache")
    monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    monkeypatch.delattr("numba.core.compiler.CompileResult._rebuild")
    assert jit.kernel(lambda value: value + 1)(1) == 2
    assert "this numba" in caplog.text


def make_old(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    long_ago = time.time() - 40 * DAY
    for path in [folder, *folder.rglob("*")]:
        os.utime(path, (long_ago, long_ago))


def test_compiling_prunes(run, tmp_path):
    make_old(tmp_path / "cache" / ("0" * 16), "a.nbc")
    run()
    assert not (tmp_path / "cache" / ("0" * 16)).exists()


def test_only_what_is_ours_and_long_unused_is_pruned(tmp_path):
    current, unused, in_use, foreign, link = (tmp_path / (digit * 16) for digit in "01234")
    make_old(current, "old.nbc", "used.nbc", "notes.txt")
    make_old(unused, "a.nbc", "decoding_1/greedy.decode-9.py311.nbi", ".a.nbc.0123abcd.part")
    make_old(in_use, "a.nbc", "used.nbc")
    make_old(foreign, "a.nbc", "thesis.tex")
    make_old(tmp_path / "other", "a.nbc")
    link.symlink_to(tmp_path / "other")
    mark_used(current / "used.nbc")
    mark_used(in_use / "used.nbc")
    before = set(tmp_path.rglob("*"))
    expected = {current / "old.nbc", unused, *unused.rglob("*")}
    prune(current)
    assert before - set(tmp_path.rglob("*")) == expected
