"""Decoding input: any file or pipe, compressed or not and in any encoding, becomes UTF-8 and then strings."""

import codecs
import gzip
import io
import itertools
import re
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import BinaryIO, cast

from chenmanning.compression import DamagedData, decompressing
from chenmanning.errors import InputError, UsageError
from chenmanning.files import PathLike, display_name, is_regular_file, open_input

NOT_UTF8 = "this line is not UTF-8"
NAME_THE_ENCODING = "name the file's encoding, as in --encoding cp1252 (data.encoding in training)"
MAX_LINE_CHARACTERS = 16 << 20
PIECE_BYTES = 1 << 18  # how much plain text is decoded at a time
_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SNIFF_BYTES = 4096  # how much of a file is read to guess its encoding
MAX_WARNINGS = 20  # after this many, lines with bad bytes are only counted
MAX_BYTES_SHOWN = 8
_BAD_BYTE = re.compile("[\udc80-\udcff]")  # what the error handler `surrogateescape` turns a bad byte into


class _PrefixedReader(io.RawIOBase):
    """A stream that gives `start`, and then whatever `more` returns. It puts back bytes that were read from a pipe."""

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


def _prefixed_stream(start: bytes, more: Callable[[int], bytes]) -> BinaryIO:
    return cast(BinaryIO, io.BufferedReader(_PrefixedReader(start, more)))


def peek(stream: BinaryIO, size: int = _SNIFF_BYTES) -> tuple[bytes, BinaryIO]:
    """Return the first `size` bytes of a stream, and a stream that still begins with them."""
    start = stream.read(size)
    if is_regular_file(stream):
        stream.seek(-len(start), io.SEEK_CUR)
        return start, stream
    if len(start) < size:  # the stream has ended, and a terminal that is read again would wait for a second Ctrl-D
        return start, _prefixed_stream(start, more=lambda _: b"")
    return start, _prefixed_stream(start, more=stream.read)


def peek_decompressed(stream: BinaryIO, size: int = _SNIFF_BYTES) -> tuple[bytes, BinaryIO]:
    """Return the first bytes of a stream's content and a stream of all of it, with any compression undone."""
    start, stream = peek(stream, size)
    content = decompressing(start, stream)
    return (start, stream) if content is None else peek(content, size)


def _encoding(start: bytes, named: str | None) -> str:
    """Return the name of a file's encoding.

    A byte-order mark decides if there is one, and otherwise the encoding that the user `named`. Failing both, the file
    is UTF-8, unless it has the many zero bytes, mostly on one side, that ASCII characters have in UTF-16.
    """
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
    fewer, more = sorted([even_zeros, odd_zeros])
    if more <= max(len(start) / 8, 1) or fewer > more / 4:
        return "utf-8"
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def as_utf8(stream: BinaryIO, encoding: str | None = None) -> BinaryIO:
    """Return a stream of the content as UTF-8, decompressed and without a byte-order mark.

    A file on disk that is plain UTF-8 comes back as the same stream, so it can still seek. Bytes that fit no character
    are passed on, so that a reader can report their line.
    """
    start, stream = peek_decompressed(stream)
    encoding = _encoding(start, encoding)
    if encoding.startswith("utf-8"):
        if start.startswith(codecs.BOM_UTF8):
            stream.read(len(codecs.BOM_UTF8))
        return stream
    text = io.TextIOWrapper(stream, encoding=encoding, errors="surrogateescape", newline="")

    def read_as_utf8(size: int) -> bytes:
        return text.read(size).encode(errors="surrogateescape")

    return _prefixed_stream(b"", more=read_as_utf8)


@contextmanager
def read_errors(name: str) -> Iterator[None]:
    """Turn the failures of a stream from `as_utf8` into InputErrors."""
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name}: the gzip data is damaged or cut short; fetch the file again") from None
    except DamagedData as error:
        raise InputError(f"{name}: {error}; fetch the file again") from None
    except UnicodeError:
        raise InputError(f"{name}: the file cannot be decoded; save it as UTF-8, or name its --encoding") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check the file and its disk") from None


def read_lines(
    path: PathLike, encoding: str | None = None, lenient: bool = False
) -> Generator[tuple[int, str], None, None]:
    """Yield the number and the text of each line of a file, without its line end. `lenient` replaces bad bytes."""
    name = display_name(path)
    with open_input(path) as stream, read_errors(name):
        yield from lines_of(stream, name, encoding, lenient)


def lines_of(
    stream: BinaryIO, name: str, encoding: str | None = None, lenient: bool = False
) -> Generator[tuple[int, str], None, None]:
    """Yield the number and the text of each line of an open stream, as `read_lines` does for a path."""
    errors = "replace" if lenient else "surrogateescape"
    text = io.TextIOWrapper(as_utf8(stream, encoding), encoding="utf-8", errors=errors)
    for number in itertools.count(1):
        line = text.readline(MAX_LINE_CHARACTERS)
        if not line:
            return
        if len(line) == MAX_LINE_CHARACTERS:
            raise InputError(
                f"{name}:{number}: this line is over {MAX_LINE_CHARACTERS >> 20} MB; check that it is the right file"
            )
        try:
            line.encode()
        except UnicodeEncodeError:
            raise InputError(f"{name}:{number}: this line is not UTF-8; save the file as UTF-8") from None
        yield number, line.removesuffix("\n")


def read_text(path: PathLike, limit: int = 1 << 20) -> str:
    """Return the text of a small file, such as a config or a grammar. Over `limit` characters is an InputError."""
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


def decoded_pieces(
    stream: BinaryIO, name: str, first_line: int = 1, warn: Callable[[str], None] | None = None
) -> Iterator[str]:
    """Yield the text of a stream of UTF-8, in pieces that may end anywhere.

    A bad byte is an InputError. If `warn` is given, it becomes U+FFFD instead, and `warn` is told of its line.
    """
    decoder = codecs.getincrementaldecoder("utf-8")()
    bad_bytes = None
    line = first_line
    while True:
        data = stream.read(PIECE_BYTES)
        try:
            piece = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            if not warn:
                bad_line = line + error.object.count(b"\n", 0, error.start)
                raise InputError(f"{name}:{bad_line}: {NOT_UTF8}; {NAME_THE_ENCODING}") from None
            bad_bytes = _BadBytes(name, warn)
            decoder.errors = "surrogateescape"
            piece = decoder.decode(data, final=not data)
        yield bad_bytes.replaced(piece, line) if bad_bytes else piece
        if not data:
            break
        line += data.count(b"\n")
    if bad_bytes:
        bad_bytes.report()


class _BadBytes:
    """Replaces the bad bytes of one stream with U+FFFD, and warns of each line that had any."""

    def __init__(self, name: str, warn: Callable[[str], None]) -> None:
        self._name = name
        self._warn = warn
        self._count = 0  # how many lines had bad bytes
        self._last_line = 0

    def replaced(self, piece: str, first_line: int) -> str:
        if not _BAD_BYTE.search(piece):
            return piece
        for line, text in enumerate(piece.split("\n"), first_line):
            bad = "".join(_BAD_BYTE.findall(text))
            if bad and line != self._last_line:  # a line may lie in two pieces
                self._note(line, bad.encode(errors="surrogateescape"))
        return _BAD_BYTE.sub("\ufffd", piece)

    def report(self) -> None:
        if self._count > MAX_WARNINGS:
            self._warn(f"{self._name}: {self._count - MAX_WARNINGS:,} more lines are not UTF-8; {NAME_THE_ENCODING}")

    def _note(self, line: int, bad: bytes) -> None:
        self._last_line = line
        self._count += 1
        if self._count <= MAX_WARNINGS:
            shown = bad[:MAX_BYTES_SHOWN].hex(" ").upper() + (" ..." if len(bad) > MAX_BYTES_SHOWN else "")
            self._warn(f"{self._name}:{line}: {NOT_UTF8}; reading each bad byte ({shown}) as U+FFFD")
