"""Cutting text into atoms: the pieces that a token never splits. The tokenizer decides only which of them to join.

An atom is a run of letters, a run of digits, any one other character, or a web or mail address. Accents and the parts
of an emoji stay with their base. In a script that is written without spaces, each letter is an atom.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from chenmanning.formats.plain.whitespace import line_ends_in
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
    """The atoms of a text. All arrays but `codes` and `kinds` have an item for each atom."""

    text: Text
    visible: str  # what the rules read: the text, with spaces in place of any atoms that are hidden
    codes: np.ndarray  # the text's code points
    kinds: np.ndarray  # the kind of each character
    starts: np.ndarray  # offsets in the text, in characters
    ends: np.ndarray
    spaced: np.ndarray  # bool: white space follows the atom, or the text ends
    line_ends: np.ndarray  # how many line ends follow the atom

    def forms(self) -> Column[str]:
        return Column.interned(self.text.spans(self.starts, self.ends))

    def without_digits(self, forms: Column[str]) -> Column[str]:
        """Return the result of `forms()` with 0 for every digit, so that only a number's length can matter."""
        if DIGIT not in self.kinds.tobytes():
            return forms
        written = Strings.of(forms.values)
        data = written.data.copy()
        ends = np.empty(len(written), np.int64)
        _zero_digits(forms.ids, self.starts, self.ends, self.kinds, data, written.starts, ends)
        return Column(forms.ids, Strings(data, written.starts, ends))

    def tags(self) -> Column[Tags]:
        """Return each atom's one tag for the network, which says whether white space follows."""
        return Column(self.spaced.astype(np.int64), _SPACING_TAGS)


class Atomizer:
    """Cuts text into atoms. `scripts` are those that are written without spaces. Threads may share one."""

    def __init__(self, scripts: Collection[str] = ()) -> None:
        self._scripts = scripts
        self._kinds = CharacterTable(self._kind)

    def __call__(self, text: str, whole_words: bool = False) -> Atoms:
        """Return the text's atoms. With `whole_words`, the text is cut only at white space."""
        codes = code_points(text)
        kinds = self._kinds.look_up(codes)
        is_start = np.empty(len(codes), bool)
        _mark_starts(codes, kinds, whole_words, is_start)
        if not whole_words:
            for address in _addresses(text):
                is_start[address.start() + 1 : address.end()] = False
        starts = is_start.nonzero()[0]

        ends = np.empty(len(starts), np.int64)
        spaced = np.empty(len(starts), bool)
        line_ends = np.empty(len(starts), np.int64)
        _find_ends(codes, kinds, starts, ends, spaced, line_ends)
        return Atoms(Text(text), text, codes, kinds, starts, ends, spaced, line_ends)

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
def _mark_starts(codes: np.ndarray, kinds: np.ndarray, whole_words: bool, is_start: np.ndarray) -> None:
    """Mark the characters that start an atom: after white space, where the kind changes, and each SINGLE."""
    after_space = True
    after_joiner = False
    base = SPACE  # the kind of the last character that is no MARK
    for at in range(len(codes)):
        kind = signed(kinds[at])
        # With `&` and `|` the loop has no branch, which the CPU would guess wrong at every word.
        starts_anew = ((kind != base) | (kind == SINGLE)) & (kind != MARK) & (not after_joiner)
        is_start[at] = (not _is_space(kind)) & (after_space | (starts_anew & (not whole_words)))
        after_space = _is_space(kind)
        after_joiner = codes[at] == JOINER
        base = base if kind == MARK else kind


@kernel
def _find_ends(
    codes: np.ndarray,
    kinds: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    spaced: np.ndarray,
    line_ends: np.ndarray,
) -> None:
    """Fill in each atom's end, and what follows it, by stepping back over the white space before the next atom."""
    for atom in range(len(starts)):
        is_last = atom + 1 == len(starts)
        next_start = len(codes) if is_last else starts[atom + 1]
        end = next_start
        count = 0
        before_newline = False
        while _is_space(kinds[end - 1]):
            end -= 1
            if not (before_newline and codes[end] == _RETURN):  # CR LF counts once
                count += signed(kinds[end]) - SPACE
            before_newline = codes[end] == NEWLINE
        ends[atom] = end
        spaced[atom] = is_last or end < next_start
        line_ends[atom] = count


@kernel
def _zero_digits(
    ids: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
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
            if kinds[character] == DIGIT:
                data[write] = ZERO
                write += 1
            else:
                for offset in range(size):
                    data[write + offset] = data[read + offset]
                write += size
            read += size
        form_ends[form] = write
        form += 1
