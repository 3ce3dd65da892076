import os
import platform
import subprocess
import sys

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest
from samples import COMMAND, TEST

from chenmanning.native.bits import bit_count, equal_bits, first_bytes, lowest_bit
from chenmanning.native.jit import inline
from chenmanning.native.simd import floats, load, maximum, store, total
from chenmanning.native.vectors import width


@numba.njit(_nrt=False)
def sum_and_dot(rows, weights, lanes):
    return total(floats(load(rows, 0, lanes) + load(rows, rows.shape[1], lanes)) * load(weights, 0, lanes))


@numba.njit
def quantize(values, out, lanes):
    store(out, 0, load(values, 0, lanes))


def test_integer_sums_saturate():
    rows = np.array([[30000] * 32, [30000] * 16 + [-30001] * 16], np.int16)
    weights = np.ones(32, np.float32)
    assert sum_and_dot(rows, weights, width(32)) == 16 * 32767 - 16


def test_stored_floats_are_rounded_and_clipped():
    out = np.zeros(8, np.int16)
    quantize(np.array([0.4, 0.6, -1.6, 1e9, -1e9, np.inf, 32767, -7], np.float32), out, width(8))
    assert out.tolist() == [0, 1, -2, 32767, -32768, 32767, 32767, -7]


@pytest.mark.parametrize("lanes", [8, 24, 64, 200])
def test_arithmetic_covers_every_lane_at_any_width(lanes):
    @numba.njit
    def rectified_dot(left, right, lanes):
        return total(maximum(load(left, 0, lanes), 0.0) * load(right, 0, lanes))

    left, right = np.random.default_rng(0).normal(size=(2, lanes)).astype(np.float32)
    assert rectified_dot(left, right, width(lanes)) == pytest.approx(np.maximum(left, 0) @ right, abs=1e-4)


def test_finding_a_byte_among_the_first_of_64():
    @numba.njit
    def find_tabs(text, count, lanes):
        bits = equal_bits(first_bytes(load(text, 0, lanes), count), 9)
        return lowest_bit(bits), bit_count(bits)

    text = np.frombuffer(b"ab\tcd\t".ljust(63) + b"\t", np.uint8)
    found = {count: find_tabs(text, count, width(64)) for count in (0, 2, 3, 63, 64)}
    assert found == {0: (64, 0), 2: (64, 0), 3: (2, 1), 63: (2, 2), 64: (2, 3)}


def test_a_callee_is_compiled_once_for_all_constants():
    @inline
    def double(value):
        return 2 * value

    @numba.njit(_nrt=False)
    def caller():
        return double(1) + double(2) + double(value=3) + double(value=4)

    assert caller() == 20
    assert len(numba.typeof(double).dispatcher.signatures) == 1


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
    module.triple = triple
    module.data_layout = str(machine.target_data)
    assembly = machine.emit_assembly(module)
    assert [name for name in instructions if name not in assembly] == []
    assert assembly.count(instructions[0]) <= 192 // 8 and "pextrw" not in assembly, "a whole register at a time"


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 CPU")
def test_a_first_run_on_a_cpu_without_avx(run_folder, cli, tmp_path):
    """The first run says that it is compiling, gives the same trees, and needs no writable home or install."""
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "", "TMPDIR": str(tmp_path)}
    environment |= {"CHENMANNING_CACHE": "", "XDG_CACHE_HOME": str(tmp_path / "file" / "unwritable")}
    command = [*COMMAND, "parse", "-m", run_folder, TEST]
    first = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    second = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "\troot\t" in first.stdout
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
