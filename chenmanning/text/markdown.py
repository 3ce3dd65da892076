"""Markdown's marks, and the `>` of quoted mail. The tokenizer reads the text without them, and then gets them back.

    text         I **love** [it](a.html).
    plain text   I love it.
    tokens       I  **  love  **  [  it  ]  (  a.html  )  .

Emphasis is found much as CommonMark finds it, but never within a word, so `2*3*4` and `snake_case` are left alone.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chenmanning.formats.plain.whitespace import PARAGRAPH_LINE_ENDS, line_ends_in
from chenmanning.sentences.characters import Text
from chenmanning.text.markup import ADDRESS, CLOSES, OPENS, WORD, sentence_ends_among_markup
from chenmanning.text.segmentation import Segmentation, bounds_after, cut_at

MAX_EMPHASIS = 2000  # the most characters between two marks that pair up
MAX_SHORT_LINE = 40  # characters; mail is wrapped wider than this

# Each pattern starts with a literal character, which `re` finds quickly.
_DELIMITER_RUNS = {mark: re.compile(f"{re.escape(mark)}{re.escape(mark)}*+") for mark in "*_`~"}
_LINK = re.compile(
    r"""
    \[ (?<! [\w\]] \[ ) (?P<text> (?: [^\[\]\n] | \n(?!\s*\n) | \[ [^\[\]\n]{0,30} \] ){1,300}+ ) \]
    \( (?P<address> (?: [^\s()] | \( [^\s()]{0,100} \) ){1,2000}+ (?: \ "[^"\n]{0,200}" )? ) \)
    """,
    re.VERBOSE,
)
_QUOTE_PREFIX = re.compile(r">(?:[ \t]?>)*+(?=[\s\"“'‘(\[*_]|[^\W\d]|\Z)[ \t]*+")
_QUOTE_SIGNS = re.compile(r">+")
_HEADING = re.compile(r"\#(?<![^\n]\#)\#{0,5}(?=[ \t]+[^\sa-z])")
_PYTHON_NAME = re.compile(r"__(?:init|main|name|file|str|repr|len|call|dict|class|doc|eq|iter|future|version)__")
_BLANK_LINE = re.compile(r"\n\s*\n|\r\s*\r|[\f\u2029]")
_SPACE = re.compile(r"\s*")
_SIGNS = ">]*_`~"  # a text with any mark has one of these
_MAY_PRECEDE_EMPHASIS = "([{\"'“‘«*_~>—–"
_MAY_START_EMPHASIS = "([\"'“‘«¿¡*_~`$£€#@<+"


class Mark(NamedTuple):
    """One token of markup."""

    start: int
    end: int
    role: int  # OPENS, CLOSES or ADDRESS
    hidden_end: int  # the spaces after a `>` are hidden with it


class Markdown(NamedTuple):
    marks: list[Mark]  # in order
    breaks: list[int]  # offsets of line starts, before which a sentence must end


@dataclass
class _Opener:
    start: int
    end: int
    unmatched: int  # how many of its characters no closer has used yet


class _QuotedLine(NamedTuple):
    start: int
    prefix: re.Match[str]
    end: int  # the offset of its newline, or the end of the text

    @property
    def depth(self) -> int:
        return self.prefix[0].count(">")


def find_markdown(text: str) -> Markdown | None:
    """Return a text's marks of quoted lines, links and emphasis, and the breaks that they imply, if it has any."""
    if not any(map(text.__contains__, _SIGNS)):
        return None
    quoted_lines = _quoted_lines(text)
    marks = [*_quote_marks(text, quoted_lines), *_link_marks(text)]
    breaks = list(_changes_of_depth(text, quoted_lines))
    for character, runs in _DELIMITER_RUNS.items():
        if character in text:
            for opener, closer in _emphases(text, runs):
                marks += [opener, closer]
                breaks += _breaks_around_bold_line(text, opener, closer)

    apart: list[Mark] = []
    for mark in sorted(set(marks), key=lambda mark: (mark.start, -mark.end)):
        if not apart or mark.start >= apart[-1].hidden_end:  # it is not within an address
            apart.append(mark)
    return Markdown(apart, breaks) if apart else None


def find_heading_signs(text: str) -> list[tuple[int, int]]:
    """Return the span of the `#` or `##` of each heading. These stay in the text for rules/lines.py to read."""
    return [match.span() for match in _HEADING.finditer(text)] if "#" in text else []


def _mark(start: int, end: int, role: int) -> Mark:
    return Mark(start, end, role, hidden_end=end)


def _link_marks(text: str) -> Iterator[Mark]:
    if "](" not in text:
        return
    for link in _LINK.finditer(text):
        start = link.start()
        is_image = text[start - 1 : start] == "!" and not text[max(start - 2, 0) : start - 1].strip()
        address_start, address_end = link.span("address")
        yield _mark(start - is_image, start + 1, OPENS)
        yield _mark(address_start - 2, address_start - 1, CLOSES)
        yield _mark(address_start - 1, address_start, CLOSES)
        yield _mark(address_start, address_end, ADDRESS)
        yield _mark(address_end, address_end + 1, CLOSES)


def _emphases(text: str, runs: re.Pattern[str]) -> Iterator[tuple[Mark, Mark]]:
    """Yield the pairs of runs of one character that open and close a span within a paragraph."""
    openers: list[_Opener] = []
    previous_end = 0
    for run in runs.finditer(text):
        start, end = run.span()
        size = end - start
        if openers and (start - openers[-1].end > MAX_EMPHASIS or _BLANK_LINE.search(text, previous_end, start)):
            openers.clear()
        previous_end = end
        if size > 3 or (text[start] == "~" and size != 2):
            continue
        if size <= sum(opener.unmatched for opener in openers[-size:]) and _can_close(text, start, end):
            while size:
                opener = openers[-1]
                yield _mark(opener.start, opener.end, OPENS), _mark(start, end, CLOSES)
                used = min(size, opener.unmatched)
                size -= used
                opener.unmatched -= used
                if not opener.unmatched:
                    openers.pop()
        elif _can_open(text, start, end):
            openers.append(_Opener(start, end, unmatched=size))


def _can_open(text: str, start: int, end: int) -> bool:
    """Return whether the run `text[start:end]` can open emphasis, as the `*` does in `a *b` but not in `a * b`."""
    before = text[start - 1] if start else " "
    after = text[end : end + 1] or " "
    is_in_compound = before in "-/:" and text[start] != "_"  # an address may well have `/_`
    if not (before.isspace() or before in _MAY_PRECEDE_EMPHASIS or is_in_compound) or after.isspace():
        return False
    if text[start] == "`":
        return True
    may_start = after.isalnum() or after in _MAY_START_EMPHASIS or not after.isascii()
    return may_start and not _PYTHON_NAME.match(text, start)


def _can_close(text: str, start: int, end: int) -> bool:
    return text[start - 1] not in "([{" and not text[start - 1].isspace() and not text[end : end + 1].isalnum()


def _breaks_around_bold_line(text: str, opener: Mark, closer: Mark) -> list[int]:
    """Return the offsets before and after a line that is all in bold, and so a heading, or else an empty list."""
    starts_line = opener.start == 0 or text[opener.start - 1] in "\n\r"
    ends_line = text.startswith(("\n", "\r", ":\n", ":\r"), closer.end)
    if not starts_line or not ends_line or not text.startswith("**", opener.start):
        return []
    return [] if line_ends_in(text[opener.end : closer.start]) else [opener.start, closer.end + 1]


def _quoted_lines(text: str) -> list[_QuotedLine]:
    """Return the lines that start with `>`. One such line alone before a number is taken for a comparison."""
    lines: list[_QuotedLine] = []
    at = text.find(">")
    while at >= 0:
        start = text.rfind("\n", 0, at) + 1
        end = text.find("\n", at)
        end = len(text) if end < 0 else end
        prefix = _QUOTE_PREFIX.match(text, at)
        if prefix and not text[start:at].strip(" \t"):
            is_alone = not (lines and lines[-1].end + 1 == start) and not text.startswith(">", end + 1)
            if not (is_alone and text[prefix.end() : prefix.end() + 1].isdecimal()):
                lines.append(_QuotedLine(start, prefix, end))
        at = text.find(">", end)
    return lines


def _quote_marks(text: str, lines: list[_QuotedLine]) -> Iterator[Mark]:
    for line in lines:
        role = OPENS if text[line.prefix.end() : line.end].strip() else CLOSES
        signs = [sign.span() for sign in _QUOTE_SIGNS.finditer(text, *line.prefix.span())]
        hidden_ends = [start for start, _ in signs[1:]] + [line.prefix.end()]
        for (start, end), hidden_end in zip(signs, hidden_ends, strict=True):
            yield Mark(start, end, role, hidden_end)


def _changes_of_depth(text: str, lines: list[_QuotedLine]) -> Iterator[int]:
    """Yield the start of each line that differs in quote depth from the line before, unless it seems wrapped."""
    by_start = {line.start: line for line in lines}
    depth_before = {line.end + 1: line.depth for line in lines}
    for start in by_start.keys() | depth_before.keys():
        line = by_start.get(start)
        if not start or (line.depth if line else 0) == depth_before.get(start, 0):
            continue
        previous = text[text.rfind("\n", 0, start - 1) + 1 : start].rstrip()
        first = line.prefix.end() if line else start
        is_wrapped = len(previous) > MAX_SHORT_LINE and previous[-1].isalpha() and text[first : first + 1].islower()
        if not is_wrapped:
            yield start


class HiddenMarks:
    """Hides a text's Markdown from the tokenizer, and puts it back afterwards.

    `plain` is the text without its marks, and `breaks` are the offsets in it before which a sentence must end.
    """

    def __init__(self, text: str, markdown: Markdown) -> None:
        self._text = text
        self._starts, self._ends, self._roles, hidden_ends = np.array(markdown.marks, np.int64).T
        kept_starts = [0, *hidden_ends.tolist()]
        kept_ends = [*self._starts.tolist(), len(text)]
        self.plain = "".join(text[start:end] for start, end in zip(kept_starts, kept_ends, strict=True))
        # Item i is the number of hidden characters before mark i.
        self._hidden_before = np.concatenate([[0], np.cumsum(hidden_ends - self._starts)])
        self._plain_offsets = self._starts - self._hidden_before[:-1]
        breaks = np.array(markdown.breaks, np.int64)
        self.breaks = breaks - self._hidden_before[np.searchsorted(self._starts, breaks)]

    def put_back(self, plain: Segmentation, by_line: bool) -> Segmentation:
        """Turn the tokens of the plain text into those of the text itself. A mark within a token cuts it in two.

        With `by_line`, every line end also ends a sentence.
        """
        plain = cut_at(plain, np.unique(self._plain_offsets))
        word_starts = plain.starts + self._hidden_before[np.searchsorted(self._plain_offsets, plain.starts, "right")]
        word_ends = word_starts + plain.ends - plain.starts
        words_before = np.searchsorted(word_starts, self._starts)  # how many words come before each mark
        starts = np.insert(word_starts, words_before, self._starts)
        ends = np.insert(word_ends, words_before, self._ends)
        is_word = np.insert(np.ones(len(word_starts), bool), words_before, False)
        words = np.flatnonzero(is_word)
        plain_roles = np.full(len(words), WORD, np.uint8) if plain.markup is None else plain.markup
        roles = np.insert(plain_roles, words_before, self._roles)

        line_ends = np.insert(plain.line_ends, words_before, 0)
        marks = np.flatnonzero(~is_word)
        for token in np.union1d(marks, marks[marks > 0] - 1).tolist():
            space = _SPACE.match(self._text, ends[token])
            assert space
            line_ends[token] = line_ends_in(space[0])

        must_end = line_ends >= (1 if by_line else PARAGRAPH_LINE_ENDS)
        must_end[-1] = True
        ends_sentence = sentence_ends_among_markup(
            must_end, words=words, final_words=plain.bounds[1:] - 1, can_start=is_word | (roles == OPENS)
        )
        return Segmentation(
            text=Text(self._text),
            starts=starts,
            ends=ends,
            line_ends=line_ends,
            bounds=bounds_after(ends_sentence),
            multiwords=words[plain.multiwords],
            markup=roles,
        )
