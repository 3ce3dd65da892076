"""From files to files, on threads.

The calling thread cuts the input into blocks, numbers the sentences, and puts the output in order. Workers do the
rest: they read, tag and parse each block, and then turn its batch into bytes.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from chenmanning.files import STANDARD, PathLike, display_name, opened, replacing
from chenmanning.formats.conll.blocks import ConllBlock
from chenmanning.formats.inputs import Block, Reader
from chenmanning.formats.outputs import WRITERS
from chenmanning.runtime.jobs import Job, in_order, plan
from chenmanning.runtime.numbering import Numbering
from chenmanning.runtime.options import Options
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.skipping import Skips
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.problems import Problem

Progress = Callable[[int, int], None]  # it is given each block's numbers of bytes and words


class ParsedBlock(NamedTuple):
    text: bytes | memoryview
    size: int  # of the input, in bytes
    words: int
    problems: tuple[Problem, ...]

    @classmethod
    def of(cls, batch: Batch, size: int, output_format: str) -> "ParsedBlock":
        return cls(WRITERS[output_format](batch), size, batch.size, batch.problems)


class _Unread(NamedTuple):
    job: Job
    block: Block


class _Parsed(NamedTuple):
    job: Job
    batch: Batch
    size: int


class _Written(NamedTuple):
    target: str
    block: ParsedBlock


@dataclass(frozen=True)
class FileParsing:
    pipeline: Pipeline
    options: Options
    reader: Reader
    output_format: str

    def jobs(self, source: PathLike | Sequence[PathLike], target: PathLike) -> list[Job]:
        return plan(source, target, self._output_name)

    def run(self, jobs: list[Job], skips: Skips, progress: Progress | None) -> int:
        """Returns the number of words."""
        threads = self.pipeline.threads
        parsed = in_order(self._parse, self._blocks(jobs), threads)
        written = in_order(self._write, _numbered(parsed), threads)
        words = 0
        for target, results in groupby(written, key=attrgetter("target")):
            with replacing(target) as out:
                for result in results:
                    out.write(result.block.text)
                    skips.add(result.block.problems)
                    words += result.block.words
                    if progress:
                        progress(result.block.size, result.block.words)
        skips.report()
        return words

    def _output_name(self, source: str, name: Path) -> Path:
        """What an input is called in an output folder: its own name, unless the output is another kind of file."""
        if self.output_format == "conllu" and (not os.path.isfile(source) or self.reader.format_of(source) == "conll"):
            return name
        packing = ".gz" if name.suffix == ".gz" else ""
        stem = Path(name.name.removesuffix(packing)).stem
        return name.with_name(f"{stem}.{self.output_format}{packing}")

    def _blocks(self, jobs: list[Job]) -> Iterator[_Unread]:
        for job in jobs:
            with opened(job.source) as stream:
                blocks = self.reader.blocks(stream, display_name(job.source))
                yield _Unread(job, next(blocks, ConllBlock.of(b"")))  # an empty input still gets its output
                for block in blocks:
                    yield _Unread(job, block)

    def _parse(self, unread: _Unread) -> _Parsed:
        return _Parsed(unread.job, self.pipeline.parse_block(unread.block, self.options), unread.block.size)

    def _write(self, parsed: _Parsed) -> _Written:
        return _Written(parsed.job.target, ParsedBlock.of(parsed.batch, parsed.size, self.output_format))


def _numbered(results: Iterable[_Parsed]) -> Iterator[_Parsed]:
    """Each output file has a series of its own, and all that goes to standard output has one."""
    numbering = Numbering()
    target = STANDARD
    for parsed in results:
        if parsed.job.target != target:
            numbering = Numbering()
            target = parsed.job.target
        yield parsed._replace(batch=numbering.numbered(parsed.batch))
