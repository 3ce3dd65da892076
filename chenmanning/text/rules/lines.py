"""Line ends that end a sentence: those of headings, of Markdown's blocks, and of lists that have no markers."""

import re

import numpy as np

from chenmanning.text.rules import page as kinds
from chenmanning.text.rules.page import Page
from chenmanning.text.rules.words import SURE_START, Words

SHORT_LINE = 40  # characters; prose is wrapped wider than this
LEAST_BARE_ITEMS = 3
_MARKDOWN_BLOCK = re.compile(r"(?P<hashes>#{1,6})\s.*|\|.*\||```.*|([-=*_~])(?: ?\2){2,}|\*\*[^*]+\*\*:?")


def settle_lines(page: Page, words: Words) -> None:
    lasts = page.line_lasts
    firsts = np.concatenate([[0], lasts[:-1] + 1])
    _settle_markdown(page, firsts, lasts)
    _settle_quoted_lines(page, firsts)
    if not page.ends_paragraph[lasts].all():
        widths = page.atoms.ends[lasts] - page.atoms.starts[firsts]
        _end_headings(page, words, lasts, widths)
        _end_bare_items(page, firsts, lasts, widths)


def _settle_markdown(page: Page, firsts: np.ndarray, lasts: np.ndarray) -> None:
    """A heading, a table's row, a fence and a rule each have their line to themselves."""
    atoms = page.atoms
    for line in np.flatnonzero(page.starts_with(firsts, "#|`-=*_~")).tolist():
        start = atoms.starts[firsts[line]]
        end = atoms.ends[lasts[line]]
        block = _MARKDOWN_BLOCK.fullmatch(page.text, start, end)
        if not block:
            continue
        if block["hashes"]:
            page.hold(start, end)
        if line:
            page.end_sentence(atoms.ends[lasts[line - 1]])
        page.end_sentence(end)


def _settle_quoted_lines(page: Page, firsts: np.ndarray) -> None:
    """The `>` of mail and Markdown goes with the words after it."""
    signs = firsts[page.starts_with(firsts, ">")]
    if not len(signs):
        return
    signs = signs[page.kinds(signs + 1) <= kinds.DIGIT]
    page.sentence_ends[page.atoms.ends[signs]] = kinds.NO
    after_mark = signs[page.starts_with(signs - 1, ".!?") & (page.kinds(signs + 1) == kinds.UPPER)]
    ends = page.atoms.ends[after_mark - 1]
    page.sentence_ends[ends[page.sentence_ends[ends] == kinds.OPEN]] = kinds.YES


def _end_headings(page: Page, words: Words, lasts: np.ndarray, widths: np.ndarray) -> None:
    """A short line that ends in a word, where the next starts with one that seldom has a capital within a sentence."""
    is_bare = (page.kinds(lasts) <= kinds.DIGIT) & ~page.ends_paragraph[lasts]
    headings = lasts[is_bare & (widths <= SHORT_LINE) & (page.kinds(lasts + 1) == kinds.UPPER)]
    headings = headings[page.kinds(headings + 2) != kinds.STOP]  # an initial
    for last, word in zip(headings.tolist(), page.forms(headings + 1), strict=True):
        if words.start_percent(word) >= SURE_START:
            page.end_sentence(page.atoms.ends[last])


def _end_bare_items(page: Page, firsts: np.ndarray, lasts: np.ndarray, widths: np.ndarray) -> None:
    """A paragraph of short lines that all end in a word, as an address or a menu does, has a sentence on each."""
    paragraphs = page.paragraphs(lasts)
    ends_bare = np.isin(page.kinds(lasts), (kinds.LOWER, kinds.UPPER, kinds.DIGIT, kinds.CLOSER, kinds.COLON))
    is_item = ends_bare & (page.kinds(firsts) <= kinds.DIGIT) & (widths <= SHORT_LINE)
    is_list = np.bincount(paragraphs, weights=~is_item) == 0
    is_list &= np.bincount(paragraphs) >= LEAST_BARE_ITEMS
    is_list[page.paragraphs(page.find(kinds.END_MARK))] = False
    stops = page.find(kinds.STOP)
    is_list[page.paragraphs(stops[page.spaced(stops) & (page.sizes(stops - 1) > 3)])] = False
    page.sentence_ends[page.atoms.ends[lasts[is_list[paragraphs]]]] = kinds.YES
