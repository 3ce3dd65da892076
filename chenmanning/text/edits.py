"""Edits, which turn a word into its lemma by changing its two ends: "flies" to "fly", or "gesagt" to "sagen".

They work on words in lower case. What an edit leaves of a word is its stem, whose case is chosen separately.
"""

from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from chenmanning.model.lemmatizer import Edit
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.sentences.output import put
from chenmanning.sentences.strings import Strings

NO_CHANGE = 0  # the number of the edit that fits every word
MAX_EDITS = 48  # the most edits that are tried on one word
_MIN_STEM = 2  # in characters
_BUCKETS = 1 << 14
_HASH_PRIME = 0x100000001B3

_EDIT = np.dtype(
    [
        # The edit's four parts lie end to end in the table's text. These are the offsets at which they start.
        ("old_prefix", np.int64),
        ("old_suffix", np.int64),
        ("new_prefix", np.int64),
        ("new_suffix", np.int64),
        ("end", np.int64),
        ("front_cut", np.int64),  # the length of the old prefix, in characters
        ("back_cut", np.int64),  # the length of the old suffix, in characters
        ("whole", np.int64),  # 1 if the edit replaces a whole word, and leaves no stem
        ("next", np.int64),  # the next edit in its bucket, or NO_CHANGE
    ]
)


def edit_between(word: str, lemma: str) -> Edit:
    """Return the edit whose stem is the longest common substring of a word and its lemma (Chrupała 2008).

    If that substring is too short, the edit replaces the whole word.
    """
    if word == lemma:
        return Edit()
    in_word, in_lemma, length = SequenceMatcher(None, word, lemma, autojunk=False).find_longest_match()
    if length < _MIN_STEM:
        return replacement(word, lemma)
    return Edit(
        old_prefix=word[:in_word],
        new_prefix=lemma[:in_lemma],
        old_suffix=word[in_word + length :],
        new_suffix=lemma[in_lemma + length :],
    )


def replacement(word: str, lemma: str) -> Edit:
    """Return an edit that fits only this word."""
    return Edit(old_suffix=word, new_suffix=lemma, whole=True)


class EditTable(NamedTuple):
    """Edits as kernels read them: a hash table whose key is the suffix that an edit removes."""

    edits: np.ndarray  # _EDIT [edits]
    text: np.ndarray  # uint8, padded
    buckets: np.ndarray  # int32: each bucket's first edit, or NO_CHANGE
    max_suffix: int  # the size of the longest old suffix, in bytes
    max_added: int  # the most bytes that an edit adds to a stem

    @classmethod
    def of(cls, edits: Sequence[Edit]) -> "EditTable":
        """Return a table of the edits, whose first must be the one that changes nothing."""
        rows = np.zeros(len(edits), _EDIT)
        names = ("old_prefix", "old_suffix", "new_prefix", "new_suffix")
        texts = (getattr(edit, name) for edit in edits for name in names)
        parts = Strings.of_bytes([text.encode(errors="surrogatepass") for text in texts])
        for place, name in enumerate(names):
            rows[name] = parts.starts[place :: len(names)]
        rows["end"] = parts.ends[len(names) - 1 :: len(names)]
        rows["front_cut"] = [len(edit.old_prefix) for edit in edits]
        rows["back_cut"] = [len(edit.old_suffix) for edit in edits]
        rows["whole"] = [edit.whole for edit in edits]

        buckets = np.full(_BUCKETS, NO_CHANGE, np.int32)
        edit_buckets = hashes(Strings.of(edit.old_suffix for edit in edits)) & (_BUCKETS - 1)
        for number in range(len(edits) - 1, NO_CHANGE, -1):  # backwards, so that each bucket ends up in order
            rows["next"][number] = buckets[edit_buckets[number]]
            buckets[edit_buckets[number]] = number
        return cls(
            edits=rows,
            text=parts.data,
            buckets=buckets,
            max_suffix=int(np.max(rows["new_prefix"] - rows["old_suffix"])),
            max_added=int(np.max(rows["end"] - rows["new_prefix"])),
        )


def hashes(strings: Strings) -> np.ndarray:
    """Return each string's hash, int64 [strings]. Stored models depend on these numbers, so they can never change."""
    out = np.empty(len(strings), np.int64)
    _hash_all(strings.data, strings.starts, strings.ends, out)
    return out


@inline
def _extended(suffix_hash: int, byte: int) -> int:
    """Return the hash of the suffix that is one byte longer. It uses uint64, since only that may overflow."""
    product = (np.uint64(suffix_hash) + np.uint64(byte) + np.uint64(1)) * np.uint64(_HASH_PRIME)
    return signed(product + np.uint64(suffix_hash >> 29))


@inline
def _starts_character(byte: int) -> bool:
    return byte & 0xC0 != 0x80


@kernel
def _hash_all(data: np.ndarray, starts: np.ndarray, ends: np.ndarray, out: np.ndarray) -> None:
    for index in range(len(out)):
        value = 0
        for at in range(ends[index] - 1, starts[index] - 1, -1):
            value = _extended(value, data[at])
        out[index] = value


@inline
def hash_with_suffixes(data: np.ndarray, start: int, end: int, suffixes: np.ndarray) -> int:
    """Return the hash of `data[start:end]`, and fill in those of its last character, its last two, and so on.

    A suffix that is longer than the word gets 0.
    """
    for place in range(len(suffixes)):
        suffixes[place] = 0
    value = 0
    characters = 0
    for at in range(end - 1, start - 1, -1):
        value = _extended(value, data[at])
        if characters < len(suffixes) and _starts_character(data[at]):
            suffixes[characters] = value
            characters += 1
    return value


@inline
def _has_at(data: np.ndarray, at: int, text: np.ndarray, start: int, end: int) -> bool:
    """Return whether `text[start:end]` is in `data` at this place."""
    while start < end and data[at] == text[start]:
        at += 1
        start += 1
    return start == end


@inline
def _fits(table: EditTable, number: int, data: np.ndarray, start: int, suffix_start: int, end: int) -> bool:
    """Return whether an edit applies to the word `data[start:end]` by removing the suffix from `suffix_start` on."""
    edit = table.edits[number]
    if edit.new_prefix - edit.old_suffix != end - suffix_start:
        return False
    stem_size = suffix_start - start - (edit.old_suffix - edit.old_prefix)
    if stem_size < 0 or edit.whole != (stem_size == 0):
        return False
    has_prefix = _has_at(data, start, table.text, edit.old_prefix, edit.old_suffix)
    return has_prefix and _has_at(data, suffix_start, table.text, edit.old_suffix, edit.new_prefix)


@inline
def find_edits(table: EditTable, data: np.ndarray, start: int, end: int, found: np.ndarray) -> int:
    """Write the edits that fit the word `data[start:end]` to `found`, and return how many there are.

    Each suffix is looked up, from the empty one on. If more than MAX_EDITS fit, each further edit overwrites the last.
    """
    found[0] = NO_CHANGE
    count = 1
    suffix_hash = 0
    for suffix_start in range(end, max(start, end - table.max_suffix) - 1, -1):
        if suffix_start < end:
            suffix_hash = _extended(suffix_hash, data[suffix_start])
        number = signed(table.buckets[suffix_hash & (_BUCKETS - 1)])
        while number != NO_CHANGE:
            if _fits(table, number, data, start, suffix_start, end):
                count = min(count + 1, MAX_EDITS)
                found[count - 1] = number
            number = table.edits[number].next
    return count


@inline
def stem_span(table: EditTable, number: int, data: np.ndarray, start: int, end: int) -> tuple[int, int]:
    """Return the span that an edit leaves of `data[start:end]`. It counts characters, so any case will do."""
    for _ in range(table.edits[number].front_cut):
        start = min(start + 1, end)
        while start < end and not _starts_character(data[start]):
            start += 1
    for _ in range(table.edits[number].back_cut):
        end = max(end - 1, start)
        while start < end and not _starts_character(data[end]):
            end -= 1
    return start, end


@inline
def put_prefix(out: np.ndarray, at: int, table: EditTable, number: int) -> int:
    """Put what an edit adds before a stem; see sentences/output.py."""
    return put(out, at, table.text, table.edits[number].new_prefix, table.edits[number].new_suffix)


@inline
def put_suffix(out: np.ndarray, at: int, table: EditTable, number: int) -> int:
    return put(out, at, table.text, table.edits[number].new_suffix, table.edits[number].end)
