"""The disk cache of compiled kernels, which replaces numba's.

numba's cache looks only at a kernel's own file, so it would run stale code after a change in another file. It also
imports the whole compiler before it reads anything, which would be a third of our start-up, and it fails the call if it
cannot write.

This cache has a folder for each *toolchain* (the versions of Python, numba and llvmlite, and numba's settings), and in
it a file for each kernel. Files that have not been used for a month are deleted. A process reads a file once and whole,
and creates its folder again if necessary, so a deletion costs it at most the time to compile.

The cache relies on numba's internals. Whatever goes wrong in it, from a full disk to a change in numba, the kernel is
compiled and runs.
"""

import logging
import os
import pickle
import re
import stat
import tempfile
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from chenmanning.errors import InputError
from chenmanning.files import open_output
from chenmanning.native.fingerprint import fingerprint

log = logging.getLogger(__name__)
_CHECKSUM_SIZE = 4
DAY = 24 * 60 * 60
MAX_UNUSED_DAYS = 30
_OUR_FOLDER = re.compile(r"[0-9a-f]{16}")
_OUR_FILE = re.compile(r".+\.nb[ci](\.tmp\.[0-9a-f]+)?|\..+\.[0-9a-f]{8}\.part")  # entries, indexes, partial writes


class KernelCache:
    """The cached machine code of one kernel. numba calls these methods by name.

    There is a file for each combination of the kernel's code, its argument types and the CPU.
    """

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function = function
        self.cache_path = folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel, or None if it has to be compiled."""
        try:
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            file = self._file(signature, context.codegen())
            entry = file.read_bytes()
            content = entry[_CHECKSUM_SIZE:]
            if entry[:_CHECKSUM_SIZE] != _checksum(content):  # damaged machine code would crash the process
                return None
            mark_used(file)
            rtsys.initialize(context)  # numba's runtime is all that cached code needs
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
            with open_output(self._file(signature, compiled.codegen)) as stream:
                stream.write(_checksum(content) + content)
        except InputError:
            _warn_once(self.cache_path, "it cannot be written", "free some space, or set CHENMANNING_CACHE")
        except Exception:
            _warn_once(self.cache_path, "it does not work with this numba", "install one that chenmanning asks for")

    def flush(self) -> None:
        """Do nothing: no entry is ever stale, since a changed kernel is stored in another file."""

    def _file(self, signature: Any, codegen: Any) -> Path:
        module = self._function.__module__.rpartition(".")[2]
        key = fingerprint(self._function, tuple(signature), codegen.magic_tuple())
        return self.cache_path / f"{module}.{self._function.__name__}-{key}.nbc"


@cache
def _prune_once(folder: Path) -> None:
    prune(folder)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_SIZE, "little")


@cache
def _warn_once(folder: Path, cause: str, fix: str) -> None:
    log.warning(f"{folder}: going on without the cache of compiled code, since {cause}; to start faster, {fix}")


def cache_folder(toolchain: str) -> Path | None:
    """Return the cache folder for a toolchain, or None if no place is writable.

    The places tried are `CHENMANNING_CACHE`, the user's cache folder, and the temporary folder. The package's own
    folder is not among them, since it may be read-only.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for place in (os.environ.get("CHENMANNING_CACHE"), os.path.join(home, "chenmanning")):
        if not place:
            continue
        with suppress(OSError):
            Path(place).mkdir(mode=0o700, parents=True, exist_ok=True)
            return _writable_folder(Path(place, toolchain))
    with suppress(OSError):
        return _writable_folder(_private_temporary_folder() / toolchain)
    return None


def _writable_folder(folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"{folder} cannot be written")
    return folder.absolute()


def _private_temporary_folder() -> Path:
    """Return a temporary folder that this user owns. The cache holds code, so another user's folder is unsafe."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"chenmanning-{user}")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not _belongs_to_this_user(folder.lstat()):
        raise PermissionError(f"{folder} belongs to another user")
    return folder


def _belongs_to_this_user(status: os.stat_result) -> bool:
    return not hasattr(os, "getuid") or status.st_uid == os.getuid()


def mark_used(file: Path) -> None:
    """Renew a file's modification time, at most once a day, since many disks do not record access times."""
    with suppress(OSError):
        if file.stat().st_mtime < time.time() - DAY:
            os.utime(file)


def prune(current: Path) -> None:
    """Delete the long-unused kernels in the `current` folder, and the long-unused folders of other toolchains."""
    with suppress(OSError):
        for path in list(current.iterdir()):
            with suppress(OSError):
                if path.is_file() and _is_ours_and_unused(path):
                    path.unlink()
        for folder in list(current.parent.iterdir()):
            if folder != current and _OUR_FOLDER.fullmatch(folder.name):
                with suppress(OSError):
                    _prune_folder(folder)


def _prune_folder(folder: Path) -> None:
    """Delete a folder, unless it holds any file that was used recently or that this cache did not write."""
    if not _is_ours_and_unused(folder):
        return
    contents = sorted(folder.rglob("*"), reverse=True)  # a folder comes after what it holds
    if not all(_is_ours_and_unused(path) for path in contents):
        return
    for path in [*contents, folder]:
        if path.is_dir():
            path.rmdir()  # this fails if another process has just written there
        else:
            path.unlink()


def _is_ours_and_unused(path: Path) -> bool:
    status = path.lstat()
    if stat.S_ISDIR(status.st_mode):
        last_use = status.st_mtime  # pruning itself renews a folder's access time
    elif stat.S_ISREG(status.st_mode) and _OUR_FILE.fullmatch(path.name):
        last_use = max(status.st_mtime, status.st_atime)
    else:
        return False
    return _belongs_to_this_user(status) and last_use < time.time() - MAX_UNUSED_DAYS * DAY
