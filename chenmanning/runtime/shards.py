"""Shards: the pieces of a job that a cluster's workers parse, each from a part of the input to a file of its own.

The client reads only enough to choose the cuts, and no text passes through the scheduler. A finished shard is a file
whose name holds a digest of the input, the model, the options and our version, so a rerun skips it and never reuses a
stale shard.

CoNLL is cut at any offsets, and each worker moves its two ends to the next blank line. Plain text, JSON Lines, CSV and
TSV are cut into spans, which `spans.py` explains, and Parquet into runs of row groups. Any other file, or one that is
compressed or not UTF-8, is a single shard.
"""

import hashlib
import io
import json
import logging
import os
import shutil
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from chenmanning.compression import compression_suffix
from chenmanning.errors import InputError, Problem
from chenmanning.files import open_input, open_output, write_text
from chenmanning.formats.conll.blocks import BLANK_LINE, BLOCK_SIZE, MAX_SENTENCE_BYTES, conll_blocks
from chenmanning.formats.documents.json_records import has_a_value_a_line
from chenmanning.formats.encodings import as_utf8, read_errors
from chenmanning.formats.inputs import Block, Preview, Reader
from chenmanning.formats.plain.blocks import TextBlock
from chenmanning.formats.plain.source import SentenceCounter
from chenmanning.runtime.file_parsing import FileParsing, ParsedBlock
from chenmanning.runtime.jobs import Job
from chenmanning.runtime.pipeline import log as pipeline_log
from chenmanning.runtime.spans import Counts, Span, count_span, span_blocks, spans_of, table_spans

if TYPE_CHECKING:
    from chenmanning.formats.arrow.parquet_reader import RowGroups

log = logging.getLogger(__name__)
_OUR_FILES = ("[0-9]*-*.conllu*", "[0-9]*-*.jsonl*", "[0-9]*-*.parquet", ".*.part", ".*.counts")


class Shard(NamedTuple):
    job: Job  # with absolute paths
    name: str  # the input as the user named it
    path: Path  # where its output goes
    start: int = 0  # for CoNLL: its range of bytes
    end: int | None = None  # None for any other format, or for the whole file
    span: Span | None = None  # for plain text, JSON Lines, CSV or TSV
    groups: "RowGroups | None" = None  # for Parquet
    needs_counts: bool = False  # its output depends on `before`
    before: Counts = Counts()  # the totals of the shards before it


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
        return self.shards[0].needs_counts and bool(self.waiting)

    def placed(self, counts: Mapping[Path, Counts | None]) -> "ShardedFile":
        """Return a copy in which each shard has the totals of those before it, given each one's counts by its path.

        If some shard could not be counted, the file becomes a single shard.
        """
        shards = []
        before = Counts()
        for shard in self.shards:
            shard_counts = counts[shard.path]
            if shard_counts is None:
                log.info(f"{shard.name}: not all of it is as its start, so one worker reads it; name the --format")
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
    """Divide a job's input into shards of about `shard_bytes`. `recipe` is a digest of what else shapes output."""
    name = job.source
    job = Job(os.path.abspath(job.source), os.path.abspath(job.target))
    status = os.stat(job.source)
    is_named_in_output = parsing.output_format == "parquet"
    identity = (recipe, job.source, name if is_named_in_output else "", status.st_size, status.st_mtime_ns, shard_bytes)
    digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:12]
    suffix = f".{parsing.output_format}{compression_suffix(job.target)}"

    def path(index: int, kind: str = "") -> Path:
        return Path(f"{job.target}.shards", f"{index:08d}-{digest}{kind}{suffix}")

    whole = Shard(job, name, path(0, "-whole"))
    preview = parsing.reader.preview(name)
    with open_input(name) as stream, read_errors(name):
        parts = [] if whole.path.exists() else _parts(whole, stream, preview, parsing, shard_bytes)
    if len(parts) < 2:
        return ShardedFile(job, [whole], whole)
    parsing.reader.check_preview(preview, name)
    return ShardedFile(job, [part._replace(path=path(index)) for index, part in enumerate(parts)], whole)


def _parts(whole: Shard, stream: BinaryIO, preview: Preview, parsing: FileParsing, size: int) -> list[Shard]:
    """Return the parts that a file can be read in, as shards that lack their paths, or none if it cannot be cut."""
    reader = parsing.reader
    writes_parquet = parsing.output_format == "parquet"
    if preview.format == "parquet":
        runs = _runs_of_row_groups(stream, whole.name, reader, size)
        return [whole._replace(groups=groups, needs_counts=not writes_parquet) for groups in runs]

    file_size = os.path.getsize(whole.job.source)
    if file_size <= size or as_utf8(stream, reader.encoding) is not stream:
        return []
    if preview.format == "conll":
        # In Parquet, each sentence names its document, whose comment may lie in any shard before it.
        starts = range(0, file_size, size) if "\n" in preview.start and not writes_parquet else []
        return [whole._replace(start=start, end=min(start + size, file_size)) for start in starts]
    if preview.format == "subtitles" or (preview.format == "jsonl" and not has_a_value_a_line(preview.start)):
        return []
    if preview.format in ("csv", "tsv"):
        spans = table_spans(stream, whole.name, preview, reader, size)
    else:
        spans = spans_of(stream, reader.cutter(preview.format, whole.name), size)
    return [whole._replace(span=span, needs_counts=True) for span in spans]


def _runs_of_row_groups(stream: BinaryIO, name: str, reader: Reader, size: int) -> "list[RowGroups]":
    """Divide a Parquet table of texts. One of words is not divided, since a document may run through its row groups."""
    from chenmanning.formats.arrow.parquet_reader import ParquetTable, is_bare_parquet

    if not is_bare_parquet(stream):
        return []
    table = ParquetTable(stream, name)
    return [] if table.has_words(reader.fields) else table.divided(size)


def _row_group_blocks(stream: BinaryIO, shard: Shard, reader: Reader) -> Iterator[TextBlock]:
    from chenmanning.formats.arrow.parquet_reader import ParquetTable

    assert shard.groups
    table = ParquetTable(stream, shard.name)
    cutter = reader.cutter("text", shard.name)
    return table.text_blocks(shard.groups, cutter, reader.fields, skip=reader.skip, warn=reader.warn)


def count_shard(shard: Shard, parsing: FileParsing) -> tuple[Path, Counts | None]:
    """Return a shard's path and its counts. The counts are saved beside the shards, for a rerun."""
    counts_file = shard.path.with_name(f".{shard.path.name}.counts")
    with suppress(OSError, ValueError, TypeError):
        return shard.path, Counts(**json.loads(counts_file.read_bytes()))
    counts: Counts | None
    with open_input(shard.job.source) as stream, read_errors(shard.name):
        if shard.span:
            counts = count_span(stream, shard.name, shard.span, parsing.reader, parsing.pipeline)
        else:
            blocks = _row_group_blocks(stream, shard, replace(parsing.reader, warn=lambda _: None))
            counts = Counts(sentences=sum(len(parsing.pipeline.read(block)) for block in blocks))
    if counts is not None:
        write_text(counts_file, json.dumps(counts._asdict()))
    return shard.path, counts


def parse_shard(shard: Shard, parsing: FileParsing) -> ShardResult:
    """Parse a shard into its file. Warnings are returned and not logged, since no one sees a worker's log."""
    warnings: list[str] = []
    reader = replace(parsing.reader, warn=warnings.append)
    thread = threading.get_ident()

    def divert(record: logging.LogRecord) -> bool:
        if record.thread != thread or record.levelno < logging.WARNING:
            return True
        warnings.append(record.getMessage())
        return False

    pipeline_log.addFilter(divert)
    try:
        return _parse_shard(shard, replace(parsing, reader=reader))._replace(warnings=warnings)
    finally:
        pipeline_log.removeFilter(divert)


def _parse_shard(shard: Shard, parsing: FileParsing) -> ShardResult:
    name = shard.name
    with open_input(shard.job.source) as stream, read_errors(name):
        if shard.groups:
            return _write(shard, _row_group_blocks(stream, shard, parsing.reader), parsing)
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
    with _open_shard(shard, parsing) as out:
        for block in blocks:
            batch = counter.numbered(parsing.pipeline.parse_block(block, parsing.options))
            parsed = ParsedBlock.of(batch, block, parsing.output_format)
            out.write(parsed.text)
            size += parsed.size
            words += parsed.words
            problems += parsed.problems
            stale_deps = stale_deps or parsed.stale_deps
    return ShardResult(size, words, problems, stale_deps=stale_deps)


def _open_shard(shard: Shard, parsing: FileParsing) -> AbstractContextManager[Any]:
    """Open a shard's output, whose method `write` takes the `text` of each ParsedBlock."""
    if parsing.output_format != "parquet":
        return open_output(shard.path)
    from chenmanning.formats.arrow.parquet_writer import open_parquet

    return open_parquet(
        shard.path,
        [shard.job.source],
        parsing.reader.fields,
        confidence=parsing.options.confidence,
        ranked=bool(parsing.options.nbest),
        sentences_before=shard.before.sentences,
    )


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


def finish(job: Job, paths: list[Path], output_format: str, keep_shards: bool) -> None:
    """Join a file's shards, unless they are to be kept, and remove what killed workers and other runs left behind."""
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: a worker wrote this shard but it is not here; put the output on a shared disk")
    if not keep_shards:
        _join(paths, job.target, output_format)

    folder = paths[0].parent
    unwanted = {path for pattern in _OUR_FILES for path in folder.glob(pattern)}
    if keep_shards:
        unwanted -= set(paths)
    for path in unwanted:
        path.unlink()
    if not any(folder.iterdir()):
        folder.rmdir()


def _join(paths: list[Path], target: str, output_format: str) -> None:
    if output_format == "parquet":
        from chenmanning.formats.arrow.parquet_writer import join_parquet

        join_parquet(paths, target)
        return
    with open_output(target, pack=False) as out:  # compressed files joined end to end are one such file
        for path in paths:
            with open_input(path) as stream:
                shutil.copyfileobj(stream, out, BLOCK_SIZE)
