"""The one place where treebank bytes come in: files, pipes and gzip, cut into blocks of whole sentences."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO, cast

import numpy as np

from chenmanning.errors import InputError
from chenmanning.files import PathLike, display_name, opened
from chenmanning.treebank.corpus import Block, Corpus
from chenmanning.treebank.scanner import PADDING, count_separators

BLOCK_SIZE = 1 << 20
SENTENCE_LIMIT = 64 << 20  # bytes with no blank line
WHOLE_FILE_LIMIT = 2 << 30  # offsets are 32 bits wide
BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")
_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SNIFF = 4096


class _Joined(io.RawIOBase):
    """A stream of `start`, then of whatever `more` returns. It lets a pipe be looked at before it is read."""

    def __init__(self, start: bytes, more: Callable[[int], bytes]) -> None:
        self._held, self._more = memoryview(start), more

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        self._held = self._held or memoryview(self._more(len(buffer)))
        size = min(len(buffer), len(self._held))
        buffer[:size], self._held = self._held[:size], self._held[size:]
        return size


def _look(stream: BinaryIO) -> tuple[bytes, BinaryIO]:
    """The first bytes of a stream, and a stream that still has them."""
    start = stream.read(_SNIFF)
    if not isinstance(stream, gzip.GzipFile) and stream.seekable():
        stream.seek(-len(start), io.SEEK_CUR)
        return start, stream
    more = stream.read if len(start) == _SNIFF else lambda _: b""  # a terminal would wait for a second Ctrl-D
    return start, cast(BinaryIO, io.BufferedReader(_Joined(start, more)))


def encoding_of(start: bytes) -> str:
    """The encoding that a file's first bytes show: by a byte-order mark, or the zeros in UTF-16's line ends."""
    marked = (encoding for mark, encoding in _MARKS.items() if start.startswith(mark))
    zeros = start[0::2].count(0), start[1::2].count(0)
    unmarked = "utf-8" if 8 * max(zeros) <= len(start) else "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    return next(marked, unmarked)


def as_utf8(stream: BinaryIO) -> BinaryIO:
    """Undo gzip, a byte-order mark, UTF-16 and UTF-32, and turn lone carriage returns into line ends."""
    start, stream = _look(stream)
    if start.startswith(b"\x1f\x8b"):
        start, stream = _look(cast(BinaryIO, gzip.GzipFile(fileobj=stream)))
    encoding, lone_returns = encoding_of(start), b"\r" in start and b"\n" not in start
    if encoding.startswith("utf-8") and not lone_returns:
        stream.read(len(codecs.BOM_UTF8) if encoding == "utf-8-sig" else 0)
        return stream
    text = io.TextIOWrapper(stream, encoding, newline=None if lone_returns else "")
    return cast(BinaryIO, io.BufferedReader(_Joined(b"", lambda size: text.read(size).encode())))


def _last_sentence_end(text: bytearray, size: int) -> int:
    """The offset after the last blank line of `text[:size]`, or 0."""
    reach = 4096
    while True:
        ends = [match.end() for match in BLANK_LINE.finditer(text, max(size - reach, 0), size)]
        if ends or reach >= size:
            return ends[-1] if ends else 0
        reach *= 8


def _ending(text: bytearray) -> bytes:
    """What the end of a file lacks of a line end and a blank line."""
    newline = b"\r\n" if b"\r\n" in text[-4096:] else b"\n"
    if not text.endswith(b"\n"):
        return newline * 2
    return newline if text[text.rfind(b"\n", 0, -1) + 1 :].strip() else b""


def blocks(stream: BinaryIO, name: str, size: int = BLOCK_SIZE, first_line: int = 1) -> Iterator[Block]:
    """Cut a stream into blocks of whole sentences, of about `size` bytes each."""
    try:
        stream, rest = as_utf8(stream), bytearray()
        while True:
            wanted = max(size, len(rest))  # doubling keeps a sentence longer than a block linear
            text = bytearray(len(rest) + wanted + PADDING)
            text[: len(rest)] = rest
            got = stream.readinto(memoryview(text)[len(rest) : -PADDING])  # type: ignore[attr-defined]
            filled = len(rest) + got
            if got < wanted:
                del text[filled:]
                if text:
                    yield Block.of(bytes(text) + _ending(text), name, first_line)
                return
            cut = _last_sentence_end(text, filled)
            rest = text[cut:filled]
            if len(rest) > SENTENCE_LIMIT:
                raise InputError(
                    f"{name}:{first_line}: no blank line in {SENTENCE_LIMIT >> 20} MB; put one after each sentence"
                )
            if cut:
                text[cut : cut + PADDING] = bytes(PADDING)
                block = Block(np.frombuffer(text, np.uint8, cut + PADDING), name, first_line)
                first_line += count_separators(block.data, cut)[1]
                yield block
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{name}:{first_line}: the gzip data is damaged or cut short; fetch the file again") from None
    except UnicodeError:
        raise InputError(f"{name}:{first_line}: the text from here on cannot be decoded; save it as UTF-8") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check the file and its disk") from None


def read_corpus(path: PathLike) -> Corpus:
    """A whole file at once, for training and scoring."""
    name, parts, size = display_name(path), [], 0
    with opened(path) as stream:
        for block in blocks(stream, name):
            parts.append(block.data[: block.size].data)
            size += block.size
            if size > WHOLE_FILE_LIMIT:
                raise InputError(
                    f"{name}: over {WHOLE_FILE_LIMIT >> 30} GB is too much to hold at once; split the file"
                )
    return Corpus.scan(Block.of(b"".join(parts), name))
