"""Scoring a model on dev or test sentences while it trains, with the decoder that will later parse with it."""

from typing import Any

import numpy as np

from chenmanning.decoding import confidence
from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.encoding import EncoderRunner
from chenmanning.decoding.sparse import SparseDecoder
from chenmanning.evaluation.scoring import Attachment, attachment, percent
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel
from chenmanning.model.tokens import TokenTable
from chenmanning.sentences.batch import Arcs, Batch
from chenmanning.sentences.columns import Column
from chenmanning.training.data.gathering import arcs_of


class Evaluator:
    """One model on some gold sentences. `encoder` runs the model's encoder, if it has one."""

    def __init__(self, model: AnyModel, sentences: Batch, encoder: EncoderRunner | None = None) -> None:
        self.model = model
        self._gold = arcs_of(sentences)
        self._bounds = sentences.bounds
        table = TokenTable(model.vocabulary)
        self._tokens = table.look_up(sentences.forms, sentences.tags)
        self._table = table.arrays
        self._decoder: Any
        if not isinstance(model, Model):
            self._decoder = SparseDecoder(model)
        elif encoder:
            prepared = encoder.prepare(CompiledEngine(model), table, self._tokens, self._bounds)
            self._decoder, self._table, self._tokens = prepared
        else:
            self._decoder = Decoder(CompiledEngine(model))

    def scores(self, part: str) -> dict[str, float]:
        """UAS and LAS, under names such as `dev_uas`."""
        if self.model.beam > 1:
            trees = self._decoder.search(self._table, self._tokens, self._bounds, width=self.model.beam)
            right = self._attachment(trees.heads[0], trees.labels[0])
        else:
            heads, labels = self._decoder.greedy(self._table, self._tokens, self._bounds)
            right = self._attachment(heads, labels)
        return {
            f"{part}_uas": round(percent(right.attached), 4),
            f"{part}_las": round(percent(right.labelled), 4),
        }

    def calibration(self) -> list[float]:
        """The weights that turn a network's evidence for an arc into a probability; see decoding/confidence.py."""
        chosen = self._decoder.search(self._table, self._tokens, self._bounds, width=self.model.beam, doubts=True)
        evidence = confidence.evidence_for(chosen, self._bounds)
        right = self._attachment(chosen.heads[0], chosen.labels[0])
        has_gold_head = self._gold.heads >= 0
        return confidence.calibrate(evidence[has_gold_head], right.labelled)

    def _attachment(self, heads: np.ndarray, labels: np.ndarray) -> Attachment:
        predicted = Arcs(heads, Column(labels.astype(np.int64), self.model.vocabulary.labels))
        return attachment(self._gold, predicted)
