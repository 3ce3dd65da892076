"""The disk cache of compiled kernels, in place of numba's.

numba's own looks only at a kernel's file, so it would run stale code after a change in another. It also imports all of
the compiler before it reads anything, which would be a third of our start-up, and fails the call if it cannot write.

This one relies on numba's insides. Whatever goes wrong in it, from a full disk to a change in those, the kernel is
compiled and runs.
"""

import logging
import pickle
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from chenmanning.errors import InputError
from chenmanning.files import replacing
from chenmanning.native.cache_folders import mark_used, prune
from chenmanning.native.fingerprint import fingerprint

log = logging.getLogger(__name__)
_CHECKSUM_SIZE = 4
_prune_once = cache(prune)


class KernelCache:
    """One kernel's entries: a file for each version of it, types of arguments and CPU. numba calls the methods."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function = function
        self.cache_path = folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it has to be compiled."""
        try:
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            file = self._file(signature, context.codegen())
            entry = file.read_bytes()
            content = entry[_CHECKSUM_SIZE:]
            if entry[:_CHECKSUM_SIZE] != _checksum(content):  # damaged machine code would crash the process
                return None
            mark_used(file)
            rtsys.initialize(context)  # all that cached code needs of numba
            return CompileResult._rebuild(context, *pickle.loads(content))
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        _prune_once(self.cache_path)
        try:
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:
                log.warning(f"{self._function.__name__} cannot be cached; pass its large arrays as arguments")
                return
            content = dumps(compiled._reduce())
            with replacing(self._file(signature, compiled.codegen)) as stream:
                stream.write(_checksum(content) + content)
        except InputError:
            _warn_once(self.cache_path, "it cannot be written", "free some space, or set CHENMANNING_CACHE")
        except Exception:
            _warn_once(self.cache_path, "it does not work with this numba", "install one that chenmanning asks for")

    def flush(self) -> None:
        """Nothing is ever stale, since a changed kernel has another file."""

    def _file(self, signature: Any, codegen: Any) -> Path:
        module = self._function.__module__.rpartition(".")[2]
        key = fingerprint(self._function, tuple(signature), codegen.magic_tuple())
        return self.cache_path / f"{module}.{self._function.__name__}-{key}.nbc"


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_SIZE, "little")


@cache
def _warn_once(folder: Path, cause: str, fix: str) -> None:
    log.warning(f"{folder}: going on without the cache of compiled code, since {cause}; to start faster, {fix}")
