"""Parsing Python strings into Trees. Many short texts share one block, and a long text is cut into several.

A *passage* is a short text, or one piece of a long text. A block holds one or more passages.
"""

import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import pairwise
from typing import NamedTuple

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
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.tree import Tree

TEXT_FORMATS = ("text", "lines", "tokens", "tagged")
MAX_PASSAGES = 4096  # a block needs this limit too, since empty texts would never fill it


class _Task(NamedTuple):
    block: TextBlock
    ends_text: list[bool]  # for each passage of the block, whether it is the last of its text


def split_text(pipeline: Pipeline, text: str, format: str) -> Iterator[Tree]:
    """Return an iterator over the text's sentences, as trees with words but no arcs."""
    tasks = _tasks([checked_text(text, "the text")], _cutter(pipeline, format))
    counter = SentenceCounter()
    batches = (counter.numbered(pipeline.read(task.block)) for task in tasks)
    return (tree for batch in batches for tree in trees_of(batch))


def parse_text(pipeline: Pipeline, text: str, format: str, options: Options) -> list[Tree]:
    tasks = list(_tasks([checked_text(text, "the text")], _cutter(pipeline, format, options.search)))
    threads = min(pipeline.threads(options.search), len(tasks))
    (trees,) = _trees_by_text(pipeline, tasks, options, threads)
    return trees


def parse_texts(pipeline: Pipeline, texts: Iterable[str], format: str, options: Options) -> Iterator[list[Tree]]:
    """Return an iterator over each text's trees. A table's missing cell counts as an empty text."""
    texts = ("" if _is_missing(text) else text for text in texts)
    tasks = _tasks(texts, _cutter(pipeline, format, options.search))
    return _trees_by_text(pipeline, tasks, options, pipeline.threads(options.search))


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


def _tasks(texts: Iterable[str], cutter: Cutter) -> Iterator[_Task]:
    """Gather the texts into blocks. If one is not a str, the texts before it are yielded before the error is raised."""
    passages: list[Passage] = []
    ends_text: list[bool] = []
    size = 0
    try:
        for number, text in enumerate(texts, 1):
            text_passages = list(cutter.passages_of(Passage(checked_text(text, f"text {number}"))))
            for passage in text_passages:
                if passages and (size + len(passage.text) > cutter.size or len(passages) == MAX_PASSAGES):
                    yield _Task(TextBlock(passages, cutter.format), ends_text)
                    passages = []
                    ends_text = []
                    size = 0
                passages.append(passage)
                ends_text.append(passage is text_passages[-1])
                size += len(passage.text)
    except InputError:
        if passages:
            yield _Task(TextBlock(passages, cutter.format), ends_text)
        raise
    if passages:
        yield _Task(TextBlock(passages, cutter.format), ends_text)


def _trees_by_text(pipeline: Pipeline, tasks: Iterable[_Task], options: Options, threads: int) -> Iterator[list[Tree]]:
    """Parse the blocks on threads, and yield a list of trees for each text."""

    def parse(task: _Task) -> tuple[_Task, Batch]:
        return task, pipeline.parse_block(task.block, options)

    trees: list[Tree] = []  # the trees of the current text so far
    with closing(threaded_map(parse, tasks, threads)) as results:
        for task, batch in results:
            source = text_source(batch)
            bounds = source.passage_sentences.tolist()
            if trees or len(task.ends_text) > 1:  # otherwise the sentences have the right numbers already
                numbers = _numbers_within_texts(bounds, task.ends_text, sentences_before=len(trees))
                batch = batch.replace(source=source.numbered(numbers))
            new_trees = trees_of(batch)
            for (first, end), ends_text in zip(pairwise(bounds), task.ends_text, strict=True):
                trees += new_trees[first:end]
                if ends_text:
                    yield trees
                    trees = []


def _numbers_within_texts(bounds: list[int], ends_text: list[bool], sentences_before: int) -> np.ndarray:
    """Return each sentence's number within its own text, from 1.

    `bounds` divides the block's sentences into passages. The first text had `sentences_before` in earlier blocks.
    """
    numbers: list[int] = []
    for (first, end), is_last in zip(pairwise(bounds), ends_text, strict=True):
        numbers += range(sentences_before + 1, sentences_before + 1 + end - first)
        sentences_before = 0 if is_last else sentences_before + end - first
    return np.array(numbers, np.int64)
