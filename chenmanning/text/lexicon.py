"""The words that a lemmatizer knows, all in lower case.

They come from the treebank's lemmas, from the words that have pretrained vectors, and from the files in
`lemmatizer.lexicon`. What those files say is *listed*: a listed lemma has word classes, and a listed form has lemmas.
A listed form is stored as one number, with no text:

    36 bits of the form's hash | 3 bits for the word class | 24 bits for the lemma's place in the lexicon
"""

from typing import NamedTuple
from zlib import crc32

import numpy as np

from chenmanning.model import spelling
from chenmanning.model.lemmatizer import LEMMA_BITS
from chenmanning.native.jit import inline, kernel, signed
from chenmanning.sentences.columns import Tags
from chenmanning.sentences.interner import Interner, Table
from chenmanning.sentences.strings import Strings
from chenmanning.text.edits import hashes

# A word's flags, from the lowest bit on:
LOWER_LEMMA = 1  # the treebank has it as a lemma in lower case
CAPITAL_LEMMA = 2  # the treebank has it as a lemma with a capital
RANK_SHIFT = 2  # four bits: the bit length of its rank among pretrained vectors, or 0 if it has none
RANK_MASK = 15
_UPOS_SHIFT = 6  # a bit for each UPOS that it is a lemma of in the treebank
_UPOS_BITS = 24
_UPOS = ("ADJ", "ADP", "ADV", "AUX", "CCONJ", "DET", "INTJ", "NOUN", "NUM", "PART", "PRON", "PROPN", "PUNCT", "SCONJ",
         "SYM", "VERB", "X")  # fmt: skip

# Lexicons and treebanks disagree about what is an auxiliary or a determiner, so word classes are coarser than UPOS.
_WORD_CLASSES = {"NOUN": 0, "PROPN": 1, "VERB": 2, "AUX": 2, "ADJ": 3, "ADV": 4, "PRON": 5, "DET": 5, "NUM": 6}
_OTHER_CLASS = 7
_ANY_CLASS = 255
CLASS_BITS = 3
_CLASS_MASK = (1 << CLASS_BITS) - 1
HASH_SHIFT = CLASS_BITS + LEMMA_BITS
LEMMA_MASK = (1 << LEMMA_BITS) - 1
_MIX = 0x2545F4914F6CDD1D


def folded(text: str) -> str:
    """Return the text in lower case and with plain quotes. Each character stays one character."""
    return spelling.with_plain_quotes(text).replace("İ", "i").lower()  # Python would make two characters of İ


def text_hash(text: str) -> int:
    """Return a number that is never 0, and so can be a feature."""
    return 1 + crc32(text.encode(errors="replace"))


def upos_flag(tags: Tags) -> int:
    """Return the bit that marks a word as a lemma of this UPOS. A tag that is not UD's is hashed to one of them."""
    if tags.upos in _UPOS:
        return 1 << (_UPOS_SHIFT + _UPOS.index(tags.upos))
    return 1 << (_UPOS_SHIFT + text_hash(tags.upos + tags.xpos[:1]) % _UPOS_BITS)


def word_class(upos: str) -> int:
    return _WORD_CLASSES.get(upos, _OTHER_CLASS)


def class_bits(upos: str) -> int:
    """Return a bit for each word class that a word with this tag may be listed in. A tag that is not UD's fits all."""
    return 1 << word_class(upos) if upos in _UPOS else _ANY_CLASS


class Listing(NamedTuple):
    """What the files in `lemmatizer.lexicon` say. Its lemmas are the first words of a Lexicon."""

    classes: np.ndarray  # uint8 [listed lemmas]: a bit for each word class
    forms: np.ndarray  # int64, sorted
    trusted_classes: int = 0  # a bit for each word class in which the files follow the treebank's conventions


class LexiconArrays(NamedTuple):
    """A lexicon as kernels read it. `flags` and `classes` are indexed by a word's id, and give 0 for an absent one."""

    words: Table
    flags: np.ndarray  # int32
    classes: np.ndarray  # uint8
    listed_forms: np.ndarray  # int64, in the order of their hashes; each holds its lemma's id
    trusted_classes: int
    has_listing: bool


class Lexicon:
    """The known words, with their flags and what is listed of them."""

    def __init__(self, words: Strings, flags: np.ndarray, listing: Listing) -> None:
        self._words = Interner()
        ids = self._words.add(words)
        self.flags = np.zeros(len(self._words) + 1, np.int32)  # the id of an absent word is -1
        self.flags[ids] = flags
        self.classes = np.zeros(len(self._words) + 1, np.uint8)
        self.classes[ids[: len(listing.classes)]] = listing.classes
        self.arrays = LexiconArrays(
            words=self._words.table,
            flags=self.flags,
            classes=self.classes,
            listed_forms=listing.forms & ~LEMMA_MASK | ids.take(listing.forms & LEMMA_MASK),
            trusted_classes=listing.trusted_classes,
            has_listing=len(listing.classes) > 0,
        )
        last_of_each_form = np.flatnonzero(np.diff(listing.forms >> HASH_SHIFT, append=1 << 62))
        self.max_listed = int(np.diff(last_of_each_form, prepend=-1).max(initial=0))  # lemmas for any one form

    def ids(self, words: Strings) -> np.ndarray:
        return self._words.find(words)

    def listed_lemmas(self, form: str, class_bits: int) -> list[str]:
        """Return the lemmas that are listed for a folded form in any of some word classes."""
        forms = self.arrays.listed_forms
        found = forms[forms >> HASH_SHIFT == form_keys(Strings.of([form])) >> HASH_SHIFT]
        in_class = class_bits >> (found >> LEMMA_BITS & _CLASS_MASK) & 1 > 0
        return self._words.strings.take(found[in_class] & LEMMA_MASK).tolist()


def form_keys(forms: Strings) -> np.ndarray:
    """Return the part of a listed form's number that depends on its text, int64 [forms]."""
    keys = hashes(forms)
    _hashes_to_keys(keys)
    return keys


@inline
def _form_key(form_hash: int) -> int:
    mixed = signed(np.uint64(form_hash ^ (form_hash >> 32)) * np.uint64(_MIX))
    return (mixed >> (HASH_SHIFT + 1)) << HASH_SHIFT


@kernel
def _hashes_to_keys(numbers: np.ndarray) -> None:
    for index in range(len(numbers)):
        numbers[index] = _form_key(numbers[index])


@inline
def listed_range(lexicon: LexiconArrays, form_hash: int) -> tuple[int, int]:
    """Return the first and the end of the items of `listed_forms` that belong to the form with this hash."""
    forms = lexicon.listed_forms
    key = _form_key(form_hash)
    first = 0
    count = len(forms)
    while count > 0:
        half = count >> 1
        is_before = forms[np.uint64(first + half)] < key
        first += is_before * (count - half)  # a branch here could not be predicted
        count = half
    end = first
    while end < len(forms) and forms[end] >> HASH_SHIFT == key >> HASH_SHIFT:
        end += 1
    return first, end


@inline
def lemma_and_class_bit(listed_form: int) -> tuple[int, int]:
    """Return the id of a listed form's lemma, and the bit of its word class."""
    return listed_form & LEMMA_MASK, 1 << (listed_form >> LEMMA_BITS & _CLASS_MASK)
