"""A text while it is being cleaned. It knows where each of its characters came from."""

import re
from functools import cached_property

import numpy as np

from chenmanning.native.jit import kernel
from chenmanning.sentences.characters import code_points, text_of
from chenmanning.sentences.strings import range_indices
from chenmanning.text.cleaning.kinds import has, kinds_of

NO_PLACES = np.zeros(0, np.int64)
_FIRST_PRINTABLE = ord(" ")
_LAST_PRINTABLE = ord("~")
_BACKTICK = ord("`")
_MAX_WORD_LENGTH = 40  # characters that are read on each side of a place
_LETTERS = re.compile(r"(?:[^\W\d_]|[\u0300-\u036f])*")


class Draft:
    """A text that the steps of cleaning change in place.

    A *place* is an index into `codes`, the text's code points, which have a space added at each end so that every
    character has neighbours. Each step looks only at the few *unusual* characters: backticks, and all but printable
    ASCII. A character's *kind* is its bit flags from kinds.py.
    """

    def __init__(self, text: str) -> None:
        self.text = text  # this seeds the cached property of that name, which `_note_change` clears
        self.is_changed = False
        self.unfit_for_form = NO_PLACES  # offsets in the input of characters that CoNLL-U's FORM may not hold
        self.cuts = NO_PLACES  # offsets in the input at which a token must start, though no space comes before it
        self._size = len(text)

        self._unusual = self._unusual_kinds = NO_PLACES
        self._kinds_present = 0
        if not text.isascii() or not text.isprintable() or "`" in text:
            is_unusual = np.empty(len(self.codes), bool)
            _mark_unusual(self.codes, is_unusual)
            self._unusual = is_unusual.nonzero()[0]
            self._unusual_kinds = self.kinds(self._unusual)
            self._kinds_present = int(np.bitwise_or.reduce(self._unusual_kinds))

    @cached_property
    def codes(self) -> np.ndarray:
        return code_points(f" {self.text} ")

    @cached_property
    def padded(self) -> str:
        """The text of `codes`, with its space at each end."""
        return text_of(self.codes)

    @cached_property
    def origins(self) -> np.ndarray:
        """The offset in the input of the character that each place came from."""
        return np.arange(-1, self._size + 1, dtype=np.int32)

    @cached_property
    def text(self) -> str:
        return self.padded[1:-1]

    def had(self, wanted: int) -> bool:
        """Return whether any of the input's unusual characters has any of the wanted bits."""
        return bool(self._kinds_present & wanted)

    def find(self, wanted: int) -> np.ndarray:
        """Return the places of the input's unusual characters that have any of the wanted bits, and are still there."""
        if not self.had(wanted):
            return NO_PLACES
        return self._unusual[has(self._unusual_kinds, wanted)]

    def kinds(self, places: np.ndarray) -> np.ndarray:
        return kinds_of(self.codes[places])

    def letters_before(self, place: int) -> str:
        backwards = self.padded[max(place - _MAX_WORD_LENGTH, 0) : place][::-1]
        return _leading_letters(backwards)[::-1]

    def letters_from(self, place: int) -> str:
        return _leading_letters(self.padded[place : place + _MAX_WORD_LENGTH])

    def note_unfit_for_form(self, places: np.ndarray) -> None:
        self.unfit_for_form = np.append(self.unfit_for_form, self.origins[places])

    def put(self, places: np.ndarray, codes: np.ndarray | int) -> None:
        if len(places):
            self.codes[places] = codes
            self._note_change()

    def delete(self, places: np.ndarray) -> None:
        """Delete the characters at these places, which must ascend."""
        if not len(places):
            return
        is_kept = np.ones(len(self.codes), bool)
        is_kept[places] = False
        self.codes = self.codes[is_kept]
        self.origins = self.origins[is_kept]
        self._unusual_kinds = self._unusual_kinds[is_kept[self._unusual]]
        unusual = self._unusual[is_kept[self._unusual]]
        self._unusual = unusual - np.searchsorted(places, unusual)
        self._note_change()

    def insert_after(self, places: np.ndarray, codes: np.ndarray) -> None:
        """Insert a character after each place, and give it that place's origin.

        The places must ascend, and may repeat.
        """
        if not len(places):
            return
        self.codes = np.insert(self.codes, places + 1, codes)
        self.origins = np.insert(self.origins, places + 1, self.origins[places])
        self._unusual = self._unusual + np.searchsorted(places, self._unusual)
        self._note_change()

    def true_starts(self, starts: np.ndarray) -> np.ndarray:
        """Map offsets in `text` to offsets in the input. What was deleted at the edge of a span stays outside it."""
        return self.origins[1:].take(starts).astype(np.int64)

    def true_ends(self, ends: np.ndarray) -> np.ndarray:
        """Map the ends of spans in `text` to offsets in the input, as `true_starts` maps their starts."""
        return self.origins.take(ends).astype(np.int64) + 1

    def _note_change(self) -> None:
        self.is_changed = True
        vars(self).pop("padded", None)
        vars(self).pop("text", None)


@kernel
def _mark_unusual(codes: np.ndarray, is_unusual: np.ndarray) -> None:
    for place in range(len(codes)):
        code = codes[place]
        is_unusual[place] = (code < _FIRST_PRINTABLE) | (code > _LAST_PRINTABLE) | (code == _BACKTICK)


def places_in(spans: list[tuple[int, int]]) -> np.ndarray:
    """Return every place of each span in turn."""
    if not spans:
        return NO_PLACES
    starts, ends = np.array(spans, np.int64).T
    return range_indices(starts, ends - starts)


def _leading_letters(text: str) -> str:
    letters = _LETTERS.match(text)
    assert letters
    return letters[0]
