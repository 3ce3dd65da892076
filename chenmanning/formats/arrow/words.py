"""The writer of Arrow, which gives a table with a row for each word of a batch.

A document may run through several blocks, and a worker cannot know how many of its sentences came before. So a worker
makes a block's `WordRows`, and a `DocumentCounter` then adds the columns `doc` and `sentence` to each block in turn.
"""

import os
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chenmanning.formats.arrow.arrays import dictionary_array, number_array, string_array, taken
from chenmanning.formats.conll import scanner
from chenmanning.formats.conll.source import ConllSource, leniently_interned
from chenmanning.formats.plain.source import TextSource, text_source
from chenmanning.sentences.batch import Batch, NBest
from chenmanning.sentences.columns import Column, is_empty
from chenmanning.sentences.strings import Strings, bounds_of, range_indices

_CATEGORY = pa.dictionary(pa.int32(), pa.string())
# Forms and lemmas are plain strings: a dictionary saves little on them, and pandas cannot compare two of its kind.
_WORD_FIELDS = {
    "id": pa.int32(),
    "form": pa.string(),
    "lemma": pa.string(),
    "upos": _CATEGORY,
    "xpos": _CATEGORY,
    "feats": _CATEGORY,
    "head": pa.int32(),
    "deprel": _CATEGORY,
    "start": pa.int64(),
    "end": pa.int64(),
}
_TOKEN_RANGE = r"(?:^|\|)TokenRange=(?P<start>\d{1,18}):(?P<end>\d{1,18})"
_NEW_DOCUMENT = re.compile(rb"(?m)^# *newdoc\b(?: *id *=(.*))?")


def word_schema(id_type: pa.DataType, *, confidence: bool, ranked: bool, files: bool = False) -> pa.Schema:
    """Return the schema of a table of words whose ids have this type. With `files`, it says where each row is from."""
    fields = {"doc": id_type, "sentence": pa.int64(), **_WORD_FIELDS}
    if confidence:
        fields["confidence"] = pa.float32()
    if ranked:
        fields["rank"] = pa.int32()
        fields["score"] = pa.float64()
    if files:
        fields["file"] = _CATEGORY
    return pa.schema(fields.items())


def source_name(name: str) -> str:
    """Return a file's name as a table can hold it, which is with U+FFFD for any byte that is not UTF-8."""
    return os.fsencode(name).decode(errors="replace")


class Documents(NamedTuple):
    """The documents of one block. There is at least one, and some may have no sentences."""

    name: str  # the name of the file
    ids: pa.Array
    bounds: np.ndarray  # [documents + 1]: document i has the sentences from bounds[i] up to bounds[i + 1]
    continues: bool  # the first document began in an earlier block


class WordRows(NamedTuple):
    """The rows of one block, without the columns `doc` and `sentence`."""

    columns: dict[str, pa.Array]
    row_counts: np.ndarray  # how many rows each sentence has
    documents: Documents


def word_rows(batch: Batch) -> WordRows:
    source = batch.source
    documents = _conll_documents(source) if isinstance(source, ConllSource) else _text_documents(text_source(batch))
    if not batch.size:
        return WordRows({}, batch.lengths, documents)
    columns = _word_columns(batch)
    if batch.nbest:
        return _ranked_rows(batch, batch.nbest, columns, documents)
    return WordRows(columns, batch.lengths, documents)


def _text_documents(source: TextSource) -> Documents:
    """Return the documents of a block of text. A file of plain text is one document, whose id is the file's name."""
    passages = source.block.passages
    name = source_name(source.block.name)
    firsts = [index for index, passage in enumerate(passages) if index == 0 or passage.offset == 0]
    if source.block.ids is None:
        given = [passages[index].document for index in firsts]
        ids = string_array(Strings.of(name if document is None else document for document in given))
    else:
        ids = taken(source.block.ids, np.array(firsts))
    bounds = source.passage_sentences[[*firsts, len(passages)]]
    return Documents(name, ids, bounds, continues=passages[0].offset > 0)


def _conll_documents(source: ConllSource) -> Documents:
    """Return the documents that the comments `newdoc` begin, after one for the sentences before the first of those.

    That one is named after the file. A `newdoc` with no id is named after its place, as `file:line`.
    """
    block = source.block
    name = source_name(block.name)
    comments = list(_NEW_DOCUMENT.finditer(block.text))
    lines = np.searchsorted(source.lines.starts, [comment.start() for comment in comments], "right") - 1
    ids = [name]
    for comment, line in zip(comments, lines.tolist(), strict=True):
        given = bytes(comment[1] or b"").decode(errors="replace").strip()
        ids.append(given or f"{name}:{block.first_line + line}")
    sentence_ends = source.layout.blank_lines
    bounds = np.array([0, *np.searchsorted(sentence_ends, lines), len(sentence_ends)])
    return Documents(name, string_array(Strings.of(ids)), bounds, continues=block.first_line > 1)


def _word_columns(batch: Batch) -> dict[str, pa.Array]:
    assert batch.arcs
    starts, ends = _word_offsets(batch)
    columns = {
        "id": number_array(batch.word_ids, np.int32),
        "form": string_array(batch.forms.strings()),
        "lemma": _lemmas(batch),
        "upos": dictionary_array(batch.tags.map(lambda tags: tags.upos)),
        "xpos": dictionary_array(batch.tags.map(lambda tags: tags.xpos)),
        "feats": dictionary_array(batch.tags.map(lambda tags: tags.feats)),
        "head": number_array(batch.arcs.heads, np.int32),
        "deprel": dictionary_array(batch.arcs.labels),
        "start": starts,
        "end": ends,
    }
    if batch.confidence is not None:
        columns["confidence"] = number_array(batch.confidence, np.float32)
    return columns


def _lemmas(batch: Batch) -> pa.Array:
    """Return each word's lemma, or null if its cell is `_`, unless the word is itself `_`."""
    if batch.lemmas is None:
        return pa.nulls(batch.size, pa.string())
    return string_array(batch.lemmas.strings(), missing=is_empty(batch.lemmas) & ~is_empty(batch.forms))


def _word_offsets(batch: Batch) -> tuple[pa.Array, pa.Array]:
    """Return where each word's token starts and ends in its document. CoNLL says so only if MISC has `TokenRange`."""
    source = batch.source
    if isinstance(source, ConllSource):
        token_lines, first_words = source.tokens()
        misc = leniently_interned(source.lines.cells(token_lines, scanner.MISC))
        ranges = pc.extract_regex(string_array(Strings.of(misc.values)), _TOKEN_RANGE)
        starts, ends = (numbers.cast(pa.int64()) for numbers in ranges.flatten())
        word_cells = np.repeat(misc.ids, np.diff(first_words))
        return taken(starts, word_cells), taken(ends, word_cells)
    source = text_source(batch)
    starts, ends = source.offsets()
    word_tokens = source.tokens.word_tokens
    return number_array(starts[word_tokens], np.int64), number_array(ends[word_tokens], np.int64)


def _ranked_rows(batch: Batch, nbest: NBest, columns: dict[str, pa.Array], documents: Documents) -> WordRows:
    """Return rows for all the trees of each sentence, best first. Only the best has confidence."""
    has_tree = np.isfinite(nbest.scores).T
    sentences, ranks = np.nonzero(has_tree)  # of each tree; ranks count from 0 here
    lengths = batch.lengths[sentences]
    row_words = range_indices(batch.bounds[sentences], lengths)
    row_ranks = np.repeat(ranks, lengths)

    heads = np.stack([arcs.heads for arcs in nbest.trees])
    label_shifts = bounds_of([len(arcs.labels.values) for arcs in nbest.trees])
    label_ids = np.stack([arcs.labels.ids for arcs in nbest.trees]) + label_shifts[:-1, None]
    labels = [label for arcs in nbest.trees for label in arcs.labels.values]

    columns = {name: taken(column, row_words) for name, column in columns.items()}
    columns["head"] = number_array(heads[row_ranks, row_words], np.int32)
    columns["deprel"] = dictionary_array(Column(label_ids[row_ranks, row_words], labels))
    if batch.confidence is not None:
        columns["confidence"] = number_array(batch.confidence[row_words], np.float32, missing=row_ranks > 0)
    columns["rank"] = number_array(row_ranks + 1, np.int32)
    columns["score"] = number_array(np.repeat(nbest.scores[ranks, sentences], lengths), np.float64)
    return WordRows(columns, batch.lengths * has_tree.sum(axis=1), documents)


class _OpenDocument(NamedTuple):
    """The last document so far, which the next block may continue."""

    name: str  # the name of its file
    id: pa.Array  # of length 1
    sentences: int


class DocumentCounter:
    """Gives the rows of successive blocks their `doc`, and their `sentence`, which counts from 1 in each document."""

    def __init__(self, sentences_before: int = 0) -> None:
        """`sentences_before` counts those that the first document has had already, if the first block continues one."""
        self._sentences_before = sentences_before
        self._last: _OpenDocument | None = None

    def numbered(self, rows: WordRows) -> dict[str, pa.Array]:
        """Return all the columns of the next block, or an empty dict if it has no words."""
        name, ids, bounds, continues = rows.documents
        firsts = bounds[:-1].copy()  # the index that each document's first sentence has in this block
        if continues and not self._last:
            firsts[0] = -self._sentences_before
        elif continues and self._last and self._last.name == name:
            ids = pa.concat_arrays([self._last.id, ids[1:]])
            firsts[0] = -self._last.sentences
        self._last = _OpenDocument(name, ids[-1:], int(bounds[-1] - firsts[-1]))
        if not rows.columns:
            return {}

        documents = np.repeat(np.arange(len(ids)), np.diff(bounds))  # of each sentence
        numbers = np.arange(1, len(documents) + 1) - firsts[documents]
        return {
            "doc": taken(ids, np.repeat(documents, rows.row_counts)),
            "sentence": number_array(np.repeat(numbers, rows.row_counts), np.int64),
            **rows.columns,
        }
