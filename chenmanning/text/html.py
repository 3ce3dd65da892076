"""HTML tags in text. They are hidden while its words and sentences are found, and then put back as a token each."""

import re
from typing import NamedTuple

import numpy as np

from chenmanning.formats.plain.whitespace import line_ends_in
from chenmanning.sentences.strings import range_indices
from chenmanning.text.atoms import Atoms
from chenmanning.text.markup import CLOSES, OPENS, WORD, sentence_ends_among_markup
from chenmanning.text.segmentation import Segmentation, bounds_after

_TAG = re.compile(
    r"""
    < (?P<slash>/?) (?P<name> [A-Za-z][A-Za-z0-9]*+ (?:[:-][A-Za-z0-9]++)?+ )
      (?: (?=[^<>=]{1,200}=) (?: \s++ [\w:-]++ (?: \s?=\s? (?: "[^"<>]*+" | '[^'<>]*+' | [^\s"'<>]++ ) )?+ )++ )?
      \s*+ /? >
    | <!--[^<>]{0,200}-->
    """,
    re.VERBOSE,
)
_NICKNAME = re.compile(r"<(?<=\n<)[@+ ]?(?P<name>[^\W\d][\w|^-]{1,30})>:? ")
_BLOCK_TAGS = frozenset(
    """address article aside blockquote body br caption dd details div dl dt figcaption figure footer form h1 h2 h3 h4
    h5 h6 head header hr html li main nav ol option p pre script section style summary table tbody td tfoot th thead
    title tr ul""".split()  # noqa: SIM905
)
_INLINE_TAGS = frozenset("a abbr b cite code del em font i img ins kbd mark q s small span strong sub sup u".split())  # noqa: SIM905
_BREAKS = ("br", "hr")


class Tag(NamedTuple):
    first_atom: int
    last_atom: int
    opens: bool  # the tag belongs with the text after it
    is_block: bool
    role: int  # a role from markup.py; it is WORD for text such as `<name>`, which might not be HTML


def find_tags(atoms: Atoms) -> list[Tag]:
    """Return the HTML tags that consist of whole atoms (see atoms.py), and that lie within one paragraph."""
    matches = list(_TAG.finditer(atoms.text.string)) if "<" in atoms.text.string else []
    if not matches:
        return []
    firsts = np.searchsorted(atoms.ends, [match.start() for match in matches], "right").tolist()
    lasts = np.searchsorted(atoms.ends, [match.end() for match in matches]).tolist()
    tags = []
    for match, first, last in zip(matches, firsts, lasts, strict=True):
        if (atoms.starts[first], atoms.ends[last]) != match.span():
            continue
        if line_ends_in(match[0]) and atoms.paragraphs[atoms.paragraphs.searchsorted(first, "right")] <= last:
            continue
        name = (match["name"] or "").lower()
        opens = not match["slash"] and name not in _BREAKS
        is_html = not opens or not name or name in _BLOCK_TAGS or name in _INLINE_TAGS or "=" in match[0]
        role = (OPENS if opens else CLOSES) if is_html else WORD
        tags.append(Tag(first, last, opens=opens, is_block=name in _BLOCK_TAGS, role=role))
    return tags


def find_nicknames(text: str) -> list[int]:
    """Return the start of each line that opens with an IRC nickname such as `<ann>`, which only looks like a tag."""
    nicknames = _NICKNAME.finditer(text) if "<" in text else ()
    return [match.start() for match in nicknames if match["name"].lower() not in _INLINE_TAGS]


class HiddenTags:
    """Hides a text's HTML tags from the tokenizer, and puts them back afterwards.

    `atoms` are those of the text with spaces in place of its tags. A block-level tag such as `<p>` ends a paragraph.
    """

    def __init__(self, atoms: Atoms, tags: list[Tag]) -> None:
        self._all_atoms = atoms
        must_end = self._must_end = np.zeros(len(atoms.starts), bool)
        must_end[atoms.paragraphs[1:] - 1] = True
        firsts, self._lasts, self._opens, is_block, roles = (np.array(column) for column in zip(*tags, strict=True))
        self._roles = roles.astype(np.uint8)
        hidden = range_indices(firsts, self._lasts + 1 - firsts)
        is_shown = np.ones(len(must_end), bool)
        is_shown[hidden] = False

        # Each atom that stays inherits the sentence ends and line ends of the hidden atoms after it.
        ends_block = must_end.copy()
        ends_block[self._lasts[is_block]] = True
        heirs = hidden - np.arange(len(hidden)) - 1  # for each hidden atom, the last one before it that stays
        hidden = hidden[heirs >= 0]
        heirs = heirs[heirs >= 0]
        ends_paragraph = must_end[is_shown]
        ends_paragraph[heirs[ends_block[hidden]]] = True
        ends_paragraph[-1:] = True
        self.before_tag = np.zeros(len(ends_paragraph), bool)
        self.before_tag[heirs] = True
        line_ends = atoms.line_ends[is_shown]
        np.maximum.at(line_ends, heirs, atoms.line_ends[hidden])

        text = atoms.visible
        pieces = []
        previous_end = 0
        for start, end in zip(atoms.starts[firsts].tolist(), atoms.ends[self._lasts].tolist(), strict=True):
            pieces += [text[previous_end:start], " " * (end - start)]
            previous_end = end
        self.atoms = atoms._replace(
            visible="".join([*pieces, text[previous_end:]]),
            starts=atoms.starts[is_shown],
            ends=atoms.ends[is_shown],
            spaced=atoms.spaced[is_shown] | self.before_tag,
            line_ends=line_ends,
            paragraphs=bounds_after(ends_paragraph),
        )

    def put_back(self, plain: Segmentation, by_line: bool) -> Segmentation:
        """Return the segmentation of `atoms` with one more token for each tag."""
        atoms = self._all_atoms
        last_atoms = np.concatenate([atoms.ends.searchsorted(plain.ends), self._lasts])
        order = np.argsort(last_atoms, kind="stable")  # it merges two ascending runs quickly
        last_atoms = last_atoms[order]
        words = np.flatnonzero(order < len(plain.ends))
        ends_sentence = self._must_end[last_atoms]
        if not by_line:
            can_start = np.concatenate([np.ones(len(words), bool), self._opens])[order]
            ends_sentence = sentence_ends_among_markup(
                ends_sentence, words=words, final_words=plain.bounds[1:] - 1, can_start=can_start
            )
        return Segmentation(
            text=atoms.text,
            starts=atoms.starts[np.append(0, last_atoms[:-1] + 1)],
            ends=atoms.ends[last_atoms],
            line_ends=atoms.line_ends[last_atoms],
            bounds=bounds_after(ends_sentence),
            multiwords=words[plain.multiwords],
            markup=np.concatenate([np.full(len(words), WORD, np.uint8), self._roles])[order],
        )
