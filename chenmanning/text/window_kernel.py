"""The compiled loop that labels tokens from left to right. Like the parser, it uses the precomputation trick.

A *label* is columns joined by tabs, such as `NOUN`, `NNS` and `Number=Plur`, and its *class* is the first column. The
class is chosen first, and then one of its *candidates*: the labels of that class that the token may get. A token's
*rival* is the best label of the class that came second, if that came close.

A *row* is what one token at one position adds to the hidden layer (see decoding/rows.py). A *label mask* is a set of
labels that a token may get (see `WindowDecoder.add_label_mask`).
"""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.output_layer import IMPOSSIBLE, place_of_best, round_hidden, score_labels
from chenmanning.decoding.rows import MISSING, compute_rows, fetch_row, keep_room
from chenmanning.decoding.scorer import Scorer, best_of, compute_hidden, label_row
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.native.prefetching import prefetch
from chenmanning.transitions.state import ROOT_TOKEN

LABEL_SIDE, CLASS_SIDE = 0, 1  # the halves of the output layer, which scores classes in the same way as labels
MAX_RIVAL_MARGIN = 2.0  # a class whose score is within this of the best one's is its rival
_AHEAD = 6  # how many tokens ahead rows are prefetched


class Rivals(NamedTuple):
    """Both arrays have an item for each token, or are empty if no rivals are wanted."""

    labels: np.ndarray  # int64; 0 if no class came close
    margins: np.ndarray  # float32: the best class's score minus that of the rival's class

    @classmethod
    def for_tokens(cls, count: int) -> "Rivals":
        return cls(np.zeros(count, np.int64), np.zeros(count, np.float32))


class Context(NamedTuple):
    """The network sees this much around a token; see SequenceTagger."""

    window: int
    history: int
    # Both of these are empty unless it sees verbs beyond its window.
    is_verb_label: np.ndarray  # bool [labels]
    is_likely_verb: np.ndarray  # bool [words of the vocabulary]


@inline
def _fetch_ahead(scorer: Scorer, window: int, tokens: np.ndarray, labels: np.ndarray, word: int) -> None:
    """Prefetch the rows of a coming word's window."""
    positions = scorer.layer.positions
    left = word + _AHEAD
    if left + window + _AHEAD < len(tokens):
        prefetch(scorer.rows.slots, signed(tokens[left + window + _AHEAD]) * positions)
        if labels[left + window // 2]:
            return
        for position in range(window):
            row = signed(scorer.rows.slots[signed(tokens[left + position]) * positions + position])
            # A row that is not yet computed, MISSING, becomes row 0, which is harmless to prefetch.
            fetch_row(scorer.layer, scorer.rows, row % MISSING)


@inline
def _token_row(scorer: Scorer, token: int, position: int) -> int:
    slot = token * scorer.layer.positions + position
    if scorer.rows.slots[slot] == MISSING:
        compute_rows(scorer.layer, scorer.tokens, scorer.rows, token, 1 << position)
    return signed(scorer.rows.slots[slot])


@inline
def _choose_window_rows(scorer: Scorer, context: Context, tokens: np.ndarray, labels: np.ndarray, word: int) -> int:
    """List the rows of the tokens around a word and of the labels before it, and return how many there are."""
    count = 0
    left = word - context.window // 2
    for at in range(max(left, 0), min(left + context.window, len(tokens))):
        scorer.chosen[count] = _token_row(scorer, signed(tokens[at]), at - left)
        count += 1
    for back in range(min(context.history, word)):
        scorer.chosen[count] = label_row(scorer, back, labels[word - back - 1])
        count += 1
    return count


@inline
def _add_verb_rows(
    scorer: Scorer, context: Context, tokens: np.ndarray, labels: np.ndarray, before: int, after: int, count: int
) -> int:
    """Add the rows of the verbs at `before` and `after` to the `count` listed, and return the new count.

    Where the place is outside the sentence, the root's token says that there is no such verb.
    """
    token_before = signed(tokens[before]) if before >= 0 else ROOT_TOKEN
    token_after = signed(tokens[after]) if after < len(tokens) else ROOT_TOKEN
    scorer.chosen[count] = _token_row(scorer, token_before, context.window)
    scorer.chosen[count + 1] = _token_row(scorer, token_after, context.window + 1)
    if before < 0:
        return count + 2
    scorer.chosen[count + 2] = label_row(scorer, context.history, labels[before])
    return count + 3


@inline
def _next_likely_verb(scorer: Scorer, context: Context, tokens: np.ndarray, word: int) -> int:
    """Return the place of the first likely verb after a word, or the sentence's length if there is none."""
    for place in range(word + 1, len(tokens)):
        if context.is_likely_verb[scorer.tokens.words[tokens[place]]]:
            return place
    return len(tokens)


@inline
def _best_label(scorer: Scorer, classes: np.ndarray, mask: int, rivals: Rivals, token: int) -> int:
    """Return the best label of the best class that the label mask allows, and note the token's rival."""
    output = scorer.output
    step = round_hidden(output, scorer.hidden, scorer.integers)  # the real value of the integer 1
    score_labels(output, scorer.hidden, scorer.integers, step, CLASS_SIDE, classes, scorer.scores)
    bounds = output.candidate_bounds[mask * len(classes) :]  # where each class's candidates start, under this mask
    scores = scorer.scores[: len(classes)]
    best_class = _best_class(scores, bounds)

    if len(rivals.labels):
        best_score = scores[best_class]
        scores[best_class] = IMPOSSIBLE
        rival_class = _best_class(scores, bounds)
        margin = best_score - scores[rival_class]
        if margin < MAX_RIVAL_MARGIN:
            rivals.labels[token] = _best_in_class(scorer, step, bounds, rival_class)
            rivals.margins[token] = margin
    return _best_in_class(scorer, step, bounds, best_class)


@inline
def _best_class(scores: np.ndarray, bounds: np.ndarray) -> int:
    """Return the best-scoring class that has an allowed label. Class c has none if `bounds[c] == bounds[c + 1]`."""
    best = place_of_best(scores, 0, len(scores))
    if bounds[best] == bounds[best + 1]:
        return _best_allowed_class(scores, bounds)
    return best


@inline
def _best_in_class(scorer: Scorer, step: float, bounds: np.ndarray, class_id: int) -> int:
    candidates = scorer.output.candidates[bounds[class_id] : bounds[class_id + 1]]
    if len(candidates) == 1:
        return signed(candidates[0])
    label, _ = best_of(scorer, step, LABEL_SIDE, candidates)
    return label


@inline
def _best_allowed_class(scores: np.ndarray, bounds: np.ndarray) -> int:
    best = -1
    for class_id, score in enumerate(scores):
        has_candidates = bounds[class_id] < bounds[class_id + 1]
        if has_candidates and (best < 0 or score > scores[best]):
            best = class_id
    return best


@kernel
def label_tokens(
    scorer: Scorer,
    context: Context,
    classes: np.ndarray,
    tokens: np.ndarray,
    bounds: np.ndarray,
    masks: np.ndarray,
    labels: np.ndarray,
    rivals: Rivals,
) -> None:
    """Fill in the `labels` that are 0. No window crosses one of `bounds`.

    `masks` has the number of each token's label mask, and `classes` is `np.arange(number of classes)`.
    """
    sees_verbs = len(context.is_verb_label) > 0
    for run in range(len(bounds) - 1):
        first, end = bounds[run], bounds[run + 1]
        own_tokens = tokens[first:end]
        own_labels = labels[first:end]
        verb_before = -1
        verb_after = 0
        for word in range(end - first):
            _fetch_ahead(scorer, context.window, tokens, labels, first + word)
            if not own_labels[word]:
                keep_room(scorer.layer, scorer.rows)  # in the table of rows, for those that this word may compute
                count = _choose_window_rows(scorer, context, own_tokens, own_labels, word)
                if sees_verbs:
                    if verb_after <= word:
                        verb_after = _next_likely_verb(scorer, context, own_tokens, word)
                    count = _add_verb_rows(scorer, context, own_tokens, own_labels, verb_before, verb_after, count)
                compute_hidden(scorer, scorer.chosen, count, scorer.hidden)
                own_labels[word] = _best_label(scorer, classes, signed(masks[first + word]), rivals, first + word)
            if sees_verbs and context.is_verb_label[own_labels[word]]:
                verb_before = word
