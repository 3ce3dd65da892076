"""Pairing the gold words with the system's, by the rules of the CoNLL 2018 shared task (Zeman et al. 2018).

Both lists are walked from left to right, as in a merge. Two plain words match if they cover the same characters.
The words of a multiword token have no characters of their own. So the whole stretch of text around such a token, its
*multiword span*, is taken from both sides, and the words in it match by the longest common subsequence of their forms.

Throughout, `g` is an index into the gold words, and `s` into the system's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class Word(NamedTuple):
    start: int  # of its token, in characters
    end: int
    in_multiword: bool
    form: str


def match_words(gold: list[Word], system: list[Word]) -> Iterator[tuple[int, int]]:
    """Each pair (g, s) of words that match."""
    g = s = 0
    while g < len(gold) and s < len(system):
        if gold[g].in_multiword or system[s].in_multiword:
            gold_span, system_span = _multiword_span(gold, system, g, s)
            gold_forms = [gold[index].form for index in gold_span]
            system_forms = [system[index].form for index in system_span]
            for in_gold, in_system in _longest_common_subsequence(gold_forms, system_forms):
                yield gold_span[in_gold], system_span[in_system]
            if (gold_span.stop, system_span.stop) == (g, s):  # a token of only white space has no span to match in
                gold_span = range(g, g + 1) if gold[g].in_multiword else gold_span
                system_span = range(s, s + 1) if system[s].in_multiword else system_span
            g = gold_span.stop
            s = system_span.stop
        elif gold[g].start == system[s].start and gold[g].end == system[s].end:
            yield g, s
            g += 1
            s += 1
        elif gold[g].start <= system[s].start:
            g += 1
        else:
            s += 1


def _multiword_span(gold: list[Word], system: list[Word], g: int, s: int) -> tuple[range, range]:
    """The gold and the system words in the span that starts here, where one side or both have a multiword token."""
    # The span starts as that token. As in the official scorer, the other side's word is left out if it is a plain
    # one that began before.
    if gold[g].in_multiword:
        end = gold[g].end
        if not system[s].in_multiword and system[s].start < gold[g].start:
            s += 1
    else:
        end = system[s].end
        if gold[g].start < system[s].start:
            g += 1
    gold_first = g
    system_first = s

    # Take words in the order of the text, until both sides are past the end. A multiword token moves the end on.
    while _is_inside(gold, g, end) or _is_inside(system, s, end):
        gold_is_next = s == len(system) or (g < len(gold) and gold[g].start <= system[s].start)
        if gold_is_next:
            word = gold[g]
            g += 1
        else:
            word = system[s]
            s += 1
        if word.in_multiword:
            end = max(end, word.end)
    return range(gold_first, g), range(system_first, s)


def _is_inside(words: list[Word], index: int, end: int) -> bool:
    """A multiword token only has to overlap the span. A plain word must lie wholly in it."""
    if index == len(words):
        return False
    word = words[index]
    if word.in_multiword:
        return word.start < end
    return word.end <= end


def _longest_common_subsequence(gold: list[str], system: list[str]) -> Iterator[tuple[int, int]]:
    """Its items, as pairs of indices."""
    longest = np.zeros((len(gold) + 1, len(system) + 1), int)  # [g, s]: its length for gold[g:] and system[s:]
    for g in reversed(range(len(gold))):
        for s in reversed(range(len(system))):
            if gold[g] == system[s]:
                longest[g, s] = 1 + longest[g + 1, s + 1]
            else:
                longest[g, s] = max(longest[g + 1, s], longest[g, s + 1])

    g = s = 0
    while g < len(gold) and s < len(system):
        if gold[g] == system[s]:
            yield g, s
            g += 1
            s += 1
        elif longest[g + 1, s] == longest[g, s]:  # nothing is lost by passing over this gold word
            g += 1
        else:
            s += 1
