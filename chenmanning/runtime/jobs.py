"""Which files a job reads and where each goes."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from chenmanning.errors import InputError, UsageError
from chenmanning.files import STANDARD, PathLike
from chenmanning.formats.detection import SUFFIXES, format_by_name


class Job(NamedTuple):
    source: str
    target: str
    data: bytes | None = None  # the input itself, if it is in no file


class TypedText(NamedTuple):
    """Input that was given on the command line."""

    data: bytes


Sources = PathLike | Sequence[PathLike] | TypedText
Choose = Callable[[Path, list[Path]], list[Path]]  # which to parse, of the files that a folder has
Ending = Callable[[str], str | None]  # the suffix of an input's output, or None if that keeps the input's name


class _InputFile(NamedTuple):
    path: str
    name: Path  # within an output folder
    data: bytes | None = None


def plan(inputs: Sources, output: PathLike, ending: Ending | None = None, choose: Choose | None = None) -> list[Job]:
    """With several inputs or a folder, `output` is a folder that takes a file for each of them."""
    target = os.fspath(output)
    if isinstance(inputs, TypedText):
        files = [_InputFile("<text>", Path("text.conllu"), inputs.data)]
        is_one_file = True
    else:
        sources = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
        files = []
        for source in sources:
            files += _files_of(os.fspath(source), Path(target), choose)
        is_one_file = len(sources) == 1 and not os.path.isdir(sources[0])

    names_a_folder = os.path.isdir(target) or target.endswith(os.sep)
    if target == STANDARD or (is_one_file and not names_a_folder):
        return [Job(file.path, target, file.data) for file in files]
    if os.path.exists(target) and not os.path.isdir(target):
        raise UsageError(f"{target} is a file, and several inputs need a folder to go to; name a folder")

    jobs: dict[Path, Job] = {}
    names = _output_names(files, ending) if ending else [file.name for file in files]
    for file, name in zip(files, names, strict=True):
        destination = Path(target, name)
        if destination in jobs:
            other = jobs[destination].source
            raise UsageError(f"{other} and {file.path} would both go to {destination}; parse them separately")
        jobs[destination] = Job(file.path, str(destination), file.data)
    return list(jobs.values())


def _output_names(files: list[_InputFile], ending: Ending) -> list[Path]:
    """`a.csv` gives `a.conllu`, or `a.csv.conllu` if there is an `a.txt` too."""
    endings = [ending(file.path) for file in files]
    short_names = [_renamed(file.name, new, keep_suffix=False) for file, new in zip(files, endings, strict=True)]
    uses = Counter(short_names)
    return [
        _renamed(file.name, new, keep_suffix=uses[short_name] > 1)
        for file, new, short_name in zip(files, endings, short_names, strict=True)
    ]


def _renamed(name: Path, ending: str | None, keep_suffix: bool) -> Path:
    if ending is None:
        return name
    packing = ".gz" if name.suffix == ".gz" else ""
    unpacked = Path(name.name.removesuffix(packing))
    stem = unpacked.name if keep_suffix else unpacked.stem
    return name.with_name(stem + ending + packing)


def _files_of(source: str, output: Path, choose: Choose | None) -> list[_InputFile]:
    if os.path.isdir(source):
        files = _files_in_folder(Path(source), output)
        if choose:
            files = choose(Path(source), files)
        else:
            files = [file for file in files if format_by_name(file.name) == "conll"] or files
        return [_InputFile(str(file), file.relative_to(source)) for file in files]
    if source == STANDARD:
        return [_InputFile(source, Path("stdin.conllu"))]
    if not os.path.exists(source):
        raise InputError(f"{source}: no such file; check the path")
    return [_InputFile(source, Path(Path(source).name))]


def _files_in_folder(folder: Path, output: Path) -> list[Path]:
    """Those with the suffix of some format. Hidden ones are left out, and an output folder inside it."""
    output = output.resolve()
    output_is_inside = folder.resolve() in output.parents
    files = []
    for file in sorted(folder.rglob("*")):
        if not format_by_name(file.name) or not file.is_file():
            continue
        is_hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
        is_output = output_is_inside and output in file.resolve().parents
        if not is_hidden and not is_output:
            files.append(file)
    if not files:
        *others, last = SUFFIXES
        raise InputError(f"{folder}: the folder has no {', '.join(others)} or {last} files; name the files themselves")
    return files
