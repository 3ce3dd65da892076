"""Parsing with a dependency grammar: arc-standard's moves, where a rule must allow each arc."""

from collections.abc import Hashable

from chenmanning.sentences.tree import Tree
from chenmanning.teaching.backtracking import Backtracking
from chenmanning.teaching.gold import LabelledMove
from chenmanning.teaching.grammars import Grammar, Rule
from chenmanning.teaching.tracing import Trace, trace_moves
from chenmanning.transitions.systems import LEFT
from chenmanning.transitions.walk import Configuration

SYSTEM = "arc-standard"


class DependencySearch(Backtracking[Configuration, int]):
    def __init__(self, grammar: Grammar, words: list[str]) -> None:
        super().__init__(Configuration.initial(SYSTEM, len(words)))
        self._start_symbol = grammar.start
        self._rules = set(grammar.rules)
        self._words = words
        self._symbols = ["", *words]  # by word number; the root has none

    def successors(self, state: Configuration) -> list[tuple[int, Configuration]]:
        return [(move, state.after(move)) for move in state.legal if self._allows(state, move)]

    def is_final(self, state: Configuration) -> bool:
        return not state.legal

    def key(self, state: Configuration) -> Hashable:
        stack = tuple((self._symbols[word], _has_right_child(state, word)) for word in state.stack)
        return stack, len(state.buffer)

    def _allows(self, configuration: Configuration, move: int) -> bool:
        arc = configuration.arc(move)
        if arc is None:
            return True  # shift needs no rule
        head, dependent = arc
        if head == 0:
            return self._symbols[dependent] == self._start_symbol
        if move == LEFT and _has_right_child(configuration, head):
            return False  # taking left dependents first gives each tree one sequence of moves
        side = "left" if move == LEFT else "right"
        return Rule(self._symbols[head], (self._symbols[dependent], side)) in self._rules

    def parse_of(self, path: list[int]) -> Trace:
        return trace_moves(Tree(self._words), SYSTEM, [LabelledMove(move) for move in path])

    def best_attempt(self) -> tuple[list[str], list[str]]:
        """The stack and the unread words of the dead end that read most, and then reduced most."""
        best = min(self.dead_ends.values(), key=lambda state: (len(state.buffer), len(state.stack)))
        stack = [self._symbols[word] for word in best.stack if word != 0]
        return stack, [self._symbols[word] for word in best.buffer]


def _has_right_child(configuration: Configuration, word: int) -> bool:
    return any(head == word and dependent > word for head, dependent, _ in configuration.arcs)
