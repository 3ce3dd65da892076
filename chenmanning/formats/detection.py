"""Telling the formats of input apart, from the start of a file."""

import re
from collections.abc import Callable
from typing import NamedTuple

from chenmanning.formats.documents import recognizing
from chenmanning.formats.documents.fields import Fields, folded
from chenmanning.formats.documents.layout import Layout, headed_layout, names_its_delimiter, widest_layout
from chenmanning.formats.plain.invisible import visible

FORMATS = {
    "conll": "CoNLL",
    "text": "running text",
    "lines": "one sentence a line",
    "tokens": "one sentence a line, with spaces between its tokens",
    "tagged": "word/TAG",
    "csv": "CSV",
    "tsv": "TSV",
    "jsonl": "JSON Lines",
}
DOCUMENT_FORMATS = ("csv", "tsv", "jsonl")
SUFFIXES = {
    ".conllu": "conll",
    ".conllx": "conll",
    ".conll": "conll",
    ".txt": "text",  # or any other format: the content decides
    ".csv": "csv",
    ".tsv": "tsv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
}
SURE = 0.9  # the share of lines or tokens that must fit a format
LONGEST_ONE_SENTENCE_LINE = 1000

# What is left of CoNLL when its columns are cut, padded or quoted, or its tabs have become something else.
_SURE_SIGNS = r"""
    \#\ *(?:sent_id|text|global\.columns|new(?:doc|par)\ id)\ *=                                 # a comment
  | \d++"?[ ,;|\t]++(?:[^ ,;|\t\n]++[ ,;|\t]++){1,8}?"?_"?(?:[ ,;|\t]|\r?$)                      # an ID, then _
  | \d++"?[ ,;|\t]++(?:[^ ,;|\t\n]++[ ,;|\t]++){1,2}"?(?:NOUN|VERB|PRON|PROPN|DET|ADP|PUNCT)\b   # an ID, then UPOS
  | \d++(?:\t[^\t\n]++){5}\t0\t(?i:root)\b                                                       # a root
"""
# A table of documents may show these too.
_WEAK_SIGNS = r"""
    \d++(?:[-.]\d++)?"?(?:\t[^\t\n]*+){4}                                                        # an ID, and tabs
  | 1[\t ]\S++(?:\t\S++)*+\r?\n2[\t ]\S++(?:\t\S++)*+\r?$                                        # words 1 and 2
  | [^\t\n]++(?:\t[^\t\n]*+){7}                                                                  # eight columns
"""
_SURELY_CONLL = re.compile(rf'^[ \ufeff"]*+(?:{_SURE_SIGNS})', re.MULTILINE | re.VERBOSE)
_CONLL_LINE = re.compile(rf'^[ \ufeff"]*+(?:{_SURE_SIGNS}|{_WEAK_SIGNS})', re.MULTILINE | re.VERBOSE)
_CONLL_HEADER = {"head", "deprel"}
_TAGGED_TOKEN = re.compile(r".+/(?:[A-Z][A-Z0-9$+:|_-]*|-[A-Z]+-|[^\w\s/]{1,2})")
_FINAL_MARK = re.compile(r"""[.!?…。！？؟।]["'”’»)\] ]*$""")
_AFTER_INNER_MARK = re.compile(r"""(?:[^\W\d_]{4}[.!?]["”’)]? +["“]?|[。！？])(\w)""")
_SPACED_INNER_STOP = re.compile(r" \. \w")
_SPACED_FINAL_MARK = re.compile(r" [.!?][^\w]*$")
_ATTACHED_MARK = re.compile(r"[^\W\d_][,;!?](?:\s|$)|\w{4}\.$")
_ELISION = re.compile(r"\w'\w{3}")


class Found(NamedTuple):
    format: str
    may_be: str | None = None  # the format of a table, if what is taken for prose could be one


def format_by_name(name: str) -> str | None:
    _, dot, suffix = name.lower().removesuffix(".gz").rpartition(".")
    return SUFFIXES.get(dot + suffix)


def recognize(start: str, name: str, fields: Fields, is_whole: bool = True) -> Found:
    """The format of a file, by its name and its start."""
    by_name = format_by_name(name)
    if by_name == "conll":
        return Found("conll")
    if by_name == "jsonl" or recognizing.looks_like_json(start):
        return Found("jsonl")

    named_as_table = by_name if by_name in ("csv", "tsv") else None
    layout = headed_layout(start, named_as_table or "csv", fields)
    verdict = recognizing.PROSE
    if layout and not _heads_conll(layout):
        verdict = recognizing.judge_headed(layout, fields)
        if named_as_table or verdict.is_table or names_its_delimiter(start):
            return Found(named_as_table or recognizing.format_of_layout(layout))
    if _SURELY_CONLL.search(start.replace("\r", "\n")):
        return Found("conll")
    if named_as_table or names_its_delimiter(start):
        return Found(named_as_table or "csv")

    whole_lines = start.rpartition("\n")[0]
    format = detect(start if is_whole or not whole_lines.strip() else whole_lines)
    if not verdict.is_doubtful:
        layout = widest_layout(start, "csv")
        verdict = recognizing.judge_unheaded(layout, fields) if layout else recognizing.PROSE
    if not layout or verdict == recognizing.PROSE or format == "tagged":
        return Found(format)
    if format == "conll" and not recognizing.holds_phrases(layout):
        return Found("conll")
    if verdict.is_table or format == "conll":
        return Found(recognizing.format_of_layout(layout))
    return Found(format, may_be=recognizing.format_of_layout(layout))


def _heads_conll(layout: Layout) -> bool:
    """Some programs call FORM `text`, and a treebank may hold that word."""
    if set(map(folded, layout.header.cells)) >= _CONLL_HEADER:
        return True
    return any(_SURELY_CONLL.match(row.text) for row in (*layout.titles, layout.header))


def detect(start: str) -> str:
    """The format of sentences that begin so. Any sign of CoNLL decides, so that a damaged treebank is an error."""
    if visible(start).strip():
        start = visible(start)
    lines = [line.strip() for line in start.splitlines() if line.strip()]
    if not lines or _CONLL_LINE.search(start.replace("\r\n", "\n").replace("\r", "\n")):
        return "conll"
    if _is_a_word_a_line(lines):
        return "conll"
    tokens = start.split()
    if len(tokens) > 1 and _most(tokens, _TAGGED_TOKEN.fullmatch):
        return "tagged"
    if len(lines) < 2 or not _most(lines, _FINAL_MARK.search) or not _most(lines, _is_one_sentence):
        return "text"
    if _most(lines, _has_marks_apart) and " ." in start and not _ELISION.search(start):
        return "tokens"
    return "lines"


def find_conll_line(text: str) -> int | None:
    """The start of a line in the text that looks like CoNLL. Only lines with a tab or a `_` are tried."""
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


def _most(items: list[str], fits: Callable[[str], object]) -> bool:
    return len([item for item in items if fits(item)]) >= SURE * len(items)


def _is_a_word_a_line(lines: list[str]) -> bool:
    """In columns other than CoNLL's."""
    rows = [line for line in lines if "\t" in line and " " not in line]
    return len(lines) > 1 and len(rows) > len(lines) / 2


def _is_one_sentence(line: str) -> bool:
    if len(line) >= LONGEST_ONE_SENTENCE_LINE or _SPACED_INNER_STOP.search(line):
        return False
    return all(letter.islower() for letter in _AFTER_INNER_MARK.findall(line))


def _has_marks_apart(line: str) -> bool:
    return bool(_SPACED_FINAL_MARK.search(line)) and not _ATTACHED_MARK.search(line)
