"""Bracketed constituency trees to dependency trees, by a table of head rules (Magerman 1995; Collins 1999)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import yaml

from chenmanning.config.loading import compose_yaml, shipped
from chenmanning.errors import InputError, suggestion
from chenmanning.files import PathLike, display_name
from chenmanning.formats.encodings import read_lines
from chenmanning.treebank.sentence import Tree

DIRECTIONS = ("left", "right", "leftmost", "rightmost", "last")
PUNCTUATION = {".", ",", ":", "``", "''", "-LRB-", "-RRB-", "HYPH", "NFP"}
_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
HeadTable = dict[str, list[list[str]]]


class Phrase(NamedTuple):
    category: str
    function: str  # the first function tag, such as SBJ
    head: int


@dataclass
class _Open:
    line: int
    label: str = ""
    words: list[str] = field(default_factory=list)
    children: list[Phrase | None] = field(default_factory=list)  # None for one that held only traces


def read_head_table(source: PathLike) -> HeadTable:
    path = shipped(source, "heads")
    root, table = compose_yaml(path), HeadTable()
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}:1: this is not a head table; write lines such as `VP: [left VBD VBZ VP]`")
    for key, value in root.value:
        where, items = (
            f"{path}:{key.start_mark.line + 1}",
            value.value if isinstance(value, yaml.SequenceNode) else [value],
        )
        if not all(isinstance(node, yaml.ScalarNode) and node.value.split() for node in (key, *items)):
            raise InputError(f"{where}: this is not a list of searches; write `VP: [left VBD VBZ VP]`")
        if key.value in table:
            raise InputError(f"{where}: {key.value} has rules on an earlier line too; join them")
        table[key.value] = [item.value.split() for item in items]
        for direction, *_ in table[key.value]:
            if direction not in DIRECTIONS:
                raise InputError(f"{where}: {direction!r} is not a direction; {suggestion(direction, DIRECTIONS)}")
    return table


def head_child(searches: list[list[str]], categories: list[str]) -> int:
    """The first search that finds a child decides. Failing all, it is the outermost that is not punctuation."""
    places = list(range(len(categories)))
    for direction, *wanted in searches:
        order = places if direction.startswith("left") else places[::-1][: 1 if direction == "last" else None]
        if direction in ("left", "right"):
            found = [place for category in wanted for place in order if categories[place] == category]
        else:
            found = [place for place in order if categories[place] in wanted]
        if found:
            return found[0]
    order = places[::-1] if searches and not searches[-1][0].startswith("left") else places
    return next((place for place in order if categories[place] not in PUNCTUATION), order[0])


def convert_brackets(source: PathLike, heads: PathLike = "english", encoding: str | None = None) -> Iterator[Tree]:
    """The dependency trees of a Penn Treebank style file. Traces go, and so do phrases that hold nothing else.

    A dependent's label is its phrase's function tag or else its category, in lower case, or `punct` or `root`.
    """
    table, name = read_head_table(heads), display_name(source)
    stack: list[_Open] = []
    rows: list[list] = []  # word, tag, head and label
    for number, line in read_lines(source, encoding):
        if not stack and line.lstrip().startswith(("*x*", "#", ";")):
            continue
        for token in re.findall(r"[()]|[^() \t]+", line):
            if token == "(":
                stack.append(_Open(number))
            elif not stack:
                raise InputError(
                    f"{name}:{number}: {token[:40]!r} stands outside any tree; check the brackets before it"
                )
            elif token == ")":
                node = stack.pop()
                phrase = _close(node, table, rows, name)
                if stack:
                    stack[-1].children.append(phrase)
                elif phrase:
                    words, tags, word_heads, labels = map(list, zip(*rows, strict=True))
                    yield Tree(words, xpos=tags, heads=word_heads, labels=labels, where=f"{name}:{node.line}")
                    rows = []
            elif stack[-1].label or stack[-1].children:
                stack[-1].words.append(token)
            else:
                stack[-1].label = token
    if stack:
        raise InputError(f"{name}:{stack[0].line}: the tree that starts here is never closed; add the missing )")


def _close(node: _Open, table: HeadTable, rows: list[list], name: str) -> Phrase | None:
    if bool(node.words) == bool(node.children):
        raise InputError(
            f"{name}:{node.line}: ({node.label} ...) must hold either a word or phrases; write words as (TAG word)"
        )
    if node.label == "-NONE-":
        return None
    if node.words:
        word = " ".join(node.words)
        rows.append([_BRACKETS.get(word, word.replace("\\/", "/").replace("\\*", "*")), node.label, 0, "root"])
        return Phrase(node.label, "", len(rows))
    children = list(filter(None, node.children))
    if not children:
        return None
    category, *tags = re.split(r"[-=|]", node.label)
    head = children[head_child(table.get(category, table.get("default", [])), [child.category for child in children])]
    for child in children:
        if child is not head:
            label = "punct" if child.category in PUNCTUATION else (child.function or child.category or "dep").lower()
            rows[child.head - 1][2:] = head.head, label
    return Phrase(category, next((tag for tag in tags if tag.isalpha()), ""), head.head)
