"""Which labels the parser may give to each class of dependent. Scoring only those saves much of a step's time."""

import numpy as np

from chenmanning.model.model import Model
from chenmanning.model.tokens import TokenTable
from chenmanning.training.parsing.examples import Examples
from chenmanning.transitions.features import AT_B1, AT_S1
from chenmanning.transitions.state import ROOT_LABEL
from chenmanning.transitions.systems import B1, DEPENDENT, LEFT, RIGHT, S1, S2, Tables

ANY_CLASS = 0
_POSITION_OF = {S1: AT_S1, S2: AT_S1 + 1, B1: AT_B1}


def label_candidates(system: Tables, examples: Examples, table: TokenTable, base: Model | None) -> np.ndarray:
    """bool [classes, 2, L]: the labels that each class of dependent had on `left` and on `right`, here or in `base`."""
    vocabulary = table.vocabulary
    seen = np.zeros((len(vocabulary.classes), 2, len(vocabulary.labels)), bool)
    if base:
        seen[..., : len(base.vocabulary.labels)] = base.weights.candidates
    for move in (LEFT, RIGHT):
        dependents = examples.features[:, _POSITION_OF[system.effects[move, DEPENDENT]]]
        seen[table.arrays.classes[dependents], move, examples.labels[:, move]] = True
    seen[..., : ROOT_LABEL + 1] = False  # neither move gives the root's label, or none at all

    # No choice may be left empty. A class that never took a move falls back on all the labels that the move gave, and
    # a move that was never made, on all labels.
    seen[ANY_CLASS] = seen.any(axis=0)
    never_made = ~seen[ANY_CLASS].any(axis=1)
    seen[ANY_CLASS, never_made, ROOT_LABEL + 1 :] = True
    return np.where(seen.any(axis=2, keepdims=True), seen, seen[ANY_CLASS])
