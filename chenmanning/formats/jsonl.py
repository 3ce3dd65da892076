"""The JSON Lines writer: one object for each sentence.

Words are joined from pieces of JSON, one for each distinct value of a column. `json.dumps` on an object for each word
would take several times as long as parsing it.
"""

import json
import re
from typing import Any, NamedTuple

import numpy as np

from chenmanning.formats.cells import hundredths, word_ids
from chenmanning.formats.conll import scanner
from chenmanning.formats.conll.source import ConllSource, leniently_interned
from chenmanning.formats.documents.marks import sentence_documents, skipped_rows
from chenmanning.formats.plain.source import TextSource
from chenmanning.sentences.batch import Arcs, Batch
from chenmanning.sentences.columns import EMPTY, Column, Tags, is_empty
from chenmanning.sentences.strings import Strings, decimals, join_rows

_NO_OFFSET = -1
_TOKEN_RANGE = re.compile(r"(?:^|\|)TokenRange=(\d{1,18}):(\d{1,18})")
_CONFIDENCE = re.compile(r"(?:^|\|)Confidence=([01]\.\d+)")
_RANK_AND_SCORE = re.compile(r"(\d{1,9}) (-?\d+\.\d+)")
_FIRST_WORD = re.compile(r"\S+")
# JSON allows the last three, but some readers take them for line ends.
_NEEDS_ESCAPE = re.compile('[\x00-\x09\x0b-\x1f"\\\\\x85\u2028\u2029]')
_LINE_SEPARATOR = re.compile("[\x85\u2028\u2029]")
_CONFIDENCE_FIELDS = Strings.of(f', "confidence": {count / 100}' for count in range(101))
_WORD_ENDS = Strings.of(["}, ", "}"])  # within a sentence, and at its end
_NULL = Strings.of(["null"])


class _Offsets(NamedTuple):
    """Of each word's token in its document, or _NO_OFFSET."""

    starts: np.ndarray
    ends: np.ndarray


def write_jsonl(batch: Batch) -> bytes:
    """A sentence that was skipped is kept whole, under the key `unparsed`."""
    lines = _parsed_lines(batch) if len(batch) else []
    for sentence, skipped in enumerate(_skipped(batch)):
        unparsed = "".join(_dumps({"unparsed": text}) + "\n" for text in skipped).encode()
        if sentence < len(lines):
            lines[sentence] = unparsed + lines[sentence]
        else:
            lines.append(unparsed)
    return b"".join(lines)


def _skipped(batch: Batch) -> list[list[str]]:
    """The input that was passed over before each sentence, and after the last. Empty if there is none."""
    if isinstance(batch.source, ConllSource) and batch.problems:
        return batch.source.skipped_sentences(batch.problems)
    if isinstance(batch.source, TextSource) and batch.source.block.skipped:
        return skipped_rows(batch.source)
    return []


def _parsed_lines(batch: Batch) -> list[bytes]:
    """For each sentence: its line, or with n-best trees its lines."""
    assert batch.arcs
    offsets = _offsets(batch)
    trees = batch.nbest.trees if batch.nbest else [batch.arcs]
    words = [_words(batch, trees[0], offsets, batch.confidence)]
    words += [_words(batch, arcs, offsets, None) for arcs in trees[1:]]

    lines = []
    for sentence, header in enumerate(_headers(batch, offsets)):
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


def _headers(batch: Batch, offsets: _Offsets) -> list[dict[str, Any]]:
    """Each sentence's fields, but for its words."""
    source = batch.source
    ids: list[Any]
    texts: list[Any]
    if isinstance(source, ConllSource):
        ids = source.comment_values("sent_id")
        texts = source.comment_values("text")
    else:
        assert isinstance(source, TextSource)
        ids = decimals(source.numbers).tolist()
        texts = source.sentence_texts.tolist()
    starts = [None if start == _NO_OFFSET else start for start in offsets.starts[batch.bounds[:-1]].tolist()]
    ends = [None if end == _NO_OFFSET else end for end in offsets.ends[batch.bounds[1:] - 1].tolist()]
    headers = [
        {"id": sentence_id, "text": text, "start": start, "end": end}
        for sentence_id, text, start, end in zip(ids, texts, starts, ends, strict=True)
    ]
    if isinstance(source, ConllSource):
        _add_given_ranks(source, headers)
    elif source.block.passages[0].document is not None:
        documents = sentence_documents(source)
        headers = [{"doc": document} | header for document, header in zip(documents, headers, strict=True)]
    return headers


def _add_given_ranks(source: ConllSource, headers: list[dict[str, Any]]) -> None:
    """Input that is itself a list of n-best trees keeps its ranks and scores."""
    ranks = source.comment_values("nbest_rank")
    if any(ranks):
        for header, rank, score in zip(headers, ranks, source.comment_values("nbest_score"), strict=True):
            if match := _RANK_AND_SCORE.fullmatch(f"{rank} {score}"):
                header.update(rank=int(match[1]), score=float(match[2]))


def _ranked(header: dict[str, Any], rank: int, score: float) -> dict[str, Any]:
    ranked = header | {"rank": rank, "score": float(f"{score:.4f}")}
    if rank > 1 and header["id"]:
        ranked["id"] = _FIRST_WORD.sub(rf"\g<0>-nbest{rank}", header["id"], count=1)
    return ranked


def _offsets(batch: Batch) -> _Offsets:
    source = batch.source
    if isinstance(source, ConllSource):
        token_lines, first_words = source.tokens()
        misc = leniently_interned(source.lines.cells(token_lines, scanner.MISC))
        ranges = np.array([_token_range(cell) for cell in misc.values], np.int64)[misc.ids]
        starts, ends = ranges.T
    else:
        assert isinstance(source, TextSource)
        first_words = source.tokens.first_words
        starts, ends = source.offsets()
    word_counts = np.diff(first_words)
    return _Offsets(np.repeat(starts, word_counts), np.repeat(ends, word_counts))


def _token_range(misc: str) -> tuple[int, int]:
    match = _TOKEN_RANGE.search(misc)
    return (int(match[1]), int(match[2])) if match else (_NO_OFFSET, _NO_OFFSET)


def _words(batch: Batch, arcs: Arcs, offsets: _Offsets, confidence: np.ndarray | None) -> Strings:
    """For each sentence, the items of its list of words."""
    ends_sentence = np.zeros(batch.size, np.int64)
    ends_sentence[batch.bounds[1:] - 1] = 1
    rows = join_rows(
        '{"id": ',
        decimals(word_ids(batch)),
        ', "form": ',
        _quoted(batch.forms),
        ', "lemma": ',
        _lemmas(batch),
        batch.tags.map(_tag_fields).strings(),
        ', "head": ',
        decimals(arcs.heads),
        ', "deprel": ',
        _quoted(arcs.labels),
        ', "start": ',
        _numbers_or_null(offsets.starts),
        ', "end": ',
        _numbers_or_null(offsets.ends),
        _token_fields(batch),
        _confidence_fields(batch, confidence),
        _WORD_ENDS.take(ends_sentence),
    )
    return rows.grouped(batch.bounds)


def _lemmas(batch: Batch) -> Strings | str:
    """`_` is a lemma only of itself, and otherwise stands for none."""
    if batch.lemmas is None:
        return "null"
    lemmas = batch.lemmas if isinstance(batch.source, TextSource) else Column.interned(batch.lemmas.strings())
    missing = np.flatnonzero(is_empty(lemmas) & ~is_empty(batch.forms))
    return _quoted(lemmas).replaced(missing, _NULL.take(np.zeros(len(missing), np.int64)))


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
    """The words of a multiword token name it."""
    surface = batch.surface()
    word_tokens = surface.word_tokens
    token_forms = Strings.of(surface.forms.values)
    fields = join_rows(', "token": ', _quoted(Column(np.arange(len(token_forms)), token_forms)))
    return fields.take(surface.forms.ids[word_tokens]).only_where(surface.word_counts[word_tokens] > 1)


def _confidence_fields(batch: Batch, confidence: np.ndarray | None) -> Strings | str:
    """The parser's, or else what the input has in MISC."""
    if confidence is not None:
        return _CONFIDENCE_FIELDS.take(hundredths(confidence))
    if isinstance(batch.source, ConllSource):
        return leniently_interned(batch.source.cells(scanner.MISC)).map(_given_confidence_field).strings()
    return ""


def _given_confidence_field(misc: str) -> str:
    match = _CONFIDENCE.search(misc)
    return f', "confidence": {float(match[1])}' if match else ""


def _numbers_or_null(numbers: np.ndarray) -> Strings:
    missing = np.flatnonzero(numbers == _NO_OFFSET)
    return decimals(numbers.clip(0)).replaced(missing, _NULL.take(np.zeros(len(missing), np.int64)))


def _quoted(column: Column[str]) -> Strings:
    """Each item as a JSON string. None may hold a newline."""
    escaped = _NEEDS_ESCAPE.sub(_escape, Strings.of(column.values).as_lines())
    return join_rows('"', Strings.from_lines(escaped), '"').take(column.ids)


def _escape(character: re.Match[str]) -> str:
    return json.dumps(character[0])[1:-1]


def _dumps(value: dict[str, Any]) -> str:
    return _LINE_SEPARATOR.sub(_escape, _ENCODER.encode(value))


_ENCODER = json.JSONEncoder(ensure_ascii=False)
