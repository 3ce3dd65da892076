"""Places between words where a sentence goes on.

A network that learned from mail and reviews ends some sentences without a mark. It would do so now and then within a
name, or in edited prose, where every sentence has its mark.

page.py defines the terms atom, page, mark, verdict, settle and hold.
"""

import numpy as np

from chenmanning.native.jit import inline, kernel
from chenmanning.text.rules.page import (
    COLON,
    COMMA,
    LOWER,
    NO,
    QUOTE,
    UPPER,
    YES,
    Atom,
    Page,
    codes_of,
    is_cased,
    is_letters,
    is_word,
)
from chenmanning.text.rules.words import AFTER_LATIN, FREQUENT_START, Words

MAX_PARAGRAPH_ATOMS = 1000  # a longer paragraph has lost its line breaks, and may hold headings
MAX_NAME_WORDS = 3  # a paragraph of at most this many atoms may be just a name
_CLOSERS = codes_of("\"”’')]")
_FINAL_MARKS = codes_of(".!?…")
_AFTER_LATIN = ord(AFTER_LATIN)


def settle_prose(page: Page, words: Words) -> None:
    edition, colons_end = words.orthography.edition, words.orthography.colons_end
    _settle(page.atoms, page.paragraphs, edition, colons_end, words.is_latin, page.token_ends, page.sentence_ends)


@kernel
def _settle(
    atoms: np.ndarray,
    paragraphs: np.ndarray,
    edition: int,
    colons_end: bool,
    is_latin: bool,
    token_ends: np.ndarray,
    sentence_ends: np.ndarray,
) -> None:
    for paragraph in range(len(paragraphs) - 1):
        first = paragraphs[paragraph]
        end = paragraphs[paragraph + 1]
        if _is_edited(atoms, first, end - 1):
            _hold_unmarked(atoms, first, end, colons_end, sentence_ends)
        if edition > 1:
            _settle_names_and_commas(atoms, first, end, is_latin, token_ends, sentence_ends)


@inline
def _is_edited(atoms: np.ndarray, first: int, last: int) -> bool:
    """Return whether a paragraph counts as edited prose: it starts with a capital and ends with a mark."""
    opening = atoms[first + 1 if atoms[first].kind == QUOTE else first]
    closing = atoms[last - 1 if atoms[last].code in _CLOSERS else last]
    return opening.kind == UPPER and closing.code in _FINAL_MARKS and last - first < MAX_PARAGRAPH_ATOMS


@inline
def _hold_unmarked(atoms: np.ndarray, first: int, end: int, colons_end: bool, sentence_ends: np.ndarray) -> None:
    """In edited prose, let a sentence end without a mark only before a word that tends to start one."""
    for index in range(first, end):
        atom = atoms[index]
        previous = atoms[index - 1]
        goes_on = atom.kind == LOWER or (atom.kind == UPPER and atom.start_percent < FREQUENT_START)
        if goes_on and is_word(previous):
            sentence_ends[previous.end] = NO
        if atom.kind == COLON and not colons_end and not atom.before_line_end:
            sentence_ends[atom.end] = NO


@inline
def _settle_names_and_commas(
    atoms: np.ndarray, first: int, end: int, is_latin: bool, token_ends: np.ndarray, sentence_ends: np.ndarray
) -> None:
    """Let no sentence end within a name on one line, even outside edited prose, and settle the commas."""
    for index in range(first, end):
        atom = atoms[index]
        previous = atoms[index - 1]
        # The network knows nothing of a script that its treebank lacks.
        is_foreign = is_latin and atom.code >= _AFTER_LATIN and is_letters(atom) and is_word(previous)
        if (is_foreign or _continues_name(previous, atom, end - first)) and not previous.before_line_end:
            sentence_ends[previous.end] = NO
        if atom.kind == COMMA:
            _settle_comma(previous, atom, atoms[index + 1], token_ends, sentence_ends)


@inline
def _continues_name(previous: Atom, atom: Atom, paragraph_atoms: int) -> bool:
    if atom.kind != UPPER or previous.kind != UPPER:
        return False
    if paragraph_atoms <= MAX_NAME_WORDS and atom.ends_paragraph:
        return True
    return atom.start_percent < FREQUENT_START and paragraph_atoms <= MAX_PARAGRAPH_ATOMS


@inline
def _settle_comma(
    previous: Atom, comma: Atom, following: Atom, token_ends: np.ndarray, sentence_ends: np.ndarray
) -> None:
    """Split a word from its comma, and let the sentence go on if a closing quote or a word in lower case follows."""
    if not comma.spaced:
        if following.kind == QUOTE and not following.before_line_end:
            sentence_ends[following.end] = NO
    elif is_cased(previous):
        token_ends[previous.end] = YES
        sentence_ends[previous.end] = NO
        if following.kind == LOWER and not comma.before_line_end:
            sentence_ends[comma.end] = NO
