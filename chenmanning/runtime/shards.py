"""Shards: the pieces of a job that a cluster's workers parse, each from a range of bytes to a file of its own.

The client reads only enough to choose the cuts, and no text passes through the scheduler. A finished shard is a file
whose name holds a digest of the input, model and options, so a rerun skips it and never reuses a stale shard.

CoNLL is cut at any offsets, and each worker moves its two ends to the next blank line. Plain text and JSON Lines are
cut into spans, which `spans.py` explains. Any other file, or one that is gzipped or not UTF-8, is a single shard.
"""

import hashlib
import io
import json
import logging
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from chenmanning.errors import InputError, Problem
from chenmanning.files import open_input, open_output, write_text
from chenmanning.formats.conll.blocks import BLANK_LINE, BLOCK_SIZE, MAX_SENTENCE_BYTES, conll_blocks
from chenmanning.formats.detection import DOCUMENT_FORMATS
from chenmanning.formats.documents.json_records import has_a_value_a_line
from chenmanning.formats.encodings import as_utf8, read_errors
from chenmanning.formats.inputs import Block, Preview
from chenmanning.formats.plain.source import SentenceCounter
from chenmanning.runtime.file_parsing import FileParsing, ParsedBlock
from chenmanning.runtime.jobs import Job
from chenmanning.runtime.spans import Counts, Span, count_span, span_blocks, spans_of

log = logging.getLogger(__name__)
_OUR_FILES = ("[0-9]*-*.conllu*", "[0-9]*-*.jsonl*", ".*.part", ".*.counts")


class Shard(NamedTuple):
    job: Job
    path: Path  # where its output goes
    start: int = 0  # for CoNLL: its range of bytes
    end: int | None = None  # None if it is a span, or the whole file
    span: Span | None = None  # for plain text or JSON Lines
    before: Counts = Counts()  # the totals of the spans before it


class ShardedFile(NamedTuple):
    job: Job
    shards: list[Shard]
    whole: Shard  # the whole file as one shard, to use if the file turns out not to be divisible

    @property
    def waiting(self) -> list[Shard]:
        """The shards that have no output yet."""
        return [shard for shard in self.shards if not shard.path.exists()]

    @property
    def needs_counts(self) -> bool:
        return self.shards[0].span is not None and bool(self.waiting)

    def placed(self, counts: Mapping[Path, Counts | None]) -> "ShardedFile":
        """Return a copy in which each shard has the totals of those before it, given each one's counts by its path.

        If some shard could not be counted, the file becomes a single shard.
        """
        shards = []
        before = Counts()
        for shard in self.shards:
            shard_counts = counts[shard.path]
            if shard_counts is None:
                log.info(f"{self.job.source}: not all of it is as its start, so one worker reads it; name the --format")
                return self._replace(shards=[self.whole])
            shards.append(shard._replace(before=before))
            before = before.plus(shard_counts)
        return self._replace(shards=shards)


class ShardResult(NamedTuple):
    size: int  # how many bytes of input the shard had
    words: int
    problems: list[Problem]
    warnings: Sequence[str] = ()  # for the client to show
    stale_deps: str | None = None


def cut_into_shards(job: Job, parsing: FileParsing, shard_bytes: int, recipe: str) -> ShardedFile:
    """Divide a job's input into shards of about `shard_bytes`. `recipe` is a digest of the model and the options."""
    status = os.stat(job.source)
    identity = repr((recipe, job.source, status.st_size, status.st_mtime_ns, shard_bytes))
    digest = hashlib.sha256(identity.encode()).hexdigest()[:12]
    gzip_suffix = ".gz" if job.target.endswith(".gz") else ""

    def path(index: int, kind: str = "") -> Path:
        return Path(f"{job.target}.shards", f"{index:08d}-{digest}{kind}.{parsing.output_format}{gzip_suffix}")

    whole = Shard(job, path(0, "-whole"))
    reader = parsing.reader
    preview = reader.preview(job.source)
    shards = []
    with open_input(job.source) as stream, read_errors(job.source):
        if whole.path.exists() or not _can_be_cut(preview) or as_utf8(stream, reader.encoding) is not stream:
            return ShardedFile(job, [whole], whole)
        if preview.format == "conll":
            for index, start in enumerate(range(0, status.st_size, shard_bytes)):
                shards.append(Shard(job, path(index), start=start, end=min(start + shard_bytes, status.st_size)))
        else:
            for index, span in enumerate(spans_of(stream, reader.cutter(preview.format, job.source), shard_bytes)):
                shards.append(Shard(job, path(index), span=span))
    if len(shards) < 2:
        return ShardedFile(job, [whole], whole)
    reader.check_preview(preview, job.source)
    return ShardedFile(job, shards, whole)


def _can_be_cut(preview: Preview) -> bool:
    """Return whether a file can be read from its middle. A table cannot, since a line break may be inside a cell."""
    if preview.format == "conll":
        return "\n" in preview.start
    if preview.format == "jsonl":
        return has_a_value_a_line(preview.start)
    return preview.format not in (*DOCUMENT_FORMATS, "subtitles")


def count_shard(shard: Shard, parsing: FileParsing) -> tuple[Path, Counts | None]:
    """Return a shard's path and the counts of its span. The counts are saved beside the shards, for a rerun."""
    assert shard.span
    counts_file = shard.path.with_name(f".{shard.path.name}.counts")
    with suppress(OSError, ValueError, TypeError):
        return shard.path, Counts(**json.loads(counts_file.read_bytes()))
    name = shard.job.source
    with open_input(name) as stream, read_errors(name):
        counts = count_span(stream, name, shard.span, parsing.reader, parsing.pipeline)
    if counts is not None:
        write_text(counts_file, json.dumps(counts._asdict()))
    return shard.path, counts


def parse_shard(shard: Shard, parsing: FileParsing) -> ShardResult:
    """Parse a shard into its file. Warnings are returned and not logged, since no one sees a worker's log."""
    warnings: list[str] = []
    reader = replace(parsing.reader, warn=warnings.append)
    return _parse_shard(shard, replace(parsing, reader=reader))._replace(warnings=warnings)


def _parse_shard(shard: Shard, parsing: FileParsing) -> ShardResult:
    name = shard.job.source
    with open_input(name) as stream, read_errors(name):
        if shard.span:
            return _write(shard, span_blocks(stream, name, shard.span, shard.before, parsing.reader), parsing)
        if shard.end is None:
            return _write(shard, parsing.reader.blocks(stream, name), parsing)
        start = _sentence_start(stream, shard.start, name)
        end = _sentence_start(stream, shard.end, name)
        stream.seek(start)
        text = stream.read(end - start)

        def blocks(first_line: int) -> Iterator[Block]:
            return conll_blocks(as_utf8(io.BytesIO(text)), name, parsing.reader.size, first_line)

        # True line numbers need a count of all the lines before the shard, and matter only if a line is bad.
        # So the first try pretends to start at line 2, which says only that this is not the start of the file.
        with suppress(InputError):
            result = _write(shard, blocks(first_line=2 if start else 1), parsing)
            if start and result.stale_deps:  # its line number is wrong, and a warning can do without one
                result = result._replace(stale_deps=name)
            if not result.problems:
                return result
        return _write(shard, blocks(first_line=_lines_before(stream, start) + 1), parsing)


def _write(shard: Shard, blocks: Iterable[Block], parsing: FileParsing) -> ShardResult:
    counter = SentenceCounter(shard.before.sentences)
    size = 0
    words = 0
    problems: list[Problem] = []
    stale_deps = None
    with open_output(shard.path) as out:
        for block in blocks:
            batch = counter.numbered(parsing.pipeline.parse_block(block, parsing.options))
            parsed = ParsedBlock.of(batch, block, parsing.output_format)
            out.write(parsed.text)
            size += parsed.size
            words += parsed.words
            problems += parsed.problems
            stale_deps = stale_deps or parsed.stale_deps
    return ShardResult(size, words, problems, stale_deps=stale_deps)


def _sentence_start(stream: BinaryIO, offset: int, name: str) -> int:
    """Return the end of the first blank line from `offset` on. Neighbouring shards each find the same place."""
    if offset == 0:
        return 0
    window = 1 << 16
    while True:
        stream.seek(offset)
        text = stream.read(window)
        blank_line = BLANK_LINE.search(text)
        if blank_line:
            return offset + blank_line.end()
        if len(text) < window:
            return offset + len(text)
        if window >= MAX_SENTENCE_BYTES:
            cause = f"no blank line in {MAX_SENTENCE_BYTES >> 20} MB from byte {offset:,}"
            raise InputError(f"{name}: {cause}; put one after each sentence")
        window *= 4


def _lines_before(stream: BinaryIO, offset: int) -> int:
    stream.seek(0)
    lines = 0
    for start in range(0, offset, BLOCK_SIZE):
        lines += stream.read(min(BLOCK_SIZE, offset - start)).count(b"\n")
    return lines


def finish(job: Job, paths: list[Path], keep_shards: bool) -> None:
    """Join a file's shards, unless they are to be kept, and remove what killed workers and other runs left behind."""
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: a worker wrote this shard but it is not here; put the output on a shared disk")
    if not keep_shards:
        with open_output(job.target, pack=False) as out:  # gzip files joined end to end are one gzip file
            for path in paths:
                with open_input(path) as stream:
                    shutil.copyfileobj(stream, out, BLOCK_SIZE)

    folder = paths[0].parent
    unwanted = {path for pattern in _OUR_FILES for path in folder.glob(pattern)}
    if keep_shards:
        unwanted -= set(paths)
    for path in unwanted:
        path.unlink()
    if not any(folder.iterdir()):
        folder.rmdir()
