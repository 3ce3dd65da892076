"""The options that every way of parsing shares."""

from dataclasses import dataclass

from chenmanning.decoding.search import Search


@dataclass(frozen=True)
class Options:
    """`Pipeline.options` makes them, and checks them against the model."""

    search: Search = Search()
    retag: bool = False
    skip: bool = False  # copy a sentence that cannot be parsed through, and go on
    blank_deps: bool = False
