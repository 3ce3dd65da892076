"""Depth-first search with backtracking, which a parser by grammar has in place of a classifier."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from chenmanning.errors import InputError

MAX_DEAD_ENDS = 100_000
State = TypeVar("State")
Move = TypeVar("Move")


@dataclass
class _ChoicePoint(Generic[State, Move]):
    state: State
    moves: list[Move]  # that led here
    untried: Iterator[tuple[Move, State]]
    found_before: int  # how many parses had been found on arriving here


class Backtracking(ABC, Generic[State, Move]):
    """A state that led nowhere is remembered, and not tried again."""

    def __init__(self, start: State) -> None:
        self._start = start
        self.dead_ends: dict[Hashable, State] = {}

    @abstractmethod
    def successors(self, state: State) -> list[tuple[Move, State]]:
        """Each move that the grammar allows, and the state after it."""

    @abstractmethod
    def is_final(self, state: State) -> bool:
        """Whether the whole string is parsed."""

    @abstractmethod
    def key(self, state: State) -> Hashable:
        """The same for two states if the same moves can finish both."""

    def paths(self) -> Iterator[list[Move]]:
        """Every sequence of moves from the start to a final state."""
        found = 0
        points = [self._choice_point(self._start, [], found)]
        while points:
            point = points[-1]
            successor = next(point.untried, None)
            if successor is None:
                if found == point.found_before:
                    self._remember_dead_end(point.state)
                points.pop()
                continue
            move, state = successor
            if self.is_final(state):
                found += 1
                yield [*point.moves, move]
            elif self.key(state) not in self.dead_ends:
                points.append(self._choice_point(state, [*point.moves, move], found))

    def _choice_point(self, state: State, moves: list[Move], found: int) -> _ChoicePoint[State, Move]:
        return _ChoicePoint(state=state, moves=moves, untried=iter(self.successors(state)), found_before=found)

    def _remember_dead_end(self, state: State) -> None:
        self.dead_ends[self.key(state)] = state
        if len(self.dead_ends) > MAX_DEAD_ENDS:
            raise InputError(
                f"backtracking met over {MAX_DEAD_ENDS:,} dead ends; try a shorter string or a tighter grammar"
            )
