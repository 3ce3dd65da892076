"""Writing a batch that was read from plain text as CoNLL-U. FORM and MISC together give the text back."""

from functools import lru_cache

import numpy as np

from chenmanning.formats.cells import confidence_items, misc_cells, word_ids
from chenmanning.formats.documents.marks import new_document_comments, with_document_ends
from chenmanning.formats.plain.source import TextSource
from chenmanning.formats.plain.spaces import escaped
from chenmanning.sentences.batch import Arcs, Batch
from chenmanning.sentences.columns import EMPTY, Column
from chenmanning.sentences.strings import Strings, decimals, join_rows

_NEW_PARAGRAPH = Strings.of(["", "# newpar\n"])
_LINE_END = Strings.of(["\n", "\n\n"])  # within a sentence, and at its end
_FROM_LEMMA_TO_DEPS = "\t_" * 7 + "\t"


def composed_comments(source: TextSource) -> Strings:
    """For each sentence."""
    new_paragraphs = _NEW_PARAGRAPH.take(source.tokens.starts_paragraph.astype(np.int64))
    return join_rows(
        new_document_comments(source),
        new_paragraphs,
        "# sent_id = ",
        decimals(source.numbers),
        "\n# text = ",
        source.sentence_texts,
        "\n",
    )


def composed_bodies(batch: Batch, source: TextSource, arcs: Arcs | None, confidence: np.ndarray | None) -> Strings:
    """Each sentence's lines after its comments, through its blank line."""
    tokens = source.tokens
    ids = word_ids(batch)
    token_items = _token_items(source)

    # The MISC of a multiword token stands on its own line, and not on its words'.
    word_tokens = tokens.word_tokens
    word_items = [token_items.take(word_tokens).only_where(tokens.word_counts[word_tokens] == 1)]
    if confidence is not None:
        word_items.append(confidence_items(confidence))

    ends_sentence = np.zeros(batch.size, np.int64)
    ends_sentence[batch.bounds[1:] - 1] = 1
    # Tabs are added to a column's distinct values, which spares each word a piece to copy.
    rows = join_rows(
        _multiword_lines(source, ids, token_items),
        join_rows(decimals(np.arange(ids.max(initial=0) + 1)), "\t").take(ids),
        join_rows(Strings.of(batch.forms.values), "\t").take(batch.forms.ids),
        EMPTY if batch.lemmas is None else batch.lemmas.strings(),
        batch.tags.map(lambda tags: "\t".join(["", *tags, ""])).strings(),
        EMPTY if arcs is None else decimals(arcs.heads),
        "\t_\t_\t" if arcs is None else arcs.labels.map("\t{}\t_\t".format).strings(),
        misc_cells(*word_items),
        _LINE_END.take(ends_sentence),
    )
    return rows.grouped(batch.bounds)


def _token_items(source: TextSource) -> Strings:
    """For `misc_cells`: whatever each token's FORM leaves out of the text."""
    items = Column.interned(source.spaces_after()).map(_spacing_item).strings()
    items = with_document_ends(items, source)
    spaces_before = source.spaces_before()
    if spaces_before:
        longer = [f"{items[token]}|SpacesBefore={escaped(space)}" for token, space in spaces_before.items()]
        items = items.replaced(np.array(list(spaces_before)), Strings.of(longer))
    if any(source.originals.values):
        items = join_rows(items, source.originals.map(_original_item).strings())
    return items


@lru_cache(1024)
def _spacing_item(space: str) -> str:
    if space == " ":
        return ""
    return f"|SpacesAfter={escaped(space)}" if space else "|SpaceAfter=No"


def _original_item(original: str) -> str:
    return f"|Original={escaped(original)}" if original else ""


def _multiword_lines(source: TextSource, ids: np.ndarray, token_items: Strings) -> Strings:
    """For each word: the line of the multiword token that starts with it, or nothing."""
    tokens = source.tokens
    multiwords = np.flatnonzero(tokens.word_counts > 1)
    first_words = tokens.first_words[multiwords]
    last_words = tokens.first_words[multiwords + 1] - 1
    lines = join_rows(
        decimals(ids[first_words]),
        "-",
        decimals(ids[last_words]),
        "\t",
        tokens.forms.take(multiwords).strings(),
        _FROM_LEMMA_TO_DEPS,
        misc_cells(token_items.take(multiwords)),
        "\n",
    )
    starts = np.zeros(len(ids), np.int64)
    ends = np.zeros(len(ids), np.int64)
    starts[first_words] = lines.starts
    ends[first_words] = lines.ends
    return Strings(lines.data, starts, ends)
