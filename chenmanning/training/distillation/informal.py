"""Making labelled sentences look as people type them, since raw text is mostly edited prose. The trees stay true."""

import unicodedata
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from chenmanning.sentences.tree import Tree

CAPITALS_SHARE = 0.1  # sentences in capitals, for each one in lower case
NO_COMMAS_SHARE = 0.5  # sentences with no commas, likewise
_COMMAS = ",،、，"


def made_informal(tree: Tree, share: float, random: np.random.Generator) -> tuple[Tree, np.ndarray]:
    """With the probability `share` each, a sentence loses its capitals and its final mark.

    Returns the new tree, and bool [words]: which of the old one's words it has.
    """
    case, final_mark, commas = random.random(3)
    words = list(tree.words)
    if case < share:
        words = [word.lower() for word in words]
    elif case < share * (1 + CAPITALS_SHARE):
        words = [word.upper() for word in words]

    dropped = np.zeros(len(words), bool)
    if commas < share * NO_COMMAS_SHARE:
        dropped = np.array([word in _COMMAS for word in words])
    if final_mark < share and all(unicodedata.category(character) == "Po" for character in words[-1]):
        dropped[-1] = True
    heads = np.array(tree.heads)
    needed = (heads == 0) | np.isin(np.arange(1, len(words) + 1), heads)
    kept = ~dropped | needed
    return _with_only(replace(tree, words=words), kept), kept


def _with_only(tree: Tree, kept: np.ndarray) -> Tree:
    """No word that goes may be a head."""
    new_numbers = np.concatenate([[0], np.cumsum(kept)])

    def those_of(column: Any) -> list[str]:
        return list(compress(column, kept))

    return Tree(
        words=those_of(tree.words),
        upos=those_of(tree.upos),
        xpos=those_of(tree.xpos),
        feats=those_of(tree.feats),
        heads=new_numbers[np.array(tree.heads)[kept]].tolist(),
        labels=those_of(tree.labels),
    )
