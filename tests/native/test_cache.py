import os
import subprocess
import sys

import pytest
from samples import ROOT

from chenmanning.native import cache, jit
from chenmanning.native.cache_folders import Folders
from chenmanning.native.cpus import Cpu
from chenmanning.native.fingerprint import toolchain_fingerprint
from chenmanning.native.pinned import Pinned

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


@pytest.fixture
def caches(tmp_path, monkeypatch):
    """Give this process empty folders for its kernels."""
    folders = Folders(shipped=tmp_path / "shipped", caches=[tmp_path / "cache"], writable=tmp_path / "cache")
    folders.writable.mkdir()
    monkeypatch.setattr(cache, "folders", lambda: folders)
    return folders


def new_kernel():
    return jit.kernel(lambda value: value + 1)


def compiles(kernel):
    """Call a kernel, and return whether it had to be compiled."""
    notes = []
    with jit.on_first_compile(lambda: notes.append("compiling")):
        assert kernel(1) == 2
    return bool(notes)


def test_kernels_run_if_numbas_insides_change(caches, monkeypatch, caplog):
    assert compiles(new_kernel())
    monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    monkeypatch.delattr("numba.core.compiler.CompileResult._rebuild")
    assert compiles(new_kernel())
    assert "this numba" in caplog.text


def test_compiling_prunes(caches):
    unused = caches.writable.with_name("0" * 16)
    unused.mkdir()
    os.utime(unused, (0, 0))
    assert compiles(new_kernel())
    assert not unused.exists()


def test_a_file_that_others_can_write_is_not_loaded(caches, caplog):
    assert compiles(new_kernel())
    (entry,) = caches.writable.iterdir()
    entry.chmod(0o666)
    assert compiles(new_kernel()) and "other users can write" in caplog.text
    assert not compiles(new_kernel())


def test_a_cached_kernel_can_be_compiled_into_a_caller(caches):
    assert compiles(new_kernel())
    callee = new_kernel()
    assert not compiles(callee)
    assert jit.kernel(lambda value: 2 * callee(value))(1) == 4


AVX2 = "+avx,+avx2,+bmi,+bmi2,+cx16,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sahf,+sse3,+sse4.1,+sse4.2,+ssse3,+xsave"


@pytest.fixture
def on_cpu(caches, monkeypatch):
    """Ship a kernel as portable code, and return a function that makes the cache see a CPU with other features."""

    def on_cpu(features, name="another"):
        monkeypatch.setattr(cache, "host", lambda: Cpu("x86_64-unknown-linux-gnu", name, features))

    monkeypatch.setattr(cache, "takes_portable", True)
    monkeypatch.setattr(cache, "_portable_kernels", set())
    monkeypatch.setattr(cache, "_share_of_large_job", 0)
    on_cpu("", name="x86-64-v3")
    assert compiles(new_kernel())
    caches.writable.rename(caches.shipped)
    return on_cpu


@pytest.mark.parametrize("missing", [None, "avx2", "fma", "movbe"])
def test_shipped_code_runs_only_on_a_cpu_that_has_every_feature(on_cpu, missing):
    on_cpu(AVX2.replace(f"+{missing}", f"-{missing}"))
    assert compiles(new_kernel()) == bool(missing)


@pytest.mark.parametrize(("is_better", "is_pinned"), [(False, False), (True, False), (True, True)])
def test_a_large_job_on_a_better_cpu_gets_its_own_code(on_cpu, is_better, is_pinned):
    on_cpu(AVX2 + (",+avx512bw" if is_better else ",-avx512bw"))
    kernel = Pinned(new_kernel()) if is_pinned else new_kernel()
    assert not compiles(kernel)
    cache.note_words_parsed(7, large_job=8)
    assert not compiles(kernel)
    cache.note_words_parsed(1, large_job=8)
    assert compiles(kernel) == is_better
    assert not compiles(new_kernel())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("llvmlite.__version__", "0"),
        ("sys.abiflags", "t"),
        ("numba.config.OPT", 1),
        ("numba.config.DEBUGINFO_DEFAULT", 1),
    ],
)
def test_the_toolchain_is_all_that_matters_and_not_numpy(monkeypatch, name, value):
    before = toolchain_fingerprint()
    monkeypatch.setattr("numpy.__version__", "2.99.0")
    assert toolchain_fingerprint() == before
    monkeypatch.setattr(name, value, raising=False)
    assert toolchain_fingerprint() != before
