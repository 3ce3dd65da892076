"""A model's parse step by step, with the probability that it gave each move."""

from typing import NamedTuple

import numpy as np

from chenmanning.decoding.beam import advance, begin
from chenmanning.decoding.compiled import Decoder
from chenmanning.decoding.sparse import SparseDecoder
from chenmanning.decoding.stage import ParserStage
from chenmanning.errors import UsageError
from chenmanning.model.vocabulary import Tokens
from chenmanning.native.jit import callable_from_python
from chenmanning.sentences.batch import Batch
from chenmanning.transitions.oracle import NO_GOLD
from chenmanning.transitions.state import ROOT_LABEL
from chenmanning.transitions.systems import NONE, RIGHT
from chenmanning.transitions.walk import Configuration

CHOICES = 64
_begin = callable_from_python(begin)


class Explained(NamedTuple):
    configuration: Configuration
    move: int
    label: int
    choices: list[tuple[int, int, float]]  # move, label and probability, best first


def explain(parser: ParserStage, sentence: Batch) -> list[Explained]:
    model = parser.model
    decoder, table, tokens = parser.prepare(sentence)
    if isinstance(decoder, SparseDecoder):
        return _explain_sparse(decoder, model.system, table, tokens)
    if not isinstance(decoder, Decoder):
        raise UsageError("tracing needs the compiled engine; load the model without an engine or a device")
    return _explain_network(decoder, model.system, table, tokens, model.beam)


def _explain_network(decoder: Decoder, system: str, table: Tokens, tokens: np.ndarray, width: int) -> list[Explained]:
    """The path that a beam of `width` finds. A state's choices are what a wide beam makes of that state alone."""
    scorer, bounds = decoder.scorer(table), np.array([0, len(tokens)])
    beam, wide = decoder.beam(width, bounds), decoder.beam(CHOICES, bounds)
    free, first, end = _begin(decoder.system, beam, tokens), 0, 1
    while count := advance(decoder.system, scorer, beam, NO_GOLD, free, first, end):
        first, end = end, end + count
    path = []
    while (item := beam.items[first])["parent"] != NONE:
        path += [(int(item["move"]), int(item["label"]))] if item["move"] != NONE else []
        first = item["parent"]

    configuration, steps = Configuration.initial(system, tokens), []
    wide.items[0] = beam.items[0]
    for move, label in reversed(path):
        wide.cells[: len(configuration.cells)] = configuration.cells
        for name, value in configuration.state._asdict().items():
            wide.items[name][0] = value
        items = wide.items[1 : 1 + advance(decoder.system, scorer, wide, NO_GOLD, len(configuration.cells), 0, 1)]
        chances = np.exp(items["move_chance"] + items["label_chance"]).tolist()
        choices = zip(items["move"].tolist(), items["label"].tolist(), chances, strict=True)
        steps.append(Explained(configuration, move, label, sorted(choices, key=lambda choice: -choice[2])))
        configuration = configuration.after(move, label)
    return steps


def _explain_sparse(decoder: SparseDecoder, system: str, table: Tokens, tokens: np.ndarray) -> list[Explained]:
    """The greedy path. For a perceptron, which has no probabilities, they are only a softmax of its scores."""
    configuration, steps = Configuration.initial(system, tokens), []
    while configuration.legal:
        *label_scores, move_scores = decoder.scores(table, configuration.cells, configuration.state)
        moves = _softmax({move: move_scores[move] for move in configuration.legal})
        labels = {move: _softmax(label_scores[move]) if move <= RIGHT else {ROOT_LABEL: 1.0} for move in moves}
        choices = [(move, label, moves[move] * chance) for move in moves for label, chance in labels[move].items()]
        move = max(moves, key=moves.__getitem__)
        label = max(labels[move], key=labels[move].__getitem__)
        steps.append(Explained(configuration, move, label, sorted(choices, key=lambda choice: -choice[2])))
        configuration = configuration.after(move, label)
    return steps


def _softmax(scores: dict[int, float]) -> dict[int, float]:
    weights = np.exp(np.array(list(scores.values())) - max(scores.values()))
    return dict(zip(scores, (weights / weights.sum()).tolist(), strict=True))
