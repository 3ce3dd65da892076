"""Which files a job reads and where each goes."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from chenmanning.errors import InputError, UsageError
from chenmanning.files import STANDARD, PathLike
from chenmanning.formats.detection import CONLL_SUFFIXES

TEXT_SUFFIXES = (".txt", ".txt.gz")


class Job(NamedTuple):
    source: str
    target: str


class _InputFile(NamedTuple):
    path: str
    name: Path  # within an output folder


def plan(
    inputs: PathLike | Sequence[PathLike], output: PathLike, rename: Callable[[str, Path], Path] | None = None
) -> list[Job]:
    """With several inputs or a folder, `output` is a folder that takes each file under its own name, or `rename`'s."""
    if isinstance(inputs, str | os.PathLike):
        inputs = [inputs]
    sources = [os.fspath(path) for path in inputs]
    target = os.fspath(output)
    files = []
    for source in sources:
        files += _files_of(source, Path(target))

    one_file = len(sources) == 1 and not os.path.isdir(sources[0])
    names_a_folder = os.path.isdir(target) or target.endswith(os.sep)
    if target == STANDARD or (one_file and not names_a_folder):
        return [Job(file.path, target) for file in files]
    if os.path.exists(target) and not os.path.isdir(target):
        raise UsageError(f"{target} is a file, and several inputs need a folder to go to; name a folder")

    jobs: dict[Path, Job] = {}
    for file in files:
        name = rename(file.path, file.name) if rename else file.name
        destination = Path(target, name)
        if destination in jobs:
            other = jobs[destination].source
            raise UsageError(f"{other} and {file.path} would both go to {destination}; parse them separately")
        jobs[destination] = Job(file.path, str(destination))
    return list(jobs.values())


def _files_of(source: str, output: Path) -> list[_InputFile]:
    if os.path.isdir(source):
        return [_InputFile(str(file), file.relative_to(source)) for file in _files_in_folder(Path(source), output)]
    if source == STANDARD:
        return [_InputFile(source, Path("stdin.conllu"))]
    if not os.path.exists(source):
        raise InputError(f"{source}: no such file; check the path")
    return [_InputFile(source, Path(Path(source).name))]


def _files_in_folder(folder: Path, output: Path) -> list[Path]:
    """Its CoNLL files or, with none, its text files. Hidden ones are left out, and an output folder inside it."""
    output = output.resolve()
    output_is_inside = folder.resolve() in output.parents
    files = []
    for file in sorted(folder.rglob("*")):
        if not file.name.lower().endswith(CONLL_SUFFIXES + TEXT_SUFFIXES) or not file.is_file():
            continue
        is_hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
        is_output = output_is_inside and output in file.resolve().parents
        if not is_hidden and not is_output:
            files.append(file)
    if not files:
        raise InputError(
            f"{folder}: the folder has no .conllu, .conllx, .conll or .txt files; name the files themselves"
        )
    conll_files = [file for file in files if file.name.lower().endswith(CONLL_SUFFIXES)]
    return conll_files or files
