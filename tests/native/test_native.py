import os
import platform
import subprocess
import sys

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest
from samples import COMMAND, TEST

from chenmanning.native.jit import fingerprint
from chenmanning.native.simd import floats, load, store, total, width


@numba.njit(_nrt=False)
def sum_and_dot(rows, weights, lanes):
    return total(floats(load(rows, 0, lanes) + load(rows, rows.shape[1], lanes)) * load(weights, 0, lanes))


@numba.njit
def quantize(values, out, lanes):
    store(out, 0, load(values, 0, lanes))


def test_integer_sums_saturate():
    rows, weights = np.array([[30000] * 32, [30000] * 16 + [-30001] * 16], np.int16), np.ones(32, np.float32)
    assert sum_and_dot(rows, weights, width(32)) == 16 * 32767 - 16


def test_stored_floats_are_rounded_and_clipped():
    out = np.zeros(8, np.int16)
    quantize(np.array([0.4, 0.6, -1.6, 1e9, -1e9, np.inf, 32767, -7], np.float32), out, width(8))
    assert out.tolist() == [0, 1, -2, 32767, -32768, 32767, 32767, -7]


@pytest.mark.parametrize(
    ("triple", "cpu", "instructions"),
    [
        ("x86_64-linux-gnu", "znver4", ["vpaddsw", "zmm"]),
        ("x86_64-linux-gnu", "haswell", ["vpaddsw", "vfmadd", "ymm"]),
        ("x86_64-linux-gnu", "x86-64", ["paddsw", "mulps"]),
        ("aarch64-linux-gnu", "generic", ["sqadd", "fmla"]),
    ],
)
def test_the_hot_loop_becomes_vector_instructions_on_any_cpu(triple, cpu, instructions):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        machine = llvm.Target.from_triple(triple).create_target_machine(cpu=cpu)
    except RuntimeError:
        pytest.skip(f"this build of llvmlite cannot compile for {triple}")
    arguments = np.zeros((2, 192), np.int16), np.zeros(192, np.float32), width(192)
    sum_and_dot(*arguments)
    module = llvm.parse_assembly(sum_and_dot.inspect_llvm(tuple(map(numba.typeof, arguments))))
    module.triple, module.data_layout = triple, str(machine.target_data)
    assembly = machine.emit_assembly(module)
    assert [name for name in instructions if name not in assembly] == []
    assert assembly.count(instructions[0]) <= 192 // 8 and "pextrw" not in assembly, "a whole register at a time"


def test_a_change_to_any_compiled_file_changes_the_cache(tmp_path):
    (tmp_path / "callee.py").write_text("from chenmanning.native.jit import inline\n")
    before = fingerprint(tmp_path)
    (tmp_path / "callee.py").write_text("from chenmanning.native.jit import inline\nx = 1\n")
    assert fingerprint(tmp_path) != before


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 CPU")
def test_a_first_run_on_a_cpu_without_avx(run_folder, cli, tmp_path):
    """It says that it compiles, gives the same trees, and needs no writable home or install."""
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "", "TMPDIR": str(tmp_path)}
    environment |= {"CHENMANNING_CACHE": "", "XDG_CACHE_HOME": str(tmp_path / "file" / "unwritable")}
    command = [*COMMAND, "parse", "-m", run_folder, TEST]
    first, second = (subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2))
    assert first.stdout == second.stdout == cli("parse", "-m", run_folder, TEST)[1]
    assert "compiling" in first.stderr and second.stderr == ""
    assert list(tmp_path.glob("chenmanning-*/**/greedy.decode*.nbc"))


def test_parsing_imports_neither_torch_nor_scipy_linalg(run_folder, parser):
    parser.parse(["warm"], upos=["ADJ"])
    program = f"""
import sys, chenmanning
chenmanning.load({str(run_folder)!r}).parse(["Go"], upos=["VERB"])
print(*[name for name in ("torch", "gensim", "scipy.linalg") if name in sys.modules])"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "\n"
