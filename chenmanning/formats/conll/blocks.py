"""Cutting a treebank into blocks of whole sentences. It is all that the reading thread does with CoNLL."""

import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.files import PathLike, display_name, opened
from chenmanning.formats.conll.scanner import count_separators
from chenmanning.formats.encodings import as_utf8, read_errors
from chenmanning.sentences.strings import PADDING, padded

BLOCK_SIZE = 2 << 20
SENTENCE_LIMIT = 16 << 20  # bytes with no blank line
BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")
_LONE_RETURN = re.compile(rb"\r[^\r\n]")
_RETURNS = re.compile(rb"\r+(?P<sequel>\n|\Z)?")


class ConllBlock(NamedTuple):
    """Whole sentences from one file, ending with a blank line."""

    data: np.ndarray  # uint8, padded
    name: str
    first_line: int

    @classmethod
    def of(cls, text: bytes, name: str = "<text>", first_line: int = 1) -> "ConllBlock":
        return cls(padded(text), name, first_line)

    @property
    def size(self) -> int:
        """In bytes."""
        return len(self.data) - PADDING

    @property
    def text(self) -> memoryview:
        return self.data[: self.size].data


def read_blocks(path: PathLike, encoding: str | None = None, size: int = BLOCK_SIZE) -> Iterator[ConllBlock]:
    name = display_name(path)
    with opened(path) as stream, read_errors(name):
        yield from conll_blocks(as_utf8(stream, encoding), name, size)


def conll_blocks(stream: BinaryIO, name: str, size: int = BLOCK_SIZE, first_line: int = 1) -> Iterator[ConllBlock]:
    """Blocks of about `size` bytes each, from a stream of UTF-8."""
    rest = bytearray()  # the start of a sentence that the last block cut off
    while True:
        wanted = max(size, len(rest))  # doubling keeps a sentence longer than a block linear
        text = bytearray(len(rest) + wanted + PADDING)
        text[: len(rest)] = rest
        got = stream.readinto(memoryview(text)[len(rest) : -PADDING])  # type: ignore[attr-defined]
        filled = len(rest) + got
        _end_lines_with_newlines(text, filled)
        if got < wanted:
            if filled:
                yield ConllBlock.of(_with_last_blank_line(bytes(text[:filled])), name, first_line)
            return

        cut = _last_sentence_end(text, filled)
        rest = text[cut:filled]
        if len(rest) >= SENTENCE_LIMIT:
            limit = f"{SENTENCE_LIMIT >> 20} MB"
            raise InputError(f"{name}:{first_line}: no blank line in {limit}; put one after each sentence")
        if cut:
            text[cut : cut + PADDING] = bytes(PADDING)
            block = ConllBlock(np.frombuffer(text, np.uint8, cut + PADDING), name, first_line)
            _, line_count = count_separators(block.data, cut)
            first_line += line_count
            yield block


def _end_lines_with_newlines(text: bytearray, size: int) -> None:
    """Lone carriage returns become newlines. Those before a newline stay, and so do those whose sequel is unread."""

    def mended(returns: re.Match[bytes]) -> bytes:
        return b"\n" * len(returns[0]) if returns["sequel"] is None else returns[0]

    if text.find(b"\r", 0, size) >= 0 and _LONE_RETURN.search(text, 0, size):
        text[:size] = _RETURNS.sub(mended, bytes(text[:size]))


def _last_sentence_end(text: bytearray, size: int) -> int:
    """The offset after the last blank line of `text[:size]`, or 0."""
    reach = 4096
    while True:
        ends = [match.end() for match in BLANK_LINE.finditer(text, max(size - reach, 0), size)]
        if ends:
            return ends[-1]
        if reach >= size:
            return 0
        reach *= 8


def _with_last_blank_line(text: bytes) -> bytes:
    """The end of a file, with the line end and the blank line that it may lack."""
    newline = b"\r\n" if b"\r\n" in text[-4096:] else b"\n"
    text = text.rstrip(b"\r").ljust(len(text), b"\n")  # no newline can follow these returns any more
    if not text.endswith(b"\n"):
        text += newline
    last_line = text[text.rfind(b"\n", 0, -1) + 1 :]
    if last_line.strip(b" \t\r\n"):
        text += newline
    return text
