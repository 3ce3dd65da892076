"""Reading and writing gzip, Zstandard, xz and bzip2. Input is recognized by its first bytes, and output by its name.

A compressed file is one or more *frames* end to end, each complete in itself. Files that were joined by `cat`, or
written by a parallel compressor, have several. Each library but gzip's is imported on first use.
"""

import gzip
import importlib
import io
import re
import sys
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple, cast

from chenmanning.errors import UsageError

_READ_BYTES = 1 << 16  # how much compressed input is read at a time
_ZSTD_MODULE = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"


class DamagedData(Exception):
    """Compressed data that cannot be undone. The code that catches it knows the file's name, and adds that."""


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        cause = f"this compression needs the module {name}, which this Python lacks"
        raise UsageError(f"{cause}; install it, or use gzip or an uncompressed file") from None


class _FrameReader(io.RawIOBase):
    """A stream of the content of every frame in turn.

    The standard library's own readers of xz and bzip2 stop without a word at a later frame whose start is damaged, or
    at the zero bytes that may pad a frame, and so lose the rest of the file.
    """

    def __init__(self, packed: BinaryIO, kind: str, new_decompressor: Callable[[], Any], error: type[Exception]):
        self._packed = packed
        self._kind = kind
        self._new_decompressor = new_decompressor
        self._error = error  # what the decompressor raises
        self._decompressor = new_decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        content = b""
        while not content:
            data = self._next_input()
            if data is None:
                return 0
            try:
                content = self._decompressor.decompress(data, len(buffer))
            except self._error as error:
                raise DamagedData(f"the {self._kind} data is damaged or cut short ({error})") from None
        buffer[: len(content)] = content
        return len(content)

    def _next_input(self) -> bytes | None:
        """Return the bytes to give the decompressor next, or None after the last frame."""
        if self._decompressor.eof:
            return self._start_next_frame()
        if not self._decompressor.needs_input:
            return b""
        data = self._packed.read(_READ_BYTES)
        if not data:
            raise DamagedData(f"the {self._kind} data is damaged or cut short")
        return data

    def _start_next_frame(self) -> bytes | None:
        data = self._decompressor.unused_data.lstrip(b"\0")
        while not data:
            padded = self._packed.read(_READ_BYTES)
            if not padded:
                return None
            data = padded.lstrip(b"\0")
        self._decompressor = self._new_decompressor()
        return data


def _read_gzip(packed: BinaryIO) -> Any:
    return gzip.GzipFile(fileobj=packed, mode="rb")


def _write_gzip(packed: BinaryIO) -> Any:
    # With no name or time in its header, the same content always gives the same bytes.
    return gzip.GzipFile(filename="", mode="wb", compresslevel=1, fileobj=packed, mtime=0)


def _read_zstd(packed: BinaryIO) -> Any:
    zstd = _library(_ZSTD_MODULE)
    # By default, the library refuses the window of 2 GB that `zstd --long=31` gives to dumps such as Reddit's.
    window_limit = zstd.DecompressionParameter.window_log_max
    _, largest = window_limit.bounds()

    def new_decompressor() -> Any:
        return zstd.ZstdDecompressor(options={window_limit: largest})

    return io.BufferedReader(_FrameReader(packed, "Zstandard", new_decompressor, zstd.ZstdError))


def _write_zstd(packed: BinaryIO) -> Any:
    zstd = _library(_ZSTD_MODULE)
    stream = zstd.ZstdFile(packed, "wb", options={zstd.CompressionParameter.checksum_flag: 1})
    stream.write(b"")  # an empty output needs a frame too
    return stream


def _read_xz(packed: BinaryIO) -> Any:
    lzma = _library("lzma")
    return io.BufferedReader(_FrameReader(packed, "xz", lzma.LZMADecompressor, lzma.LZMAError))


def _write_xz(packed: BinaryIO) -> Any:
    return _library("lzma").LZMAFile(packed, "wb", preset=1)


def _read_bzip2(packed: BinaryIO) -> Any:
    return io.BufferedReader(_FrameReader(packed, "bzip2", _library("bz2").BZ2Decompressor, OSError))


def _write_bzip2(packed: BinaryIO) -> Any:
    return _library("bz2").BZ2File(packed, "wb")


class _Compression(NamedTuple):
    suffixes: tuple[str, ...]
    signature: bytes  # a pattern for a file's first bytes
    read: Callable[[BinaryIO], Any]
    write: Callable[[BinaryIO], Any]


_COMPRESSIONS = (
    _Compression((".gz",), rb"\x1f\x8b", _read_gzip, _write_gzip),
    # The second signature is that of a frame with no content, with which `pzstd` starts a file.
    _Compression((".zst", ".zstd"), rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _read_zstd, _write_zstd),
    # The second signature is that of xz's forerunner, lzma.
    _Compression((".xz",), rb"\xfd7zXZ\0|\]\0\0", _read_xz, _write_xz),
    _Compression((".bz2",), rb"BZh[1-9](1AY&SY|\x17rE8P)", _read_bzip2, _write_bzip2),
)
_BY_SUFFIX = {suffix: compression for compression in _COMPRESSIONS for suffix in compression.suffixes}


def compression_suffix(name: str) -> str:
    """Return the suffix that says how a file is compressed, such as `.gz`, or an empty string."""
    _, dot, extension = name.rpartition(".")
    suffix = dot + extension
    return suffix if suffix.lower() in _BY_SUFFIX else ""


def without_compression_suffix(name: str) -> str:
    return name.removesuffix(compression_suffix(name))


def decompressing(start: bytes, packed: BinaryIO) -> BinaryIO | None:
    """Return a stream that undoes the compression which the first bytes, `start`, show, or None if they show none."""
    for compression in _COMPRESSIONS:
        if re.match(compression.signature, start):
            return cast(BinaryIO, compression.read(packed))
    return None


def compressing(suffix: str, packed: BinaryIO) -> BinaryIO:
    """Return a stream that compresses into `packed`, as a `compression_suffix` says. Closing it leaves that open."""
    return cast(BinaryIO, _BY_SUFFIX[suffix.lower()].write(packed))
