"""Scoring a model on dev or test sentences while it trains, with the decoder that will later parse with it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from chenmanning.decoding import confidence
from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.sparse import SparseDecoder
from chenmanning.evaluation.scoring import Arcs, percent
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel
from chenmanning.model.vocabulary import Tokens, TokenTable
from chenmanning.training.data import Sentence, flattened

if TYPE_CHECKING:
    from chenmanning.decoding.encoding import EncoderRunner


class Evaluator:
    """`context` gives a model's encoder, if it has one."""

    def __init__(
        self,
        sentences: list[Sentence],
        table: TokenTable,
        context: "Callable[[Model], EncoderRunner | None] | None" = None,
    ) -> None:
        tokens, self.bounds = flattened(sentences)
        self.table, self.tokens, self.context = table, tokens + np.uint32(TokenTable.FIRST), context
        labels = [label for sentence in sentences for label in sentence.labels]
        self.gold = Arcs.of(np.concatenate([sentence.heads for sentence in sentences]), np.arange(len(labels)), labels)

    def _prepared(self, model: AnyModel) -> tuple[Any, Tokens, np.ndarray]:
        if not isinstance(model, Model):
            return SparseDecoder(model), self.table.arrays, self.tokens
        if self.context and (context := self.context(model)):
            return context.prepare(CompiledEngine(model), self.table, self.tokens, self.bounds)
        return Decoder(CompiledEngine(model)), self.table.arrays, self.tokens

    def scores(self, model: AnyModel, part: str) -> dict[str, float]:
        decoder, *data = self._prepared(model)
        if model.beam > 1:
            (heads,), (labels,), *_ = decoder.search(*data, self.bounds, model.beam)
        else:
            heads, labels = decoder.greedy(*data, self.bounds)
        attached, labelled = Arcs.of(heads, labels, model.vocabulary.labels).correct(self.gold)
        return {f"{part}_uas": round(percent(attached), 4), f"{part}_las": round(percent(labelled), 4)}

    def calibration(self, model: Model) -> list[float]:
        decoder, *data = *self._prepared(model), self.bounds
        chosen, rivals = decoder.search(*data, model.beam), decoder.search(*data, confidence.WIDTH, confidence.WIDTH)
        right = Arcs.of(chosen.heads[0], chosen.labels[0], model.vocabulary.labels).correct(self.gold)[1]
        return confidence.calibrate(confidence.signs(chosen, rivals, self.bounds)[self.gold.heads >= 0], right)
