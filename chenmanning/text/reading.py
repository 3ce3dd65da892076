"""Reading input of any format as blocks of CoNLL-U."""

import codecs
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from chenmanning.errors import InputError, UsageError, suggestion
from chenmanning.files import PathLike, display_name, opened
from chenmanning.formats.encodings import as_utf8, look, read_errors
from chenmanning.runtime.jobs import SUFFIXES
from chenmanning.text.atoms import Atomizer
from chenmanning.text.formats import CONLL_LINE, FORMATS, detect, split_at_spaces, without_tags
from chenmanning.text.passage import Passage
from chenmanning.treebank.corpus import NOT_UTF8, Block
from chenmanning.treebank.reading import BLOCK_SIZE, SENTENCE_LIMIT, blocks
from chenmanning.treebank.sentence import Tree

log = logging.getLogger(__name__)
GLANCE = 1 << 14  # bytes that decide the format
GROWTH = 8  # text becomes about this many times its size as CoNLL-U
CONTEXT = 8  # tokens that must follow a sentence's end before it is trusted
NO_TOKENIZER = "this model has no tokenizer; give it CoNLL or the format tokens, or train one with the preset pipeline"


@dataclass
class Reader:
    """Reads inputs that go to one output, and so numbers their sentences in one series."""

    tokenize: Callable[[str, bool], Passage] | None  # see Tokenizing.split
    format: str | None = None
    encoding: str | None = None
    size: int = BLOCK_SIZE
    jsonl: bool = False  # the output is to be JSON Lines, so tokens need their offsets
    sentences: int = 0

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise UsageError(f"unknown format {self.format!r}; {suggestion(str(self.format), FORMATS)}")
        if self.format in ("text", "lines") and not self.tokenize:
            raise UsageError(NO_TOKENIZER)

    def format_of(self, path: PathLike) -> str:
        with opened(path) as stream, read_errors(display_name(path)):
            return self._looked_at(stream, display_name(path))[0]

    def output_name(self, source: str, name: Path) -> Path:
        """What an input is called in an output folder: its own name, unless the output is another kind of file."""
        if not self.jsonl and (not os.path.isfile(source) or self.format_of(source) == "conll"):
            return name
        packing = ".gz" * (name.suffix == ".gz")
        return name.with_name(
            Path(name.name.removesuffix(packing)).stem + (".jsonl" if self.jsonl else ".conllu") + packing
        )

    def trees(self, text: str) -> Iterator[Tree]:
        if self.format in (None, "conll"):
            raise UsageError("a text's format is text, lines, tokens or tagged; read CoNLL with read_trees")
        step, text = self.size // GROWTH, _checked(text, "the text")
        pieces = (text[at : at + step] for at in range(0, len(text), step))
        return (tree for passage in self.passages(pieces, self.format, "<text>") for tree in passage.trees())

    def one_tree(self, text: str, number: int) -> Tree:
        """The whole text as one sentence."""
        assert self.tokenize
        passage = self.tokenize(_checked(text, f"sentence {number}"), False)
        whole = replace(passage, bounds=np.unique([0, len(passage.starts)]), number=number)
        return next(whole.trees(), Tree([]))

    def _looked_at(self, stream: BinaryIO, name: str) -> tuple[str, BinaryIO]:
        """The format, and the stream as UTF-8."""
        start, stream = look(as_utf8(stream, self.encoding), GLANCE)
        if self.format or name.lower().endswith(SUFFIXES):
            return self.format or "conll", stream
        text = start.decode(errors="replace")
        whole_lines = text.rpartition("\n")[0] if len(start) == GLANCE else ""
        return detect(whole_lines if whole_lines.strip() else text), stream

    def blocks(self, stream: BinaryIO, name: str) -> Iterator[Block]:
        with read_errors(name):
            format, stream = self._looked_at(stream, name)
            if format == "conll":
                yield from blocks(stream, name, self.size, decoded=True)
                return
            if format in ("text", "lines") and not self.tokenize:
                raise InputError(
                    f"{name}:1: this is not CoNLL, and the model has no tokenizer for text; "
                    "train one with the preset pipeline, or name the --format"
                )
            if not self.format and format != "text":
                log.info(f"{name}: reading it as {FORMATS[format]}; --format names another way")
            for passage in self.passages(self._decoded(stream, name), format, name):
                block = Block.of("".join(passage.sentences(self.jsonl)).encode(), name)
                yield block._replace(source_size=len(passage.text.encode()))

    def _decoded(self, stream: BinaryIO, name: str) -> Iterator[str]:
        decoder, line = codecs.getincrementaldecoder("utf-8")(), 1
        for data in chain(iter(lambda: stream.read(self.size // GROWTH + 1), b""), [b""]):
            try:
                text = decoder.decode(data, final=not data)
            except UnicodeDecodeError as error:
                line += error.object.count(b"\n", 0, error.start)
                raise InputError(f"{name}:{line}: {'; '.join(NOT_UTF8)}") from None
            if "\0" in text and not self.format:
                line += text.count("\n", 0, text.index("\0"))
                raise InputError(f"{name}:{line}: this looks like a binary file; give plain text, or name the --format")
            if (
                not self.format
                and ("\t" in text or "_" in text)
                and (found := CONLL_LINE.search(text, text.find("\n") + 1))
            ):
                line += text.count("\n", 0, found.start())
                raise InputError(
                    f"{name}:{line}: this line looks like CoNLL, in a file that began as text; "
                    "part the two, or name the --format"
                )
            line += text.count("\n")
            yield text

    def passages(self, pieces: Iterable[str], format: str, name: str) -> Iterator[Passage]:
        """Whole sentences, from text that is cut anywhere. Each piece's last few wait for the next piece."""
        atomizer, text, offset, line, opens, wanted = Atomizer(), "", 0, 1, False, 0
        for piece in chain(pieces, [None]):
            text += piece or ""
            if piece is not None and len(text) < max(wanted, self.size // GROWTH // 8):
                continue
            if format in ("text", "lines"):
                assert self.tokenize
                passage = self.tokenize(text, format == "lines")
            else:
                passage = split_at_spaces(text, atomizer)
            if piece is not None:
                passage = passage.head(int((passage.bounds[1:] < len(passage.starts) - CONTEXT).sum()))
            wanted = 0 if len(passage) else 2 * len(text)  # doubling keeps a very long sentence linear
            if wanted > 2 * SENTENCE_LIMIT:
                raise InputError(
                    f"{name}:{line}: no sentence ends in {SENTENCE_LIMIT >> 20} MB; check that this is text"
                )
            if len(passage):
                passage = without_tags(passage) if format == "tagged" else passage
                yield replace(passage, offset=offset, number=self.sentences + 1, opens_paragraph=opens)
                size, opens = len(passage.text), bool(passage.paragraph_ends[-1])
                text, offset, line = text[size:], offset + size, line + passage.text.count("\n")
                self.sentences += len(passage)


def _checked(text: object, name: str) -> str:
    if not isinstance(text, str):
        raise InputError(f"{name}: a {type(text).__name__} is not text; give a str")
    try:
        text.encode()
    except UnicodeEncodeError as error:
        raise InputError(
            f"{name}: character {error.start} is a lone surrogate; decode it by its true encoding"
        ) from None
    return text
