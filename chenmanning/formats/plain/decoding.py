"""From the bytes of plain text to strings."""

import codecs
from collections.abc import Callable, Iterator
from typing import BinaryIO

from chenmanning.errors import InputError
from chenmanning.formats.conll.reader import NAME_THE_ENCODING, NOT_UTF8
from chenmanning.formats.plain.blocks import BLOCK_CHARACTERS


def decoded(
    stream: BinaryIO, name: str, first_line: int = 1, warn: Callable[[str], None] | None = None
) -> Iterator[str]:
    """A stream of UTF-8, in pieces. A bad byte is an InputError or, with `warn`, becomes U+FFFD."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    line = first_line
    while True:
        data = stream.read(BLOCK_CHARACTERS)
        try:
            piece = decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            bad_line = line + error.object.count(b"\n", 0, error.start)
            if not warn:
                raise InputError(f"{name}:{bad_line}: {NOT_UTF8}; {NAME_THE_ENCODING}") from None
            warn(f"{name}:{bad_line}: {NOT_UTF8}; reading each bad byte, here and later, as U+FFFD")
            decoder.errors = "replace"
            piece = decoder.decode(data, final=not data)
        yield piece
        if not data:
            return
        line += data.count(b"\n")
