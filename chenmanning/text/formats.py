"""Telling the formats of input apart, and reading the two whose tokens are given."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from chenmanning.text.atoms import Atomizer
from chenmanning.text.passage import Passage, sentence_bounds

FORMATS = {
    "conll": "CoNLL",
    "text": "running text",
    "lines": "one sentence a line",
    "tokens": "one sentence a line, with spaces between its tokens",
    "tagged": "word/TAG",
}
UPOS = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X".split()  # noqa: SIM905
SURE = 0.9  # the share of lines or tokens that must fit a format

# What is left of CoNLL when its columns are cut, padded or quoted, or its tabs have become something else.
CONLL_LINE = re.compile(
    r"""^[ \ufeff"]*+(?:
        \#\ *(?:sent_id|text|global\.columns|new(?:doc|par)\ id)\ *=
      | \d++(?:[-.]\d++)?"?(?:\t[^\t\n]*+){4}
      | \d++"?[ ,;|\t]++(?:[^ ,;|\t\n]++[ ,;|\t]++){1,8}?"?_"?(?:[ ,;|\t]|\r?$)
      | \d++"?[ ,;|\t]++(?:[^ ,;|\t\n]++[ ,;|\t]++){1,2}"?(?:NOUN|VERB|PRON|PROPN|DET|ADP|PUNCT)\b
      | 1[\t ]\S++(?:\t\S++)*+\r?\n2[\t ]\S++(?:\t\S++)*+\r?$
      | [^\t\n]++(?:\t[^\t\n]*+){7}
    )""",
    re.MULTILINE | re.VERBOSE,
)
_TAGGED = re.compile(r".+/(?:[A-Z][A-Z0-9$+:|_-]*|-[A-Z]+-|[^\w\s/]{1,2})")
_ENDED = re.compile(r"""[.!?…。！？؟।]["'”’»)\] ]*$""")
_TWO_SENTENCES = re.compile(r"""[^\W\d_]{4}[.!?]["”’)]? +["“]?(\w)|[。！？](\w)""")
_ATTACHED = re.compile(r"[^\W\d_][,;!?](?:\s|$)|\w{4}\.$")


def detect(start: str) -> str:
    """The format of input that begins so. Any sign of CoNLL decides, so that a damaged treebank is an error."""
    lines = [line.strip() for line in start.splitlines() if line.strip()]
    if CONLL_LINE.search(start.replace("\r\n", "\n").replace("\r", "\n")) or not lines:
        return "conll"

    def most(items: list[str], test: Callable[[str], object]) -> bool:
        return sum(map(bool, map(test, items))) >= SURE * len(items)

    if 2 * sum("\t" in line and " " not in line for line in lines) > len(lines) > 1:  # a word a line, in other columns
        return "conll"
    if len(start.split()) > 1 and most(start.split(), _TAGGED.fullmatch):
        return "tagged"
    if len(lines) < 2 or not most(lines, _ENDED.search) or not most(lines, _is_one_sentence):
        return "text"
    spaced = most(lines, lambda line: re.search(r" [.!?][^\w]*$", line) and not _ATTACHED.search(line))
    return "tokens" if spaced and not re.search(r"\w'\w{3}", start) and " ." in start else "lines"


def _is_one_sentence(line: str) -> bool:
    return (
        len(line) < 1000
        and not any(not (a or b).islower() for a, b in _TWO_SENTENCES.findall(line))
        and not re.search(r" \. \w", line)
    )


def split_at_spaces(text: str, atomizer: Atomizer) -> Passage:
    starts, ends, line_ends, _ = atomizer(text, whole_words=True)
    final = line_ends > 0
    final[-1:] = True
    return Passage(text, starts, ends, sentence_bounds(final, starts, ends), line_ends >= 2)


def without_tags(passage: Passage) -> Passage:
    """Take `/TAG` off each token: as UPOS if it is one, or else as XPOS. A token with no tag stays whole."""
    ends, tags = [], []
    for start, end in zip(passage.starts.tolist(), passage.ends.tolist(), strict=True):
        slash = passage.text.rfind("/", start + 1, end - 1)
        tag = passage.text[slash + 1 : end] if slash > 0 else "_"
        ends.append(slash if slash > 0 else end)
        tags.append((tag.upper(), "_") if tag.upper() in UPOS else ("_", tag))
    return replace(passage, ends=np.array(ends, np.int64), tags=tags)
