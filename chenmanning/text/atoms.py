"""Cutting text into atoms: the pieces that a token never splits. The tokenizer decides only which of them to join.

An atom is a run of letters, a run of digits, any one other character, or a web or mail address. Accents and the parts
of an emoji stay with their base. In a script that is written without spaces, each letter is an atom.
"""

import re
import sys
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

UNSEEN, SPACE, LINE_END, PARAGRAPH_END, LETTER, DIGIT, FLAG, SINGLE, MARK = range(9)
JOINER = 0x200D
_URL = re.compile(r"""(?:https?://|www\.)[^\s<>"“”«»\u3000-\u303f\uff00-\uff20]*[\w/=#&%+~-]""")
_MAIL = re.compile(r"(?<![\w.+-])[\w.+-]{1,64}+@[\w-]++(?:\.[\w-]++)++", re.ASCII)


def script(character: str) -> str:
    """The first word of its Unicode name: LATIN, THAI, CJK."""
    return unicodedata.name(character, "").partition(" ")[0]


class Atoms(NamedTuple):
    starts: np.ndarray  # in characters
    ends: np.ndarray
    line_ends: np.ndarray  # how many follow each atom; 2 or more end a paragraph
    flat: str  # the text, with a plain space for each character of white space


class Atomizer:
    def __init__(self, scripts: Collection[str] = ()) -> None:
        self._scripts, self._kinds = scripts, np.zeros(sys.maxunicode + 1, np.uint8)

    def __call__(self, text: str, whole_words: bool = False) -> Atoms:
        """With `whole_words`, only white space parts atoms."""
        codes = np.frombuffer(f" {text} ".encode("utf-32-le"), np.uint32)
        kinds = self._kinds_of(codes)
        space = kinds <= PARAGRAPH_END
        cuts = space[1:] | space[:-1]  # cuts[i] is before text[i]
        if not whole_words:
            cuts |= _cuts_within_words(text, codes, kinds)
        starts, ends = np.flatnonzero(cuts & ~space[1:]), np.flatnonzero(cuts & ~space[:-1])

        places = np.flatnonzero(space & (kinds > SPACE))
        places = places[(codes[places] != ord("\r")) | (codes[places + 1] != ord("\n"))]
        counts = np.bincount(np.searchsorted(ends, places), kinds[places] - SPACE, len(ends) + 1)[1:]
        return Atoms(starts, ends, counts, np.where(space, np.uint32(32), codes)[1:-1].tobytes().decode("utf-32-le"))

    def _kinds_of(self, codes: np.ndarray) -> np.ndarray:
        kinds = self._kinds.take(codes)
        if kinds.all():
            return kinds
        for code in np.unique(codes[kinds == UNSEEN]).tolist():
            self._kinds[code] = self._kind(chr(code))
        return self._kinds.take(codes)

    def _kind(self, character: str) -> int:
        if character.isspace():
            return LINE_END if character in "\n\r\x85\u2028" else PARAGRAPH_END if character in "\f\u2029" else SPACE
        category = unicodedata.category(character)
        skin_tone, hangul_tail = "\U0001f3fb" <= character <= "\U0001f3ff", "\u1160" <= character <= "\u11ff"
        if category in ("Mn", "Mc", "Me", "Cf") or skin_tone or hangul_tail:
            return MARK
        if category[0] == "L":
            return SINGLE if script(character) in self._scripts else LETTER
        return DIGIT if category == "Nd" else FLAG if "\U0001f1e6" <= character <= "\U0001f1ff" else SINGLE


def _cuts_within_words(text: str, codes: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    marks = kinds == MARK
    if marks.any():
        kinds = kinds[np.maximum.accumulate(np.where(marks, 0, np.arange(len(kinds))))]
    cuts = ((kinds[1:] != kinds[:-1]) | (kinds[1:] == SINGLE)) & ~marks[1:] & (codes[:-1] != JOINER)
    for pattern, sign in ((_MAIL, "@"), (_URL, "")):
        for match in pattern.finditer(text) if sign in text else ():
            cuts[match.start() + 1 : match.end()] = False
    return cuts
