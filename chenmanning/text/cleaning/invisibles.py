"""The first step of cleaning, which deletes escape sequences and the invisible characters that mean nothing.

draft.py defines places and kinds.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.formats.plain.whitespace import ESCAPE, ESCAPE_SEQUENCE
from chenmanning.text.atoms import script
from chenmanning.text.cleaning import kinds
from chenmanning.text.cleaning.draft import Draft, places_in
from chenmanning.text.cleaning.kinds import has
from chenmanning.text.cleaning.language import Language

_BYTE_ORDER_MARK = 0xFEFF
_KEYCAP = 0x20E3
_WAVING_FLAG = 0x1F3F4
_FIRST_TAG, _LAST_TAG = 0xE0020, 0xE007F


class _Invisibles(NamedTuple):
    """The invisible characters of a text, with an item for each. A neighbour is the nearest visible character."""

    places: np.ndarray
    kinds: np.ndarray
    places_before: np.ndarray
    places_after: np.ndarray
    before: np.ndarray  # the kind of the neighbour on the left
    after: np.ndarray


def drop_escape_sequences(draft: Draft) -> None:
    if not draft.had(kinds.CONTROL) or ESCAPE not in draft.padded:
        return
    places = places_in([match.span() for match in ESCAPE_SEQUENCE.finditer(draft.padded)])
    draft.note_unfit_for_form(places)
    draft.delete(places)


def drop_invisibles_from_words(draft: Draft) -> None:
    """Delete the invisible characters of words that came already tokenized, and so cannot be split."""
    found = _invisibles(draft)
    if found:
        draft.delete(found.places[~_is_spelling(draft, found)])


def drop_invisibles(draft: Draft, language: Language, keep_line_end_hyphens: bool, may_cut: bool) -> None:
    """Delete invisible characters, except those that belong to a word's spelling or that separate two words.

    A separator becomes a space. With `may_cut`, in a script without spaces, it is deleted and noted in the draft's
    `cuts` instead. `keep_line_end_hyphens` leaves a soft hyphen before white space for `join_broken_words`.
    """
    found = _invisibles(draft)
    if not found:
        return
    stays = _is_spelling(draft, found)
    if keep_line_end_hyphens:
        stays |= has(found.kinds, kinds.HYPHEN) & has(found.before, kinds.WORD) & has(found.after, kinds.WHITE)

    separates_words = _separates_words(draft, found, language)
    # Where words have no spaces between them, a space would suggest the end of a sentence.
    is_cut = separates_words & _is_in_unspaced_script(draft, found, language) & may_cut
    becomes_space = separates_words & ~is_cut
    draft.cuts = draft.origins[found.places_after[is_cut]]
    draft.note_unfit_for_form(found.places[becomes_space | has(found.kinds, kinds.CONTROL)])
    stays &= ~np.isin(found.places_after, found.places_after[separates_words])  # no word may start with a joiner
    draft.put(found.places[becomes_space], ord(" "))
    draft.delete(found.places[~stays & ~becomes_space])


def _invisibles(draft: Draft) -> _Invisibles | None:
    places = draft.find(kinds.INVISIBLE)
    if not len(places):
        return None
    starts_run = np.diff(places, prepend=-1) > 1
    ends_run = np.append(starts_run[1:], True)
    runs = np.cumsum(starts_run) - 1
    places_before = places[starts_run][runs] - 1
    places_after = places[ends_run][runs] + 1
    return _Invisibles(
        places=places,
        kinds=draft.kinds(places),
        places_before=places_before,
        places_after=places_after,
        before=draft.kinds(places_before),
        after=draft.kinds(places_after),
    )


def _is_spelling(draft: Draft, found: _Invisibles) -> np.ndarray:
    """Return which invisibles are joiners or selectors in an emoji, or in a word of a script such as Persian."""
    after_letter = has(found.before, kinds.UNCASED)
    after_picture = has(found.before, kinds.PICTURE)
    before_suffix = has(found.before, kinds.WORD) & has(found.after, kinds.UNCASED)
    joins = after_letter | before_suffix | (after_picture & has(found.after, kinds.PICTURE))

    codes = draft.codes[found.places]
    is_tag = (codes >= _FIRST_TAG) & (codes <= _LAST_TAG)
    in_keycap = ~has(found.before, kinds.WHITE) & (draft.codes[found.places_after] == _KEYCAP)
    in_flag = draft.codes[found.places_before] == _WAVING_FLAG
    selects = np.where(is_tag, in_flag, after_letter | after_picture | in_keycap)
    return (has(found.kinds, kinds.JOINER) & joins) | (has(found.kinds, kinds.SELECTOR) & selects)


def _separates_words(draft: Draft, found: _Invisibles, language: Language) -> np.ndarray:
    """Return which of the invisible characters separate two words.

    A zero-width space usually does. A control character may, and so may the byte-order mark that began another file.
    """
    is_space = has(found.kinds, kinds.ZERO_WIDTH_SPACE)
    may_separate = is_space | has(found.kinds, kinds.CONTROL) | (draft.codes[found.places] == _BYTE_ORDER_MARK)
    may_separate &= ~has(found.after, kinds.MARK)
    between_words = has(found.before, kinds.WORD) & has(found.after, kinds.WORD)
    between_sentences = has(found.before, kinds.STOP) & has(found.after, kinds.CAPITAL)
    separates = may_separate & (between_sentences | (between_words & is_space))

    between_letters = has(found.before, kinds.CASED) & has(found.after, kinds.CASED)
    for index in np.flatnonzero(may_separate & between_letters).tolist():
        left = draft.letters_before(found.places_before[index] + 1)
        right = draft.letters_from(found.places_after[index])
        both_are_words = language.knows(left) and language.knows(right)
        if language.knows(left + right):
            separates[index] = both_are_words and is_space[index]
        else:
            separates[index] = both_are_words or is_space[index] or (left[-1:].islower() and right[:1].isupper())
    return separates


def _is_in_unspaced_script(draft: Draft, found: _Invisibles, language: Language) -> np.ndarray:
    if not language.unspaced_scripts:
        return np.zeros(len(found.places), bool)
    codes, code_ids = np.unique(draft.codes[found.places_after], return_inverse=True)
    is_unspaced = np.array([script(chr(code)) in language.unspaced_scripts for code in codes.tolist()])
    return is_unspaced[code_ids] & has(found.after, kinds.UNCASED)
