"""From a tree to a picture of it."""

from typing import Any

from chenmanning.drawing.layout import Arc, Picture, printable
from chenmanning.drawing.svg import as_svg
from chenmanning.drawing.terminal import as_text
from chenmanning.drawing.tikz import as_tikz
from chenmanning.errors import InputError, UsageError, suggestion

FORMATS = ("text", "svg", "tikz")
MAX_WORDS = 1000


def _shown(value: Any) -> str:
    return "" if value in (None, "_") else printable(str(value))


def _arcs(tree: Any) -> dict[int, Arc]:
    size = len(tree.words)
    pairs = enumerate(zip(tree.heads or [None] * size, tree.labels or [None] * size, strict=True), 1)
    arcs = {word: Arc(head, word, _shown(label)) for word, (head, label) in pairs if head is not None}
    for arc in arcs.values():
        if not 0 <= arc.head <= size or arc.head == arc.dependent:
            raise InputError(f"word {arc.dependent} has the head {arc.head}; give it another word's number, or 0")
    return arcs


def same_label(first: str, second: str) -> bool:
    """As scoring has it, subtypes do not count. Nor does a label that is not given."""
    return not first or not second or first.partition(":")[0] == second.partition(":")[0]


def picture(tree: Any, gold: Any = None) -> Picture:
    if len(tree.words) > MAX_WORDS:
        raise InputError(f"a sentence of {len(tree.words):,} words is too long to draw; the limit is {MAX_WORDS:,}")
    if gold is not None and list(gold.words) != list(tree.words):
        raise InputError("the gold sentence has other words; compare two trees of the same sentence")
    arcs, missed = _arcs(tree), []
    for word, right in _arcs(gold).items() if gold is not None else ():
        if word not in arcs or arcs[word].head != right.head or not same_label(arcs[word].label, right.label):
            missed.append(right)
            if word in arcs:
                arcs[word] = arcs[word]._replace(wrong=True)
    tags = next(
        (column for column in (tree.upos, tree.xpos) if column and any(map(_shown, column))), [None] * len(tree.words)
    )
    return Picture([printable(str(word)) for word in tree.words], list(map(_shown, tags)), list(arcs.values()), missed)


def drawn(tree: Any, format: str, gold: Any = None, width: int = 100, colour: bool = False) -> str:
    """`chenmanning.draw`, for a `Tree` as it is."""
    if format not in FORMATS:
        raise UsageError(f"unknown format {format!r}; {suggestion(format, FORMATS)}")
    shown = picture(tree, gold)
    return as_text(shown, width, colour) if format == "text" else as_svg(shown) if format == "svg" else as_tikz(shown)
