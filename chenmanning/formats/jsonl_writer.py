"""The JSON Lines writer, which gives one object for each sentence.

A sentence's *header* is all of its object but the list of words. The words are joined from pieces of JSON, one piece
for each distinct value of a column, since `json.dumps` on every word would take several times as long as the parse.
"""

import json
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from chenmanning.formats.conll import scanner
from chenmanning.formats.conll.source import ConllSource, leniently_interned
from chenmanning.formats.plain.source import TextSource, text_source
from chenmanning.formats.text_to_conllu import hundredths
from chenmanning.sentences.batch import Arcs, Batch
from chenmanning.sentences.columns import EMPTY, Column, Tags, is_empty
from chenmanning.sentences.strings import Strings, decimals, join_rows

_NO_OFFSET = -1
_TOKEN_RANGE = re.compile(r"(?:^|\|)TokenRange=(\d{1,18}):(\d{1,18})")
_CONFIDENCE = re.compile(r"(?:^|\|)Confidence=([01]\.\d+)")
_RANK_AND_SCORE = re.compile(r"(\d{1,9}) (-?\d+\.\d+)")
_FIRST_WORD = re.compile(r"\S+")
# JSON allows U+0085, U+2028 and U+2029 in a string, but some readers take them for line ends.
_NEEDS_ESCAPE = re.compile('[\x00-\x09\x0b-\x1f"\\\\\x85\u2028\u2029]')
_LINE_SEPARATOR = re.compile("[\x85\u2028\u2029]")
_CONFIDENCE_FIELDS = Strings.of(f', "confidence": {count / 100}' for count in range(101))
_WORD_ENDS = Strings.of(["}, ", "}"])  # what follows a word within a sentence, and at its end
_NULL = Strings.of(["null"])
_ENCODER = json.JSONEncoder(ensure_ascii=False)


class _Offsets(NamedTuple):
    """For each word, where its token starts and ends in its document, or _NO_OFFSET if the input does not say."""

    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def of_tokens(cls, starts: np.ndarray, ends: np.ndarray, first_words: np.ndarray) -> "_Offsets":
        word_counts = np.diff(first_words)
        return cls(np.repeat(starts, word_counts), np.repeat(ends, word_counts))


class _Parts(NamedTuple):
    """The parts of the output that depend on the kind of input."""

    headers: list[dict[str, Any]]
    offsets: _Offsets
    lemmas: Column[str] | None
    given_misc: Strings | None  # each word's MISC in the input, which may hold a confidence


def write_jsonl(batch: Batch) -> bytes:
    """Return a line for each sentence. Input that was skipped is kept whole, in a line with the key `unparsed`."""
    source = batch.source
    if isinstance(source, ConllSource):
        lines = _parsed_lines(batch, _conll_parts(batch, source)) if len(batch) else []
        skipped_by_sentence = source.skipped_sentences(batch.problems) if batch.problems else []
    else:
        source = text_source(batch)
        lines = _parsed_lines(batch, _text_parts(batch, source)) if len(batch) else []
        skipped_by_sentence = source.skipped_rows() if source.block.skipped else []
    for sentence, skipped in enumerate(skipped_by_sentence):
        unparsed = "".join(_dumps({"unparsed": text}) + "\n" for text in skipped).encode()
        if sentence < len(lines):
            lines[sentence] = unparsed + lines[sentence]
        else:
            lines.append(unparsed)
    return b"".join(lines)


def _conll_parts(batch: Batch, source: ConllSource) -> _Parts:
    token_lines, first_words = source.tokens()
    token_misc = leniently_interned(source.lines.cells(token_lines, scanner.MISC))
    starts, ends = np.array([_token_range(cell) for cell in token_misc.values], np.int64)[token_misc.ids].T
    offsets = _Offsets.of_tokens(starts, ends, first_words)
    headers = _headers(batch, offsets, ids=source.comment_values("sent_id"), texts=source.comment_values("text"))
    _add_given_ranks(source, headers)
    lemmas = None if batch.lemmas is None else Column.interned(batch.lemmas.strings())  # the reader did not intern them
    return _Parts(headers, offsets, lemmas, given_misc=source.cells(scanner.MISC))


def _text_parts(batch: Batch, source: TextSource) -> _Parts:
    starts, ends = source.offsets()
    offsets = _Offsets.of_tokens(starts, ends, source.tokens.first_words)
    headers = _headers(batch, offsets, ids=decimals(source.numbers).tolist(), texts=source.sentence_texts.tolist())
    if source.block.passages[0].document is not None:
        documents = source.sentence_documents()
        file = {} if source.block.file is None else {"file": source.block.file}
        headers = [file | {"doc": document} | header for document, header in zip(documents, headers, strict=True)]
    return _Parts(headers, offsets, batch.lemmas, given_misc=None)


def _headers(batch: Batch, offsets: _Offsets, ids: list[Any], texts: list[Any]) -> list[dict[str, Any]]:
    starts = [None if start == _NO_OFFSET else start for start in offsets.starts[batch.bounds[:-1]].tolist()]
    ends = [None if end == _NO_OFFSET else end for end in offsets.ends[batch.bounds[1:] - 1].tolist()]
    return [
        {"id": sentence_id, "text": text, "start": start, "end": end}
        for sentence_id, text, start, end in zip(ids, texts, starts, ends, strict=True)
    ]


def _parsed_lines(batch: Batch, parts: _Parts) -> list[bytes]:
    """Return, for each sentence, its line of JSON. With n-best trees, that is a line for each tree."""
    assert batch.arcs
    trees = batch.nbest.trees if batch.nbest else [batch.arcs]
    words = [_words(batch, parts, trees[0], batch.confidence)]
    words += [_words(batch, parts, arcs, None) for arcs in trees[1:]]

    lines = []
    for sentence, header in enumerate(parts.headers):
        if not batch.nbest:
            lines.append(_line(header, words[0].bytes_at(sentence)))
            continue
        copies = []
        for rank, score in enumerate(batch.nbest.scores[:, sentence].tolist(), 1):
            if score > -np.inf:
                copies.append(_line(_ranked(header, rank, score), words[rank - 1].bytes_at(sentence)))
        lines.append(b"".join(copies))
    return lines


def _line(header: dict[str, Any], words: bytes) -> bytes:
    return b'%b, "words": [%b]}\n' % (_dumps(header).removesuffix("}").encode(), words)


def _add_given_ranks(source: ConllSource, headers: list[dict[str, Any]]) -> None:
    """Copy the ranks and scores to the headers, if the input is itself a file of n-best trees."""
    ranks = source.comment_values("nbest_rank")
    if any(ranks):
        for header, rank, score in zip(headers, ranks, source.comment_values("nbest_score"), strict=True):
            if match := _RANK_AND_SCORE.fullmatch(f"{rank} {score}"):
                header.update(rank=int(match[1]), score=float(match[2]))


def _ranked(header: dict[str, Any], rank: int, score: float) -> dict[str, Any]:
    """Return the header for a sentence's tree of this rank. Each tree after the first gets an id of its own."""
    ranked = header | {"rank": rank, "score": float(f"{score:.4f}")}
    if rank > 1 and header["id"]:
        ranked["id"] = _FIRST_WORD.sub(rf"\g<0>-nbest{rank}", header["id"], count=1)
    return ranked


def _token_range(misc: str) -> tuple[int, int]:
    match = _TOKEN_RANGE.search(misc)
    return (int(match[1]), int(match[2])) if match else (_NO_OFFSET, _NO_OFFSET)


def _words(batch: Batch, parts: _Parts, arcs: Arcs, confidence: np.ndarray | None) -> Strings:
    """Return, for each sentence, the JSON objects of its words, separated by commas."""
    rows = join_rows(
        '{"id": ',
        decimals(batch.word_ids),
        ', "form": ',
        _quoted(batch.forms),
        ', "lemma": ',
        _lemmas(parts.lemmas, batch.forms),
        batch.tags.map(_tag_fields).strings(),
        ', "head": ',
        decimals(arcs.heads),
        ', "deprel": ',
        _quoted(arcs.labels),
        ', "start": ',
        _numbers_or_null(parts.offsets.starts),
        ', "end": ',
        _numbers_or_null(parts.offsets.ends),
        _token_fields(batch),
        _confidence_fields(confidence, parts.given_misc),
        _WORD_ENDS.take(batch.ends_sentence),
    )
    return rows.grouped(batch.bounds)


def _lemmas(lemmas: Column[str] | None, forms: Column[str]) -> Strings | str:
    """Return each word's lemma as JSON, or null if its cell is `_`, unless the word is itself `_`."""
    if lemmas is None:
        return "null"
    missing = np.flatnonzero(is_empty(lemmas) & ~is_empty(forms))
    return _quoted(lemmas).replaced(missing, _NULL.take(np.zeros(len(missing), np.int64)))


@lru_cache(1 << 14)
def _tag_fields(tags: Tags) -> str:
    feats = {}
    if tags.feats not in (EMPTY, ""):
        for item in tags.feats.split("|"):
            name, _, value = item.partition("=")
            feats[name] = value
    fields = {
        "upos": None if tags.upos == EMPTY else tags.upos,
        "xpos": None if tags.xpos == EMPTY else tags.xpos,
        "feats": feats,
    }
    return ", " + _dumps(fields)[1:-1]


def _token_fields(batch: Batch) -> Strings:
    """Return the field `token` for each word of a multiword token, and an empty string for other words."""
    surface = batch.surface()
    word_tokens = surface.word_tokens
    token_forms = Strings.of(surface.forms.values)
    fields = join_rows(', "token": ', _quoted(Column(np.arange(len(token_forms)), token_forms)))
    return fields.take(surface.forms.ids[word_tokens]).only_where(surface.word_counts[word_tokens] > 1)


def _confidence_fields(confidence: np.ndarray | None, given_misc: Strings | None) -> Strings | str:
    """Return each word's field `confidence`: the parser's, or else the one in the input's MISC, or else nothing."""
    if confidence is not None:
        return _CONFIDENCE_FIELDS.take(hundredths(confidence))
    if given_misc is not None:
        return leniently_interned(given_misc).map(_given_confidence_field).strings()
    return ""


def _given_confidence_field(misc: str) -> str:
    match = _CONFIDENCE.search(misc)
    return f', "confidence": {float(match[1])}' if match else ""


def _numbers_or_null(numbers: np.ndarray) -> Strings:
    missing = np.flatnonzero(numbers == _NO_OFFSET)
    return decimals(numbers.clip(0)).replaced(missing, _NULL.take(np.zeros(len(missing), np.int64)))


def _quoted(column: Column[str]) -> Strings:
    """Return each item as a JSON string. No item may hold a newline."""
    escaped = _NEEDS_ESCAPE.sub(_escape, Strings.of(column.values).as_lines())
    return join_rows('"', Strings.from_lines(escaped), '"').take(column.ids)


def _escape(character: re.Match[str]) -> str:
    return json.dumps(character[0])[1:-1]


def _dumps(value: dict[str, Any]) -> str:
    return _LINE_SEPARATOR.sub(_escape, _ENCODER.encode(value))
