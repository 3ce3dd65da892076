"""DEPS, the enhanced graph. The parser leaves it as it came, so it may contradict the new heads."""

import re
from dataclasses import replace

import numpy as np

from chenmanning.formats.conll import scanner
from chenmanning.formats.conll.source import ConllSource
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.strings import Strings

_EMPTY_NODE_LINE = re.compile(rb"(?m)^\d+\.\d+\t.*\n")


def with_blank_deps(batch: Batch) -> Batch:
    """A batch of CoNLL that will be written without its enhanced graphs."""
    assert isinstance(batch.source, ConllSource)
    return replace(batch, source=replace(batch.source, blank_deps=True))


def stale_deps(batch: Batch) -> str | None:
    """`file:line` of the first word whose head has changed to one that its DEPS lacks, if the output will have one."""
    source = batch.source
    if not isinstance(source, ConllSource) or source.blank_deps or batch.arcs is None:
        return None
    deps = source.cells(scanner.DEPS)
    words = np.flatnonzero(deps.sizes > 1)
    if not len(words):
        return None
    old_heads = scanner.read_heads(source.lines.cells(source.layout.word_lines[words], scanner.HEAD))
    for word in words[old_heads != batch.arcs.heads[words]]:
        if b"|%d:" % batch.arcs.heads[word] not in b"|" + deps.bytes_at(word):
            return batch.where(word)
    return None


def without_empty_nodes(bodies: Strings, source: ConllSource) -> Strings:
    """Each sentence's lines. An empty node exists only in the enhanced graph, and is not valid without its DEPS."""
    layout = source.layout
    nodes_before = np.concatenate([[0], np.cumsum(layout.kinds == scanner.EMPTY_NODE)])
    sentences = np.flatnonzero(nodes_before[layout.blank_lines] > nodes_before[layout.first_lines])
    shorter = [_EMPTY_NODE_LINE.sub(b"", bodies.bytes_at(sentence)) for sentence in sentences.tolist()]
    return bodies.replaced(sentences, Strings.of_bytes(shorter))
