"""Facts about one sentence's heads: whether they make a tree, and which arcs cross.

`heads[i]` is the head of word i + 1; 0 is the root, and NO_HEAD leaves a word unattached.
"""

from collections.abc import Iterator

import numpy as np

from chenmanning.native.jit import kernel

NO_HEAD = -1  # HEAD is empty
BAD_HEAD = -2  # HEAD is not a number


def flaws(heads: np.ndarray) -> Iterator[tuple[int, str]]:
    """The index of each word whose head fits no tree, and why. Several roots are no flaw here."""
    values = heads.tolist()
    visitor = [0] * len(values)
    for start, head in enumerate(values, 1):
        if head == BAD_HEAD:
            yield start - 1, "a HEAD that is not a number"
        elif head > len(values):
            yield start - 1, "a HEAD beyond the last word"
        word = start
        while 0 < word <= len(values) and not visitor[word - 1]:
            visitor[word - 1] = start
            word = values[word - 1]
        if 0 < word <= len(values) and visitor[word - 1] == start:
            yield word - 1, "a word that is its own head" if values[word - 1] == word else "a cycle of heads"


def flaw(heads: np.ndarray) -> tuple[int, str] | None:
    return next(flaws(heads), None)


def with_one_root(heads: np.ndarray) -> np.ndarray:
    """The first root becomes the head of any others."""
    roots, heads = np.flatnonzero(heads == 0), heads.copy()
    heads[roots[1:]] = roots[:1] + 1
    return heads


def crossing(heads: np.ndarray) -> np.ndarray:
    """bool [words]: the arcs that no projective tree can hold together with the others."""
    marks = np.zeros(len(heads), np.bool_)
    _mark_crossing(heads, marks)
    return marks


@kernel
def _mark_crossing(heads: np.ndarray, marks: np.ndarray) -> None:
    for word in range(1, len(heads) + 1):
        head = heads[word - 1]
        low, high = min(head, word), max(head, word)
        if head < 0 or high - low < 2:
            continue
        if head > 0 and low < heads[head - 1] < high:  # an arc may not pass over its head's head either
            marks[word - 1] = marks[head - 1] = True
        for other in range(1, len(heads) + 1):
            other_head = heads[other - 1]
            if other_head >= 0 and low < min(other_head, other) < high < max(other_head, other):
                marks[word - 1] = marks[other - 1] = True


def projective_order(heads: np.ndarray) -> np.ndarray:
    """int32 [words + 1]: each word's place in an in-order walk of a complete tree, where no arcs cross."""
    children: list[list[int]] = [[] for _ in range(len(heads) + 1)]
    for word, head in enumerate(heads.tolist(), 1):
        children[head].append(word)
    walk, agenda = [], [(0, False)]
    while agenda:
        word, opened = agenda.pop()
        if opened:
            walk.append(word)
        else:
            agenda += sorted([(word, True), *((child, False) for child in children[word])], reverse=True)
    return np.argsort(walk).astype(np.int32)


def lifted(heads: np.ndarray) -> np.ndarray:
    """A complete tree made projective: the shortest offending arc moves to its head's head (Nivre & Nilsson 2005)."""
    heads = heads.copy()
    while (word := _shortest_nonprojective(heads)) > 0:
        heads[word - 1] = heads[heads[word - 1] - 1]
    return heads


@kernel
def _shortest_nonprojective(heads: np.ndarray) -> int:
    best, best_length = 0, len(heads) + 1
    for word in range(1, len(heads) + 1):
        head = heads[word - 1]
        if abs(head - word) < best_length:
            for inside in range(min(head, word) + 1, max(head, word)):
                ancestor = inside
                while ancestor and ancestor != head:
                    ancestor = heads[ancestor - 1]
                if ancestor != head:
                    best, best_length = word, abs(head - word)
                    break
    return best
