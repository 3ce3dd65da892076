"""Shards: the pieces of a job that cluster workers parse, each from a range of bytes to a file of its own.

No text passes through the client or the scheduler. A finished shard is a file whose name is a digest of everything
that made it, so a rerun skips it and never mistakes a stale one for it.
"""

import hashlib
import io
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from chenmanning.errors import InputError
from chenmanning.files import opened, replacing
from chenmanning.formats.conll.blocks import BLANK_LINE, BLOCK_SIZE, SENTENCE_LIMIT, conll_blocks
from chenmanning.formats.encodings import as_utf8, read_errors
from chenmanning.formats.inputs import Block
from chenmanning.runtime.file_parsing import FileParsing, ParsedBlock
from chenmanning.runtime.jobs import Job
from chenmanning.runtime.numbering import Numbering
from chenmanning.sentences.problems import Problem

_OUR_FILES = ("[0-9]*-*.conllu*", "[0-9]*-*.jsonl*", ".*.part")


class Shard(NamedTuple):
    job: Job
    start: int
    end: int | None  # None for a file that can only be read from its start
    path: Path


class ShardResult(NamedTuple):
    size: int  # of the input, in bytes
    words: int
    problems: list[Problem]


def cut_into_shards(job: Job, parsing: FileParsing, shard_bytes: int, recipe: str) -> list[Shard]:
    """`recipe` stands for the model and the options."""
    status = os.stat(job.source)
    identity = repr((recipe, job.source, status.st_size, status.st_mtime_ns, shard_bytes))
    digest = hashlib.sha256(identity.encode()).hexdigest()[:12]
    packing = ".gz" if job.target.endswith(".gz") else ""

    def path(index: int) -> Path:
        return Path(f"{job.target}.shards", f"{index:08d}-{digest}.{parsing.output_format}{packing}")

    if not _can_be_cut(job.source, parsing):
        return [Shard(job, start=0, end=None, path=path(0))]
    starts = range(0, status.st_size, shard_bytes)
    return [
        Shard(job, start=start, end=min(start + shard_bytes, status.st_size), path=path(index))
        for index, start in enumerate(starts)
    ]


def _can_be_cut(source: str, parsing: FileParsing) -> bool:
    """Plain text is one shard, since its sentences are numbered from its start."""
    with opened(source) as stream, read_errors(source):
        is_plain_utf8 = as_utf8(stream, parsing.reader.encoding) is stream
        has_newlines = is_plain_utf8 and b"\n" in stream.read(BLOCK_SIZE)
    return has_newlines and parsing.reader.format_of(source) == "conll"


def parse_shard(shard: Shard, parsing: FileParsing) -> ShardResult:
    name = shard.job.source
    with opened(name) as stream, read_errors(name):
        if shard.end is None:
            return _write(shard, parsing.reader.blocks(stream, name), parsing)
        start = _sentence_start(stream, shard.start, name)
        end = _sentence_start(stream, shard.end, name)
        stream.seek(start)
        text = stream.read(end - start)

        def blocks(first_line: int) -> Iterator[Block]:
            return conll_blocks(as_utf8(io.BytesIO(text)), name, parsing.reader.size, first_line)

        # Only to name a bad line is it worth counting the lines before the shard, so first try without.
        with suppress(InputError):
            result = _write(shard, blocks(first_line=2 if start else 1), parsing)
            if not result.problems:
                return result
        return _write(shard, blocks(first_line=_lines_before(stream, start) + 1), parsing)


def _write(shard: Shard, blocks: Iterable[Block], parsing: FileParsing) -> ShardResult:
    numbering = Numbering()
    size = 0
    words = 0
    problems: list[Problem] = []
    with replacing(shard.path) as out:
        for block in blocks:
            batch = numbering.numbered(parsing.pipeline.parse_block(block, parsing.options))
            parsed = ParsedBlock.of(batch, block.size, parsing.output_format)
            out.write(parsed.text)
            size += parsed.size
            words += parsed.words
            problems += parsed.problems
    return ShardResult(size, words, problems)


def _sentence_start(stream: BinaryIO, offset: int, name: str) -> int:
    """Where the first blank line from `offset` on ends. Neighbouring shards agree on it without meeting."""
    if offset == 0:
        return 0
    reach = 1 << 16
    while True:
        stream.seek(offset)
        text = stream.read(reach)
        blank_line = BLANK_LINE.search(text)
        if blank_line:
            return offset + blank_line.end()
        if len(text) < reach:
            return offset + len(text)
        if reach >= SENTENCE_LIMIT:
            cause = f"no blank line in {SENTENCE_LIMIT >> 20} MB from byte {offset:,}"
            raise InputError(f"{name}: {cause}; put one after each sentence")
        reach *= 4


def _lines_before(stream: BinaryIO, offset: int) -> int:
    stream.seek(0)
    lines = 0
    for start in range(0, offset, BLOCK_SIZE):
        lines += stream.read(min(BLOCK_SIZE, offset - start)).count(b"\n")
    return lines


def finish(job: Job, paths: list[Path], keep_shards: bool) -> None:
    """Join a file's shards, unless they are to be kept. Clear away what killed workers and other runs left."""
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: a worker wrote this shard but it is not here; put the output on a shared disk")
    if not keep_shards:
        with replacing(job.target, pack=False) as out:  # gzip files joined end to end are one gzip file
            for path in paths:
                with opened(path) as stream:
                    shutil.copyfileobj(stream, out, BLOCK_SIZE)

    folder = paths[0].parent
    unwanted = {path for pattern in _OUR_FILES for path in folder.glob(pattern)}
    if keep_shards:
        unwanted -= set(paths)
    for path in unwanted:
        path.unlink()
    if not any(folder.iterdir()):
        folder.rmdir()
