"""The rule that finds noun chunks from Universal Dependencies labels, in any language, for a Tree and for spaCy.

A chunk is a noun or pronoun with the words around it that belong to no other phrase: determiners, adjectives, numbers,
the rest of a name or compound, and a possessor before it. It holds no adposition, conjunction or following clause.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chenmanning.sentences.links import NO_PARENT, Links

NOUNS = {"NOUN", "PROPN", "PRON"}
SPACE = "SPACE"  # spaCy's tag for a token of white space, with which no chunk starts or ends
ARGUMENTS = {"nsubj", "obj", "iobj", "obl", "nmod", "appos", "vocative", "dislocated"}
CLAUSES = {"acl", "advcl", "ccomp", "csubj", "xcomp", "parataxis"}
MODIFIERS = {"amod", "clf", "compound", "det", "fixed", "flat", "goeswith", "nummod"}
FUNCTION_WORDS = {"aux", "case", "cc", "cop", "expl", "mark"}
OTHERS = {"advmod", "conj", "dep", "discourse", "list", "orphan", "punct", "reparandum", "root"}
RELATIONS = ARGUMENTS | CLAUSES | MODIFIERS | FUNCTION_WORDS | OTHERS
POSSESSOR = "nmod:poss"
TITLE = "nmod:desc"


class ChunkPlace(NamedTuple):
    """Where a chunk lies among the words, which count from 0."""

    start: int
    end: int
    noun: int


def relation_of(label: str) -> str:
    """Return a label in lower case, without its subtype: `nmod` for `nmod:poss`."""
    return label.lower().partition(":")[0]


class Chunker:
    """Finds the noun chunks among words that have these links, labels and tags. A missing label or tag is empty."""

    def __init__(self, links: Links, labels: list[str], upos: list[str]) -> None:
        self._links = links
        self._labels = labels
        self._upos = upos
        self._relations = [relation_of(label) for label in labels]
        self._has_phrase = self._find_phrases()

    def chunks(self, words: Iterable[int]) -> Iterator[ChunkPlace]:
        """Yield the chunks that these words head, from left to right. Of two that overlap, the outer one is kept."""
        places = [ChunkPlace(self._start(word), self._end(word), word) for word in words if self._heads_a_chunk(word)]
        covered = 0
        for place in sorted(places, key=lambda place: (place.start, -place.end)):
            if place.start >= covered:
                covered = place.end
                yield place

    def _find_phrases(self) -> list[bool]:
        """Return, for each word, whether an argument or a clause descends from it."""
        has_phrase = [False] * len(self._relations)
        for word in reversed(self._links.preorder):
            parent = self._links.parents[word]
            relation = self._relations[word]
            if parent != NO_PARENT and (has_phrase[word] or relation in ARGUMENTS or relation in CLAUSES):
                has_phrase[parent] = True
        return has_phrase

    def _heads_a_chunk(self, word: int) -> bool:
        relation = self._relations[word]
        if not self._upos[word]:  # the model has no UPOS
            return relation in ARGUMENTS
        return self._upos[word] in NOUNS and relation not in MODIFIERS and relation not in FUNCTION_WORDS

    def _start(self, noun: int) -> int:
        """Return where a noun's chunk starts: at its farthest modifier on the left.

        Words that lie between are taken too, as "recently built" is in "the recently built house".
        """
        start = noun
        for child in reversed(self._links.children[noun]):
            if child > noun:
                continue
            relation = self._relations[child]
            if relation in FUNCTION_WORDS or relation in ("nsubj", "csubj"):
                break
            if relation in MODIFIERS or self._labels[child] in (POSSESSOR, TITLE):
                first = self._links.extents.firsts[child]
                if not self._dominates(noun, range(first, start)):
                    break
                start = first
        while self._upos[start] == SPACE and start < noun:
            start += 1
        return start

    def _end(self, noun: int) -> int:
        """Return where a noun's chunk ends: after the modifiers that directly follow it, as in "le chat noir".

        A modifier that has an argument or a clause of its own is left out, with all that comes after it.
        """
        end = noun + 1
        for child in self._links.children[noun]:
            relation = self._relations[child]
            if child < noun or self._upos[child] == SPACE or relation == "punct":
                continue
            is_modifier = relation in MODIFIERS or (self._labels[child] == POSSESSOR and self._upos[child] == "PRON")
            child_end = self._links.extents.lasts[child] + 1
            if not is_modifier or self._has_phrase[child] or not self._dominates(noun, range(end, child_end)):
                break
            end = child_end
        while self._upos[end - 1] == SPACE and end > noun + 1:
            end -= 1
        return end

    def _dominates(self, noun: int, words: range) -> bool:
        """Return whether words within a noun's extent all descend from it. With crossing arcs, some may not."""
        if not self._links.has_gap(noun):
            return True
        return all(self._upos[word] == SPACE or self._links.dominates(noun, word) for word in words)
