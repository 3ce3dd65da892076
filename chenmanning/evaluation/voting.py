"""Combining parses of one file: the tree whose arcs have the most votes (Sagae & Lavie 2006)."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from chenmanning.errors import InputError, UsageError
from chenmanning.files import STANDARD, PathLike, replacing
from chenmanning.sentences.heads import NO_HEAD, flaw, with_one_root
from chenmanning.treebank.corpus import Corpus
from chenmanning.treebank.lexicon import Lexicon
from chenmanning.treebank.reading import read_corpus
from chenmanning.treebank.writing import Writer


def vote(sources: Sequence[PathLike], target: PathLike = STANDARD, encoding: str | None = None) -> int:
    """Write the first file with the winning heads and labels, and return its number of words.

    An arc has a vote from each file that holds it, and gets the label that most of those give it. A tie goes to the
    earlier file.
    """
    if isinstance(sources, str) or len(sources) < 2:
        raise UsageError("a vote needs two parses or more; name a file for each")
    corpora = [read_corpus(source, encoding) for source in sources]
    for corpus in corpora[1:]:
        _check_same_words(corpora[0], corpus)
    heads = np.array(list(map(_heads, corpora)))
    # Each file's vote is a little smaller than the one before, by too little to outweigh a whole vote.
    weights = 1 + np.arange(len(corpora))[::-1] / (len(corpora) ** 2 * (corpora[0].size + 1))
    winners = _most_voted(heads, weights)
    for first, end in pairwise(corpora[0].bounds.tolist()):
        if (winners[first:end] == 0).sum() != 1 or flaw(winners[first:end]):
            winners[first:end] = best_tree(heads[:, first:end], weights)

    given = [np.array(names, object)[ids] for ids, names in (corpus.labels() for corpus in corpora)]
    names, labels = np.unique(np.append(np.array(given), "dep"), return_inverse=True)
    backing = weights[:, None] * (heads == winners)
    chosen = np.where(backing.any(0), _most_voted(labels[:-1].reshape(heads.shape), backing), labels[-1])
    with replacing(target) as out:
        out.write(Writer(names.tolist()).rewrite(corpora[0], winners, chosen.astype(np.int32)))
    return corpora[0].size


def _most_voted(choices: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each word, the winner among `choices` [files, words], whose votes weigh [files] or [files, words]."""
    totals = [((choices == own) * weights.reshape(len(choices), -1)).sum(0) for own in choices]
    return np.take_along_axis(choices, np.argmax(totals, 0)[None], 0)[0]


def best_tree(heads: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The heaviest tree with one root, by Chu-Liu-Edmonds, from the arcs of `heads` [files, words]."""
    import networkx

    votes = Counter({arc: 0.0 for its in heads for arc in enumerate(with_one_root(its).tolist(), 1)})  # so one exists
    for its, weight in zip(heads.tolist(), weights.tolist(), strict=True):
        votes.update(dict.fromkeys(enumerate(its, 1), weight))
    toll, graph = float(weights.sum()) * heads.shape[1] + 1, networkx.DiGraph()
    # Every tree pays the toll for its root, and a second root costs more than all votes together.
    graph.add_weighted_edges_from((head, word, v + toll * (2 if head else 1)) for (word, head), v in votes.items())
    found = {word: head for head, word in networkx.maximum_spanning_arborescence(graph).edges}
    return np.array([found[word] for word in sorted(found)], np.int32)


def _heads(corpus: Corpus) -> np.ndarray:
    heads = corpus.checked_heads()
    if NO_HEAD in heads:
        raise InputError(f"{corpus.where(int((heads == NO_HEAD).argmax()))}: this word has no HEAD; parse the file")
    for first, end in pairwise(corpus.bounds.tolist()):
        if problem := flaw(heads[first:end]):
            raise InputError(f"{corpus.where(first + problem[0])}: the sentence has {problem[1]}; correct its HEAD")
    return heads


def _check_same_words(first: Corpus, other: Corpus) -> None:
    shared, fix = min(first.size, other.size), "vote on parses of the same words and sentences"
    forms, starts = [], []
    for corpus in (first, other):
        ids, tokens = corpus.tokens(Lexicon())
        forms.append(np.array([token.partition("\t")[0] for token in tokens], object)[ids[:shared]])
        starts.append(np.isin(np.arange(shared), corpus.bounds))
    if (differs := (forms[0] != forms[1]) | (starts[0] != starts[1])).any():
        word = int(differs.argmax())
        raise InputError(f"{other.where(word)}: the files part ways here and at {first.where(word)}; {fix}")
    if first.size != other.size:
        short, long = (other, first) if other.size < first.size else (first, other)
        raise InputError(f"{long.where(shared)}: this file goes on where {short.block.name} ends; {fix}")
