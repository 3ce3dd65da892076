"""Noticing blank and repeated ids, which would make a join of the output with its table wrong."""

from collections.abc import Callable, Hashable, Iterable

import numpy as np

MAX_IDS_KEPT = 1 << 21  # as hashes of 8 bytes
GROUP_SIZE = 1 << 14  # ids are compared in groups, so that Python does little for each
_GETS_ITS_NUMBER = "it gets its number, which may be another row's id"


class IdCheck:
    """Gives one warning for a file's first blank id, and one for its first repeated id.

    Memory is bounded: an id is compared with the file's first MAX_IDS_KEPT, and with the others of its own group.
    `blank_outcome` tells the user what becomes of a row that has no id.
    """

    def __init__(self, name: str, warn: Callable[[str], None], blank_outcome: str = _GETS_ITS_NUMBER) -> None:
        self._name = name
        self._warn = warn
        self._blank_outcome = blank_outcome
        self._kept = np.zeros(0, np.int64)  # the hashes of earlier groups, sorted
        self._group: list[Hashable] = []
        self._lines: list[int] = []
        self._has_warned_of_blank = False
        self._has_warned_of_repeat = False

    def add(self, document_id: Hashable, line: int) -> None:
        """Note an id that is not blank."""
        if self._has_warned_of_repeat:
            return
        self._group.append(document_id)
        self._lines.append(line)
        if len(self._group) == GROUP_SIZE:
            self._compare_group()

    def add_blank(self, line: int) -> None:
        """Note a row that has no id, in a file whose rows should have one."""
        if not self._has_warned_of_blank:
            self._has_warned_of_blank = True
            cause = f"this row has no id, so {self._blank_outcome}"
            self._warn(f"{self._name}:{line}: {cause}; fill in the ids, or name others with --id-field")

    def add_many(self, ids: Iterable[str | None], lines: Iterable[int]) -> None:
        """Note the ids of some rows. None and white space are blank."""
        for document_id, line in zip(ids, lines, strict=True):
            if document_id and document_id.strip():
                self.add(document_id, line)
            else:
                self.add_blank(line)

    def finish(self) -> None:
        """Check the last ids, once the file has ended."""
        if self._group:
            self._compare_group()

    def _compare_group(self) -> None:
        hashes = np.array([hash(str(document_id)) for document_id in self._group], np.int64)  # -1 hashes as -2 does
        distinct, first_places = np.unique(hashes, return_index=True)
        places_in_kept = np.searchsorted(self._kept, distinct)
        is_new = places_in_kept == np.searchsorted(self._kept, distinct, "right")
        is_repeat = np.ones(len(hashes), bool)
        is_repeat[first_places[is_new]] = False

        if is_repeat.any():
            self._has_warned_of_repeat = True
            first = int(is_repeat.argmax())
            cause = f"an earlier row also has the id {self._group[first]!r}, so a join by id would mix them"
            self._warn(f"{self._name}:{self._lines[first]}: {cause}; name ids that differ with --id-field")
        elif len(self._kept) < MAX_IDS_KEPT:
            self._kept = np.insert(self._kept, places_in_kept, distinct)
        self._group.clear()
        self._lines.clear()
