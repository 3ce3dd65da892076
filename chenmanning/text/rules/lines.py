"""Rules for line ends that end a sentence: after headings, Markdown's blocks, unmarked items and turns in a chat.

page.py defines the terms atom, page, settle and hold.
"""

import re

import numpy as np

from chenmanning.native.jit import inline, kernel
from chenmanning.text.rules.page import (
    CLOSER,
    COLON,
    DIGIT,
    END_MARK,
    LOWER,
    NO,
    OPEN,
    OTHER,
    STOP,
    UPPER,
    YES,
    Line,
    Page,
    codes_of,
    is_letters,
    is_word,
    size,
)
from chenmanning.text.rules.words import SURE_START

MAX_SHORT_LINE = 40  # characters; prose is wrapped wider than this
MIN_BARE_ITEMS = 3
_BLOCK_CODES = codes_of("#|`-=*_~")
_QUOTE_SIGN = ord(">")
_FINAL_MARKS = codes_of(".!?")
_MARKDOWN_BLOCK = re.compile(r"(?P<hashes>#{1,6})\s.*|\|.*\||```.*|([-=*_~])(?: ?\2){2,}|\*\*[^*]+\*\*:?")

# The head of a turn is its time, its speaker, or both.
_DATE = r"(?: \d{1,4} [-/.] \d\d? [-/.] \d{1,4} | [^\W\d_]{3} \ \d\d? (?: ,?\ \d{4} )? ) ,? [ T]"
_TIME = rf"(?: {_DATE} )? \d\d? : \d\d (?: :\d\d (?: [.,]\d+ )? )? (?: \s? [AaPp] \.? [Mm] \b \.? | Z )? (?! \d )"
_SPEAKER = r"@? [^\W\d] [\w.'’|^-]* (?: \ [^\Wa-z] [\w.'’-]* ){0,3}"
_TURN_HEAD = re.compile(
    rf"""
    (?: (?P<bracketed> [\[(] {_TIME} [\])] ) | (?P<time> {_TIME} ) )?
    (?: (?: \ [-–—|] )? [ \t]* (?P<speaker> {_SPEAKER} | \[ {_SPEAKER} \] )
        (?: \ ? [\[(] [^\n\[\]()]{{1,30}} [\])] )? \ ? : (?= \s | \Z ) )?
    """,
    re.VERBOSE,
)
MAX_HEAD_ATOMS = 12  # the most atoms that a turn's line may have before its first colon


def settle_lines(page: Page) -> None:
    """End sentences at the line ends that layout shows to be meant, as after `# Title` or a line of an address."""
    if not page.has(OTHER) and len(page.lines) == len(page.paragraphs):
        return
    count = _find_markdown(page.atoms, page.lines, page.found)
    for number in page.found[:count].tolist():
        _settle_markdown(page, number)
    _settle_line_ends(page.atoms, page.lines, page.token_ends, page.sentence_ends)


@kernel
def _find_markdown(atoms: np.ndarray, lines: np.ndarray, found: np.ndarray) -> int:
    """List the lines that start as one of Markdown's blocks does, and return their number."""
    count = 0
    for line in range(len(lines) - 1):
        if atoms[lines[line]].code in _BLOCK_CODES:
            found[count] = line
            count += 1
    return count


def _settle_markdown(page: Page, number: int) -> None:
    """Make a sentence of a line if it is a heading, a row of a table, a fence or a horizontal rule."""
    line = page.line(number)
    block = _MARKDOWN_BLOCK.fullmatch(page.text, line.start, line.end)
    if not block:
        return
    if block["hashes"]:
        page.hold(line.start, line.end)
    if number:
        page.end_sentence(page.line(number - 1).end)
    page.end_sentence(line.end)


@kernel
def _settle_line_ends(atoms: np.ndarray, lines: np.ndarray, token_ends: np.ndarray, sentence_ends: np.ndarray) -> None:
    """Settle quoted lines and headings, and make a sentence of each line in a paragraph of bare items."""
    first_line = 0  # of the current paragraph
    all_are_items = True
    for line in range(len(lines) - 1):
        first = lines[line]
        last = lines[line + 1] - 1
        is_short = atoms[last].end - atoms[first].start <= MAX_SHORT_LINE
        _settle_quote_sign(atoms, first, sentence_ends)
        if is_short and _ends_heading(atoms, last):
            token_ends[atoms[last].end] = YES
            sentence_ends[atoms[last].end] = YES

        all_are_items = all_are_items and is_short and _is_bare_item(atoms, first, last)
        if atoms[last].ends_paragraph:
            if all_are_items and line + 1 - first_line >= MIN_BARE_ITEMS:
                for item in range(first_line, line + 1):
                    sentence_ends[atoms[lines[item + 1] - 1].end] = YES
            first_line = line + 1
            all_are_items = True


@inline
def _settle_quote_sign(atoms: np.ndarray, first: int, sentence_ends: np.ndarray) -> None:
    """Keep a `>` that starts a line with the words after it."""
    if atoms[first].code != _QUOTE_SIGN or not is_word(atoms[first + 1]):
        return
    sentence_ends[atoms[first].end] = NO
    previous = atoms[first - 1]
    if previous.code in _FINAL_MARKS and atoms[first + 1].kind == UPPER and sentence_ends[previous.end] == OPEN:
        sentence_ends[previous.end] = YES


@inline
def _ends_heading(atoms: np.ndarray, last: int) -> bool:
    """Return whether a line ends with no mark, and the next word tends to start a sentence."""
    if not is_word(atoms[last]) or atoms[last].ends_paragraph:
        return False
    next_word = atoms[last + 1]
    may_abbreviate = atoms[last + 2].kind == STOP
    return next_word.kind == UPPER and next_word.start_percent >= SURE_START and not may_abbreviate


@inline
def _is_bare_item(atoms: np.ndarray, first: int, last: int) -> bool:
    """Return whether a line has no mark that may end a sentence, as those of an address or a menu have none."""
    for index in range(first, last + 1):
        atom = atoms[index]
        if atom.kind == END_MARK or (atom.kind == STOP and atom.spaced and size(atoms[index - 1]) > 3):
            return False
    return is_word(atoms[first]) and atoms[last].kind in (LOWER, UPPER, DIGIT, CLOSER, COLON)


def settle_turns(page: Page) -> None:
    """Start a sentence with each line that opens with a time or a speaker, unless prose seems only wrapped there."""
    if not page.has(COLON):
        return
    heads: dict[int, dict[int, re.Match[str]]] = {}  # by the paragraph's start, and then by line
    line_counts = {}
    for number, line_count in page.found_pairs(_find_turns(page.atoms, page.lines, page.found)):
        line = page.line(number)
        head = _TURN_HEAD.match(page.text, line.start, line.end)
        if head and head[0]:
            heads.setdefault(line.paragraph_start, {})[number] = head
            line_counts[line.paragraph_start] = line_count

    for start, heads_by_line in heads.items():
        opens_with_head = heads_by_line[min(heads_by_line)].start() == start
        is_chat = len(heads_by_line) > 1 and (opens_with_head or 2 * len(heads_by_line) >= line_counts[start])
        for number, head in heads_by_line.items():
            is_sure = is_chat or head["bracketed"] or (head["time"] and head["speaker"])
            if head.start() != start:
                previous = page.line(number - 1)
                is_sure = is_sure or _follows_whole_line(page, head, previous)
                if is_sure:
                    page.end_sentence(previous.end)
            if is_sure:
                page.hold(head.start(), head.end())


@kernel
def _find_turns(atoms: np.ndarray, lines: np.ndarray, found: np.ndarray) -> int:
    """List each line that may be a turn, with the number of lines in its paragraph, and return how many there are."""
    count = 0
    first_line = 0  # of the current paragraph
    for end_line in range(1, len(lines)):
        if not atoms[lines[end_line] - 1].ends_paragraph:
            continue
        line_count = end_line - first_line
        for line in range(first_line, end_line):
            first = lines[line]
            has_colon = False
            for index in range(first, min(first + MAX_HEAD_ATOMS + 1, lines[line + 1])):
                has_colon |= atoms[index].kind == COLON
            if has_colon and (line_count > 1 or not is_letters(atoms[first])):
                found[2 * count] = line
                found[2 * count + 1] = line_count
                count += 1
        first_line = end_line
    return count


def _follows_whole_line(page: Page, head: re.Match[str], previous: Line) -> bool:
    """Return whether the line before a head ends with a mark, or is short and comes before a speaker."""
    if page.text[previous.end - 1] in ".!?":
        return bool(page.sentence_ends[previous.end] != NO)
    is_short = previous.end - previous.start <= MAX_SHORT_LINE
    return is_short and bool(head["speaker"]) and not head["speaker"].islower()
