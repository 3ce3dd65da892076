"""Opening input of any format, and cutting it into blocks for the workers."""

import codecs
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from chenmanning.errors import InputError, UsageError, suggestion
from chenmanning.files import PathLike, display_name, opened
from chenmanning.formats.conll.blocks import BLOCK_SIZE, ConllBlock, conll_blocks
from chenmanning.formats.conll.reader import NAME_THE_ENCODING, NOT_UTF8
from chenmanning.formats.detection import CONLL_SUFFIXES, FORMATS, detect, find_conll_line
from chenmanning.formats.encodings import as_utf8, look, read_errors
from chenmanning.formats.plain.blocks import BLOCK_CHARACTERS, Cutter, FindCut, Passage, TextBlock

log = logging.getLogger(__name__)
GLANCE = 1 << 14  # bytes that decide the format
GROWTH = BLOCK_SIZE // BLOCK_CHARACTERS  # text becomes about this many times its size as CoNLL-U
NEEDS_TOKENIZER = ("text", "lines")
NO_TOKENIZER = "this model has no tokenizer; give it CoNLL or the format tokens, or train one with the preset pipeline"
Block = ConllBlock | TextBlock


@dataclass(frozen=True)
class Reader:
    find_cut: FindCut
    has_tokenizer: bool
    format: str | None = None  # detected if None
    encoding: str | None = None
    size: int = BLOCK_SIZE  # of a block, in bytes of CoNLL-U

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise UsageError(f"unknown format {self.format!r}; {suggestion(str(self.format), FORMATS)}")
        if self.format in NEEDS_TOKENIZER and not self.has_tokenizer:
            raise UsageError(NO_TOKENIZER)

    def format_of(self, path: PathLike) -> str:
        name = display_name(path)
        with opened(path) as stream, read_errors(name):
            format, _ = self._opened(stream, name)
        return format

    def blocks(self, stream: BinaryIO, name: str) -> Iterator[Block]:
        with read_errors(name):
            format, stream = self._opened(stream, name)
            if format == "conll":
                yield from conll_blocks(stream, name, self.size)
            else:
                yield from self._text_blocks(stream, name, format)

    def cutter(self, format: str, name: str) -> Cutter:
        return Cutter(format, name, self.find_cut, size=max(self.size // GROWTH, 1))

    def _opened(self, stream: BinaryIO, name: str) -> tuple[str, BinaryIO]:
        """The format, and the stream as UTF-8."""
        start, stream = look(as_utf8(stream, self.encoding), GLANCE)
        if self.format:
            return self.format, stream
        if name.lower().endswith(CONLL_SUFFIXES):
            return "conll", stream
        text = start.decode(errors="replace")
        whole_lines = text.rpartition("\n")[0]
        if len(start) == GLANCE and whole_lines.strip():
            text = whole_lines
        return detect(text), stream

    def _text_blocks(self, stream: BinaryIO, name: str, format: str) -> Iterator[TextBlock]:
        if format in NEEDS_TOKENIZER and not self.has_tokenizer:
            raise InputError(
                f"{name}:1: this is not CoNLL, and the model has no tokenizer for text; "
                "train one with the preset pipeline, or name the --format"
            )
        if not self.format and format != "text":
            log.info(f"{name}: reading it as {FORMATS[format]}; --format names another way")
        for passage in self.cutter(format, name).passages(decoded(stream, name)):
            if not self.format:
                _check_is_prose(passage, name)
            yield TextBlock([passage], format, name)


def decoded(stream: BinaryIO, name: str) -> Iterator[str]:
    """A stream of UTF-8, in pieces."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    line = 1
    while True:
        data = stream.read(BLOCK_CHARACTERS)
        try:
            yield decoder.decode(data, final=not data)
        except UnicodeDecodeError as error:
            line += error.object.count(b"\n", 0, error.start)
            raise InputError(f"{name}:{line}: {NOT_UTF8}; {NAME_THE_ENCODING}") from None
        if not data:
            return
        line += data.count(b"\n")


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
