"""Training the sparse baselines on the static oracle's configurations."""

import logging
from typing import NamedTuple

import numpy as np

from chenmanning.config.schema import Config
from chenmanning.decoding.sparse import Extractor, feature_keys
from chenmanning.model.sparse import Linear, SparseModel, template_table
from chenmanning.native.jit import kernel
from chenmanning.training.parsing.examples import OracleSpace, tokens_and_tree
from chenmanning.training.parsing.linear import ANY_CLASS, fit_linear
from chenmanning.training.parsing.targets import Targets
from chenmanning.training.parsing.templates import read_templates
from chenmanning.training.parsing.training_set import TrainingSet
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, legal_moves
from chenmanning.transitions.oracle import FREE, run
from chenmanning.transitions.state import ROOT_LABEL, start
from chenmanning.transitions.systems import LEFT, MOVES, RIGHT, Tables, tables

log = logging.getLogger(__name__)


class _Examples(NamedTuple):
    """int64 arrays, with an item for each configuration."""

    keys: np.ndarray  # [n, templates]: its features
    moves: np.ndarray  # the oracle's
    labels: np.ndarray
    legal: np.ndarray  # a bit for each move


def train_sparse(config: Config, data: TrainingSet) -> SparseModel:
    """Three classifiers: for the label on `left`, the label on `right`, and the move."""
    templates = read_templates(config.sparse.templates, config.system)
    examples = _oracle_examples(config.system, templates, data)
    left = _label_classifier(config, examples, LEFT)
    right = _label_classifier(config, examples, RIGHT)
    move = fit_linear(
        config, keys=examples.keys, answers=examples.moves, classes=np.arange(MOVES), legal=examples.legal
    )
    log.info(
        f"{config.classifier}: {len(templates)} templates, {len(move.keys):,} features, "
        f"{len(examples.keys):,} configurations"
    )
    return SparseModel(
        system=config.system,
        classifier=config.classifier,
        vocabulary=data.known.vocabulary,
        templates=templates,
        linears=(left, right, move),
    )


def _label_classifier(config: Config, examples: _Examples, move: int) -> Linear:
    chosen = (examples.moves == move) & (examples.labels > 0)
    labels = examples.labels[chosen]
    classes = np.unique(labels) if len(labels) else np.array([ROOT_LABEL + 1])
    return fit_linear(
        config,
        keys=examples.keys[chosen],
        answers=np.searchsorted(classes, labels),
        classes=classes,
        legal=np.full(len(labels), ANY_CLASS),
    )


def _oracle_examples(system_name: str, templates: list[str], data: TrainingSet) -> _Examples:
    system = tables(system_name)
    extractor = Extractor.of(template_table(templates, system_name), data.table.arrays)
    room = data.targets.steps.sum()
    out = _Examples(
        keys=np.empty((room, len(templates)), np.int64),
        moves=np.empty(room, np.int64),
        labels=np.empty(room, np.int64),
        legal=np.empty(room, np.int64),
    )
    count = _follow_oracle(system, extractor, data.targets, OracleSpace.of(system, data.targets), out)
    return _Examples(*(array[:count] for array in out))


@kernel
def _follow_oracle(system: Tables, extractor: Extractor, targets: Targets, space: OracleSpace, out: _Examples) -> int:
    cells = space.cells
    count = 0
    for sentence in range(len(targets.bounds) - 1):
        tokens, gold = tokens_and_tree(targets, sentence)
        state, free = start(cells, tokens, system.rooted)
        steps = run(system, gold, cells, state, free, system.swaps, space.path)
        for step in range(steps):
            move, label = space.path[step]
            _, dependent = arc_of(system, cells, state, move)
            is_guess = dependent != 0 and gold.heads[dependent] == FREE
            if not is_guess:
                feature_keys(system, extractor, cells, state, out.keys[count])
                out.moves[count] = move
                out.labels[count] = label
                out.legal[count] = legal_moves(system, cells, state)
                count += 1
            state = apply(system, cells, state, move, max(label, ROOT_LABEL), free)
            free += MOVE_SPACE
    return count
