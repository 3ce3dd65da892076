"""Which of a folder's files are its corpus. Beside that, a folder often holds a licence, metadata or earlier output."""

import logging
from pathlib import Path

from chenmanning.errors import InputError
from chenmanning.formats.detection import DOCUMENT_FORMATS, format_by_name
from chenmanning.formats.documents.json_files import check_keys, first_records
from chenmanning.formats.documents.tables import table_of
from chenmanning.formats.inputs import Reader

log = logging.getLogger(__name__)
_KEYS_OF_OUR_OUTPUT = {"id", "text", "start", "end", "words"}


def corpus_files(folder: Path, files: list[Path], reader: Reader) -> list[Path]:
    """Its CoNLL files or, with none, its texts and tables. A format that was named narrows the choice."""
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
    """Among tables alone, one with no column of texts is more likely a mistake, so it is left to be an error."""
    try:
        glance = reader.glance(path)
    except InputError:
        return None
    is_json = glance.format == "jsonl"
    records = first_records(glance.start) if is_json else []
    if records and set(records[0].value.keys) >= _KEYS_OF_OUR_OUTPUT:
        return "it is parsed already"
    may_be_metadata = beside_texts or path.suffix.lower() == ".json"
    if not may_be_metadata or glance.format not in DOCUMENT_FORMATS:
        return None
    try:
        if is_json:
            check_keys(glance.start, str(path), reader.fields)
        else:
            table_of(glance.start, str(path), glance.format, reader.fields)
    except InputError:
        return f"it has no one field {reader.fields.text_name!r}"
    return None
