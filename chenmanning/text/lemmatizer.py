"""The lemmatizer, which fills in the lemmas that words lack.

A word's form and tags decide its lemma (lemma_features.py), except for a few forms that need the tree (homographs.py).
Each thread remembers the lemmas that it has worked out. A *setting* is a word's tags and its context, as one number. An
*entry* holds the lemma of one form in one setting, and a form's entries are a linked list.
"""

from functools import cached_property

import numpy as np

from chenmanning.model.lemmatizer import Lemmatizer
from chenmanning.native.jit import kernel, signed
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Column, ValueTable, is_empty
from chenmanning.sentences.interner import Interner, Table, add_string, distinct
from chenmanning.sentences.strings import Strings, concatenated, line_end, padded
from chenmanning.text.homographs import NO_HOMOGRAPH, HomographChooser, find_homograph
from chenmanning.text.lemma_candidates import TAGS, Words, tag_record
from chenmanning.text.lemma_features import Guesser
from chenmanning.text.ranking import both

REMEMBERED_BYTES = 12 << 20  # the limit on the forms, lemmas and entries that a thread remembers
_WORDS_AT_ONCE = 1 << 12  # new words are lemmatized in parts, which bounds the memory that they need
_NO_ENTRY = 0
_ENTRY = np.dtype(
    [
        ("setting", np.int64),
        ("next", np.int32),  # the form's next entry, or _NO_ENTRY
        ("lemma", np.int32),  # its id among the remembered lemmas
        ("homograph", np.int32),  # the number of the homograph that the word is, or NO_HOMOGRAPH
    ],
    align=True,
)


def contexts(batch: Batch, tag_records: np.ndarray) -> np.ndarray:
    """Return 1 for each word that would have a capital in any case, and 0 for the others, int64 [words].

    Such a word starts its sentence, or follows the punctuation that does. `tag_records` has the TAGS of each of
    `batch.tags.values`.
    """
    found = np.zeros(batch.size, np.int64)
    _mark_first_words(batch.bounds, batch.tags.ids, tag_records, found)
    return found


class LemmatizerStage:
    """One thread's lemmatizer."""

    def __init__(self, model: Lemmatizer) -> None:
        self._model = model
        self._tag_records = ValueTable(tag_record, TAGS)
        self._chooser = HomographChooser(model.homographs, model.relations)
        self._forget()

    def _forget(self) -> None:
        self._forms = Interner()
        self._lemmas = Interner()
        self._lemmas.add(self._chooser.lemmas)
        self._first_entries = np.zeros(0, np.int32)  # for each remembered form
        self._entries = np.zeros(0, _ENTRY)
        self._entry_count = _NO_ENTRY + 1

    @cached_property
    def _guesser(self) -> Guesser:
        """The guesser, which is made on first use, since input that has all its lemmas needs none."""
        return Guesser(self._model)

    def lemmatize(self, batch: Batch) -> Batch:
        if not batch.size:
            return batch
        if batch.lemmas is None:
            lemmas = self._lemmas_of(batch, np.arange(batch.size))
            return batch.replace(lemmas=lemmas, lemmatized=np.ones(batch.size, bool))

        # In UD, the later parts of a wrongly split word have no lemma.
        lacking = is_empty(batch.lemmas)
        if lacking.any():
            lacking[lacking] = ~batch.source.goes_with(np.flatnonzero(lacking))
        if not lacking.any():
            return batch
        lemmas = self._lemmas_of(batch, np.flatnonzero(lacking))
        if not lacking.all():
            given = Strings.of(batch.lemmas.values)
            ids = batch.lemmas.ids.copy()
            ids[lacking] = len(given) + lemmas.ids
            lemmas = Column(ids, concatenated([given, Strings.of(lemmas.values)]))
        return batch.replace(lemmas=lemmas, lemmatized=lacking)

    def _lemmas_of(self, batch: Batch, words: np.ndarray) -> Column[str]:
        """Return the lemmas of the words with these indices."""
        tag_records = self._tag_records.of_values(batch.tags.values)
        entries = self._entries_of(batch, words, tag_records)
        lemmas = np.empty(len(words), np.int64)
        homographs = np.empty(len(words), np.int64)
        if _read_entries(self._entries, entries, lemmas, homographs) and batch.arcs is not None:
            places = np.flatnonzero(homographs != NO_HOMOGRAPH)
            places = places[batch.arcs.heads[words[places]] >= 0]
            best = self._chooser.best(self._model, batch, words[places], homographs[places])
            lemmas[places] = self._lemmas.find(self._chooser.lemmas.take(best))
        used = distinct(lemmas)
        return Column(used.ids, self._lemmas.strings.take(used.values))

    def _entries_of(self, batch: Batch, words: np.ndarray, tag_records: np.ndarray) -> np.ndarray:
        """Return the entry of each of some words, after working out the lemmas of those that are new."""
        if self._forms.size + self._lemmas.size + self._entry_count * _ENTRY.itemsize > REMEMBERED_BYTES:
            self._forget()
        form_ids = batch.model_forms.ids
        forms = Strings.of(batch.model_forms.values)
        remembered_forms = self._forms.add(forms)
        self._first_entries = _with_room(self._first_entries, len(self._forms))
        self._entries = _with_room(self._entries, self._entry_count + len(words))

        word_contexts = contexts(batch, tag_records)
        entries = np.empty(len(words), np.int64)
        new_words = np.empty(len(words), np.int64)
        new_count = _find_entries(
            words,
            remembered_forms.take(form_ids),
            batch.tags.ids,
            tag_records,
            word_contexts,
            self._first_entries,
            self._entries,
            self._entry_count,
            entries,
            new_words,
        )
        for start in range(0, new_count, _WORDS_AT_ONCE):
            some = new_words[start : min(start + _WORDS_AT_ONCE, new_count)]
            new_forms = forms.take(form_ids.take(some))
            self._remember(Words.of(new_forms, tag_records.take(batch.tags.ids.take(some)), word_contexts.take(some)))
        return entries

    def _remember(self, words: Words) -> None:
        """Work out the lemmas of the next new entries, which are those of `words`."""
        lines = padded(self._guesser.lemmas(words).encode(errors="surrogatepass"))
        self._lemmas.make_room(count=len(words.forms), size=len(lines))
        new_entries = self._entries[self._entry_count :]
        self._lemmas.count = _fill_entries(
            new_entries, words.forms, words.tags, self._chooser.keys, lines, self._lemmas.table, self._lemmas.count
        )
        self._entry_count += len(words.forms)


def _with_room(array: np.ndarray, size: int) -> np.ndarray:
    """Return the array if it has `size` items, or else a longer copy that ends in zeros."""
    if len(array) >= size:
        return array
    longer = np.zeros(2 * size, array.dtype)
    longer[: len(array)] = array
    return longer


@kernel
def _mark_first_words(bounds: np.ndarray, tag_ids: np.ndarray, tag_records: np.ndarray, marks: np.ndarray) -> None:
    for sentence in range(len(bounds) - 1):
        first = bounds[sentence]
        marks[first] = 1
        if tag_records[tag_ids[first]].is_punctuation and first + 1 < bounds[sentence + 1]:
            marks[first + 1] = 1


@kernel
def _find_entries(
    words: np.ndarray,
    forms: np.ndarray,
    tag_ids: np.ndarray,
    tag_records: np.ndarray,
    word_contexts: np.ndarray,
    first_entries: np.ndarray,
    entries: np.ndarray,
    entry_count: int,
    found: np.ndarray,
    new_words: np.ndarray,
) -> int:
    """Write the entry of each of `words` to `found`, and return how many entries had to be added.

    New entries follow the first `entry_count`, and have no lemma yet. `new_words` gets a word for each of them.
    """
    new_count = 0
    for place, word in enumerate(words):
        tags = tag_records[tag_ids[word]]
        setting = both(both(tags.all, tags.xpos), tags.upos) ^ word_contexts[word]
        last = _NO_ENTRY
        entry = signed(first_entries[forms[word]])
        while entry != _NO_ENTRY and entries[entry].setting != setting:
            last = entry
            entry = signed(entries[entry].next)
        if entry == _NO_ENTRY:
            entry = entry_count + new_count
            entries[entry].setting = setting
            if last == _NO_ENTRY:
                first_entries[forms[word]] = entry
            else:
                entries[last].next = entry  # at the end of the list, since the frequent settings tend to come first
            new_words[new_count] = word
            new_count += 1
        found[place] = entry
    return new_count


@kernel
def _fill_entries(
    entries: np.ndarray,
    forms: np.ndarray,
    tags: np.ndarray,
    homograph_keys: np.ndarray,
    lines: np.ndarray,
    lemmas: Table,
    lemma_count: int,
) -> int:
    """Give each of the first entries its line as its lemma, and return how many strings `lemmas` then has."""
    start = 0
    for word in range(len(forms)):
        end = line_end(lines, start)
        lemma = add_string(lemmas, lemma_count, lines, start, end)
        lemma_count = max(lemma_count, lemma + 1)
        entries[word].lemma = lemma
        entries[word].homograph = find_homograph(homograph_keys, forms[word].identity, tags[word].upos)
        start = end + 1
    return lemma_count


@kernel
def _read_entries(entries: np.ndarray, wanted: np.ndarray, lemmas: np.ndarray, homographs: np.ndarray) -> bool:
    """Copy out the lemma and the homograph of each `wanted` entry, and return whether any is a homograph."""
    has_homograph = False
    for place, entry in enumerate(wanted):
        lemmas[place] = entries[entry].lemma
        homographs[place] = entries[entry].homograph
        has_homograph |= homographs[place] != NO_HOMOGRAPH
    return has_homograph
