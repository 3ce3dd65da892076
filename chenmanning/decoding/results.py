"""Handing a Parse back: as the text of its file, or in Python's trees."""

from dataclasses import replace

import numpy as np

from chenmanning.decoding.session import Parse, Search
from chenmanning.treebank.annotating import interleaved, with_confidence
from chenmanning.treebank.corpus import Corpus
from chenmanning.treebank.sentence import Tree
from chenmanning.treebank.writing import Writer


def as_text(corpus: Corpus, parse: Parse, search: Search, writer: Writer) -> bytes | memoryview:
    texts: list[bytes | memoryview] = [
        writer.rewrite(corpus, *arcs) for arcs in zip(parse.heads, parse.labels, strict=True)
    ]
    if parse.confidence is not None:
        texts[0] = with_confidence(bytes(texts[0]), corpus.words.line, parse.confidence)
    if search.nbest and parse.scores is not None:
        return interleaved(list(map(bytes, texts)), corpus.words.line[corpus.bounds[:-1]], parse.scores)
    return texts[0]


def fill_trees(trees: list[Tree], bounds: list[int], parse: Parse, search: Search) -> None:
    heads, labels = parse.heads.tolist(), np.array(parse.names, object)[parse.labels].tolist()
    for index, (tree, start, end) in enumerate(zip(trees, bounds, bounds[1:], strict=False)):
        tree.heads, tree.labels = heads[0][start:end], labels[0][start:end]
        if search.nbest and parse.scores is not None:
            tree.score, *scores = (score for score in parse.scores[:, index].tolist() if score > -np.inf)
            tree.alternatives = [
                replace(tree, heads=heads[rank][start:end], labels=labels[rank][start:end], score=score)
                for rank, score in enumerate(scores, 1)
            ]
        if parse.confidence is not None:
            tree.confidence = parse.confidence[start:end].tolist()
