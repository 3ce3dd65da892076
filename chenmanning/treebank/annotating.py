"""Additions to parsed CoNLL-U: a confidence for each word, and several trees for each sentence."""

import re

import numpy as np

from chenmanning.treebank.corpus import Block, Corpus
from chenmanning.treebank.reading import BLANK_LINE

_SENTENCE_ID = re.compile(rb"^(# *sent_id *= *\S+)", re.MULTILINE)
_ONCE_ONLY = re.compile(rb"^# *(newdoc|newpar|parallel_id)\b.*\n", re.MULTILINE)
_OURS = re.compile(rb"^# nbest_(rank|score) = .*\n", re.MULTILINE)
_COMMENTS = re.compile(rb"(?:[ \t\r]*\n|#.*\n)*")


def with_confidence(text: bytes, lines: np.ndarray, confidence: np.ndarray) -> bytes:
    """Put `Confidence=0.93` in the MISC column of the given lines, in place of any that is there."""
    split = text.split(b"\n")
    for number, value in zip(lines.tolist(), confidence.tolist(), strict=True):
        line = split[number]
        columns = [*line.rstrip(b"\r").split(b"\t"), b"_", b"_"][:10]
        misc = [item for item in columns[9].split(b"|") if item.strip(b"_ ") and not item.startswith(b"Confidence=")]
        columns[9] = b"|".join([*misc, b"Confidence=%.2f" % value])
        split[number] = b"\t".join(columns) + (b"\r" if line.endswith(b"\r") else b"")
    return b"\n".join(split)


def interleaved(texts: list[bytes], scores: np.ndarray) -> bytes:
    """Each sentence from each text in turn, with its rank and score. `scores` [texts, sentences] is -inf for no tree.

    After the first, a copy gets its own `sent_id` and starts no document or paragraph, which keeps the file valid.
    """
    pieces, out = [_sentences(text) for text in texts], []
    for sentence, its_scores in enumerate(scores.T.tolist()):
        for rank, score in enumerate(its_scores):
            if score == -np.inf:
                break
            piece = pieces[rank][sentence]
            end = _COMMENTS.match(piece).end()  # type: ignore[union-attr]
            comments, newline = _OURS.sub(b"", piece[:end]), b"\r\n" if piece.endswith(b"\r\n") else b"\n"
            if rank:
                comments = _SENTENCE_ID.sub(rb"\1-nbest%d" % (rank + 1), _ONCE_ONLY.sub(b"", comments)).lstrip()
            out += [
                comments,
                b"# nbest_rank = %d" % (rank + 1),
                newline,
                b"# nbest_score = %.4f" % score,
                newline,
                piece[end:],
            ]
    return b"".join([*out, pieces[0][-1]])


def _sentences(text: bytes) -> list[bytes]:
    """The text cut after each sentence's blank line. The last piece is what follows the last sentence."""
    corpus = Corpus.scan(Block.of(text))
    last_lines = corpus.line_ends[corpus.words.line[corpus.bounds[1:] - 1]].tolist()
    cuts = [0, *(BLANK_LINE.search(text, end).end() for end in last_lines), len(text)]  # type: ignore[union-attr]
    return [text[start:end] for start, end in zip(cuts, cuts[1:], strict=False)]
