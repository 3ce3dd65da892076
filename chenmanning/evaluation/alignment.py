"""Matching the words of two files that cut the same text differently, by the rules of the CoNLL 2018 shared task.

Plain tokens match if they cover the same characters. Where either file has multiword tokens, the words under them
match by their longest common subsequence (Zeman et al. 2018).
"""

import unicodedata
from collections.abc import Iterator
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.treebank.corpus import Corpus
from chenmanning.treebank.surface import Surface


class Alignment(NamedTuple):
    matches: np.ndarray  # for each gold word, the system's or -1
    tokens: float  # F1, in percent
    sentences: float


class _Word(NamedTuple):
    start: int  # of its token
    end: int
    multiword: bool
    form: str


def f1(right: int, gold: int, system: int) -> float:
    return 200 * int(right) / max(int(gold + system), 1)


def _bare(forms: list[str]) -> list[str]:
    bare = {form: "".join(unicodedata.normalize("NFC", form).split()) for form in set(forms)}
    return list(map(bare.__getitem__, forms))


def align(gold: Corpus, system: Corpus) -> Alignment:
    sides = Surface.of(gold), Surface.of(system)
    if _bare(sides[0].words) == _bare(sides[1].words):  # then one of them may even lack its multiword tokens
        matches, offsets = np.arange(gold.size), [side.firsts for side in sides]
    else:
        forms = [_bare(side.forms) for side in sides]
        offsets = [np.cumsum([0, *map(len, its)]) for its in forms]
        _check_same_text((gold, system), sides, offsets, ["".join(its) for its in forms])
        matches = np.full(gold.size, -1)
        for ours, theirs in _matches(*map(_words, sides, offsets)):
            matches[ours] = theirs
    sentences = [its[side.bounds] for its, side in zip(offsets, sides, strict=True)]
    return Alignment(matches, _same_spans(*offsets), _same_spans(*sentences))


def _same_spans(gold: np.ndarray, system: np.ndarray) -> float:
    places = np.searchsorted(system, gold)
    shared = system[places] == gold
    return f1((shared[:-1] & shared[1:] & (np.diff(places) == 1)).sum(), len(gold) - 1, len(system) - 1)


def _check_same_text(
    corpora: tuple[Corpus, Corpus], sides: tuple[Surface, Surface], offsets: list[np.ndarray], texts: list[str]
) -> None:
    if texts[0] == texts[1]:
        return
    at, fix = len(commonprefix(texts)), "score a parse of the gold file's own text"
    tokens = [min(int(np.searchsorted(its, at, "right")), len(its) - 1) - 1 for its in offsets]
    gold, system = (corpus.where(side.firsts[t]) for corpus, side, t in zip(corpora, sides, tokens, strict=True))
    if at == min(map(len, texts)):
        short, long = (gold, system) if at == len(texts[0]) else (system, gold)
        raise InputError(f"{short}: the file ends here, but {long} goes on; {fix}")
    raise InputError(f"{system}: {sides[1].forms[tokens[1]]!r} is {sides[0].forms[tokens[0]]!r} at {gold}; {fix}")


def _words(side: Surface, offsets: np.ndarray) -> list[_Word]:
    sizes = np.diff(side.firsts)
    starts, ends, multiword = (np.repeat(values, sizes).tolist() for values in (offsets[:-1], offsets[1:], sizes > 1))
    return list(map(_Word, starts, ends, multiword, map(str.lower, _bare(side.words))))


def _matches(gold: list[_Word], system: list[_Word]) -> Iterator[tuple[int, int]]:
    g = s = 0
    while g < len(gold) and s < len(system):
        ours, theirs = gold[g], system[s]
        if ours.multiword or theirs.multiword:
            # A plain word that starts before the multiword token is no part of its stretch.
            g += not ours.multiword and ours.start < theirs.start
            s += not theirs.multiword and theirs.start < ours.start
            g_end, s_end = _stretch(gold, system, g, s, (ours if ours.multiword else theirs).end)
            forms = [word.form for word in gold[g:g_end]], [word.form for word in system[s:s_end]]
            yield from ((g + i, s + j) for i, j in _common_subsequence(*forms))
            g, s = g_end, s_end
        elif ours[:2] == theirs[:2]:
            yield g, s
            g, s = g + 1, s + 1
        else:
            g, s = (g + 1, s) if ours.start <= theirs.start else (g, s + 1)


def _stretch(gold: list[_Word], system: list[_Word], g: int, s: int, end: int) -> tuple[int, int]:
    """The first word on each side past the character `end`, which moves on while multiword tokens overlap it."""

    def within(words: list[_Word], index: int) -> bool:
        return any(word.start < end if word.multiword else word.end <= end for word in words[index : index + 1])

    while within(gold, g) or within(system, s):
        from_gold = s == len(system) or (g < len(gold) and gold[g].start <= system[s].start)
        word = gold[g] if from_gold else system[s]
        g, s, end = g + from_gold, s + (not from_gold), max(end, word.end * word.multiword)
    return g, s


def _common_subsequence(gold: list[str], system: list[str]) -> Iterator[tuple[int, int]]:
    longest = np.zeros((len(gold) + 1, len(system) + 1), int)  # of the two lists from these places on
    for g in reversed(range(len(gold))):
        for s in reversed(range(len(system))):
            longest[g, s] = max(longest[g + 1, s], longest[g, s + 1], longest[g + 1, s + 1] + (gold[g] == system[s]))
    g = s = 0
    while g < len(gold) and s < len(system):
        if gold[g] == system[s]:
            yield g, s
            g, s = g + 1, s + 1
        else:
            g, s = (g + 1, s) if longest[g, s] == longest[g + 1, s] else (g, s + 1)
