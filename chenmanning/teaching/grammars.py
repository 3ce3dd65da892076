"""Grammar files: dependency rules such as `a -> b left`, or context-free ones such as `S -> NP VP | VP`."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from chenmanning.errors import InputError
from chenmanning.files import PathLike
from chenmanning.formats.encodings import read_text

SIDES = ("left", "right")
Rule = tuple[str, tuple[str, ...]]


@dataclass
class Grammar:
    start: str
    rules: list[Rule]
    dependency: bool  # then a rule's right side is a dependent and its side

    @property
    def words(self) -> set[str]:
        if self.dependency:
            return {self.start, *(symbol for head, (dependent, _) in self.rules for symbol in (head, dependent))}
        return {symbol for _, right in self.rules for symbol in right} - {left for left, _ in self.rules}


def read_grammar(path: PathLike) -> Grammar:
    """`start: X` names the start symbol, which is otherwise the first rule's. Comment lines begin with #."""
    start, lines = None, dict[Rule, int]()
    for number, line in enumerate(read_text(path).split("\n"), 1):
        left, arrow, right = line.replace("→", "->").partition("->")
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if (
            not arrow
            and len(fields := line.replace(":", " ").split()) == 2
            and fields[0].lower() in ("start", "%start")
        ):
            start = fields[1]
            continue
        if not arrow or len(left.split()) != 1:
            raise InputError(
                f"{path}:{number}: this is not a rule; write `S -> NP VP`, `head -> dependent left` or `start: S`"
            )
        for choice in right.split("|"):
            symbols = [
                symbol[1:-1] if len(symbol) > 2 and symbol[0] == symbol[-1] in "'\"" else symbol
                for symbol in choice.split()
            ]
            if not symbols:
                raise InputError(
                    f"{path}:{number}: a rule with nothing on its right could be reduced for ever; remove it"
                )
            if len(symbols) == 2 and symbols[1] in SIDES:
                symbols[0] = symbols[0].removesuffix(",") or ","
            lines.setdefault((left.strip(), tuple(symbols)), number)
    if not lines:
        raise InputError(f"{path}: the grammar has no rules; write one a line, such as `S -> NP VP`")
    others = [number for (_, right), number in lines.items() if len(right) != 2 or right[1] not in SIDES]
    if 0 < len(others) < len(lines) / 2:
        raise InputError(
            f"{path}:{others[0]}: this dependency rule has no side; write `head -> dependent left`, or right"
        )
    grammar = Grammar(start or next(iter(lines))[0], list(lines), not others)
    if not grammar.dependency:
        _refuse_cycles(path, lines)
    return grammar


def _refuse_cycles(path: PathLike, lines: dict[Rule, int]) -> None:
    order = TopologicalSorter[str]()
    for left, right in lines:
        if len(right) == 1:
            order.add(right[0], left)
    try:
        order.prepare()
    except CycleError as error:
        cycle = error.args[1]
        raise InputError(
            f"{path}:{lines[cycle[0], (cycle[1],)]}: the rules {' -> '.join(cycle)} form a cycle, "
            "which gives a string endless parses; remove one of them"
        ) from None
