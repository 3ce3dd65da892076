"""In edited prose a sentence ends with a mark.

A network that learned from mail and reviews also ends sentences without one, and does so now and then within a name.
"""

import numpy as np

from chenmanning.text.rules import page as kinds
from chenmanning.text.rules.page import NO, OPEN, Page
from chenmanning.text.rules.words import FREQUENT_START, Words

LONGEST_PARAGRAPH = 1000  # atoms; a longer one has lost its line breaks, and may hold headings


def hold_unmarked(page: Page, words: Words) -> None:
    """In a paragraph that starts with a capital and ends with a mark, a word ends a sentence only before a starter."""
    firsts = page.first_atoms + (page.kinds(page.first_atoms) == kinds.QUOTE)
    lasts = page.last_atoms - page.starts_with(page.last_atoms, "\"”’')]")
    is_edited = (page.kinds(firsts) == kinds.UPPER) & page.starts_with(lasts, ".!?…")
    sizes = page.last_atoms + 1 - page.first_atoms
    in_prose = np.repeat(is_edited & (sizes <= LONGEST_PARAGRAPH), sizes)

    before_lower_case = in_prose[:-1] & (page.all_kinds[:-1] <= kinds.DIGIT) & (page.all_kinds[1:] == kinds.LOWER)
    page.sentence_ends[page.atoms.ends[:-1]] = np.where(before_lower_case, np.uint8(NO), np.uint8(OPEN))

    capitals = page.find(kinds.UPPER)
    capitals = capitals[in_prose[capitals] & (page.kinds(capitals - 1) <= kinds.DIGIT)]
    names = capitals[words.start_percents(page.forms(capitals)) < FREQUENT_START]
    page.sentence_ends[page.atoms.ends[names - 1]] = NO

    if not words.orthography.colons_end:
        colons = page.find(kinds.COLON)
        colons = colons[in_prose[colons] & (page.atoms.line_ends[colons] == 0)]
        page.sentence_ends[page.atoms.ends[colons]] = NO
