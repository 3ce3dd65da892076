"""A word as the lemmatizer sees it, the lemmas that it might have, and how the chosen one is spelled.

A *candidate* is a lemma in lower case that a word might have: the result of an edit, or one that is listed for it. A
*casing* is a way to write its stem. edits.py defines edits and stems, and lexicon.py listed lemmas and word classes.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from chenmanning.model import spelling
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.sentences.columns import EMPTY, Tags
from chenmanning.sentences.interner import Table, find_string
from chenmanning.sentences.output import put, put_byte
from chenmanning.sentences.strings import NEWLINE, PADDING, ZERO, Strings, line_end, utf8
from chenmanning.text.edits import (
    NO_CHANGE,
    EditTable,
    find_edits,
    hash_with_suffixes,
    put_prefix,
    put_suffix,
    stem_span,
)
from chenmanning.text.lexicon import (
    LexiconArrays,
    class_bits,
    folded,
    lemma_and_class_bit,
    listed_range,
    text_hash,
    upos_flag,
)

CASINGS = ("as written", "lower", "title", "upper", "without commas")  # the last is for numbers
AS_WRITTEN, LOWER, TITLE, UPPER, WITHOUT_COMMAS = range(len(CASINGS))
LOOKED_UP = -1  # in place of an edit, for a listed lemma that no edit gives
NOT_LISTED, IN_OTHER_CLASS, IN_THIS_CLASS = range(3)
SUFFIX_LENGTHS = 5
_TITLE_SHAPE = spelling.SHAPES.index("title")
_UPPER_SHAPE = spelling.SHAPES.index("upper")
_COMMA, _TAB = b",\t"
_MARKED_STEM = re.compile(r"\t([234])([^\t\n]*)\t")
_CHANGES: dict[int, Callable[[str], str]] = {
    TITLE: str.title,
    UPPER: str.upper,
    WITHOUT_COMMAS: partial(re.compile(r"(?<=\d),(?=\d)").sub, ""),
}
_SURROGATES = "surrogatepass"

Record = Any  # an item of a structured array. Compiled code reads its fields as attributes.

TAGS = np.dtype(
    [
        ("upos", np.int64),  # the hash of the UPOS
        ("xpos", np.int64),  # the hash of the UPOS and XPOS
        ("all", np.int64),  # the hash of all three tags
        ("has_xpos", np.int64),
        ("is_punctuation", np.int64),
        ("upos_flag", np.int64),  # this and the next are the UPOS as lexicon.py's bits
        ("class_bits", np.int64),
    ]
)
WORD = np.dtype(
    [
        ("start", np.int64),  # this and the next three are offsets in the words' `data`
        ("end", np.int64),
        ("folded_start", np.int64),
        ("folded_end", np.int64),
        ("identity", np.int64),  # the hash of the folded form
        ("suffixes", np.int64, SUFFIX_LENGTHS),  # the hashes of its last character, its last two, and so on
        ("shape_number", np.int64),  # an index in spelling.SHAPES
        ("context", np.int64),  # see `context_of`
    ]
)
CANDIDATE = np.dtype(
    [
        ("owner", np.int64),  # the index of the word
        ("edit", np.int64),  # the number of an edit, or LOOKED_UP
        ("id", np.int64),  # its id in the lexicon, or -1 for an unknown word
        ("pairing", np.int64),  # how it is listed for this very form: NOT_LISTED, IN_OTHER_CLASS or IN_THIS_CLASS
    ]
)


@lru_cache(1 << 14)
def tag_record(tags: Tags) -> tuple[int, ...]:
    """Return the fields of TAGS."""
    upos, xpos, feats = stripped = tags.stripped()
    hashes = (text_hash(upos), text_hash(f"{upos} {xpos}"), text_hash(f"{upos} {xpos} {feats}"))
    return (*hashes, xpos != EMPTY, tags.upos == "PUNCT", upos_flag(stripped), class_bits(upos))


@inline
def context_of(word: int, first_word: int, tag_ids: np.ndarray, tag_records: np.ndarray) -> int:
    """Return 1 if a word would have a capital in any case, and otherwise 0.

    Such a word is the `first_word` of its sentence, or follows the punctuation that is.
    """
    return signed(
        word == first_word or (word == first_word + 1 and tag_records[tag_ids[first_word]].is_punctuation > 0)
    )


class Words(NamedTuple):
    """Words to lemmatize."""

    data: np.ndarray  # uint8, padded: a line for each form, in NFC, and then a line for each folded form
    forms: np.ndarray  # WORD [words]
    tags: np.ndarray  # TAGS [words]

    @classmethod
    def of(cls, forms: Strings, tags: np.ndarray, contexts: np.ndarray) -> "Words":
        lines = unicodedata.normalize("NFC", forms.as_lines())
        data = utf8(lines + folded(lines))
        described = np.empty(len(tags), WORD)
        _describe(data, spelling.property_table(lines), contexts, described)
        return cls(data, described, tags)

    def new_workspace(self, table: EditTable) -> np.ndarray:
        """Return a buffer in which any one candidate of these words can be spelled."""
        return np.empty(len(self.data) + table.max_added + PADDING, np.uint8)


@kernel
def _describe(data: np.ndarray, properties: np.ndarray, contexts: np.ndarray, forms: np.ndarray) -> None:
    at = 0
    for index, form in enumerate(forms):
        form.start = at
        form.end = line_end(data, at)
        form.shape_number = spelling.shape_number(properties, data[at : form.end])
        form.context = contexts[index]
        at = form.end + 1
    for form in forms:
        form.folded_start = at
        form.folded_end = line_end(data, at)
        form.identity = hash_with_suffixes(data, at, form.folded_end, form.suffixes)
        at = form.folded_end + 1


@inline
def spell_edited(words: Words, word: int, table: EditTable, edit: int, workspace: np.ndarray) -> int:
    """Write the result of an edit on a folded word to the start of `workspace`, and return its size."""
    form = words.forms[word]
    start, end = stem_span(table, edit, words.data, form.folded_start, form.folded_end)
    at = put(workspace, put_prefix(workspace, 0, table, edit), words.data, start, end)
    return put_suffix(workspace, at, table, edit)


@inline
def find_candidates(
    words: Words, word: int, table: EditTable, lexicon: LexiconArrays, workspace: np.ndarray, found: np.ndarray
) -> int:
    """Write a word's candidates to `found`, and return how many there are.

    The first is the word itself. Then come the results of the other edits that fit, and last the other listed lemmas,
    in the order of their ids. `found` needs room for MAX_EDITS and the lexicon's `max_listed`.
    """
    form = words.forms[word]
    edited = find_edits(table, words.data, form.folded_start, form.folded_end, found["edit"])
    for place in range(edited):
        size = spell_edited(words, word, table, found[place].edit, workspace)
        found[place].owner = word
        found[place].id = find_string(lexicon.words, workspace, 0, size)
        found[place].pairing = NOT_LISTED

    count = edited
    first_listed, end_listed = listed_range(lexicon, form.identity)
    for listed in range(first_listed, end_listed):
        lemma, class_bit = lemma_and_class_bit(lexicon.listed_forms[listed])
        pairing = IN_THIS_CLASS if class_bit & words.tags[word].class_bits else IN_OTHER_CLASS
        is_new = True
        for place in range(count):
            if found[place].id == lemma:
                found[place].pairing = max(found[place].pairing, pairing)
                is_new = False
        if is_new:
            place = count
            while place > edited and found[place - 1].id > lemma:
                found[place] = found[place - 1]
                place -= 1
            found[place].owner = word
            found[place].edit = LOOKED_UP
            found[place].id = lemma
            found[place].pairing = pairing
            count += 1
    return count


@inline
def _has_comma(data: np.ndarray, start: int, end: int) -> bool:
    found = False
    for byte in data[start:end]:
        found |= byte == _COMMA
    return found


@inline
def put_lemma(
    out: np.ndarray, at: int, words: Words, candidate: Record, casing: int, table: EditTable, known: Table
) -> int:
    """Put a line with a candidate in some casing, for `finished_lemmas` to read. `known` holds the lexicon's words.

    Only Python knows Unicode's cases. So a stem that has to change is *marked*: it has a tab and its casing's number
    before it, and a tab after it.
    """
    form = words.forms[candidate.owner]
    if candidate.edit == LOOKED_UP:  # the whole lemma is the stem, and it follows the case of the form
        edit = NO_CHANGE
        data = known.text
        start, end = known.bounds[candidate.id], known.bounds[candidate.id + 1]
        keeps_case = casing in (AS_WRITTEN, WITHOUT_COMMAS)
        if keeps_case and form.shape_number == _TITLE_SHAPE:
            casing = TITLE
        elif keeps_case and form.shape_number == _UPPER_SHAPE:
            casing = UPPER
    else:
        edit = candidate.edit
        data = words.data
        start, end = (form.folded_start, form.folded_end) if casing == LOWER else (form.start, form.end)
        start, end = stem_span(table, edit, data, start, end)

    is_marked = casing in (TITLE, UPPER) or (casing == WITHOUT_COMMAS and _has_comma(data, start, end))
    at = put_prefix(out, at, table, edit)
    if is_marked:
        at = put_byte(out, put_byte(out, at, _TAB), ZERO + casing)
    at = put(out, at, data, start, end)
    if is_marked:
        at = put_byte(out, at, _TAB)
    return put_byte(out, put_suffix(out, at, table, edit), NEWLINE)


def finished_lemmas(lines: memoryview) -> str:
    """Return the lines that `put_lemma` wrote, with each marked stem in its casing, and in NFC."""
    cased = _MARKED_STEM.sub(_cased_stem, str(lines, "utf-8", _SURROGATES))
    # A letter and its accent may be one character in one case and two in the other, as ẖ and H̱ are.
    return unicodedata.normalize("NFC", cased)


def _cased_stem(marked: re.Match[str]) -> str:
    return _CHANGES[int(marked[1])](marked[2])
