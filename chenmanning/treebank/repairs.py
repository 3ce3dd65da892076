"""The slow path: mending what editors and spreadsheets do to a treebank, and explaining what cannot be mended.

Only changes with one possible meaning are undone, and every line keeps its number.
"""

import codecs
import re

from chenmanning.treebank import scanner

TITLE_LINES = 3
STANDARD_COLUMNS = [b"ID", b"FORM", b"LEMMA", b"UPOS", b"XPOS", b"FEATS", b"HEAD", b"DEPREL"]
# A spreadsheet pads empty rows to the full width, and quotes the cells that hold a quote or a comma.
_SPREADSHEET_MARKS = (b"\n" + b"\t" * 9, b'\t""""\t', b'\n"#', b'\n"1"\t')
_QUOTED = re.compile(rb'"((?:[^"]|"")+)"')
_ID = re.compile(rb"\d+([-.]\d+)?")
_DATE = re.compile(r"\d+[-/. ][A-Za-z]{3}.*|[A-Za-z]{3}[-/. ]\d+|\d+[-/.]\d+[-/.]\d+.*")


def from_spreadsheet(text: bytes) -> bool:
    return text.startswith((b'"#', b'"1"\t')) or any(mark in text for mark in _SPREADSHEET_MARKS)


def repaired(text: bytes, starts_file: bool) -> tuple[bytes, list[int]]:
    """The mended text, and the indices of the title lines that became comments."""
    quoted = from_spreadsheet(text)
    lines = [_mended(line.rstrip(b"\r"), quoted) + b"\r" * line.endswith(b"\r") for line in text.split(b"\n")]
    first_word = next((index for index, line in enumerate(lines) if line.startswith((b"1\t", b"1-"))), 0) * starts_file
    titles = [index for index in range(first_word) if lines[index].strip() and not lines[index].startswith(b"#")]
    if len(titles) > TITLE_LINES or not all(_is_title(lines[index]) for index in titles):
        titles = []
    for index in range(titles[0], first_word) if titles else ():
        if not lines[index].startswith(b"#"):  # blank lines too, or the title would be a sentence with no words
            lines[index] = b" ".join([b"#", *lines[index].split()]) + b"\r" * lines[index].endswith(b"\r")
    return b"\n".join(lines), titles


def _is_title(line: bytes) -> bool:
    """A short line, or a header that names CoNLL's columns in their order."""
    cells = line.upper().replace(b"HEADS", b"HEAD").split()
    return (cells[:1] == [b"ID"] and cells[6:7] == [b"HEAD"]) or line.strip().count(b"\t") < 2


def _mended(line: bytes, quoted: bool) -> bytes:
    cells = line.removeprefix(codecs.BOM_UTF8).lstrip(b" ").removeprefix(b"\x1a").split(b"\t")
    if quoted:
        cells = [match[1].replace(b'""', b'"') if (match := _QUOTED.fullmatch(cell)) else cell for cell in cells]
    line = b"\t".join(cells)
    if quoted and (line.startswith(b"#") or not line.strip()):
        return line.rstrip(b"\t")
    if len(cells) == 1:
        for gap in (rb" {2,}", rb" +"):  # words can hold single spaces, so wide gaps are trusted first
            cells = re.split(gap, line.strip())
            if len(cells) in (8, 10) and _ID.fullmatch(cells[0]) and (cells[6].isdigit() or cells[6] == b"_"):
                return b"\t".join(cells)
    elif _ID.fullmatch(cells[0].strip()):
        return b"\t".join([cells[0].strip(), *cells[1:]])
    return line


def has_other_columns(start: bytes) -> bool:
    """Whether a CoNLL-U Plus header puts the columns that we read in other places."""
    key, _, names = start.partition(b"\n")[0].partition(b"=")
    return key.strip(b"# ") == b"global.columns" and names.split()[:8] != STANDARD_COLUMNS


def explained(raw: bytes, cause: int) -> tuple[str, str]:
    """What is wrong with a line that the scanner refused, and how to fix it."""
    line = raw.decode("utf-8", "replace").rstrip("\r")
    columns = line.split("\t")
    if len(columns) == 1:
        for mark, name in ((" ", "spaces"), (",", "commas"), (";", "semicolons")):
            if line.count(mark) >= 7 and line.partition(mark)[0].strip('"').isdigit():
                return f"the columns are separated by {name}, which words can hold too", "separate them with tabs"
        return (
            f"{line[:40]!r} is not a CoNLL line",
            "give one word a line in 10 tab-separated columns, comments after #",
        )
    if cause == scanner.BAD_COLUMNS:
        return f"this line has {len(columns)} columns", "give it 10, separated by tabs, with _ for an empty one"
    if _DATE.fullmatch(columns[0]):
        return (
            f"the ID {columns[0][:40]!r} looks like a range that a spreadsheet made a date",
            "import the column as text",
        )
    if cause == scanner.BAD_ID:
        return f"{columns[0][:40]!r} is not a word ID", "start the line with a number such as 3, 3-4 or 3.1, or with #"
    if columns[0].partition("-")[0] == "1":
        return "a new sentence starts with no blank line before it", "add one"
    return (
        f"word ID {columns[0]} is out of sequence",
        "number a sentence's words 1, 2, 3, with no blank line among them",
    )
