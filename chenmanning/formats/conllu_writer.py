"""The CoNLL-U writer, for batches that were read from CoNLL or from plain text.

A sentence is its comments and then its *body*: the lines of its words, and the blank line that ends it.

- From CoNLL, the body is *edited*: some cells get new text, and every other byte is copied as it came.
- From text, the whole sentence is composed from the columns, by text_to_conllu.py.

MISC is built from *items*, such as `|Confidence=0.98`. Each is empty, or starts with the `|` that would go before it.
"""

import re
from typing import NamedTuple

import numpy as np

from chenmanning.formats.conll import scanner
from chenmanning.formats.conll.deps import without_empty_nodes
from chenmanning.formats.conll.source import ConllSource
from chenmanning.formats.text_to_conllu import composed, hundredths
from chenmanning.sentences.batch import Arcs, Batch, NBest
from chenmanning.sentences.columns import EMPTY, Column
from chenmanning.sentences.strings import Strings, concatenated, decimals, join_rows, padded

_SENTENCE_ID = re.compile(rb"^(# *sent_id *= *\S+)")
_FIRST_COPY_ONLY = re.compile(rb"# *(newdoc|source_file|newpar|parallel_id)\b")
_NBEST_COMMENT = re.compile(rb"# nbest_(rank|score) = ")
_NOTHING = Strings.of([""])
_LAST_COLUMN = 1 << 30  # stands for a line's last column, however many it has
_NO_DEPS = Strings.of(["", "_"])  # nothing, or an empty DEPS cell

_EMPTY = Strings.of([EMPTY])
_CONFIDENCE_ITEMS = Strings.of(f"|Confidence={count / 100:.2f}" for count in range(101))


def write_conllu(batch: Batch) -> memoryview:
    source = batch.source
    if not isinstance(source, ConllSource):
        return _write_from_text(batch)
    if batch.nbest:
        bodies = [_edited_bodies(batch, source, *tree) for tree in _trees_with_confidence(batch)]
        sentences = _nbest_sentences(source.comments(), bodies, batch.nbest)
    else:
        sentences = join_rows(source.comments(), _edited_bodies(batch, source, batch.arcs, batch.confidence))
    between = source.between_sentences()  # the input to copy before each sentence, and after the last
    if not between.sizes.any():
        return sentences.whole()
    return join_rows(between, concatenated([sentences, _NOTHING])).whole()


def _write_from_text(batch: Batch) -> memoryview:
    if not batch.nbest:
        return composed(batch, batch.arcs, batch.confidence).conllu
    bodies = []
    for arcs, confidence in _trees_with_confidence(batch):
        conllu, offsets = composed(batch, arcs, confidence)
        data = padded(conllu)
        starts, _, body_starts, ends = offsets.T.copy()
        comments = Strings(data, starts, body_starts)  # they are the same for every tree
        bodies.append(Strings(data, body_starts, ends))
    return _nbest_sentences(comments, bodies, batch.nbest).whole()


def _trees_with_confidence(batch: Batch) -> list[tuple[Arcs, np.ndarray | None]]:
    """Return the arcs and the confidence of each rank of the n-best trees. Only the best has confidence."""
    assert batch.nbest
    best, *others = batch.nbest.trees
    return [(best, batch.confidence), *((arcs, None) for arcs in others)]


def _nbest_sentences(comments: Strings, bodies: list[Strings], nbest: NBest) -> Strings:
    """Return, for each sentence, one string with a copy of it for each of its trees."""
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
    """Return the comment lines for a sentence's tree of this rank.

    Each copy after the first gets its own `sent_id` and starts no document or paragraph, so that the file stays valid.
    """
    lines = [line for line in comments.splitlines(keepends=True) if not _NBEST_COMMENT.match(line)]
    if rank == 1:
        return lines
    return [_SENTENCE_ID.sub(rb"\1-nbest%d" % rank, line) for line in lines if not _FIRST_COPY_ONLY.match(line)]


class _Edit(NamedTuple):
    """A replacement that is made in the line of every word."""

    old: Strings  # for each word, the span of the input to replace
    new: list[Strings]  # the pieces that, joined, take its place


def _edited_bodies(batch: Batch, source: ConllSource, arcs: Arcs | None, confidence: np.ndarray | None) -> Strings:
    """Return each sentence's body as the input has it, but with new text in the cells that stages have filled in."""
    edits = []
    if batch.lemmatized is not None:
        assert batch.lemmas is not None
        edits.append(_Edit(source.cells(scanner.LEMMA), [batch.lemmas.strings()]))
    if batch.tagged is not None:
        edits.append(_Edit(source.cells(scanner.UPOS, scanner.FEATS), [batch.tags.map("\t".join).strings()]))
    if arcs is not None:
        new_arcs = [decimals(arcs.heads), arcs.labels.map("\t{}".format).strings()]
        edits.append(_Edit(source.cells(scanner.HEAD, scanner.DEPREL), new_arcs))
    if confidence is not None:
        edits.append(_confidence_edit(source, confidence))
    elif source.blank_deps:
        edits.append(_Edit(source.cells(scanner.DEPS), [_output_deps(source)]))

    # Each word's row becomes: the input up to the first edit, its new text, the input up to the next edit, and so on.
    rows = _word_rows(source)
    pieces = []
    copied_to = rows.starts
    for edit in edits:
        pieces.append(Strings(rows.data, copied_to, edit.old.starts))
        pieces += edit.new
        copied_to = edit.old.ends
    pieces.append(Strings(rows.data, copied_to, rows.ends))
    bodies = join_rows(*pieces).grouped(batch.bounds)
    return without_empty_nodes(bodies, source) if source.blank_deps else bodies


def _output_deps(source: ConllSource) -> Strings:
    """Return each word's DEPS cell for the output, or an empty string if its line has no such column."""
    deps = source.cells(scanner.DEPS)
    return _NO_DEPS.take(np.sign(deps.sizes)) if source.blank_deps else deps


def _word_rows(source: ConllSource) -> Strings:
    """Return each word's line, joined with the lines before it that are not words, such as a multiword token's.

    A sentence's last word also takes the lines after it, so that the rows together cover the whole body.
    """
    layout = source.layout
    end_lines = layout.word_lines + 1
    first_lines = np.roll(end_lines, 1)
    first_lines[layout.bounds[:-1]] = layout.body_lines
    end_lines[layout.bounds[1:] - 1] = layout.blank_lines + 1
    return source.lines.ranges(first_lines, end_lines)


def _confidence_edit(source: ConllSource, confidence: np.ndarray) -> _Edit:
    """Return the edit that adds Confidence to MISC. It rewrites DEPS too, which CoNLL-X may lack."""
    line_ends = source.cells(scanner.ID, _LAST_COLUMN).ends
    after_deprel = Strings(source.lines.data, source.cells(scanner.DEPREL).ends, line_ends)
    lacks_deps = (after_deprel.sizes == 0).astype(np.int64)
    old_misc = Column.interned(source.cells(scanner.MISC))
    misc = _misc_cells(_items_without_confidence(old_misc), _confidence_items(confidence))
    return _Edit(after_deprel, [join_rows("\t", _output_deps(source), _NO_DEPS.take(lacks_deps), "\t", misc)])


def _items_without_confidence(misc: Column[str]) -> Strings:
    """Return each word's MISC items, without any old Confidence. It works on bytes, since MISC need not be UTF-8."""
    cells = Strings.of(misc.values)
    kept = []
    for index in range(len(cells)):
        items = cells.bytes_at(index).split(b"|")
        others = [item for item in items if item.strip(b"_ ") and not item.startswith(b"Confidence=")]
        kept.append(b"".join(b"|" + item for item in others))
    return Strings.of_bytes(kept).take(misc.ids)


def _confidence_items(confidence: np.ndarray) -> Strings:
    return _CONFIDENCE_ITEMS.take(hundredths(confidence))


def _misc_cells(*items: Strings) -> Strings:
    """Return MISC cells made by joining the items, with `_` where there are none."""
    joined = join_rows(*items)
    cells = Strings(joined.data, joined.starts + 1, joined.ends)  # without the first item's `|`
    empty = np.flatnonzero(joined.sizes == 0)
    return cells.replaced(empty, _EMPTY.take(np.zeros(len(empty), np.int64)))
