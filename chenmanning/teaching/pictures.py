"""`draw`, for any form of sentence."""

from typing import Any

from chenmanning.drawing.draw import drawn
from chenmanning.parser import load
from chenmanning.teaching.gold import lacks_heads
from chenmanning.treebank.sentence import as_tree


def draw(sentence: Any, format: str = "text", gold: Any = None, width: int = 100, colour: bool = False) -> str:
    """A sentence's tree as text, svg or tikz, with its differences from the tree `gold` marked. The rest is for text.

    If the sentence has no heads, the English model parses it.
    """
    tree = load().parse(sentence) if lacks_heads(sentence) else as_tree(sentence)
    return drawn(tree, format, None if gold is None else as_tree(gold), width, colour)
