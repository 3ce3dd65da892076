"""Mending the trees that break a treebank's rules, such as one subject to a verb. rules.py defines rules and kinds.

A word is *at fault* if it has a part in a broken rule, or in a very unlikely pair of a head's label and its child's. An
*edit* gives one such word another label, or moves it up to its head's head or down to the sibling beside it, or both.
Neither move makes arcs cross. The edit that raises the tree's score most is made, until none is worth its cost.

Mending comes after decoding, so all engines and searches share it. Steering the decoder would not be enough: once a
greedy parse has left a comma on the stack, it may have no legal move but to make that comma a head.
"""

import threading
from collections import defaultdict
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from chenmanning.decoding.output_layer import place_of_best
from chenmanning.decoding.rules import BROKEN, LABELS, MIN_ARCS, Rules, RuleTables
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel
from chenmanning.model.tree_rules import MAX_DISTANCE, TreeRules
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.pinned import Pinned
from chenmanning.sentences.batch import Arcs, Batch, NBest
from chenmanning.sentences.columns import Column, Tags, ValueTable
from chenmanning.transitions.state import ROOT_LABEL

MAX_WORDS = 1000  # a longer sentence is left as it is, since mending it could take cubic time
EDITED_CONFIDENCE = 0.25  # about this share of edited arcs are right, on English dev sets
_UNLIKELY = -3.0  # a head's label and its child's are very unlikely if `RuleTables.by_head` scores them below this
_NO_WORD = -1
_REMEMBERED_TAGS = 1 << 14

# The parser knew more than the counts do, so an edit must raise the score by this much.
_SUBTYPE_COST = 3.0
_MOVE_COST = 5.0
_LABEL_COST = 7.0
_MOVE_AND_LABEL_COST = 8.0


class Given(NamedTuple):
    """What the user gave, and mending must keep. Each is bool [words]."""

    heads: np.ndarray
    labels: np.ndarray
    tags: np.ndarray  # the word came with UPOS, XPOS or FEATS


class _Words(NamedTuple):
    """Some words, in the numbers of `Rules`. The kernel changes `heads` and `labels` in place."""

    heads: np.ndarray  # int32: a place in the sentence from 1, or 0 for the root
    labels: np.ndarray  # int64, like the next two
    kinds: np.ndarray
    tags: np.ndarray
    keeps_head: np.ndarray  # bool
    keeps_label: np.ndarray


class _Scratch(NamedTuple):
    child_labels: np.ndarray  # uint64 [MAX_WORDS + 1]: a bit for each label among a head's children
    repeated_labels: np.ndarray  # like `child_labels`, for the labels that several of a head's children have
    at_fault: np.ndarray  # bool [MAX_WORDS]
    scores: np.ndarray  # float32 [LABELS]


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.scratch = _Scratch(
            child_labels=np.empty(MAX_WORDS + 1, np.uint64),
            repeated_labels=np.empty(MAX_WORDS + 1, np.uint64),
            at_fault=np.empty(MAX_WORDS, np.bool_),
            scores=np.empty(LABELS, np.float32),
        )


def mender_for(model: AnyModel) -> "Mender | None":
    """Return the model's mender, or None if it has no rules or they come from too few trees."""
    counts = model.tree_rules if isinstance(model, Model) else None
    if not counts or sum(row[-1] for row in counts.arcs) < MIN_ARCS:
        return None
    return Mender(counts, usable_labels=model.vocabulary.labels[ROOT_LABEL + 1 :])


class Mender:
    """Edits parsed trees so that they keep a treebank's rules. Threads may share one."""

    def __init__(self, counts: TreeRules, usable_labels: list[str]) -> None:
        self._rules = rules = Rules(counts, usable_labels)
        self._kind_number = lru_cache(_REMEMBERED_TAGS)(rules.kind_number)
        self._kind_numbers: ValueTable[Tags] = ValueTable(self._kind_number)
        self._tags_numbers = ValueTable(rules.tags_number)
        self._label_numbers = ValueTable(rules.label_number)
        self._thread = _PerThread()
        self._mend_sentences = Pinned(_mend_sentences)
        self._form_counts = counts.forms

    @cached_property
    def _tags_of_form(self) -> dict[str, list[Tags]]:
        """The tags that each form had in training, commonest first."""
        tags_of_form = defaultdict(list)
        for form, upos, xpos, feats, _ in sorted(self._form_counts, key=lambda row: -row[-1]):
            tags_of_form[form].append(Tags(upos, xpos, feats))
        return tags_of_form

    def mend(self, batch: Batch, given: Given) -> Batch:
        """Return a parsed batch with its tags and its best trees mended."""
        assert batch.arcs
        rules = self._rules
        found = batch.arcs
        labels = self._label_numbers(found.labels)
        kinds = self._kind_numbers(batch.tags)
        (misfits,) = rules.misfits[kinds, labels].nonzero()
        if len(misfits):
            batch = self._retagged(batch, misfits[~given.tags[misfits]], labels)
            kinds = self._kind_numbers(batch.tags)

        heads = found.heads.astype(np.int32)
        words = _Words(heads, labels, kinds, self._tags_numbers(batch.tags), given.heads, given.labels)
        if not self._mend_sentences(rules.tables, words, batch.bounds, self._thread.scratch):
            return batch

        relabelled = words.labels != self._label_numbers(found.labels)
        label_ids = found.labels.ids.copy()
        new_names = Column(words.labels[relabelled], rules.label_names).tolist()
        label_ids[relabelled] = [found.labels.values.index(name) for name in new_names]
        mended = Arcs(words.heads, Column(label_ids, found.labels.values))
        confidence = batch.confidence
        if confidence is not None:
            confidence = np.where(relabelled | (words.heads != found.heads), EDITED_CONFIDENCE, confidence)
        nbest = _with_best(batch.nbest, mended, batch.bounds) if batch.nbest else None
        return batch.replace(arcs=mended, confidence=confidence, nbest=nbest)

    def _retagged(self, batch: Batch, misfits: np.ndarray, labels: np.ndarray) -> Batch:
        """Retag each word whose kind may not have its label, if its form has had other tags that allow the label.

        `misfits` holds the indices of those words. They are about one in a thousand, so a loop in Python will do.
        """
        changed = []
        new_tags = []
        forms = batch.model_forms
        for word in misfits.tolist():
            opens_expression = word + 1 < batch.size and self._rules.label_names[labels[word + 1]] == "fixed"
            fitting = [
                tags
                for tags in self._tags_of_form.get(forms[word].lower(), [])
                if self._rules.tables.choices[self._kind_number(tags), labels[word]]
                and (opens_expression or "ExtPos=" not in tags.feats)
            ]
            if fitting:
                changed.append(word)
                new_tags.append(_most_like(batch.tags[word], fitting))
        return batch.replace(tags=batch.tags.with_items(changed, new_tags))


def _most_like(old: Tags, options: list[Tags]) -> Tags:
    """Return the option with the first one's UPOS that keeps most of the old XPOS and FEATS."""
    old_parts = {old.xpos, *old.feats.split("|")}
    same_upos = [tags for tags in options if tags.upos == options[0].upos]
    return max(same_upos, key=lambda tags: len(old_parts & {tags.xpos, *tags.feats.split("|")}))


def _with_best(nbest: NBest, mended: Arcs, bounds: np.ndarray) -> NBest:
    """Make each mended tree its sentence's best. A runner-up that equals it is replaced by the unmended tree."""
    found, *others = nbest.trees
    trees = [mended]
    for other in others:
        is_same = (other.heads == mended.heads) & (other.labels.ids == mended.labels.ids)
        swapped = np.repeat(np.logical_and.reduceat(is_same, bounds[:-1]), np.diff(bounds))
        label_ids = np.where(swapped, found.labels.ids, other.labels.ids)
        trees.append(Arcs(np.where(swapped, found.heads, other.heads), Column(label_ids, other.labels.values)))
    return NBest(trees, nbest.scores)


@kernel
def _mend_sentences(tables: RuleTables, words: _Words, bounds: np.ndarray, scratch: _Scratch) -> int:
    """Edit the sentences in place, and return the number of edits."""
    edits = 0
    for index in range(len(bounds) - 1):
        span = slice(bounds[index], bounds[index + 1])
        sentence = _Words(
            heads=words.heads[span],
            labels=words.labels[span],
            kinds=words.kinds[span],
            tags=words.tags[span],
            keeps_head=words.keeps_head[span],
            keeps_label=words.keeps_label[span],
        )
        if len(sentence.heads) > MAX_WORDS:
            continue
        for _ in range(2 * len(sentence.heads)):
            if not _mark_faults(tables, sentence, scratch) or not _make_best_edit(tables, sentence, scratch):
                break
            edits += 1
    return edits


@inline
def _offset_row(word: int, head: int) -> int:
    return MAX_DISTANCE + max(-MAX_DISTANCE, min(word - head, MAX_DISTANCE))


@inline
def _mark_faults(tables: RuleTables, sentence: _Words, scratch: _Scratch) -> bool:
    """Fill in `scratch.at_fault`, and return whether any word is at fault.

    This runs on every sentence. Its unsigned indices spare the tests for Python's negative ones.
    """
    unsigned = np.uint64
    size = len(sentence.heads)
    for word in range(size):
        scratch.child_labels[word + 1] = 0
        scratch.repeated_labels[word + 1] = 0
        scratch.at_fault[word] = False
    for word in range(size):
        place = unsigned(sentence.heads[word])
        bit = unsigned(1) << unsigned(sentence.labels[word])
        scratch.repeated_labels[place] |= scratch.child_labels[place] & bit
        scratch.child_labels[place] |= bit

    any_fault = False
    for word in range(size):
        place = unsigned(sentence.heads[word])
        if not place:
            continue
        head = place - unsigned(1)
        head_kind = unsigned(sentence.kinds[head])
        label = unsigned(sentence.labels[word])
        follows_head = unsigned(word > signed(head))
        sibling_labels = (scratch.child_labels[place] & ~(unsigned(1) << label)) | scratch.repeated_labels[place]
        clashes = sibling_labels & tables.clashes[label] != 0
        is_unlikely = tables.by_head[head_kind, unsigned(sentence.labels[head]), label] < _UNLIKELY
        score = tables.by_kinds[head_kind, unsigned(sentence.kinds[word]), follows_head, label]
        score += tables.by_offset[unsigned(_offset_row(word, signed(head))), label]
        if clashes | is_unlikely | (score < BROKEN / 2):
            any_fault = True
            scratch.at_fault[word] = True
            scratch.at_fault[head] |= is_unlikely
    return any_fault


@inline
def _add(scores: np.ndarray, row: np.ndarray) -> None:
    for label in range(LABELS):
        scores[label] += row[label]


@inline
def _score_labels(tables: RuleTables, sentence: _Words, word: int, head: int, scores: np.ndarray) -> None:
    """Fill `scores` with each label's score if `word` is attached to `head`, and the rest of the tree is unchanged."""
    kind = sentence.kinds[word]
    follows_head = signed(word > head)
    for label in range(LABELS):
        scores[label] = 0
    _add(scores, tables.by_kinds[sentence.kinds[head], kind, follows_head])
    _add(scores, tables.by_tags[sentence.tags[word]])
    _add(scores, tables.by_offset[_offset_row(word, head)])
    _add(scores, tables.by_head[sentence.kinds[head], sentence.labels[head]])
    for other in range(len(sentence.heads)):
        if sentence.heads[other] == word + 1:
            _add(scores, tables.by_child[kind, sentence.labels[other]])
        elif sentence.heads[other] == head + 1 and other != word:
            table = tables.by_earlier if other < word else tables.by_later
            _add(scores, table[follows_head + signed(other > head), sentence.labels[other]])


@inline
def _subtract_costs(tables: RuleTables, sentence: _Words, word: int, moves: bool, scores: np.ndarray) -> None:
    """Take from each label's score the cost of the edit that gives it, or infinity if that edit is not allowed.

    `moves` says whether the word also gets another head.
    """
    old_label = sentence.labels[word]
    if_kept = scores[old_label] - _MOVE_COST
    choices = tables.choices[sentence.kinds[word]]
    same_relation = tables.same_relation[old_label]
    may_change = not sentence.keeps_label[word]
    for label in range(LABELS):
        in_place = _SUBTYPE_COST if same_relation[label] else _LABEL_COST
        cost = _MOVE_AND_LABEL_COST if moves else in_place
        scores[label] = scores[label] - cost if choices[label] & may_change else -np.inf
    scores[old_label] = if_kept


@inline
def _sibling_beside(heads: np.ndarray, word: int, step: int) -> int:
    """Return the nearest sibling in the direction of `step`, 1 or -1, that is on the same side of their head."""
    other = word + step
    while 0 <= other < len(heads) and other != heads[word] - 1:
        if heads[other] == heads[word]:
            return other
        other += step
    return _NO_WORD


@inline
def _possible_heads(heads: np.ndarray, word: int) -> tuple[int, int, int, int]:
    """Return a word's head, that head's head, and its siblings on either hand; _NO_WORD for any that it cannot have."""
    head = signed(heads[word]) - 1
    outward = 1 if word > head else -1
    inner_sibling = _sibling_beside(heads, word, -outward)
    outer_sibling = _sibling_beside(heads, word, outward)
    grandparent = signed(heads[head]) - 1 if outer_sibling == _NO_WORD else _NO_WORD
    return head, grandparent, inner_sibling, outer_sibling


@inline
def _make_best_edit(tables: RuleTables, sentence: _Words, scratch: _Scratch) -> bool:
    """Make the edit that gains most, and return whether any was worth its cost."""
    scores = scratch.scores
    best_gain = 0.0
    best_word = best_head = best_label = _NO_WORD
    for word in range(len(sentence.heads)):
        if not scratch.at_fault[word] or not sentence.heads[word]:
            continue
        old_score = 0.0
        for head in _possible_heads(sentence.heads, word):
            moves = head != sentence.heads[word] - 1
            if head == _NO_WORD or (moves and sentence.keeps_head[word]):
                continue
            _score_labels(tables, sentence, word, head, scores)
            if not moves:  # the current head comes first, so this is set before it is used
                old_score = scores[sentence.labels[word]]
            _subtract_costs(tables, sentence, word, moves, scores)
            label = place_of_best(scores, 0, LABELS)
            if scores[label] - old_score > best_gain:
                best_gain = scores[label] - old_score
                best_word, best_head, best_label = word, head, label
    if best_word == _NO_WORD:
        return False
    sentence.heads[best_word] = best_head + 1
    sentence.labels[best_word] = best_label
    return True
