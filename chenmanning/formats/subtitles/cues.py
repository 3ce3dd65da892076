"""Finding the cues of subtitles. The package's docstring defines *cue* and *timing*.

SubRip and WebVTT are read by one set of rules, which accept more than WebVTT's own parser does
(https://w3c.github.io/webvtt/#file-parsing). That one discards a cue with a mistyped time, and text after a blank line.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from chenmanning.errors import InputError

MAX_CUE_CHARACTERS = 1 << 20
_IF_TEXT = "if this is plain text, add --format text"

_LINE = re.compile(r"([^\r\n]*+)(?:\r{0,2}\n|\r)")
_TIME = r"-?\d{1,9}(?:: ?\d{1,2}){1,2}(?:[,.:]\d{1,9})?"
# The arrow may have been through a word processor or a translator. Settings such as `align:start` follow the times.
_TIMING = re.compile(rf"[\s\ufeff]*+(?P<start>{_TIME}) *+(?:[-–—] ?-?>|→|--&gt;) *+(?P<end>{_TIME})")
_MISTYPED_TIMING = re.compile(r"\s*+\d\w*+:[\w:,.]*+ *+-->")
_FRACTION = re.compile(r"[,.]\d|:.*:")
_SIGNATURE = re.compile(r"\s*+WEBVTT(?:\s|\Z)")
_FIRST_CUE = re.compile(rf"\s*+(?:\d++\s++)?{_TIME}(?<=\d{{3}}) *+--> *+{_TIME}")
# Where files were joined, and the first had no last line end, the second starts in mid-line.
_JOINED_START = re.compile(r"(?<=.)(?=\ufeff(?:WEBVTT|\d+\s*\Z))")
_OTHER_BLOCK = re.compile(r"\ufeff?(?:(?:NOTE|WEBVTT)(?:\s|\Z)|(?:STYLE|REGION)\s*\Z)")


class Line(NamedTuple):
    text: str  # without its line end
    offset: int
    number: int


class Cue(NamedTuple):
    start: float  # in seconds; NaN if the timing is mistyped, so that no comparison holds
    end: float
    lines: list[Line]


def are_subtitles(start: str, is_named_so: bool) -> bool:
    """Return whether a file with this start holds subtitles.

    It does if it starts with a cue. Otherwise two of three signs are needed: its name, WebVTT's signature and a timing.
    """
    if _FIRST_CUE.match(start) or start.strip() == "WEBVTT":
        return True
    has_signature = bool(_SIGNATURE.match(start))
    if is_named_so and has_signature:
        return True
    return (is_named_so or has_signature) and any(map(_is_timing, start.splitlines()))


def read_cues(pieces: Iterable[str], name: str, warn: Callable[[str], None]) -> Iterator[Cue]:
    """Yield the cues of a file that arrives in pieces, leaving out identifiers, the header, comments and styles."""
    timing = None
    since_timing: list[Line] = []
    is_webvtt = False
    is_numbered = False
    for line in _lines(pieces, name):
        if not _is_timing(line.text):
            is_webvtt = is_webvtt or _has_signature(line)
            since_timing.append(line)
            if line.offset - since_timing[0].offset > MAX_CUE_CHARACTERS:
                raise _too_long(name, since_timing[0].number)
            continue
        identifier = _identifier(since_timing, is_webvtt, may_stand_apart=is_numbered or not timing)
        is_numbered = identifier is not None
        text = _text_lines(since_timing[:identifier], is_webvtt, follows_timing=bool(timing))
        if timing:
            yield _cue(timing, text)
        elif text:
            warn(f"{name}:{text[0].number}: leaving out the text before the first cue")
        timing = line
        since_timing = []

    text = _text_lines(since_timing, is_webvtt, follows_timing=bool(timing))
    if timing:
        yield _cue(timing, text)
    elif text:
        cause = "there is no line of times, such as `00:00:01,000 --> 00:00:02,000`"
        raise InputError(f"{name}:{text[0].number}: {cause}; {_IF_TEXT}")


def _has_signature(line: Line) -> bool:
    return bool(_SIGNATURE.match(line.text.removeprefix("\ufeff")))


def _cue(timing: Line, lines: list[Line]) -> Cue:
    times = _TIMING.match(timing.text)
    if not times:
        return Cue(start=math.nan, end=math.nan, lines=lines)
    return Cue(start=_seconds(times["start"]), end=_seconds(times["end"]), lines=lines)


def _identifier(lines: list[Line], is_webvtt: bool, may_stand_apart: bool) -> int | None:
    """Return the index of a cue's identifier among the lines before its timing, or None if it has none.

    In SubRip it is a number, which `may_stand_apart` from the timing where a file's line ends have been doubled.
    """
    filled = [index for index, line in enumerate(lines) if line.text.strip()]
    if not filled:
        return None
    last = filled[-1]
    is_number = lines[last].text.strip().removeprefix("\ufeff").isdecimal()
    if last < len(lines) - 1:
        return last if is_number and may_stand_apart else None
    starts_block = last > 0 and not lines[last - 1].text.strip()
    return last if is_number or (is_webvtt and starts_block) else None


def _text_lines(lines: list[Line], is_webvtt: bool, follows_timing: bool) -> list[Line]:
    """Return the lines that are neither blank nor in a block of WebVTT that is no cue. An empty line ends a block."""
    kept: list[Line] = []
    starts_block = not follows_timing
    is_text = True
    for line in lines:
        if not line.text.strip():
            # A line of spaces is not empty, but after a cue's text it is surely meant to be.
            starts_block = starts_block or not line.text or (is_text and bool(kept))
            continue
        if starts_block or _has_signature(line):
            is_text = not (is_webvtt and _OTHER_BLOCK.match(line.text))
            starts_block = False
        if is_text:
            kept.append(line)
    return kept


def _lines(pieces: Iterable[str], name: str) -> Iterator[Line]:
    held = ""
    offset = 0  # of `held` in the file
    number = 1
    for piece in chain(pieces, ["\n"]):
        held += piece
        end = max(held.rfind("\n"), held.rstrip("\r").rfind("\r")) + 1  # a last CR may be half of a line end
        for line in _LINE.finditer(held, 0, end):
            start = offset + line.start()
            for text in _JOINED_START.split(line[1], maxsplit=1):
                yield Line(text, start, number)
                start += len(text)
            number += 1
        held = held[end:]
        offset += end
        if len(held) > MAX_CUE_CHARACTERS:
            raise _too_long(name, number)


def _too_long(name: str, line: int) -> InputError:
    return InputError(f"{name}:{line}: no cue starts in {MAX_CUE_CHARACTERS >> 20} MB; {_IF_TEXT}")


def _is_timing(line: str) -> bool:
    if timing := _TIMING.match(line):
        return bool(_FRACTION.search(timing["start"]))  # `10:00 -> 11:00` may be speech
    return bool(_MISTYPED_TIMING.match(line))


def _seconds(time: str) -> float:
    clock, _, fraction = time.replace(",", ".").partition(".")
    seconds = 0
    for part in clock.split(":")[:3]:
        seconds = 60 * seconds + int(part)
    return seconds + float(f"0.{fraction}")
