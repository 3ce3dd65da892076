"""A document, and which of a row's columns hold its text and its id."""

import re
from collections.abc import Sequence
from typing import NamedTuple

MOST_NAMES_LISTED = 30
LONGEST_NAME_LISTED = 40  # characters
_LIKE_AN_ID = re.compile(r"(?i:[_. -]id)$|[a-z]I[dD]$")  # review_id, reviewId


class Document(NamedTuple):
    id: str
    text: str
    line: int  # of the file, where its row starts
    size: int  # of its row, in characters


class UnreadableRow(Exception):
    """Its arguments are the cause and the fix. Whoever catches it knows the file and the line."""


class Fields(NamedTuple):
    """The columns that the user named. Unlike the default `id`, one that was named must be there."""

    text: str | None = None
    id: str | None = None

    @property
    def text_name(self) -> str:
        return "text" if self.text is None else self.text

    @property
    def id_name(self) -> str:
        return "id" if self.id is None else self.id

    def text_columns(self, names: Sequence[str]) -> list[int]:
        return columns_called(self.text_name, names, is_named=self.text is not None)

    def id_columns(self, names: Sequence[str]) -> list[int]:
        return columns_called(self.id_name, names, is_named=self.id is not None)


def columns_called(wanted: str, names: Sequence[str], is_named: bool) -> list[int]:
    """Letter case counts only where the user must choose between names that differ in nothing else."""
    found = [index for index, name in enumerate(names) if folded(name) == folded(wanted)]
    exact = [index for index in found if names[index] == wanted]
    return exact if exact and is_named else found


def unused_id_warning(names: Sequence[str], noun: str) -> str | None:
    """For rows that get numbers as their ids, which could be mistaken for those of a column such as `review_id`."""
    likely = [name for name in names if _LIKE_AN_ID.search(name.strip())]
    if not likely:
        return None
    return f"there is no {noun} 'id', so documents are numbered; to use {listed(likely[:1])}, name it with --id-field"


def folded(name: str) -> str:
    return name.lstrip("\ufeff").strip().casefold()


def not_one(found: int, wanted: str, *, names: Sequence[str], noun: str, option: str) -> UnreadableRow:
    """For a name that fits no column, or several. `noun` is what the format calls a column."""
    if found:
        cause = f"{found} {noun}s are called {wanted!r}, among {listed(names)}"
        return UnreadableRow(cause, f"rename one, or give {option} a name that only one has")
    return UnreadableRow(f"there is no {noun} {wanted!r} among {listed(names)}", f"name the right one with {option}")


def listed(names: Sequence[str]) -> str:
    shown = []
    for name in names[:MOST_NAMES_LISTED]:
        if len(name) > LONGEST_NAME_LISTED:
            name = name[:LONGEST_NAME_LISTED] + "..."
        shown.append(repr(name))
    if len(names) > MOST_NAMES_LISTED:
        shown.append(f"and {len(names) - MOST_NAMES_LISTED:,} more")
    return ", ".join(shown) or "none"
