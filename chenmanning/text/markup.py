"""Tagging and parsing a sentence as if its markup were not there.

*Markup* is the tokens that only format a text: HTML's tags, Markdown's marks and the `>` of quoted mail. Each is moved
to a sentence of its own while the batch is annotated. Then it is put back, as punctuation of the words that it marks.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from chenmanning.formats.plain.source import TextSource
from chenmanning.sentences.batch import Arcs, Batch, NBest
from chenmanning.sentences.columns import EMPTY, Column, Tags
from chenmanning.sentences.strings import bounds_of

# The roles of a token. One that OPENS belongs to the words after it. The ADDRESS of a link and one that CLOSES belong
# to the words before them.
WORD, OPENS, CLOSES, ADDRESS = range(4)
PUNCTUATION_LABEL = "punct"
ADDRESS_LABEL = "dep"


@dataclass(eq=False)
class MarkedSource(TextSource):
    """A text that has markup."""

    roles: np.ndarray = field(kw_only=True)  # uint8 [words]


def sentence_ends_among_markup(
    must_end: np.ndarray, words: np.ndarray, final_words: np.ndarray, can_start: np.ndarray
) -> np.ndarray:
    """Return bool [tokens]: where sentences end, once markup is put back between the words.

    `must_end` marks the tokens after which a sentence must end in any case. `words` are the indices of the tokens that
    are not markup, and `final_words` are the indices into `words` of those that end a sentence. Markup between two
    sentences goes with the first, up to a token that `can_start` a sentence.
    """
    ends_sentence = must_end.copy()
    starters = np.flatnonzero(can_start | np.roll(must_end, 1))
    last_words = words[final_words[:-1]]
    next_starts = starters[np.searchsorted(starters, last_words, "right")]

    # If a sentence must end among the markup anyway, that is the one break between the two words.
    next_words = words[final_words[:-1] + 1]
    forced = np.concatenate([[0], must_end.cumsum()])
    ends_sentence[next_starts[forced[next_words] == forced[last_words]] - 1] = True
    return ends_sentence


def hide_markup(batch: Batch, labels: Collection[str]) -> "HiddenMarkup | None":
    """Set a batch's markup aside for parsing. Return None if it has none, or if `labels` has no `punct` for it."""
    if not isinstance(batch.source, MarkedSource) or PUNCTUATION_LABEL not in labels:
        return None
    roles = batch.source.roles
    has_words = np.logical_or.reduceat(roles == WORD, batch.bounds[:-1])
    roles = np.where(np.repeat(has_words, batch.lengths), roles, WORD)  # a sentence of markup alone is parsed as it is
    if (roles == WORD).all():
        return None
    return HiddenMarkup(batch, roles, ADDRESS_LABEL if ADDRESS_LABEL in labels else PUNCTUATION_LABEL)


class HiddenMarkup:
    """Hides a batch's markup from the tagger and the parser, and puts it back afterwards.

    `batch` is what they should annotate: the sentences without their markup, and then a sentence for each token of
    markup.
    """

    def __init__(self, whole: Batch, roles: np.ndarray, address_label: str) -> None:
        self._whole = whole
        self._words = np.flatnonzero(roles == WORD)
        self._marks = np.flatnonzero(roles != WORD)
        self._mark_roles = roles[self._marks]
        self._mark_labels = Column((self._mark_roles == ADDRESS).astype(np.int64), [PUNCTUATION_LABEL, address_label])
        order = np.concatenate([self._words, self._marks])
        self._places = np.empty_like(order)  # where each of the whole batch's words is in `batch`
        self._places[order] = np.arange(len(order))

        lengths = np.diff(np.searchsorted(self._words, whole.bounds))
        assert isinstance(whole.source, MarkedSource)
        self.batch = replace(
            whole,
            source=replace(whole.source, roles=np.full(whole.size, WORD, np.uint8)),  # it has nothing more to hide
            bounds=bounds_of(np.concatenate([lengths, np.ones(len(self._marks), np.int64)])),
            forms=whole.forms.take(order),
            tags=whole.tags.take(order),
            plain_forms=None if whole.plain_forms is None else whole.plain_forms.take(order),
        )

    def put_back(self, parsed: Batch) -> Batch:
        """Return the whole batch, with the columns that were filled in for `batch`."""
        assert parsed.arcs
        places = self._places
        tags = parsed.tags.take(places)
        punctuation = self._marks[self._mark_roles != ADDRESS]
        nbest = parsed.nbest
        if nbest:
            trees = [self._whole_arcs(parsed, arcs) for arcs in nbest.trees]
            nbest = NBest(trees, nbest.scores[:, : len(self._whole)])
        return replace(
            self._whole,
            tags=tags.replaced(punctuation, Column.of(map(_as_punctuation, tags.take(punctuation).tolist()))),
            plain_forms=None if parsed.plain_forms is None else parsed.plain_forms.take(places),
            lemmas=None if parsed.lemmas is None else parsed.lemmas.take(places),
            arcs=self._whole_arcs(parsed, parsed.arcs),
            tagged=None if parsed.tagged is None else parsed.tagged[places],
            lemmatized=None if parsed.lemmatized is None else parsed.lemmatized[places],
            confidence=None if parsed.confidence is None else parsed.confidence[places],
            nbest=nbest,
        )

    def _whole_arcs(self, parsed: Batch, arcs: Arcs) -> Arcs:
        """Return the arcs of the whole batch: those that were parsed, renumbered, and a new arc for each mark."""
        words = self._words
        count = len(words)
        is_root = arcs.heads[:count] <= 0
        first_words = np.repeat(parsed.bounds[:-1], parsed.lengths)[:count]
        word_heads = np.where(is_root, np.arange(count), first_words + arcs.heads[:count] - 1)

        found = self._mark_heads(word_heads)
        is_punctuation = arcs.labels.map(lambda label: label == PUNCTUATION_LABEL).numbers()

        heads = np.empty(self._whole.size, np.int64)  # as indices into the whole batch
        heads[words] = words[word_heads]
        # Punctuation must have no dependents, so a mark that found punctuation takes that word's head instead.
        heads[self._marks] = words[np.where(is_punctuation[found], word_heads[found], found)]
        heads += 1 - np.repeat(self._whole.bounds[:-1], self._whole.lengths)
        heads[words[is_root]] = 0
        return Arcs(heads.astype(np.int32), arcs.labels.take(self._places).replaced(self._marks, self._mark_labels))

    def _mark_heads(self, heads: np.ndarray) -> np.ndarray:
        """Return the word that each mark depends on. `heads` has each word's head, with the root as its own.

        The search starts at the word next to the mark. It moves to that word's head for as long as the head is farther
        from the mark, and the mark's arc would pass over no other mark and cross no arc. So in `*the old dog*`, both
        marks depend on `dog`.
        """
        words, marks = self._words, self._marks
        bounds = self._whole.bounds
        sentences = np.searchsorted(bounds, marks, "right") - 1
        following = np.searchsorted(words, marks)
        has_previous = following > np.searchsorted(words, bounds[sentences])
        has_next = following < np.searchsorted(words, bounds[sentences + 1])
        looks_ahead = np.where(self._mark_roles == OPENS, has_next, ~has_previous)
        neighbours = np.where(looks_ahead, following, following - 1)

        leftmost = np.arange(len(words))  # for each word, the first among itself and its dependents
        rightmost = leftmost.copy()
        np.minimum.at(leftmost, heads, np.arange(len(words)))
        np.maximum.at(rightmost, heads, np.arange(len(words)))
        marks_before = words - np.arange(len(words))

        found = neighbours
        while True:
            above = heads[found]
            climbs_right = (above > found) & (leftmost[found] >= neighbours)
            climbs_left = (above < found) & (rightmost[found] <= neighbours)
            climbs = np.where(looks_ahead, climbs_right, climbs_left) & (marks_before[above] == marks_before[found])
            if not climbs.any():
                return found
            found = np.where(climbs, above, found)


def _as_punctuation(tags: Tags) -> Tags:
    return tags if tags.upos in ("PUNCT", EMPTY) else Tags(upos="PUNCT", xpos=tags.xpos)
