"""A piece of text with its tokens and sentences marked, and how it becomes CoNLL-U or Trees."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from operator import add

import numpy as np

from chenmanning.text.multiwords import Rules, split
from chenmanning.treebank.sentence import Tree

LONGEST_LINE = 2000  # tokens; a longer line is cut, so that any search can take it
_ESCAPES = {" ": r"\s", "\t": r"\t", "\r": r"\r", "\n": r"\n", "|": r"\p", "\\": r"\\"}
_EMPTY = "\t_" * 7 + "\t"  # from LEMMA to DEPS
_IDS = [f"{number}\t" for number in range(1, LONGEST_LINE + 1)]


def sentence_bounds(final: np.ndarray, starts: np.ndarray, ends: np.ndarray, most: int = LONGEST_LINE) -> np.ndarray:
    """From which tokens end a sentence. One of over `most` tokens is cut, at a space if its second half has one."""
    bounds = np.concatenate([[0], np.flatnonzero(final) + 1])
    cuts = []
    for index in np.flatnonzero(np.diff(bounds) > most):
        first = bounds[index]
        while bounds[index + 1] - first > most:
            places = np.arange(first + most, first + most // 2, -1)
            first = places[np.argmax(starts[places] > ends[places - 1])]
            cuts.append(first)
    return np.union1d(bounds, cuts).astype(np.int64) if cuts else bounds


def _escaped(text: str) -> str:
    """As the values of SpacesAfter are written."""
    return "".join(
        _ESCAPES.get(c) or (c if "!" <= c <= "~" and c != "=" else ("\\u%04X" if c <= "\uffff" else "\\U%08X") % ord(c))
        for c in text
    )


@lru_cache(1024)
def _spacing(gap: str) -> str:
    return "_" if gap == " " else f"SpacesAfter={_escaped(gap)}" if gap else "SpaceAfter=No"


@dataclass
class Passage:
    text: str  # with the white space after its last token
    starts: np.ndarray  # of tokens, in characters
    ends: np.ndarray
    bounds: np.ndarray  # of sentences, in tokens
    paragraph_ends: np.ndarray  # bool [tokens]
    multiwords: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))  # the tokens to split by `rules`
    rules: Rules = field(default_factory=dict)
    tags: list[tuple[str, str]] | None = None  # each token's UPOS and XPOS, if the text holds them
    # Its place in the input:
    offset: int = 0
    number: int = 1  # of its first sentence
    opens_paragraph: bool = False

    def __len__(self) -> int:
        return len(self.bounds) - 1

    def head(self, sentences: int) -> "Passage":
        """The first few sentences, which must leave some."""
        end = self.bounds[sentences]
        tokens = {name: getattr(self, name)[:end] for name in ("starts", "ends", "paragraph_ends")}
        rest = {"multiwords": self.multiwords[self.multiwords < end], "tags": self.tags and self.tags[:end]}
        return replace(
            self,
            text=self.text[: self.starts[end] if end else 0],
            bounds=self.bounds[: sentences + 1],
            **tokens,
            **rest,
        )

    @cached_property
    def _originals(self) -> list[str]:
        text = self.text
        return [text[start:end] for start, end in zip(self.starts.tolist(), self.ends.tolist(), strict=True)]

    @cached_property
    def _forms(self) -> list[str]:
        """CoNLL-U allows only composed characters, and single spaces."""
        joined = "".join(self._originals)
        if len(joined.split(None, 1)) == 1 and unicodedata.is_normalized("NFC", self.text):
            return self._originals
        return [unicodedata.normalize("NFC", " ".join(form.split())) for form in self._originals]

    @cached_property
    def _gaps(self) -> list[str]:
        if self.tags:
            return [" "] * len(self.tags)
        text, starts = self.text, [*self.starts[1:].tolist(), len(self.text)]
        return [text[end:start] for end, start in zip(self.ends.tolist(), starts, strict=False)]

    @cached_property
    def _words(self) -> dict[int, list[str]]:
        """Those of each multiword token."""
        found = ((token, self._forms[token]) for token in self.multiwords.tolist())
        splits = ((token, split(form, self.rules)) for token, form in found if " " not in form)
        return {token: words for token, words in splits if len(words) > 1}

    def _misc(self, ranges: bool) -> list[str]:
        """Whatever FORM leaves out of the text, and on request each token's offsets."""
        misc = list(map(_spacing, self._gaps))

        def note(token: int, item: str) -> None:
            misc[token] = item if misc[token] == "_" else f"{misc[token]}|{item}"

        if misc and self.starts[0] and not self.tags:
            note(0, f"SpacesBefore={_escaped(self.text[: self.starts[0]])}")
        for token, original in enumerate(self._originals) if self._forms is not self._originals else ():
            if original != self._forms[token]:
                note(token, f"Original={_escaped(original)}")
        for token, (start, end) in enumerate(self._spans()) if ranges else ():
            note(token, f"TokenRange={start}:{end}")
        return misc

    def _spans(self) -> list[tuple[int, int]]:
        return list(zip((self.starts + self.offset).tolist(), (self.ends + self.offset).tolist(), strict=True))

    def _texts(self) -> Iterator[str]:
        pieces = [form + " " if gap else form for form, gap in zip(self._forms, self._gaps, strict=True)]
        return ("".join(pieces[first:end]).rstrip(" ") for first, end in pairwise(self.bounds.tolist()))

    def sentences(self, ranges: bool = False) -> Iterator[str]:
        """Each as CoNLL-U with no arcs. With `ranges`, MISC has each token's offsets in the input."""
        tokens = zip(self._forms, self._misc(ranges), strict=True)
        if self.tags:
            rows = [f"{f}\t_\t{u}\t{x}\t_\t_\t_\t_\t{m}\n" for (f, m), (u, x) in zip(tokens, self.tags, strict=True)]
        else:
            rows = [f"{form}{_EMPTY}{misc}\n" for form, misc in tokens]
        irregular = set((np.searchsorted(self.bounds, list(self._words), "right") - 1).tolist())
        opens = [self.opens_paragraph, *self.paragraph_ends[self.bounds[1:] - 1].tolist()]
        for index, (text, (first, end)) in enumerate(zip(self._texts(), pairwise(self.bounds.tolist()), strict=True)):
            plain = index not in irregular and end - first <= len(_IDS)
            lines = map(add, _IDS, rows[first:end]) if plain else self._with_multiwords(rows, first, end)
            paragraph = "# newpar\n" * opens[index]
            yield f"{paragraph}# sent_id = {self.number + index}\n# text = {text}\n{''.join(lines)}\n"

    def _with_multiwords(self, rows: list[str], first: int, end: int) -> Iterator[str]:
        number = 1
        for token in range(first, end):
            if words := self._words.get(token):
                yield f"{number}-{number + len(words) - 1}\t{rows[token]}"
                yield from (f"{place}\t{word}{_EMPTY}_\n" for place, word in enumerate(words, number))
                number += len(words)
            else:
                yield f"{number}\t{rows[token]}"
                number += 1

    def trees(self) -> Iterator[Tree]:
        """With no arcs. The words of a multiword token share its span."""
        spans, parts = self._spans(), zip(self._texts(), self.sentences(), pairwise(self.bounds.tolist()), strict=True)
        for number, (text, source, (first, end)) in enumerate(parts, self.number):
            words = [(w, spans[t]) for t in range(first, end) for w in self._words.get(t) or (self._forms[t],)]
            tree = Tree([word for word, _ in words], source=source, id=str(number))
            tree.text, tree.spans = text, [span for _, span in words]
            if self.tags:
                tree.upos, tree.xpos = (
                    [None if t == "_" else t for t in c] for c in zip(*self.tags[first:end], strict=True)
                )
            yield tree
