"""From files to files, on threads.

The calling thread cuts the input into blocks, numbers the sentences, and puts the output in order. Workers do the
rest: they read, tag and parse each block, and then turn its batch into bytes.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from chenmanning.files import STANDARD, PathLike, display_name, opened, replacing
from chenmanning.formats.conll.blocks import ConllBlock
from chenmanning.formats.inputs import Block, Reader
from chenmanning.formats.outputs import WRITERS
from chenmanning.runtime.jobs import Job, plan
from chenmanning.runtime.numbering import Numbering
from chenmanning.runtime.options import Options
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.skipping import Skips
from chenmanning.runtime.threads import in_order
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


class _Task(NamedTuple):
    job: Job
    block: Block
    is_last: bool  # of its job


class _Parsed(NamedTuple):
    task: _Task
    batch: Batch


class _Written(NamedTuple):
    block: ParsedBlock
    is_last: bool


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
        threads = self.pipeline.threads(self.options.search)
        parsed = in_order(self._parse, self._tasks(jobs), threads)
        written = in_order(self._write, _numbered(parsed), threads)
        words = 0
        with closing(parsed), closing(written):
            for job in jobs:
                with replacing(job.target) as out:
                    for block in _blocks_of_next_job(written):
                        out.write(block.text)
                        skips.add(block.problems)
                        words += block.words
                        if progress:
                            progress(block.size, block.words)
        skips.report()
        return words

    def _output_name(self, source: str, name: Path) -> Path:
        """What an input is called in an output folder: its own name, unless the output is another kind of file."""
        if self.output_format == "conllu" and (not os.path.isfile(source) or self.reader.format_of(source) == "conll"):
            return name
        packing = ".gz" if name.suffix == ".gz" else ""
        stem = Path(name.name.removesuffix(packing)).stem
        return name.with_name(f"{stem}.{self.output_format}{packing}")

    def _tasks(self, jobs: list[Job]) -> Iterator[_Task]:
        for job in jobs:
            with opened(job.source) as stream:
                blocks = self.reader.blocks(stream, display_name(job.source))
                block = next(blocks, ConllBlock.of(b""))  # an empty input still gets its output
                for next_block in blocks:
                    yield _Task(job, block, is_last=False)
                    block = next_block
            yield _Task(job, block, is_last=True)

    def _parse(self, task: _Task) -> _Parsed:
        return _Parsed(task, self.pipeline.parse_block(task.block, self.options))

    def _write(self, parsed: _Parsed) -> _Written:
        return _Written(ParsedBlock.of(parsed.batch, parsed.task.block.size, self.output_format), parsed.task.is_last)


def _numbered(results: Iterable[_Parsed]) -> Iterator[_Parsed]:
    """Each output file has a series of its own, and all that goes to standard output has one."""
    numbering = Numbering()
    for task, batch in results:
        yield _Parsed(task, numbering.numbered(batch))
        if task.is_last and task.job.target != STANDARD:
            numbering = Numbering()


def _blocks_of_next_job(results: Iterator[_Written]) -> Iterator[ParsedBlock]:
    """It never looks at the job after, so an error there cannot undo this one's output."""
    for block, is_last in results:
        yield block
        if is_last:
            return
