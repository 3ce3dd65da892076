"""Rules for full stops with no space after them: in `notes.txt`, in `3.14`, and in `It rained.We left`.

page.py defines the terms atom, page, verdict, settle, hold and join.
"""

import re

import numpy as np

from chenmanning.model.orthography import INNER, NUMBER, TITLE
from chenmanning.native.jit import inline, kernel
from chenmanning.text.rules.page import DIGIT, MARGIN, NO, STOP, Page, is_letters, is_word
from chenmanning.text.rules.words import FREQUENT_START, LIKELY_START, SURE_START, Words

MAX_NAME_LENGTH = 200  # characters
_NAME_BACKWARDS = re.compile(r"(?:\w|[/\\-](?=\w))*+")
_REST_OF_NAME = re.compile(r"(?:(?:-\w++)*\.\w++)++")
_PATH = re.compile(r"(?::\d++)?(?:/[\w.~%?=&#-]*[\w/])*")
_VERSION = re.compile(r"[vV]\d+(?:\.\w+)+|\d+(?:\.(?:\d+[a-z]*\d*|x)){2,}")


def settle_inner_stops(page: Page, words: Words) -> None:
    """Settle each full stop that directly precedes a word or a number. A decimal point ends no sentence."""
    count = _hold_decimal_points(page.atoms, page.sentence_ends, page.found)
    settled_to = 0
    for stop in page.found_atoms(count):
        if stop.start >= settled_to:
            settled_to = _settle_run(page, words, stop.start)


@inline
def is_inner_stop(atoms: np.ndarray, stop: int) -> bool:
    return not atoms[stop].spaced and is_word(atoms[stop + 1]) and atoms[stop - 1].kind != STOP


@kernel
def _hold_decimal_points(atoms: np.ndarray, sentence_ends: np.ndarray, found: np.ndarray) -> int:
    """Let no sentence end at a decimal point. List the other inner stops, and return their number."""
    count = 0
    for index in range(len(atoms) - MARGIN):
        if atoms[index].kind != STOP or not is_inner_stop(atoms, index):
            continue
        if _is_decimal_point(atoms, index):
            sentence_ends[atoms[index].end] = NO
        else:
            found[count] = index
            count += 1
    return count


@inline
def _is_decimal_point(atoms: np.ndarray, stop: int) -> bool:
    """Return whether a stop is a decimal point, as in `3.14`, unlike the first in `v3.14` or `3.14.1`."""
    between_digits = atoms[stop - 1].kind == DIGIT and atoms[stop + 1].kind == DIGIT
    after_letter = not atoms[stop - 2].spaced and is_letters(atoms[stop - 2])
    has_second_stop = atoms[stop + 2].kind == STOP and not atoms[stop + 2].spaced
    return between_digits and not after_letter and not has_second_stop


def _settle_run(page: Page, words: Words, first_stop: int) -> int:
    """Settle the stops of a run of words with stops between them, such as `Dr.Lane`, and return the run's end."""
    text = page.text
    backwards = _NAME_BACKWARDS.match(text[max(first_stop - MAX_NAME_LENGTH, 0) : first_stop][::-1])
    rest = _REST_OF_NAME.match(text, first_stop)
    if not backwards or not rest:
        return first_stop
    start = first_stop - backwards.end()
    end = rest.end()
    if end - start > MAX_NAME_LENGTH:
        return end

    # The run is split at each stop that ends a sentence or an abbreviation. Each piece may then be a name.
    stop = first_stop
    while stop >= 0:
        before = text[start:stop]
        after = text[stop + 1 : end].partition(".")[0]
        if _lacks_space(words, before, after):
            _join_name(page, words, start, stop)
            page.end_token(stop)
            page.end_sentence(stop + 1)
            start = stop + 1
        elif _ends_abbreviation(words, before, after):
            if words.orthography.joins_stops:
                page.join(start, stop + 1)
            page.hold(start, stop + 1)
            page.end_token(stop + 1)
            start = stop + 1
        stop = text.find(".", stop + 1, end)
    _join_name(page, words, start, end)
    return end


def _lacks_space(words: Words, before: str, after: str) -> bool:
    """Return whether the stop between two words ends a sentence, as in `It rained.We left`."""
    if len(before) < 2 or not after.isalpha() or not after.istitle() or words.abbreviation_kind(f"{before}."):
        return False
    if len(after) > 1 and words.abbreviation_kind(f"{after}.") in (INNER, TITLE):
        return True
    if before.islower() and words.is_common(before):
        return len(after) > 1 or words.start_percent(after) >= FREQUENT_START
    return words.start_percent(after) >= LIKELY_START


def _ends_abbreviation(words: Words, before: str, after: str) -> bool:
    """Return whether the stop between two words is an abbreviation's, as in `Dr.Lane`, `J.Lane` and `No.5`."""
    form = f"{before}."
    kind = words.abbreviation_kind(form)
    if after.isdecimal():
        return kind is not None
    is_initial = len(before) == 1 and before.isupper()
    return len(after) > 2 and after.istitle() and (is_initial or kind not in (None, NUMBER))


def _join_name(page: Page, words: Words, start: int, end: int) -> None:
    """Make one token of the span if it is a version, such as `v1.2`, or the name of a file or a host with its path."""
    name = page.text[start:end]
    stem, stop, extension = name.rpartition(".")
    if not stop:
        return
    if _VERSION.fullmatch(name):
        page.join(start, end)
    elif extension[0].isdecimal() and not stem.isalpha():
        page.hold(start, end - 1)
    elif _is_name(page, words, start, stem, extension):
        path = _PATH.match(page.text, end)
        if path and len(extension) > 1:
            end = path.end()
        page.join(start, end)
        if page.text.startswith(".", end) and not words.abbreviation_kind(f"{name.rpartition('-')[2]}."):
            page.end_token(end)


def _is_name(page: Page, words: Words, start: int, stem: str, extension: str) -> bool:
    """Return whether this is surely the name of a file or a host.

    It may instead be two words, as in `was good.the`, or a list's marker and a word, as in `1.open`.
    """
    if not extension.isascii() or stem.isdecimal():
        return False
    if not stem:  # `.gitignore`, `.NET`
        after_space = not page.text[start - 1 : start].strip()
        return after_space and not extension.istitle() and not _is_function_word(words, extension)
    letters = stem.lstrip("0123456789")
    if words.abbreviation_kind(f"{letters}.{extension}."):
        return letters == stem and words.orthography.joins_stops
    may_be_country = len(extension) == 2  # `example.it`
    if "." in stem or may_be_country or not words.is_common(stem):
        return True
    return not _is_function_word(words, extension)


def _is_function_word(words: Words, word: str) -> bool:
    """Guess whether a word is one like `the`, which has a capital almost only when it starts a sentence."""
    return words.start_percent(word.capitalize()) >= SURE_START
