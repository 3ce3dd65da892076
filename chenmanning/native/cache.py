"""The disk cache of compiled kernels, which replaces numba's.

numba's cache looks only at a kernel's own file, so it would run stale code after a change in another file. It also
imports the whole compiler before it reads anything, which would be a third of our start-up, and it fails the call if it
cannot write.

This cache has a file for each combination of a kernel's code, its argument types and a CPU. It takes code for the host
if there is any, and otherwise portable code, such as a wheel brings. cpus.py defines *host* and *portable*.

The cache relies on numba's internals. Whatever goes wrong in it, from a full disk to a change in numba, the kernel is
compiled and runs.
"""

import logging
import os
import pickle
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm
from numba.core.compiler_lock import global_compiler_lock

from chenmanning.native.cache_folders import folders, is_trusted, mark_used, prune, write_file
from chenmanning.native.cpus import host
from chenmanning.native.fingerprint import fingerprint

log = logging.getLogger(__name__)
_CHECKSUM_SIZE = 4

files_used: set[Path] = set()  # those that this process has loaded or saved
takes_portable = True  # whether this process still runs portable code
_portable_kernels: set[Any] = set()  # the kernels that hold portable code
_replaced_code: list[Any] = []  # kept alive, since another thread may still be running it
_share_of_large_job = 0.0  # how much this process has parsed


class KernelCache:
    """The cached machine code of one kernel. numba calls these methods by name."""

    cache_path = None

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None if it has to be compiled."""
        with suppress(Exception):
            for file, is_portable in self._candidates(signature):
                if content := _read(file):
                    compiled = _rebuilt(content, context)
                    files_used.add(file)
                    if is_portable:
                        _portable_kernels.add(self._kernel)
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = folders().writable
        if folder is None:
            _warn_once("no folder for it can be written", "set CHENMANNING_CACHE")
            return
        _prune_once(folder)
        try:
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:
                log.warning(f"{self._kernel.__name__} cannot be cached; pass its large arrays as arguments")
                return
            # The annotation is a long listing of the source, which only a debugger reads.
            content = dumps(compiled._replace(type_annotation=None)._reduce())
            file = folder / f"{self._stem(signature)}-{host().label}.nbc"
            write_file(file, _checksum(content) + content)
            files_used.add(file)
        except OSError:
            _warn_once(f"{folder} cannot be written", "free some space, or set CHENMANNING_CACHE")
        except Exception:
            _warn_once("it does not work with this numba", "install one that chenmanning asks for")

    def flush(self) -> None:
        """Do nothing: no entry is ever stale, since a changed kernel is stored in another file."""

    def _stem(self, signature: Any) -> str:
        module = self._kernel.__module__.rpartition(".")[2]
        name = self._kernel.__name__.strip("<>")
        return f"{module}.{name}-{fingerprint(self._kernel, tuple(signature))}"

    def _candidates(self, signature: Any) -> Iterator[tuple[Path, bool]]:
        """Yield the files that may hold code which this CPU can run, the best first, and whether each is portable."""
        stem = self._stem(signature)
        cpus = [host()]
        if takes_portable and (portable := cpus[0].portable):
            cpus.append(portable)
        for cpu in cpus:
            for folder in (folders().shipped, *folders().caches):
                yield folder / f"{stem}-{cpu.label}.nbc", cpu is not cpus[0]


def _read(file: Path) -> bytes | None:
    """Return a file's content, or None if the file is missing, damaged or not to be trusted."""
    is_shipped = file.parent == folders().shipped
    try:
        with open(file, "rb") as stream:
            if not is_shipped and not is_trusted(file, os.fstat(stream.fileno())):
                return None
            checksum = stream.read(_CHECKSUM_SIZE)
            content = stream.read()
    except OSError:
        return None
    if checksum != _checksum(content):  # damaged machine code would crash the process
        return None
    if not is_shipped:
        mark_used(file)
    return content


def _rebuilt(content: bytes, context: Any) -> Any:
    """Return numba's CompileResult for a file's content.

    Beside the machine code is LLVM bitcode, which is slow to parse and is needed only to compile a caller. At first
    numba gets a stub in its place, from which it learns the name of the entry point.
    """
    from numba.core.compiler import CompileResult
    from numba.core.runtime import rtsys

    (name, kind, (machine_code, bitcode)), description, *others = pickle.loads(content)
    stub = llvm.parse_assembly(f'define void @"{description.llvm_cpython_wrapper_name}"() {{ ret void }}')
    if b"NRT_" in machine_code:  # it calls numba's runtime, which is slow to start
        rtsys.initialize(context)
    compiled = CompileResult._rebuild(context, (name, kind, (machine_code, stub.as_bitcode())), description, *others)
    compiled.library._get_module_for_linking = cache(lambda: llvm.parse_bitcode(bitcode))
    return compiled


def note_words_parsed(words: int, large_job: int) -> None:
    """Count a batch's words. Once they add up to `large_job`, a CPU that beats the portable one gets its own code."""
    global _share_of_large_job
    _share_of_large_job += words / large_job
    if _share_of_large_job >= 1 and takes_portable and host().beats_portable:
        refuse_portable_code()


def refuse_portable_code() -> None:
    """Run only code for the host from now on. A kernel that holds portable code is compiled again at its next call."""
    global takes_portable
    with global_compiler_lock:
        takes_portable = False
        while _portable_kernels:
            kernel = _portable_kernels.pop()
            _replaced_code.extend(kernel.overloads.values())
            kernel._reset_overloads()


@cache
def _prune_once(folder: Path) -> None:
    prune(folder)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_SIZE, "little")


@cache
def _warn_once(cause: str, fix: str) -> None:
    log.warning(f"going on without the cache of compiled code, since {cause}; to start faster, {fix}")
