"""Bracketed constituency trees to dependency trees: each phrase's other children depend on its head child."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from chenmanning.errors import InputError
from chenmanning.files import PathLike, display_name
from chenmanning.formats.encodings import read_lines
from chenmanning.sentences.tree import Tree
from chenmanning.teaching.head_rules import PUNCTUATION, HeadTable, head_child, read_head_table

TRACE = "-NONE-"
_COMMENT_MARKS = ("*x*", "#", ";")
_TOKEN = re.compile(r"[()]|[^() \t]+")
_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}


@dataclass
class _Word:
    """It is the root until some phrase makes it a dependent."""

    form: str
    tag: str
    head: int = 0
    label: str = "root"


class _Phrase(NamedTuple):
    category: str
    function: str  # the first function tag, such as SBJ
    head_word: int  # its number, from 1


@dataclass
class _OpenBracket:
    """What has been read since a ( whose ) is still to come."""

    line: int
    label: str = ""
    tokens: list[str] = field(default_factory=list)  # after the label
    children: list[_Phrase | None] = field(default_factory=list)  # None for one that held only traces

    def add_token(self, token: str) -> None:
        if self.label or self.children:
            self.tokens.append(token)
        else:
            self.label = token


def convert_brackets(source: PathLike, heads: PathLike = "english", encoding: str | None = None) -> Iterator[Tree]:
    """Turn Penn Treebank style brackets into dependency trees. Traces go, and so do phrases that hold nothing else.

    Args:
        source: the file of brackets.
        heads: a YAML table of head rules, or the shipped `english`.
        encoding: that of input which is not UTF-8, UTF-16 or UTF-32.

    Returns:
        The trees. A label is the dependent phrase's function tag or else its category, or `punct` or `root`.

    Examples:
        >>> next(chenmanning.convert_brackets("sample/brackets.mrg")).heads.count(0)
        1
    """
    table = read_head_table(heads)
    name = display_name(source)
    stack: list[_OpenBracket] = []
    words: list[_Word] = []
    for number, line in read_lines(source, encoding):
        if not stack and line.lstrip().startswith(_COMMENT_MARKS):
            continue
        for token in _TOKEN.findall(line):
            if token == "(":
                stack.append(_OpenBracket(number))
            elif not stack:
                raise InputError(
                    f"{name}:{number}: {token[:40]!r} stands outside any tree; check the brackets before it"
                )
            elif token != ")":
                stack[-1].add_token(token)
            else:
                bracket = stack.pop()
                where = f"{name}:{bracket.line}"
                phrase = _close(bracket, table, words, where)
                if stack:
                    stack[-1].children.append(phrase)
                elif phrase is not None:
                    yield _tree(words, where)
                    words = []
    if stack:
        raise InputError(f"{name}:{stack[0].line}: the tree that starts here is never closed; add the missing )")


def _close(bracket: _OpenBracket, table: HeadTable, words: list[_Word], where: str) -> _Phrase | None:
    """Add the bracket's word to `words`, or make the arcs between its children. None if it holds only traces."""
    holds_word = bool(bracket.tokens)
    holds_phrases = bool(bracket.children)
    if holds_word == holds_phrases:
        raise InputError(
            f"{where}: ({bracket.label} ...) must hold either a word or phrases; write words as (TAG word)"
        )
    if bracket.label == TRACE:
        return None
    if holds_word:
        words.append(_Word(form=_unescaped(" ".join(bracket.tokens)), tag=bracket.label))
        return _Phrase(category=bracket.label, function="", head_word=len(words))

    children = [child for child in bracket.children if child is not None]
    if not children:
        return None
    category, function = _split_label(bracket.label)
    head = children[head_child(table, category, [child.category for child in children])]
    for child in children:
        if child is not head:
            dependent = words[child.head_word - 1]
            dependent.head = head.head_word
            dependent.label = _dependency_label(child)
    return _Phrase(category, function, head.head_word)


def _unescaped(form: str) -> str:
    if form in _BRACKETS:
        return _BRACKETS[form]
    return form.replace("\\/", "/").replace("\\*", "*")


def _split_label(label: str) -> tuple[str, str]:
    """The category and the first function tag: NP and SBJ, of NP-SBJ-1."""
    category, *suffixes = re.split(r"[-=|]", label)
    for suffix in suffixes:
        if suffix.isalpha():
            return category, suffix
    return category, ""


def _dependency_label(phrase: _Phrase) -> str:
    if phrase.category in PUNCTUATION:
        return "punct"
    return (phrase.function or phrase.category or "dep").lower()


def _tree(words: list[_Word], where: str) -> Tree:
    return Tree(
        words=[word.form for word in words],
        xpos=[word.tag for word in words],
        heads=[word.head for word in words],
        labels=[word.label for word in words],
        where=where,
    )
