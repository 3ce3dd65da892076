"""The tagger: it predicts the UPOS, XPOS and FEATS that words lack, to agree with those that they have.

An empty FEATS can be a true value. It counts as lacking if the word lacks another tag, or if the sentence has no FEATS
at all although one of its words has tags that never go without them.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from chenmanning.model.model import SequenceTagger
from chenmanning.text.labelling import Labelling

LACKS_TAG, HAS_FEATS, NEEDS_FEATS = 1, 2, 4
NO_TAGS = "_\t_\t_"


class Tags(NamedTuple):
    """New UPOS, XPOS and FEATS, joined by tabs, for some words."""

    words: np.ndarray
    old_sizes: np.ndarray  # in bytes
    texts: list[str]
    chosen: np.ndarray  # into `texts`


class Tagging:
    """One thread's tagger. It follows a growing list of tokens, and looks at the forms of only those that it tags."""

    def __init__(self, tagger: SequenceTagger, tokens: list[str]) -> None:
        self._tagger, self._tokens = tagger, tokens
        self._labels = np.array([NO_TAGS.split("\t"), *(n.split("\t") for n in tagger.vocabulary.labels[1:])], object)
        self._predicts = (self._labels != "_").any(0)
        self._forms: dict[str, int] = {}
        self._numbers: dict[str, int] = {}  # of each way in which tokens fill the three columns
        self._given: list[list[str]] = []
        self._facts = np.zeros((0, 3), np.int32)  # for each of those ways: its signs, its size, and its limit or -1
        self._known = np.zeros((2, 0), np.int32)  # for each token: its way, and its form or -1

    @cached_property
    def _labelling(self) -> Labelling:
        return Labelling(self._tagger)

    def tag(self, ids: np.ndarray, bounds: np.ndarray, retag: bool) -> Tags | None:
        """What to change in the sentences of tokens `ids`, if anything."""
        self._catch_up()
        ways = self._known[0].take(ids)
        signs = self._facts[:, 0].take(ways)
        together = np.bitwise_or.reduceat(signs, bounds[:-1])
        featless = together & (HAS_FEATS | NEEDS_FEATS) == NEEDS_FEATS
        wanted, lengths = retag | featless | (together & LACKS_TAG > 0), np.diff(bounds)
        if not wanted.any():
            return None
        words = np.flatnonzero(np.repeat(wanted, lengths))
        sizes, ways = self._facts[ways[words], 1], ways[words] * (not retag)
        labels = self._labelling.label(self._form_ids(ids[words]), np.cumsum([0, *lengths[wanted]]), self._limits(ways))
        lacking = retag | np.repeat(featless, lengths)[words] | (signs[words] & LACKS_TAG > 0)
        pairs, chosen = np.unique((ways.astype(np.int64) * len(self._labels) + labels)[lacking], return_inverse=True)
        texts = [self._merged(*divmod(pair, len(self._labels))) for pair in pairs.tolist()]
        return Tags(words[lacking], sizes[lacking], texts, chosen)

    def _merged(self, way: int, label: int) -> str:
        return "\t".join(
            [new if old == "_" else old for old, new in zip(self._given[way], self._labels[label], strict=True)]
        )

    def _catch_up(self) -> None:
        numbers, new = self._numbers, self._tokens[self._known.shape[1] :]
        ways = [numbers.setdefault(columns, len(numbers)) for columns in [NO_TAGS, *(t.split("\t", 2)[2] for t in new)]]
        if new:
            self._known = np.hstack([self._known, np.array([ways[1:], [-1] * len(new)], np.int32)])
        facts = []
        for columns in list(numbers)[len(self._given) :] if len(numbers) > len(self._given) else ():
            self._given.append(given := [cell.strip() or "_" for cell in columns.split("\t")])
            signs = LACKS_TAG * any(self._predicts[column] and given[column] == "_" for column in range(2))
            if given[2] != "_":
                signs |= HAS_FEATS
            elif (self._labels[self._agreeing(given), 2] != "_").all():
                signs |= NEEDS_FEATS
            facts.append((signs, len(columns.encode()), -1))
        if facts:
            self._facts = np.vstack([self._facts, np.array(facts, np.int32)])

    def _agreeing(self, given: list[str]) -> np.ndarray:
        """bool [L]: the labels that agree with each given column in turn, where some do."""
        mask = np.ones(len(self._labels), bool)
        for column, value in enumerate(given):
            if value != "_" and (narrower := mask & (self._labels[:, column] == value)).any():
                mask = narrower
        return mask

    def _limits(self, ways: np.ndarray) -> np.ndarray:
        for way in np.unique(ways[self._facts[ways, 2] < 0]).tolist():
            self._facts[way, 2] = self._labelling.add_limit(self._agreeing(self._given[way]))
        return self._facts[ways, 2]

    def _form_ids(self, ids: np.ndarray) -> np.ndarray:
        forms, new = self._forms, np.unique(ids[self._known[1, ids] < 0])
        texts = [self._tokens[token].partition("\t")[0] for token in new.tolist()]
        self._labelling.table.extend([f"{form}\t_\t{NO_TAGS}" for form in dict.fromkeys(texts) if form not in forms])
        self._known[1, new] = [forms.setdefault(form, len(forms)) for form in texts]
        return self._known[1, ids].astype(np.uint32)
