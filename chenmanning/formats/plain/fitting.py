"""Checking that a file goes on as it began, when a format of a sentence a line was detected from its start.

Each line gets a weight: how much it speaks against the format. A heading or an abbreviation weighs little, so the
format is given up only where lines in a row weigh ENOUGH together. No more than REACH lines ever decide that.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from chenmanning.formats.plain.blocks import Passage
from chenmanning.formats.plain.invisible import visible
from chenmanning.formats.plain.spaces import PARAGRAPH, line_ends_in

ENOUGH = 4
MOST_BLANK_LINES = 2  # between lines that count as in a row
REACH = ENOUGH * (MOST_BLANK_LINES + 1)
LONGEST_LINE = 1 << 16  # characters; no sentence is longer
FINAL_MARKS = ".!?…。！？؟।"
CLOSERS = "\"'”’»)] "
_INNER_END = re.compile(r"""[.!?。！？](?:(?<=[^\W\d_]{4}[.!?])["”’)]? +["“]?|(?<= \.) |(?<=[。！？]))(\w)""")
_ATTACHED_MARK = re.compile(r"[,;!?](?<=[^\W\d_].)(?:\s|$)")
_SHORTEST_WORD = 4  # letters before a full stop that are unlikely to be an abbreviation


def _goes_on(line: str, previous: str) -> bool:
    """The line before began a sentence and broke off, and this one starts in the middle of one."""
    if not line[0].islower() or not previous or previous[0].islower():
        return False
    return previous[-1].isalpha() or previous[-1] in ",-"


def _weight_against_lines(line: str, previous: str) -> int:
    if _goes_on(line, previous):
        return ENOUGH
    weight = len([letter for letter in _INNER_END.findall(line) if not letter.islower()])
    if not line.rstrip(CLOSERS).endswith(tuple(FINAL_MARKS)):
        weight += 1
    return weight


def _weight_against_tokens(line: str, previous: str) -> int:
    last_token = line.rpartition(" ")[2]
    last_word = last_token[:-1]
    ends_as_prose = last_token[-1] in ".!?" and last_word.isalpha()
    if ends_as_prose and len(last_word) >= _SHORTEST_WORD and last_word.islower():
        return ENOUGH
    if ends_as_prose or _ATTACHED_MARK.search(line):
        return ENOUGH // 2
    return 0


def _weight_against_tagged(line: str, previous: str) -> int:
    tokens = len(line.split())
    if 2 * line.count("/") >= tokens:
        return 0
    return ENOUGH if tokens > 1 else 1


_WEIGHTS = {"lines": _weight_against_lines, "tokens": _weight_against_tokens, "tagged": _weight_against_tagged}
WATCHED_FORMATS = tuple(_WEIGHTS)


class Watch:
    """Passes a text on for as long as it fits its format. Where it stops does not depend on how the text is cut."""

    def __init__(self, pieces: Iterable[str], format: str) -> None:
        self.has_stopped = False
        self._pieces = iter(pieces)
        self._weight_against = _WEIGHTS[format]
        self._held = ""  # read, but not passed on

    def fitting(self) -> Iterator[str]:
        for piece in self._pieces:
            yield self._take_fitting(piece, is_last=False)
            if self.has_stopped:
                return
        yield self._take_fitting("", is_last=True)

    def rest(self) -> Iterator[str]:
        """Once it has stopped: the text from the first line that does not fit."""
        return chain([self._held], self._pieces)

    def _take_fitting(self, piece: str, is_last: bool) -> str:
        text = self._held + piece
        lines = text.splitlines(keepends=True)
        if lines and not is_last and len(lines[-1].strip()) <= LONGEST_LINE:
            lines.pop()  # it may go on in the next piece
        end = self._end_of_fitting(lines)
        if is_last and not self.has_stopped:
            end = len(text)
        self._held = text[end:]
        return text[:end]

    def _end_of_fitting(self, lines: list[str]) -> int:
        """Where the first line starts that does not fit, or that later lines may yet speak against."""
        at = 0
        doubt_start = 0  # of the lines in a row that weigh something
        weight = 0
        blank_lines = 0
        previous = ""
        for whole_line in lines:
            line = whole_line.strip()
            is_too_long = len(line) > LONGEST_LINE
            if not is_too_long and not line.isprintable():
                line = visible(line).strip()
            if line:
                if not weight:
                    doubt_start = at
                its_weight = ENOUGH if is_too_long else self._weight_against(line, previous)
                weight = weight + its_weight if its_weight else 0
                blank_lines = 0
            else:
                blank_lines += 1
                if blank_lines > MOST_BLANK_LINES:
                    weight = 0
            if weight >= ENOUGH:
                self.has_stopped = True
                return doubt_start
            previous = line
            at += len(whole_line)
        return doubt_start if weight else at


def passage_after(passage: Passage) -> Passage:
    """An empty one, placed where this one ends."""
    text = visible(passage.text)
    space = text[len(text.rstrip()) :]
    is_blank = len(space) == len(text)
    return passage._replace(
        text="",
        offset=passage.offset + len(passage.text),
        line=passage.line + passage.text.count("\n"),
        starts_paragraph=line_ends_in(space) >= PARAGRAPH or (is_blank and passage.starts_paragraph),
    )
