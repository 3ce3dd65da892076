"""Cutting a treebank into blocks of whole sentences."""

import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from chenmanning.errors import InputError
from chenmanning.files import PathLike, display_name, opened
from chenmanning.formats.encodings import as_utf8, read_errors
from chenmanning.treebank.corpus import Block, Corpus
from chenmanning.treebank.scanner import PADDING, count_separators

BLOCK_SIZE = 1 << 20
SENTENCE_LIMIT = 16 << 20  # bytes with no blank line
WHOLE_FILE_LIMIT = 2 << 30  # offsets are 32 bits wide
BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")
_LONE_RETURN = re.compile(rb"\r[^\r\n]")
_RETURNS = re.compile(rb"\r+(\n|\Z)?")


def _end_lines_with_newlines(text: bytearray, size: int) -> None:
    """Lone carriage returns become newlines. Those before a newline stay, and so do those whose sequel is unread."""
    if text.find(b"\r", 0, size) >= 0 and _LONE_RETURN.search(text, 0, size):
        text[:size] = _RETURNS.sub(lambda run: b"\n" * len(run[0]) if run[1] is None else run[0], bytes(text[:size]))


def _last_sentence_end(text: bytearray, size: int) -> int:
    """The offset after the last blank line of `text[:size]`, or 0."""
    reach = 4096
    while True:
        ends = [match.end() for match in BLANK_LINE.finditer(text, max(size - reach, 0), size)]
        if ends or reach >= size:
            return ends[-1] if ends else 0
        reach *= 8


def _finished(text: bytes) -> bytes:
    """The end of a file, with the line end and the blank line that it may lack."""
    body = text.rstrip(b"\r")
    newline, text = b"\r\n" if b"\r\n" in text[-4096:] else b"\n", body + b"\n" * (len(text) - len(body))
    if not text.endswith(b"\n"):
        text += newline
    return text + newline if text[text.rfind(b"\n", 0, -1) + 1 :].strip(b" \t\r\n") else text


def blocks(
    stream: BinaryIO,
    name: str,
    size: int = BLOCK_SIZE,
    first_line: int = 1,
    encoding: str | None = None,
    decoded: bool = False,
) -> Iterator[Block]:
    """Blocks of about `size` bytes each. A `decoded` stream has been through `as_utf8` already."""
    with read_errors(name):
        stream, rest = stream if decoded else as_utf8(stream, encoding), bytearray()
        while True:
            wanted = max(size, len(rest))  # doubling keeps a sentence longer than a block linear
            text = bytearray(len(rest) + wanted + PADDING)
            text[: len(rest)] = rest
            got = stream.readinto(memoryview(text)[len(rest) : -PADDING])  # type: ignore[attr-defined]
            filled = len(rest) + got
            _end_lines_with_newlines(text, filled)
            if got < wanted:
                if filled:
                    yield Block.of(_finished(bytes(text[:filled])), name, first_line)
                return
            cut = _last_sentence_end(text, filled)
            rest = text[cut:filled]
            if len(rest) >= SENTENCE_LIMIT:
                raise InputError(
                    f"{name}:{first_line}: no blank line in {SENTENCE_LIMIT >> 20} MB; put one after each sentence"
                )
            if cut:
                text[cut : cut + PADDING] = bytes(PADDING)
                block = Block(np.frombuffer(text, np.uint8, cut + PADDING), name, first_line)
                first_line += count_separators(block.data, cut)[1]
                yield block


def read_blocks(path: PathLike, encoding: str | None = None, size: int = BLOCK_SIZE) -> Iterator[Block]:
    with opened(path) as stream:
        yield from blocks(stream, display_name(path), size, encoding=encoding)


def read_corpus(path: PathLike, encoding: str | None = None, lenient: bool = False) -> Corpus:
    """A whole file at once, for training and scoring. See `Corpus.scan` for `lenient`."""
    name, parts, size = display_name(path), [], 0
    for block in read_blocks(path, encoding):
        parts.append(block.data[: block.size].data)
        size += block.size
        if size > WHOLE_FILE_LIMIT:
            raise InputError(f"{name}: over {WHOLE_FILE_LIMIT >> 30} GB is too much to hold at once; split the file")
    return Corpus.scan(Block.of(b"".join(parts), name), lenient)
