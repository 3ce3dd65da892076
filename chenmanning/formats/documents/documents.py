"""What the readers of tables and of JSON share: choosing fields, reading lines, and gathering documents into blocks.

A *row* is one record of the file: a row of a table, or a JSON value. A *field* is one of its columns or keys. Each row
gives one document, whose text and id are in the two fields that `Fields` names.
"""

import io
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import BinaryIO, NamedTuple, TextIO

from chenmanning.errors import InputError, Problem
from chenmanning.formats.encodings import NAME_THE_ENCODING, NOT_UTF8
from chenmanning.formats.plain.blocks import Cutter, Passage, SkippedRow, TextBlock

BYTE_ORDER_MARK = "\ufeff"
MAX_NAMES_LISTED = 30
MAX_NAME_CHARACTERS = 40  # a longer name is cut short in a message
_LIKE_AN_ID = re.compile(r"(?i:[_. -]id)$|[a-z]I[dD]$")  # review_id, reviewId

MAX_ROW_CHARACTERS = 16 << 20
TOO_LONG = f"this row is over {MAX_ROW_CHARACTERS >> 20} MB; give a document of that size as a text file of its own"

ROW_COST = 8  # added to each row's size, so that a block cannot hold an unlimited number of tiny rows


class Document(NamedTuple):
    id: str
    text: str
    line: int  # the line of the file on which its row starts
    size: int  # the number of characters in its whole row


class UnreadableRow(Exception):
    """A row that gives no document. The code that catches it knows the file and the line, and adds them."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause = cause
        self.fix = fix

    def at(self, name: str, line: int) -> InputError:
        """Return the error to raise if this fault is to stop the reading of a file."""
        return InputError(f"{name}:{line}: {self.cause}; {self.fix}")


class Fields(NamedTuple):
    """The names that the user gave for the fields of the text and the id. None stands for `text` or `id`.

    A field that the user named must exist. The default `id` need not, and rows are then numbered.
    """

    text: str | None = None
    id: str | None = None

    @property
    def text_name(self) -> str:
        return "text" if self.text is None else self.text

    @property
    def id_name(self) -> str:
        return "id" if self.id is None else self.id

    def text_columns(self, names: Sequence[str]) -> list[int]:
        return columns_called(self.text_name, names, is_named=self.text is not None)

    def id_columns(self, names: Sequence[str]) -> list[int]:
        return columns_called(self.id_name, names, is_named=self.id is not None)


def columns_called(wanted: str, names: Sequence[str], is_named: bool) -> list[int]:
    """Return the indices of the names that match `wanted`, ignoring case and surrounding spaces.

    If the user gave the name (`is_named`) and some match it exactly, only those are returned.
    """
    found = [index for index, name in enumerate(names) if folded(name) == folded(wanted)]
    exact = [index for index in found if names[index] == wanted]
    return exact if exact and is_named else found


def unused_id_warning(names: Sequence[str], noun: str) -> str | None:
    """Return a warning if some field looks like an id, such as `review_id`, or else None.

    It is meant for files with no field `id`, whose rows get numbers that could be mistaken for that field's values.
    """
    likely = [name for name in names if _LIKE_AN_ID.search(name.strip())]
    if not likely:
        return None
    fix = f"to use {quoted_list(likely[:1])}, name it with --id-field"
    return f"there is no {noun} 'id', so documents are numbered; {fix}"


def folded(name: str) -> str:
    """Return a field's name in the form in which names are compared."""
    return name.lstrip(BYTE_ORDER_MARK).strip().casefold()


def field_error(found: int, wanted: str, *, names: Sequence[str], noun: str, option: str) -> UnreadableRow:
    """Return the error for a name that matches no field, or several. `noun` is "column" or "key"."""
    if found:
        cause = f"{found} {noun}s are called {wanted!r}, among {quoted_list(names)}"
        return UnreadableRow(cause, f"rename one, or give {option} a name that only one has")
    cause = f"there is no {noun} {wanted!r} among {quoted_list(names)}"
    return UnreadableRow(cause, f"name the right one with {option}")


def quoted_list(names: Sequence[str]) -> str:
    shown = []
    for name in names[:MAX_NAMES_LISTED]:
        if len(name) > MAX_NAME_CHARACTERS:
            name = name[:MAX_NAME_CHARACTERS] + "..."
        shown.append(repr(name))
    if len(names) > MAX_NAMES_LISTED:
        shown.append(f"and {len(names) - MAX_NAMES_LISTED:,} more")
    return ", ".join(shown) or "none"


@contextmanager
def as_text(stream: BinaryIO) -> Iterator[TextIO]:
    """Open a stream of UTF-8 as text, without closing the stream afterwards.

    Line ends stay as they are, and a byte that is not UTF-8 becomes a lone surrogate, for `check_is_utf8` to find.
    """
    text = io.TextIOWrapper(stream, encoding="utf-8", errors="surrogateescape", newline="")
    try:
        yield text
    finally:
        with suppress(ValueError):  # its owner has closed it
            text.detach()


class LineReader(Iterator[str]):
    """An iterator over a text's lines, with their line ends. It counts them, and lets lines be put back."""

    def __init__(self, text: TextIO, name: str, first_line: int = 1) -> None:
        self.name = name
        self.number = first_line - 1  # the number of the line that was read last
        self._text = text
        self._put_back: deque[str] = deque()

    def __next__(self) -> str:
        line = self._put_back.popleft() if self._put_back else self._text.readline(MAX_ROW_CHARACTERS)
        if not line:
            raise StopIteration
        self.number += 1
        if len(line) == MAX_ROW_CHARACTERS:
            raise InputError(f"{self.name}:{self.number}: {TOO_LONG}")
        return line

    def put_back(self, lines: Sequence[str]) -> None:
        self._put_back.extendleft(reversed(lines))
        self.number -= len(lines)


def is_unicode(text: str) -> bool:
    """Return whether a text is free of lone surrogates, and so can be encoded."""
    if text.isascii():
        return True
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def check_is_utf8(text: str) -> None:
    if not is_unicode(text):
        raise UnreadableRow(NOT_UTF8, NAME_THE_ENCODING)


def skipped_row(error: UnreadableRow, row: str, name: str, line: int) -> SkippedRow:
    text = row.rstrip("\r\n").encode(errors="surrogateescape").decode(errors="replace")
    return SkippedRow(Problem(name, line, error.cause, error.fix, is_row=True), text)


class _BlockBuilder:
    def __init__(self, name: str) -> None:
        self._name = name
        self._passages: list[Passage] = []
        self._skipped: list[SkippedRow] = []
        self.size = 0
        self.other_bytes = 0

    def add(self, passage: Passage) -> None:
        self._passages.append(passage)
        self.size += len(passage.text) + ROW_COST

    def skip(self, row: SkippedRow) -> None:
        self._skipped.append(row._replace(passages_before=len(self._passages)))
        self.size += len(row.text) + ROW_COST
        self.other_bytes += len(row.text)

    def build(self) -> TextBlock:
        passages = self._passages or [Passage("")]
        return TextBlock(passages, "text", self._name, skipped=self._skipped, other_bytes=self.other_bytes)


def document_blocks(rows: Iterable[Document | SkippedRow], cutter: Cutter, skip: bool) -> Iterator[TextBlock]:
    """Yield the documents in blocks: many short ones share a block, and a long one is cut into several.

    A row that could not be read is an InputError or, with `skip`, is recorded in its block.
    """
    block = _BlockBuilder(cutter.name)
    for row in rows:
        if isinstance(row, Document):
            block.other_bytes += row.size - len(row.text)
            parts: Iterable[Passage | SkippedRow] = _passages(row, cutter)
        elif skip:
            parts = [row]
        else:
            raise InputError(str(row.problem))
        for part in parts:
            if block.size and block.size + len(part.text) > cutter.size:
                yield block.build()
                block = _BlockBuilder(cutter.name)
            if isinstance(part, Passage):
                block.add(part)
            else:
                block.skip(part)
    if block.size:
        yield block.build()


def _passages(document: Document, cutter: Cutter) -> Iterable[Passage]:
    if not document.text or document.text.isspace():
        return []
    return cutter.passages_of(Passage(document.text, line=document.line, document=document.id))
