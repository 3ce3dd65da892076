"""The writer of Python objects, which gives a Tree for each sentence of a batch."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from chenmanning.files import PathLike
from chenmanning.formats.conll.blocks import read_blocks
from chenmanning.formats.conll.reader import read_block
from chenmanning.formats.conll.source import ConllSource
from chenmanning.formats.plain.source import TextSource
from chenmanning.formats.text_to_conllu import composed
from chenmanning.formats.trees_to_batch import TreeSource
from chenmanning.sentences.batch import Arcs, Batch, NBest, is_full
from chenmanning.sentences.columns import EMPTY, Column, Tags, ValueTable, is_empty
from chenmanning.sentences.heads import NO_HEAD
from chenmanning.sentences.strings import Strings
from chenmanning.sentences.tree import Tree

_Columns = dict[str, list[Any]]  # some attributes of Tree, each with an item for every word of a batch
_Sentences = list[tuple[Tree, slice]]  # each tree, and where its words lie in the batch


def _tag_values(tags: Tags) -> list[str | None]:
    return [None if cell == EMPTY else cell for cell in tags]


_TAG_VALUES: ValueTable[Tags] = ValueTable(_tag_values, np.dtype((object, len(Tags._fields))))


def read_trees(path: PathLike, encoding: str | None = None) -> Iterator[Tree]:
    """Read a CoNLL file's sentences, one at a time.

    Args:
        path: the file, compressed or not.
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
    slices = map(slice, bounds, bounds[1:])
    if isinstance(source, TreeSource):
        sentences = [(tree, next(slices)) for tree in source.trees if tree.words]
        trees = source.trees
    else:
        forms = batch.forms.tolist()
        sentences = [(Tree(forms[words]), words) for words in slices]
        trees = [tree for tree, _ in sentences]
        if isinstance(source, TextSource):
            _fill_in_from_text(sentences, batch, source)
        else:
            assert isinstance(source, ConllSource)
            _fill_in_from_conll(sentences, batch, source)

    if batch.tagged is not None:
        _set_where_new(sentences, _tag_columns(batch.tags), is_new=batch.tagged)
    if batch.lemmatized is not None:
        _set_where_new(sentences, {"lemmas": _lemma_values(batch)}, is_new=batch.lemmatized)
    if batch.arcs:
        _set(sentences, _arc_columns(batch.arcs))
        for tree in trees:
            if not tree.words:
                tree.heads = []
                tree.labels = []
    if batch.nbest:
        _fill_in_alternatives(sentences, batch.nbest)
    if batch.confidence is not None:
        _set(sentences, {"confidence": batch.confidence.tolist()})
    return trees


def _set(sentences: _Sentences, columns: _Columns) -> None:
    """Give each tree its part of each column."""
    for name, values in columns.items():
        for tree, words in sentences:
            setattr(tree, name, values[words])


def _set_where_new(sentences: _Sentences, columns: _Columns, is_new: np.ndarray) -> None:
    """Give the trees those of the values that are new. Every other word keeps the very objects that it came with."""
    if is_full(is_new):
        _set(sentences, columns)
        return
    flags = is_new.tolist()
    for tree, words in sentences:
        if any(flags[words]):
            for name, values in columns.items():
                items = zip(flags[words], values[words], getattr(tree, name) or [None] * len(tree), strict=True)
                setattr(tree, name, [new if flag else old for flag, new, old in items])


def _tag_columns(tags: Column[Tags]) -> _Columns:
    upos, xpos, feats = _TAG_VALUES.of_values(tags.values).take(tags.ids, axis=0).T.tolist()
    return {"upos": upos, "xpos": xpos, "feats": feats}


def _arc_columns(arcs: Arcs) -> _Columns:
    heads = arcs.heads.tolist()
    if NO_HEAD in heads:
        heads = [None if head == NO_HEAD else head for head in heads]
    return {"heads": heads, "labels": arcs.labels.tolist()}


def _lemma_values(batch: Batch) -> list[str | None]:
    """Return each word's lemma, or None if its cell is `_`, unless the word is itself `_`."""
    assert batch.lemmas is not None
    values = Strings.of(batch.lemmas.values).tolist()
    lemmas: list[str | None] = [values[index] for index in batch.lemmas.ids.tolist()]
    if EMPTY in values or "" in values:
        for word in np.flatnonzero(is_empty(batch.lemmas) & ~is_empty(batch.forms)).tolist():
            lemmas[word] = None
    return lemmas


def _fill_in_from_conll(sentences: _Sentences, batch: Batch, source: ConllSource) -> None:
    assert batch.lemmas is not None
    _set(sentences, _tag_columns(batch.tags))
    lemmas = Column.interned(batch.lemmas.strings())  # the reader did not intern them
    _set(sentences, {"lemmas": _lemma_values(batch.replace(lemmas=lemmas))})
    texts = source.sentences()
    ids = source.comment_values("sent_id")
    for index, ((tree, words), sentence_id) in enumerate(zip(sentences, ids, strict=False)):
        tree.source = texts.bytes_at(index).decode(errors="replace")
        tree.where = batch.where(words.start)
        tree.id = None if sentence_id is None else sentence_id.strip()
    if batch.arcs:
        batch.checked_arcs()


def _fill_in_from_text(sentences: _Sentences, batch: Batch, source: TextSource) -> None:
    """Give the trees their text and spans. The words of a multiword token all get the token's span."""
    starts, ends = source.offsets()
    if len(starts) < batch.size:
        word_counts = source.tokens.word_counts
        starts = starts.repeat(word_counts)
        ends = ends.repeat(word_counts)
    spans = list(zip(starts.tolist(), ends.tolist(), strict=True))
    conllu, offsets = composed(batch, arcs=None, confidence=None)
    numbers = source.numbers.tolist()
    for index, (start, text_start, body_start, end) in enumerate(offsets.tolist()):
        tree, words = sentences[index]
        tree.spans = spans[words]
        tree.id = str(numbers[index])
        tree.text = str(conllu[text_start : body_start - 1], "utf-8")
        tree.source = str(conllu[start:end], "utf-8")
    if source.block.format == "tagged":
        tags = _tag_columns(batch.tags)
        _set(sentences, {"upos": tags["upos"], "xpos": tags["xpos"]})


def _fill_in_alternatives(sentences: _Sentences, nbest: NBest) -> None:
    ranks = []
    for arcs, scores in zip(nbest.trees[1:], nbest.scores[1:].tolist(), strict=True):
        copies = [(replace(tree, score=score), words) for (tree, words), score in zip(sentences, scores, strict=True)]
        _set(copies, _arc_columns(arcs))
        ranks.append([copy for copy, _ in copies])
    for index, (tree, _) in enumerate(sentences):
        tree.score = float(nbest.scores[0, index])
        tree.alternatives = [copies[index] for copies in ranks if copies[index].score != -np.inf]
