"""`draw`, for any form of sentence."""

from typing import Any

from chenmanning.drawing.draw import drawn
from chenmanning.formats.objects import as_tree
from chenmanning.parser import load
from chenmanning.teaching.gold import lacks_heads


def draw(sentence: Any, format: str = "text", gold: Any = None, width: int = 100, colour: bool = False) -> str:
    """A sentence's tree as text, svg or tikz, with its differences from the tree `gold` marked.

    `width` and `colour` apply only to text. If the sentence has no heads, the English model parses it.
    """
    tree = load().parse(sentence) if lacks_heads(sentence) else as_tree(sentence)
    gold_tree = None if gold is None else as_tree(gold)
    return drawn(tree, format, gold=gold_tree, width=width, colour=colour)
