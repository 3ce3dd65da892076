"""Tokens: the distinct pairs of a form and its tags, each described by the ids that a network embeds.

A token here is a type and not an occurrence: every "the" that has the same tags is one token. vocabulary.py defines
a token's word, tags and class.
"""

from typing import NamedTuple

import numpy as np

from chenmanning.model import spelling
from chenmanning.model.vocabulary import UNKNOWN_WORD, Index, Tokens, Vocabulary, find_id, tag_bags
from chenmanning.native.jit import kernel, signed
from chenmanning.native.pinned import Pinned
from chenmanning.sentences.columns import NO_TAGS, Column, Tags, ValueTable
from chenmanning.sentences.interner import Interner, Table, add_string
from chenmanning.sentences.strings import NEWLINE, PADDING, ZERO, Strings, copy_bytes, line_end, utf8

_FIRST = 2  # token 0 is NULL, and token 1 the root
# A token's *key* is two lines of text: the number of its combination of tags, in octal, and then its form.
_DIGITS = 7
_FORM_START = _DIGITS + 1
_MAX_COUNT = 1 << 30  # counts stop growing here, so that they cannot overflow
_MIN_ROOM = 1024  # tokens
_ONLY_NO_TAGS = [NO_TAGS]


class _Lookups(NamedTuple):
    """What a kernel needs to describe a new token. A *combination* is one of UPOS, XPOS and FEATS."""

    words: Index
    tags: Index
    kinds: spelling.Kinds
    tag: np.ndarray  # uint8: working space for one tag
    classes: np.ndarray  # uint32 [combinations]
    column_tags: np.ndarray  # uint32: the ids of each combination's tags
    column_bounds: np.ndarray  # uint32 [combinations + 1]


class TokenTable:
    """Numbers tokens in order of first sight, and describes each new one in `arrays`.

    It outlives a batch, so that what a decoder has computed for a token serves the next batch too.
    """

    FIRST = _FIRST

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        # These arrays have spare room at their ends, to grow into.
        self.arrays = Tokens(
            words=np.array([0, 1], np.uint32),
            classes=np.array([0, 0], np.uint32),
            bounds=np.array([0, 1, 2], np.uint32),
            tags=np.array([0, 1], np.uint32),
        )
        self.counts = np.full(self.FIRST, _MAX_COUNT, np.int32)  # how often each token has been met lately
        self._keys = Interner()
        self._describe_tokens = Pinned(_describe_tokens)
        self._forget_combinations()

    @property
    def count(self) -> int:
        """The number of tokens, including NULL and the root."""
        return self.FIRST + self._keys.count

    def holds_over(self, key_bytes: int, combinations: int) -> bool:
        """Return whether the tokens' keys are larger than this, or their combinations of tags are more."""
        return self._keys.size > key_bytes or len(self._combinations) > combinations

    def look_up(self, forms: Column[str], tags: Column[Tags] | None = None) -> np.ndarray:
        """Return each word's token as uint32 [words], adding the new tokens to the table and counting them all."""
        if tags is None:
            tags = Column(np.zeros(len(forms.ids), np.int64), _ONLY_NO_TAGS)
        values = Strings.of(forms.values)
        combinations = self._combination_numbers.of_values(tags.values)
        latest = np.zeros((len(values.starts), 2), np.uint32)
        words = (values.data, values.starts, values.ends, forms.ids, tags.ids, combinations, latest)
        tokens = np.empty(len(forms.ids), np.uint32)
        keys = self._keys
        known = keys.count
        done, keys.count = _number_tokens(*keys.table, keys.count, self.counts, *words, 0, tokens)
        while done < len(tokens):
            self._make_room(form_size=len(values.bytes_at(forms.ids[done])))
            done, keys.count = _number_tokens(*keys.table, keys.count, self.counts, *words, done, tokens)
        if keys.count > known:
            self._describe(first_key=known)
        return tokens

    def keep_commonest(self, count: int) -> np.ndarray:
        """Forget all but the `count` commonest tokens, and renumber the ones that are kept.

        Return the old number of each token that is left, including NULL and the root.
        """
        commonest = np.argsort(-self.counts[self.FIRST : self.count], kind="stable")[:count]
        keys = self._keys.strings.take(commonest)
        self._keys = Interner()
        self._keys.add(keys)
        if not count:
            self._forget_combinations()

        kept = np.concatenate([np.arange(self.FIRST), self.FIRST + commonest])
        tags, tag_starts = tag_bags(self.arrays, kept)
        self.arrays = Tokens(
            words=self.arrays.words[kept],
            classes=self.arrays.classes[kept],
            bounds=np.append(tag_starts, len(tags)).astype(np.uint32),
            tags=tags.astype(np.uint32),
        )
        self.counts = self.counts[kept] // 2  # so that what was frequent long ago can give way
        self.counts[: self.FIRST] = _MAX_COUNT
        return kept

    def forms(self, tokens: np.ndarray) -> Strings:
        """Return the forms of some tokens, which may not be NULL or the root."""
        keys = self._keys.strings.take(tokens - self.FIRST)
        return Strings(keys.data, keys.starts + _FORM_START, keys.ends - 1)

    def tags(self, tokens: np.ndarray) -> Column[Tags]:
        """Return the tags of some tokens, which may not be NULL or the root."""
        keys = self._keys.strings.take(tokens - self.FIRST)
        numbers = Strings(keys.data, keys.starts, keys.starts + _DIGITS)
        return Column(np.array([int(number, 8) for number in numbers], np.int64), list(self._combinations))

    def _forget_combinations(self) -> None:
        self._combinations: dict[Tags, int] = {}
        self._combination_numbers = ValueTable(self._number_of)
        self._max_column_tags = 0  # of any one combination
        kinds = self.vocabulary.features.spelling_kinds()
        self._lookups = _Lookups(
            words=self.vocabulary.word_index,
            tags=self.vocabulary.tag_index,
            kinds=kinds,
            tag=np.zeros(kinds.max_size + PADDING, np.uint8),
            classes=np.zeros(0, np.uint32),
            column_tags=np.zeros(0, np.uint32),
            column_bounds=np.zeros(1, np.uint32),
        )

    def _number_of(self, tags: Tags) -> int:
        """Return the number of a combination of tags, giving it the next one if it is new."""
        number = self._combinations.get(tags)
        if number is None:
            number = self._combinations[tags] = len(self._combinations)
            self._add_combination(number, self.vocabulary.known_tags(tags))
        return number

    def _add_combination(self, number: int, names: list[str]) -> None:
        lookups = self._lookups
        start = lookups.column_bounds.item(number)
        end = start + len(names)
        self._max_column_tags = max(self._max_column_tags, len(names))
        self._lookups = lookups = lookups._replace(
            classes=_with_room(lookups.classes, number + 1),
            column_tags=_with_room(lookups.column_tags, end),
            column_bounds=_with_room(lookups.column_bounds, number + 2),
        )
        lookups.classes[number] = self.vocabulary.class_of(names)
        lookups.column_tags[start:end] = [self.vocabulary.tag_ids[name] for name in names]
        lookups.column_bounds[number + 1] = end

    def _make_room(self, form_size: int) -> None:
        """Make room for more keys and their counts, including one whose form has `form_size` bytes."""
        self._keys.make_room(count=_MIN_ROOM, size=_MIN_ROOM * _FORM_START + form_size)
        self.counts = _with_room(self.counts, self.count + _MIN_ROOM)

    def _describe(self, first_key: int) -> None:
        """Add the newest tokens to `arrays`."""
        keys = self._keys.table
        start = keys.bounds.item(first_key)
        forms = keys.text[start:]
        new_keys = str(forms.data[: self._keys.size - start], "utf-8", "surrogatepass")
        assert new_keys.count("\n") == 2 * (self._keys.count - first_key), "a form holds a newline"
        features = self.vocabulary.features
        lines = features.normalized(new_keys)
        words = utf8(lines)
        second_tries = words if features.lowercase or features.match_case else utf8(lines.lower())

        first = self.FIRST + first_key
        count = self.count
        arrays = self.arrays
        tags_per_token = self._max_column_tags + len(self._lookups.kinds.sorts)
        max_tags = arrays.bounds.item(first) + (count - first) * tags_per_token
        if count > len(arrays.words) or count >= len(arrays.bounds) or max_tags > len(arrays.tags):
            self.arrays = Tokens(
                words=_with_room(arrays.words, count),
                classes=_with_room(arrays.classes, count),
                bounds=_with_room(arrays.bounds, count + 1),
                tags=_with_room(arrays.tags, max_tags),
            )
        properties = spelling.property_table(new_keys)
        self._describe_tokens(self._lookups, properties, forms, words, second_tries, first, count, self.arrays)


def _with_room(array: np.ndarray, size: int) -> np.ndarray:
    """Return the array if it has at least `size` items, and otherwise a longer copy that ends in zeros."""
    if size <= len(array):
        return array
    return np.concatenate([array, np.zeros(size + size // 4 + _MIN_ROOM - len(array), array.dtype)])


@kernel
def _number_tokens(
    key_slots: np.ndarray,
    key_text: np.ndarray,
    key_bounds: np.ndarray,
    key_count: int,
    counts: np.ndarray,
    form_data: np.ndarray,
    form_starts: np.ndarray,
    form_ends: np.ndarray,
    form_ids: np.ndarray,
    tag_ids: np.ndarray,
    combinations: np.ndarray,
    latest: np.ndarray,
    first_word: int,
    tokens: np.ndarray,
) -> tuple[int, int]:
    """Fill in `tokens` from `first_word` on, while there is room. Return the next word, and the number of keys.

    `latest[form]` has the form's last token, or 0, and that token's combination of tags. It spares most searches.
    """
    keys = Table(key_slots, key_text, key_bounds)
    max_keys = min(len(keys.slots) // 2, len(keys.bounds) - 1, len(counts) - _FIRST)
    for word in range(first_word, len(tokens)):
        form = form_ids[word]
        combination = combinations[tag_ids[word]]
        if not latest[form, 0] or latest[form, 1] != combination:
            start = keys.bounds[key_count]  # the key is put together where it would be stored
            end = start + _FORM_START + form_ends[form] - form_starts[form] + 1
            if key_count >= max_keys or end + PADDING > len(keys.text):
                return word, key_count
            for place in range(_DIGITS):
                keys.text[start + place] = ZERO + (combination >> 3 * (_DIGITS - 1 - place)) % 8
            keys.text[start + _DIGITS] = NEWLINE
            copy_bytes(form_data, form_starts[form], form_ends[form], keys.text, start + _FORM_START)
            keys.text[end - 1] = NEWLINE
            key = add_string(keys, key_count, keys.text, start, end)
            key_count += key == key_count
            latest[form, 0] = _FIRST + key
            latest[form, 1] = combination
        token = latest[form, 0]
        tokens[word] = token
        counts[token] = min(counts[token] + 1, _MAX_COUNT)
    return len(tokens), key_count


@kernel
def _describe_tokens(
    lookups: _Lookups,
    properties: np.ndarray,
    forms: np.ndarray,
    words: np.ndarray,
    second_tries: np.ndarray,
    first: int,
    end: int,
    arrays: Tokens,
) -> None:
    """Write the tokens from `first` up to `end` into `arrays`.

    Their keys come three times: as they are, with each form made a word, and with the word to try if the
    vocabulary lacks that one.
    """
    next_form = 0
    next_word = 0
    next_try = 0
    for token in range(first, end):
        combination = 0
        for place in range(_DIGITS):
            combination = 8 * combination + signed(words[next_word + place]) - ZERO
        form_end = line_end(forms, next_form + _FORM_START)
        form = forms[next_form + _FORM_START : form_end]
        next_form = form_end + 1
        word_start, word_end, next_word = spelling.word_at(words, next_word + _FORM_START)
        try_start, try_end, next_try = spelling.word_at(second_tries, next_try + _FORM_START)

        word = find_id(lookups.words, words, word_start, word_end)
        if word == UNKNOWN_WORD:
            word = find_id(lookups.words, second_tries, try_start, try_end)
        arrays.words[token] = word

        arrays.classes[token] = lookups.classes[combination]
        at = signed(arrays.bounds[token])
        for tag in lookups.column_tags[lookups.column_bounds[combination] : lookups.column_bounds[combination + 1]]:
            arrays.tags[at] = tag
            at += 1
        spelled = spelling.Spelling(form, words, word_start, word_end)
        for kind in range(len(lookups.kinds.sorts)):
            size = spelling.write_tag(lookups.kinds, kind, properties, spelled, lookups.tag, 0)
            arrays.tags[at] = find_id(lookups.tags, lookups.tag, 0, size)
            at += arrays.tags[at] != 0  # a tag that the vocabulary lacks is left out
        arrays.bounds[token + 1] = at
