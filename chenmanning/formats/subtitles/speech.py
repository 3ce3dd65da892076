"""Taking the speech out of cues, and keeping where each character of it lay in the file.

The cues are joined into running text, so a sentence may go on from one to the next. A *turn*, which is what one speaker
says without a long pause, becomes a paragraph.
"""

import html
import math
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from chenmanning.formats.plain.blocks import Cutter, Origins, Passage, TextBlock
from chenmanning.formats.subtitles.cues import Cue, Line

LONG_PAUSE_SECONDS = 5
FLASH_SECONDS = 0.05  # a cue this short cannot be read, and only moves lines up the screen
MAX_ROLLING_LINES = 4
MAX_SOUND_CHARACTERS = 50  # anything longer in round brackets is speech
CUES_TO_SAMPLE = 50  # how many cues decide whether a file names its speakers
CUES_AT_A_TIME = 1000
_TURN = "\u2029"  # stands for the start of a turn, until white space is tidied

# What is in a cue's text but is not spoken.
_MARKUP = re.compile(
    r"""
      <rt\b[^<>]*+>.*?(?:</rt>|(?=</ruby>)|$)       # a guide to pronunciation
    | <v(?:\.[^\s<>]*+)?\s(?P<voice>[^<>]*+)>
    | (?P<space> <br\ ?/?> | \\[Nh] )
    | </?[a-zA-Z][\w.-]*+(?:[\s=][^<>]*+|/)?>       # a tag, but not an address such as <ann@example.org>
    | <\d[\d:.]*+>                                  # the time of a word
    | \{\\[^{}]*+\} | \{[a-zA-Z]:[^{}]*+\} | \{/?[biu]\}   # the styles of other formats, such as {\an8}
    | (?P<entity> &\#?\w{1,32}; )
    | [\u200e\u200f\u202a-\u202e\ufeff]
    """,
    re.VERBOSE,
)
_DIRECTION_MARKS = "\u200e\u200f"
_SOUND = re.compile(
    rf"""
      (?: \[[^\[\]]*+\] | ［[^［］]*+］ ) :?
    | [(（] (?P<aside> [^()（）.!?。]{{1,{MAX_SOUND_CHARACTERS}}}+ ) [)）] :?
    | (?P<music> [♪♫♬♩🎵🎶]+ )
    """,
    re.VERBOSE,
)
_OPENING = rf"(?:^|(?<={_TURN}))[ \t]*+"  # of a line or a turn
_DASH = re.compile(rf"(?:{_OPENING}|(?<=[.!?…]) (?=>>|[-–—] ))(?:>>+|[-–—‐](?![-\d]))[ \t]*+", re.MULTILINE)
_LABEL = re.compile(rf"{_OPENING}(?P<name>[^\W\d][\w.'’-]*+(?: [\w.'’#-]++){{0,3}}) ?:(?!\S)", re.MULTILINE)
_UNTIDY_SPACE = re.compile(r"\s{2,}|[^\S ]")


class _Excerpt(NamedTuple):
    """Some text, with the offsets in the file at which each of its characters starts and ends."""

    text: str
    starts: list[int]
    ends: list[int]

    def part(self, start: int, end: int | None = None) -> "_Excerpt":
        return _Excerpt(self.text[start:end], self.starts[start:end], self.ends[start:end])

    def stripped(self) -> "_Excerpt":
        return self.part(len(self.text) - len(self.text.lstrip()), len(self.text.rstrip()))

    def replaced(self, pattern: re.Pattern[str], replacement: Callable[[re.Match[str]], str]) -> "_Excerpt":
        """Return a copy with each match replaced. Each new character lies where the whole of its match did."""
        parts = []
        copied_to = 0
        for match in pattern.finditer(self.text):
            new = replacement(match)
            if new != match[0]:
                starts = [self.starts[match.start()]] * len(new)
                ends = [self.ends[match.end() - 1]] * len(new)
                parts += [self.part(copied_to, match.start()), _Excerpt(new, starts, ends)]
                copied_to = match.end()
        return _joined([*parts, self.part(copied_to)]) if parts else self


def _joined(parts: Iterable[_Excerpt]) -> _Excerpt:
    texts = []
    starts: list[int] = []
    ends: list[int] = []
    for part in parts:
        texts.append(part.text)
        starts += part.starts
        ends += part.ends
    return _Excerpt("".join(texts), starts, ends)


def _space(text: str) -> _Excerpt:
    """Return white space to put between excerpts. No word starts or ends in it, so it needs no true offsets."""
    return _Excerpt(text, [0] * len(text), [0] * len(text))


def _excerpt_of(line: Line) -> _Excerpt:
    places = list(range(line.offset, line.offset + len(line.text) + 1))
    return _Excerpt(line.text, starts=places[:-1], ends=places[1:])


class _Transcriber:
    """Turns successive cues into running text. It remembers who is speaking, and what the screen last showed."""

    def __init__(self, first_cues: list[Cue]) -> None:
        labelled = [cue for cue in first_cues if cue.lines and _LABEL.match(cue.lines[0].text)]
        self._names_speakers = len(labelled) > max(len(first_cues) / 2, 1)  # as the transcript of a meeting does
        self._speaker: str | None = None
        self._shown: list[str] = []
        self._shown_until = math.nan
        self._spoken_until = math.nan
        self._last_character = ""
        self._turn_has_ended = False

    def speech(self, cue: Cue) -> _Excerpt:
        """Return what is said in a cue. It starts with the white space that separates it from earlier speech."""
        lines = [_excerpt_of(line).replaced(_MARKUP, self._unmarked) for line in cue.lines]
        lines = self._new_lines([line for line in lines if line.text.strip(" \t")], cue)
        whole = _joined(part for line in lines for part in (line, _space("\n")))
        whole = whole.replaced(_SOUND, self._without_sound)
        whole = whole.replaced(_DASH, _without_dash)
        whole = whole.replaced(_LABEL, self._without_label)
        spoken = whole.stripped()
        if not spoken.text:
            self._turn_has_ended |= _TURN in whole.text
            return spoken

        before, _, after = whole.text.partition(spoken.text)
        follows_pause = cue.start - self._spoken_until >= LONG_PAUSE_SECONDS and not spoken.text[0].islower()
        starts_turn = self._turn_has_ended or _TURN in before or follows_pause
        gap = "\n\n" if starts_turn else " "
        speech = _joined([_space(gap if self._last_character else ""), spoken.replaced(_UNTIDY_SPACE, _tidy_space)])
        self._turn_has_ended = _TURN in after
        self._spoken_until = cue.end
        self._last_character = spoken.text[-1]
        return speech

    def _new_lines(self, lines: list[_Excerpt], cue: Cue) -> list[_Excerpt]:
        """Return a cue's lines without those that it repeats from the cue before, as captions that roll up do."""
        texts = [line.text.strip() for line in lines]
        repeated = 0
        if cue.start <= self._shown_until:
            most = len(texts) if cue.end - cue.start <= FLASH_SECONDS else len(texts) - 1
            counts = range(1, min(most, len(self._shown)) + 1)
            repeated = max((count for count in counts if texts[:count] == self._shown[-count:]), default=0)
        self._shown = texts[-MAX_ROLLING_LINES:]
        self._shown_until = cue.end
        return lines[repeated:]

    def _unmarked(self, markup: re.Match[str]) -> str:
        if markup["entity"]:
            return html.unescape(markup[0]).strip(_DIRECTION_MARKS)
        if markup["voice"] is not None:
            return self._turn_of(markup["voice"].strip())
        return "\n" if markup["space"] else ""

    def _turn_of(self, speaker: str) -> str:
        """Return the mark of a new turn, or nothing if this speaker is only going on."""
        is_new = speaker != self._speaker
        self._speaker = speaker
        return _TURN if is_new else ""

    def _without_sound(self, sound: re.Match[str]) -> str:
        """Return what to put for a description such as `[door slams]`. Words in round brackets may be speech."""
        if sound["music"]:
            return _TURN
        if sound["aside"] is None:
            return " "
        before = sound.string[max(sound.start() - MAX_SOUND_CHARACTERS, 0) : sound.start()].rstrip("-–—> ")
        previous = before.rstrip()[-1:] or self._last_character
        is_in_sentence = previous.isalnum() or previous == ","
        opens_line = not before or before[-1].isspace()
        stands_out = opens_line and not sound["aside"][0].islower()
        return sound[0] if is_in_sentence and not stands_out else " "

    def _without_label(self, label: re.Match[str]) -> str:
        """Return what to put for words and a colon at the start of a line, which may name a speaker, as `ANN:` does."""
        name = label["name"]
        rest = label.string[label.end() :].partition("\n")[0]
        opens_turn = label.string.endswith(_TURN, 0, label.start())
        stands_out = name.isupper() and (opens_turn or not rest.isupper())
        opens_cue = label.start() == 0 and not name[0].islower()
        if stands_out or (opens_cue and self._names_speakers):
            return self._turn_of(name)
        return label[0]


def _without_dash(dash: re.Match[str]) -> str:
    """Return what to put for a dash or `>>`. It starts a turn, unless it marks a sentence that goes on."""
    goes_on = ">" not in dash[0] and dash.string[dash.end() : dash.end() + 1].islower()
    return " " if goes_on else _TURN


def _tidy_space(space: re.Match[str]) -> str:
    return "\n\n" if _TURN in space[0] else " "


def speech_blocks(cues: Iterator[Cue], cutter: Cutter, start: Passage) -> Iterator[TextBlock]:
    """Yield the speech of a file's cues, as blocks of running text whose `origins` are in that file."""
    first_cues = list(islice(cues, CUES_TO_SAMPLE))
    transcriber = _Transcriber(first_cues)
    starts: list[int] = []  # of the characters that the cutter has been given, and has not yet put in a passage
    ends: list[int] = []

    def speech() -> Iterator[str]:
        all_cues = chain(first_cues, cues)
        while some_cues := list(islice(all_cues, CUES_AT_A_TIME)):
            excerpt = _joined(map(transcriber.speech, some_cues))
            starts.extend(excerpt.starts)
            ends.extend(excerpt.ends)
            yield excerpt.text

    read_to = 0
    for passage in cutter.passages(speech(), start):
        size = len(passage.text)
        origins = Origins(starts=np.array(starts[:size], np.int64), ends=np.array(ends[:size], np.int64))
        del starts[:size], ends[:size]
        end = int(origins.ends.max(initial=read_to))
        yield TextBlock([passage], "text", cutter.name, other_bytes=max(end - read_to - size, 0), origins=origins)
        read_to = end
