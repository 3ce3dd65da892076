"""Shift-reduce parsing by grammar: every parse of a string, or the reason that it has none."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

from chenmanning.errors import InputError
from chenmanning.files import PathLike
from chenmanning.teaching.context_free import ContextFreeSearch, Derivation
from chenmanning.teaching.dependency_grammar import DependencySearch
from chenmanning.teaching.grammars import Grammar, read_grammar
from chenmanning.teaching.tracing import Trace

MAX_WORDS = 200


class Parses(NamedTuple):
    found: Sequence[Trace | Derivation]  # traces for a dependency grammar
    more: bool  # the limit cut the list short
    why_none: str


def parse_with_grammar(grammar: Grammar | PathLike, words: str | Sequence[str], limit: int = 100) -> Parses:
    """Parse by a dependency or context-free grammar, shifting and reducing with backtracking.

    Args:
        grammar: a file of rules.
        words: a list, or a string with spaces between them.
        limit: the most parses to find.

    Returns:
        The parses that were `found`, whether there are `more`, and `why_none` if there is none.

    Examples:
        >>> parses = chenmanning.parse_with_grammar("sample/grammars/flights.txt", "book the train")
        >>> parses.why_none
        "no rule has the word 'train'"
    """
    if not isinstance(grammar, Grammar):
        grammar = read_grammar(grammar)
    words = words.split() if isinstance(words, str) else list(words)
    if not 1 <= len(words) <= MAX_WORDS:
        raise InputError(f"the string has {len(words):,} words; give 1 to {MAX_WORDS}")
    known_words = grammar.words
    for word in words:
        if word not in known_words:
            return Parses(found=[], more=False, why_none=f"no rule has the word {word!r}")

    search = DependencySearch(grammar, words) if grammar.dependency else ContextFreeSearch(grammar, words)
    paths: list[list[Any]] = list(islice(search.paths(), limit + 1))  # one over, to learn whether there are more
    if not paths:
        stack, unread = search.best_attempt()
        return Parses(found=[], more=False, why_none=_why_stuck(grammar.start, stack, unread))
    found = [search.parse_of(path) for path in paths[:limit]]
    return Parses(found=found, more=len(paths) > limit, why_none="")


def _why_stuck(start: str, stack: list[str], unread: list[str]) -> str:
    attempt = f"the best attempt has [{' '.join(stack)}] on the stack"
    if unread:
        return f"{attempt}, and cannot go on to {unread[0]!r}"
    return f"{attempt}, and no rule takes that to {start!r} alone"
