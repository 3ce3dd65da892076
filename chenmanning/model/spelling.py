"""What the spelling of a word tells a network: its affixes, its shape, and its pattern of characters.

Each of those is a *kind* of tag, and gives a word one tag, such as `suffix3=ing`. vocabulary.py defines forms and
words. No form holds a newline. In a pattern, a *mark* stands for a sort of character: X for a capital, x for a small
letter, 9 for a digit.
"""

import unicodedata
from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline, kernel, signed
from chenmanning.sentences.characters import CharacterTable, read_character, write_character
from chenmanning.sentences.strings import PADDING, Strings, copy_bytes, line_end, utf8

_CURLY_QUOTES = {"‘": "'", "’": "'", "“": '"', "”": '"'}
_SPACE = ord(" ")
SUFFIX, PREFIX, TRIGRAM, SHAPE, PATTERN = range(5)

SHAPES = ("lower", "upper", "title", "other", "number", "digits")
_LOWER, _UPPER, _TITLE, _OTHER, _NUMBER, _DIGITS = range(len(SHAPES))
_IS_CHARACTER, _IS_LOWER, _IS_UPPER, _IS_TITLE, _IS_DECIMAL, _IS_NO_DIGIT = (1 << n for n in range(6))
_MARK_SHIFT = 8  # above those bits, a character's properties hold the code of its mark

_PATTERN_MARKS = {"Lu": "X", "Lt": "X", "Ll": "x", "Lo": "o", "Lm": "o", "Nd": "9", "So": "*", "Sc": "$"}
_UNMARKED_CATEGORIES = ("Mn", "Mc", "Me", "Cf", "Sk")  # accents and invisible characters
_NO_MARK = 1 << 23  # beyond Unicode
_MAX_PATTERN_CHARACTERS = 32  # how much of a word is read for its pattern
_MAX_PATTERN_MARKS = 8
_MAX_CHARACTER_BYTES = 4


class Kind(NamedTuple):
    name: str
    sort: int  # SUFFIX, PREFIX, TRIGRAM, SHAPE or PATTERN
    length: int = 0  # in characters. A trigram is the start of the suffix of this length.


class Spelling(NamedTuple):
    """One form and its word, as a kernel holds them."""

    form: np.ndarray  # uint8
    words: np.ndarray  # uint8, padded: the word is words[start:end]
    start: int
    end: int


class Kinds(NamedTuple):
    """Some kinds of tag, as kernels see them."""

    sorts: np.ndarray  # int64 [kinds], like `lengths`
    lengths: np.ndarray
    names: np.ndarray  # uint8: each kind's name with its `=`, and then SHAPES
    name_bounds: np.ndarray
    max_size: int  # no tag has more bytes

    @classmethod
    def of(cls, kinds: list[Kind]) -> "Kinds":
        names = Strings.of_bytes([f"{kind.name}=".encode() for kind in kinds] + [name.encode() for name in SHAPES])
        lengths = np.array([kind.length for kind in kinds], np.int64)
        return cls(
            sorts=np.array([kind.sort for kind in kinds], np.int64),
            lengths=lengths,
            names=names.data,
            name_bounds=np.append(names.starts, names.ends[-1]),
            max_size=int(names.sizes.max() + _MAX_CHARACTER_BYTES * lengths.max(initial=_MAX_PATTERN_MARKS)),
        )


def with_plain_quotes(text: str) -> str:
    if text.isascii():
        return text
    for curly, plain in _CURLY_QUOTES.items():
        text = text.replace(curly, plain)
    return text


def property_table(text: str) -> np.ndarray:
    """Return what shapes and patterns need to know of each code point, as uint32. It is filled in for `text`."""
    return _PROPERTIES.covering(text)


def tags_of_lines(kinds: Kinds, forms: str, words: str) -> Strings:
    """Return every tag of the first form, then of the second, and so on. Both texts have a line for each form."""
    bounds = np.zeros(forms.count("\n") * len(kinds.sorts) + 1, np.int64)
    data = np.empty(len(bounds) * kinds.max_size + PADDING, np.uint8)
    _write_all_tags(kinds, property_table(forms), utf8(forms), utf8(words), data, bounds)
    return Strings.end_to_end(data, bounds)


def _properties(character: str) -> int:
    category = unicodedata.category(character)
    tests = {
        _IS_CHARACTER: True,
        _IS_LOWER: character.islower(),
        _IS_UPPER: character.isupper(),
        _IS_TITLE: category == "Lt",
        _IS_DECIMAL: character.isdecimal(),
        _IS_NO_DIGIT: not character.isdigit(),
    }
    mark = ord(_PATTERN_MARKS.get(category, with_plain_quotes(character)))
    if category in _UNMARKED_CATEGORIES:
        mark = _NO_MARK
    return mark << _MARK_SHIFT | sum(bit for bit, holds in tests.items() if holds)


_PROPERTIES = CharacterTable(_properties, np.uint32)


@inline
def word_at(words: np.ndarray, start: int) -> tuple[int, int, int]:
    """Return the start and the end of a line without its outer spaces, and the start of the next line."""
    end = line_end(words, start)
    next_line = end + 1
    while start < end and words[start] == _SPACE:
        start += 1
    while start < end and words[end - 1] == _SPACE:
        end -= 1
    return start, end, next_line


@inline
def write_tag(kinds: Kinds, kind: int, properties: np.ndarray, spelling: Spelling, out: np.ndarray, at: int) -> int:
    """Write one tag of a form to `out[at:]`, and return where it ends. `properties` is a `property_table`."""
    at = _write_name(kinds, kind, out, at)
    sort = kinds.sorts[kind]
    if sort == SHAPE:
        return _write_name(kinds, len(kinds.sorts) + shape_number(properties, spelling.form), out, at)
    if sort == PATTERN:
        return _write_pattern(properties, spelling.form, out, at)
    _, words, start, end = spelling
    if sort != PREFIX:
        start = _suffix_start(words, start, end, kinds.lengths[kind])
    if sort != SUFFIX:
        end = _prefix_end(words, start, end, 3 if sort == TRIGRAM else kinds.lengths[kind])
    return copy_bytes(words, start, end, out, at)


@kernel
def _write_all_tags(
    kinds: Kinds, properties: np.ndarray, forms: np.ndarray, words: np.ndarray, out: np.ndarray, bounds: np.ndarray
) -> None:
    next_form = 0
    next_word = 0
    tag = 0
    while tag + 1 < len(bounds):
        form = forms[next_form : line_end(forms, next_form)]
        next_form += len(form) + 1
        start, end, next_word = word_at(words, next_word)
        for kind in range(len(kinds.sorts)):
            bounds[tag + 1] = write_tag(kinds, kind, properties, Spelling(form, words, start, end), out, bounds[tag])
            tag += 1


@inline
def _write_name(kinds: Kinds, name: int, out: np.ndarray, at: int) -> int:
    return copy_bytes(kinds.names, kinds.name_bounds[name], kinds.name_bounds[name + 1], out, at)


@inline
def _continues_character(byte: int) -> bool:
    return byte & 0xC0 == 0x80


@inline
def _prefix_end(data: np.ndarray, start: int, end: int, length: int) -> int:
    at = start
    for _ in range(length):
        at = min(at + 1, end)
        while at < end and _continues_character(data[at]):
            at += 1
    return at


@inline
def _suffix_start(data: np.ndarray, start: int, end: int, length: int) -> int:
    at = end
    for _ in range(length):
        at = max(at - 1, start)
        while at > start and _continues_character(data[at]):
            at -= 1
    return at


@inline
def shape_number(properties: np.ndarray, form: np.ndarray) -> int:
    """Return a form's index in SHAPES: its case or, if it has a digit, whether it has more."""
    any_properties = 0
    first_properties = 0
    at = 0
    while at < len(form):
        code, at = read_character(form, at)
        any_properties |= properties[code]
        first_properties = first_properties or signed(properties[code])
    if any_properties & _IS_DECIMAL:
        return _DIGITS if any_properties & _IS_NO_DIGIT else _NUMBER
    cases = any_properties & (_IS_LOWER | _IS_UPPER | _IS_TITLE)
    if cases == _IS_LOWER:
        return _LOWER
    if cases == _IS_UPPER:
        return _UPPER
    return _TITLE if first_properties & _IS_UPPER else _OTHER


@inline
def _write_pattern(properties: np.ndarray, form: np.ndarray, out: np.ndarray, at: int) -> int:
    """Write a form's marks, with runs cut to two, and return where they end: `Boeing-747` gives `Xxx-99`."""
    read = 0
    written = 0
    last_mark = _NO_MARK
    run = 0
    for _ in range(_MAX_PATTERN_CHARACTERS):
        if read == len(form) or written == _MAX_PATTERN_MARKS:
            break
        code, read = read_character(form, read)
        mark = signed(properties[code]) >> _MARK_SHIFT
        if mark == _NO_MARK:
            continue
        run = run + 1 if mark == last_mark else 1
        last_mark = mark
        if run <= 2:
            at = write_character(mark, out, at)
            written += 1
    return at
