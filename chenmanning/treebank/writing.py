"""Writing a parse: new tags or new HEAD and DEPREL columns, and every other byte as it came."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.simd import load, store
from chenmanning.treebank.corpus import Block, Corpus
from chenmanning.treebank.scanner import BYTES, PADDING, TAB, ZERO, Words


class Writer:
    """Writes arcs whose labels are indices into `labels`."""

    def __init__(self, labels: Sequence[str]) -> None:
        encoded = [label.encode() for label in labels]
        self._text = Block.of(b"".join(encoded)).data
        self._bounds = np.cumsum([0, *map(len, encoded)])
        self._longest = max(map(len, encoded))

    def rewrite(self, corpus: Corpus, heads: np.ndarray, labels: np.ndarray) -> memoryview:
        block = corpus.block
        out = np.empty(block.size + corpus.size * (self._longest + 10) + PADDING, np.uint8)
        size = _rewrite(block.data, block.size, corpus.words, heads, labels, self._text, self._bounds, out)
        return out[:size].data


def with_tags(corpus: Corpus, words: np.ndarray, old_sizes: np.ndarray, texts: list[str], chosen: np.ndarray) -> Corpus:
    """The corpus with `texts[chosen[i]]` as the UPOS, XPOS and FEATS of `words[i]`, which are in order."""
    block, old, encoded = corpus.block, corpus.words, [text.encode() for text in texts]
    text, bounds = Block.of(b"".join(encoded)).data, np.cumsum([0, *map(len, encoded)])
    growth, ends = np.zeros(len(corpus.line_ends), np.int64), old.tags_end[words].astype(np.int64)
    growth[old.line[words]] = np.diff(bounds)[chosen] - old_sizes
    shifts = growth.cumsum()
    out = np.empty(len(block.data) + shifts[-1], np.uint8)
    _splice(block.data, block.size, ends - old_sizes, ends, chosen, text, bounds, out)
    out[-PADDING:] = 0
    after, before = shifts[old.line].astype(np.uint32), (shifts - growth)[old.line].astype(np.uint32)
    moved = Words(old.form + before, old.tags_end + after, old.head_end + after, old.label_end + after, old.line)
    line_ends = corpus.line_ends + shifts.astype(np.uint32)
    return replace(corpus, block=block._replace(data=out), words=moved, line_ends=line_ends)


@inline
def _copy(source: np.ndarray, start: int, end: int, out: np.ndarray, at: int) -> int:
    """Copy in whole vectors; whatever is written next covers the excess."""
    store(out, at, load(source, start, BYTES))
    for offset in range(64, end - start, 64):
        store(out, at + offset, load(source, start + offset, BYTES))
    return at + end - start


@inline
def _write_number(number: int, out: np.ndarray, at: int) -> int:
    if number < 100:  # one digit or two is a coin toss to the CPU, so this path has no branch
        out[at] = ZERO + number // 10
        at += number >= 10
        out[at] = ZERO + number % 10
        return at + 1
    unit = 100
    while 10 * unit <= number:
        unit *= 10
    while unit:
        out[at] = ZERO + number // unit % 10
        at, unit = at + 1, unit // 10
    return at


@kernel
def _rewrite(
    data: np.ndarray,
    size: int,
    words: Words,
    heads: np.ndarray,
    labels: np.ndarray,
    label_text: np.ndarray,
    label_bounds: np.ndarray,
    out: np.ndarray,
) -> int:
    at = copied = 0
    for word in range(len(heads)):
        at = _copy(data, copied, signed(words.tags_end[word]) + 1, out, at)
        at = _write_number(heads[word], out, at)
        out[at] = TAB
        at = _copy(label_text, label_bounds[labels[word]], label_bounds[labels[word] + 1], out, at + 1)
        copied = signed(words.label_end[word])
    return _copy(data, copied, size, out, at)


@kernel
def _splice(
    data: np.ndarray,
    size: int,
    starts: np.ndarray,
    ends: np.ndarray,
    chosen: np.ndarray,
    text: np.ndarray,
    bounds: np.ndarray,
    out: np.ndarray,
) -> None:
    at = copied = 0
    for index, piece in enumerate(chosen):
        at = _copy(data, copied, starts[index], out, at)
        at = _copy(text, bounds[piece], bounds[piece + 1], out, at)
        copied = ends[index]
    _copy(data, copied, size, out, at)
