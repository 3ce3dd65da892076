"""The formats of output, by name."""

from collections.abc import Callable

from chenmanning.errors import UsageError
from chenmanning.files import PathLike
from chenmanning.formats.conllu import write_conllu
from chenmanning.formats.jsonl import write_jsonl
from chenmanning.sentences.batch import Batch

WRITERS: dict[str, Callable[[Batch], bytes | memoryview]] = {"conllu": write_conllu, "jsonl": write_jsonl}


def output_format_of(named: str | None, target: PathLike) -> str:
    """The one that is named, or else the one that the target's name implies."""
    if named is None:
        return "jsonl" if str(target).lower().endswith((".jsonl", ".jsonl.gz")) else "conllu"
    if named not in WRITERS:
        raise UsageError(f"the output format cannot be {named!r}; use conllu or jsonl")
    return named
