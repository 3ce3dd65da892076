"""Turning a treebank's counts (model/tree_rules.py) into the tables of scores with which mending.py repairs trees.

Each table scores every label in some context, such as the label of the word's head. A label's *expected* count in a
context is what it would be if the two were independent. The label is *forbidden* there if that count is high, and the
treebank has no such arcs, or so few that they look like *slips*, the annotators' mistakes. A forbidden label scores
BROKEN. The other scores are logs of relative frequencies, which add up as in naive Bayes.

A word's *kind* is its part of speech, as `kind_of` in model/tree_rules.py gives it. Kinds, labels and tags are numbered
from 1. Number 0 stands for any other, to which no rule applies. A *relation* is a label without its subtype: the
relation of `obl:agent` is `obl`.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from chenmanning.model.tree_rules import BOTH_RIGHT, MAX_DISTANCE, ROOT_KIND, TYPO, Row, TreeRules, kind_of
from chenmanning.sentences.columns import EMPTY, Tags

BROKEN = -1000.0  # far below any sum of the other scores
LABELS = 64  # only the commonest labels have rules, so that a set of them is one machine word
MIN_ARCS = 5000  # a treebank with fewer arcs is too small to show that anything is forbidden
_MAX_KINDS = 63

# A label is forbidden in a context only if chance predicts more than _MIN_EXPECTED such arcs, and the treebank has at
# most _SLIP_SHARE of the predicted number.
_MIN_EXPECTED = 3
_MIN_EXPECTED_SIBLINGS = 10  # for a pair of labels under one head
_SLIP_SHARE = 0.002
_SLIP_SHARE_BY_KIND = 0.015  # for a head's kind and label together
_MAX_LEAF_CHILDREN = 0.02  # a relation is a *leaf* if its words average fewer children, apart from punctuation

_SMOOTHING = 0.5  # added to counts
_HEAD_SMOOTHING = 5  # each label's counts get this many more heads, with the average children of their kind
_CHANCE_RANGE = (1e-4, 0.97)  # no child is taken to be impossible, or certain
_SIBLING_WEIGHT = 0.5  # below 1, since a sibling's label and the head's kind are not independent evidence


class RuleTables(NamedTuple):
    """What mending reads. The `by_` tables are float32 scores, and their last axis is the word's label.

    "Where the two stand" is BOTH_LEFT, EITHER_SIDE or BOTH_RIGHT of their head; see model/tree_rules.py.
    """

    by_kinds: np.ndarray  # [the head's kind, the word's kind, 1 if it follows its head, LABELS]
    by_tags: np.ndarray  # [the word's tags, LABELS]
    by_offset: np.ndarray  # [MAX_DISTANCE + the word's place - its head's, LABELS]
    by_head: np.ndarray  # [the head's kind, the head's label, LABELS]
    by_child: np.ndarray  # [the word's kind, a child's label, LABELS]: `by_head`, seen from the head
    by_earlier: np.ndarray  # [where the two stand, an earlier sibling's label, LABELS]
    by_later: np.ndarray  # [where the two stand, a later sibling's label, LABELS]
    clashes: np.ndarray  # uint64 [LABELS]: a bit for each label that a sibling may not have
    choices: np.ndarray  # bool [the word's kind, LABELS]: the labels that mending may give
    same_relation: np.ndarray  # bool [LABELS, LABELS]


class Rules:
    """The tables of a treebank, and the numbers that index them. Mending gives only labels in `usable_labels`."""

    def __init__(self, counts: TreeRules, usable_labels: Sequence[str]) -> None:
        kind_names = _commonest(((row[1], row[-1]) for row in counts.arcs if row[1] != EMPTY), _MAX_KINDS)
        label_names = _commonest(((row[3], row[-1]) for row in counts.arcs), LABELS - 1)
        self.label_names = ["", *label_names] + [""] * (LABELS - 1 - len(label_names))
        self._kinds = kind = _Axis.numbering(kind_names)
        self._labels = label = _Axis.numbering(label_names)._replace(size=LABELS)
        self._tags = _Axis.numbering(dict.fromkeys(Tags(*row[:3]) for row in counts.tags))
        relations = np.array([name.partition(":")[0] for name in self.label_names])
        self._same_relation = relations[:, None] == relations

        arcs = _array([row for row in counts.arcs if row[0] != ROOT_KIND], kind, kind, _Axis.of(range(2)), label)
        words = _array([[row[1], *row[3:]] for row in counts.arcs], kind, label)  # the root words too
        parents = _array(counts.parents, kind, label, label)
        offsets = _array(counts.offsets, _Axis.of(range(-MAX_DISTANCE, MAX_DISTANCE + 1)), label)
        siblings = _array(counts.siblings, _Axis.of(range(BOTH_RIGHT + 1)), label, label)
        tags = _array([[Tags(*row[:3]), *row[3:]] for row in counts.tags], self._tags, label)
        by_kind = arcs.sum(axis=(0, 2))
        self._arc_count = int(arcs.sum())
        self._label_shares = _shares(by_kind.sum(axis=0))

        # A *misfit* is a label that is forbidden for a kind of word, whatever its head.
        self.misfits = self._forbidden(by_kind, _by_chance(by_kind))  # bool [the word's kind, LABELS]
        self.misfits[0] = False
        choices = (by_kind > 0) & ~self.misfits
        choices[0] = by_kind.any(axis=0)
        is_usable = np.array([name in usable_labels for name in self.label_names])
        if_present, if_childless = _child_scores(parents, words)
        by_head = np.where(self._forbidden_children(parents, words), BROKEN, if_present)
        clashes = self._clashes(siblings)
        by_earlier = np.where(clashes, BROKEN, _SIBLING_WEIGHT * _log_ratio(siblings, _by_chance(siblings)))
        self.tables = RuleTables(
            by_kinds=_as_table(self._kind_scores(arcs, words) + if_childless[:, None]),
            by_tags=_as_table(self._tag_scores(tags, by_kind)),
            by_offset=_as_table(self._offset_scores(offsets)),
            by_head=_as_table(by_head),
            by_child=_as_table(by_head.swapaxes(1, 2)),
            by_earlier=_as_table(by_earlier),
            by_later=_as_table(by_earlier.swapaxes(1, 2)),
            clashes=np.packbits(clashes, axis=1, bitorder="little").view("<u8").flatten(),
            choices=choices & is_usable,
            same_relation=self._same_relation,
        )

    def label_number(self, label: str) -> int:
        return self._labels.numbers.get(label, 0)

    def tags_number(self, tags: Tags) -> int:
        return self._tags.numbers.get(tags, 0)

    def kind_number(self, tags: Tags) -> int:
        return self._kinds.numbers.get(kind_of(tags), 0)

    def _forbidden(self, seen: np.ndarray, expected: np.ndarray, slip_share: float = _SLIP_SHARE) -> np.ndarray:
        """Return which entries of a table are forbidden, given their `seen` and `expected` counts.

        A small treebank lacks many correct kinds of arc. The entries seen just once estimate how often new text has
        an unseen one (Good 1953). So the threshold for `expected` rises until the once-seen entries above it hold
        less than one in MIN_ARCS of the treebank's arcs.
        """
        seen_once = np.sort(expected[seen == 1])[::-1]
        allowed_above = max(self._arc_count // MIN_ARCS - 1, 0)
        bar = seen_once[allowed_above:].max(initial=_MIN_EXPECTED)
        forbidden = (expected > bar) & (seen <= slip_share * expected)
        forbidden[..., 0] = False
        return forbidden

    def _forbidden_children(self, parents: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Return, as bool [the head's kind, its label, LABELS], the labels that a head's children may not have.

        Subtypes are counted with their relation. Otherwise a subtype too rare to be forbidden would escape the rule.
        """
        same = self._same_relation.astype(np.float32)
        seen = same @ parents.astype(np.float32) @ same
        expected = (words @ same)[..., None] * (self._label_shares @ same)
        by_label_and_kind = self._forbidden(seen, expected, _SLIP_SHARE_BY_KIND)
        by_label_and_kind[0] = False
        forbidden = by_label_and_kind | self._forbidden(seen.sum(axis=0), expected.sum(axis=0))
        # Punctuation attaches to whatever is beside it, so it is forbidden only under labels that never had any.
        punctuation = self.label_number("punct")

        # A relation that hardly ever has children, such as `fixed`, may have only those seen in the treebank.
        by_label = seen.sum(axis=0)
        sizes = words.sum(axis=0) @ same
        children = parents.sum(axis=(0, 2)) - parents[..., punctuation].sum(axis=0)
        is_leaf = (children @ same + 1) < _MAX_LEAF_CHILDREN * sizes
        forbidden |= is_leaf[:, None] & (by_label == 0)
        forbidden[:, 0] = False
        forbidden[..., 0] = False
        forbidden[..., punctuation] &= ~seen[..., punctuation].any(axis=0)
        return forbidden

    def _clashes(self, siblings: np.ndarray) -> np.ndarray:
        """Return, as bool [LABELS, LABELS], the pairs of labels that two children of one head may not have.

        Subtypes clash if their relations do, unless they have been seen together, as `nsubj` and `nsubj:outer` have.
        """
        pairs = siblings.sum(axis=0)
        pairs = pairs + pairs.T
        once_each = np.triu(1 / (1 + np.eye(LABELS)))  # every pair is in `pairs` twice
        expected = _by_chance(pairs)
        clashes = self._forbidden(pairs * once_each, expected * once_each) & (expected > _MIN_EXPECTED_SIBLINGS)
        clashes[0] = False
        clashes |= clashes.T
        bare = [self.label_number(name.partition(":")[0]) for name in self.label_names]
        return clashes | (clashes[np.ix_(bare, bare)] & (pairs == 0))

    def _kind_scores(self, arcs: np.ndarray, words: np.ndarray) -> np.ndarray:
        """Return the log of a head's average number of dependents of each kind, side and label, shaped as `by_kinds`.

        A head's kind forbids nothing, since its tag may be what is wrong. The exception is a label whose heads were
        all misspelled words, which is UD's `goeswith`.
        """
        by_head_kind = arcs.sum(axis=(1, 2))
        typo = self._kinds.numbers.get(TYPO, 0)
        needs_typo = (by_head_kind[typo] > _MIN_EXPECTED) & (by_head_kind[typo] == by_head_kind.sum(axis=0))
        wrong_head = np.tile(needs_typo, (len(arcs), 1))
        wrong_head[[0, typo]] = False

        # Kind 0, "any other", gets the totals of all kinds.
        arcs = arcs.copy()
        arcs[0] = arcs.sum(axis=0)
        arcs[:, 0] = arcs.sum(axis=1)
        heads = words.sum(axis=1)
        heads[0] = heads.sum()
        kind_given_label = arcs[0].sum(axis=1) / (arcs[0, 0].sum(axis=0) + 1) + _CHANCE_RANGE[0]
        if_independent = (arcs[:, :1] + _SMOOTHING) * kind_given_label[:, None]
        scores = np.log((arcs + if_independent / 10) / (heads + 1)[:, None, None, None])
        return np.where(self.misfits[:, None] | wrong_head[:, None, None], BROKEN, scores)

    def _tag_scores(self, tags: np.ndarray, by_kind: np.ndarray) -> np.ndarray:
        """Return the log of how much likelier each label is given all of a word's tags than given only its kind."""
        kinds = [0, *map(self.kind_number, self._tags.numbers)]
        return _log_ratio(tags, tags.sum(axis=1, keepdims=True) * _shares(by_kind)[kinds])

    def _offset_scores(self, offsets: np.ndarray) -> np.ndarray:
        """Return the log-probability of each distance, given the label and the side. A side may be forbidden."""
        scores = np.zeros(offsets.shape)
        sides = (slice(MAX_DISTANCE), slice(MAX_DISTANCE + 1, None))
        by_side = np.array([offsets[side].sum(axis=0) for side in sides])
        for side, forbidden in zip(sides, self._forbidden(by_side, _by_chance(by_side)), strict=True):
            scores[side] = np.where(forbidden, BROKEN, np.log(_shares(offsets[side].T + _SMOOTHING).T))
        return scores


def _child_scores(parents: np.ndarray, words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the log-likelihood ratios of a word's children, given its kind and label against only its kind.

    A missing child is evidence too: an `obl` seldom lacks its `case`. So the second array, [kind, label], scores
    a word with no children, and the first, [kind, label, a child's label], is what each child adds to that.
    """
    lowest, highest = _CHANCE_RANGE
    usual = np.clip(parents.sum(axis=1) / (words.sum(axis=1, keepdims=True) + 1), lowest, highest)[:, None]
    chances = np.minimum((parents + _HEAD_SMOOTHING * usual) / (words[..., None] + _HEAD_SMOOTHING), highest)
    if_absent = np.log1p(-chances) - np.log1p(-usual)
    return np.log(chances / usual) - if_absent, if_absent.sum(axis=2)


class _Axis(NamedTuple):
    numbers: dict[Any, int]  # the place of each value along the axis
    size: int

    @classmethod
    def of(cls, values: range) -> "_Axis":
        return cls({value: number for number, value in enumerate(values)}, len(values))

    @classmethod
    def numbering(cls, values: Iterable[Hashable]) -> "_Axis":
        """Return an axis that keeps place 0 for any other value."""
        numbers = {value: number for number, value in enumerate(values, 1)}
        return cls(numbers, len(numbers) + 1)

    def places(self, values: Iterable[Hashable]) -> np.ndarray:
        return np.fromiter(map(self.numbers.get, values, repeat(0)), np.int64)


def _array(rows: list[Row], *axes: _Axis) -> np.ndarray:
    """Return the rows' counts as a dense array, with an axis for each value that comes before the count."""
    array = np.zeros([axis.size for axis in axes])
    if rows:
        *columns, counts = zip(*rows, strict=True)
        places = [axis.places(column) for axis, column in zip(axes, columns, strict=True)]
        np.add.at(array, tuple(places), np.array(counts, array.dtype))
    return array


def _commonest(counted: Iterable[tuple[str, int]], limit: int) -> list[str]:
    totals: Counter[str] = Counter()
    for name, count in counted:
        totals[name] += count
    return [name for name, _ in totals.most_common(limit)]


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)


def _by_chance(counts: np.ndarray) -> np.ndarray:
    """Return the counts that the last two axes would have if they were independent."""
    return counts.sum(axis=-1, keepdims=True) * _shares(counts.sum(axis=-2, keepdims=True))


def _log_ratio(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.log((seen + _SMOOTHING) / (expected + _SMOOTHING))


def _as_table(scores: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(scores, np.float32)
