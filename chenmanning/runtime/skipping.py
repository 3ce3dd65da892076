"""Telling of the sentences that `on_error="skip"` copies through unparsed."""

import logging
from collections.abc import Iterable

from chenmanning.errors import UsageError
from chenmanning.sentences.problems import Problem

log = logging.getLogger(__name__)
WARNINGS = 20


class Skips:
    def __init__(self, on_error: str) -> None:
        if on_error not in ("stop", "skip"):
            raise UsageError(f"on_error cannot be {on_error!r}; use stop or skip")
        self.allowed, self.count = on_error == "skip", 0

    def add(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            self.count += not problem.repeat
            if self.count <= WARNINGS and not problem.repeat:
                log.warning(f"{problem.name}:{problem.line}: {problem.cause}; copying the sentence through unparsed")

    def report(self) -> None:
        if self.count:
            log.warning(
                f"sentences left unparsed: {self.count:,}; `chenmanning check` lists the problems and their fixes"
            )
