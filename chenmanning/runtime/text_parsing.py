"""Parsing Python strings into Trees. Many short texts share one block, and a long text is cut into several.

A *passage* is a short text, or one piece of a long text. A block holds one or more passages.
"""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import pairwise

import numpy as np

from chenmanning.decoding.search import GREEDY, Search
from chenmanning.errors import InputError, UsageError
from chenmanning.formats.batch_to_trees import trees_of
from chenmanning.formats.inputs import check_format, text_block_size
from chenmanning.formats.plain.blocks import Cutter, Passage, TextBlock, checked_text
from chenmanning.formats.plain.source import SentenceCounter, text_source
from chenmanning.runtime.options import Options
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.threads import threaded_map
from chenmanning.sentences.tree import Tree

TEXT_FORMATS = ("text", "lines", "tokens", "tagged")
MAX_PASSAGES = 4096  # a block needs this limit too, since empty texts would never fill it


def split_text(pipeline: Pipeline, text: str, format: str) -> Iterator[Tree]:
    """Return an iterator over the text's sentences, as trees with words but no arcs."""
    blocks = _blocks([checked_text(text, "the text")], _cutter(pipeline, format))
    counter = SentenceCounter()
    return (tree for block in blocks for tree in trees_of(counter.numbered(pipeline.read(block))))


def parse_text(pipeline: Pipeline, text: str, format: str, options: Options) -> list[Tree]:
    blocks = list(_blocks([checked_text(text, "the text")], _cutter(pipeline, format, options.search)))
    threads = min(pipeline.threads(options.search), len(blocks))
    counter = SentenceCounter()
    trees: list[Tree] = []
    with closing(threaded_map(partial(pipeline.parse_block, options=options), blocks, threads)) as batches:
        for batch in batches:
            trees += trees_of(counter.numbered(batch))
    return trees


def parse_texts(pipeline: Pipeline, texts: Iterable[str], format: str, options: Options) -> Iterator[list[Tree]]:
    """Return an iterator over each text's trees. A table's missing cell counts as an empty text."""
    texts = ("" if _is_missing(text) else checked_text(text, f"text {number}") for number, text in enumerate(texts, 1))
    return _trees_by_text(pipeline, _blocks(texts, _cutter(pipeline, format, options.search)), options)


def _is_missing(cell: object) -> bool:
    """Return whether a cell is None, NaN, `pandas.NA` or `pandas.NaT`."""
    if isinstance(cell, str):
        return False
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    pandas = sys.modules.get("pandas")  # its values can exist only once it has been imported
    return cell is None or (pandas is not None and (cell is pandas.NA or cell is pandas.NaT))


def _cutter(pipeline: Pipeline, format: str, search: Search = GREEDY) -> Cutter:
    check_format(format, has_tokenizer=pipeline.model.tokenizer is not None)
    if format not in TEXT_FORMATS:
        raise UsageError("a text's format is text, lines, tokens or tagged; read CoNLL with read_trees")
    return Cutter(format, "<text>", pipeline.find_cut, size=text_block_size(pipeline.block_size(search)))


def _blocks(texts: Iterable[str], cutter: Cutter) -> Iterator[TextBlock]:
    """Gather the texts into blocks. If one is bad, the texts before it are yielded before the error is raised."""
    passages: list[Passage] = []
    size = 0
    try:
        for text in texts:
            for passage in cutter.passages_of(Passage(text)):
                if passages and (size + len(passage.text) > cutter.size or len(passages) == MAX_PASSAGES):
                    yield TextBlock(passages, cutter.format)
                    passages = []
                    size = 0
                passages.append(passage)
                size += len(passage.text)
    except InputError:
        if passages:
            yield TextBlock(passages, cutter.format)
        raise
    if passages:
        yield TextBlock(passages, cutter.format)


def _trees_by_text(pipeline: Pipeline, blocks: Iterable[TextBlock], options: Options) -> Iterator[list[Tree]]:
    """Parse the blocks on threads, and yield a list of trees for each text."""
    parse = partial(pipeline.parse_block, options=options)
    trees: list[Tree] = []  # the trees of the current text so far
    with closing(threaded_map(parse, blocks, pipeline.threads(options.search))) as batches:
        for batch in batches:
            source = text_source(batch)
            passages = source.block.passages
            bounds = source.passage_sentences.tolist()
            numbers = _numbers_within_texts(bounds, passages, sentences_before=len(trees))
            new_trees = trees_of(batch.replace(source=source.numbered(numbers)))
            for (first, end), passage in zip(pairwise(bounds), passages, strict=True):
                trees += new_trees[first:end]
                if passage.is_last:
                    yield trees
                    trees = []


def _numbers_within_texts(bounds: list[int], passages: Sequence[Passage], sentences_before: int) -> np.ndarray:
    """Return each sentence's number within its own text, from 1.

    `bounds` divides the block's sentences into passages. The first text had `sentences_before` in earlier blocks.
    """
    numbers: list[int] = []
    for (first, end), passage in zip(pairwise(bounds), passages, strict=True):
        numbers += range(sentences_before + 1, sentences_before + 1 + end - first)
        sentences_before = 0 if passage.is_last else sentences_before + end - first
    return np.array(numbers, np.int64)
