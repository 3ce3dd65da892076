"""Opening files with errors that name the cause, and writing them whole or not at all.

An output is first written to a *draft*: a hidden file beside its target, named `.TARGET.RANDOM.part`. A job holds a
lock on its draft, which the system releases however the job ends. So a draft with no lock is *stale*, and can go.
"""

import codecs
import io
import os
import re
import stat
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from chenmanning.compression import compressing, compression_suffix
from chenmanning.errors import InputError

if sys.platform != "win32":
    import fcntl

PathLike = str | os.PathLike[str]
STDIO_PATH = "-"  # the path that stands for standard input or output
# One slash is enough, since pathlib turns `s3://a` into `s3:/a`. A single letter is a drive, and `::` chains schemes.
_URL = re.compile(r"(?:\w+::)*[A-Za-z][A-Za-z0-9+.-]+:[/\\]")
_DRAFT_NAME = re.compile(r"\.(?P<stem>.*)\.[0-9a-f]{8}\.part", re.DOTALL)
_MAX_STEM_CHARACTERS = 40  # of a target's name in its draft's, which must fit the system's limit too
_RENAME_SECONDS = 2  # on Windows, how long a closed draft may be waiting to be renamed
_LARGE_FOLDER_FILES = 256
_drafts_in_large_folders: dict[Path, list[str]] = {}


def display_name(path: PathLike) -> str:
    return "<stdin>" if path == STDIO_PATH else os.fspath(path)


def is_url(path: PathLike) -> bool:
    return bool(_URL.match(os.fspath(path)))


def check_is_local(path: PathLike, is_output: bool = False) -> None:
    """Raise an InputError if a path is a URL, which would otherwise be taken for a folder with a name such as `s3:`."""
    if not is_url(path):
        return
    if os.fspath(path).lower().startswith("file:"):
        fix = "give the file's path instead"
    elif is_output:
        fix = "write to a local path and upload the result, or pipe standard output to a program that uploads"
    else:
        fix = "download it first, or pipe it to standard input"
    raise InputError(f"{path}: this is a URL, and only local files can be {'written' if is_output else 'read'}; {fix}")


@contextmanager
def open_input(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file to read its bytes, or standard input if the path is `-`. A failure becomes an InputError."""
    if path == STDIO_PATH:
        yield _standard_input()
        return
    check_is_local(path)
    try:
        stream = open(path, "rb")  # noqa: SIM115
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    with stream:
        yield stream


def _standard_input() -> BinaryIO:
    """Return standard input as bytes, even if a program has put a stream of text such as a StringIO in its place."""
    if sys.stdin is None:
        raise InputError("<stdin>: there is no standard input; name a file")
    if hasattr(sys.stdin, "buffer"):
        return sys.stdin.buffer
    # The text is decoded already. A byte-order mark says so, since it overrules any encoding that the user has named.
    text = sys.stdin.read().removeprefix("\ufeff")
    return io.BytesIO(codecs.BOM_UTF8 + text.encode(errors="surrogatepass"))


def is_regular_file(stream: BinaryIO) -> bool:
    """Return whether a stream is a file on disk, in which it is safe to seek.

    The method `seekable` cannot tell: on Windows a pipe claims to be seekable, and then loses its bytes.
    """
    # A wrapper such as GzipFile would report the descriptor of the file beneath it, so wrappers are ruled out first.
    if not isinstance(stream, io.BufferedReader | io.BufferedRandom | io.FileIO):
        return False
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode) and stream.seekable()
    except (OSError, AttributeError):  # it has no descriptor
        return False


@contextmanager
def open_output(path: PathLike, pack: bool = True) -> Iterator[BinaryIO]:
    """Open a file to write it atomically, or standard output if the path is `-`.

    The bytes go to a draft, which takes the target's place only if the `with` block ends without an error. With
    `pack`, a file whose name has a suffix such as `.gz` is compressed. A failure to write becomes an InputError, as a
    failure to read does.
    """
    if path == STDIO_PATH:
        stream = _standard_output()
        yield stream
        stream.flush()
        return
    check_is_local(path, is_output=True)
    suffix = compression_suffix(os.fspath(path))
    try:
        with _written_then_renamed(Path(path)) as stream:
            if pack and suffix:
                with compressing(suffix, stream) as packing:
                    yield packing
            else:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); free some space or choose another path"
        ) from None


def _standard_output() -> BinaryIO:
    """Return standard output as a stream of bytes, even in a notebook or under `redirect_stdout`, where it has none."""
    if sys.stdout is None:
        raise InputError("<stdout>: there is no standard output; name a file to write")
    if not hasattr(sys.stdout, "buffer"):
        return cast(BinaryIO, _DecodingWriter(sys.stdout))
    sys.stdout.flush()  # what was printed before must come out first
    return sys.stdout.buffer


class _DecodingWriter(io.RawIOBase):
    """A stream of UTF-8 that writes to a stream of text."""

    def __init__(self, text: TextIO) -> None:
        self._text = text
        self._decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")

    def writable(self) -> bool:
        return True

    def write(self, data: bytes | memoryview) -> int:  # type: ignore[override]
        self._text.write(self._decoder.decode(bytes(data)))
        return len(data)


@contextmanager
def _written_then_renamed(path: Path) -> Iterator[BinaryIO]:
    """Open a draft, and rename it to `path` on success. A file that it replaces keeps its permissions."""
    # A device, a named pipe, or a name for a descriptor that the shell has opened must not be renamed over.
    is_special = path.exists() and not path.is_file()
    is_descriptor = str(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/"))
    if is_special or is_descriptor:
        with open(path, "ab") as stream:
            yield stream
        return
    target = path.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    _remove_stale_drafts(target)
    with _new_draft(target) as (draft, stream):
        with stream:
            yield stream
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)


def _draft_stem(target: Path) -> str:
    """Return the part of a draft's name that stands for its target. A long name is cut, and gets a checksum."""
    if len(target.name) <= _MAX_STEM_CHARACTERS:
        return target.name
    return f"{target.name[:_MAX_STEM_CHARACTERS]}-{zlib.crc32(os.fsencode(target.name)):08x}"


@contextmanager
def _new_draft(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """Make a draft, and yield its path and stream. It stays locked until the end, and is then removed if it is left."""
    while True:
        draft = target.with_name(f".{_draft_stem(target)}.{os.urandom(4).hex()}.part")
        with ExitStack() as at_end:
            stream = at_end.enter_context(open(draft, "xb"))
            at_end.callback(_remove, draft)
            if sys.platform != "win32":
                lock = os.dup(stream.fileno())  # this keeps the lock between closing the stream and renaming the file
                at_end.callback(os.close, lock)
                with suppress(OSError):  # some network file systems have no locks
                    fcntl.flock(lock, fcntl.LOCK_EX)
            if draft.exists():  # or else another job took it for stale, just before it was locked
                yield draft, stream
                return


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _remove_stale_drafts(target: Path) -> None:
    """Remove the drafts of a target that killed jobs have left. One that cannot be shown to be stale stays."""
    for name in _draft_names(target.parent):
        parts = _DRAFT_NAME.fullmatch(name)
        if parts and parts["stem"] == _draft_stem(target):
            with suppress(OSError):
                _remove_unless_locked(target.with_name(name))


def _draft_names(folder: Path) -> list[str]:
    """Return the names in a folder that end as a draft's does.

    A large folder is listed only once, or else writing many files to it would take quadratic time.
    """
    if folder in _drafts_in_large_folders:
        return _drafts_in_large_folders[folder]
    try:
        names = os.listdir(folder)
    except OSError:  # a folder may allow writing but not listing
        return []
    drafts = [name for name in names if name.endswith(".part")]
    if len(names) >= _LARGE_FOLDER_FILES:
        _drafts_in_large_folders[folder] = drafts
    return drafts


def _remove_unless_locked(draft: Path) -> None:
    """Remove a draft, or raise an OSError if a job holds it."""
    if sys.platform == "win32":  # there a file that is open cannot be removed, which serves as its lock
        if time.time() - draft.stat().st_mtime > _RENAME_SECONDS:
            draft.unlink()
    else:
        with open(draft, "r+b") as stream:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with open_output(path) as stream:
        stream.write(text.encode("utf-8", "surrogateescape"))
