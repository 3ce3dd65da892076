"""A stream of any length whose vocabulary never stops growing: copies of real text, with new spellings in each."""

import re
import string
from itertools import count
from pathlib import Path
from typing import BinaryIO

from peers import pieces

# The words that may be respelled have four letters or more, all in lower case.
PLAIN_WORD = re.compile(r"\b[a-z]{4,}\b")
TAGGED_WORD = re.compile(r"(?m)^\d+\t[a-z]{4,}(?=\t)")  # with the ID before it
RESPELL_EVERY = 16  # of those, which makes about one word in forty
_COPY_MARK = "\0"  # stands for the letters that differ from copy to copy


class GrowingText:
    """A respelled word gets an ending that names its copy and its place, so no such spelling comes twice."""

    def __init__(self, source: Path, word: re.Pattern[str], template: Path) -> None:
        self.template = template
        self.respelled = 0  # words in each copy
        self._candidates = count(1)
        with open(template, "w", encoding="utf-8") as out:
            for piece in pieces(source):
                out.write(word.sub(self._marked, piece))

    def write(self, out: BinaryIO, copies: int) -> None:
        for copy in range(copies):
            with open(self.template, "rb") as stream:
                while chunk := stream.read(1 << 20):
                    out.write(chunk.replace(_COPY_MARK.encode(), _letters(copy, length=2).encode()))

    def _marked(self, word: re.Match[str]) -> str:
        if next(self._candidates) % RESPELL_EVERY:
            return word[0]
        self.respelled += 1
        return word[0] + _COPY_MARK + _letters(self.respelled, length=4)


def _letters(number: int, length: int) -> str:
    """The number's last digits in base 26."""
    letters = ""
    for _ in range(length):
        number, digit = divmod(number, 26)
        letters += string.ascii_lowercase[digit]
    return letters
