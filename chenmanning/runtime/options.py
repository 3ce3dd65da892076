"""The options of a parse, in one record.

To add an option, give `Options` a field, and give the same name to a keyword of each public function that offers it
and to a flag of `chenmanning parse`. Those pass their arguments on through `options_among`, so nothing else changes.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from chenmanning.decoding.search import Search
from chenmanning.errors import UsageError


@dataclass(frozen=True)
class Options:
    """What a user has asked for. `Parser.parse` and `Parser.parse_file` document each field.

    `Pipeline.options` makes the record, fills in the model's own beam, and checks that the model can do what is asked.
    """

    # How to parse.
    beam: int | None = None
    nbest: int | None = None
    confidence: bool = False
    keep_arcs: bool = False
    retag: bool = False

    # How to read.
    format: str | None = None
    encoding: str | None = None
    on_error: str = "stop"
    text_field: str | None = None
    id_field: str | None = None
    quoting: str | None = None

    # How to write.
    output_format: str | None = None
    blank_deps: bool = False
    one_file: bool = False

    def __post_init__(self) -> None:
        if self.on_error not in ("stop", "skip"):
            raise UsageError(f"on_error cannot be {self.on_error!r}; use stop or skip")

    @cached_property
    def search(self) -> Search:
        """The options that the decoder needs."""
        return Search(self.beam or 1, nbest=self.nbest, confidence=self.confidence, keep_arcs=self.keep_arcs)

    @property
    def skip(self) -> bool:
        """Whether to go on after a sentence or a row that cannot be parsed."""
        return self.on_error == "skip"


_OPTION_NAMES = frozenset(field.name for field in fields(Options))


def options_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a function's arguments, or of a command's, that are named after fields of Options."""
    return {name: value for name, value in arguments.items() if name in _OPTION_NAMES}
