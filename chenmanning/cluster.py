"""Parsing on a Dask cluster whose workers see the same files as the client. `runtime/shards.py` divides the work."""

import hashlib
import logging
import os
import pickle
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

import chenmanning
from chenmanning.errors import InputError, UsageError
from chenmanning.files import STDIO_PATH, PathLike
from chenmanning.formats.encodings import NOT_UTF8
from chenmanning.model.storage import model_bytes
from chenmanning.parser import Parser, pipeline_of
from chenmanning.runtime.file_parsing import FileParsing, SkipLog
from chenmanning.runtime.jobs import Job
from chenmanning.runtime.options import Options, options_among
from chenmanning.runtime.shards import Shard, ShardedFile, count_shard, cut_into_shards, finish, parse_shard

try:
    import distributed
except ImportError:
    raise UsageError("parsing on a cluster needs Dask; install chenmanning with its extra, [dask]") from None

log = logging.getLogger(__name__)
SHARD_BYTES = 64 << 20
MAX_SHARDS_IN_FLIGHT = 10_000  # how many are handed to the scheduler at a time
CONNECT_SECONDS = 10
Result = TypeVar("Result")


class _ParserPlugin(distributed.WorkerPlugin):
    """Carries the parser to the workers. The scheduler gives it once to each, even one that joins or restarts later."""

    def __init__(self, parser: Parser) -> None:
        self.pickled = pickle.dumps(parser)

    def setup(self, worker: Any) -> None:
        self.parser: Parser = pickle.loads(self.pickled)
        pipeline_of(self.parser).engine.torch_threads = 1  # Dask runs a task on each core


class _Workers(NamedTuple):
    """The workers of a cluster, once they have been sent the parser."""

    client: Any
    plugin_name: str
    options: Options

    def run(self, work: Callable[[Shard, FileParsing], Result], shards: Iterable[Shard]) -> Iterator[Result]:
        """Run `work` on each shard, and yield the results in the order in which they finish."""
        waiting = iter(shards)
        running = distributed.as_completed(loop=self.client.loop)

        def submit(count: int) -> None:
            for shard in islice(waiting, count):
                running.add(self.client.submit(_on_worker, work, self.plugin_name, shard, self.options, pure=False))

        try:
            with _cluster_errors():
                submit(MAX_SHARDS_IN_FLIGHT)
                for future in running:
                    yield future.result()
                    submit(1)
        finally:
            running.clear()


def parse_on_cluster(
    parser: Parser,
    source: PathLike | Sequence[PathLike],
    target: PathLike,
    scheduler: str = "local",
    *,
    beam: int | None = None,
    nbest: int | None = None,
    confidence: bool = False,
    keep_arcs: bool = False,
    retag: bool = False,
    format: str | None = None,
    output_format: str | None = None,
    encoding: str | None = None,
    on_error: str = "stop",
    shard_bytes: int = SHARD_BYTES,
    keep_shards: bool = False,
    progress: Callable[[int, int], None] | None = None,
    text_field: str | None = None,
    id_field: str | None = None,
    blank_deps: bool = False,
    quoting: str | None = None,
) -> int:
    """Do what `Parser.parse_file` does, on Dask. It needs the extra `[dask]`.

    Args:
        parser: it is sent to each worker once.
        source: a file, a folder or a list of those, which every worker must see under the same paths.
        target: a file, or a folder if there are several sources.
        scheduler: its address, or `local` to start worker processes here.
        shard_bytes: about how much input a worker takes at once.
        keep_shards: leave the shards in the folder `target.shards` as the result, and do not join them.
        beam: as in `Parser.parse_file`.
        nbest: as in `Parser.parse_file`.
        confidence: as in `Parser.parse_file`.
        keep_arcs: as in `Parser.parse_file`.
        retag: as in `Parser.parse_file`.
        format: as in `Parser.parse_file`.
        output_format: as in `Parser.parse_file`.
        encoding: as in `Parser.parse_file`.
        on_error: as in `Parser.parse_file`.
        progress: as in `Parser.parse_file`.
        text_field: as in `Parser.parse_file`.
        id_field: as in `Parser.parse_file`.
        blank_deps: as in `Parser.parse_file`.
        quoting: as in `Parser.parse_file`.

    Returns:
        The number of words that this call parsed, without those of shards that were finished before.

    Examples:
        >>> parser = chenmanning.load(threads=1)
        >>> chenmanning.cluster.parse_on_cluster(parser, "sample/en_sample-ud-test.conllu", "parsed.conllu")
        53
    """
    options = pipeline_of(parser).options(**options_among(locals()))
    parsing = FileParsing.of(pipeline_of(parser), options, target)
    # The name of `target` may decide the output format, and workers are not told that name.
    options = replace(options, output_format=parsing.output_format)
    files = _sharded_files(parser, parsing, parsing.jobs(source, target), shard_bytes)
    total = sum(len(file.shards) for file in files)
    waiting = sum(len(file.waiting) for file in files)
    log.info(f"{total:,} shards, {total - waiting:,} of them already finished")

    skip_log = SkipLog(parsing.output_format)
    kinds_shown: set[tuple[str, str]] = set()
    words = 0
    if waiting:
        with _connected(scheduler, parser.threads) as client, _workers(client, parser, options) as workers:
            files = _placed(files, workers)
            for result in workers.run(parse_shard, chain.from_iterable(file.waiting for file in files)):
                for warning in result.warnings:
                    kind = _kind_of(warning)
                    if kind not in kinds_shown:
                        kinds_shown.add(kind)
                        log.warning(warning)
                words += result.words
                skip_log.add(result.problems)
                skip_log.note_stale_deps(result.stale_deps)
                if progress:
                    progress(result.size, result.words)
    skip_log.report()
    for file in files:
        finish(file.job, [shard.path for shard in file.shards], parsing.output_format, keep_shards)
    return words


def _kind_of(warning: str) -> tuple[str, str]:
    """Return what warnings have in common if one process would give only the first: their file and their advice.

    A line with bad bytes is a kind of its own.
    """
    place, _, rest = warning.partition(": ")
    if rest.startswith(NOT_UTF8):
        return place, rest
    return re.sub(r":\d+$", "", place), rest.rpartition("; ")[2]


def _sharded_files(parser: Parser, parsing: FileParsing, jobs: list[Job], shard_bytes: int) -> list[ShardedFile]:
    """Divide each job's input into shards, whose names hold a hash of our version, the model and the options."""
    recipe = hashlib.sha256(model_bytes(parser.model))
    recipe.update(repr((chenmanning.__version__, parsing.options, parser.engine, parser.exact)).encode())
    files = []
    for job in jobs:
        if STDIO_PATH in (job.source, job.target) or not os.path.isfile(job.source):
            raise UsageError("workers cannot share a pipe; name the input files and an output")
        files.append(cut_into_shards(job, parsing, shard_bytes, recipe.hexdigest()))
    return files


def _placed(files: list[ShardedFile], workers: _Workers) -> list[ShardedFile]:
    """Run the first pass, which counts the sentences of shards, and return the files with the totals filled in."""
    shards = chain.from_iterable(file.shards for file in files if file.needs_counts)
    counts = dict(workers.run(count_shard, shards))
    return [file.placed(counts) if file.shards[0].path in counts else file for file in files]


@contextmanager
def _connected(scheduler: str, workers: int) -> Iterator[Any]:
    with ExitStack() as stack:
        address = stack.enter_context(_local_cluster(workers)) if scheduler == "local" else scheduler
        try:
            client = stack.enter_context(distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError):
            fix = "start one with `dask scheduler`, or use local"
            raise InputError(f"{scheduler}: no Dask scheduler answers; {fix}") from None
        if not client.nthreads():
            log.warning(f"{scheduler}: the cluster has no workers yet; waiting for `dask worker` to bring some")
        yield client


def _local_cluster(workers: int) -> Any:
    return distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=workers,
        threads_per_worker=1,
        dashboard_address="127.0.0.1:0",  # Dask serves HTTP even with no dashboard
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


@contextmanager
def _workers(client: Any, parser: Parser, options: Options) -> Iterator[_Workers]:
    """Send the parser to the cluster's workers, and take it back from them afterwards."""
    plugin_name = f"chenmanning-{os.urandom(6).hex()}"
    try:
        with _cluster_errors():
            client.register_plugin(_ParserPlugin(parser), name=plugin_name)
        yield _Workers(client, plugin_name, options)
    finally:
        if client.status == "running":
            client.unregister_worker_plugin(plugin_name)


@contextmanager
def _cluster_errors() -> Iterator[None]:
    try:
        yield
    except (distributed.KilledWorker, distributed.CancelledError, ImportError, OSError) as error:
        first_line = str(error).partition("\n")[0]
        cause = f"{type(error).__name__}: {first_line[:200]}"
        fix = "check its workers, then rerun to finish the remaining shards"
        raise InputError(f"the cluster failed ({cause}); {fix}") from None


def _on_worker(
    work: Callable[[Shard, FileParsing], Result], plugin_name: str, shard: Shard, options: Options
) -> Result:
    parser = distributed.get_worker().plugins[plugin_name].parser
    return work(shard, FileParsing.of(pipeline_of(parser), options, shard.job.target))
