"""What the writers add to sentences that come from documents. In a block, all passages have an id, or none has."""

import re
import unicodedata

import numpy as np

from chenmanning.formats.plain.source import TextSource
from chenmanning.formats.plain.spaces import escaped
from chenmanning.sentences.strings import Strings

_UNFIT_FOR_A_COMMENT = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]|\A\s+|\s+\Z")


def new_document_comments(source: TextSource) -> Strings | str:
    """For each sentence: a `newdoc` line if it is the first of a document."""
    passages = source.block.passages
    if passages[0].document is None:
        return ""
    bounds = source.passage_sentences.tolist()
    comments = [""]
    comment_ids = np.zeros(bounds[-1], np.int64)
    for passage, first, end in zip(passages, bounds, bounds[1:], strict=False):
        if passage.offset == 0 and first < end:
            comment_ids[first] = len(comments)
            comments.append(f"# newdoc id = {_on_one_line(passage.document or '')}\n")
    return Strings.of_bytes([comment.encode() for comment in comments]).take(comment_ids)


def _on_one_line(document: str) -> str:
    """CoNLL-U allows only composed characters, and its readers drop the spaces around a comment's value."""
    if not unicodedata.is_normalized("NFC", document):
        return escaped(document)
    return _UNFIT_FOR_A_COMMENT.sub(lambda match: escaped(match[0]), document)


def with_document_ends(spacing_items: Strings, source: TextSource) -> Strings:
    """Mend the item of MISC that says what follows the last token of each document.

    CoNLL-U forbids `SpaceAfter=No` before a new document. So there, no item means that nothing follows, and one
    space is spelled out.
    """
    passages = source.block.passages
    if passages[0].document is None or source.block.format == "tagged":
        return spacing_items
    has_tokens = np.diff(source.passage_tokens) > 0
    ends_document = np.array([passage.is_last for passage in passages])
    last_tokens = source.passage_tokens[1:][has_tokens & ends_document] - 1
    mended = {"|SpaceAfter=No": "", "": r"|SpacesAfter=\s"}
    items = [mended.get(item, item) for item in spacing_items.take(last_tokens)]
    return spacing_items.replaced(last_tokens, Strings.of(items))


def sentence_documents(source: TextSource) -> list[str | None]:
    """The id of each sentence's document."""
    documents = np.array([passage.document for passage in source.block.passages], object)
    return np.repeat(documents, np.diff(source.passage_sentences)).tolist()


def skipped_rows(source: TextSource) -> list[list[str]]:
    """[sentences + 1]: the rows that were skipped before each sentence, and after the last."""
    bounds = source.passage_sentences
    skipped: list[list[str]] = [[] for _ in range(bounds[-1] + 1)]
    for row in source.block.skipped:
        skipped[bounds[row.passages_before]].append(row.text)
    return skipped
