"""Arcs that a parse must keep: checking them, and putting them in the oracle's terms."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.model.storage import AnyModel
from chenmanning.sentences.heads import crossing, flaw
from chenmanning.transitions.oracle import FREE, Gold, oracle_moves
from chenmanning.transitions.state import ROOT_LABEL
from chenmanning.transitions.systems import tables


class Constraints(NamedTuple):
    gold: Gold
    labels: np.ndarray  # each word's given label as an index into `names`, or 0
    names: list[str]  # the model's labels, then given ones that it does not know


def constraints_of(
    model: AnyModel, bounds: np.ndarray, heads: np.ndarray, labels: list[str], where: Callable[[int], str]
) -> Constraints:
    """From each word's head or FREE, and its label or `_`. `where` names a word's place, for errors."""
    known = model.vocabulary.labels
    names = known + sorted(set(labels) - {"_", *known})
    ids = {name: index for index, name in enumerate(names)} | {"_": 0}
    given = np.array([ids[label] for label in labels], np.int32)
    heads = np.where((heads == FREE) & (given == ROOT_LABEL), 0, heads).astype(np.int32)
    golds = []
    for start, end in zip(bounds[:-1].tolist(), bounds[1:].tolist(), strict=True):
        own, fix = heads[start:end], "change a HEAD, or set it to _ to let the parser choose"
        if problem := flaw(own):
            raise InputError(f"{where(start + problem[0])}: this sentence has {problem[1]}; {fix}")
        if len(roots := np.flatnonzero(own == 0)) > 1:
            raise InputError(
                f"{where(start + roots[1])}: words {roots[0] + 1} and {roots[1] + 1} are both roots; {fix}"
            )
        golds.append(Gold.of(own, given[start:end] * (given[start:end] < len(known))))
        if oracle_moves(tables(model.system), golds[-1]) is None:
            crossed = np.flatnonzero(crossing(own))
            words = ", ".join(str(word + 1) for word in crossed[:6])
            if model.system != "swap":
                fix += ", or train with system=swap"
            raise InputError(
                f"{where(start + crossed[0])}: the arcs to words {words} cross "
                f"in a way that {model.system} cannot build; {fix}"
            )
    return Constraints(Gold.joined(golds), given, names)
