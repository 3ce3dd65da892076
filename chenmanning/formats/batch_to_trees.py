"""The writer of Python objects, which gives a Tree for each sentence of a batch."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from chenmanning.files import PathLike
from chenmanning.formats.conll.blocks import read_blocks
from chenmanning.formats.conll.reader import read_block
from chenmanning.formats.conll.source import ConllSource
from chenmanning.formats.plain.source import text_source
from chenmanning.formats.text_to_conllu import composed
from chenmanning.formats.trees_to_batch import TreeSource
from chenmanning.sentences.batch import Arcs, Batch, NBest
from chenmanning.sentences.columns import EMPTY, Column, Tags, ValueTable, is_empty
from chenmanning.sentences.heads import NO_HEAD
from chenmanning.sentences.tree import Tree

# The upos, xpos and feats of a Tree, which have None for an empty cell.
_TAG_VALUES = ValueTable(lambda tags: [None if cell == EMPTY else cell for cell in tags], np.dtype((object, 3)))


def read_trees(path: PathLike, encoding: str | None = None) -> Iterator[Tree]:
    """Read a CoNLL file's sentences, one at a time.

    Args:
        path: the file, gzipped or not.
        encoding: the file's encoding, if it is not UTF-8, UTF-16 or UTF-32.

    Returns:
        A tree for each sentence. An empty HEAD is None.

    Examples:
        >>> next(chenmanning.read_trees("sample/en_sample-ud-train.conllu")).words[:3]
        ['Book', 'the', 'flight']
    """
    for block in read_blocks(path, encoding):
        yield from trees_of(read_block(block))


def trees_of(batch: Batch) -> list[Tree]:
    """Return a Tree for each sentence, with all that the stages have added.

    If the batch was made from Trees, those same objects are filled in and returned.
    """
    source = batch.source
    bounds = batch.bounds.tolist()
    sentences = list(map(slice, bounds, bounds[1:]))  # each sentence's words
    if isinstance(source, TreeSource):
        all_trees = source.trees
        trees = [tree for tree in all_trees if tree.words]
    elif isinstance(source, ConllSource):
        all_trees = trees = _from_conll(batch, source, sentences)
    else:
        all_trees = trees = _from_text(batch, sentences)

    if batch.tagged is not None:
        for column, values in zip(Tags._fields, _tag_values(batch.tags), strict=True):
            _set_new(trees, sentences, column, values, is_new=batch.tagged)
    if batch.lemmatized is not None:
        _set_new(trees, sentences, "lemmas", _lemma_values(batch), is_new=batch.lemmatized)
    if batch.arcs:
        _fill_in_arcs(trees, sentences, batch.arcs)
        for tree in all_trees:
            if not tree.words:
                tree.heads = []
                tree.labels = []
    if batch.nbest:
        _fill_in_alternatives(trees, sentences, batch.nbest)
    if batch.confidence is not None:
        _set(trees, sentences, "confidence", batch.confidence.tolist())
    return all_trees


def _set(trees: list[Tree], sentences: list[slice], column: str, values: list[Any]) -> None:
    """Give each tree its part of `values`, which has an item for each word of the batch."""
    for tree, words in zip(trees, sentences, strict=True):
        setattr(tree, column, values[words])


def _set_new(trees: list[Tree], sentences: list[slice], column: str, values: list[Any], is_new: np.ndarray) -> None:
    """Give the trees those of the values that are new. Every other word keeps the very object that it came with."""
    if np.count_nonzero(is_new) == len(is_new):
        _set(trees, sentences, column, values)
        return
    flags = is_new.tolist()
    for tree, words in zip(trees, sentences, strict=True):
        if any(flags[words]):
            items = zip(flags[words], values[words], getattr(tree, column) or [None] * len(tree), strict=True)
            setattr(tree, column, [new if flag else old for flag, new, old in items])


def _tag_values(tags: Column[Tags]) -> list[list[str | None]]:
    """Return each word's UPOS, then each word's XPOS, and then each word's FEATS."""
    return _TAG_VALUES.of_values(tags.values).T.take(tags.ids, axis=1).tolist()


def _lemma_values(batch: Batch) -> list[str | None]:
    """Return each word's lemma, or None if its cell is `_`, unless the word is itself `_`."""
    assert batch.lemmas is not None
    values = list(batch.lemmas.values)
    lemmas = np.array(values, object).take(batch.lemmas.ids)
    if EMPTY in values or "" in values:
        lemmas[is_empty(batch.lemmas) & ~is_empty(batch.forms)] = None
    return lemmas.tolist()


def _from_conll(batch: Batch, source: ConllSource, sentences: list[slice]) -> list[Tree]:
    assert batch.lemmas is not None
    forms = batch.forms.tolist()
    trees = [Tree(forms[words]) for words in sentences]
    for column, values in zip(Tags._fields, _tag_values(batch.tags), strict=True):
        _set(trees, sentences, column, values)
    lemmas = Column.interned(batch.lemmas.strings())  # the reader did not intern them
    _set(trees, sentences, "lemmas", _lemma_values(batch.replace(lemmas=lemmas)))
    texts = source.sentences()
    for sentence, (tree, sentence_id) in enumerate(zip(trees, source.comment_values("sent_id"), strict=False)):
        tree.source = texts.bytes_at(sentence).decode(errors="replace")
        tree.where = batch.where(sentences[sentence].start)
        tree.id = None if sentence_id is None else sentence_id.strip()
    if batch.arcs:
        batch.checked_arcs()
    return trees


def _from_text(batch: Batch, sentences: list[slice]) -> list[Tree]:
    """Return new trees with their text and spans. The words of a multiword token all get the token's span."""
    source = text_source(batch)
    starts, ends = source.offsets()
    if len(starts) < batch.size:
        starts = starts.repeat(source.tokens.word_counts)
        ends = ends.repeat(source.tokens.word_counts)
    spans = list(zip(starts.tolist(), ends.tolist(), strict=True))
    forms = batch.forms.tolist()
    conllu, offsets = composed(batch, arcs=None, confidence=None)

    trees = []
    for words, number, sentence_offsets in zip(sentences, source.numbers.tolist(), offsets.tolist(), strict=True):
        start, text_start, body_start, end = sentence_offsets
        tree = Tree(forms[words])
        tree.spans = spans[words]
        tree.id = str(number)
        tree.text = str(conllu[text_start : body_start - 1], "utf-8")
        tree.source = str(conllu[start:end], "utf-8")
        trees.append(tree)
    if source.block.format == "tagged":
        upos, xpos, _ = _tag_values(batch.tags)
        _set(trees, sentences, "upos", upos)
        _set(trees, sentences, "xpos", xpos)
    return trees


def _fill_in_arcs(trees: list[Tree], sentences: list[slice], arcs: Arcs) -> None:
    heads = arcs.heads.astype(object)
    heads[arcs.heads == NO_HEAD] = None
    _set(trees, sentences, "heads", heads.tolist())
    _set(trees, sentences, "labels", arcs.labels.tolist())


def _fill_in_alternatives(trees: list[Tree], sentences: list[slice], nbest: NBest) -> None:
    ranks = []
    for arcs, scores in zip(nbest.trees[1:], nbest.scores[1:].tolist(), strict=True):
        copies = [replace(tree, score=score) for tree, score in zip(trees, scores, strict=True)]
        _fill_in_arcs(copies, sentences, arcs)
        ranks.append(copies)
    for sentence, tree in enumerate(trees):
        tree.score = float(nbest.scores[0, sentence])
        tree.alternatives = [copies[sentence] for copies in ranks if copies[sentence].score != -np.inf]
