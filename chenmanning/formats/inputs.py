"""Opening input of any format, and cutting it into blocks for the workers."""

import codecs
import gzip
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple, cast

from chenmanning.errors import InputError, UsageError, suggestion
from chenmanning.files import PathLike, display_name, opened
from chenmanning.formats.conll.blocks import BLOCK_SIZE, ConllBlock, conll_blocks
from chenmanning.formats.detection import DOCUMENT_FORMATS, FORMATS, find_conll_line, recognize
from chenmanning.formats.documents.blocks import document_blocks
from chenmanning.formats.documents.fields import Fields
from chenmanning.formats.documents.json_files import JsonRow, check_keys, json_documents, json_rows
from chenmanning.formats.documents.lines import Lines, as_text
from chenmanning.formats.documents.records import RecordReader
from chenmanning.formats.documents.tables import table_documents, table_of
from chenmanning.formats.encodings import GZIP, as_utf8, look, read_errors
from chenmanning.formats.foreign import Foreign, binary_kind, markup_kind
from chenmanning.formats.plain.blocks import BLOCK_CHARACTERS, Cutter, FindCut, Passage, TextBlock
from chenmanning.formats.plain.decoding import decoded
from chenmanning.formats.plain.fitting import WATCHED_FORMATS, Watch, passage_after
from chenmanning.formats.plain.invisible import visible

log = logging.getLogger(__name__)
GLANCE = 1 << 14  # bytes that decide the format
GROWTH = BLOCK_SIZE // BLOCK_CHARACTERS  # text becomes about this many times its size as CoNLL-U
NEEDS_TOKENIZER = ("text", "lines", *DOCUMENT_FORMATS)
NO_TOKENIZER = "this model has no tokenizer; give it CoNLL or the format tokens, or train one with the preset pipeline"
Block = ConllBlock | TextBlock


class Glance(NamedTuple):
    """What the start of a file shows."""

    format: str
    start: str
    may_be: str | None = None  # another format, if the start is ambiguous


@dataclass(frozen=True)
class Reader:
    find_cut: FindCut
    has_tokenizer: bool
    format: str | None = None  # detected if None
    encoding: str | None = None
    size: int = BLOCK_SIZE  # of a block, in bytes of CoNLL-U
    fields: Fields = Fields()
    skip: bool = False  # go on after a bad row or a bad byte
    warn: Callable[[str], None] = log.warning

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise UsageError(f"unknown format {self.format!r}; {suggestion(str(self.format), FORMATS)}")
        if self.format in NEEDS_TOKENIZER and not self.has_tokenizer:
            raise UsageError(NO_TOKENIZER)
        if self.fields != Fields() and self.format not in (None, *DOCUMENT_FORMATS):
            raise UsageError(f"the format {self.format} has no fields to name; use csv, tsv or jsonl")
        if not all(field is None or (isinstance(field, str) and field.strip()) for field in self.fields):
            raise UsageError("the text field and the id field are names; give each as a string that is not empty")

    def glance(self, path: PathLike) -> Glance:
        name = display_name(path)
        with opened(path) as stream, read_errors(name):
            glance, _ = self._opened(stream, name)
        return glance

    def blocks(self, stream: BinaryIO, name: str, document: str | None = None) -> Iterator[Block]:
        """`document` is an id for the whole input, if that is plain text."""
        with read_errors(name):
            glance, stream = self._opened(stream, name)
            self.accept(glance, name)
            if glance.format == "conll":
                yield from conll_blocks(stream, name, self.size)
            elif glance.format in DOCUMENT_FORMATS:
                yield from self._document_blocks(stream, name, glance)
            else:
                pieces = self.decoded(stream, name)
                start = Passage("", document=document)
                if self.is_watched(glance.format):
                    yield from self._watched_blocks(pieces, name, glance.format, start)
                else:
                    yield from self.text_blocks(pieces, name, glance.format, start)

    def accept(self, glance: Glance, name: str) -> None:
        """Refuse a file that cannot be read, and tell of a choice that the user may not expect."""
        if glance.format in NEEDS_TOKENIZER and not self.has_tokenizer:
            raise InputError(
                f"{name}:1: this is not CoNLL, and the model has no tokenizer for text; "
                "train one with the preset pipeline, or name the --format"
            )
        if glance.format == "jsonl":
            check_keys(glance.start, name, self.fields)
        if self.format:
            return
        reading = f"reading it as {FORMATS[glance.format]}"
        if glance.may_be:
            fix = f"add --format {glance.may_be} if it is one, or --format {glance.format} if not"
            self.warn(f"{name}:1: this may be a table, but {reading}; {fix}")
        elif self.fields != Fields() and glance.format not in DOCUMENT_FORMATS:
            self.warn(f"{name}: {reading}, which has no fields; name the --format if it is a table")
        elif glance.format in WATCHED_FORMATS:
            log.info(f"{name}: {reading}; --format names another way")

    def is_watched(self, format: str) -> bool:
        """The format was told from the start of the file, and later lines may not fit it."""
        return not self.format and format in WATCHED_FORMATS

    def cutter(self, format: str, name: str) -> Cutter:
        return Cutter(format, name, self.find_cut, size=max(self.size // GROWTH, 1))

    def decoded(self, stream: BinaryIO, name: str, first_line: int = 1) -> Iterator[str]:
        return decoded(stream, name, first_line, warn=self.warn if self.skip else None)

    def text_blocks(self, pieces: Iterable[str], name: str, format: str, start: Passage) -> Iterator[TextBlock]:
        for passage in self.cutter(format, name).passages(pieces, start):
            if not self.format:
                _check_is_prose(passage, name)
            yield TextBlock([passage], format, name)

    def json_blocks(self, rows: Iterator[JsonRow], name: str, rows_before: int = 0) -> Iterator[TextBlock]:
        documents = json_documents(rows, RecordReader(self.fields, name, self.warn), name, rows_before)
        return document_blocks(documents, self.cutter("text", name), self.skip)

    def _opened(self, stream: BinaryIO, name: str) -> tuple[Glance, BinaryIO]:
        """With the stream as UTF-8."""
        raw, stream = look(stream, GLANCE)
        if raw.startswith(GZIP):
            raw, stream = look(cast(BinaryIO, gzip.GzipFile(fileobj=stream)), GLANCE)
        if not self.format or _is_binary(raw):
            _refuse(binary_kind(raw, name), name)

        data, stream = look(as_utf8(stream, self.encoding), GLANCE)
        start = data.decode(errors="replace")
        if self.format:
            return Glance(self.format, start), stream
        _refuse(markup_kind(start), name)
        found = recognize(start, name, self.fields, is_whole=len(data) < GLANCE)
        return Glance(found.format, start, found.may_be), stream

    def _document_blocks(self, stream: BinaryIO, name: str, glance: Glance) -> Iterator[TextBlock]:
        with as_text(stream) as text:
            if glance.format == "jsonl":
                yield from self.json_blocks(json_rows(text, name, glance.start), name)
            elif table := table_of(glance.start, name, glance.format, self.fields):
                documents = table_documents(Lines(text, name), table, self.warn)
                yield from document_blocks(documents, self.cutter("text", name), self.skip)
            elif len(glance.start) >= GLANCE // 4:
                raise InputError(f"{name}:1: the table starts with {GLANCE >> 10} kB of empty rows; take them out")

    def _watched_blocks(self, pieces: Iterable[str], name: str, format: str, start: Passage) -> Iterator[TextBlock]:
        """Where lines stop being sentences, the rest is running text. Given tokens and tags would be lost that way."""
        watch = Watch(pieces, format)
        last = start
        for block in self.text_blocks(watch.fitting(), name, format, start):
            (last,) = block.passages
            if not watch.has_stopped or _has_words(last):
                yield block
        if not watch.has_stopped:
            return

        after = passage_after(last)
        rest = after if _has_words(last) else last  # white space alone goes with the first word that follows
        cause = f"{name}:{after.line}: from this line on, the file is not {FORMATS[format]}, as it was at its start"
        if format != "lines":
            raise InputError(f"{cause}; part the two, or name the --format")
        self.warn(f"{cause}; reading the rest as running text, unless you add --format lines")
        yield from self.text_blocks(watch.rest(), name, "text", rest)


def _has_words(passage: Passage) -> bool:
    return bool(visible(passage.text).strip())


def _is_binary(start: bytes) -> bool:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return True
    return b"\0" in start


def _refuse(foreign: Foreign | None, name: str) -> None:
    if foreign:
        raise InputError(f"{name}: this is {foreign.kind}, not plain text; {foreign.advice}")


def _check_is_prose(passage: Passage, name: str) -> None:
    """The format was told from the start of the file, and the rest may be something else."""

    def where(offset: int) -> str:
        line = passage.line + passage.text.count("\n", 0, offset)
        return f"{name}:{line}"

    zero = passage.text.find("\0")
    if zero >= 0:
        raise InputError(f"{where(zero)}: this looks like a binary file; give plain text, or name the --format")
    conll_line = find_conll_line(passage.text)
    if conll_line is not None:
        cause = "this line looks like CoNLL, in a file that began as text"
        raise InputError(f"{where(conll_line)}: {cause}; part the two, or name the --format")
