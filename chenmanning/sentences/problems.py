"""What is wrong at one place in the input."""

from typing import NamedTuple


class Problem(NamedTuple):
    name: str  # of the file, or of a sentence that came from Python
    line: int  # from 1; 0 if there is no file
    cause: str
    fix: str
    repeat: bool = False  # an earlier line of the same sentence has a problem too
    is_row: bool = False  # of a table or of JSON Lines, and not a sentence

    @property
    def where(self) -> str:
        return f"{self.name}:{self.line}" if self.line else self.name

    def __str__(self) -> str:
        return f"{self.where}: {self.cause}; {self.fix}"
