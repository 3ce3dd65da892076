"""A fast neural transition-based dependency parser, after Chen & Manning (2014)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chenmanning.errors import Error, InputError, UsageError

if TYPE_CHECKING:
    from chenmanning.evaluation.checking import check
    from chenmanning.evaluation.scoring import Scores, evaluate
    from chenmanning.evaluation.voting import vote
    from chenmanning.formats.batch_to_trees import read_trees
    from chenmanning.model.corenlp import import_corenlp
    from chenmanning.parser import Parser, load
    from chenmanning.sentences.tree import Tree
    from chenmanning.sentences.word import NounChunk, Word
    from chenmanning.teaching.ambiguity import derivations
    from chenmanning.teaching.brackets import convert_brackets
    from chenmanning.teaching.draw import draw
    from chenmanning.teaching.grammar_parsing import parse_with_grammar
    from chenmanning.teaching.move_files import oracle, replay
    from chenmanning.teaching.tracing import Trace, trace
    from chenmanning.training.run import train

__version__ = "0.3.0"
__all__ = [
    "Error",
    "InputError",
    "NounChunk",
    "Parser",
    "Scores",
    "Trace",
    "Tree",
    "UsageError",
    "Word",
    "check",
    "convert_brackets",
    "derivations",
    "draw",
    "evaluate",
    "import_corenlp",
    "load",
    "oracle",
    "parse_with_grammar",
    "read_trees",
    "replay",
    "trace",
    "train",
    "vote",
]

# The module of each public name. It is imported on first use,
# so that parsing never pays for torch and `--help` never pays for numba.
_MODULE_OF_NAME = {
    "Parser": "parser",
    "load": "parser",
    "train": "training.run",
    "Scores": "evaluation.scoring",
    "evaluate": "evaluation.scoring",
    "Tree": "sentences.tree",
    "Word": "sentences.word",
    "NounChunk": "sentences.word",
    "read_trees": "formats.batch_to_trees",
    "vote": "evaluation.voting",
    "check": "evaluation.checking",
    "import_corenlp": "model.corenlp",
    "draw": "teaching.draw",
    "Trace": "teaching.tracing",
    "trace": "teaching.tracing",
    "oracle": "teaching.move_files",
    "replay": "teaching.move_files",
    "derivations": "teaching.ambiguity",
    "parse_with_grammar": "teaching.grammar_parsing",
    "convert_brackets": "teaching.brackets",
}
_PUBLIC_MODULES = ("cluster",)


def __dir__() -> list[str]:
    special = [name for name in globals() if name.startswith("__")]
    return [*__all__, *_PUBLIC_MODULES, *special]


def __getattr__(name: str) -> Any:
    if name in _PUBLIC_MODULES:
        return import_module(f"chenmanning.{name}")
    if name not in _MODULE_OF_NAME:
        raise AttributeError(f"module 'chenmanning' has no attribute {name!r}")
    return getattr(import_module(f"chenmanning.{_MODULE_OF_NAME[name]}"), name)
