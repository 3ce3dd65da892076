"""Parsed CoNLL-U as JSON Lines: one object for each sentence."""

import json
import re
from collections.abc import Collection, Iterator
from typing import Any

from chenmanning.errors import UsageError
from chenmanning.files import PathLike
from chenmanning.treebank.corpus import Corpus

_RANGE = re.compile(r"(?:^|\|)TokenRange=(\d{1,18}):(\d{1,18})")
_CONFIDENCE = re.compile(r"(?:^|\|)Confidence=([01]\.\d+)")
_COMMENT = re.compile(r"# *(sent_id|text|nbest_rank|nbest_score) *= *(.*)")
_LINE_ENDS = {ord(c): f"\\u{ord(c):04x}" for c in "\x85\u2028\u2029"}  # JSON allows them, but some readers split there


def wants_jsonl(output_format: str | None, target: PathLike) -> bool:
    if output_format not in (None, "conllu", "jsonl"):
        raise UsageError(f"the output format cannot be {output_format!r}; use conllu or jsonl")
    return output_format == "jsonl" if output_format else str(target).lower().endswith((".jsonl", ".jsonl.gz"))


def _sentences(text: bytes) -> Iterator[tuple[range, str]]:
    """Each sentence's lines by number, and its text."""
    lines, first = text.decode(errors="replace").split("\n"), 0
    for number, line in enumerate(lines):
        if not line.strip(" \t\r"):
            if first < number:
                yield range(first, number), "\n".join([line.rstrip("\r") for line in lines[first:number]])
            first = number + 1


def as_json_lines(parsed: bytes, corpus: Corpus) -> bytes:
    """`parsed` is the parse of `corpus`. A sentence that was skipped is kept whole, under the key `unparsed`."""
    bad = {problem.line - corpus.block.first_line for problem in corpus.problems}
    source = corpus.block.data[: corpus.block.size].tobytes() if bad else b""
    skipped = {text for lines, text in _sentences(source) if not bad.isdisjoint(lines)}
    records = (_record(text, skipped) for _, text in _sentences(parsed))
    text = "".join([json.dumps(record, ensure_ascii=False) + "\n" for record in records if record])
    return (text.translate(_LINE_ENDS) if any(chr(code) in text for code in _LINE_ENDS) else text).encode()


def _record(text: str, skipped: Collection[str]) -> dict[str, Any] | None:
    if text in skipped:
        return {"unparsed": text}
    comments, words, token, token_end = {}, list[dict[str, Any]](), [""], 0
    for line in text.split("\n"):
        cells = [*line.split("\t"), "_", "_"]
        if found := _COMMENT.match(line):
            comments[found[1]] = found[2]
        elif cells[0].isdecimal():
            words.append(_word(cells, token if len(words) < token_end else cells))
        elif line[0] != "#" and "-" in cells[0]:
            token, token_end = cells, int(cells[0].partition("-")[2])
    if not words:
        return None
    record = {
        "id": comments.get("sent_id"),
        "text": comments.get("text"),
        "start": words[0]["start"],
        "end": words[-1]["end"],
    }
    if re.fullmatch(r"\d{1,9} -?\d+\.\d+", f"{comments.get('nbest_rank')} {comments.get('nbest_score')}"):
        record |= {"rank": int(comments["nbest_rank"]), "score": float(comments["nbest_score"])}
    return record | {"words": words}


def _word(cells: list[str], token: list[str]) -> dict[str, Any]:
    upos, xpos, feats = (None if cell == "_" else cell for cell in cells[3:6])
    span = _RANGE.search(token[9])
    word = {
        "id": int(cells[0]),
        "form": cells[1],
        "upos": upos,
        "xpos": xpos,
        "feats": dict(item.partition("=")[::2] for item in feats.split("|")) if feats else {},
        "head": int(cells[6]),
        "deprel": cells[7],
        "start": span and int(span[1]),
        "end": span and int(span[2]),
    }
    if token is not cells:
        word["token"] = token[1]
    if found := _CONFIDENCE.search(cells[9]):
        word["confidence"] = float(found[1])
    return word
