"""Scoring a model on dev or test sentences while it trains, with the decoder that will later parse with it."""

import numpy as np

from chenmanning.decoding import confidence
from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.sparse import SparseDecoder
from chenmanning.model.model import Model
from chenmanning.model.sparse import SparseModel
from chenmanning.model.vocabulary import Tokens, TokenTable
from chenmanning.training.data import Sentence, flattened
from chenmanning.treebank.scoring import Arcs, percent


class Judge:
    def __init__(self, sentences: list[Sentence], table: Tokens) -> None:
        tokens, self.bounds = flattened(sentences)
        self.table, self.tokens = table, tokens + np.uint32(TokenTable.FIRST)
        labels = [label for sentence in sentences for label in sentence.labels]
        self.gold = Arcs.of(np.concatenate([sentence.heads for sentence in sentences]), np.arange(len(labels)), labels)

    def scores(self, model: Model | SparseModel, part: str) -> dict[str, float]:
        decoder = Decoder(CompiledEngine(model)) if isinstance(model, Model) else SparseDecoder(model)
        if isinstance(decoder, Decoder) and model.beam > 1:
            (heads,), (labels,), *_ = decoder.search(self.table, self.tokens, self.bounds, model.beam)
        else:
            heads, labels = decoder.greedy(self.table, self.tokens, self.bounds)
        attached, labelled = Arcs.of(heads, labels, model.vocabulary.labels).correct(self.gold)
        return {f"{part}_uas": round(percent(attached), 4), f"{part}_las": round(percent(labelled), 4)}

    def calibration(self, model: Model) -> list[float]:
        decoder, data = Decoder(CompiledEngine(model)), (self.table, self.tokens, self.bounds)
        chosen, rivals = decoder.search(*data, model.beam), decoder.search(*data, confidence.WIDTH, confidence.WIDTH)
        right = Arcs.of(chosen.heads[0], chosen.labels[0], model.vocabulary.labels).correct(self.gold)[1]
        return confidence.calibrate(confidence.signs(chosen, rivals, self.bounds)[self.gold.heads >= 0], right)
