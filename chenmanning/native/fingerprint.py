"""The cache key of a compiled kernel: a hash of everything that its machine code is made from.

numba copies callees and global constants into a kernel, wherever they are defined. So the hash follows the names in the
kernel's bytecode to their values, and on through each callee. An edit that the kernel cannot reach, or one to a
docstring or comment, leaves the key unchanged. Nothing in it depends on where the package is.

A file of this folder is hashed whole if the kernel reaches any of it, since no name leads to the operators and data
models that it registers with numba.
"""

import enum
import hashlib
import inspect
import sys
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
_PLAIN_VALUES = (int, float, complex, str, bytes, range, slice, enum.Enum, np.dtype)
# The settings of numba that change machine code. The CPU's name and features are in each kernel's own key.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "DEBUGINFO_DEFAULT",
    "ENABLE_PROFILING",
    "EXTEND_VARIABLE_LIFETIMES",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)


def toolchain_fingerprint() -> str:
    """Return a hash of what all kernels depend on: Python's binary interface, the compiler and its settings.

    numpy's version is left out, so that a wheel's kernels serve any numpy. Machine code reaches numpy only through
    numba's own extension modules, and numba compiles scalar arithmetic and indexing alike for every numpy 2.
    """
    python = (sys.implementation.cache_tag, getattr(sys, "abiflags", ""))
    compiler = (numba.__version__, llvmlite.__version__)
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    return hashlib.sha256(repr((python, compiler, settings)).encode()).hexdigest()[:16]


def fingerprint(*values: object) -> str:
    """Return a hash of functions, numba types and constants that is the same in every process."""
    hasher = _Hasher()
    hasher.add(values)
    return hasher.digest.hexdigest()[:32]


@cache
def _is_library(module: str | None) -> bool:
    return (module or "builtins").partition(".")[0] in _LIBRARIES


@cache
def _native_source(module: str | None) -> bytes:
    """Return a hash of a module's source if the module is in this folder, and otherwise nothing."""
    if not module or not module.startswith(f"{__package__}."):
        return b""
    return hashlib.sha256(Path(inspect.getfile(sys.modules[module])).read_bytes()).digest()


class _Hasher:
    """A hash that is fed values recursively, including the code, constants and globals of functions."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._functions: dict[FunctionType, int] = {}  # the functions seen so far, numbered in that order

    def add(self, value: Any) -> None:
        if type(value) in (int, str):  # the commonest, which are spared the slow tests below
            self._write(repr(value))
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, (np.ndarray, np.generic)):  # by its bytes, since versions of numpy print it differently
            self._write(f"{value.dtype} {value.shape}")
            self.digest.update(value.tobytes())
        elif isinstance(value, _PLAIN_VALUES):
            self._write(repr(value))
        elif isinstance(value, tuple):
            self._add_class(type(value))
            self._write(f"of {len(value)}")
            for item in value:
                self.add(item)
        elif isinstance(value, frozenset):
            self._write(repr(sorted(map(repr, value))))
        elif isinstance(value, numba.types.Type):
            self._write(value.name)
            self.add(value.key)  # a named tuple's key holds its class, and so the order of its fields
        elif isinstance(value, type):
            self._add_class(value)
        elif hasattr(value, "__wrapped__"):  # a compiled function or an intrinsic
            self._write(repr(sorted(getattr(value, "targetoptions", {}).items())))
            self.add(value.__wrapped__)
        else:  # a library's object, or a value that numba could not compile into a kernel
            self._write(getattr(value, "__name__", type(value).__name__))

    def _write(self, text: str) -> None:
        self.digest.update(f"{text}\0".encode())

    def _add_class(self, kind: Any) -> None:
        self._write(f"{kind.__module__}.{kind.__qualname__}")
        self.digest.update(_native_source(kind.__module__))
        if hasattr(kind, "_field_defaults"):
            self._write(f"{kind._fields} {kind._field_defaults}")
        if issubclass(kind, enum.Enum):
            self.add(tuple(kind))

    def _add_function(self, function: FunctionType) -> None:
        if function in self._functions:
            self._write(f"function {self._functions[function]}")
            return
        self._functions[function] = len(self._functions)
        self._write(f"{function.__module__}.{function.__qualname__}")
        if _is_library(function.__module__):
            return
        self.digest.update(_native_source(function.__module__))
        self.add(function.__defaults__)
        self.add(tuple((function.__kwdefaults__ or {}).items()))
        self.add(tuple(cell.cell_contents for cell in function.__closure__ or ()))
        self._add_code(function.__code__, function)

    def _add_code(self, code: CodeType, function: FunctionType) -> None:
        self.digest.update(code.co_code)
        self._write(f"{code.co_argcount} {code.co_varnames} {code.co_names}")
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                self._add_code(constant, function)
            elif constant is not function.__doc__:
                self._write(type(constant).__name__)
                self.add(constant)
        self._add_globals(code.co_names, function.__globals__, within=())

    def _add_globals(self, names: tuple[str, ...], namespace: dict[str, Any], within: tuple[ModuleType, ...]) -> None:
        """Hash the value of each of `names` that `namespace` defines.

        Bytecode lists globals and attributes together, so `module.CONSTANT` is found by searching the module for the
        same names. `within` holds the modules that are already being searched, which stops cycles.
        """
        for name in names:
            if name not in namespace:
                continue
            value = namespace[name]
            self._write(name)
            self.add(value)
            if isinstance(value, ModuleType) and value not in within and not _is_library(value.__name__):
                self._add_globals(names, vars(value), within=(*within, value))
