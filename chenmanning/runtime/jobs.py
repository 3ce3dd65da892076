"""Which files a job reads and where each goes, and working through them in order on several threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from chenmanning.errors import InputError, UsageError
from chenmanning.files import STANDARD, PathLike

SUFFIXES = tuple(suffix + packing for suffix in (".conllu", ".conllx", ".conll") for packing in ("", ".gz"))
TEXT_SUFFIXES = (".txt", ".txt.gz")
Task = TypeVar("Task")
Result = TypeVar("Result")


class Job(NamedTuple):
    source: str
    target: str


def plan(
    inputs: PathLike | Sequence[PathLike], output: PathLike, rename: Callable[[str, Path], Path] | None = None
) -> list[Job]:
    """With several inputs or a folder, `output` is a folder that takes each file under its own name, or `rename`'s."""
    sources = [os.fspath(inputs)] if isinstance(inputs, str | os.PathLike) else [os.fspath(path) for path in inputs]
    target, named = os.fspath(output), []
    for source in sources:
        if os.path.isdir(source):
            named += [(str(file), file.relative_to(source)) for file in _treebank_files(Path(source), Path(target))]
        elif source == STANDARD or os.path.exists(source):
            named.append((source, Path("stdin.conllu" if source == STANDARD else Path(source).name)))
        else:
            raise InputError(f"{source}: no such file; check the path")
    one_file = len(sources) == 1 and not os.path.isdir(sources[0])
    if target == STANDARD or (one_file and not os.path.isdir(target) and not target.endswith(os.sep)):
        return [Job(source, target) for source, _ in named]
    if os.path.exists(target) and not os.path.isdir(target):
        raise UsageError(f"{target} is a file, and several inputs need a folder to go to; name a folder")
    named = [(source, rename(source, name) if rename else name) for source, name in named]
    taken: dict[Path, str] = {}
    for source, name in named:
        if name in taken:
            raise UsageError(f"{taken[name]} and {source} would both go to {Path(target, name)}; parse them separately")
        taken[name] = source
    return [Job(source, str(Path(target, name))) for source, name in named]


def _treebank_files(folder: Path, output: Path) -> list[Path]:
    """Its CoNLL files or, with none, its text files. Hidden ones are left out, and an output folder inside it."""
    inner = output.resolve() if folder.resolve() in output.resolve().parents else None
    files = [
        file
        for file in sorted(folder.rglob("*"))
        if file.name.lower().endswith(SUFFIXES + TEXT_SUFFIXES)
        and file.is_file()
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
        and inner not in file.resolve().parents
    ]
    if not files:
        raise InputError(
            f"{folder}: the folder has no .conllu, .conllx, .conll or .txt files; name the files themselves"
        )
    return [file for file in files if file.name.lower().endswith(SUFFIXES)] or files


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(work: Callable[[Task], Result], tasks: Iterable[Task], threads: int) -> Iterator[Result]:
    """`map` on threads. It reads only a few tasks ahead, so memory stays flat."""
    if threads == 1:
        yield from map(work, tasks)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool, waiting = ThreadPoolExecutor(threads), deque[Future[Result]]()
    try:
        for task in tasks:
            waiting.append(pool.submit(work, task))
            while waiting and (len(waiting) > threads + 8 or waiting[0].done()):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
