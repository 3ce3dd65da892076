"""Planning which files to read, and where the output of each goes. A *job* is one input with its output.

A folder often holds a licence, metadata or earlier output beside its corpus, and `corpus_files` leaves those out.
"""

import logging
import os
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from chenmanning.compression import compression_suffix, without_compression_suffix
from chenmanning.errors import InputError, UsageError
from chenmanning.files import STDIO_PATH, PathLike, check_is_local
from chenmanning.formats.detection import DOCUMENT_FORMATS, SUFFIXES, format_by_name
from chenmanning.formats.documents.json_records import check_keys, first_records
from chenmanning.formats.documents.tables import table_of
from chenmanning.formats.inputs import Reader

log = logging.getLogger(__name__)
_KEYS_OF_OUR_OUTPUT = {"id", "text", "start", "end", "words"}


class Job(NamedTuple):
    source: str
    target: str
    data: bytes | None = None  # the input itself, if it is in no file


class TypedText(NamedTuple):
    """Input that was given on the command line."""

    data: bytes


Sources = PathLike | Sequence[PathLike] | TypedText
Choose = Callable[[Path, list[Path]], list[Path]]  # takes a folder and its files; returns those to parse
Ending = Callable[[str], str | None]  # takes an input; returns its output's suffix, or None to keep the name


class _InputFile(NamedTuple):
    path: str
    name: Path  # the relative path that its output gets in an output folder, before any new suffix
    data: bytes | None = None


def plan(inputs: Sources, output: PathLike, ending: Ending | None = None, choose: Choose | None = None) -> list[Job]:
    """Return a job for each input file.

    With several inputs or a folder, `output` must be standard output, or a folder that takes a file for each input.
    """
    target = os.fspath(output)
    check_is_local(target, is_output=True)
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
    if target == STDIO_PATH or (is_one_file and not names_a_folder):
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
    """Return the name of each file's output: `a.csv` gives `a.conllu`, or `a.csv.conllu` if there is an `a.txt` too."""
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
    unpacked = Path(without_compression_suffix(name.name))
    stem = unpacked.name if keep_suffix else unpacked.stem
    return name.with_name(stem + ending + compression_suffix(name.name))


def _files_of(source: str, output: Path, choose: Choose | None) -> list[_InputFile]:
    """Return the files that one input stands for: itself, or those chosen from it if it is a folder."""
    check_is_local(source)
    if os.path.isdir(source):
        files = _files_in_folder(Path(source), output)
        if choose:
            files = choose(Path(source), files)
        else:
            files = [file for file in files if format_by_name(file.name) == "conll"] or files
        return [_InputFile(str(file), file.relative_to(source)) for file in files]
    if source == STDIO_PATH:
        return [_InputFile(source, Path("stdin.conllu"))]
    if not os.path.exists(source):
        raise InputError(f"{source}: no such file; check the path")
    return [_InputFile(source, Path(Path(source).name))]


def _files_in_folder(folder: Path, output: Path) -> list[Path]:
    """Return the files at any depth that have a known suffix, except hidden ones and those in the output folder."""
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


def corpus_files(folder: Path, files: list[Path], reader: Reader) -> list[Path]:
    """Return those of a folder's files that are to be parsed.

    They are its CoNLL files or, if it has none, its texts and tables. A format that the user named narrows the choice.
    """
    treebanks = [file for file in files if format_by_name(file.name) == "conll"]
    texts = [file for file in files if format_by_name(file.name) == "text"]
    tables = [file for file in files if format_by_name(file.name) in DOCUMENT_FORMATS]
    if reader.format in DOCUMENT_FORMATS:
        return [file for file in tables if format_by_name(file.name) == reader.format] or tables or files
    if reader.format:
        return treebanks or texts or tables
    if treebanks:
        if tables:
            log.warning(f"{folder}: reading only its CoNLL files; name others, such as {tables[0]}, to parse them")
        return treebanks

    reasons = {}
    for table in tables:
        reason = _why_not_a_corpus(table, reader, beside_texts=bool(texts))
        if reason:
            reasons[table] = reason
    if len(reasons) == len(files):
        return files
    for table, reason in reasons.items():
        log.warning(f"{table}: leaving it out, since {reason}")
    return [file for file in files if file not in reasons]


def _why_not_a_corpus(path: Path, reader: Reader, beside_texts: bool) -> str | None:
    """Return the reason to leave out a table or a JSON file, or None if it is to be parsed.

    A table with no column of texts is taken for metadata only beside text files. Among other tables it is more likely a
    mistake, so it is kept, and reading it gives an error.
    """
    try:
        preview = reader.preview(path)
    except InputError:
        return None
    is_json = preview.format == "jsonl"
    records = first_records(preview.start) if is_json else []
    if records and set(records[0].value.keys) >= _KEYS_OF_OUR_OUTPUT:
        return "it is parsed already"
    may_be_metadata = beside_texts or path.suffix.lower() == ".json"
    if not may_be_metadata or preview.format not in DOCUMENT_FORMATS:
        return None
    try:
        if is_json:
            check_keys(preview.start, str(path), reader.fields)
        else:
            table_of(preview.start, str(path), preview.format, reader.fields)
    except InputError:
        return f"it has no one field {reader.fields.text_name!r}"
    return None
