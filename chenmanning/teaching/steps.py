"""One step of a trace. Words are numbered from 1, and the root is 0."""

from dataclasses import dataclass, field
from typing import NamedTuple


class NewArc(NamedTuple):
    head: int
    dependent: int
    label: str


class Choice(NamedTuple):
    move: str
    probability: float


@dataclass
class Step:
    """A configuration and the move made in it."""

    stack: list[int]  # from bottom to top
    buffer: list[int]
    move: str  # empty in the last step
    arc: NewArc | None
    positions: dict[str, int | None]  # the word at each of the 18 positions
    labels: dict[str, str | None]  # the label at the 12 that have one
    choices: list[Choice] = field(default_factory=list)  # a model's moves, most probable first
    instead: list[str] = field(default_factory=list)  # at a model's first wrong move, the right ones
