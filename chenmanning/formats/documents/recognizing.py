"""Telling tables and JSON from prose, by the start of a file whose name does not say."""

import re
from typing import NamedTuple

from chenmanning.formats.documents.fields import Fields
from chenmanning.formats.documents.json_files import REMARK_STARTS
from chenmanning.formats.documents.layout import Layout, filled, is_spaced
from chenmanning.formats.documents.rows import TAB, Row

SURE = 0.9  # the share of rows that must fit
MOST_TITLES = 5
ROWS_TO_BE_SURE = 3
_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_JSON_OBJECTS = re.compile(rf"\s*+(?:\[\s*+)?(?:\{{\s*+\}}[\s,]*+)*+\{{\s*+{_STRING}\s*+:")
_JSON_STRINGS = re.compile(rf'\s*+\[\s*+{_STRING}\s*+(?:,\s*+"|\]\s*+\Z)')
_NAME = re.compile(r"(?:[\w#@$%().:/-]{1,40}(?: [\w#%()/-]{1,20}){0,2}(?<![.:]))?")
_KEY = re.compile(r"(?=\D*\d)[\w:/#@.-]*\w", re.ASCII)  # a number, a date or a code
_SPACED_COMMA = re.compile(r""",["'”’]* """)
_THOUSANDS = re.compile(r"\d,\d{2,3}\b(?!,)")


class Verdict(NamedTuple):
    is_table: bool
    is_doubtful: bool = False  # it is read as prose, but may be a table


TABLE = Verdict(is_table=True)
PROSE = Verdict(is_table=False)
DOUBTFUL = Verdict(is_table=False, is_doubtful=True)


def looks_like_json(start: str) -> bool:
    """It starts as JSON does or, below some comment or title, most of its lines do."""
    if _JSON_OBJECTS.match(start) or _JSON_STRINGS.match(start):
        return True
    lines = [line for line in start.split("\n") if line.strip() and not line.startswith(REMARK_STARTS)]
    objects = [line for line in lines if _JSON_OBJECTS.match(line)]
    return len(objects) > len(lines) / 2


def format_of_layout(layout: Layout) -> str:
    return "tsv" if layout.delimiter == TAB else "csv"


def judge_headed(layout: Layout, fields: Fields) -> Verdict:
    """For a file in which some row has the name of the column of texts, as a line of prose may too."""
    if fields.text is not None and not layout.titles:
        return TABLE
    if filled(layout.header) == 1 and layout.width == 1:  # or a heading
        return DOUBTFUL if layout.body and not layout.titles else PROSE
    if len(layout.titles) > MOST_TITLES:
        return PROSE if layout.is_spaced else DOUBTFUL
    rows_fit = layout.share_fitting >= SURE
    has_id = bool(fields.id_columns(layout.header.cells))
    if not layout.is_spaced:
        heads_the_file = bool(layout.body) and not layout.titles
        return TABLE if has_id or rows_fit or heads_the_file else DOUBTFUL
    if not has_names(layout):
        return PROSE
    if has_id and (rows_fit or not layout.titles):
        return TABLE
    if rows_fit:
        return TABLE if len(layout.body) >= ROWS_TO_BE_SURE else DOUBTFUL
    return PROSE


def judge_unheaded(layout: Layout, fields: Fields) -> Verdict:
    """For a file with no such row. Prose puts a space after its commas, and has no like number of them in each line."""
    if layout.width > 1 and fields.text is not None and fields.text.isdecimal():
        return TABLE
    if layout.width == 1 or layout.share_fitting < SURE or len(layout.titles) > min(MOST_TITLES, len(layout.body)):
        return PROSE
    rows = [layout.header, *layout.body]
    like_prose = [row for row in rows if _is_like_prose(row, layout.delimiter)]
    with_several_cells = [row for row in rows if filled(row) > 1]
    if len(like_prose) > len(rows) / 2 or len(with_several_cells) <= len(rows) / 2:
        return PROSE
    if has_names(layout) or _has_a_column_of_keys(layout):
        return TABLE
    return DOUBTFUL


def has_names(layout: Layout) -> bool:
    """Its first row could be a header."""
    return all(_NAME.fullmatch(cell.strip()) and not cell.isdecimal() for cell in layout.header.cells)


def holds_phrases(layout: Layout) -> bool:
    """As a table of documents does, and one with a word in each row does not."""
    with_spaces = [row for row in layout.body if any(" " in cell.strip() for cell in row.cells)]
    return len(with_spaces) > len(layout.body) / 2


def _is_like_prose(row: Row, delimiter: str) -> bool:
    """Most of its commas are those of numbers, or have a space after them."""
    if delimiter != ",":
        return is_spaced(row, delimiter)
    of_prose = len(_SPACED_COMMA.findall(row.text)) + len(_THOUSANDS.findall(row.text))
    return row.text.count(",") - of_prose < (len(row.cells) - 1) / 2


def _has_a_column_of_keys(layout: Layout) -> bool:
    rows = [row.cells for row in layout.body if len(row.cells) == layout.width]
    return any(all(_KEY.fullmatch(cells[column]) for cells in rows) for column in range(layout.width))
