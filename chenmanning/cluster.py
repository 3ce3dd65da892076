"""Parsing on a Dask cluster whose workers see the same files as the client.

Inputs are cut into shards by byte range, so no text passes through the client or the scheduler. A finished shard is a
file whose name is a digest of everything that made it, so a rerun skips it and never mistakes a stale one for it.
"""

import hashlib
import io
import logging
import os
import pickle
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import groupby, islice
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from chenmanning.decoding.session import Search
from chenmanning.errors import InputError, UsageError
from chenmanning.files import STANDARD, PathLike, opened, replacing
from chenmanning.formats.encodings import as_utf8, read_errors
from chenmanning.model.storage import model_bytes
from chenmanning.parser import Parser
from chenmanning.runtime.jobs import Job, plan
from chenmanning.runtime.skipping import Skips
from chenmanning.text.jsonl import wants_jsonl
from chenmanning.text.reading import Reader
from chenmanning.treebank.corpus import Block, Problem
from chenmanning.treebank.reading import BLANK_LINE, BLOCK_SIZE, SENTENCE_LIMIT, blocks

try:
    import distributed
except ImportError:
    raise UsageError("parsing on a cluster needs Dask; install chenmanning with its extra, [dask]") from None

log = logging.getLogger(__name__)
SHARD_BYTES = 64 << 20
IN_FLIGHT = 10_000  # shards handed to the scheduler at a time
CONNECT_SECONDS = 10


class Shard(NamedTuple):
    job: Job
    start: int
    end: int | None  # None for a file that can only be read from its start
    path: Path


class Options(NamedTuple):
    search: Search
    encoding: str | None
    skip: bool
    format: str | None
    jsonl: bool


class _Model(distributed.WorkerPlugin):
    """The scheduler gives it once to each worker, including those that join or restart later."""

    def __init__(self, parser: Parser) -> None:
        self.pickled = pickle.dumps(parser)

    def setup(self, worker: Any) -> None:
        self.parser: Parser = pickle.loads(self.pickled)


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
) -> int:
    """`Parser.parse_file` on the cluster at `scheduler`, or on worker processes started here for `local`.

    Returns the number of words parsed by this call. With `keep_shards`, the shards are the result and are not joined.
    """
    skips, jsonl = Skips(on_error), wants_jsonl(output_format, target)
    options = Options(parser.search(beam, nbest, confidence, keep_arcs, retag), encoding, skips.allowed, format, jsonl)
    reader = parser.reader(format, encoding, jsonl=jsonl)
    jobs = plan(source, target, reader.output_name)
    if any(STANDARD in job or not os.path.isfile(job.source) for job in jobs):
        raise UsageError("workers cannot share a pipe; name the input files and an output")
    recipe = hashlib.sha256(
        model_bytes(parser.model) + repr((options, parser.engine, parser.exact)).encode()
    ).hexdigest()
    shards = [shard for job in jobs for shard in _cut(Job(*map(os.path.abspath, job)), shard_bytes, recipe, reader)]
    waiting = [shard for shard in shards if not shard.path.exists()]
    log.info(f"{len(shards):,} shards, {len(shards) - len(waiting):,} of them already finished")
    words = 0
    if waiting:
        with _connected(scheduler, parser.threads) as client:
            for size, its_words, problems in _run(client, parser, options, waiting):
                words += its_words
                skips.add(problems)
                if progress:
                    progress(size, its_words)
    skips.report()
    for job, its_shards in groupby(shards, key=lambda shard: shard.job):
        _finish(job, [shard.path for shard in its_shards], keep_shards)
    return words


def _cut(job: Job, shard_bytes: int, recipe: str, reader: Reader) -> Iterator[Shard]:
    """Plain text is one shard, since its sentences are numbered from its start."""
    status = os.stat(job.source)
    with opened(job.source) as stream, read_errors(job.source):
        plain = as_utf8(stream, reader.encoding) is stream and b"\n" in stream.read(BLOCK_SIZE)
    plain = plain and reader.format_of(job.source) == "conll"
    digest = hashlib.sha256(repr((recipe, job.source, status.st_size, status.st_mtime_ns, shard_bytes)).encode())
    suffix = (".jsonl" if reader.jsonl else ".conllu") + ".gz" * job.target.endswith(".gz")
    for index, start in enumerate(range(0, status.st_size or 1, shard_bytes) if plain else [0]):
        path = Path(f"{job.target}.shards", f"{index:08d}-{digest.hexdigest()[:12]}{suffix}")
        yield Shard(job, start, min(start + shard_bytes, status.st_size) if plain else None, path)


@contextmanager
def _connected(scheduler: str, workers: int) -> Iterator[Any]:
    with ExitStack() as stack:
        address = scheduler
        if scheduler == "local":
            quiet = {
                "dashboard_address": "127.0.0.1:0",  # Dask serves HTTP even with no dashboard
                "scheduler_kwargs": {"dashboard": False},
                "silence_logs": logging.CRITICAL,
            }
            address = stack.enter_context(
                distributed.LocalCluster(host="127.0.0.1", n_workers=workers, threads_per_worker=1, **quiet)
            )
        try:
            client = stack.enter_context(distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(
                f"{scheduler}: no Dask scheduler answers; start one with `dask scheduler`, or use local"
            ) from None
        if not client.nthreads():
            log.warning(f"{scheduler}: the cluster has no workers yet; waiting for `dask worker` to bring some")
        yield client


def _run(
    client: Any, parser: Parser, options: Options, shards: list[Shard]
) -> Iterator[tuple[int, int, list[Problem]]]:
    name, waiting = f"chenmanning-{os.urandom(6).hex()}", iter(shards)
    running = distributed.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        running.update(
            [client.submit(_parse_shard, name, shard, options, pure=False) for shard in islice(waiting, count)]
        )

    try:
        client.register_plugin(_Model(parser), name=name)
        submit(IN_FLIGHT)
        for future in running:
            yield future.result()
            submit(1)
    except (distributed.KilledWorker, distributed.CancelledError, ImportError, OSError) as error:
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0][:200]}"
        raise InputError(
            f"the cluster failed ({cause}); check its workers, then rerun to finish the remaining shards"
        ) from None
    finally:
        running.clear()
        if client.status == "running":
            client.unregister_worker_plugin(name)


def _sentence_start(stream: BinaryIO, offset: int, name: str) -> int:
    """Where the first blank line from `offset` on ends. Neighbouring shards agree on it without meeting."""
    reach = 1 << 16
    while offset:
        stream.seek(offset)
        text = stream.read(reach)
        if match := BLANK_LINE.search(text):
            return offset + match.end()
        if len(text) < reach:
            return offset + len(text)
        if reach >= SENTENCE_LIMIT:
            raise InputError(
                f"{name}: no blank line in {SENTENCE_LIMIT >> 20} MB from byte {offset:,}; put one after each sentence"
            )
        reach *= 4
    return 0


def _parse_shard(name: str, shard: Shard, options: Options) -> tuple[int, int, list[Problem]]:
    parser, source = distributed.get_worker().plugins[name].parser, shard.job.source

    def write(found: Iterator[Block]) -> tuple[int, int, list[Problem]]:
        size, words, problems = 0, 0, []
        with replacing(shard.path) as out:
            for block in found:
                parsed = parser.parse_block(block, options.search, options.skip, options.jsonl)
                out.write(parsed.text)
                size, words = size + parsed.size, words + parsed.words
                problems += parsed.problems
        return size, words, problems

    with opened(source) as stream:
        if shard.end is None:
            return write(parser.reader(options.format, options.encoding, jsonl=options.jsonl).blocks(stream, source))
        start, end = (_sentence_start(stream, offset, source) for offset in (shard.start, shard.end))
        stream.seek(start)
        text = stream.read(end - start)
        with suppress(InputError):
            result = write(blocks(io.BytesIO(text), source, first_line=2 if start else 1))
            if not result[2]:
                return result
        # Only to name a bad line is it worth counting the lines before the shard.
        stream.seek(0)
        before = sum(stream.read(min(BLOCK_SIZE, start - at)).count(b"\n") for at in range(0, start, BLOCK_SIZE))
        return write(blocks(io.BytesIO(text), source, first_line=before + 1))


def _finish(job: Job, paths: list[Path], keep_shards: bool) -> None:
    """Join a file's shards, or else clear their folder of what killed workers and other runs left."""
    folder = paths[0].parent
    if missing := [path for path in paths if not path.exists()]:
        raise InputError(f"{missing[0]}: a worker wrote this shard but it is not here; put the output on a shared disk")
    if not keep_shards:
        with replacing(job.target, pack=False) as out:  # gzip files joined end to end are one gzip file
            for path in paths:
                with opened(path) as stream:
                    shutil.copyfileobj(stream, out, BLOCK_SIZE)
    ours = {path for pattern in ("[0-9]*-*.conllu*", "[0-9]*-*.jsonl*", ".*.part") for path in folder.glob(pattern)}
    for path in ours - set(paths if keep_shards else ()):
        path.unlink()
    if not any(folder.iterdir()):
        folder.rmdir()
