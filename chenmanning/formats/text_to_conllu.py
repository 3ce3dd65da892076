"""Composing CoNLL-U for a batch that came from plain text, in one pass of compiled code.

FORM and MISC together are enough to restore the text. MISC is made of *items*, such as `SpaceAfter=No`. A sentence is
its comments and then its *body*: the lines of its words, and the blank line that ends it.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from chenmanning.formats.plain.blocks import TextBlock
from chenmanning.formats.plain.source import text_source
from chenmanning.formats.plain.whitespace import escaped
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.pinned import Pinned
from chenmanning.sentences.batch import Arcs, Batch
from chenmanning.sentences.columns import EMPTY, Column
from chenmanning.sentences.output import literal, put, put_byte, put_literal, put_number, written
from chenmanning.sentences.strings import NEWLINE, Strings

_BYTES_PER_WORD = 96  # a guess at the size of the output, which is generous for English
_UNFIT_FOR_A_COMMENT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]|\A\s+|\s+\Z")
_TAB, _SPACE, _BAR, _HYPHEN, _POINT, _BACKSLASH, _EMPTY = b"\t |-.\\" + EMPTY.encode()
_NEW_PARAGRAPH = literal("# newpar\n")
_SENTENCE_ID = literal("# sent_id = ")
_TEXT = literal("\n# text = ")
_FROM_LEMMA_TO_DEPS = literal("\t_" * 7 + "\t")  # the empty cells of a multiword token
_DEPS = literal("\t_\t")
_NO_SPACE_AFTER = literal("SpaceAfter=No")
_SPACES_AFTER = literal("SpacesAfter=")
_SPACES_BEFORE = literal("SpacesBefore=")
_ORIGINAL = literal("Original=")
_CONFIDENCE = literal("Confidence=")
_HEX_DIGITS = literal("0123456789ABCDEF")
_ASCII_ESCAPES = np.array([literal(escaped(chr(code)).ljust(len(r"\u0000"))) for code in range(128)])  # spaces pad them

# A column of strings as a kernel reads it: its ids, and its values' data, starts and ends. With no ids, it is all `_`.
_Cells = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
_NO_NUMBERS = np.zeros(0, np.int64)
_NO_HEADS = np.zeros(0, np.int32)
_NO_FLAGS = np.zeros(0, bool)
_NO_CELLS = (_NO_NUMBERS, np.zeros(0, np.uint8), _NO_NUMBERS, _NO_NUMBERS)


class Composed(NamedTuple):
    conllu: memoryview
    offsets: np.ndarray  # int64 [sentences, 4]: each sentence's start, that of its `# text` and its body, and its end


class _Text(NamedTuple):
    """The input, and where its passages and tokens lie in it, in bytes."""

    data: np.ndarray
    passage_starts: np.ndarray
    passage_ends: np.ndarray
    passage_tokens: np.ndarray  # the bounds of the passages among the tokens
    ends_document: np.ndarray  # bool [passages]; empty unless the output tells documents apart
    starts: np.ndarray
    ends: np.ndarray
    has_spacing: bool  # false if what follows a token is its tag, in which case one space is taken to follow


class _Sentences(NamedTuple):
    bounds: np.ndarray  # among the tokens
    numbers: np.ndarray
    starts_paragraph: np.ndarray
    first_words: np.ndarray  # this and the next are those of a Surface
    spaced: np.ndarray


class _PrintedValues:
    """Prints a column's values. A model's tags and labels are one list in every batch, so the last list's are kept."""

    def __init__(self, print_value: Callable[[Any], str]) -> None:
        self._print_value = print_value
        self._last: tuple[Sequence[Any], Strings] = ((), Strings.of_bytes([]))

    def cells(self, column: Column[Any]) -> _Cells:
        values, printed = self._last
        if column.values is not values and column.values != values:
            printed = Strings.of(map(self._print_value, column.values))
            self._last = (column.values, printed)
        return column.ids, printed.data, printed.starts, printed.ends


_TAGS = _PrintedValues("\t".join)
_LABELS = _PrintedValues(str)


def composed(batch: Batch, arcs: Arcs | None, confidence: np.ndarray | None) -> Composed:
    """Return the batch as CoNLL-U, with these arcs and this confidence in place of its own."""
    source = text_source(batch)
    block = source.block
    surface = source.tokens
    tokens = source.text.spans(source.starts, source.ends)
    passages = source.text.spans(source.passages.starts, source.passages.ends)
    has_documents = block.passages[0].document is not None
    text = _Text(
        data=tokens.data,
        passage_starts=passages.starts,
        passage_ends=passages.ends,
        passage_tokens=source.passage_tokens,
        ends_document=np.array([passage.is_last for passage in block.passages]) if has_documents else _NO_FLAGS,
        starts=tokens.starts,
        ends=tokens.ends,
        has_spacing=block.format != "tagged",
    )
    offsets = np.empty((len(batch), 4), np.int64)
    conllu = written(
        _pinned_compose,
        offsets,
        text,
        _Sentences(surface.bounds, source.numbers, surface.starts_paragraph, surface.first_words, surface.spaced),
        _cells(_document_comments(block)) if has_documents else _NO_CELLS,
        _cells(surface.forms),
        _cells(source.originals) if any(source.originals.values) else _NO_CELLS,
        _cells(batch.forms),
        _NO_CELLS if batch.lemmas is None else _cells(batch.lemmas),
        _TAGS.cells(batch.tags),
        _NO_HEADS if arcs is None else arcs.heads,
        _NO_CELLS if arcs is None else _LABELS.cells(arcs.labels),
        _NO_NUMBERS if confidence is None else hundredths(confidence),
        guess=_BYTES_PER_WORD * batch.size + len(tokens.data),
    )
    return Composed(conllu, offsets)


def hundredths(probabilities: np.ndarray) -> np.ndarray:
    """Return probabilities as whole numbers from 0 to 100."""
    return np.rint(100 * probabilities).astype(np.int64)


def _cells(column: Column[str]) -> _Cells:
    values = Strings.of(column.values)
    return column.ids, values.data, values.starts, values.ends


def _document_comments(block: TextBlock) -> Column[str]:
    """Return, for each passage, the comments that start its document, or nothing if it only continues one."""
    source_file = "" if block.file is None else f"# source_file = {_as_comment_value(block.file)}\n"
    comments = [
        "" if passage.offset else f"# newdoc id = {_as_comment_value(passage.document or '')}\n{source_file}"
        for passage in block.passages
    ]
    return Column(np.arange(len(comments)), Strings.of_bytes([comment.encode() for comment in comments]))


def _as_comment_value(document: str) -> str:
    """Return a document's id, escaping what a comment cannot hold: controls, outer spaces, or text not in NFC."""
    if not unicodedata.is_normalized("NFC", document):
        return escaped(document)
    return _UNFIT_FOR_A_COMMENT.sub(lambda match: escaped(match[0]), document)


@inline
def _put_cell(out: np.ndarray, at: int, cells: _Cells, index: int) -> int:
    ids, data, starts, ends = cells
    if not len(ids):
        return put_byte(out, at, _EMPTY)
    value = np.uint64(ids[np.uint64(index)])
    return put(out, at, data, starts[value], ends[value])


@inline
def _put_item_name(out: np.ndarray, at: int, misc_start: int, name: np.ndarray) -> int:
    if at > misc_start:
        at = put_byte(out, at, _BAR)
    return put_literal(out, at, name)


@inline
def _put_escaped(out: np.ndarray, at: int, data: np.ndarray, start: int, end: int) -> int:
    """Put the UTF-8 text `data[start:end]` as `escaped` gives it."""
    while start < end:
        code = signed(data[start])
        if code < 0x80:
            for byte in _ASCII_ESCAPES[code]:
                if byte != _SPACE:
                    at = put_byte(out, at, byte)
            start += 1
            continue
        size = 2 + (code >= 0xE0) + (code >= 0xF0)
        code &= 0x7F >> size
        for later in range(start + 1, start + size):
            code = code << 6 | signed(data[later]) & 0x3F
        letter, digits = (ord("U"), 8) if code > 0xFFFF else (ord("u"), 4)
        at = put_byte(out, put_byte(out, at, _BACKSLASH), letter)
        for digit in range(digits - 1, -1, -1):
            at = put_byte(out, at, _HEX_DIGITS[code >> 4 * digit & 15])
        start += size
    return at


@inline
def _put_token_items(out: np.ndarray, at: int, text: _Text, originals: _Cells, passage: int, token: int) -> int:
    """Put a token's items, which record its spacing and any spelling that its FORM has lost.

    CoNLL-U forbids `SpaceAfter=No` before a new document. So in that place, no item means that nothing follows, and a
    single space is spelled out.
    """
    misc_start = at
    if text.has_spacing:
        is_last = token + 1 == text.passage_tokens[passage + 1]
        ends_document = is_last and len(text.ends_document) > 0 and text.ends_document[passage]
        start = text.ends[token]
        end = text.passage_ends[passage] if is_last else text.starts[token + 1]
        if start == end:
            if not ends_document:
                at = put_literal(out, at, _NO_SPACE_AFTER)
        elif ends_document or end - start > 1 or text.data[start] != _SPACE:
            at = _put_escaped(out, put_literal(out, at, _SPACES_AFTER), text.data, start, end)
        if token == text.passage_tokens[passage] and text.passage_starts[passage] < text.starts[token]:
            at = _put_item_name(out, at, misc_start, _SPACES_BEFORE)
            at = _put_escaped(out, at, text.data, text.passage_starts[passage], text.starts[token])
    ids, data, starts, ends = originals
    if len(ids) and starts[ids[token]] < ends[ids[token]]:
        at = _put_item_name(out, at, misc_start, _ORIGINAL)
        at = _put_escaped(out, at, data, starts[ids[token]], ends[ids[token]])
    return at


@inline
def _put_confidence(out: np.ndarray, at: int, misc_start: int, percent: int) -> int:
    at = put_number(out, _put_item_name(out, at, misc_start, _CONFIDENCE), percent // 100)
    at = put_number(out, put_byte(out, at, _POINT), percent // 10 % 10)
    return put_number(out, at, percent % 10)


@inline
def _end_line(out: np.ndarray, at: int, misc_start: int) -> int:
    if at == misc_start:
        at = put_byte(out, at, _EMPTY)
    return put_byte(out, at, NEWLINE)


@kernel
def _compose(
    out: np.ndarray,
    offsets: np.ndarray,
    text: _Text,
    sentences: _Sentences,
    document_comments: _Cells,
    token_forms: _Cells,
    originals: _Cells,
    forms: _Cells,
    lemmas: _Cells,
    tags: _Cells,
    heads: np.ndarray,
    labels: _Cells,
    confidence: np.ndarray,
) -> int:
    """Write every sentence, fill in the `offsets` of a Composed, and return the size. An absent column is empty."""
    at = 0
    passage = 0
    for sentence in range(len(offsets)):
        first_token = sentences.bounds[sentence]
        end_token = sentences.bounds[sentence + 1]
        while text.passage_tokens[passage + 1] <= first_token:
            passage += 1

        offsets[sentence, 0] = at
        if len(text.ends_document) and first_token == text.passage_tokens[passage]:
            at = _put_cell(out, at, document_comments, passage)
        if sentences.starts_paragraph[sentence]:
            at = put_literal(out, at, _NEW_PARAGRAPH)
        at = put_number(out, put_literal(out, at, _SENTENCE_ID), sentences.numbers[sentence])
        at = put_literal(out, at, _TEXT)
        offsets[sentence, 1] = at
        for token in range(first_token, end_token):
            at = _put_cell(out, at, token_forms, token)
            put_byte(out, at, _SPACE)
            at += sentences.spaced[token] and token + 1 < end_token
        at = put_byte(out, at, NEWLINE)

        offsets[sentence, 2] = at
        before_sentence = sentences.first_words[first_token] - 1  # a word's index, less this, is its ID
        for token in range(first_token, end_token):
            first_word = sentences.first_words[token]
            end_word = sentences.first_words[token + 1]
            is_multiword = end_word - first_word > 1
            if is_multiword:  # its items stand on its own line, not on the lines of its words
                at = put_number(out, at, first_word - before_sentence)
                at = put_number(out, put_byte(out, at, _HYPHEN), end_word - 1 - before_sentence)
                at = _put_cell(out, put_byte(out, at, _TAB), token_forms, token)
                misc_start = put_literal(out, at, _FROM_LEMMA_TO_DEPS)
                at = _end_line(out, _put_token_items(out, misc_start, text, originals, passage, token), misc_start)
            for word in range(first_word, end_word):
                at = put_number(out, at, word - before_sentence)
                at = _put_cell(out, put_byte(out, at, _TAB), forms, word)
                at = _put_cell(out, put_byte(out, at, _TAB), lemmas, word)
                at = _put_cell(out, put_byte(out, at, _TAB), tags, word)
                at = put_byte(out, at, _TAB)
                at = put_number(out, at, signed(heads[word])) if len(heads) else put_byte(out, at, _EMPTY)
                at = _put_cell(out, put_byte(out, at, _TAB), labels, word)
                misc_start = at = put_literal(out, at, _DEPS)
                if not is_multiword:
                    at = _put_token_items(out, at, text, originals, passage, token)
                if len(confidence):
                    at = _put_confidence(out, at, misc_start, confidence[word])
                at = _end_line(out, at, misc_start)
        at = put_byte(out, at, NEWLINE)
        offsets[sentence, 3] = at
    return at


_pinned_compose = Pinned(_compose)
