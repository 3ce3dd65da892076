"""The text that the rules read, with the arrays in which they write their verdicts.

An *atom* is a run of letters, a run of digits or one other character (see text/atoms.py), and a *page* is the atoms of
one text. A *mark* is a punctuation mark, and a *stop* is a full stop.

A *verdict* says whether a token or a sentence ends at an offset: YES, NO, or OPEN for the network to decide. To *hold*
a span is to let no sentence end in it. To *join* a span is to let no token end in it either. To *settle* a mark is to
give the verdicts around it.

A rule has up to two parts. A kernel goes through all the atoms, settles the plain cases, and lists the few doubtful
ones in an array called `found`. Python then reads the text around each of those.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline, kernel
from chenmanning.sentences.characters import CharacterTable
from chenmanning.sentences.columns import Column
from chenmanning.sentences.strings import Strings
from chenmanning.text.atoms import Atoms
from chenmanning.text.rules.words import Words

VERDICTS = OPEN, NO, YES = range(3)

# The kinds of atom, by first character. `is_word`, `is_letters` and `is_cased` rely on their order.
LOWER, UPPER, CASELESS, DIGIT = range(1, 5)
STOP, END_MARK, OPENER, CLOSER, QUOTE, COLON, COMMA, BULLET, AMPERSAND, OTHER, EDGE = range(5, 16)
BULLETS = "•⁃‣◦▪▫●○■□►▶➢➤✓✔☐"
_MARK_KINDS = {
    ".": STOP,
    "!?…": END_MARK,
    "([": OPENER,
    ")]": CLOSER,
    "\"”’'": QUOTE,
    ":": COLON,
    ",": COMMA,
    "&": AMPERSAND,
}
# This many atoms of the kind EDGE follow the last true one, so that every atom has neighbours. A negative index counts
# from the end, so they also come before the first.
MARGIN = 3


def _kind(character: str) -> int:
    if character.isupper():
        return UPPER
    if character.islower():
        return LOWER
    if character.isalpha():
        return CASELESS
    if character.isdecimal():
        return DIGIT
    if character in BULLETS:
        return BULLET
    for marks, kind in _MARK_KINDS.items():
        if character in marks:
            return kind
    return OTHER


_KINDS = CharacterTable(_kind)


def codes_of(characters: str) -> tuple[int, ...]:
    """Return the characters' code points, in a form that a kernel can search with `in`."""
    return tuple(map(ord, characters))


class Atom(NamedTuple):
    """What the rules know of an atom. Kernels read the same fields, from an array of records."""

    start: int  # all offsets are in characters
    end: int
    paragraph_start: int
    paragraph_end: int
    code: int  # the code point of its first character
    kind: int
    start_percent: int  # see Words.start_percent
    spaced: bool  # white space follows it, or the text ends
    before_line_end: bool
    ends_paragraph: bool
    ends_abbreviation: bool  # it is the atom before the last stop in some known abbreviation


_RECORD = np.dtype([(name, bool if kind is bool else np.int32) for name, kind in Atom.__annotations__.items()])


class Line(NamedTuple):
    start: int
    end: int
    paragraph_start: int


@inline
def is_word(atom: Atom) -> bool:
    """Return whether the atom starts with a letter or a digit."""
    return atom.kind <= DIGIT


@inline
def is_letters(atom: Atom) -> bool:
    return atom.kind <= CASELESS


@inline
def is_cased(atom: Atom) -> bool:
    """Return whether the atom starts with a letter of an alphabet that has capitals."""
    return atom.kind <= UPPER


@inline
def size(atom: Atom) -> int:
    return atom.end - atom.start


@inline
def ends_line(atom: Atom) -> bool:
    return atom.before_line_end or atom.ends_paragraph


class Page:
    """The atoms of a text, and the verdicts so far.

    `atoms` has a record with the fields of `Atom` for each atom, and then the MARGIN. Paragraph i has the atoms from
    `paragraphs[i]` up to `paragraphs[i + 1]`, and `lines` divides them likewise. `token_ends` and `sentence_ends` have
    a verdict for each offset in the text, and a later verdict replaces an earlier one.
    """

    def __init__(self, atoms: Atoms, forms: Column[str], words: Words) -> None:
        count = len(atoms.starts)
        self.text = atoms.visible
        self.codes = atoms.codes
        self._ends = atoms.ends
        self.paragraphs = atoms.paragraphs
        self.token_ends = np.zeros(len(self.text) + 1, np.uint8)
        self.sentence_ends = np.zeros(len(self.text) + 1, np.uint8)
        self.found = np.empty(2 * count, np.int32)  # each rule in turn lists what it finds here

        self.atoms = np.zeros(count + MARGIN, _RECORD)
        lines = np.empty(count + 1, np.int64)
        line_count, self._kinds_present = _describe(
            atoms.starts,
            atoms.ends,
            atoms.spaced,
            atoms.line_ends,
            atoms.codes,
            _KINDS.covering(atoms.text.string, atoms.codes),
            forms.ids,
            words.entries.find(Strings.of(forms.values)),
            words.start_percents,
            words.ends_abbreviation,
            atoms.paragraphs,
            self.atoms,
            lines,
        )
        self.lines = lines[: line_count + 1]

    def has(self, kind: int) -> bool:
        """Return whether any atom is of this kind. If none is, a rule for that kind has nothing to do."""
        return self._kinds_present & 1 << kind != 0

    def atom(self, index: int) -> Atom:
        return Atom._make(self.atoms.item(index))

    def atom_at(self, offset: int) -> Atom:
        """Return the atom that holds a character."""
        return self.atom(int(self._ends.searchsorted(offset, "right")))

    def found_atoms(self, count: int) -> list[Atom]:
        """Return the `count` atoms whose indices a kernel has just listed."""
        return list(map(self.atom, self.found[:count].tolist())) if count else []

    def found_pairs(self, count: int) -> list[list[int]]:
        """Return the `count` pairs of numbers that a kernel has just listed."""
        return self.found[: 2 * count].reshape(count, 2).tolist() if count else []

    def line(self, number: int) -> Line:
        first = self.atom(self.lines[number])
        last = self.atom(self.lines[number + 1] - 1)
        return Line(first.start, last.end, first.paragraph_start)

    def join(self, start: int, end: int) -> None:
        """Let no token end within this span."""
        self.token_ends[start + 1 : end] = NO
        self.sentence_ends[start + 1 : end] = NO

    def hold(self, start: int, end: int) -> None:
        """Let no sentence end within this span, or at its end."""
        self.sentence_ends[start + 1 : end + 1] = NO

    def end_token(self, at: int) -> None:
        self.token_ends[at] = YES

    def end_sentence(self, at: int) -> None:
        self.token_ends[at] = YES
        self.sentence_ends[at] = YES


@kernel
def _describe(
    starts: np.ndarray,
    ends: np.ndarray,
    spaced: np.ndarray,
    line_ends: np.ndarray,
    codes: np.ndarray,
    kinds: np.ndarray,
    forms: np.ndarray,
    entries: np.ndarray,
    start_percents: np.ndarray,
    ends_abbreviation: np.ndarray,
    paragraphs: np.ndarray,
    atoms: np.ndarray,
    lines: np.ndarray,
) -> tuple[int, int]:
    """Fill in a page's `atoms` and `lines`. Return the number of lines, and a bit for each kind of atom that occurs.

    `kinds` is indexed by code point. `forms` has the number of each atom's form, and `entries` has each form's entry in
    Words.
    """
    kinds_present = 0
    line_count = 0
    lines[0] = 0
    for paragraph in range(len(paragraphs) - 1):
        first = paragraphs[paragraph]
        last = paragraphs[paragraph + 1] - 1
        for index in range(first, last + 1):
            atom = atoms[index]
            atom.start = starts[index]
            atom.end = ends[index]
            atom.paragraph_start = starts[first]
            atom.paragraph_end = ends[last]
            atom.code = codes[starts[index]]
            atom.kind = kinds[codes[starts[index]]]
            atom.start_percent = start_percents[entries[forms[index]]]
            atom.spaced = spaced[index]
            atom.before_line_end = line_ends[index] > 0
            atom.ends_paragraph = index == last
            atom.ends_abbreviation = ends_abbreviation[entries[forms[index]]]
            kinds_present |= 1 << atom.kind
            if ends_line(atom):
                line_count += 1
                lines[line_count] = index + 1
    for index in range(len(starts), len(atoms)):
        edge = atoms[index]
        edge.kind = EDGE
        edge.spaced = True
        edge.ends_paragraph = True
    return line_count, kinds_present
