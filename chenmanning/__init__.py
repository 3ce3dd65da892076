"""A fast neural transition-based dependency parser, after Chen & Manning (2014)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from chenmanning.errors import Error, InputError, UsageError

if TYPE_CHECKING:
    from chenmanning.parser import Parser, load
    from chenmanning.training.run import train
    from chenmanning.treebank.scoring import Scores, evaluate
    from chenmanning.treebank.sentence import Tree

__version__ = "0.1.0"
__all__ = ["Error", "InputError", "Parser", "Scores", "Tree", "UsageError", "evaluate", "load", "train"]

# Imported on first use, so that parsing never pays for torch and `--help` never pays for numba.
_HOMES = {
    "Parser": "parser",
    "load": "parser",
    "train": "training.run",
    "Scores": "treebank.scoring",
    "evaluate": "treebank.scoring",
    "Tree": "treebank.sentence",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'chenmanning' has no attribute {name!r}")
    return getattr(import_module(f"chenmanning.{_HOMES[name]}"), name)
