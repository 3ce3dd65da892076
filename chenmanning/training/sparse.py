"""Training the sparse baselines on the static oracle's configurations."""

import logging
import warnings
from typing import Any

import numpy as np
import yaml

from chenmanning.config.loading import compose_yaml, shipped
from chenmanning.config.schema import Config
from chenmanning.decoding.compiled import longest
from chenmanning.decoding.sparse import Extractor, feature_keys
from chenmanning.errors import InputError, UsageError
from chenmanning.model.sparse import Linear, SparseModel, atoms_of, template_table
from chenmanning.model.vocabulary import Tokens, Vocabulary
from chenmanning.native.jit import kernel
from chenmanning.training.targets import Targets
from chenmanning.transitions.moves import MOVE_SPACE, apply, arc_of, legal_moves
from chenmanning.transitions.oracle import FREE, run, sentence_of
from chenmanning.transitions.state import ROOT_LABEL, most_moves, new_cells, start
from chenmanning.transitions.systems import LEFT, MOVES, RIGHT, Tables, tables

log = logging.getLogger(__name__)
NEVER = -1e4  # the bias of a class that training never saw
ITERATIONS_PER_EPOCH = 5  # of L-BFGS


def read_templates(source: str, system: str) -> list[str]:
    """A YAML list of templates, or a mapping from the names of groups to such lists."""
    path = shipped(source, "templates")
    root, templates = compose_yaml(path), []
    for group in [value for _, value in root.value] if isinstance(root, yaml.MappingNode) else [root]:
        if not isinstance(group, yaml.SequenceNode) or not all(isinstance(n, yaml.ScalarNode) for n in group.value):
            line = group.start_mark.line + 1 if group else 1
            raise InputError(f"{path}:{line}: this is not a list of templates; write one such as [s1.w, s1.t+s2.t]")
        for node in group.value:
            try:
                atoms_of(node.value, system)
            except ValueError as error:
                raise InputError(f"{path}:{node.start_mark.line + 1}: {error}") from None
            templates.append(node.value)
    if not templates:
        raise InputError(f"{path}:1: there are no templates; list some, such as [s1.w, s1.t+s2.t]")
    return list(dict.fromkeys(templates))


def train_sparse(config: Config, vocabulary: Vocabulary, table: Tokens, targets: Targets) -> SparseModel:
    system, templates = tables(config.system), read_templates(config.sparse.templates, config.system)
    keys, facts = (np.empty((targets.steps.sum(), width), np.int64) for width in (len(templates), 3))
    words = longest(targets.bounds)
    room = most_moves(words, system.swaps)
    extractor = Extractor.of(template_table(templates, config.system), table)
    count = _examples(system, extractor, targets, new_cells(words, room), np.empty((room, 2), np.int32), keys, facts)
    keys, (moves, labels, legal) = keys[:count], facts[:count].T

    def label_classifier(move: int) -> Linear:
        chosen = (moves == move) & (labels > 0)
        classes = np.unique(labels[chosen]) if chosen.any() else np.array([ROOT_LABEL + 1])
        return _fit(
            config, keys[chosen], np.searchsorted(classes, labels[chosen]), classes, np.zeros(chosen.sum(), int)
        )

    left, right = label_classifier(LEFT), label_classifier(RIGHT)
    move = _fit(config, keys, moves.copy(), np.arange(MOVES), legal.copy())
    log.info(f"{config.classifier}: {len(templates)} templates, {len(move.keys):,} features, {count:,} configurations")
    return SparseModel(config.system, config.classifier, vocabulary, templates, (left, right, move))


@kernel
def _examples(
    system: Tables,
    extractor: Extractor,
    targets: Targets,
    cells: np.ndarray,
    path: np.ndarray,
    keys: np.ndarray,
    facts: np.ndarray,
) -> int:
    """Fill in each configuration's features, and its move, label and legal moves. Guessed arcs teach nothing."""
    count, bounds = 0, targets.bounds
    for sentence in range(len(bounds) - 1):
        gold = sentence_of(targets.gold, bounds, sentence)
        state, free = start(cells, targets.tokens[bounds[sentence] : bounds[sentence + 1]], system.rooted)
        for step in range(run(system, gold, cells, state, free, system.swaps, path)):
            move, label = path[step, 0], path[step, 1]
            feature_keys(system, extractor, cells, state, keys[count])
            facts[count, 0], facts[count, 1], facts[count, 2] = move, label, legal_moves(system, cells, state)
            dependent = arc_of(system, cells, state, move)[1]
            count += dependent == 0 or gold.heads[dependent] != FREE
            state = apply(system, cells, state, move, max(label, ROOT_LABEL), free)
            free += MOVE_SPACE
    return count


def _fit(config: Config, keys: np.ndarray, answers: np.ndarray, classes: np.ndarray, legal: np.ndarray) -> Linear:
    """`answers` are columns. `legal` has a bit for each column that may be chosen, or is 0 for all."""
    known, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
    kept = counts >= config.sparse.min_count
    rows = np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)[places.reshape(keys.shape)]
    weights, seen = np.zeros((kept.sum() + 1, len(classes)), np.float32), np.unique(answers)
    if len(seen) > 1 and kept.any():
        if config.classifier == "perceptron":
            random, totals = np.random.default_rng(config.seed), np.zeros(weights.shape)
            order = np.concatenate([random.permutation(len(rows)) for _ in range(config.training.epochs)])
            _perceptron(rows, answers, legal, order, weights, totals, np.empty(len(classes), np.float32))
            weights -= totals / len(order)
        else:
            weights[:, seen] = _with_scikit_learn(config, rows, answers, len(weights) - 1)
    weights[-1, np.setdiff1d(np.arange(len(classes)), seen)] = NEVER
    return Linear(known[kept], weights, classes.astype(np.int64))


@kernel
def _perceptron(
    rows: np.ndarray,
    answers: np.ndarray,
    legal: np.ndarray,
    order: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
    scores: np.ndarray,
) -> None:
    """The multiclass perceptron (Collins 2002), which scikit-learn lacks. Its average is weights - totals / steps."""
    for step, example in enumerate(order):
        scores[:] = 0
        for row in rows[example]:
            for column in range(len(scores) if row >= 0 else 0):
                scores[column] += weights[row, column]
        answer = rival = answers[example]
        for column in range(len(scores)):
            allowed = not legal[example] or legal[example] >> column & 1
            if allowed and column != answer and scores[column] >= scores[rival]:
                rival = column
        for row in rows[example]:
            if rival != answer and row >= 0:
                weights[row, answer] += 1
                weights[row, rival] -= 1
                totals[row, answer] += step
                totals[row, rival] -= step


def _with_scikit_learn(config: Config, rows: np.ndarray, answers: np.ndarray, features: int) -> np.ndarray:
    """[features + 1, the classes that occur]."""
    try:
        from scipy.sparse import csr_matrix
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import LogisticRegression
        from sklearn.naive_bayes import MultinomialNB
    except ImportError:
        raise UsageError(
            f"{config.classifier} needs scikit-learn; install chenmanning with its extra, [sparse]"
        ) from None
    present, strength = rows >= 0, config.sparse.regularization
    starts = np.concatenate([[0], np.cumsum(present.sum(1))])
    matrix = csr_matrix((np.ones(starts[-1], np.float32), rows[present], starts), (len(rows), features))
    if config.classifier == "naive-bayes":
        bayes: Any = MultinomialNB(alpha=strength / 100).fit(matrix, answers)
        return np.vstack([bayes.feature_log_prob_.T, bayes.class_log_prior_])
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # the config sets how long it runs
        logistic = LogisticRegression(C=1 / strength, max_iter=ITERATIONS_PER_EPOCH * config.training.epochs)
        logistic.fit(matrix, answers)
    weights = np.vstack([logistic.coef_.T, logistic.intercept_])
    return weights if weights.shape[1] > 1 else np.hstack([0 * weights, weights])
