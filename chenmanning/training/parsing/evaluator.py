"""Scoring a model on dev or test sentences while it trains, with the decoder that will later parse with it."""

from dataclasses import replace
from typing import Any

import numpy as np

from chenmanning.decoding import confidence
from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.encoded import decoder_for, one_token_per_word
from chenmanning.decoding.mending import Given, mender_for
from chenmanning.decoding.sparse import SparseDecoder
from chenmanning.decoding.torch_encoder import TorchEncoder
from chenmanning.evaluation.metrics import attachment, percent
from chenmanning.model.model import Encoder, Model
from chenmanning.model.storage import AnyModel
from chenmanning.model.tokens import TokenTable
from chenmanning.sentences.batch import Arcs, Batch
from chenmanning.sentences.columns import Column
from chenmanning.text.tagger import tags_by_label
from chenmanning.text.vector_tagger import VectorTagger
from chenmanning.training.data.batches import arcs_of


class Evaluator:
    """A model that is ready to parse some gold sentences. `encoder` runs the model's encoder, if it has one."""

    def __init__(self, model: AnyModel, sentences: Batch, encoder: TorchEncoder | None = None) -> None:
        self.model = model
        self._gold = arcs_of(sentences)
        self._sentences = sentences
        self._bounds = sentences.bounds
        table = TokenTable(model.vocabulary)
        self._tokens = table.look_up(sentences.forms, sentences.tags)
        self._table = table.arrays
        self._decoder: Any
        self._upos: float | None = None  # the accuracy of UPOS, if the encoder predicts tags
        if not isinstance(model, Model):
            self._decoder = SparseDecoder(model)
        elif encoder:
            encoding = encoder.encode(table, self._tokens, self._bounds)
            self._decoder = decoder_for(model, encoding.vectors)
            self._table, self._tokens = one_token_per_word(encoding.classes)
            if model.encoder and model.encoder.tag_labels:
                self._upos = _upos_score(model.encoder, encoding.tag_vectors, sentences)
        else:
            self._decoder = Decoder(CompiledEngine(model))

    def scores(self, part: str) -> dict[str, float]:
        """Return UAS and LAS, under names such as `dev_uas`."""
        if self.model.beam > 1:
            trees = self._decoder.search(self._table, self._tokens, self._bounds, width=self.model.beam)
            found = self._arcs(trees.heads[0], trees.labels[0])
        else:
            found = self._arcs(*self._decoder.greedy(self._table, self._tokens, self._bounds))
        correct = attachment(self._gold, self._mended(found))
        scores = {
            f"{part}_uas": round(percent(correct.attached), 4),
            f"{part}_las": round(percent(correct.labelled), 4),
        }
        if self._upos is not None:
            scores[f"{part}_upos"] = round(self._upos, 4)
        return scores

    def calibration(self) -> list[float]:
        """Return the weights that turn the evidence for an arc into a probability; see decoding/confidence.py."""
        chosen = self._decoder.search(self._table, self._tokens, self._bounds, width=self.model.beam, doubts=True)
        evidence = confidence.evidence_for(chosen, self._bounds)
        correct = attachment(self._gold, self._arcs(chosen.heads[0], chosen.labels[0]))
        has_gold_head = self._gold.heads >= 0
        return confidence.calibrate(evidence[has_gold_head], correct.labelled)

    def _arcs(self, heads: np.ndarray, labels: np.ndarray) -> Arcs:
        return Arcs(heads, Column(labels.astype(np.int64), self.model.vocabulary.labels))

    def _mended(self, found: Arcs) -> Arcs:
        """Return the arcs as the model's tree rules correct them in a real parse, if it has such rules."""
        mender = mender_for(self.model)
        if not mender:
            return found
        no_words = np.zeros(self._sentences.size, bool)
        return arcs_of(
            mender.mend(replace(self._sentences, arcs=found), Given(heads=no_words, labels=no_words, tags=~no_words))
        )


def _upos_score(encoder: Encoder, tag_vectors: np.ndarray, gold: Batch) -> float:
    predicted = Column(VectorTagger(encoder).decode(tag_vectors), [tags.upos for tags in tags_by_label(encoder)])
    return percent(predicted.to_array() == gold.tags.map(lambda tags: tags.stripped().upos).to_array())
