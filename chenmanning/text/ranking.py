"""A linear model that chooses one of each word's options. Features are hashed into one table of weights.

The lemmatizer uses it: an *option* is then an edit, a casing or a lemma. A *feature* is a number that describes a word
or an option, a *template* is one kind of feature, such as the word's suffix, and a *slot* is an index into the table of
weights.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.native.jit import inline, kernel, signed

ABSENT = 0  # a feature that a word does not have
NO_SLOT = -1
# Products with these are taken in uint64, since the compiler may assume that an int64 never overflows.
_MIX = 0x2545F4914F6CDD1D
_OTHER_MIX = 0x1B873593CC9E2D51


class Choices(NamedTuple):
    """The options of word i are those from `bounds[i]` up to `bounds[i + 1]`. All arrays but the last are int64."""

    bounds: np.ndarray  # [words + 1]
    word_features: np.ndarray  # [words, templates]: each has a weight for each option
    options: np.ndarray  # [options]: the number that identifies each option, such as that of an edit
    option_features: np.ndarray  # [options, templates]: each has one weight
    bonuses: np.ndarray  # float64 [options]: a part of the score that is not learned

    @classmethod
    def among(cls, bounds: np.ndarray, word_features: np.ndarray, options: np.ndarray) -> "Choices":
        """Return choices whose options have no features or bonuses of their own."""
        return cls(bounds, word_features, options, np.zeros((len(options), 0), np.int64), np.zeros(len(options)))


def best_options(weights: np.ndarray, choices: Choices) -> np.ndarray:
    """Return the index of each word's best option among all the options, int64 [words]."""
    best = np.empty(len(choices.bounds) - 1, np.int64)
    scores = np.empty(len(choices.options))  # scratch space for the scores of one word's options
    _choose(weights, choices, scores, best)
    return best


@inline
def both(first: int, second: int) -> int:
    """Return the conjunction of two features. It is absent if the first is."""
    return signed(np.uint64(first) * (np.uint64(second) * np.uint64(2 * _MIX) + np.uint64(_OTHER_MIX)))


@inline
def _first_slot(feature: int, template: int) -> int:
    """Return where a feature's weights start. Those of its options lie side by side, and so share cache lines."""
    mixed = np.uint64(feature ^ (feature >> 31)) * np.uint64(_MIX) + np.uint64(template) * np.uint64(_OTHER_MIX)
    return signed(mixed) >> 32


@inline
def slot_of(weights: np.ndarray, choices: Choices, word: int, option: int, template: int) -> int:
    """Return where a feature's weight is, or NO_SLOT if the feature is absent. The word's templates come first."""
    word_templates = choices.word_features.shape[1]
    if template < word_templates:
        feature = choices.word_features[word, template]
        partner = choices.options[option]
    else:
        feature = choices.option_features[option, template - word_templates]
        partner = 0
    if feature == ABSENT:
        return NO_SLOT
    return (_first_slot(feature, template) + partner) & (len(weights) - 1)


@inline
def template_count(choices: Choices) -> int:
    return choices.word_features.shape[1] + choices.option_features.shape[1]


@inline
def score_options(weights: np.ndarray, choices: Choices, word: int, scores: np.ndarray) -> None:
    """Fill in the scores of a word's options: each one's bonus, plus its weights at `slot_of`."""
    last_slot = len(weights) - 1
    first = choices.bounds[word]
    options = choices.options[first : choices.bounds[word + 1]]
    word_features = choices.word_features[word]
    for place in range(len(options)):
        score = choices.bonuses[first + place]
        for template, feature in enumerate(choices.option_features[first + place]):
            weight = weights[np.uint64(_first_slot(feature, len(word_features) + template) & last_slot)]
            score += weight * (feature != ABSENT)
        scores[place] = score
    for template, feature in enumerate(word_features):
        if feature != ABSENT:
            first_slot = _first_slot(feature, template)
            for place in range(len(options)):
                scores[place] += weights[np.uint64((first_slot + options[place]) & last_slot)]


@inline
def best_option(weights: np.ndarray, choices: Choices, word: int, scores: np.ndarray) -> int:
    """Return the index of a word's best option among all the options. `scores` is working space."""
    score_options(weights, choices, word, scores)
    best_place = 0
    for place in range(1, choices.bounds[word + 1] - choices.bounds[word]):
        if scores[place] > scores[best_place]:
            best_place = place
    return choices.bounds[word] + best_place


@kernel
def _choose(weights: np.ndarray, choices: Choices, scores: np.ndarray, best: np.ndarray) -> None:
    for word in range(len(best)):
        best[word] = best_option(weights, choices, word, scores)
