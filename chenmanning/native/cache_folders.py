"""The folders that hold compiled kernels: where they are, whether to trust them, and what to delete from them.

A *place* is a folder with a subfolder for each *toolchain*, which fingerprint.py defines. Kernels are code, so a file
or folder is *trusted* only if it belongs to this user or to root, and nobody else can write to it.

Files that have not been used for a month are deleted. A process reads a file once and whole, and creates its folder
again if necessary, so a deletion costs it at most the time to compile.
"""

import logging
import os
import re
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from chenmanning.native.fingerprint import toolchain_fingerprint

log = logging.getLogger(__name__)
SHIPPED_PLACE = Path(__file__).with_name("kernels")  # a wheel's kernels, which are as trusted as the code beside them
DAY = 24 * 60 * 60
MAX_UNUSED_DAYS = 30
_ROOT = 0  # its user id
_PRIVATE = 0o700
_SHARED = 0o755
_OUR_FOLDER = re.compile(r"[0-9a-f]{16}")
_OUR_FILE = re.compile(r".+\.nb[ci](\.tmp\.[0-9a-f]+)?|\..+\.[0-9a-f]{8}\.part")  # entries, indexes, partial writes


class Folders(NamedTuple):
    """This toolchain's folders."""

    shipped: Path
    caches: list[Path]  # the trusted ones, in the order to read them
    writable: Path | None  # the last of `caches`, if it can be written


@cache
def folders() -> Folders:
    """Return the folders to use. The places are tried in turn, up to the first that can be written."""
    toolchain = toolchain_fingerprint()
    caches = []
    writable = None
    for place, mode in _places():
        folder = place.absolute() / toolchain
        try:
            place.mkdir(mode=mode, parents=True, exist_ok=True)
            if not is_trusted(place, place.stat()):
                continue
            folder.mkdir(mode=_SHARED, exist_ok=True)
            if not is_trusted(folder, folder.stat()):
                continue
        except OSError as error:
            if mode == _SHARED:  # the user named this place, and expects it to be used
                _warn_passed_over(place, f"no folder can be made there ({error.strerror})", "check CHENMANNING_CACHE")
            continue
        caches.append(folder)
        if os.access(folder, os.W_OK):
            writable = folder
            break
    return Folders(shipped=SHIPPED_PLACE / toolchain, caches=caches, writable=writable)


def _places() -> Iterator[tuple[Path, int]]:
    """Yield each place with the permissions to create it with. An image's user must be able to read what root built."""
    if named := os.environ.get("CHENMANNING_CACHE"):
        yield Path(named), _SHARED
    # The XDG specification says to ignore a relative path. For a user with no home, `~` stays as it is.
    for user_cache in (os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")):
        if os.path.isabs(user_cache):
            yield Path(user_cache, "chenmanning"), _PRIVATE
            break
    user = os.getuid() if hasattr(os, "getuid") else None
    with suppress(FileNotFoundError):  # there is no temporary folder that can be written
        temporary = Path(tempfile.gettempdir(), f"chenmanning-{user}")
        if os.path.islink(temporary):
            _warn_passed_over(temporary, "it is a link, which any user could have made", "remove it")
        else:
            yield temporary, _PRIVATE


def is_trusted(path: Path, status: os.stat_result) -> bool:
    """Return whether code may be loaded from a file or folder that has this status. If not, say why."""
    if not hasattr(os, "getuid"):  # on Windows a status tells nothing of owners
        return True
    if status.st_uid not in (os.getuid(), _ROOT):
        _warn_passed_over(path, "it belongs to another user", "set CHENMANNING_CACHE to a folder of your own")
        return False
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        _warn_passed_over(path, "other users can write to it", "run `chmod -R go-w` on it, or set CHENMANNING_CACHE")
        return False
    return True


def _warn_passed_over(path: Path, cause: str, fix: str) -> None:
    log.warning(f"{path}: passing over this cache of compiled code, since {cause}; {fix}")


def write_file(file: Path, content: bytes) -> None:
    """Write a file whole or not at all, with permissions that let it be trusted whatever the umask is."""
    file.parent.mkdir(mode=_SHARED, parents=True, exist_ok=True)
    partial = file.with_name(f".{file.name[:40]}.{os.urandom(4).hex()}.part")
    try:
        with open(partial, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as stream:
            stream.write(content)
        partial.replace(file)
    finally:
        partial.unlink(missing_ok=True)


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
    is_this_users = not hasattr(os, "getuid") or status.st_uid == os.getuid()
    return is_this_users and last_use < time.time() - MAX_UNUSED_DAYS * DAY
