"""Writing a batch that was read from CoNLL: new text in some cells, and every other byte as it came."""

from typing import NamedTuple

import numpy as np

from chenmanning.formats.cells import confidence_items, misc_cells, tag_cells
from chenmanning.formats.conll import scanner
from chenmanning.formats.conll.deps import without_empty_nodes
from chenmanning.formats.conll.source import ConllSource
from chenmanning.sentences.batch import Arcs, Batch
from chenmanning.sentences.columns import Column
from chenmanning.sentences.strings import Strings, decimals, join_rows

_ANY_COLUMN = 1 << 30
_NO_DEPS = Strings.of(["", "_"])


class _Edit(NamedTuple):
    """One replacement in each word's line."""

    old: Strings  # spans of the source
    new: list[Strings]  # pieces to join


def edited_bodies(batch: Batch, source: ConllSource, arcs: Arcs | None, confidence: np.ndarray | None) -> Strings:
    """Each sentence's lines after its comments, through its blank line."""
    edits = []
    if batch.lemmatized is not None:
        assert batch.lemmas is not None
        edits.append(_Edit(source.cells(scanner.LEMMA), [batch.lemmas.strings()]))
    if batch.tagged is not None:
        edits.append(_Edit(source.cells(scanner.UPOS, scanner.FEATS), [tag_cells(batch)]))
    if arcs is not None:
        new_arcs = [decimals(arcs.heads), arcs.labels.map("\t{}".format).strings()]
        edits.append(_Edit(source.cells(scanner.HEAD, scanner.DEPREL), new_arcs))
    if confidence is not None:
        edits.append(_confidence_edit(source, confidence))
    elif source.blank_deps:
        edits.append(_Edit(source.cells(scanner.DEPS), [_deps(source)]))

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


def _deps(source: ConllSource) -> Strings:
    """Each word's DEPS in the output. It is empty where the line has no such column."""
    deps = source.cells(scanner.DEPS)
    return _NO_DEPS.take(np.sign(deps.sizes)) if source.blank_deps else deps


def _word_rows(source: ConllSource) -> Strings:
    """Each word's line, with the lines that are no words: those before it and, at a sentence's end, those after."""
    layout = source.layout
    end_lines = layout.word_lines + 1
    first_lines = np.roll(end_lines, 1)
    first_lines[layout.bounds[:-1]] = layout.body_lines
    end_lines[layout.bounds[1:] - 1] = layout.blank_lines + 1
    return source.lines.ranges(first_lines, end_lines)


def _confidence_edit(source: ConllSource, confidence: np.ndarray) -> _Edit:
    """All that follows DEPREL is written anew, since a line of eight columns has no MISC to add to."""
    line_ends = source.cells(scanner.ID, _ANY_COLUMN).ends
    after_deprel = Strings(source.lines.data, source.cells(scanner.DEPREL).ends, line_ends)
    lacks_deps = (after_deprel.sizes == 0).astype(np.int64)
    old_misc = Column.interned(source.cells(scanner.MISC))
    misc = misc_cells(_items_but_confidence(old_misc), confidence_items(confidence))
    return _Edit(after_deprel, [join_rows("\t", _deps(source), _NO_DEPS.take(lacks_deps), "\t", misc)])


def _items_but_confidence(misc: Column[str]) -> Strings:
    """For `misc_cells`. It works on bytes, since MISC need not be UTF-8."""
    cells = Strings.of(misc.values)
    kept = []
    for index in range(len(cells)):
        items = cells.bytes_at(index).split(b"|")
        others = [item for item in items if item.strip(b"_ ") and not item.startswith(b"Confidence=")]
        kept.append(b"".join(b"|" + item for item in others))
    return Strings.of_bytes(kept).take(misc.ids)
