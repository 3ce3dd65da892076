"""Parsing the sentences that Python code hands in, as lists, dicts, Trees or strings, into Trees."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from chenmanning.formats.batch_to_trees import trees_of
from chenmanning.formats.plain.blocks import Passage, TextBlock, checked_text
from chenmanning.formats.plain.source import text_source
from chenmanning.formats.trees_to_batch import TreeSource, arcs_of, batch_of, new_tree
from chenmanning.runtime.options import Options
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.tree import Tree

if TYPE_CHECKING:
    from chenmanning.decoding.explaining import Explained


def read_sentences(pipeline: Pipeline, sentences: list[Any], first_number: int = 1, arcs: bool = False) -> Batch:
    """Return a batch of sentences in any form that `Parser.parse` takes. Its source has a new Tree for each.

    Strings are tokenized together, if the model has a tokenizer. Error messages count the sentences from
    `first_number`. With `arcs`, the batch has the heads and labels that the sentences came with.
    """
    trees = []
    passages = []
    places = []  # the index of each string among the sentences
    for index, sentence in enumerate(sentences):
        number = first_number + index
        if isinstance(sentence, str) and pipeline.model.tokenizer:
            passages.append(Passage(checked_text(sentence, f"sentence {number}"), starts_paragraph=False))
            places.append(index)
            trees.append(Tree([]))  # replaced below, unless the string is blank
        else:
            trees.append(new_tree(sentence, number))
    if not passages:
        return batch_of(trees, first_number, arcs)

    tokenized = pipeline.read(TextBlock(passages, "sentences"))
    source = text_source(tokenized)
    token_bounds = pairwise(source.passage_tokens.tolist())
    places = [place for place, (first, end) in zip(places, token_bounds, strict=True) if first < end]
    numbers = np.array([first_number + place for place in places], np.int64)
    for place, tree in zip(places, trees_of(tokenized.replace(source=source.numbered(numbers))), strict=True):
        trees[place] = tree
    if len(passages) < len(trees):
        return batch_of(trees, first_number, arcs)
    return tokenized.replace(source=TreeSource(trees, first_number), arcs=arcs_of(trees) if arcs else None)


def new_trees(pipeline: Pipeline, sentences: list[Any], first_number: int = 1) -> list[Tree]:
    """Return a new Tree for each sentence, in any form that `Parser.parse` takes."""
    return trees_of(read_sentences(pipeline, sentences, first_number))


def tagged_tree(pipeline: Pipeline, sentence: Any, retag: bool) -> Tree:
    batch = read_sentences(pipeline, [sentence])
    with pipeline.stages() as stages:
        (tree,) = trees_of(stages.lemmatize(stages.tag(batch, retag)))
    return tree


def explained_moves(pipeline: Pipeline, sentence: Any) -> "list[Explained]":
    """Return the moves that the model makes for a sentence, each with the probabilities of the other moves."""
    from chenmanning.decoding.explaining import explain

    batch = read_sentences(pipeline, [sentence])
    with pipeline.stages() as stages:
        given_tags = stages.given_tags(batch)
        batch = stages.tag(batch)
        pipeline.check_tags(batch)
        return explain(stages.parser, batch, given_tags)


def parse_sentences(pipeline: Pipeline, sentences: Iterable[Any], options: Options) -> Iterator[Tree]:
    """Yield a parsed Tree for each sentence. The sentences are read a batch at a time, as trees are asked for."""
    rest = iter(sentences)
    first_number = 1
    while chunk := list(islice(rest, pipeline.batch_sentences(options.search))):
        batch = read_sentences(pipeline, chunk, first_number, arcs=options.search.keep_arcs)
        batch = pipeline.annotate(batch, options)
        if first_number == 1:
            pipeline.check_tags(batch)
        yield from trees_of(batch)
        first_number += len(chunk)
