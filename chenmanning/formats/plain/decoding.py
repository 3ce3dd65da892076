"""From the bytes of plain text to strings."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import BinaryIO

from chenmanning.errors import InputError
from chenmanning.formats.conll.reader import NAME_THE_ENCODING, NOT_UTF8
from chenmanning.formats.plain.blocks import BLOCK_CHARACTERS

WARNINGS = 20  # lines with bad bytes; later ones are only counted
SHOWN_BYTES = 8
_BAD_BYTE = re.compile("[\udc80-\udcff]")  # as the error handler `surrogateescape` passes one on


def decoded(
    stream: BinaryIO, name: str, first_line: int = 1, warn: Callable[[str], None] | None = None
) -> Iterator[str]:
    """A stream of UTF-8, in pieces. A bad byte is an InputError or, with `warn`, becomes U+FFFD."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    repairs = None
    line = first_line
    while True:
        data = stream.read(BLOCK_CHARACTERS)
        try:
            piece = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            if not warn:
                bad_line = line + error.object.count(b"\n", 0, error.start)
                raise InputError(f"{name}:{bad_line}: {NOT_UTF8}; {NAME_THE_ENCODING}") from None
            repairs = _Repairs(name, warn)
            decoder.errors = "surrogateescape"
            piece = decoder.decode(data, final=not data)
        yield repairs.repaired(piece, line) if repairs else piece
        if not data:
            break
        line += data.count(b"\n")
    if repairs:
        repairs.report()


class _Repairs:
    """Replaces the bad bytes of one stream, and tells of each line that had any."""

    def __init__(self, name: str, warn: Callable[[str], None]) -> None:
        self._name = name
        self._warn = warn
        self._count = 0  # of lines
        self._last_line = 0

    def repaired(self, piece: str, first_line: int) -> str:
        if not _BAD_BYTE.search(piece):
            return piece
        for line, text in enumerate(piece.split("\n"), first_line):
            bad = "".join(_BAD_BYTE.findall(text))
            if bad and line != self._last_line:  # a line may lie in two pieces
                self._note(line, bad.encode(errors="surrogateescape"))
        return _BAD_BYTE.sub("\ufffd", piece)

    def report(self) -> None:
        if self._count > WARNINGS:
            self._warn(f"{self._name}: {self._count - WARNINGS:,} more lines are not UTF-8; {NAME_THE_ENCODING}")

    def _note(self, line: int, bad: bytes) -> None:
        self._last_line = line
        self._count += 1
        if self._count <= WARNINGS:
            shown = bad[:SHOWN_BYTES].hex(" ").upper() + (" ..." if len(bad) > SHOWN_BYTES else "")
            self._warn(f"{self._name}:{line}: {NOT_UTF8}; reading each bad byte ({shown}) as U+FFFD")
