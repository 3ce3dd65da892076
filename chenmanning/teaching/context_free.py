"""Shift-reduce parsing with a context-free grammar."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from chenmanning.drawing.characters import printable
from chenmanning.drawing.table import render_table
from chenmanning.teaching.backtracking import Backtracking
from chenmanning.teaching.grammars import Grammar, Rule

Move = Rule | None  # the rule to reduce by, or SHIFT
SHIFT = None


class DerivationStep(NamedTuple):
    stack: list[str]
    buffer: list[str]
    move: str  # empty in the last step


@dataclass
class Derivation:
    """A context-free parse."""

    steps: list[DerivationStep]
    brackets: str

    def table(self, format: str = "text") -> str:
        rows = []
        for number, step in enumerate(self.steps):
            cells = [str(number), " ".join(step.stack), " ".join(step.buffer), step.move]
            rows.append([printable(cell) for cell in cells])
        return render_table(["step", "stack", "buffer", "move"], rows, format)


class _State(NamedTuple):
    stack: tuple[str, ...]
    words_read: int


class ContextFreeSearch(Backtracking[_State, Move]):
    def __init__(self, grammar: Grammar, words: list[str]) -> None:
        super().__init__(_State(stack=(), words_read=0))
        self._rules = grammar.rules
        self._words = words
        self._final = _State(stack=(grammar.start,), words_read=len(words))
        self._neighbours = _neighbours(grammar)

    def successors(self, state: _State) -> list[tuple[Move, _State]]:
        stack, words_read = state
        successors: list[tuple[Move, _State]] = []
        for rule in self._rules:
            size = len(rule.right)
            if stack[-size:] == rule.right:
                reduced = (*stack[:-size], rule.left)
                successors.append((rule, _State(reduced, words_read)))
        if words_read < len(self._words):
            word = self._words[words_read]
            if not stack or (stack[-1], word) in self._neighbours:
                successors.append((SHIFT, _State((*stack, word), words_read + 1)))
        return successors

    def is_final(self, state: _State) -> bool:
        return state == self._final

    def key(self, state: _State) -> Hashable:
        return state

    def parse_of(self, path: list[Move]) -> Derivation:
        stack: list[str] = []
        subtrees: list[str] = []  # in brackets, one for each symbol on the stack
        buffer = list(self._words)
        steps = []
        for rule in path:
            if rule is None:
                steps.append(DerivationStep(stack.copy(), buffer.copy(), "shift"))
                word = buffer.pop(0)
                stack.append(word)
                subtrees.append(word)
            else:
                steps.append(DerivationStep(stack.copy(), buffer.copy(), f"reduce {rule.left}"))
                size = len(rule.right)
                children = " ".join(subtrees[-size:])
                stack[-size:] = [rule.left]
                subtrees[-size:] = [f"({rule.left} {children})"]
        steps.append(DerivationStep(stack, buffer, ""))
        return Derivation(steps, brackets=subtrees[0])

    def best_attempt(self) -> tuple[list[str], list[str]]:
        """The stack and the unread words of the dead end that read most, and then reduced most."""
        best = min(self.dead_ends.values(), key=lambda state: (-state.words_read, len(state.stack)))
        return list(best.stack), self._words[best.words_read :]


def _neighbours(grammar: Grammar) -> set[tuple[str, str]]:
    """Each (symbol, word) such that a rule can put the word straight after the symbol: one word of lookahead."""
    first = _first_sets(grammar)
    pairs: set[tuple[str, str]] = set()
    for rule in grammar.rules:
        for symbol, next_symbol in pairwise(rule.right):
            pairs.update((symbol, word) for word in first[next_symbol])
    return pairs


def _first_sets(grammar: Grammar) -> dict[str, set[str]]:
    """FIRST of each symbol: the words that it can begin with."""
    first = {word: {word} for word in grammar.words}
    for rule in grammar.rules:
        first[rule.left] = set()
    growing = True
    while growing:
        growing = False
        for rule in grammar.rules:
            left_corner = rule.right[0]
            new_words = first[left_corner] - first[rule.left]
            if new_words:
                first[rule.left] |= new_words
                growing = True
    return first
