"""Rules that make a sentence of each item of a list, together with its marker.

A *marker* is what starts an item, such as `3.`, `(b)` or a bullet. Items may have a line each, or be *run in*: several
stand on one line. page.py defines the terms atom, page, settle and hold.
"""

import re
from collections import Counter, defaultdict
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline, kernel
from chenmanning.text.rules.page import (
    BULLET,
    BULLETS,
    CLOSER,
    COLON,
    DIGIT,
    NO,
    OPENER,
    OTHER,
    STOP,
    UPPER,
    Atom,
    Page,
    codes_of,
    ends_line,
    is_cased,
    is_word,
    size,
)

DASHES = "-*+–—·"  # bullets that have other uses too
MAX_SHORT_ITEM = 50  # characters; a line of at most this length is taken to end on purpose
MAX_RUN_IN_ITEM = 120  # characters, between two dashes on one line
_DASH_CODES = codes_of(DASHES)
_RUN_IN_CODES = codes_of("-*")
_ROMAN_CODES = codes_of("ivxIVX")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_NUMBER = r"(?P<open>[(\[]?)(?P<label>\d{1,3}|[^\W\d_]|[ivx]{2,4}|[IVX]{2,4})(?P<close>\.\)|[.)\]])"
_NUMBERED = re.compile(rf"{_NUMBER}(?=\s+(?P<first>\S))")
_BULLETED = re.compile(rf"(?:[{BULLETS}]\s*|[{DASHES}][^\S\n]+)(?:{_NUMBER}\s+|\[[ xX]\]\s+)?(?=(?P<first>\S))")
_SECTION = re.compile(r"\d{1,2}(?:\.\d{1,2})+\.(?=\s)")
_LINE_AND_CAPITAL = re.compile(rf"[^\n]{{0,{MAX_SHORT_ITEM}}}[^\s,;-](?=[^\S\n]*\n(\w))")


class Marker(NamedTuple):
    start: int
    end: int
    label: str  # `3`, `c` or `iii`, or the bullet character
    style: str  # what the markers of one list share: `(a)` for `(c)`, `1.` for `12.`, or the bullet
    first: str  # the first character of the item's text
    previous: str  # the last character before the marker, or "" at the start of a paragraph
    previous_end: int
    starts_line: bool
    paragraph_end: int


def settle_lists(page: Page, ordinals: bool) -> None:
    """Start a sentence at each item's marker.

    With `ordinals`, a number with a full stop can be a word of the sentence, as in German.
    """
    if page.has(DIGIT):
        for atom in page.found_atoms(_find_sections(page.atoms, page.lines, page.found)):
            if section := _SECTION.match(page.text, atom.start, atom.paragraph_end):
                _start_item_if_introduced(page, _marker(page.text, atom, section.end()))

    if count := _find_numbers(page.atoms, page.paragraphs, page.codes, page.found):
        numbered = _markers(page, _NUMBERED, page.found_atoms(count))
        if ordinals:
            numbered = [marker for marker in numbered if marker.starts_line or not marker.style.endswith("1.")]
        for _, markers in groupby(numbered, key=lambda marker: marker.paragraph_end):
            for sequence in _sequences(list(markers)):
                _settle_sequence(page, sequence)

    if page.has(BULLET) or page.has(OTHER):
        bulleted = _markers(page, _BULLETED, page.found_atoms(_find_bullets(page.atoms, page.paragraphs, page.found)))
        for _, markers in groupby(bulleted, key=lambda marker: marker.paragraph_end):
            _settle_bullets(page, list(markers))


@kernel
def _find_sections(atoms: np.ndarray, lines: np.ndarray, found: np.ndarray) -> int:
    """List the numbers that start a line and may start a marker such as `2.1.`, and return how many there are."""
    count = 0
    for line in range(len(lines) - 1):
        first = lines[line]
        if atoms[first].kind == DIGIT and atoms[first + 1].kind == STOP:
            found[count] = first
            count += 1
    return count


@kernel
def _find_numbers(atoms: np.ndarray, paragraphs: np.ndarray, codes: np.ndarray, found: np.ndarray) -> int:
    """List the first atom of each possible numbered marker, such as `3.`, `(b)` or `iv)`, and return their number."""
    count = 0
    for paragraph in range(len(paragraphs) - 1):
        count_before = count
        may_have_list = False
        for label in range(paragraphs[paragraph], paragraphs[paragraph + 1]):
            closer = atoms[label + 1]
            if closer.kind not in (STOP, CLOSER) or atoms[label].spaced or not _is_label(atoms[label], codes):
                continue
            has_opener = atoms[label - 1].kind == OPENER and not atoms[label - 1].spaced
            first = label - 1 if has_opener else label
            previous = atoms[first - 1]
            # The whole marker stands between spaces, unlike the `3.` of `3.14` and the `(s)` of `word(s)`.
            if previous.spaced and (closer.spaced or atoms[label + 2].kind == CLOSER):
                found[count] = first
                count += 1
                # Some marker of a list starts a line or follows punctuation, unlike those in `by J. Smith`.
                may_have_list |= ends_line(previous) or not is_word(previous)
        if not may_have_list:
            count = count_before
    return count


@inline
def _is_label(atom: Atom, codes: np.ndarray) -> bool:
    """Return whether an atom is a short number such as `12`, one letter, or like a Roman numeral."""
    if atom.kind == DIGIT:
        return size(atom) <= 3
    if size(atom) == 1:
        return is_cased(atom)
    return size(atom) <= 4 and atom.code in _ROMAN_CODES and codes[atom.end - 1] in _ROMAN_CODES


@kernel
def _find_bullets(atoms: np.ndarray, paragraphs: np.ndarray, found: np.ndarray) -> int:
    """List the true bullets, and the dashes and stars that may be bullets, and return their number."""
    count = 0
    for paragraph in range(len(paragraphs) - 1):
        first = paragraphs[paragraph]
        end = paragraphs[paragraph + 1]
        has_item = False
        for index in range(first, end):
            has_item |= _may_open_item(atoms[index - 1], atoms[index])
        for index in range(first, end):
            atom = atoms[index]
            previous = atoms[index - 1]
            is_wanted = atom.kind == BULLET and previous.spaced
            if has_item:  # more items may follow on the same line
                is_run_in = atom.code in _RUN_IN_CODES and previous.spaced and atom.spaced
                is_wanted |= _may_open_item(previous, atom) or (is_run_in and atoms[index + 1].kind == UPPER)
            if is_wanted:
                found[count] = index
                count += 1
    return count


@inline
def _may_open_item(previous: Atom, atom: Atom) -> bool:
    """Return whether an atom is a dash or a star that starts a line or follows a colon."""
    if atom.kind != OTHER:
        return False
    follows_colon = previous.kind == COLON and previous.spaced
    return (ends_line(previous) and atom.code in _DASH_CODES) or (follows_colon and atom.code in _RUN_IN_CODES)


def _markers(page: Page, pattern: re.Pattern[str], atoms: list[Atom]) -> list[Marker]:
    """Return a Marker for each of the atoms at which the pattern matches."""
    markers = []
    for atom in atoms:
        match = pattern.match(page.text, atom.start, atom.paragraph_end)
        if not match:
            continue
        if pattern is _BULLETED:
            label = style = match[0][0]
        else:
            label = match["label"]
            alphabet = "A" if label.isupper() else "a"
            style = match["open"] + ("1" if label.isdecimal() else alphabet) + match["close"]
        markers.append(_marker(page.text, atom, match.end(), label=label, style=style, first=match["first"]))
    return markers


def _marker(text: str, atom: Atom, end: int, label: str = "", style: str = "", first: str = "") -> Marker:
    previous_end = atom.start
    while previous_end > atom.paragraph_start and text[previous_end - 1].isspace():
        previous_end -= 1
    previous = text[previous_end - 1] if previous_end > atom.paragraph_start else ""
    space = text[previous_end : atom.start]
    return Marker(
        start=atom.start,
        end=end,
        label=label,
        style=style,
        first=first,
        previous=previous,
        previous_end=previous_end,
        starts_line=not previous or "\n" in space or "\r" in space,
        paragraph_end=atom.paragraph_end,
    )


def _successors(label: str) -> list[str]:
    """Return the labels that can come next in a list: `4` after `3`, and both `j` and `ii` after `i`."""
    if label.isdecimal():
        return [str(int(label) + 1)]
    found = [chr(ord(label) + 1)] if len(label) == 1 else []
    if label.lower() in _ROMAN[:-1]:
        numeral = _ROMAN[_ROMAN.index(label.lower()) + 1]
        found.append(numeral.upper() if label.isupper() else numeral)
    return found


def _sequences(markers: list[Marker]) -> list[list[Marker]]:
    """Group the markers of one paragraph into runs that count up in one style."""
    on_own_line = {(marker.style, marker.label) for marker in markers if marker.starts_line}
    sequences: list[list[Marker]] = []
    awaiting: dict[tuple[str, str], list[Marker]] = {}
    for marker in markers:
        key = (marker.style, marker.label)
        if key in on_own_line and not marker.starts_line:  # as in "1. See step 2. Then ...", before the true item 2
            continue
        sequence = awaiting.pop(key, None)
        if sequence is None:
            sequence = []
            sequences.append(sequence)
        sequence.append(marker)
        for label in _successors(marker.label):
            awaiting[marker.style, label] = sequence
    return sequences


def _is_introduced(page: Page, marker: Marker) -> bool:
    """Return whether the marker starts a paragraph, or follows a colon or the end of a sentence."""
    if marker.previous in ("", ":"):
        return True
    return marker.previous in ".!?" and page.sentence_ends[marker.previous_end] != NO


def _settle_sequence(page: Page, sequence: list[Marker]) -> None:
    """Decide whether numbered markers that count up are a list, and start a sentence at each if its items stand alone.

    `Steps: 1. Mix it. 2. Bake it.` gets a sentence for each item. In `Bring: (a) a pen, (b) ink`, the items are parts
    of one sentence, so the markers are only held. Unless two markers start lines, the list begins at the first marker
    that is introduced.
    """
    if sum(marker.starts_line for marker in sequence) < 2:
        while sequence and not _is_introduced(page, sequence[0]):
            sequence = sequence[1:]
    if len(sequence) == 1 and sequence[0].starts_line:
        _start_item_if_introduced(page, sequence[0])
    if len(sequence) < 2:
        return

    run_in = [marker for marker in sequence[1:] if not marker.starts_line]
    are_sentences = all(marker.previous in ".!?" for marker in run_in)
    if sequence[0].style == "A." and len(sequence) == 2 and not are_sentences:  # `A. Lane and B. Kim`
        return
    are_clauses = any(marker.previous in ",;" for marker in run_in)
    stand_alone = sequence[0].starts_line or not any(marker.first.islower() for marker in sequence)
    for marker in sequence:
        if are_sentences or (stand_alone and not are_clauses):
            _start_item(page, marker)
        else:
            page.hold(marker.start, marker.end)
    _end_last_item(page, sequence[-1])


def _settle_bullets(page: Page, markers: list[Marker]) -> None:
    """Start a sentence at each of a paragraph's bullets that begins an item.

    A true bullet such as `•` always does. A dash or a star does if it starts a line of a list, if it is one of several
    that are run in, as in `Buy: * Eggs * Milk`, or if it is one of several and follows the end of a sentence.
    """
    line_counts = Counter(marker.style for marker in markers if marker.starts_line)
    by_style = defaultdict(list)
    for marker in markers:
        by_style[marker.style].append(marker)
    for style, same_style in by_style.items():
        # Two dashes might just enclose an aside, so a run-in list needs three.
        is_run_in = len(same_style) > (2 if style == "-" else 1) and _is_introduced(page, same_style[0])
        for marker, following in pairwise(same_style):
            if following.starts_line or following.start - marker.end > MAX_RUN_IN_ITEM:
                is_run_in = False
        for marker in same_style:
            is_line_of_list = marker.starts_line and (line_counts[style] > 1 or _is_introduced(page, marker))
            follows_sentence = marker.previous != ":" and _is_introduced(page, marker) and len(same_style) > 1
            if style in BULLETS or is_line_of_list or is_run_in or follows_sentence:
                _start_item(page, marker)
                _end_last_item(page, marker)


def _start_item_if_introduced(page: Page, marker: Marker) -> None:
    """Start an item only where one is expected, since a lone marker may be just where a sentence was wrapped."""
    if _is_introduced(page, marker):
        _start_item(page, marker)


def _start_item(page: Page, marker: Marker) -> None:
    if marker.previous:
        page.end_sentence(marker.previous_end)
    page.hold(marker.start, marker.end)
    if marker.label and marker.label in BULLETS:
        page.end_token(marker.start + 1)


def _end_last_item(page: Page, marker: Marker) -> None:
    """End a short item with its line, if the next line is not indented and starts with a capital."""
    line = _LINE_AND_CAPITAL.match(page.text, marker.end, marker.paragraph_end)
    if marker.starts_line and line and line[1].isupper() and page.sentence_ends[line.end()] != NO:
        page.end_sentence(line.end())
