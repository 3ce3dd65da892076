"""The package's log, shown on standard error while a command runs."""

import logging
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("chenmanning")


@contextmanager
def showing_messages(quiet: bool) -> Iterator[None]:
    """With `quiet`, only warnings and errors. The logger is left as it was found."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    old_level = log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(old_level)


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = "".join(_harmless(character) for character in record.getMessage())
        if record.levelno >= logging.WARNING:
            return f"{record.levelname.lower()}: {message}"
        return message


def _harmless(character: str) -> str:
    """Messages quote users' text, whose control characters must not drive their terminal."""
    if unicodedata.category(character) == "Cc":
        return repr(character).strip("'")
    return character
