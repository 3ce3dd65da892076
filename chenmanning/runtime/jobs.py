"""Planning which files to read, and where the output of each goes. A *job* is one input with its output.

A folder often holds a licence, metadata or earlier output beside its corpus, and `corpus_files` leaves those out.
"""

import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from chenmanning.compression import compression_suffix, without_compression_suffix
from chenmanning.errors import InputError, UsageError
from chenmanning.files import STDIO_PATH, PathLike, check_is_local
from chenmanning.formats.detection import DOCUMENT_FORMATS, SUFFIXES, format_by_name
from chenmanning.formats.documents.json_fields import check_keys
from chenmanning.formats.documents.json_records import first_records
from chenmanning.formats.documents.tables import table_of
from chenmanning.formats.inputs import Reader, is_markdown

log = logging.getLogger(__name__)
MAX_FILES_LISTED = 5
_SYSTEM_FILES = {"_SUCCESS", "Thumbs.db", "desktop.ini", "__MACOSX"}  # these are passed over as hidden files are
_KEYS_OF_OUR_OUTPUT = {"id", "text", "start", "end", "words"}


class Job(NamedTuple):
    source: str
    target: str
    data: bytes | None = None  # the input itself, if it is in no file


class TypedText(NamedTuple):
    """Input that was given on the command line."""

    data: bytes


Sources = PathLike | Sequence[PathLike] | TypedText
Choose = Callable[[Path, list[Path]], list[Path]]  # takes a folder and all that it holds; returns those to parse
Ending = Callable[[str], str | None]  # takes an input; returns its output's suffix, or None to keep the name


class _InputFile(NamedTuple):
    path: str
    name: Path  # the relative path that its output gets in an output folder, before any new suffix
    data: bytes | None = None


def plan(inputs: Sources, output: PathLike, ending: Ending, choose: Choose, one_file: bool = False) -> list[Job]:
    """Return a job for each input file.

    With several inputs or a folder, `output` is a folder that takes a file for each input, unless it is standard output
    or `one_file` is set. Then all the jobs share it.
    """
    target = os.fspath(output)
    check_is_local(target, is_output=True)
    if isinstance(inputs, TypedText):
        files = [_InputFile("<text>", Path("text.conllu"), inputs.data)]
        has_one_input = True
    else:
        sources = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
        files = []
        for source in sources:
            files += _files_of(os.fspath(source), Path(target), choose)
        has_one_input = len(sources) == 1 and not os.path.isdir(sources[0])

    ends_as_folder = target.endswith(("/", os.sep))
    names_a_folder = target != STDIO_PATH and (ends_as_folder or os.path.isdir(target))
    if one_file and names_a_folder:
        raise UsageError(f"{target} is a folder, and --one-file needs a file to write; remove it, or name a file")
    if target == STDIO_PATH or one_file or (has_one_input and not names_a_folder):
        return [Job(file.path, target, file.data) for file in files]
    join_them = "add --one-file (one_file=True) to get one file"
    if os.path.exists(target) and not os.path.isdir(target):
        raise UsageError(f"{target} is a file, and several inputs go to a folder; name a folder, or {join_them}")
    if format_by_name(target) and not ends_as_folder:
        log.warning(f"{target}: this is taken for a folder, with a file for each input; {join_them}")

    jobs: dict[str, Job] = {}
    for file, name in zip(files, _output_names(files, ending), strict=True):
        destination = Path(target, name)
        key = _as_compared(destination)
        if key in jobs:
            other = jobs[key].source
            raise UsageError(f"{other} and {file.path} would both go to {destination}; parse them separately")
        jobs[key] = Job(file.path, str(destination), file.data)
    return list(jobs.values())


def _as_compared(path: Path) -> str:
    """Return a path in the form in which the system compares names. macOS and Windows usually ignore letter case."""
    return str(path).casefold() if sys.platform in ("darwin", "win32") else str(path)


def _output_names(files: list[_InputFile], ending: Ending) -> list[Path]:
    """Return the name of each file's output: `a.csv` gives `a.conllu`, or `a.csv.conllu` if there is an `a.txt` too."""
    endings = [ending(file.path) for file in files]
    short_names = [_renamed(file.name, new, keep_suffix=False) for file, new in zip(files, endings, strict=True)]
    uses = Counter(map(_as_compared, short_names))
    return [
        _renamed(file.name, new, keep_suffix=uses[_as_compared(short_name)] > 1)
        for file, new, short_name in zip(files, endings, short_names, strict=True)
    ]


def _renamed(name: Path, ending: str | None, keep_suffix: bool) -> Path:
    if ending is None:
        return name
    unpacked = Path(without_compression_suffix(name.name))
    stem = unpacked.name if keep_suffix else unpacked.stem
    compression = "" if ending == ".parquet" else compression_suffix(name.name)  # Parquet compresses itself
    return name.with_name(stem + ending + compression)


def _files_of(source: str, output: Path, choose: Choose) -> list[_InputFile]:
    """Return the files that one input stands for: itself, or those chosen from it if it is a folder."""
    check_is_local(source)
    if os.path.isdir(source):
        files = choose(Path(source), _contents(Path(source), output))
        return [_InputFile(str(file), file.relative_to(source)) for file in files]
    if source == STDIO_PATH:
        return [_InputFile(source, Path("stdin.conllu"))]
    if not os.path.exists(source):
        raise InputError(f"{source}: no such file; check the path")
    return [_InputFile(source, Path(Path(source).name))]


def _contents(folder: Path, output: Path) -> list[Path]:
    """Return a folder's files at any depth, except hidden ones and the output.

    A folder within it that is not searched, since it is a link or cannot be read, is listed as if it were a file.
    """
    output = output.resolve()
    found: list[Path] = []
    errors: list[OSError] = []
    for parent, folders, files in os.walk(folder, onerror=errors.append):
        real_parent = Path(parent).resolve()
        for names in (folders, files):
            names[:] = [name for name in names if not _is_hidden(name) and real_parent / name != output]
        links = [name for name in folders if os.path.islink(os.path.join(parent, name))]
        found += [Path(parent, name) for name in files + links]
    return sorted(found + [Path(error.filename) for error in errors])


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name in _SYSTEM_FILES


def likely_input_bytes(sources: Sequence[str], output: str) -> int | None:
    """Return about how much input a progress bar should expect, or None if some is a pipe or is compressed."""

    def by_name(folder: Path, contents: list[Path]) -> list[Path]:
        known = [path for path in contents if format_by_name(path.name)]
        return [path for path in known if format_by_name(path.name) == "conll"] or known or contents

    paths = [file.path for source in sources for file in _files_of(source, Path(output), by_name)]
    if not all(os.path.isfile(path) and not compression_suffix(path) for path in paths):
        return None
    return sum(map(os.path.getsize, paths))


def corpus_files(folder: Path, contents: list[Path], reader: Reader) -> list[Path]:
    """Return those of a folder's files that are to be parsed, and say in one line which others it holds."""
    if any(format_by_name(path.name) == "parquet" for path in contents):
        contents = _without_bookkeeping(folder, contents)
    files = [path for path in contents if os.path.isfile(path)]
    known = [file for file in files if format_by_name(file.name)]
    if known:
        candidates = _of_one_family(known, reader.format)
    elif files and reader.format:
        candidates = files
    else:
        *others, last = SUFFIXES
        cause = f"the folder has no {', '.join(others)} or {last} files"
        raise InputError(f"{folder}: {cause}; name the files themselves, or add --format to read all that it has")

    left_out = sorted(set(contents) - set(candidates))
    if left_out:
        listed = ", ".join(os.path.relpath(path, folder) for path in left_out[:MAX_FILES_LISTED])
        if len(left_out) > MAX_FILES_LISTED:
            listed += f" and {len(left_out) - MAX_FILES_LISTED:,} more"
        only = "reading only its CoNLL files, and " if format_by_name(candidates[0].name) == "conll" else ""
        log.warning(f"{folder}: {only}leaving out {listed}; to parse such a file, name it as an input")
    return candidates if reader.format else _without_metadata(candidates, reader)


def _without_bookkeeping(folder: Path, contents: list[Path]) -> list[Path]:
    """Return a Parquet data set's files without those that Spark and its like keep under names that start with `_`."""
    if (folder / "_delta_log").is_dir():
        log.warning(f"{folder}: this is a Delta table, whose files may hold deleted rows; export it to leave those out")
    return [path for path in contents if not any(part.startswith("_") for part in path.relative_to(folder).parts)]


def _of_one_family(files: list[Path], format: str | None) -> list[Path]:
    """Return the CoNLL files or, if there are none, the others. A format that the user named narrows the choice."""

    def named_as(*formats: str) -> list[Path]:
        return [file for file in files if format_by_name(file.name) in formats]

    treebanks = named_as("conll")
    texts = named_as("text", "subtitles")
    tables = named_as(*DOCUMENT_FORMATS)
    if format in DOCUMENT_FORMATS:
        return named_as(format) or tables or [file for file in files if not is_markdown(file.name)] or files
    if format == "subtitles":
        return named_as(format) or texts or files
    if format == "conll":
        return treebanks or [file for file in texts if not is_markdown(file.name)] or tables or files
    if format:
        return treebanks or named_as("text") or files
    if tables and not treebanks and all(file.name.lower() == "readme.md" for file in texts):
        return tables  # a data set, with the page that describes it
    return treebanks or files


def _without_metadata(files: list[Path], reader: Reader) -> list[Path]:
    """Return the files without the tables and JSON that are not a corpus, and warn of each of those."""
    tables = [file for file in files if format_by_name(file.name) in DOCUMENT_FORMATS]
    reasons = {}
    for table in tables:
        reason = _why_not_a_corpus(table, reader, beside_texts=len(tables) < len(files))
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
    if preview.format == "parquet":
        from chenmanning.formats.arrow.parquet_reader import why_not_a_corpus

        return why_not_a_corpus(path, reader.fields, beside_texts)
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
            table_of(preview.start, str(path), preview.format, reader.fields, reader.quoting)
    except InputError:
        return f"it has no one field {reader.fields.text_name!r}"
    return None
