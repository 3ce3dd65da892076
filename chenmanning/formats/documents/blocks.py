"""Gathering documents into blocks: many short ones make one, and a long one makes several."""

from collections.abc import Iterable, Iterator

from chenmanning.errors import InputError
from chenmanning.formats.documents.fields import Document
from chenmanning.formats.plain.blocks import Cutter, Passage, SkippedRow, TextBlock

ROW_COST = 8  # characters that a row counts for besides its own, so that tiny rows fill a block too


class _OpenBlock:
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

    def closed(self) -> TextBlock:
        passages = self._passages or [Passage("")]
        return TextBlock(passages, "text", self._name, skipped=self._skipped, other_bytes=self.other_bytes)


def document_blocks(rows: Iterable[Document | SkippedRow], cutter: Cutter, skip: bool) -> Iterator[TextBlock]:
    """Without `skip`, a row that could not be read is an InputError."""
    block = _OpenBlock(cutter.name)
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
                yield block.closed()
                block = _OpenBlock(cutter.name)
            if isinstance(part, Passage):
                block.add(part)
            else:
                block.skip(part)
    if block.size:
        yield block.closed()


def _passages(document: Document, cutter: Cutter) -> Iterable[Passage]:
    if not document.text or document.text.isspace():
        return []
    return cutter.passages_of_whole(Passage(document.text, line=document.line, document=document.id))
