"""Reading a table of words, by turning it into CoNLL-U. So its words and tags are kept, and its arcs can be.

Spaces and multiword tokens are restored from `start` and `end`, which MISC keeps as `TokenRange`. Of n-best trees, only
the best is read. In a message, a line's number is only near the number of its row.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from chenmanning.errors import InputError
from chenmanning.formats.arrow.arrays import plain, strings_of, taken
from chenmanning.formats.arrow.ids import id_strings
from chenmanning.formats.conll.blocks import ConllBlock
from chenmanning.sentences.strings import Strings, decimals, join_rows

KEY_COLUMNS = ("doc", "sentence", "id", "form")
OPTIONAL_COLUMNS = ("lemma", "upos", "xpos", "feats", "head", "deprel", "start", "end", "rank")
_MISSING = -1
_CONTROLS = r"[\x00-\x1f]"


class _Before(NamedTuple):
    """The counts of the earlier blocks, and the document in which they ended."""

    rows: int = 0
    sentences: int = 0
    last_doc: str | None = None
    last_number: int | None = None  # the column `sentence` of the last row


def conll_blocks_of(batches: Iterable[pa.RecordBatch], name: str) -> Iterator[ConllBlock]:
    """Yield the rows as blocks of whole sentences. A batch may end in the middle of one."""
    before = _Before()
    try:
        for rows in _whole_sentences(batches):
            text, after = _as_conllu(rows, name, before)
            yield ConllBlock.of(text, name, first_line=before.rows + 1)
            before = after
    except pa.ArrowException as error:
        fix = "give its columns the types that `parse` writes"
        raise InputError(f"{name}: this table of words cannot be read ({error}); {fix}") from None


def _whole_sentences(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Yield the rows of the best trees, in tables that end where a sentence does."""
    rest = None
    for batch in batches:
        rows = pa.table([plain(column) for column in batch.columns], batch.schema.names)
        if "rank" in rows.column_names:
            rows = rows.filter(_numbers(rows, "rank") <= 1)
        if rest is not None:
            rows = pa.concat_tables([rest, rows])
        starts = np.flatnonzero(np.diff(_numbers(rows, "id")) <= 0) + 1
        cut = int(starts[-1]) if len(starts) else 0
        if cut:
            yield rows[:cut]
        rest = rows[cut:]
    if rest:
        yield rest


def _numbers(rows: pa.Table, column: str) -> np.ndarray:
    """Return a column of whole numbers, with _MISSING for nulls, or for all if the table has no such column."""
    if column not in rows.column_names:
        return np.full(len(rows), _MISSING)
    return rows[column].cast(pa.int64()).fill_null(_MISSING).to_numpy().copy()


def _cells(rows: pa.Table, column: str) -> Strings:
    """Return a column as cells of CoNLL-U, with `_` for what is missing, and a space for a tab or a line end."""
    if column not in rows.column_names:
        return _where(np.ones(len(rows), bool), "_")
    cells = strings_of(pc.replace_substring_regex(rows[column].cast(pa.string()), _CONTROLS, " ").combine_chunks())
    return join_rows(cells, _where(cells.sizes == 0, "_"))


def _where(wanted: np.ndarray, text: str) -> Strings:
    """Return `text` wherever the mask is true, and an empty string elsewhere."""
    return Strings.of(["", text]).take(wanted.astype(np.int64))


def _as_conllu(rows: pa.Table, name: str, before: _Before) -> tuple[bytes, _Before]:
    """Return whole sentences as CoNLL-U, and what the next block must know of them."""
    ids = _numbers(rows, "id")
    numbers = _numbers(rows, "sentence")
    _check_order(ids, numbers, name, before.rows)
    bounds = np.append(np.flatnonzero(ids == 1), len(ids))
    texts, bodies = _texts_and_bodies(rows, ids, bounds)

    new_documents = []
    last_doc, last_number = before.last_doc, before.last_number
    docs = id_strings(taken(rows["doc"].combine_chunks(), bounds[:-1]))
    for doc, number in zip(docs, numbers[bounds[:-1]].tolist(), strict=True):
        if last_number is not None and doc == last_doc and number > last_number:
            new_documents.append("")
        else:
            new_documents.append(f"# newdoc id = {re.sub(_CONTROLS, ' ', doc)}\n" if doc else "# newdoc\n")
        last_doc, last_number = doc, number

    sentence_ids = decimals(before.sentences + np.arange(1, len(bounds)))
    sentences = join_rows(
        Strings.of(new_documents), "# sent_id = ", sentence_ids, "\n# text = ", texts, "\n", bodies, "\n"
    )
    after = _Before(before.rows + len(ids), before.sentences + len(docs), last_doc, last_number)
    return sentences.whole().tobytes(), after


def _check_order(ids: np.ndarray, numbers: np.ndarray, name: str, rows_before: int) -> None:
    """Raise an InputError unless each row begins a sentence or has the next word of the same one."""
    follows = (np.diff(ids) == 1) & (np.diff(numbers) == 0)
    is_in_order = (ids == 1) | np.append(False, follows)
    if not is_in_order.all():
        row = int(is_in_order.argmin())
        cause = f"the word with the id {ids[row]} does not follow the word before it in its sentence"
        fix = "keep whole sentences, and sort the rows by doc, sentence and id"
        raise InputError(f"{name}:{rows_before + row + 1}: {cause}; {fix}")


def _texts_and_bodies(rows: pa.Table, ids: np.ndarray, bounds: np.ndarray) -> tuple[Strings, Strings]:
    """Return the text of each sentence, and the lines of its words."""
    forms = _cells(rows, "form")
    starts = _numbers(rows, "start")
    ends = _numbers(rows, "end")
    has_range = (starts >= 0) & (ends >= 0)
    is_last = np.append(ids[1:] == 1, True)
    token_words = _token_bounds(rows, ids, starts, ends)
    word_counts = np.diff(token_words)
    in_multiword = np.repeat(word_counts > 1, word_counts)

    touches_next = has_range & (np.roll(starts, -1) == ends) & ~is_last
    misc = join_rows(
        _where(touches_next, "SpaceAfter=No|"),
        join_rows("TokenRange=", decimals(starts.clip(0)), ":", decimals(ends.clip(0))).only_where(has_range),
        _where(~has_range, "_"),
    )
    first_words = token_words[:-1]
    last_words = token_words[1:] - 1
    multiword_lines = join_rows(
        decimals(ids[first_words]),
        "-",
        decimals(ids[last_words]),
        "\t",
        forms.grouped(token_words),
        "\t_" * 7 + "\t",
        misc.take(last_words),
        "\n",
    )
    word_tokens = np.repeat(np.arange(len(word_counts)), word_counts)
    starts_multiword = in_multiword & (first_words[word_tokens] == np.arange(len(ids)))

    pieces: list[Strings | str] = [multiword_lines.take(word_tokens).only_where(starts_multiword), decimals(ids)]
    pieces += ["\t", forms]
    for column in ("lemma", "upos", "xpos", "feats", "head", "deprel"):
        pieces += ["\t", _cells(rows, column)]
    pieces += ["\t_\t", misc.only_where(~in_multiword), _where(in_multiword, "_"), "\n"]

    ends_token = last_words[word_tokens] == np.arange(len(ids))
    texts = join_rows(forms, _where(ends_token & ~touches_next & ~is_last, " "))
    return texts.grouped(bounds), join_rows(*pieces).grouped(bounds)


def _token_bounds(rows: pa.Table, ids: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the bounds of the tokens among the words.

    The words of a multiword token share its range, but its form is not in the table. So they are joined only if their
    forms fill that range, as `do` and `n't` do. French `de` and `le`, for `du`, stay apart.
    """
    shares_range = (starts >= 0) & (starts == np.roll(starts, 1)) & (ids > 1)
    firsts = np.flatnonzero(~shares_range)
    lengths = pc.utf8_length(rows["form"].cast(pa.string())).fill_null(0).to_numpy()
    fills_range = np.add.reduceat(lengths, firsts) == (ends - starts)[firsts]
    is_later_word = shares_range & np.repeat(fills_range, np.diff(firsts, append=len(ids)))
    return np.append(np.flatnonzero(~is_later_word), len(ids))
