"""The compiled CoNLL scanner: where each word's columns lie in a block of bytes.

It makes two passes, as simdjson does (Langdale & Lemire 2019). The first finds tabs and line ends 64 bytes at a time;
the second reads each line's ID and checks its columns.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import bit_count, equal_bits, load, lowest_bit, width

BYTES = width(64)
PADDING = 128  # vector loads may run this far past the end of the text
TAB, NEWLINE, RETURN, SPACE, HASH, DASH, DOT, ZERO, UNDERSCORE = b"\t\n\r #-.0_"
BAD_COLUMNS, BAD_ID, OUT_OF_ORDER = 1, 2, 3
NO_HEAD, BAD_HEAD = -1, -2


class Words(NamedTuple):
    """Byte offsets and a line number for each word; multiword tokens and empty nodes are not words."""

    form: np.ndarray  # start of FORM
    tags_end: np.ndarray  # the tab between FEATS and HEAD
    head_end: np.ndarray  # the tab between HEAD and DEPREL
    label_end: np.ndarray  # end of DEPREL
    line: np.ndarray  # counted from 0 within the block


@kernel
def count_separators(data: np.ndarray, size: int) -> tuple[int, int]:
    """How many tabs and line ends the text has. Its padding holds neither."""
    tabs = lines = 0
    for start in range(0, size, 64):
        chunk = load(data, start, BYTES)
        tabs += bit_count(equal_bits(chunk, TAB))
        lines += bit_count(equal_bits(chunk, NEWLINE))
    return tabs, lines


@kernel
def find_separators(data: np.ndarray, size: int, tabs: np.ndarray, ends: np.ndarray, tabs_before: np.ndarray) -> None:
    """Fill in the offset of each tab and each line end, and the number of tabs before each line end.

    Offsets are written a fixed number at a time, which spares the CPU a guess; the arrays need 64 spare places.
    """
    one = np.uint64(1)
    tab_count = line_count = np.uint64(0)
    for start in range(0, size, 64):
        chunk = load(data, start, BYTES)
        tab_bits, end_bits = equal_bits(chunk, TAB), equal_bits(chunk, NEWLINE)
        at, line_count = line_count, line_count + np.uint64(bit_count(end_bits))
        while True:
            for _ in range(3):
                ends[at] = start + lowest_bit(end_bits)
                tabs_before[at] = tab_count + np.uint64(bit_count(tab_bits & (end_bits ^ (end_bits - one))))
                end_bits &= end_bits - one
                at += one
            if not end_bits:
                break
        at, tab_count = tab_count, tab_count + np.uint64(bit_count(tab_bits))
        while True:
            for _ in range(16):
                tabs[at] = start + lowest_bit(tab_bits)
                tab_bits &= tab_bits - one
                at += one
            if not tab_bits:
                break


@inline
def _number(data: np.ndarray, at: int) -> tuple[int, int]:
    """The number whose digits start at `at`, and the offset after them. It stops after nine digits."""
    value, limit = 0, at + 9
    while at < limit and ZERO <= data[at] <= ZERO + 9:
        value = 10 * value + data[at] - ZERO
        at += 1
    return value, at


@inline
def _is_blank(data: np.ndarray, start: int, end: int) -> bool:
    while start < end and (data[start] == SPACE or data[start] == TAB or data[start] == RETURN):
        start += 1
    return start >= end


@kernel
def scan_lines(
    data: np.ndarray,
    tabs: np.ndarray,
    ends: np.ndarray,
    tabs_before: np.ndarray,
    words: Words,
    bounds: np.ndarray,
    problems: np.ndarray,
) -> tuple[int, int, int]:
    """Fill in `words`, the `bounds` of sentences among them, and a row of `problems` for each malformed line.

    A row has the line, the cause, and whether its sentence had a problem already. Such a sentence gives no words.
    The text must end with a blank line. Returns the three counts.
    """
    count = sentences = problem_count = first = start = tab = 0
    broken = short = False
    bounds[0] = 0
    for line in range(len(ends)):
        end, columns = signed(ends[line]), signed(tabs_before[line]) - tab + 1
        number, after = _number(data, start)
        cause = 0
        if after == start:
            if _is_blank(data, start, end):
                if count > first:
                    sentences += 1
                    bounds[sentences] = first = count
                broken = False
            elif data[start] != HASH:
                cause = BAD_ID
        elif columns != 10 and columns != 8 and not (columns > 10 and _is_blank(data, signed(tabs[tab + 9]), end)):
            cause = BAD_COLUMNS
        elif data[after] != TAB:
            second, last = _number(data, after + 1)
            if not (data[after] == DASH or data[after] == DOT) or last == after + 1 or data[last] != TAB:
                cause = BAD_ID
            elif number != count - first + (data[after] == DASH) or second == 0:
                cause = OUT_OF_ORDER
        elif number != count - first + 1:
            cause = OUT_OF_ORDER
        elif number > 1 and not broken and short != (columns == 8):
            cause = BAD_COLUMNS
        elif not broken:
            short = columns == 8
            words.form[count] = after + 1
            words.tags_end[count] = tabs[tab + 5]
            words.head_end[count] = tabs[tab + 6]
            words.label_end[count] = end - (data[end - 1] == RETURN) if short else signed(tabs[tab + 7])
            words.line[count] = line
            count += 1
        if cause and not (broken and cause == OUT_OF_ORDER):
            problems[problem_count, 0], problems[problem_count, 1], problems[problem_count, 2] = line, cause, broken
            problem_count += 1
            broken, count = True, first
        start, tab = end + 1, signed(tabs_before[line])
    return count, sentences, problem_count


@kernel
def read_heads(data: np.ndarray, words: Words, heads: np.ndarray) -> None:
    """Each word's HEAD: its number, NO_HEAD for `_` or nothing, BAD_HEAD for anything else."""
    for word in range(len(heads)):
        start, end = signed(words.tags_end[word]) + 1, signed(words.head_end[word])
        number, after = _number(data, start)
        if end == start or (end == start + 1 and data[start] == UNDERSCORE):
            heads[word] = NO_HEAD
        else:
            heads[word] = number if after == end else BAD_HEAD
