"""Cutting text into atoms: the pieces that a token never splits. The tokenizer decides only which of them to join.

An atom is a run of letters, a run of digits, any one other character, or a web or mail address. Accents and the parts
of an emoji stay with their base. In a script that is written without spaces, each letter is an atom.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from chenmanning.formats.plain.whitespace import PARAGRAPH_LINE_ENDS, line_ends_in
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.sentences.characters import CharacterTable, Text, code_points, size_in_utf8
from chenmanning.sentences.columns import Column, Tags
from chenmanning.sentences.strings import NEWLINE, ZERO, Strings

# The kinds of character. The first three are white space, and count 0, 1 and 2 line ends. A FLAG is half of a flag
# emoji, a SINGLE is an atom by itself, and a MARK, such as an accent, attaches to the character before it.
SPACE, LINE_END, PARAGRAPH_END, LETTER, DIGIT, FLAG, SINGLE, MARK = range(1, 9)
_RETURN = ord("\r")
JOINER = 0x200D  # the zero-width joiner; the character after it belongs to the same emoji
_URL = re.compile(r"""(?:https?://|www\.)[^\s<>"“”«»\u3000-\u303f\uff00-\uff20]*[\w/=#&%+~-]""")
_MAIL = re.compile(r"(?<![\w.+-])[\w.+-]{1,64}+@[\w-]++(?:\.[\w-]++)++", re.ASCII)
_ADDRESS_SIGNS = {"@": _MAIL, "://": _URL, "www.": _URL}
_REST_OF_WORD = re.compile(r"\S+")
_SPACING_TAGS = [Tags(upos="joined"), Tags(upos="spaced")]


def script(character: str) -> str:
    """Return the first word of the character's Unicode name, such as LATIN, THAI or CJK."""
    return unicodedata.name(character, "").partition(" ")[0]


class Atoms(NamedTuple):
    """The atoms of a text. A *paragraph* is a run of atoms at whose end a sentence must end."""

    text: Text
    visible: str  # what the rules read: the text, with spaces in place of any atoms that are hidden
    codes: np.ndarray  # the text's code points
    kinds: np.ndarray  # the kind of each character, by its code point
    has_digits: bool
    starts: np.ndarray  # each atom's offset in the text, in characters
    ends: np.ndarray
    spaced: np.ndarray  # bool: white space follows the atom, or the text ends
    line_ends: np.ndarray  # how many line ends follow the atom
    paragraphs: np.ndarray  # paragraph i has the atoms from paragraphs[i] up to paragraphs[i + 1]

    def forms(self) -> Column[str]:
        return Column.interned(self.text.spans(self.starts, self.ends))

    def without_digits(self, forms: Column[str]) -> Column[str]:
        """Return the result of `forms()` with 0 for every digit, so that only a number's length can matter."""
        if not self.has_digits:
            return forms
        written = Strings.of(forms.values)
        data = written.data.copy()
        ends = np.empty(len(written), np.int64)
        _zero_digits(forms.ids, self.starts, self.ends, self.codes, self.kinds, data, written.starts, ends)
        return Column(forms.ids, Strings(data, written.starts, ends))

    def tags(self) -> Column[Tags]:
        """Return each atom's one tag for the network, which says whether white space follows."""
        return Column(self.spaced.astype(np.int64), _SPACING_TAGS)


class Atomizer:
    """Cuts text into atoms. `scripts` are those that are written without spaces. Threads may share one."""

    def __init__(self, scripts: Collection[str] = ()) -> None:
        self._scripts = scripts
        self._kinds = CharacterTable(self._kind)

    def __call__(self, text: str, by_line: bool = False, whole_words: bool = False) -> Atoms:
        """Return the text's atoms.

        With `by_line`, each line is a paragraph. With `whole_words`, the text is cut only at white space.
        """
        codes = code_points(text)
        kinds = self._kinds.covering(text, codes)
        is_joined = np.zeros(len(codes), bool)
        if whole_words:
            is_joined[:] = True
        else:
            for address in _addresses(text):
                is_joined[address.start() + 1 : address.end()] = True

        room = len(codes) + 1
        starts = np.empty(room, np.int64)
        ends = np.empty(room, np.int64)
        spaced = np.empty(room, bool)
        line_ends = np.empty(room, np.int64)
        paragraphs = np.empty(room, np.int64)
        count, paragraph_count, has_digits = _find_atoms(
            codes, kinds, is_joined, by_line, starts, ends, spaced, line_ends, paragraphs
        )
        return Atoms(
            text=Text(text),
            visible=text,
            codes=codes,
            kinds=kinds,
            has_digits=has_digits,
            starts=starts[:count],
            ends=ends[:count],
            spaced=spaced[:count],
            line_ends=line_ends[:count],
            paragraphs=paragraphs[: paragraph_count + 1],
        )

    def _kind(self, character: str) -> int:
        if character.isspace():
            return SPACE + line_ends_in(character)
        category = unicodedata.category(character)
        is_skin_tone = "\U0001f3fb" <= character <= "\U0001f3ff"
        is_hangul_tail = "\u1160" <= character <= "\u11ff"
        if category in ("Mn", "Mc", "Me", "Cf") or is_skin_tone or is_hangul_tail:
            return MARK
        if category.startswith("L"):
            return SINGLE if script(character) in self._scripts else LETTER
        if category == "Nd":
            return DIGIT
        if "\U0001f1e6" <= character <= "\U0001f1ff":
            return FLAG
        return SINGLE


def _addresses(text: str) -> Iterator[re.Match[str]]:
    """Yield the web and mail addresses. Their patterns are slow, so only words with a sign of one are tried."""
    for sign, pattern in _ADDRESS_SIGNS.items():
        word_end = 0
        while (at := text.find(sign, word_end)) >= 0:
            up_to_sign = text[word_end : at + 1].rsplit(maxsplit=1)[-1]
            from_sign = _REST_OF_WORD.match(text, at)
            assert from_sign
            word_end = from_sign.end()
            yield from pattern.finditer(text, at + 1 - len(up_to_sign), word_end)


@inline
def _is_space(kind: int) -> bool:
    return kind <= PARAGRAPH_END


@kernel
def _find_atoms(
    codes: np.ndarray,
    kinds: np.ndarray,
    is_joined: np.ndarray,
    by_line: bool,
    starts: np.ndarray,
    ends: np.ndarray,
    spaced: np.ndarray,
    line_ends: np.ndarray,
    paragraphs: np.ndarray,
) -> tuple[int, int, bool]:
    """Fill in the arrays of Atoms. Return the numbers of atoms and of paragraphs, and whether there is any digit."""
    count, has_digits = _find_starts(codes, kinds, is_joined, starts)
    paragraph_count = 0
    paragraphs[0] = 0
    for atom in range(count):
        is_last = atom + 1 == count
        next_start = len(codes) if is_last else starts[atom + 1]
        ends[atom], line_ends[atom] = _space_before(codes, kinds, next_start)
        spaced[atom] = is_last or ends[atom] < next_start
        if is_last or line_ends[atom] >= (1 if by_line else PARAGRAPH_LINE_ENDS):
            paragraph_count += 1
            paragraphs[paragraph_count] = atom + 1
    return count, paragraph_count, has_digits


@inline
def _find_starts(codes: np.ndarray, kinds: np.ndarray, is_joined: np.ndarray, starts: np.ndarray) -> tuple[int, bool]:
    """List where atoms start, and return their number and whether there is any digit.

    An atom starts after white space. Unless `is_joined`, one also starts where the kind changes, and at each SINGLE.
    """
    count = 0
    has_digits = False
    after_space = True
    after_joiner = False
    base = SPACE  # the kind of the last character that is no MARK
    for at in range(len(codes)):
        kind = signed(kinds[codes[at]])
        # With `&` and `|` the loop has no branch, which the CPU would guess wrong at every word.
        starts_anew = ((kind != base) | (kind == SINGLE)) & (kind != MARK) & (not after_joiner)
        starts[count] = at
        count += (not _is_space(kind)) & (after_space | (starts_anew & (not is_joined[at])))
        has_digits |= kind == DIGIT
        after_space = _is_space(kind)
        after_joiner = codes[at] == JOINER
        base = base if kind == MARK else kind
    return count, has_digits


@inline
def _space_before(codes: np.ndarray, kinds: np.ndarray, at: int) -> tuple[int, int]:
    """Step back over the white space before an offset. Return where it starts, and how many line ends it has."""
    line_ends = 0
    before_newline = False
    while _is_space(kinds[codes[at - 1]]):
        at -= 1
        if not (before_newline and codes[at] == _RETURN):  # CR LF counts once
            line_ends += signed(kinds[codes[at]]) - SPACE
        before_newline = codes[at] == NEWLINE
    return at, line_ends


@kernel
def _zero_digits(
    ids: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    codes: np.ndarray,
    kinds: np.ndarray,
    data: np.ndarray,
    form_starts: np.ndarray,
    form_ends: np.ndarray,
) -> None:
    """Respell each form in `data` with zeros for its digits, and write where it then ends: a digit may be long.

    Forms are numbered in order of first sight, and the first atom that has one tells which characters are digits.
    """
    form = 0
    for atom in range(len(ids)):
        if ids[atom] != form:
            continue
        read = form_starts[form]
        write = read
        for character in range(starts[atom], ends[atom]):
            size = size_in_utf8(data[read])
            if kinds[codes[character]] == DIGIT:
                data[write] = ZERO
                write += 1
            else:
                for offset in range(size):
                    data[write + offset] = data[read + offset]
                write += size
            read += size
        form_ends[form] = write
        form += 1
