"""Opening input of any format, and cutting it into blocks for the workers.

A `Reader` first takes a *preview* of a file: it reads the start, and detects the format from that unless the user has
named one. It then hands the stream to the code for that format.
"""

import codecs
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from chenmanning.compression import without_compression_suffix
from chenmanning.errors import InputError, UsageError, suggestion
from chenmanning.files import PathLike, display_name, open_input
from chenmanning.formats.conll.blocks import BLOCK_SIZE, ConllBlock, conll_blocks
from chenmanning.formats.detection import DOCUMENT_FORMATS, FORMATS, find_conll_line, format_by_name, recognize
from chenmanning.formats.documents.documents import Fields, LineReader, as_text, document_blocks
from chenmanning.formats.documents.json_fields import RecordReader, check_keys, json_documents
from chenmanning.formats.documents.json_records import JsonRow, json_rows
from chenmanning.formats.documents.quoting import QUOTINGS
from chenmanning.formats.documents.tables import table_documents, table_of
from chenmanning.formats.encodings import as_utf8, decoded_pieces, peek, peek_decompressed, read_errors
from chenmanning.formats.plain.blocks import BLOCK_CHARACTERS, Cutter, FindCut, Passage, TextBlock
from chenmanning.formats.plain.format_check import CHECKED_FORMATS, FormatCheck, passage_after
from chenmanning.formats.plain.whitespace import visible
from chenmanning.formats.subtitles.cues import are_subtitles, read_cues
from chenmanning.formats.subtitles.speech import speech_blocks
from chenmanning.formats.unsupported import UnsupportedFile, binary_kind, find_binary_data, markup_kind

log = logging.getLogger(__name__)
PREVIEW_BYTES = 1 << 14  # how much of a file its format is detected from
CONLLU_GROWTH = BLOCK_SIZE // BLOCK_CHARACTERS  # text becomes about this many times its size as CoNLL-U
NEEDS_TOKENIZER = ("text", "lines", "subtitles", "csv", "tsv", "jsonl")  # Parquet may hold words already
NO_TOKENIZER = "this model has no tokenizer; give it CoNLL or the format tokens, or train one with the preset pipeline"
_PARQUET_START = re.compile(rb"PAR1[\x00-\x1f]")
Block = ConllBlock | TextBlock


class Preview(NamedTuple):
    """The start of a file as text, and the format that was named for it or detected from it."""

    format: str
    start: str
    may_be: str | None = None  # another format, if the start is ambiguous


def check_format(format: str | None, has_tokenizer: bool) -> None:
    """Raise a UsageError if a format that the user has named is unknown, or needs a tokenizer that the model lacks."""
    if format not in (None, *FORMATS):
        raise UsageError(f"unknown format {format!r}; {suggestion(str(format), FORMATS)}")
    if format in NEEDS_TOKENIZER and not has_tokenizer:
        raise UsageError(NO_TOKENIZER)


def text_block_size(conllu_bytes: int) -> int:
    """Return about how many characters of text give so many bytes of CoNLL-U."""
    return max(conllu_bytes // CONLLU_GROWTH, 1)


@dataclass(frozen=True)
class Reader:
    """The settings for reading input, with the methods that cut a stream of any format into blocks."""

    find_cut: FindCut
    has_tokenizer: bool
    format: str | None = None  # detected if None
    encoding: str | None = None
    size: int = BLOCK_SIZE  # the size of a block, in bytes of CoNLL-U
    fields: Fields = Fields()
    quoting: str | None = None  # how a table's cells are quoted; detected if None
    skip: bool = False  # go on after a bad row or a bad byte
    warn: Callable[[str], None] = log.warning

    def __post_init__(self) -> None:
        check_format(self.format, self.has_tokenizer)
        if self.quoting not in (None, *QUOTINGS):
            raise UsageError(f"unknown quoting {self.quoting!r}; {suggestion(str(self.quoting), QUOTINGS)}")
        if self.fields != Fields() and self.format not in (None, *DOCUMENT_FORMATS):
            raise UsageError(f"the format {self.format} has no fields to name; use csv, tsv, jsonl or parquet")
        if not all(field is None or (isinstance(field, str) and field.strip()) for field in self.fields):
            raise UsageError("the text field and the id field are names; give each as a string that is not empty")

    def preview(self, path: PathLike) -> Preview:
        name = display_name(path)
        with open_input(path) as stream, read_errors(name):
            preview, _ = self._preview_stream(stream, name)
        return preview

    def blocks(self, stream: BinaryIO, name: str, document: str | None = None) -> Iterator[Block]:
        """Yield the blocks of a stream. `document` is the file's name, if the output must tell it from other files."""
        with read_errors(name):
            preview, stream = self._preview_stream(stream, name)
            self.check_preview(preview, name)
            if preview.format == "conll":
                yield from conll_blocks(stream, name, self.size)
            elif preview.format == "parquet":
                from chenmanning.formats.arrow.parquet_reader import parquet_blocks

                cutter = self.cutter("text", name)
                yield from parquet_blocks(stream, cutter, self.fields, skip=self.skip, warn=self.warn, file=document)
            elif preview.format in DOCUMENT_FORMATS:
                for block in self._document_blocks(stream, name, preview):
                    yield block._replace(file=document)
            elif preview.format == "subtitles":
                cues = read_cues(self.decoded(stream, name), name, self.warn)
                yield from speech_blocks(cues, self.cutter("text", name), Passage("", document=document))
            else:
                pieces = self.decoded(stream, name)
                start = Passage("", document=document)
                if self.needs_format_check(preview.format):
                    yield from self._checked_blocks(pieces, name, preview.format, start)
                else:
                    yield from self.text_blocks(pieces, name, preview.format, start)

    def check_preview(self, preview: Preview, name: str) -> None:
        """Raise an InputError for a file that cannot be read, and report a detected format that may surprise."""
        if preview.format in NEEDS_TOKENIZER and not self.has_tokenizer:
            raise InputError(
                f"{name}:1: this is not CoNLL, and the model has no tokenizer for text; "
                "train one with the preset pipeline, or name the --format"
            )
        if preview.format == "jsonl":
            check_keys(preview.start, name, self.fields)
        if self.format:
            return
        reading = f"reading it as {FORMATS[preview.format]}"
        if preview.may_be:
            fix = f"add --format {preview.may_be} if it is one, or --format {preview.format} if not"
            self.warn(f"{name}:1: this may be a table, but {reading}; {fix}")
        elif self.fields != Fields() and preview.format not in DOCUMENT_FORMATS:
            self.warn(f"{name}: {reading}, which has no fields; name the --format if it is a table")
        elif preview.format in CHECKED_FORMATS:
            log.info(f"{name}: {reading}; --format names another way")

    def needs_format_check(self, format: str) -> bool:
        """Return whether the format was detected, and is one that later lines of the file may turn out not to fit."""
        return not self.format and format in CHECKED_FORMATS

    def cutter(self, format: str, name: str) -> Cutter:
        return Cutter(format, name, self.find_cut, size=text_block_size(self.size))

    def decoded(self, stream: BinaryIO, name: str, first_line: int = 1) -> Iterator[str]:
        """Return the stream's text in pieces. With `skip`, a bad byte is a warning and not an error."""
        return decoded_pieces(stream, name, first_line, warn=self.warn if self.skip else None)

    def text_blocks(self, pieces: Iterable[str], name: str, format: str, start: Passage) -> Iterator[TextBlock]:
        """Yield a block for each passage of a text that arrives in pieces. `start` says where the text begins."""
        for passage in self.cutter(format, name).passages(pieces, start):
            if not self.format:
                _check_is_prose(passage, name)
            yield TextBlock([passage], format, name)

    def json_blocks(self, rows: Iterator[JsonRow], name: str, rows_before: int = 0) -> Iterator[TextBlock]:
        """Return the blocks of documents that some JSON values give.

        A document with no id gets its row's number, counting on from `rows_before`.
        """
        documents = json_documents(rows, RecordReader(self.fields, name, self.warn), name, rows_before)
        return document_blocks(documents, self.cutter("text", name), self.skip)

    def _preview_stream(self, stream: BinaryIO, name: str) -> tuple[Preview, BinaryIO]:
        """Return the preview of a stream, and its whole content as UTF-8. Refuse a PDF, HTML and the like."""
        raw, stream = peek_decompressed(stream, PREVIEW_BYTES)
        looks_like_parquet = _PARQUET_START.match(raw) or format_by_name(name) == "parquet"
        if self.format == "parquet" or (looks_like_parquet and not self.format):
            return Preview("parquet", ""), stream
        if not self.format or _is_binary(raw):
            _refuse(binary_kind(raw, name), name)

        data, stream = peek(as_utf8(stream, self.encoding), PREVIEW_BYTES)
        start = data.decode(errors="replace")
        if self.format:
            return Preview(self.format, start), stream
        if is_markdown(name):  # it may hold tables, and examples of any format
            return Preview("text", start), stream
        if are_subtitles(start, is_named_so=format_by_name(name) == "subtitles"):
            return Preview("subtitles", start), stream
        _refuse(markup_kind(start), name)
        found = recognize(start, name, self.fields, is_whole=len(data) < PREVIEW_BYTES)
        return Preview(found.format, start, found.may_be), stream

    def _document_blocks(self, stream: BinaryIO, name: str, preview: Preview) -> Iterator[TextBlock]:
        with as_text(stream) as text:
            if preview.format == "jsonl":
                yield from self.json_blocks(json_rows(text, name, preview.start), name)
            elif table := table_of(preview.start, name, preview.format, self.fields, self.quoting):
                documents = table_documents(LineReader(text, name), table, self.warn)
                yield from document_blocks(documents, self.cutter("text", name), self.skip)
            elif len(preview.start) >= PREVIEW_BYTES // 4:
                size = f"{PREVIEW_BYTES >> 10} kB"
                raise InputError(f"{name}:1: the table starts with {size} of empty rows; take them out")

    def _checked_blocks(self, pieces: Iterable[str], name: str, format: str, start: Passage) -> Iterator[TextBlock]:
        """Yield blocks of a detected format with a sentence on each line, for as long as the lines fit it.

        If `lines` stops fitting, the rest is read as running text. For `tokens` and `tagged` that is an error instead,
        since the given tokens and tags would be lost.
        """
        check = FormatCheck(pieces, format)
        last = start
        for block in self.text_blocks(check.fitting(), name, format, start):
            (last,) = block.passages
            if not check.has_stopped or _has_words(last):
                yield block
        if not check.has_stopped:
            return

        after = passage_after(last)
        rest = after if _has_words(last) else last  # white space alone goes with the first word that follows
        cause = f"{name}:{after.line}: from this line on, the file is not {FORMATS[format]}, as it was at its start"
        if format != "lines":
            raise InputError(f"{cause}; part the two, or name the --format")
        self.warn(f"{cause}; reading the rest as running text, unless you add --format lines")
        yield from self.text_blocks(check.rest(), name, "text", rest)


def is_markdown(name: str) -> bool:
    return without_compression_suffix(name).lower().endswith((".md", ".markdown"))


def _has_words(passage: Passage) -> bool:
    return bool(visible(passage.text).strip())


def _is_binary(start: bytes) -> bool:
    """Return whether the first bytes of a file hold a zero byte, or are not UTF-8."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return True
    return b"\0" in start


def _refuse(unsupported: UnsupportedFile | None, name: str) -> None:
    if unsupported:
        raise InputError(f"{name}: this is {unsupported.kind}, not plain text; {unsupported.advice}")


def _check_is_prose(passage: Passage, name: str) -> None:
    """Raise an InputError if a passage of a file that was detected as text holds binary data or CoNLL."""

    def where(offset: int) -> str:
        line = passage.line + passage.text.count("\n", 0, offset)
        return f"{name}:{line}"

    binary = find_binary_data(passage.text)
    if binary is not None:
        raise InputError(f"{where(binary)}: this looks like a binary file; give plain text, or name the --format")
    conll_line = None if is_markdown(name) else find_conll_line(passage.text)
    if conll_line is not None:
        cause = "this line looks like CoNLL, in a file that began as text"
        raise InputError(f"{where(conll_line)}: {cause}; part the two, or name the --format")
