"""Where compiled kernels are kept, and clearing away those that nobody uses.

The cache has a folder for each toolchain, and in it a file for each kernel. A process reads a file once and whole, and
makes its folder again if need be, so the worst that pruning can cost it is the time to compile.
"""

import os
import re
import stat
import tempfile
import time
from contextlib import suppress
from pathlib import Path

DAY = 24 * 60 * 60
UNUSED_DAYS = 30
_OUR_FOLDER = re.compile(r"[0-9a-f]{16}")
_OUR_FILE = re.compile(r".+\.nb[ci](\.tmp\.[0-9a-f]+)?|\..+\.[0-9a-f]{8}\.part")  # entries, indexes and their drafts


def cache_folder(toolchain: str) -> Path | None:
    """In the first place that this user can write. The install itself may be read-only."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for place in (os.environ.get("CHENMANNING_CACHE"), os.path.join(home, "chenmanning")):
        if not place:
            continue
        with suppress(OSError):
            Path(place).mkdir(mode=0o700, parents=True, exist_ok=True)
            return _writable_folder(Path(place, toolchain))
    with suppress(OSError):
        return _writable_folder(_own_temporary_folder() / toolchain)
    return None


def _writable_folder(folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"{folder} cannot be written")
    return folder.absolute()


def _own_temporary_folder() -> Path:
    """The cache holds code, so in a shared place it must be no one else's."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"chenmanning-{user}")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not _is_this_users(folder.lstat()):
        raise PermissionError(f"{folder} belongs to another user")
    return folder


def _is_this_users(status: os.stat_result) -> bool:
    return not hasattr(os, "getuid") or status.st_uid == os.getuid()


def mark_used(file: Path) -> None:
    """Many disks keep no time of reading, so the time of writing is renewed, once a day."""
    with suppress(OSError):
        if file.stat().st_mtime < time.time() - DAY:
            os.utime(file)


def prune(current: Path) -> None:
    """Remove the long unused kernels in this folder, and the long unused folders beside it."""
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
    """All or nothing: one file that is recent, or that we did not write, saves the folder."""
    if not _is_ours_and_unused(folder):
        return
    contents = sorted(folder.rglob("*"), reverse=True)  # a folder comes after what it holds
    if not all(_is_ours_and_unused(path) for path in contents):
        return
    for path in [*contents, folder]:
        if path.is_dir():
            path.rmdir()  # which fails if another process has just written there
        else:
            path.unlink()


def _is_ours_and_unused(path: Path) -> bool:
    status = path.lstat()
    if stat.S_ISDIR(status.st_mode):
        last_use = status.st_mtime  # not the time of reading, which pruning itself renews
    elif stat.S_ISREG(status.st_mode) and _OUR_FILE.fullmatch(path.name):
        last_use = max(status.st_mtime, status.st_atime)
    else:
        return False
    return _is_this_users(status) and last_use < time.time() - UNUSED_DAYS * DAY
