"""Recognizing files that are not plain text, such as PDF or Word, so that the error can say how to convert them."""

import re
from typing import NamedTuple

_UNPACK = "unpack it, and name the files or their folder"
_SAVE_AS_TEXT = "save it as plain text, or convert it with `pandoc -t plain`"
_SAVE_AS_CSV = "save the sheet as CSV"
_EXPORT = "export it as Parquet, CSV or JSON Lines"
_KEEP_MARKUP = "; --format text parses it markup and all"


class UnsupportedFile(NamedTuple):
    kind: str  # such as "a PDF"
    advice: str  # how to get plain text from it


_WORD = UnsupportedFile("a Word document", _SAVE_AS_TEXT)
_OLD_WORD = UnsupportedFile("a Word document", "save it as plain text, or convert it with `antiword`")
_EXCEL = UnsupportedFile("an Excel workbook", _SAVE_AS_CSV)
_POWERPOINT = UnsupportedFile("a PowerPoint presentation", "save its outline as plain text")
_OLD_OFFICE = UnsupportedFile(
    "a Microsoft Office file, such as Word's .doc", "save it as plain text, or a sheet as CSV"
)
_ZIP = UnsupportedFile("a zip archive", _UNPACK)
_HTML = UnsupportedFile(
    "an HTML page", f"take its text out first, as with `pandoc -t plain` or trafilatura{_KEEP_MARKUP}"
)

_ZIP_START = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_MEMBERS = {
    b"opendocument.spreadsheet": UnsupportedFile("an OpenDocument spreadsheet", _SAVE_AS_CSV),
    b"application/vnd.oasis.opendocument": UnsupportedFile("an OpenDocument file", _SAVE_AS_TEXT),
    b"application/epub+zip": UnsupportedFile("an EPUB book", "convert it with `pandoc -t plain`"),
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
    rb"\s*%PDF-\d": UnsupportedFile("a PDF", "take its text out first, as with `pdftotext FILE - | chenmanning parse`"),
    rb"%!PS": UnsupportedFile("PostScript", "take its text out first, as with `ps2ascii`"),
    rb"\x04\x22\x4d\x18": UnsupportedFile(
        "compressed with LZ4", "unpack it into a pipe: `lz4cat FILE | chenmanning parse`"
    ),
    rb"7z\xbc\xaf\x27\x1c": UnsupportedFile("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a\x07": UnsupportedFile("a RAR archive", _UNPACK),
    rb".{257}ustar(?:\x00|  \x00)": UnsupportedFile("a tar archive", _UNPACK),
    rb"PAR1[\x00-\x1f]": UnsupportedFile("a Parquet table", "leave out --format, or give --format parquet"),
    rb"ARROW1\x00": UnsupportedFile("an Arrow table", _EXPORT),
    rb"SQLite format 3\x00": UnsupportedFile("an SQLite database", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a.{0,8}[\x00\x80-\xff]|II\*\x00|MM\x00\*": UnsupportedFile(
        "a picture", "take its text out first, as with `tesseract`"
    ),
}
# Eight control characters close together. Those that a terminal's output or a page of text may hold do not count.
_CONTROL = r"\x00-\x06\x0e-\x1a"
_BINARY_DATA = re.compile(rf"[{_CONTROL}](?:[^{_CONTROL}]{{0,32}}+[{_CONTROL}]){{7}}")
_XML_PROLOGUE = r"\s*+(?:<\?xml[^>]*+>\s*+)?(?:<!--.*?-->\s*+)*+"
_MARKUP = {
    r"\s*\{\\rtf": UnsupportedFile("an RTF document", _SAVE_AS_TEXT + _KEEP_MARKUP),
    r"\s*\[Script Info\]": UnsupportedFile(
        "a SubStation Alpha script", f"convert it with `ffmpeg -i FILE subtitles.srt`{_KEEP_MARKUP}"
    ),
    r"\s*\d+:\d\d:\d\d\.\d{2,3},\d+:\d\d:\d\d\.\d{2,3}[\r\n]+(?![\d\s])": UnsupportedFile(
        "a file of SubViewer captions", f"convert it with `ffmpeg -i FILE subtitles.srt`{_KEEP_MARKUP}"
    ),
    _XML_PROLOGUE + r"<(?:!doctype\s+html|html|head)[\s>]": _HTML,
    r"\s*<\?xml\s": UnsupportedFile("an XML document", f"take its text out first{_KEEP_MARKUP}"),
}


def binary_kind(start: bytes, name: str) -> UnsupportedFile | None:
    """Return the kind of binary file that starts with these bytes, or None if it is no known kind.

    The name is used only to tell apart kinds that share a container, as .docx and .xlsx share zip.
    """
    by_name = _OFFICE_SUFFIXES.get("." + name.lower().rpartition(".")[2])
    if start.startswith(_COMPOUND_FILE_START):
        return by_name or _OLD_OFFICE
    if start.startswith(_ZIP_START):
        return _zipped_kind(start) or by_name or _ZIP
    for signature, unsupported in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return unsupported
    return None


def _zipped_kind(start: bytes) -> UnsupportedFile | None:
    for sign, unsupported in _ZIP_MEMBERS.items():
        if sign in start[:200]:
            return unsupported
    folder = _OFFICE_FOLDER.search(start)
    return _OFFICE_FOLDERS[folder[1]] if folder else None


def find_binary_data(text: str) -> int | None:
    """Return the offset of what looks like binary data in a text, or None. A NUL here and there does not."""
    found = _BINARY_DATA.search(text) if "\0" in text else None
    return found.start() if found else None


def markup_kind(start: str) -> UnsupportedFile | None:
    """Return the kind of markup if a text starts as a whole RTF, HTML or XML document does, or else None.

    A text that merely has some tags in it is not refused.
    """
    for pattern, unsupported in _MARKUP.items():
        if re.match(pattern, start, re.DOTALL | re.IGNORECASE):
            return unsupported
    return None
