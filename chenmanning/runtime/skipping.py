"""Telling of the sentences that `on_error="skip"` copies through unparsed."""

import logging
from collections.abc import Iterable

from chenmanning.errors import UsageError
from chenmanning.sentences.problems import Problem

log = logging.getLogger(__name__)
WARNINGS = 20  # later skips are only counted


class Skips:
    def __init__(self, on_error: str) -> None:
        if on_error not in ("stop", "skip"):
            raise UsageError(f"on_error cannot be {on_error!r}; use stop or skip")
        self.allowed = on_error == "skip"
        self.count = 0

    def add(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if problem.repeat:  # its sentence has been counted
                continue
            self.count += 1
            if self.count <= WARNINGS:
                log.warning(f"{problem.name}:{problem.line}: {problem.cause}; copying the sentence through unparsed")

    def report(self) -> None:
        if self.count:
            log.warning(
                f"sentences left unparsed: {self.count:,}; `chenmanning check` lists the problems and their fixes"
            )
