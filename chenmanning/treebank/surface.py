"""A treebank as it was written: its tokens, multiword ones whole, and the spaces between them."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chenmanning.treebank.corpus import Corpus
from chenmanning.treebank.lexicon import Lexicon

_MULTIWORD = re.compile(rb"(?m)^(\d+)-(\d+)\t([^\t]*)")


class Surface(NamedTuple):
    words: list[str]
    forms: list[str]  # of tokens
    firsts: np.ndarray  # [tokens + 1]: token i has words firsts[i] to firsts[i + 1]
    spaced: np.ndarray  # bool [tokens]
    bounds: np.ndarray  # of sentences, in tokens
    paragraphs: np.ndarray  # bool [sentences]: it starts a paragraph or a document

    @classmethod
    def of(cls, corpus: Corpus) -> "Surface":
        ids, tokens = corpus.tokens(Lexicon())
        words = np.array([token.partition("\t")[0] for token in tokens], object)[ids]
        text, forms, lines = corpus.block.data.tobytes(), words.copy(), corpus.words.line.astype(np.int64)
        starts_token = np.ones(corpus.size, bool)
        matches = list(_MULTIWORD.finditer(text))
        places = np.searchsorted(corpus.line_ends, [match.start() for match in matches])
        for match, line, first in zip(matches, places.tolist(), np.searchsorted(lines, places).tolist(), strict=True):
            if first < corpus.size and lines[first] == line + 1 and starts_token[first]:
                end = min(
                    first + int(match[2]) - int(match[1]) + 1,
                    corpus.bounds[np.searchsorted(corpus.bounds, first, "right")],
                )
                forms[first], lines[first], starts_token[first + 1 : end] = (
                    match[3].decode(errors="replace"),
                    line,
                    False,
                )

        def lines_with(pattern: bytes) -> np.ndarray:
            return np.searchsorted(corpus.line_ends, [match.start() for match in re.finditer(pattern, text)])

        firsts = np.flatnonzero(starts_token)
        spaced = ~np.isin(lines[firsts], lines_with(rb"SpaceAfter=No"))
        opened = np.searchsorted(lines[corpus.bounds[:-1]], lines_with(rb"(?m)^# *new(?:par|doc)\b"))
        firsts, paragraphs = np.append(firsts, corpus.size), np.isin(np.arange(len(corpus)), opened)
        bounds = np.searchsorted(firsts, corpus.bounds)
        return cls(words.tolist(), forms[starts_token].tolist(), firsts, spaced, bounds, paragraphs)

    def multiwords(self) -> list[tuple[str, list[str]]]:
        spans = enumerate(pairwise(self.firsts.tolist()))
        return [(self.forms[token], self.words[first:end]) for token, (first, end) in spans if end - first > 1]

    def pieces(self, paragraphs: bool = True) -> list[str]:
        """Each token with the white space after it. With `paragraphs`, a blank line comes before each of those."""
        pieces = [form + " " * spaced for form, spaced in zip(self.forms, self.spaced.tolist(), strict=True)]
        for token in (self.bounds[1:-1][self.paragraphs[1:]] - 1).tolist() if paragraphs else ():
            pieces[token] = self.forms[token] + "\n\n"
        return pieces
