"""Parsing from files to files, on threads.

The calling thread cuts the input into blocks, numbers the sentences, and puts the output in order. Workers do the rest:
they read, tag and parse each block, and then turn its batch into bytes. The package's docstring defines
*block* and *batch*. A *job* is one input with its output (jobs.py).
"""

import io
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from chenmanning.compression import without_compression_suffix
from chenmanning.errors import InputError, Problem, UsageError
from chenmanning.files import STDIO_PATH, PathLike, display_name, open_input, open_output
from chenmanning.formats.conll.blocks import ConllBlock
from chenmanning.formats.conll.deps import stale_deps
from chenmanning.formats.conllu_writer import write_conllu
from chenmanning.formats.detection import DOCUMENT_FORMATS
from chenmanning.formats.documents.documents import Fields
from chenmanning.formats.inputs import Block, Reader
from chenmanning.formats.jsonl_writer import write_jsonl
from chenmanning.formats.plain.source import SentenceCounter
from chenmanning.runtime.jobs import Job, Sources, corpus_files, plan
from chenmanning.runtime.options import Options
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.threads import threaded_map
from chenmanning.sentences.batch import Batch

log = logging.getLogger(__name__)
Progress = Callable[[int, int], None]  # a callback that gets each block's numbers of bytes and words
WRITERS: dict[str, Callable[[Batch], bytes | memoryview]] = {"conllu": write_conllu, "jsonl": write_jsonl}
MAX_WARNINGS = 20  # later skips are only counted


class ParsedBlock(NamedTuple):
    """A block's output, with what the progress bar and the warnings need to know about it."""

    text: bytes | memoryview
    size: int  # how many bytes of input the block had
    words: int
    problems: tuple[Problem, ...]
    stale_deps: str | None  # the first place where the output's DEPS contradicts its HEAD

    @classmethod
    def of(cls, batch: Batch, block: Block, output_format: str) -> "ParsedBlock":
        problems = batch.problems + block.problems
        stale = stale_deps(batch) if output_format == "conllu" else None
        return cls(WRITERS[output_format](batch), block.size, batch.size, problems, stale)


class _Task(NamedTuple):
    job: Job
    block: Block
    is_last: bool  # this is the last block of its job


class _Parsed(NamedTuple):
    task: _Task
    batch: Batch


class _Written(NamedTuple):
    block: ParsedBlock
    is_last: bool


@dataclass(frozen=True)
class FileParsing:
    """A model and the options to parse files with. Callers plan the `jobs`, and then `run` them."""

    pipeline: Pipeline
    options: Options
    reader: Reader
    output_format: str

    @classmethod
    def of(cls, pipeline: Pipeline, options: Options, target: PathLike) -> "FileParsing":
        """Check the options for reading and writing. The name of `target` decides the output format if they do not."""
        reader = pipeline.reader(options.format, options.encoding, options.search)
        reader = replace(reader, fields=Fields(options.text_field, options.id_field), skip=options.skip)
        return cls(pipeline, options, reader, _output_format(options.output_format, target))

    def jobs(self, source: Sources, target: PathLike) -> list[Job]:
        jobs = plan(source, target, ending=self._output_ending, choose=partial(corpus_files, reader=self.reader))
        self._check_no_input_is_lost(jobs)
        return jobs

    def run(self, jobs: list[Job], progress: Progress | None) -> int:
        """Parse each job's input into its output, and return the number of words."""
        threads = self.pipeline.threads(self.options.search)
        parsed = threaded_map(self._parse, self._tasks(jobs), threads)
        written = threaded_map(self._write, _numbered(parsed), threads)
        skip_log = SkipLog()
        words = 0
        with closing(parsed), closing(written):
            for job in jobs:
                with open_output(job.target) as out:
                    for block in _blocks_of_next_job(written):
                        out.write(block.text)
                        skip_log.add(block.problems)
                        skip_log.note_stale_deps(block.stale_deps)
                        words += block.words
                        if progress:
                            progress(block.size, block.words)
        skip_log.report()
        return words

    def _output_ending(self, source: str) -> str | None:
        """Return the suffix for an input's output in an output folder, or None if both are CoNLL and the name stays."""
        if self.output_format == "conllu" and self._format_of(source) == "conll":
            return None
        return f".{self.output_format}"

    def _format_of(self, source: str) -> str | None:
        """Return the format of an input, or None if it cannot be read.

        The error of an unreadable file is left to be raised in its turn, after the files before it have been parsed.
        """
        if not os.path.isfile(source):  # a pipe can be read only once
            return self.reader.format or "conll"
        try:
            return self.reader.preview(source).format
        except InputError:
            return None

    def _check_no_input_is_lost(self, jobs: list[Job]) -> None:
        """Raise a UsageError if some output would overwrite an input.

        A treebank or a text may be replaced by its own output, which holds all of it. A table would lose its other
        columns.
        """
        sources = {os.path.realpath(job.source): job.source for job in jobs if os.path.isfile(job.source)}
        for job in jobs:
            replaced = None if job.target == STDIO_PATH else sources.get(os.path.realpath(job.target))
            if replaced is None:
                continue
            if replaced != job.source or self._format_of(replaced) in DOCUMENT_FORMATS:
                raise UsageError(f"the output for {job.source} would replace the input {replaced}; name another output")

    def _tasks(self, jobs: list[Job]) -> Iterator[_Task]:
        """Yield the blocks of every job in turn. It reads one block ahead, to know which is a job's last."""
        for job in jobs:
            name = display_name(job.source)
            shares_its_output = job.target == STDIO_PATH and len(jobs) > 1
            document = os.fsencode(name).decode(errors="replace") if shares_its_output else None
            with open_input(job.source) if job.data is None else nullcontext(io.BytesIO(job.data)) as stream:
                blocks = self.reader.blocks(stream, name, document)
                block = next(blocks, ConllBlock.of(b""))  # an empty input still gets its output
                for next_block in blocks:
                    yield _Task(job, block, is_last=False)
                    block = next_block
            yield _Task(job, block, is_last=True)

    def _parse(self, task: _Task) -> _Parsed:
        return _Parsed(task, self.pipeline.parse_block(task.block, self.options))

    def _write(self, parsed: _Parsed) -> _Written:
        return _Written(ParsedBlock.of(parsed.batch, parsed.task.block, self.output_format), parsed.task.is_last)


def _output_format(named: str | None, target: PathLike) -> str:
    if named is None:
        return "jsonl" if without_compression_suffix(os.fspath(target)).lower().endswith(".jsonl") else "conllu"
    if named not in WRITERS:
        raise UsageError(f"the output format cannot be {named!r}; use conllu or jsonl")
    return named


def _numbered(results: Iterable[_Parsed]) -> Iterator[_Parsed]:
    """Number the sentences of plain text. Numbers restart in each output file, but not on standard output."""
    counter = SentenceCounter()
    for task, batch in results:
        yield _Parsed(task, counter.numbered(batch))
        if task.is_last and task.job.target != STDIO_PATH:
            counter = SentenceCounter()


def _blocks_of_next_job(results: Iterator[_Written]) -> Iterator[ParsedBlock]:
    """Yield the blocks of one job, and read no further, so that an error in the next cannot discard this output."""
    for block, is_last in results:
        yield block
        if is_last:
            return


class SkipLog:
    """Warns of the sentences and rows that `on_error="skip"` passes over, and of DEPS that contradicts new heads."""

    def __init__(self) -> None:
        self._count = 0  # skipped sentences and rows together
        self._rows = 0
        self._has_told_of_deps = False

    def add(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if problem.repeat:  # its sentence has been counted
                continue
            self._count += 1
            outcome = "copying the sentence through unparsed"
            if problem.is_row:
                self._rows += 1
                outcome = "skipping the row"
            if self._count <= MAX_WARNINGS:
                log.warning(f"{problem.name}:{problem.line}: {problem.cause}; {outcome}")

    def note_stale_deps(self, where: str | None) -> None:
        if where and not self._has_told_of_deps:
            self._has_told_of_deps = True
            log.warning(
                f"{where}: DEPS is copied from the input and contradicts the new HEAD, here and perhaps elsewhere; "
                "empty it with --blank-deps (blank_deps=True)"
            )

    def report(self) -> None:
        """Log the totals, once all of the input has been read."""
        sentences = self._count - self._rows
        if sentences:
            log.warning(
                f"sentences left unparsed: {sentences:,}; `chenmanning check` lists the problems and their fixes"
            )
        if self._rows:
            log.warning(f"rows skipped: {self._rows:,}; with --output-format jsonl, each is kept under `unparsed`")
