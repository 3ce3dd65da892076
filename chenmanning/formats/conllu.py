"""The CoNLL-U writer."""

import re

import numpy as np

from chenmanning.formats.conll.editing import edited_bodies
from chenmanning.formats.conll.source import ConllSource
from chenmanning.formats.plain.composing import composed_bodies, composed_comments
from chenmanning.formats.plain.source import TextSource
from chenmanning.sentences.batch import Arcs, Batch, NBest
from chenmanning.sentences.strings import Strings, concatenated, join_rows

_SENTENCE_ID = re.compile(rb"^(# *sent_id *= *\S+)")
_ONCE_ONLY = re.compile(rb"# *(newdoc|newpar|parallel_id)\b")
_NBEST_COMMENT = re.compile(rb"# nbest_(rank|score) = ")
_NOTHING = Strings.of([""])


def write_conllu(batch: Batch) -> memoryview:
    sentences = _with_alternatives(batch, batch.nbest) if batch.nbest else conllu_sentences(batch)
    if not isinstance(batch.source, ConllSource):
        return sentences.whole()
    between = batch.source.between_sentences()
    if not between.sizes.any():
        return sentences.whole()
    return join_rows(between, concatenated([sentences, _NOTHING])).whole()


def conllu_sentences(batch: Batch) -> Strings:
    """Each with its comments and its blank line, end to end."""
    return join_rows(_comments(batch), _bodies(batch, batch.arcs, batch.confidence))


def _comments(batch: Batch) -> Strings:
    if isinstance(batch.source, ConllSource):
        return batch.source.comments()
    assert isinstance(batch.source, TextSource)
    return composed_comments(batch.source)


def _bodies(batch: Batch, arcs: Arcs | None, confidence: np.ndarray | None) -> Strings:
    if isinstance(batch.source, ConllSource):
        return edited_bodies(batch, batch.source, arcs, confidence)
    assert isinstance(batch.source, TextSource)
    return composed_bodies(batch, batch.source, arcs, confidence)


def _with_alternatives(batch: Batch, nbest: NBest) -> Strings:
    """For each sentence, a copy for each of its trees. Only the best has a confidence."""
    comments = _comments(batch)
    bodies = [_bodies(batch, nbest.trees[0], batch.confidence)]
    bodies += [_bodies(batch, arcs, None) for arcs in nbest.trees[1:]]
    sentences = []
    for sentence, scores in enumerate(nbest.scores.T.tolist()):
        first_line = bodies[0].bytes_at(sentence).partition(b"\n")[0]
        line_end = b"\r\n" if first_line.endswith(b"\r") else b"\n"
        lines = []
        for rank, score in enumerate(scores, 1):
            if score > -np.inf:
                lines += _comments_of_copy(comments.bytes_at(sentence), rank)
                lines.append(b"# nbest_rank = %d" % rank + line_end)
                lines.append(b"# nbest_score = %.4f" % score + line_end)
                lines.append(bodies[rank - 1].bytes_at(sentence))
        sentences.append(b"".join(lines))
    return Strings.of_bytes(sentences)


def _comments_of_copy(comments: bytes, rank: int) -> list[bytes]:
    """After the first, a copy gets its own `sent_id` and starts no document or paragraph, so the file stays valid."""
    lines = [line for line in comments.splitlines(keepends=True) if not _NBEST_COMMENT.match(line)]
    if rank == 1:
        return lines
    return [_SENTENCE_ID.sub(rb"\1-nbest%d" % rank, line) for line in lines if not _ONCE_ONLY.match(line)]
