"""The one place where bytes come in: any file or pipe, gzipped or not, in any encoding, becomes UTF-8."""

import codecs
import gzip
import io
import itertools
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

from chenmanning.errors import InputError, UsageError
from chenmanning.files import PathLike, display_name, is_regular_file, opened

GZIP = b"\x1f\x8b"
LINE_LIMIT = 16 << 20
_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SNIFF = 4096  # bytes that are looked at to tell the encoding


class _Joined(io.RawIOBase):
    """A stream of `start`, then of whatever `more` returns. It lets a pipe be looked at before it is read."""

    def __init__(self, start: bytes, more: Callable[[int], bytes]) -> None:
        self._held = memoryview(start)
        self._more = more

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        if not self._held:
            self._held = memoryview(self._more(len(buffer)))
        size = min(len(buffer), len(self._held))
        buffer[:size] = self._held[:size]
        self._held = self._held[size:]
        return size


def _joined_stream(start: bytes, more: Callable[[int], bytes]) -> BinaryIO:
    return cast(BinaryIO, io.BufferedReader(_Joined(start, more)))


def look(stream: BinaryIO, size: int = _SNIFF) -> tuple[bytes, BinaryIO]:
    """The first bytes of a stream, and a stream that still has them."""
    start = stream.read(size)
    if is_regular_file(stream):
        stream.seek(-len(start), io.SEEK_CUR)
        return start, stream
    if len(start) < size:  # the stream has ended, and a terminal that is read again would wait for a second Ctrl-D
        return start, _joined_stream(start, more=lambda _: b"")
    return start, _joined_stream(start, more=stream.read)


def _encoding(start: bytes, named: str | None) -> str:
    """A byte-order mark decides, then the user, then the zeros that UTF-16 has in every ASCII character."""
    try:
        b"\0\0\0\0".decode(named or "utf-8")
    except (LookupError, UnicodeError):
        raise UsageError(f"unknown encoding {named!r}; give one such as utf-8, cp1252, latin-2 or shift-jis") from None
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if named:
        return codecs.lookup(named).name
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(start) / 8:
        return "utf-8"
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def as_utf8(stream: BinaryIO, encoding: str | None = None) -> BinaryIO:
    """Plain UTF-8 comes back as the same stream. Bytes that fit no character stay as they are, for readers to find."""
    start, stream = look(stream)
    if start.startswith(GZIP):
        start, stream = look(cast(BinaryIO, gzip.GzipFile(fileobj=stream)))
    encoding = _encoding(start, encoding)
    if encoding.startswith("utf-8"):
        if start.startswith(codecs.BOM_UTF8):
            stream.read(len(codecs.BOM_UTF8))
        return stream
    text = io.TextIOWrapper(stream, encoding=encoding, errors="surrogateescape", newline="")

    def read_as_utf8(size: int) -> bytes:
        return text.read(size).encode(errors="surrogateescape")

    return _joined_stream(b"", more=read_as_utf8)


@contextmanager
def read_errors(name: str) -> Iterator[None]:
    """Turn the failures of a stream from `as_utf8` into InputErrors."""
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name}: the gzip data is damaged or cut short; fetch the file again") from None
    except UnicodeError:
        raise InputError(f"{name}: the file cannot be decoded; save it as UTF-8, or name its --encoding") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check the file and its disk") from None


def read_lines(
    path: PathLike, encoding: str | None = None, lenient: bool = False
) -> Generator[tuple[int, str], None, None]:
    """The numbered lines, without their ends, of a text file that is no treebank. `lenient` replaces bad bytes."""
    name = display_name(path)
    with opened(path) as stream, read_errors(name):
        yield from lines_of(stream, name, encoding, lenient)


def lines_of(
    stream: BinaryIO, name: str, encoding: str | None = None, lenient: bool = False
) -> Generator[tuple[int, str], None, None]:
    """`read_lines`, for a stream that is open."""
    errors = "replace" if lenient else "surrogateescape"
    text = io.TextIOWrapper(as_utf8(stream, encoding), encoding="utf-8", errors=errors)
    for number in itertools.count(1):
        line = text.readline(LINE_LIMIT)
        if not line:
            return
        if len(line) == LINE_LIMIT:
            raise InputError(
                f"{name}:{number}: this line is over {LINE_LIMIT >> 20} MB; check that it is the right file"
            )
        try:
            line.encode()
        except UnicodeEncodeError:
            raise InputError(f"{name}:{number}: this line is not UTF-8; save the file as UTF-8") from None
        yield number, line.removesuffix("\n")


def read_text(path: PathLike, limit: int = 1 << 20) -> str:
    """A small file, such as a config or a grammar."""
    lines = []
    size = 0
    for _, line in read_lines(path):
        lines.append(line + "\n")
        size += len(lines[-1])
        if size > limit:
            raise InputError(
                f"{path}: over {limit >> 20} MB is too large for this kind of file; check that it is the right one"
            )
    return "".join(lines)
