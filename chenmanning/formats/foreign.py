"""Naming the kinds of file that people hope are text, with the way to make text of each."""

import re
from typing import NamedTuple

_UNPACK = "unpack it, and name the files or their folder"
_SAVE_AS_TEXT = "save it as plain text, or convert it with `pandoc -t plain`"
_SAVE_AS_CSV = "save the sheet as CSV"
_EXPORT = "export it as CSV or JSON Lines"
_KEEP_MARKUP = "; --format text parses it markup and all"


class Foreign(NamedTuple):
    kind: str
    advice: str


def _packed(kind: str, command: str) -> Foreign:
    return Foreign(f"compressed with {kind}", f"unpack it into a pipe: `{command} FILE | chenmanning parse`")


_WORD = Foreign("a Word document", _SAVE_AS_TEXT)
_OLD_WORD = Foreign("a Word document", "save it as plain text, or convert it with `antiword`")
_EXCEL = Foreign("an Excel workbook", _SAVE_AS_CSV)
_POWERPOINT = Foreign("a PowerPoint presentation", "save its outline as plain text")
_OLD_OFFICE = Foreign("a Microsoft Office file, such as Word's .doc", "save it as plain text, or a sheet as CSV")
_ZIP = Foreign("a zip archive", _UNPACK)
_HTML = Foreign("an HTML page", f"take its text out first, as with `pandoc -t plain` or trafilatura{_KEEP_MARKUP}")

_ZIP_START = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_MEMBERS = {
    b"opendocument.spreadsheet": Foreign("an OpenDocument spreadsheet", _SAVE_AS_CSV),
    b"application/vnd.oasis.opendocument": Foreign("an OpenDocument file", _SAVE_AS_TEXT),
    b"application/epub+zip": Foreign("an EPUB book", "convert it with `pandoc -t plain`"),
}
_OFFICE_FOLDER = re.compile(rb"PK\x03\x04.{26}(word|xl|ppt)/", re.DOTALL)
_OFFICE_FOLDERS = {b"word": _WORD, b"xl": _EXCEL, b"ppt": _POWERPOINT}
_COMPOUND_FILE_START = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OFFICE_SUFFIXES = {
    ".doc": _OLD_WORD,
    ".docx": _WORD,
    ".xls": _EXCEL,
    ".xlsx": _EXCEL,
    ".ppt": _POWERPOINT,
    ".pptx": _POWERPOINT,
}
_SIGNATURES = {
    rb"\s*%PDF-\d": Foreign("a PDF", "take its text out first, as with `pdftotext FILE - | chenmanning parse`"),
    rb"%!PS": Foreign("PostScript", "take its text out first, as with `ps2ascii`"),
    rb"BZh[1-9]1AY&SY": _packed("bzip2", "bzcat"),
    rb"\xfd7zXZ\x00": _packed("xz", "xzcat"),
    rb"\x28\xb5\x2f\xfd": _packed("Zstandard", "zstdcat"),
    rb"\x04\x22\x4d\x18": _packed("LZ4", "lz4cat"),
    rb"7z\xbc\xaf\x27\x1c": Foreign("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": Foreign("a RAR archive", _UNPACK),
    rb".{257}ustar(?:\x00|  \x00)": Foreign("a tar archive", _UNPACK),
    rb"PAR1[\x00-\x1f]": Foreign("a Parquet table", _EXPORT),
    rb"ARROW1\x00": Foreign("an Arrow table", _EXPORT),
    rb"SQLite format 3\x00": Foreign("an SQLite database", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,8}[\x00\x80-\xff]|II\*\x00|MM\x00\*": Foreign(
        "a picture", "take its text out first, as with `tesseract`"
    ),
}
_PROLOGUE = r"\s*+(?:<\?xml[^>]*+>\s*+)?(?:<!--.*?-->\s*+)*+"
_MARKUP = {
    r"\s*\{\\rtf": Foreign("an RTF document", _SAVE_AS_TEXT + _KEEP_MARKUP),
    _PROLOGUE + r"<(?:!doctype\s+html|html|head)[\s>]": _HTML,
    r"\s*<\?xml\s": Foreign("an XML document", f"take its text out first{_KEEP_MARKUP}"),
}


def binary_kind(start: bytes, name: str) -> Foreign | None:
    """By the first bytes of a file. Its name only tells apart the kinds that share a container."""
    by_name = _OFFICE_SUFFIXES.get("." + name.lower().rpartition(".")[2])
    if start.startswith(_COMPOUND_FILE_START):
        return by_name or _OLD_OFFICE
    if start.startswith(_ZIP_START):
        return _zipped_kind(start) or by_name or _ZIP
    for signature, foreign in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return foreign
    return None


def _zipped_kind(start: bytes) -> Foreign | None:
    for sign, foreign in _ZIP_MEMBERS.items():
        if sign in start[:200]:
            return foreign
    folder = _OFFICE_FOLDER.search(start)
    return _OFFICE_FOLDERS[folder[1]] if folder else None


def markup_kind(start: str) -> Foreign | None:
    """Only of a whole document. Text with some tags in it is text."""
    for pattern, foreign in _MARKUP.items():
        if re.match(pattern, start, re.DOTALL | re.IGNORECASE):
            return foreign
    return None
