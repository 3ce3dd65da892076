"""Turning a text whose tokens and sentences have been found into a batch."""

import re
import unicodedata
from collections.abc import Callable
from functools import partial
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from chenmanning.formats.plain.blocks import TextBlock
from chenmanning.formats.plain.source import PassageSpans, TextSource
from chenmanning.formats.plain.whitespace import PARAGRAPH_LINE_ENDS
from chenmanning.native.jit import kernel
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.characters import Text
from chenmanning.sentences.columns import NO_TAGS, Column, Tags
from chenmanning.sentences.interner import distinct, interned
from chenmanning.sentences.strings import NEWLINE, Strings, concatenated
from chenmanning.sentences.surface import Surface
from chenmanning.text.markup import MarkedSource

MAX_LINE_TOKENS = 2000  # a line with more tokens is cut, so that any search can take it
NO_TOKEN = -1
_INNER_SPACE = re.compile(r"[^\S\n]+")


class Respelled(NamedTuple):
    """The tokens that cannot stand as they were written, such as a word with a line end or a colour code inside it."""

    tokens: np.ndarray
    forms: Strings


class Segmentation(NamedTuple):
    """The tokens and sentences that were found in a text."""

    text: Text
    starts: np.ndarray  # each token's offset in the text, in characters
    ends: np.ndarray
    line_ends: np.ndarray  # how many line ends follow each token
    bounds: np.ndarray  # sentence i has the tokens from bounds[i] up to bounds[i + 1]
    multiwords: np.ndarray = np.zeros(0, np.int64)  # the tokens that may be several words
    tags: Column[Tags] | None = None  # each token's tags, if the text holds them
    respelled: Respelled | None = None
    needs_cleaning: bool = False  # some form may differ from its plain form
    markup: np.ndarray | None = None  # uint8: each token's role in text/markup.py, if any is markup


def bounds_after(is_last: np.ndarray) -> np.ndarray:
    """Return the bounds of groups, given which items end one: [0, 1, 0, 0, 1] gives [0, 2, 5]."""
    is_bound = np.empty(len(is_last) + 1, bool)
    is_bound[0] = True
    is_bound[1:] = is_last
    return is_bound.nonzero()[0]


def with_long_sentences_cut(whole: Segmentation, max_tokens: int = MAX_LINE_TOKENS) -> Segmentation:
    """Cut each sentence of over `max_tokens`, at a space if one is near."""
    if len(whole.starts) <= max_tokens:
        return whole
    bounds = whole.bounds
    spaced = whole.ends[:-1] < whole.starts[1:]
    cuts = []
    for sentence in np.flatnonzero(np.diff(bounds) > max_tokens):
        first, end = bounds[sentence : sentence + 2]
        while end - first > max_tokens:
            last_to_middle = np.arange(first + max_tokens, first + max_tokens // 2, -1)
            first = last_to_middle[np.argmax(spaced[last_to_middle - 1])]  # with no space, argmax is 0
            cuts.append(first)
    return whole._replace(bounds=np.union1d(bounds, cuts).astype(np.int64)) if cuts else whole


def tokens_around(offsets: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return for each offset the token that starts before it and ends after it, or NO_TOKEN."""
    tokens = np.searchsorted(starts, offsets) - 1
    is_inside = tokens >= 0
    is_inside[is_inside] = offsets[is_inside] < ends[tokens[is_inside]]
    return np.where(is_inside, tokens, NO_TOKEN)


def cut_at(whole: Segmentation, cuts: np.ndarray) -> Segmentation:
    """Cut in two each token that has one of these ascending offsets within it."""
    tokens = tokens_around(cuts, whole.starts, whole.ends)
    cuts = cuts[tokens != NO_TOKEN]
    tokens = tokens[tokens != NO_TOKEN]
    multiwords = np.setdiff1d(whole.multiwords, tokens)
    return whole._replace(
        starts=np.insert(whole.starts, tokens + 1, cuts),
        ends=np.insert(whole.ends, tokens, cuts),
        line_ends=np.insert(whole.line_ends, tokens, 0),
        bounds=whole.bounds + np.searchsorted(tokens, whole.bounds),
        multiwords=multiwords + np.searchsorted(tokens, multiwords),
        markup=None if whole.markup is None else np.insert(whole.markup, tokens, whole.markup[tokens]),
    )


def batch_from(
    block: TextBlock,
    segmentation: Segmentation,
    split: Callable[[str], list[str]] | None = None,
    passages: PassageSpans | None = None,
) -> Batch:
    """Build a batch from the segmentation of a block's text. `split` gives the words of a multiword token."""
    passages = passages or PassageSpans(block)
    bounds = segmentation.bounds
    if block.format == "sentences":
        bounds = distinct(passages.bounds_among(segmentation.starts)).values
    token_forms, originals = _token_forms(segmentation)
    forms, first_words = _words(token_forms, segmentation.multiwords, split)

    passage_tokens = np.empty(len(block.passages) + 1, np.int64)
    spaced = np.empty(len(segmentation.starts), bool)
    starts_paragraph = np.empty(len(bounds) - 1, bool)
    _find_spacing(
        segmentation.starts,
        segmentation.ends,
        segmentation.line_ends,
        bounds,
        passages.ends,
        passages.starts_paragraph,
        passage_tokens,
        spaced,
        starts_paragraph,
    )

    new_source: Callable[..., TextSource] = TextSource
    if segmentation.markup is not None:
        new_source = partial(MarkedSource, roles=np.repeat(segmentation.markup, np.diff(first_words)))
    source = new_source(
        block=block,
        text=segmentation.text,
        passages=passages,
        passage_tokens=passage_tokens,
        starts=segmentation.starts,
        ends=segmentation.ends,
        tokens=Surface(token_forms, first_words, spaced, bounds, starts_paragraph),
        originals=originals,
        numbers=np.arange(1, len(bounds)),
    )
    tags = Column.filled(NO_TAGS, len(forms)) if segmentation.tags is None else segmentation.tags
    plain_forms = None if segmentation.needs_cleaning else forms
    return Batch(source, bounds=first_words[bounds], forms=forms, tags=tags, plain_forms=plain_forms)


@kernel
def _find_spacing(
    starts: np.ndarray,
    ends: np.ndarray,
    line_ends: np.ndarray,
    bounds: np.ndarray,
    passage_ends: np.ndarray,
    passage_starts_paragraph: np.ndarray,
    passage_tokens: np.ndarray,
    spaced: np.ndarray,
    starts_paragraph: np.ndarray,
) -> None:
    """Find where each passage's tokens start, which tokens are `spaced`, and which sentences start a paragraph.

    A token counts as `spaced` only if white space follows it within its own passage.
    """
    token = 0
    sentence = 0
    passage_tokens[0] = 0
    for passage, passage_end in enumerate(passage_ends):
        after_break = passage_starts_paragraph[passage]
        while token < len(starts) and starts[token] < passage_end:
            next_start = starts[token + 1] if token + 1 < len(starts) else passage_end
            spaced[token] = ends[token] < min(next_start, passage_end)
            if token == bounds[sentence]:
                starts_paragraph[sentence] = after_break
                sentence += 1
            after_break = line_ends[token] >= PARAGRAPH_LINE_ENDS
            token += 1
        passage_tokens[passage + 1] = token


def _token_forms(segmentation: Segmentation) -> tuple[Column[str], Column[str]]:
    """Return each token's FORM, and the token as it was written, or an empty string if that is its FORM.

    The two can differ because CoNLL-U allows only composed characters and single spaces.
    """
    spans = segmentation.text.spans(segmentation.starts, segmentation.ends)
    respelled = segmentation.respelled
    ids, written = interned(spans.replaced(respelled.tokens, respelled.forms) if respelled else spans)
    if not respelled and _is_fit_for_form(str(written.whole(), "utf-8")):
        return Column(ids, written), Column.filled("", len(ids))

    # The distinct tokens go a line each into one string, so that one call normalizes them all.
    on_one_line = np.where(written.data == NEWLINE, np.uint8(ord(" ")), written.data)
    lines = Strings(on_one_line, written.starts, written.ends).as_lines()
    forms = Strings.from_lines(unicodedata.normalize("NFC", _INNER_SPACE.sub(" ", lines)))

    both_ids, _ = interned(concatenated([written, forms]))
    changed = np.flatnonzero(both_ids[len(written) :] != np.arange(len(forms)))
    original_ids = np.zeros(len(forms), np.int64)
    original_ids[changed] = np.arange(1, len(changed) + 1)
    originals = Column(original_ids[ids], ["", *written.take(changed)])
    if respelled:
        originals = originals.replaced(respelled.tokens, Column.of(spans.take(respelled.tokens)))
    return Column(ids, forms), originals


def _is_fit_for_form(text: str) -> bool:
    """Return whether it is sure that any part of the text may stand in FORM. Of white space, only " " is printable."""
    return text.isprintable() and "  " not in text and unicodedata.is_normalized("NFC", text)


def _words(
    tokens: Column[str], multiwords: np.ndarray, split: Callable[[str], list[str]] | None
) -> tuple[Column[str], np.ndarray]:
    """Return each word's form, and the bounds of the tokens among the words."""
    if not split or not len(multiwords):
        return tokens, np.arange(len(tokens) + 1)
    token_forms = Strings.of(tokens.values)
    multiword_forms = distinct(tokens.ids[multiwords])
    splits = [[form] if " " in form else split(form) for form in token_forms.take(multiword_forms.values).sliced()]

    # The words of all splits are added to the column's values, end to end.
    values = Strings.from_lines(token_forms.as_lines() + "\n".join([*chain.from_iterable(splits), ""]))
    split_bounds = np.array(list(accumulate(map(len, splits), initial=len(token_forms))), np.int64)
    ids = np.empty(len(tokens) + len(multiwords) * max(map(len, splits)), np.int64)
    first_words = np.empty(len(tokens) + 1, np.int64)
    count = _list_words(tokens.ids, multiwords, multiword_forms.ids, split_bounds, ids, first_words)
    return Column(ids[:count], values), first_words


@kernel
def _list_words(
    token_ids: np.ndarray,
    multiwords: np.ndarray,
    splits: np.ndarray,
    split_bounds: np.ndarray,
    word_ids: np.ndarray,
    first_words: np.ndarray,
) -> int:
    """Write the id of each word's form, and the bounds of the tokens among the words. Return the number of words.

    The token `multiwords[i]` has the split `splits[i]`, whose words' ids lie between two of `split_bounds`.
    """
    count = 0
    multiword = 0
    first_words[0] = 0
    for token in range(len(token_ids)):
        first_id = token_ids[token]
        end_id = first_id + 1
        if multiword < len(multiwords) and multiwords[multiword] == token:
            first_id = split_bounds[splits[multiword]]
            end_id = split_bounds[splits[multiword] + 1]
            multiword += 1
        for word_id in range(first_id, end_id):
            word_ids[count] = word_id
            count += 1
        first_words[token + 1] = count
    return count
