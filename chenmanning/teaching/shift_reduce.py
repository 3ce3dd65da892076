"""Shift-reduce parsing by grammar, with backtracking in place of a classifier."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from chenmanning.drawing.layout import printable
from chenmanning.errors import InputError
from chenmanning.files import PathLike
from chenmanning.teaching.grammars import Grammar, Rule, read_grammar
from chenmanning.teaching.steps import Trace, trace_moves
from chenmanning.teaching.tables import render
from chenmanning.transitions.systems import LEFT, SHIFT
from chenmanning.transitions.walk import Configuration
from chenmanning.treebank.sentence import Tree

MAX_WORDS = 200
MAX_STATES = 100_000


@dataclass
class Derivation:
    """A context-free parse."""

    steps: list[tuple[list[str], list[str], str]]  # the stack, the buffer, and the move made
    brackets: str

    def table(self, format: str = "text") -> str:
        rows = [
            [str(n), *map(printable, (" ".join(s), " ".join(b), move))] for n, (s, b, move) in enumerate(self.steps)
        ]
        return render(["step", "stack", "buffer", "move"], rows, format)


class Parses(NamedTuple):
    found: Sequence[Trace | Derivation]  # traces for a dependency grammar
    more: bool  # the limit cut the list short
    why_none: str


class _Search:
    """Depth first. A state that led nowhere is remembered, and not tried again."""

    def __init__(
        self,
        following: Callable[[Any], list[tuple[Any, Any]]],
        key: Callable[[Any], Hashable],
        done: Callable[[Any], bool],
    ) -> None:
        self.following, self.key, self.done = following, key, done
        self.dead: dict[Hashable, Any] = {}

    def paths(self, start: Any) -> Iterator[list[Any]]:
        frames, path, found = [(start, iter(self.following(start)), 0)], list[Any](), 0
        while frames:
            state, choices, found_before = frames[-1]
            move, after = next(choices, (None, None))
            if after is None:
                if found == found_before:
                    self.dead[self.key(state)] = state
                    if len(self.dead) > MAX_STATES:
                        raise InputError(
                            f"backtracking met over {MAX_STATES:,} dead ends; try a shorter string or a tighter grammar"
                        )
                del frames[-1], path[-1:]
            elif self.done(after):
                found += 1
                yield [*path, move]
            elif self.key(after) not in self.dead:
                frames.append((after, iter(self.following(after)), found))
                path.append(move)


def parse_with_grammar(grammar: Grammar | PathLike, words: str | Sequence[str], limit: int = 100) -> Parses:
    """Up to `limit` parses of a string, or the reason that it has none."""
    grammar = grammar if isinstance(grammar, Grammar) else read_grammar(grammar)
    words = words.split() if isinstance(words, str) else list(words)
    if not 1 <= len(words) <= MAX_WORDS:
        raise InputError(f"the string has {len(words):,} words; give 1 to {MAX_WORDS}")
    if unknown := [word for word in words if word not in grammar.words]:
        return Parses([], False, f"no rule has the word {unknown[0]!r}")
    return (_by_dependencies if grammar.dependency else _by_constituents)(grammar, words, limit)


def _why(start: str, stack: list[str], unread: list[str]) -> str:
    rest = f"cannot go on to {unread[0]!r}" if unread else f"no rule takes that to {start!r} alone"
    return f"the best attempt has [{' '.join(stack)}] on the stack, and {rest}"


def _by_dependencies(grammar: Grammar, words: list[str], limit: int) -> Parses:
    rules, symbols = set(grammar.rules), ["", *words]

    def has_right_child(c: Configuration, word: int) -> bool:
        return any(head == word < dependent for head, dependent, _ in c.arcs)

    def allowed(c: Configuration, move: int) -> bool:
        if move == SHIFT:
            return True
        head, dependent = c.arc(move) or (0, 0)
        if head == 0:
            return symbols[dependent] == grammar.start
        # Taking left dependents first gives each tree one sequence of moves.
        rule = symbols[head], (symbols[dependent], "left" if move == LEFT else "right")
        return rule in rules and not (move == LEFT and has_right_child(c, head))

    search = _Search(
        lambda c: [(move, c.after(move)) for move in c.legal if allowed(c, move)],
        lambda c: (tuple((symbols[word], has_right_child(c, word)) for word in c.stack), len(c.buffer)),
        lambda c: not c.legal,
    )
    paths = list(islice(search.paths(Configuration.initial("arc-standard", len(words))), limit + 1))
    if not paths:
        best = min(search.dead.values(), key=lambda c: (len(c.buffer), len(c.stack)))
        return Parses([], False, _why(grammar.start, [symbols[word] for word in best.stack[1:]], []))
    traces = [trace_moves(Tree(words), "arc-standard", [(move, "") for move in path]) for path in paths[:limit]]
    return Parses(traces, len(paths) > limit, "")


def _neighbours(grammar: Grammar) -> set[tuple[str, str]]:
    """Each (symbol, word) such that a rule can put the word straight after the symbol: one word of lookahead."""
    first = {word: {word} for word in grammar.words} | {left: set[str]() for left, _ in grammar.rules}
    while growing := [(left, right[0]) for left, right in grammar.rules if not first[right[0]] <= first[left]]:
        for left, corner in growing:
            first[left] |= first[corner]
    return {
        (a, word) for _, right in grammar.rules for a, b in zip(right, right[1:], strict=False) for word in first[b]
    }


def _by_constituents(grammar: Grammar, words: list[str], limit: int) -> Parses:
    neighbours = _neighbours(grammar)

    def following(state: tuple[tuple[str, ...], int]) -> list[tuple[Rule | None, Any]]:
        stack, read = state
        moves: list[tuple[Rule | None, Any]] = [
            ((left, right), ((*stack[: -len(right)], left), read))
            for left, right in grammar.rules
            if stack[-len(right) :] == right
        ]
        if read < len(words) and (not stack or (stack[-1], words[read]) in neighbours):
            moves.append((None, ((*stack, words[read]), read + 1)))
        return moves

    search = _Search(following, lambda state: state, lambda state: state == ((grammar.start,), len(words)))
    paths = list(islice(search.paths(((), 0)), limit + 1))
    if not paths:
        stack, read = min(search.dead.values(), key=lambda state: (-state[1], len(state[0])))
        return Parses([], False, _why(grammar.start, list(stack), words[read:]))
    return Parses([_derivation(words, path) for path in paths[:limit]], len(paths) > limit, "")


def _derivation(words: list[str], path: list[Rule | None]) -> Derivation:
    stack: list[str] = []
    trees: list[str] = []
    steps, buffer = [], words
    for rule in path:
        steps.append((stack, buffer, f"reduce {rule[0]}" if rule else "shift"))
        if rule:
            size = len(rule[1])
            stack, trees = [*stack[:-size], rule[0]], [*trees[:-size], f"({rule[0]} {' '.join(trees[-size:])})"]
        else:
            stack, trees, buffer = [*stack, buffer[0]], [*trees, buffer[0]], buffer[1:]
    return Derivation([*steps, (stack, buffer, "")], trees[0])
