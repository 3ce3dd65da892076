"""Parsing from files to files, on threads.

The calling thread cuts the input into blocks, numbers the sentences, and puts the output in order. Workers do the rest:
they read, tag and parse each block, and then turn its batch into bytes. The package's docstring defines
*block* and *batch*. A *job* is one input with its output (jobs.py).
"""

import io
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from chenmanning.compression import without_compression_suffix
from chenmanning.errors import InputError, Problem, UsageError
from chenmanning.files import STDIO_PATH, PathLike, display_name, open_input, open_output
from chenmanning.formats.conll.blocks import ConllBlock
from chenmanning.formats.conll.deps import stale_deps
from chenmanning.formats.conllu_writer import write_conllu
from chenmanning.formats.detection import DOCUMENT_FORMATS, format_by_name
from chenmanning.formats.documents.documents import Fields
from chenmanning.formats.inputs import Block, Preview, Reader
from chenmanning.formats.jsonl_writer import write_jsonl
from chenmanning.formats.plain.source import SentenceCounter
from chenmanning.formats.plain.whitespace import visible
from chenmanning.runtime.jobs import Job, Sources, corpus_files, plan
from chenmanning.runtime.options import Options
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.threads import threaded_map
from chenmanning.sentences.batch import Batch

log = logging.getLogger(__name__)
Progress = Callable[[int, int], None]  # a callback that gets each block's numbers of bytes and words
MAX_WARNINGS = 20  # later skips are only counted


def _parquet_rows(batch: Batch) -> Any:
    from chenmanning.formats.arrow.words import word_rows

    return word_rows(batch)


WRITERS: dict[str, Callable[[Batch], Any]] = {"conllu": write_conllu, "jsonl": write_jsonl, "parquet": _parquet_rows}


class ParsedBlock(NamedTuple):
    """A block's output, with what the progress bar and the warnings need to know about it."""

    text: Any  # bytes, or for Parquet the rows of a table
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
    block: Block
    is_last: bool  # this is the last block of its output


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
        fields = Fields(options.text_field, options.id_field)
        reader = replace(reader, fields=fields, quoting=options.quoting, skip=options.skip)
        return cls(pipeline, options, reader, _output_format(options.output_format, target))

    def jobs(self, source: Sources, target: PathLike) -> list[Job]:
        choose = partial(corpus_files, reader=self.reader)
        jobs = plan(source, target, ending=self._output_ending, choose=choose, one_file=self.options.one_file)
        self._check_no_input_is_lost(jobs)
        return jobs

    def run(self, jobs: list[Job], progress: Progress | None) -> int:
        """Parse each job's input into its output, and return the number of words."""
        threads = self.pipeline.threads(self.options.search)
        parsed = threaded_map(self._parse, self._tasks(jobs), threads)
        written = threaded_map(self._write, _numbered(parsed), threads)
        skip_log = SkipLog(self.output_format)
        words = 0
        with closing(parsed), closing(written):
            for target, sharing in _jobs_by_target(jobs).items():
                with self._open(target, [job.source for job in sharing]) as out:
                    for block in _blocks_of_next_output(written):
                        out.write(block.text)
                        skip_log.add(block.problems)
                        skip_log.note_stale_deps(block.stale_deps)
                        words += block.words
                        if progress:
                            progress(block.size, block.words)
        skip_log.report()
        return words

    def _open(self, target: str, sources: list[str]) -> AbstractContextManager[Any]:
        """Open the output that these inputs share. Its method `write` takes the `text` of each ParsedBlock."""
        if self.output_format != "parquet":
            return open_output(target)
        from chenmanning.formats.arrow.parquet_writer import open_parquet

        fields = self.reader.fields
        return open_parquet(
            target, sources, fields, confidence=self.options.confidence, ranked=bool(self.options.nbest)
        )

    def _output_ending(self, source: str) -> str | None:
        """Return the suffix for an input's output in an output folder, or None if both are CoNLL and the name stays."""
        if self.output_format == "conllu" and self._is_conll(source):
            return None
        return f".{self.output_format}"

    def _is_conll(self, source: str) -> bool:
        if not os.path.isfile(source):  # a pipe can be read only once
            return self.reader.format in (None, "conll")
        preview = self._preview(source)
        if not preview or preview.format != "conll":
            return False
        is_empty = not visible(preview.start).strip()  # an empty file of any format is read as CoNLL
        return not is_empty or "conll" in (self.reader.format, format_by_name(source))

    def _preview(self, source: str) -> Preview | None:
        """Return the preview of a file, or None if it cannot be read.

        The error of an unreadable file is left to be raised in its turn, after the files before it have been parsed.
        """
        try:
            return self.reader.preview(source)
        except InputError:
            return None

    def _check_no_input_is_lost(self, jobs: list[Job]) -> None:
        """Raise a UsageError if some output would overwrite an input.

        A treebank or a text may be replaced by its own output, which holds all of it unless it is Parquet. A table
        would lose its other columns, and subtitles their times.
        """
        sources = {os.path.realpath(job.source): job.source for job in jobs if os.path.isfile(job.source)}
        for job in jobs:
            replaced = None if job.target == STDIO_PATH else sources.get(os.path.realpath(job.target))
            if replaced is None:
                continue
            preview = self._preview(replaced)
            holds_more_than_text = preview and preview.format in (*DOCUMENT_FORMATS, "subtitles")
            if replaced != job.source or holds_more_than_text or self.output_format == "parquet":
                raise UsageError(f"the output for {job.source} would replace the input {replaced}; name another output")

    def _tasks(self, jobs: list[Job]) -> Iterator[_Task]:
        """Yield the blocks of every job in turn. It reads one block ahead, to know which is an output's last."""
        for sharing in _jobs_by_target(jobs).values():
            for job in sharing:
                name = display_name(job.source)
                document = os.fsencode(name).decode(errors="replace") if len(sharing) > 1 else None
                with open_input(job.source) if job.data is None else nullcontext(io.BytesIO(job.data)) as stream:
                    blocks = self.reader.blocks(stream, name, document)
                    block = next(blocks, ConllBlock.of(b""))  # an empty input still gets its output
                    for next_block in blocks:
                        yield _Task(block, is_last=False)
                        block = next_block
                yield _Task(block, is_last=job is sharing[-1])

    def _parse(self, task: _Task) -> _Parsed:
        return _Parsed(task, self.pipeline.parse_block(task.block, self.options))

    def _write(self, parsed: _Parsed) -> _Written:
        return _Written(ParsedBlock.of(parsed.batch, parsed.task.block, self.output_format), parsed.task.is_last)


def _output_format(named: str | None, target: PathLike) -> str:
    if named is None:
        name = without_compression_suffix(os.fspath(target)).lower()
        if format_by_name(name.rstrip("/" + os.sep)) == "parquet":  # a folder of Parquet files is often named so
            return "parquet"
        return "jsonl" if name.endswith(".jsonl") else "conllu"
    if named not in WRITERS:
        raise UsageError(f"the output format cannot be {named!r}; use conllu, jsonl or parquet")
    return named


def _jobs_by_target(jobs: list[Job]) -> dict[str, list[Job]]:
    by_target: dict[str, list[Job]] = {}
    for job in jobs:
        by_target.setdefault(job.target, []).append(job)
    return by_target


def _numbered(results: Iterable[_Parsed]) -> Iterator[_Parsed]:
    """Number the sentences of plain text. Numbers restart in each output."""
    counter = SentenceCounter()
    for task, batch in results:
        yield _Parsed(task, counter.numbered(batch))
        if task.is_last:
            counter = SentenceCounter()


def _blocks_of_next_output(results: Iterator[_Written]) -> Iterator[ParsedBlock]:
    """Yield the blocks of one output, and read no further, so that an error in the next cannot discard this one."""
    for block, is_last in results:
        yield block
        if is_last:
            return


class SkipLog:
    """Warns of the sentences and rows that `on_error="skip"` passes over, and of DEPS that contradicts new heads."""

    def __init__(self, output_format: str = "conllu") -> None:
        self._keeps_sentences = output_format != "parquet"
        self._count = 0  # skipped sentences and rows together
        self._rows = 0
        self._has_told_of_deps = False

    def add(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if problem.repeat:  # its sentence has been counted
                continue
            self._count += 1
            outcome = "copying the sentence through unparsed" if self._keeps_sentences else "leaving the sentence out"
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
