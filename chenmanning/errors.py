"""The errors that a user can fix. Each reads `file:line: what is wrong; how to fix it`."""

from collections.abc import Iterable


class Error(Exception):
    """Base of every error that chenmanning raises on purpose."""


class InputError(Error, ValueError):
    """A file, model, config or sentence that cannot be used."""


class UsageError(Error, ValueError):
    """Arguments that make no sense together, or on this machine."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The fix for a mistyped name: the nearest known one, or else all of them."""
    from difflib import get_close_matches

    names = list(known)
    nearest = get_close_matches(name, names, n=1)
    if nearest:
        return f"did you mean {nearest[0]}?"
    return f"use one of: {', '.join(names)}"
