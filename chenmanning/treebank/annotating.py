"""Additions to parsed CoNLL-U: a confidence for each word, and several trees for each sentence."""

import re

import numpy as np

_SENTENCE_ID = re.compile(rb"^(# *sent_id *= *\S+)")
_ONCE_ONLY = re.compile(rb"# *(newdoc|newpar|parallel_id)\b")
_OURS = re.compile(rb"# nbest_(rank|score) = ")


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


def interleaved(texts: list[bytes], first_lines: np.ndarray, scores: np.ndarray) -> bytes:
    """Each sentence from each text in turn, with its rank and score.

    `first_lines` has each sentence's first word, and `scores` [texts, sentences] is -inf where there is no tree. After
    the first, a copy gets its own `sent_id` and starts no document or paragraph, which keeps the file valid.
    """
    split, done = [text.split(b"\n") for text in texts], 0
    lines, out = split[0], list[bytes]()
    for first, its_scores in zip(first_lines.tolist(), scores.T.tolist(), strict=True):
        start = end = first
        while start and lines[start - 1].strip():
            start -= 1
        while lines[end].strip():
            end += 1
        body = next(line for line in range(start, end) if not lines[line].startswith(b"#"))
        comments, ending = (
            [line for line in lines[start:body] if not _OURS.match(line)],
            b"\r" * lines[first].endswith(b"\r"),
        )
        out += lines[done:start]
        for rank, score in enumerate((score for score in its_scores if score > -np.inf), 1):
            others = (_SENTENCE_ID.sub(rb"\1-nbest%d" % rank, line) for line in comments if not _ONCE_ONLY.match(line))
            out += comments if rank == 1 else others
            out += [
                b"# nbest_rank = %d" % rank + ending,
                b"# nbest_score = %.4f" % score + ending,
                *split[rank - 1][body : end + 1],
            ]
        done = end + 1
    return b"\n".join(out + lines[done:])
