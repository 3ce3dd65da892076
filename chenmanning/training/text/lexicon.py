"""Building a lemmatizer's lexicon: listed words, words with vectors, and a treebank's lemmas. See text/lexicon.py.

A *listed* word comes from the files in `lemmatizer.lexicon`, and a `Listing` is those words as a model stores them. A
*rule* is an edit that fits many words, and a *mark* is a combining accent.
"""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.formats.unimorph import Entry
from chenmanning.model.lemmatizer import LEMMA_BITS
from chenmanning.sentences.columns import Tags
from chenmanning.sentences.interner import Interner
from chenmanning.sentences.strings import Strings, concatenated
from chenmanning.text.edits import NO_CHANGE, EditTable
from chenmanning.text.lexicon import (
    CAPITAL_LEMMA,
    LEMMA_MASK,
    LOWER_LEMMA,
    RANK_MASK,
    RANK_SHIFT,
    Lexicon,
    Listing,
    folded,
    form_keys,
    upos_flag,
    word_class,
)
from chenmanning.training.text.lemma_choices import candidates_of, untagged_words

MAX_UNPRUNED_FORMS = 20_000  # a larger lexicon stores only the forms that the rules would not find by themselves
_ENTRIES_AT_ONCE = 1 << 15
_MIN_WORDS_TO_COMPARE = 500  # with fewer, a mark may be absent by chance
_MIN_MARK_SHARE = 0.03  # a mark is common in a lexicon if this share of its forms have it
_MAX_MARK_RATIO = 0.02  # a mark is unwritten if its share in the treebank is under this times its share in the lexicon


class _Forms(NamedTuple):
    """Some entries whose form differs from its lemma."""

    forms: Strings
    classes: np.ndarray  # uint8
    lemmas: np.ndarray  # int32: ids

    def packed(self) -> np.ndarray:
        """Return each entry's number, as a Listing stores it."""
        return form_keys(self.forms) | self.classes.astype(np.int64) << LEMMA_BITS | self.lemmas


def without_unwritten_marks(entries: Iterable[Entry], forms: Iterable[str]) -> Iterator[Entry]:
    """Yield the entries without the accents that are common in the lexicon and all but absent from a treebank's forms.

    Dictionaries mark what ordinary text does not, such as long vowels in Latin and stress in Russian.
    """
    entries = iter(entries)
    sample = list(islice(entries, _ENTRIES_AT_ONCE))
    distinct_forms = set(forms)
    in_lexicon = _mark_shares({entry.form for entry in sample})
    in_treebank = _mark_shares(distinct_forms)
    unwritten: dict[int, None] = {}
    if min(len(sample), len(distinct_forms)) >= _MIN_WORDS_TO_COMPARE:
        for mark, share in in_lexicon.items():
            if share >= _MIN_MARK_SHARE and in_treebank.get(mark, 0) < _MAX_MARK_RATIO * share:
                unwritten[ord(mark)] = None
    if not unwritten:
        yield from chain(sample, entries)
        return
    for lemma, form, upos in chain(sample, entries):
        lemma = unicodedata.normalize("NFD", lemma).translate(unwritten)
        form = unicodedata.normalize("NFD", form).translate(unwritten)
        if lemma and form:
            yield Entry(lemma, form, upos)


def _mark_shares(words: set[str]) -> dict[str, float]:
    """Return the share of the words that have each combining mark."""
    counts = Counter(character for word in words for character in set(unicodedata.normalize("NFD", word)))
    return {mark: count / len(words) for mark, count in counts.items() if unicodedata.combining(mark)}


class ListedWords:
    """The entries of a lexicon, in lower case. They are kept in arrays, since there may be millions."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._lemmas = Interner()
        self._classes = np.zeros(0, np.uint8)
        self._parts: list[_Forms] = []
        entries = iter(entries)
        while some := list(islice(entries, _ENTRIES_AT_ONCE)):
            self._add(some)

    def _add(self, entries: list[Entry]) -> None:
        lemmas = folded_strings([entry.lemma for entry in entries])
        forms = folded_strings([entry.form for entry in entries])
        classes = np.array([word_class(entry.upos) for entry in entries], np.uint8)
        ids = self._lemmas.add(lemmas)
        if len(self._lemmas) > LEMMA_MASK:
            raise InputError(f"lemmatizer.lexicon has over {LEMMA_MASK:,} lemmas; leave out the rarest")
        self._classes = np.pad(self._classes, (0, len(self._lemmas) - len(self._classes)))
        np.bitwise_or.at(self._classes, ids, 1 << classes)
        inflected = np.flatnonzero(self._lemmas.find(forms) != ids)
        if len(inflected):
            self._parts.append(_Forms(forms.take(inflected), classes[inflected], ids[inflected].astype(np.int32)))

    @property
    def lemmas(self) -> Strings:
        return self._lemmas.strings

    def listing(self, rules: EditTable | None = None) -> Listing:
        """Return the lexicon as a model stores it. Given the `rules`, a large one leaves out what they imply."""
        forms = _sorted_set([part.packed() for part in self._parts])
        if rules is not None and len(forms) > MAX_UNPRUNED_FORMS:
            forms = self._without_implied(forms, rules)
        return Listing(self._classes, forms)

    def _without_implied(self, forms: np.ndarray, rules: EditTable) -> np.ndarray:
        """Leave out the forms that the rules can lemmatize unaided.

        "walked" need not be stored if a rule makes "walk" of it, and no rule makes another listed verb.
        """
        only_lemmas = Listing(self._classes, forms=np.zeros(0, np.int64))
        lexicon = Lexicon(self.lemmas, np.zeros(len(self._lemmas), np.int32), only_lemmas)
        needed = []
        for part in self._parts:
            candidates = candidates_of(untagged_words(part.forms), rules, lexicon)
            owners = candidates.owners
            is_lemma = lexicon.classes.take(candidates.ids) >> part.classes.take(owners) & 1 > 0
            is_right = (candidates.ids == part.lemmas.take(owners)) & (candidates.edits != NO_CHANGE)
            is_found = candidates.any_of_word(is_right)
            has_rival = candidates.any_of_word(is_lemma & ~is_right)
            needed.append(part.packed()[has_rival | ~is_found] >> LEMMA_BITS)
        # A form keeps all of its lemmas in a class, or none.
        return forms[np.isin(forms >> LEMMA_BITS, _sorted_set(needed), kind="sort")]


class KnownWords:
    """The words from outside the treebank: listed ones, and those with vectors. `lexicon` adds a treebank's lemmas."""

    def __init__(self, listed: ListedWords, ranked_words: Sequence[str]) -> None:
        self._listed = listed
        self.listing = listed.listing()
        ranks = np.array([rank for rank, word in enumerate(ranked_words) if word.isalpha()], np.int64)
        ranked = folded_strings([ranked_words[rank] for rank in ranks.tolist()])
        interner = Interner()
        interner.add(listed.lemmas)
        ids, firsts = np.unique(interner.add(ranked), return_index=True)  # a word takes its best rank in any case
        _, bit_lengths = np.frexp(ranks[firsts] >> 6)
        self._words = interner.strings
        self._flags = np.zeros(len(interner), np.int32)
        self._flags[ids] = np.minimum(1 + bit_lengths, RANK_MASK) << RANK_SHIFT

    def prune(self, rules: EditTable) -> None:
        """Drop the listed forms that the rules can lemmatize unaided, if the listing is large."""
        self.listing = self.listing._replace(forms=self._listed.listing(rules).forms)

    def words_and_flags(self, lemmas: Sequence[tuple[str, Tags]]) -> tuple[Strings, np.ndarray]:
        """Return the distinct words of the lexicon that has these lemmas of the treebank, and their int32 flags."""
        interner = Interner()
        ids = interner.add(concatenated([self._words, folded_strings([lemma for lemma, _ in lemmas])]))
        flags = np.pad(self._flags, (0, len(interner) - len(self._flags)))
        lemma_flags = np.array([_lemma_flags(lemma, tags) for lemma, tags in lemmas], np.int32)
        np.bitwise_or.at(flags, ids[len(self._words) :], lemma_flags)
        return interner.strings, flags

    def lexicon(self, lemmas: Sequence[tuple[str, Tags]]) -> Lexicon:
        return Lexicon(*self.words_and_flags(lemmas), self.listing)


def folded_strings(texts: Iterable[str]) -> Strings:
    return Strings.from_lines(folded(unicodedata.normalize("NFC", "\n".join([*texts, ""]))))


def _lemma_flags(lemma: str, tags: Tags) -> int:
    return (LOWER_LEMMA if lemma == lemma.lower() else CAPITAL_LEMMA) | upos_flag(tags)


def _sorted_set(parts: list[np.ndarray]) -> np.ndarray:
    numbers = np.sort(np.concatenate([np.zeros(0, np.int64), *parts]))
    is_first = np.ones(len(numbers), bool)
    is_first[1:] = numbers[1:] != numbers[:-1]
    return numbers[is_first]
