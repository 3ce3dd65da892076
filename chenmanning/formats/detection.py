"""Detecting the format of input from a file's name and the start of its text.

`recognize` tries JSON, tables and CoNLL in turn. What is none of these goes to `detect`, which tells the kinds of plain
text apart. `FORMATS` maps each format's name to the words that messages use for it.
"""

import re
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from chenmanning.compression import without_compression_suffix
from chenmanning.formats.documents.documents import Fields, folded
from chenmanning.formats.documents.json_records import REMARK_STARTS
from chenmanning.formats.documents.quoting import KEY, TAB, Row
from chenmanning.formats.documents.table_layout import (
    TableLayout,
    count_filled_cells,
    has_names,
    headed_layout,
    is_spaced,
    names_its_delimiter,
    widest_layout,
)
from chenmanning.formats.plain.whitespace import visible

FORMATS = {
    "conll": "CoNLL",
    "text": "running text",
    "lines": "one sentence a line",
    "tokens": "one sentence a line, with spaces between its tokens",
    "tagged": "word/TAG",
    "csv": "CSV",
    "tsv": "TSV",
    "jsonl": "JSON Lines",
    "parquet": "Parquet",
    "subtitles": "subtitles",
}
DOCUMENT_FORMATS = ("csv", "tsv", "jsonl", "parquet")
SUFFIXES = {
    ".conllu": "conll",
    ".conllx": "conll",
    ".conll": "conll",
    ".txt": "text",  # or any other format: the content decides
    ".md": "text",
    ".markdown": "text",
    ".srt": "subtitles",
    ".vtt": "subtitles",
    ".csv": "csv",
    ".tsv": "tsv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".parquet": "parquet",
    ".parq": "parquet",
    ".pq": "parquet",
}
MIN_SHARE = 0.9  # the share of lines, rows or tokens that must fit a format
MAX_SENTENCE_LINE_CHARACTERS = 1000

# Signs of CoNLL that survive when its columns are cut, padded or quoted, or its tabs have become something else.
_SURE_SIGNS = r"""
    \#\ *(?:sent_id|text|global\.columns|new(?:doc|par)\ id)\ *=                                 # a comment
  | \d++"?[ ,;|\t]++(?:[^ ,;|\t\n]++[ ,;|\t]++){1,8}?"?_"?(?:[ ,;|\t]|\r?$)                      # an ID, then _
  | \d++"?[ ,;|\t]++(?:[^ ,;|\t\n]++[ ,;|\t]++){1,2}"?(?:NOUN|VERB|PRON|PROPN|DET|ADP|PUNCT)\b   # an ID, then UPOS
  | \d++(?:\t[^\t\n]++){5}\t0\t(?i:root)\b                                                       # a root
"""
# Signs of CoNLL that a table of documents may show too.
_WEAK_SIGNS = r"""
    \d++(?:[-.]\d++)?"?(?:\t[^\t\n]*+){4}                                                        # an ID, and tabs
  | 1[\t ]\S++(?:\t\S++)*+\r?\n2[\t ]\S++(?:\t\S++)*+\r?$                                        # words 1 and 2
  | [^\t\n]++(?:\t[^\t\n]*+){7}                                                                  # eight columns
"""
_SURELY_CONLL = re.compile(rf'^[ \ufeff"]*+(?:{_SURE_SIGNS})', re.MULTILINE | re.VERBOSE)
_CONLL_LINE = re.compile(rf'^[ \ufeff"]*+(?:{_SURE_SIGNS}|{_WEAK_SIGNS})', re.MULTILINE | re.VERBOSE)
_CONLL_HEADER = {"head", "deprel"}
_TAGGED_TOKEN = re.compile(r".+/(?:[A-Z][A-Z0-9$+:|_-]*|-[A-Z]+-|[^\w\s/]{1,2})")  # dog/NN, (/-LRB- or ,/,
_FINAL_MARK = re.compile(r"""[.!?…。！？؟।]["'”’»)\] ]*$""")  # the end of a sentence, at the end of a line
# The first letter after what may be the end of a sentence within a line: the `I` of `rained. It`.
_AFTER_INNER_MARK = re.compile(r"""(?:[^\W\d_]{4}[.!?]["”’)]? +["“]?|[。！？])(\w)""")
_SPACED_INNER_STOP = re.compile(r" \. \w")  # rained . It
_SPACED_FINAL_MARK = re.compile(r" [.!?][^\w]*$")  # rained .
_ATTACHED_MARK = re.compile(r"[^\W\d_][,;!?](?:\s|$)|\w{4}\.$")  # rained, or rained.
_ELISION = re.compile(r"\w'\w{3}")  # l'homme, which a tokenizer would have split

# For telling tables and JSON from prose.
MAX_TITLES = 5  # a file with more rows above its header is not surely a table
MIN_ROWS = 3  # a table with a space after each comma needs this many, to be told from prose
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_JSON_OBJECTS = re.compile(rf"\s*+(?:\[\s*+)?(?:\{{\s*+\}}[\s,]*+)*+\{{\s*+{_STRING}\s*+:")
_JSON_STRINGS = re.compile(rf'\s*+\[\s*+{_STRING}\s*+(?:,\s*+"|\]\s*+\Z)')
_SPACED_COMMA = re.compile(r""",["'”’]* """)
_THOUSANDS = re.compile(r"\d,\d{2,3}\b(?!,)")


class Detected(NamedTuple):
    format: str
    may_be: str | None = None  # `csv` or `tsv`, if the file is taken for prose but could be such a table


def format_by_name(name: str) -> str | None:
    """Return the format that a file name's suffix implies, ignoring one such as `.gz`, or None."""
    _, dot, suffix = without_compression_suffix(name).lower().rpartition(".")
    return SUFFIXES.get(dot + suffix)


def recognize(start: str, name: str, fields: Fields, is_whole: bool = True) -> Detected:
    """Return the format of a file, judged by its name and its start. `is_whole` says that `start` is all of it."""
    by_name = format_by_name(name)
    if by_name == "conll":
        return Detected("conll")
    if by_name == "jsonl" or _looks_like_json(start):
        return Detected("jsonl")

    # A table whose header names the column of texts.
    named_as_table = by_name if by_name in ("csv", "tsv") else None
    layout = headed_layout(start, named_as_table or "csv", fields)
    verdict = Verdict.PROSE
    if layout and not _is_conll_header(layout):
        verdict = _judge_headed(layout, fields)
        if named_as_table or verdict == Verdict.TABLE or names_its_delimiter(start):
            return Detected(named_as_table or _format_of_layout(layout))
    if _SURELY_CONLL.search(start.replace("\r", "\n")):
        return Detected("conll")
    if named_as_table or names_its_delimiter(start):
        return Detected(named_as_table or "csv")

    # Plain text, unless its lines split evenly enough to be a table without such a header.
    whole_lines = start.rpartition("\n")[0]
    format = detect(start if is_whole or not whole_lines.strip() else whole_lines)
    if verdict != Verdict.DOUBTFUL:
        layout = widest_layout(start, "csv", fields)
        verdict = _judge_unheaded(layout, fields) if layout else Verdict.PROSE
    if not layout or verdict == Verdict.PROSE or format == "tagged":
        return Detected(format)
    if format == "conll" and fields.text is None and not _holds_phrases(layout):
        return Detected("conll")
    if verdict == Verdict.TABLE or format == "conll":
        return Detected(_format_of_layout(layout))
    return Detected(format, may_be=_format_of_layout(layout))


def _is_conll_header(layout: TableLayout) -> bool:
    """Return whether what seems to be a table's header is really part of a treebank.

    Some programs call the FORM column `text`, and a treebank may also have that word in a sentence.
    """
    if set(map(folded, layout.header.cells)) >= _CONLL_HEADER:
        return True
    return any(_SURELY_CONLL.match(row.text) for row in (*layout.titles, layout.header))


def detect(start: str) -> str:
    """Return `conll`, `tagged`, `tokens`, `lines` or `text` for a file with this start that is not a table or JSON.

    Any sign of CoNLL decides, so that a damaged treebank is reported as an error and not parsed as prose.
    """
    if visible(start).strip():
        start = visible(start)
    lines = [line.strip() for line in start.splitlines() if line.strip()]
    if not lines or _CONLL_LINE.search(start.replace("\r\n", "\n").replace("\r", "\n")):
        return "conll"
    if _is_a_word_a_line(lines):
        return "conll"
    tokens = start.split()
    if len(tokens) > 1 and _nearly_all(tokens, _TAGGED_TOKEN.fullmatch):
        return "tagged"
    if len(lines) < 2 or not _nearly_all(lines, _FINAL_MARK.search) or not _nearly_all(lines, _is_one_sentence):
        return "text"
    if _nearly_all(lines, _has_marks_apart) and " ." in start and not _ELISION.search(start):
        return "tokens"
    return "lines"


def find_conll_line(text: str) -> int | None:
    """Return the offset of a line that looks like CoNLL, or None. For speed, only lines with a tab or `_` are tried."""
    found = []
    for sign in "\t_":
        at = text.find(sign)
        while at >= 0:
            line_start = text.rfind("\n", 0, at) + 1
            if _CONLL_LINE.match(text, line_start):
                found.append(line_start)
                break
            line_end = text.find("\n", at)
            at = text.find(sign, line_end) if line_end >= 0 else -1
    return min(found, default=None)


def _nearly_all(items: list[str], fits: Callable[[str], object]) -> bool:
    return len([item for item in items if fits(item)]) >= MIN_SHARE * len(items)


def _is_a_word_a_line(lines: list[str]) -> bool:
    """Return whether most lines have tabs and no spaces, as in a file with a word and its tags on each line."""
    rows = [line for line in lines if "\t" in line and " " not in line]
    return len(lines) > 1 and len(rows) > len(lines) / 2


def _is_one_sentence(line: str) -> bool:
    """Return whether a line is short enough to be one sentence, and no new sentence seems to start within it."""
    if len(line) >= MAX_SENTENCE_LINE_CHARACTERS or _SPACED_INNER_STOP.search(line):
        return False
    return all(letter.islower() for letter in _AFTER_INNER_MARK.findall(line))


def _has_marks_apart(line: str) -> bool:
    """Return whether a line has spaces before its punctuation, as tokenized text does."""
    return bool(_SPACED_FINAL_MARK.search(line)) and not _ATTACHED_MARK.search(line)


class Verdict(Enum):
    TABLE = auto()
    PROSE = auto()
    DOUBTFUL = auto()  # it is read as prose, with a warning that it may be a table


def _looks_like_json(start: str) -> bool:
    """Return whether a text starts as JSON does, or most of its lines do, below some comment or title."""
    if _JSON_OBJECTS.match(start) or _JSON_STRINGS.match(start):
        return True
    lines = [line for line in start.split("\n") if line.strip() and not line.startswith(REMARK_STARTS)]
    objects = [line for line in lines if _JSON_OBJECTS.match(line)]
    return len(objects) > len(lines) / 2


def _format_of_layout(layout: TableLayout) -> str:
    return "tsv" if layout.delimiter == TAB else "csv"


def _judge_headed(layout: TableLayout, fields: Fields) -> Verdict:
    """Judge whether a file is a table, given that some row has the text column's name, as a line of prose may too."""
    if fields.text is not None and not layout.titles:
        return Verdict.TABLE
    if count_filled_cells(layout.header) == 1 and layout.width == 1:  # a lone `text` may just be a heading
        return Verdict.DOUBTFUL if layout.body and not layout.titles else Verdict.PROSE
    if len(layout.titles) > MAX_TITLES:
        return Verdict.PROSE if layout.is_spaced else Verdict.DOUBTFUL
    rows_fit = layout.share_fitting >= MIN_SHARE
    has_id = bool(fields.id_columns(layout.header.cells))
    if not layout.is_spaced:
        heads_the_file = bool(layout.body) and not layout.titles
        return Verdict.TABLE if has_id or rows_fit or heads_the_file else Verdict.DOUBTFUL
    if not has_names(layout.header):
        return Verdict.PROSE
    if has_id and (rows_fit or not layout.titles):
        return Verdict.TABLE
    if rows_fit:
        return Verdict.TABLE if len(layout.body) >= MIN_ROWS else Verdict.DOUBTFUL
    return Verdict.PROSE


def _judge_unheaded(layout: TableLayout, fields: Fields) -> Verdict:
    """Judge whether a file is a table, given that no row has the text column's name.

    Unlike a table, prose has a space after its commas, and different numbers of them from line to line.
    """
    if layout.width > 1 and fields.text is not None and fields.text.isdecimal():
        return Verdict.TABLE
    if layout.width == 1 or layout.share_fitting < MIN_SHARE or len(layout.titles) > min(MAX_TITLES, len(layout.body)):
        return Verdict.PROSE
    rows = [layout.header, *layout.body]
    like_prose = [row for row in rows if _is_like_prose(row, layout.delimiter)]
    with_several_cells = [row for row in rows if count_filled_cells(row) > 1]
    if len(like_prose) > len(rows) / 2 or len(with_several_cells) <= len(rows) / 2:
        return Verdict.PROSE
    if has_names(layout.header) or _has_a_column_of_keys(layout):
        return Verdict.TABLE
    return Verdict.DOUBTFUL


def _holds_phrases(layout: TableLayout) -> bool:
    """Return whether most rows have a cell of several words, as a table of documents does and a treebank does not."""
    with_spaces = [row for row in layout.body if any(" " in cell.strip() for cell in row.cells)]
    return len(with_spaces) > len(layout.body) / 2


def _is_like_prose(row: Row, delimiter: str) -> bool:
    """Return whether most of a row's delimiters are followed by a space, or are commas within numbers."""
    if delimiter != ",":
        return is_spaced(row, delimiter)
    prose_commas = len(_SPACED_COMMA.findall(row.text)) + len(_THOUSANDS.findall(row.text))
    return row.text.count(",") - prose_commas < (len(row.cells) - 1) / 2


def _has_a_column_of_keys(layout: TableLayout) -> bool:
    """Return whether some column holds only numbers, dates or codes."""
    rows = [row.cells for row in layout.body if len(row.cells) == layout.width]
    return any(all(KEY.fullmatch(cells[column]) for cells in rows) for column in range(layout.width))
