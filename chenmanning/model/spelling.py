"""What the spelling of a word tells a network: its affixes, its shape, and its pattern of characters.

Each of those is a *kind* of tag, and gives a word one tag, such as `suffix3=ing`. vocabulary.py defines forms and
words. No form holds a newline. In a pattern, a *mark* stands for a sort of character: X for a capital, x for a small
letter, 9 for a digit.
"""

import unicodedata
from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline, kernel, signed
from chenmanning.sentences.characters import CharacterTable, code_points
from chenmanning.sentences.strings import PADDING, Strings, copy_bytes, line_end

_CURLY_QUOTES = {"‘": "'", "’": "'", "“": '"', "”": '"'}
_SPACE = ord(" ")
SUFFIX, PREFIX, TRIGRAM, SHAPE, PATTERN = range(5)

SHAPES = ("lower", "upper", "title", "other", "number", "digits")
_LOWER, _UPPER, _TITLE, _OTHER, _NUMBER, _DIGITS = range(len(SHAPES))
_IS_CHARACTER, _IS_LOWER, _IS_UPPER, _IS_TITLE, _IS_DECIMAL, _IS_NO_DIGIT, _IS_NEWLINE = (1 << n for n in range(7))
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


def properties_of(text: str) -> np.ndarray:
    """Return what shapes and patterns need to know of each character, as uint32."""
    return _PROPERTIES.look_up(code_points(text))


def shapes(words: Strings) -> Strings:
    """Return one of SHAPES for each word: its letter case or, if it has a digit, whether it has anything else."""
    return _SHAPE_NAMES.take(shape_numbers(words.as_lines()))


def shape_numbers(lines: str) -> np.ndarray:
    """Return the index in SHAPES of the shape of the word on each line, as int64."""
    found = np.empty(lines.count("\n"), np.int64)
    _find_shapes(properties_of(lines), found)
    return found


def tags_of_lines(kinds: Kinds, properties: np.ndarray, words: np.ndarray, count: int) -> Strings:
    """Return every tag of the first form, then of the second, and so on.

    `properties` and `words` each have a line for each of `count` forms: its characters' properties, and its word.
    """
    bounds = np.zeros(count * len(kinds.sorts) + 1, np.int64)
    data = np.empty(len(bounds) * kinds.max_size + PADDING, np.uint8)
    _write_all_tags(kinds, properties, words, count, data, bounds)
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
        _IS_NEWLINE: character == "\n",
    }
    mark = ord(_PATTERN_MARKS.get(category, with_plain_quotes(character)))
    if category in _UNMARKED_CATEGORIES:
        mark = _NO_MARK
    return mark << _MARK_SHIFT | sum(bit for bit, holds in tests.items() if holds)


_PROPERTIES = CharacterTable(_properties, np.uint32)
_SHAPE_NAMES = Strings.of(SHAPES)


@inline
def form_end(properties: np.ndarray, start: int) -> int:
    """Return the place of the first newline from `start` on."""
    end = start
    while not properties[end] & _IS_NEWLINE:
        end += 1
    return end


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
def write_tag(
    kinds: Kinds, kind: int, form: np.ndarray, words: np.ndarray, start: int, end: int, out: np.ndarray, at: int
) -> int:
    """Write one tag of a form to `out[at:]`, and return where it ends. The form's word is `words[start:end]`."""
    at = _write_name(kinds, kind, out, at)
    sort = kinds.sorts[kind]
    if sort == SHAPE:
        return _write_name(kinds, len(kinds.sorts) + _shape(form), out, at)
    if sort == PATTERN:
        return _write_pattern(form, out, at)
    if sort != PREFIX:
        start = _suffix_start(words, start, end, kinds.lengths[kind])
    if sort != SUFFIX:
        end = _prefix_end(words, start, end, 3 if sort == TRIGRAM else kinds.lengths[kind])
    return copy_bytes(words, start, end, out, at)


@kernel
def _write_all_tags(
    kinds: Kinds, properties: np.ndarray, words: np.ndarray, count: int, out: np.ndarray, bounds: np.ndarray
) -> None:
    next_form = 0
    next_word = 0
    tag = 0
    for _ in range(count):
        form = properties[next_form : form_end(properties, next_form)]
        next_form += len(form) + 1
        start, end, next_word = word_at(words, next_word)
        for kind in range(len(kinds.sorts)):
            bounds[tag + 1] = write_tag(kinds, kind, form, words, start, end, out, bounds[tag])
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
def _shape(form: np.ndarray) -> int:
    any_properties = 0
    for properties in form:
        any_properties |= properties
    if any_properties & _IS_DECIMAL:
        return _DIGITS if any_properties & _IS_NO_DIGIT else _NUMBER
    cases = any_properties & (_IS_LOWER | _IS_UPPER | _IS_TITLE)
    if cases == _IS_LOWER:
        return _LOWER
    if cases == _IS_UPPER:
        return _UPPER
    return _TITLE if len(form) and form[0] & _IS_UPPER else _OTHER


@kernel
def _find_shapes(properties: np.ndarray, found: np.ndarray) -> None:
    at = 0
    for word in range(len(found)):
        form = properties[at : form_end(properties, at)]
        found[word] = _shape(form)
        at += len(form) + 1


@inline
def _write_pattern(form: np.ndarray, out: np.ndarray, at: int) -> int:
    """Write a form's marks, with runs cut to two, and return where they end: `Boeing-747` gives `Xxx-99`."""
    written = 0
    last_mark = _NO_MARK
    run = 0
    for properties in form[:_MAX_PATTERN_CHARACTERS]:
        mark = signed(properties) >> _MARK_SHIFT
        if mark == _NO_MARK:
            continue
        run = run + 1 if mark == last_mark else 1
        last_mark = mark
        if run <= 2 and written < _MAX_PATTERN_MARKS:
            at = _write_utf8(mark, out, at)
            written += 1
    return at


@inline
def _write_utf8(code: int, out: np.ndarray, at: int) -> int:
    if code < 0x80:
        out[at] = code
        return at + 1
    size = 2 + (code >= 0x800) + (code >= 0x10000)
    for place in range(size - 1, 0, -1):  # each later byte holds six bits
        out[at + place] = 0x80 | code & 0x3F
        code >>= 6
    out[at] = (0xFF00 >> size) & 0xFF | code  # the first byte starts with a 1 for each byte
    return at + size
