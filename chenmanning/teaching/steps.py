"""A trace: every step of a parse, by the oracle or by a model."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from chenmanning.drawing.draw import same_label
from chenmanning.errors import UsageError
from chenmanning.parser import Parser, load
from chenmanning.teaching.gold import Target, check, has_heads, lacks_heads, move_name
from chenmanning.transitions.systems import SYSTEMS
from chenmanning.transitions.walk import Configuration
from chenmanning.treebank.sentence import Tree, as_tree


@dataclass
class Step:
    """A configuration and the move made in it. Words are numbered from 1, and the root is 0."""

    stack: list[int]  # from bottom to top
    buffer: list[int]
    move: str  # empty in the last step
    arc: tuple[int, int, str] | None  # the new arc's head, dependent and label
    positions: dict[str, int | None]  # the word at each of the 18 positions
    labels: dict[str, str | None]  # the label at the 12 that have one
    choices: list[tuple[str, float]] = field(default_factory=list)  # a model's moves, most probable first
    instead: list[str] = field(default_factory=list)  # at a model's first wrong move, the right ones


@dataclass
class Trace:
    system: str
    tree: Tree  # what the moves build
    gold: Tree | None  # what a model should have built
    steps: list[Step]

    def table(self, format: str = "text", features: bool = False, top: int = 0) -> str:
        """The lecture table as text, markdown or latex, on request with the 48 features and the `top` moves."""
        from chenmanning.teaching.tables import as_table

        return as_table(self, format, features, top)

    def html(self) -> str:
        """A self-contained page that steps through the parse."""
        from chenmanning.teaching.page import as_page

        return as_page(self)

    def __str__(self) -> str:
        return self.table()

    def _repr_markdown_(self) -> str:
        return self.table("markdown")


def trace(sentence: object, system: str | None = None, parser: Parser | None = None) -> Trace:
    """The oracle's moves for a sentence's tree or, with a `parser`, that model's own moves.

    If the sentence has heads as well, the model's first wrong move is marked. If it has none, and there is no
    `parser`, the English model parses it.
    """
    if parser is None and lacks_heads(sentence):
        parser = load()
    tree = parser.tag(sentence) if parser else as_tree(sentence)
    if parser is None:
        system = system or "arc-standard"
        return trace_moves(tree, system, [(move, label) for _, move, label in Target(tree, system).labelled_moves()])
    if system not in (None, parser.model.system):
        raise UsageError(f"the model uses {parser.model.system}, not {system}; leave the system out")
    system, names = parser.model.system, parser.model.vocabulary.labels
    check(system, tree)
    explained = parser.explain(tree)
    result = trace_moves(tree, system, [(step.move, names[step.label]) for step in explained], names[1])
    for step, seen in zip(result.steps, explained, strict=False):
        step.choices = [
            (move_name(system, m, names[label] * bool(seen.configuration.arc(m))), p) for m, label, p in seen.choices
        ]
    if has_heads(tree):
        result.gold = tree
        _mark_first_mistake(result, Target(tree, system), [(step.configuration, step.move) for step in explained])
    return result


def trace_moves(tree: Tree, system: str, moves: list[tuple[int, str]], root_label: str | None = None) -> Trace:
    """The trace of any legal (move, label) sequence."""
    configuration, steps = Configuration.initial(system, len(tree)), []
    labels: dict[int, str] = {}
    for move, label in [*moves, (None, "")]:
        positions, arc = configuration.positions, None if move is None else configuration.arc(move)
        label = label if arc and label != "_" else ""
        seen = {name: labels.get(positions[name] or 0) for name in SYSTEMS[system].positions.labelled}
        name = "" if move is None else move_name(system, move, label)
        steps.append(Step(configuration.stack, configuration.buffer, name, arc and (*arc, label), positions, seen))
        if arc:
            labels[arc[1]] = label
        if move is not None:
            configuration = configuration.after(move)
    given = tree.labels or [None] * len(tree)
    built = [labels.get(word, root_label or given[word - 1]) or "_" for word in range(1, len(tree) + 1)]
    return Trace(system, replace(tree, heads=configuration.heads, labels=built), None, steps)


def _mark_first_mistake(result: Trace, target: Target, moves: list[tuple[Configuration, int]]) -> None:
    def names(configuration: Configuration, right: list[int]) -> Iterator[str]:
        for move in right:
            arc = configuration.arc(move)
            yield move_name(target.system, move, target.labels[arc[1] - 1] if arc else "")

    for step, (configuration, move) in zip(result.steps, moves, strict=False):
        right = [move] if result.tree.heads == target.heads else target.right_moves(configuration)
        if move not in right or (step.arc and not same_label(step.arc[2], target.labels[step.arc[1] - 1])):
            step.instead = list(names(configuration, right))
            return
