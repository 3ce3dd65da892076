"""Rules for colons, brackets and HTML's entities. page.py defines the terms page, settle, hold and join."""

import re

import numpy as np

from chenmanning.native.jit import kernel
from chenmanning.text.rules.page import AMPERSAND, CLOSER, COLON, LOWER, MARGIN, NO, OPENER, OTHER, YES, Page, size

_ADDRESS = re.compile(r":\s+<?(?:https?://|www\.|[\w.+-]{1,64}@\w)")
_ENTITY = re.compile(r"&(?:[A-Za-z]{2,8}\d{0,2}|#\d{1,7}|#[xX][0-9A-Fa-f]{1,6});")
_MIN_ADDRESS_LENGTH = 6  # characters


def settle_marks(page: Page) -> None:
    """Settle the brackets, keep an address with the colon that announces it, and make one token of each `&amp;`."""
    if not (page.has(OPENER) or page.has(COLON) or page.has(AMPERSAND)):
        return
    count = _settle_brackets(page.atoms, page.token_ends, page.sentence_ends, page.found)
    for mark in page.found_atoms(count):
        if _ADDRESS.match(page.text, mark.start, mark.paragraph_end):
            page.hold(mark.start, mark.start + 1)
        elif entity := _ENTITY.match(page.text, mark.start):
            page.end_token(entity.start())
            page.join(entity.start(), entity.end())
            page.end_token(entity.end())


@kernel
def _settle_brackets(atoms: np.ndarray, token_ends: np.ndarray, sentence_ends: np.ndarray, found: np.ndarray) -> int:
    """Settle the opening brackets. List the marks that may start an address or an entity, and return their number."""
    count = 0
    for index in range(len(atoms) - MARGIN):
        atom = atoms[index]
        previous = atoms[index - 1]
        following = atoms[index + 1]
        if atom.kind == OPENER:
            # No sentence ends between a word and a bracket, or just inside the bracket.
            if previous.kind == LOWER:
                sentence_ends[previous.end] = NO
            if not atom.spaced:
                sentence_ends[atom.end] = NO
            # Each bracket is a token in the `](` of a Markdown link, or in the `][` between two citations.
            if previous.kind == CLOSER and not previous.spaced:
                for other in range(index - 2, index + 1):
                    token_ends[atoms[other].end] = YES
                    sentence_ends[atoms[other].end] = NO
        may_announce = atom.kind == COLON and (size(following) >= _MIN_ADDRESS_LENGTH or following.kind == OTHER)
        if may_announce or (atom.kind == AMPERSAND and not atom.spaced):
            found[count] = index
            count += 1
    return count
