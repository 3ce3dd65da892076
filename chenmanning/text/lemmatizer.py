"""The lemmatizer, which fills in the lemmas that words lack.

A word's form and tags decide its lemma (lemma_features.py), except for a few forms that need the tree (homographs.py).
Each thread remembers the lemmas that it has worked out. A *setting* is a word's tags and its context, as one number. An
*entry* holds the lemma of one form in one setting, and a form's entries are a linked list.
"""

from functools import cached_property

import numpy as np

from chenmanning.model.lemmatizer import Lemmatizer
from chenmanning.native.jit import kernel, signed
from chenmanning.native.prefetching import prefetch
from chenmanning.sentences.batch import Batch, full_mask, is_full
from chenmanning.sentences.columns import Column, ValueTable, is_empty
from chenmanning.sentences.interner import Interner
from chenmanning.sentences.strings import PADDING, Strings, concatenated, line_end
from chenmanning.text.homographs import NO_HOMOGRAPH, HomographChooser, find_homograph
from chenmanning.text.lemma_candidates import TAGS, Words, context_of, tag_record
from chenmanning.text.lemma_features import Guesser
from chenmanning.text.ranking import both

REMEMBERED_BYTES = 1 << 23  # the limit on the forms, lemmas and entries that a thread remembers
_MAX_SETTINGS = 256  # the most that are remembered for one form, so that its list stays quick to search
_NO_ENTRY = 0
_ENTRY = np.dtype(
    [
        ("setting", np.int64),
        ("start", np.int64),  # where its lemma lies in the remembered text
        ("size", np.int32),
        ("next", np.int32),  # the form's next entry, or _NO_ENTRY
        ("homograph", np.int32),  # the number of the homograph that the word is, or NO_HOMOGRAPH
        ("value", np.int32),  # the index of its lemma in the `values` of the last column that had it
    ]
)


class LemmatizerStage:
    """One thread's lemmatizer."""

    def __init__(self, model: Lemmatizer) -> None:
        self._model = model
        self._tag_records = ValueTable(tag_record, TAGS)
        self._chooser = HomographChooser(model.homographs, model.relations)
        self._forget()

    def _forget(self) -> None:
        self._forms = Interner()
        self._first_entries = np.zeros(0, np.int32)  # for each remembered form
        self._entries = np.zeros(0, _ENTRY)
        self._entry_count = _NO_ENTRY + 1
        self._text = self._chooser.lemmas.data.copy()  # the homographs' lemmas, and then a line for each entry
        self._text_size = len(self._text) - PADDING

    @cached_property
    def _guesser(self) -> Guesser:
        """The guesser, which is made on first use, since input that has all its lemmas needs none."""
        return Guesser(self._model)

    def lemmatize(self, batch: Batch) -> Batch:
        lacking = _lacking(batch)
        lacks_all = is_full(lacking)
        if not batch.size or not (lacks_all or lacking.any()):
            return batch
        lemmas = self._lemmas_of(batch, lacking)
        if not lacks_all:
            assert batch.lemmas is not None
            given = Strings.of(batch.lemmas.values)
            ids = np.where(lacking, len(given) + lemmas.ids, batch.lemmas.ids)
            lemmas = Column(ids, concatenated([given, Strings.of(list(lemmas.values))]))
        return batch.replace(lemmas=lemmas, lemmatized=lacking)

    def _lemmas_of(self, batch: Batch, wanted: np.ndarray) -> Column[str]:
        """Return a column with the lemma of each word that the mask chooses. The others have the id -1."""
        if self._forms.size + self._text_size + self._entry_count * _ENTRY.itemsize > REMEMBERED_BYTES:
            self._forget()
        forms = batch.model_forms
        form_values = Strings.of(forms.values)
        tag_records = self._tag_records.of_values(batch.tags.values)
        remembered_forms = self._forms.add(form_values)
        if len(self._first_entries) < self._forms.count:
            self._first_entries = _longer(self._first_entries, self._forms.count)
        if len(self._entries) < self._entry_count + len(wanted):
            self._entries = _longer(self._entries, self._entry_count + len(wanted))

        ids = np.empty(len(wanted), np.int64)
        used = np.empty(len(wanted), np.int64)
        new = np.empty((4, len(wanted)), np.int64)
        used_count, new_count = _find_entries(
            batch.bounds,
            wanted,
            forms.ids,
            form_values.starts,
            form_values.ends,
            remembered_forms,
            batch.tags.ids,
            tag_records,
            self._first_entries,
            self._entries,
            self._entry_count,
            ids,
            used,
            new,
        )
        if new_count:
            new_forms = Strings(form_values.data, new[0, :new_count], new[1, :new_count])
            self._remember(Words.of(new_forms, tag_records.take(new[2, :new_count]), new[3, :new_count]))

        text = self._text[: self._text_size + PADDING]
        values = Strings(text, np.empty(used_count, np.int64), np.empty(used_count, np.int64))
        if _read_entries(self._entries, used, values.starts, values.ends) and batch.arcs is not None:
            return self._with_homographs(batch, ids, values, self._entries["homograph"][used[:used_count]])
        return Column(ids, values)

    def _remember(self, words: Words) -> None:
        """Work out the lemmas of the new entries, which are those of `words`."""
        lines = self._guesser.lemmas(words).encode(errors="surrogatepass")
        start = self._text_size
        self._text_size += len(lines)
        if len(self._text) < self._text_size + PADDING:
            self._text = _longer(self._text, self._text_size + PADDING)
        self._text.data[start : self._text_size] = lines
        _fill_entries(self._entries, self._entry_count, words.forms, words.tags, self._chooser.keys, self._text, start)
        self._entry_count += len(words.forms)

    def _with_homographs(self, batch: Batch, ids: np.ndarray, values: Strings, homographs: np.ndarray) -> Column[str]:
        """Return the column of lemmas, with those that the tree chooses. `homographs` has an item for each value."""
        assert batch.arcs is not None
        words = (homographs != NO_HOMOGRAPH).take(ids).nonzero()[0]
        words = words[(ids[words] >= 0) & (batch.arcs.heads[words] >= 0)]
        ids[words] = len(values) + self._chooser.best(self._model, batch, words, homographs.take(ids[words]))
        lemmas = self._chooser.lemmas
        starts = np.concatenate([values.starts, lemmas.starts])
        return Column(ids, Strings(values.data, starts, np.concatenate([values.ends, lemmas.ends])))


def _lacking(batch: Batch) -> np.ndarray:
    """Return which words need a lemma, bool [words]. In UD, the later parts of a wrongly split word have none."""
    if batch.lemmas is None:
        return full_mask(batch.size)
    lacking = is_empty(batch.lemmas)
    words = np.flatnonzero(lacking)
    if len(words):
        lacking[words] = ~batch.source.goes_with(words)
    return lacking


def _longer(array: np.ndarray, size: int) -> np.ndarray:
    """Return a copy of an array with twice `size` items, of which the new ones are zeros."""
    longer = np.zeros(2 * size, array.dtype)
    longer.view(np.uint8)[: array.nbytes] = array.view(np.uint8)  # numpy would copy records field by field
    return longer


@kernel
def _find_entries(
    bounds: np.ndarray,
    wanted: np.ndarray,
    form_ids: np.ndarray,
    form_starts: np.ndarray,
    form_ends: np.ndarray,
    remembered_forms: np.ndarray,
    tag_ids: np.ndarray,
    tag_records: np.ndarray,
    first_entries: np.ndarray,
    entries: np.ndarray,
    entry_count: int,
    ids: np.ndarray,
    used: np.ndarray,
    new: np.ndarray,
) -> tuple[int, int]:
    """Find or add the entry of each wanted word. Return how many distinct entries are used, and how many are new.

    `used` gets those entries, and `ids` each word's index among them. New entries follow the first `entry_count`, and
    have no lemma yet. For each, a column of `new` gets its form's start and end, its tags' id, and its context.
    """
    for form in remembered_forms:
        prefetch(entries, first_entries[form])
    used_count = 0
    new_count = 0
    for sentence in range(len(bounds) - 1):
        for word in range(bounds[sentence], bounds[sentence + 1]):
            if not wanted[word]:
                ids[word] = -1
                continue
            tags = tag_records[tag_ids[word]]
            context = context_of(word, bounds[sentence], tag_ids, tag_records)
            setting = both(both(tags.all, tags.xpos), tags.upos) ^ context
            form = remembered_forms[form_ids[word]]
            last = _NO_ENTRY
            passed = 0
            entry = signed(first_entries[form])
            while entry != _NO_ENTRY and entries[entry].setting != setting:
                last = entry
                passed += 1
                entry = signed(entries[entry].next)

            if entry == _NO_ENTRY:
                entry = entry_count + new_count
                entries[entry].setting = setting
                if last == _NO_ENTRY:
                    first_entries[form] = entry
                elif passed < _MAX_SETTINGS:
                    entries[last].next = entry  # at the end of the list, since frequent settings tend to come first
                new[0, new_count] = form_starts[form_ids[word]]
                new[1, new_count] = form_ends[form_ids[word]]
                new[2, new_count] = tag_ids[word]
                new[3, new_count] = context
                new_count += 1

            value = signed(entries[entry].value)
            if value >= used_count or used[value] != entry:  # it is left from an earlier batch
                value = used_count
                entries[entry].value = value
                used[value] = entry
                used_count += 1
            ids[word] = value
    return used_count, new_count


@kernel
def _fill_entries(
    entries: np.ndarray,
    first: int,
    forms: np.ndarray,
    tags: np.ndarray,
    homograph_keys: np.ndarray,
    text: np.ndarray,
    start: int,
) -> None:
    """Give the entries from `first` on the lines of `text` from `start` on, and note which are homographs."""
    for word in range(len(forms)):
        entry = entries[first + word]
        entry.start = start
        entry.size = line_end(text, start) - start
        entry.homograph = find_homograph(homograph_keys, forms[word].identity, tags[word].upos)
        start += entry.size + 1


@kernel
def _read_entries(entries: np.ndarray, used: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> bool:
    """Fill in the span of the lemma of each used entry, and return whether any of them is a homograph."""
    has_homograph = False
    for value in range(len(starts)):
        entry = entries[used[value]]
        starts[value] = entry.start
        ends[value] = entry.start + entry.size
        has_homograph |= entry.homograph != NO_HOMOGRAPH
    return has_homograph
