"""The parser as a stage: from a batch's forms and tags to its arcs, by whichever search is asked for."""

from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from chenmanning.decoding import confidence
from chenmanning.decoding.compiled import Decoder
from chenmanning.decoding.constraints import Constraints
from chenmanning.decoding.encoded import on_host, one_token_per_word
from chenmanning.decoding.engines import Engine
from chenmanning.decoding.mending import Given
from chenmanning.decoding.revising import Reviser
from chenmanning.decoding.search import Search
from chenmanning.decoding.token_cache import TokenCache
from chenmanning.model.model import Model
from chenmanning.model.vocabulary import Tokens
from chenmanning.sentences.batch import Arcs, Batch, NBest
from chenmanning.sentences.columns import Column, is_empty
from chenmanning.transitions.oracle import FREE, NO_GOLD

if TYPE_CHECKING:
    from chenmanning.decoding.engines import AnyDecoder
    from chenmanning.decoding.tensor.engine import TensorEngine


class Prepared(NamedTuple):
    """A decoder for some sentences, with each word's token and the table that describes the tokens."""

    decoder: "AnyDecoder"
    table: Tokens
    tokens: np.ndarray


class ParserStage:
    """One thread's parser. It remembers the frequent tokens, and their rows."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.model = engine.model
        self._decoder = engine.new_decoder()
        # With an encoder, a row belongs to one word in its sentence, and not to a token of the cache.
        row_table = self._decoder.row_table if isinstance(self._decoder, Decoder) and not engine.encoder else None
        self._token_cache = TokenCache(self.model.vocabulary, row_table)

    def encode(self, batch: Batch) -> Batch:
        """Return the batch with its `encoding`, if the model has an encoder."""
        if not self.engine.encoder or batch.encoding:
            return batch
        tokens = self._token_cache.look_up(batch.model_forms, batch.tags)
        with self.engine.computing():
            return batch.replace(encoding=self.engine.encoder.encode(self._token_cache.table, tokens, batch.bounds))

    def prepare(self, batch: Batch) -> Prepared:
        encoding = self.encode(batch).encoding
        if not encoding:
            tokens = self._token_cache.look_up(batch.model_forms, batch.tags)
            return Prepared(self._decoder, self._token_cache.table.arrays, tokens)
        table, tokens = one_token_per_word(encoding.classes)
        if isinstance(self._decoder, Decoder):
            self._decoder.use_vectors(on_host(encoding.vectors))
            return Prepared(self._decoder, table, tokens)
        return Prepared(cast("TensorEngine", self._decoder).with_vectors(encoding.vectors), table, tokens)

    def parse(self, batch: Batch, search: Search, given_tags: np.ndarray | None = None) -> Batch:
        """Return the batch with its trees, mended by the model's rules, and with doubtful tags revised.

        `given_tags`, bool [words], marks the words that came with a tag; by default all did. With `search.keep_arcs`,
        the batch's arcs must have no faults; see Constraints.
        """
        parsed = self.decode(batch, search)
        if self._reviser:
            parsed = self._reviser.revise(parsed)
        if not self.engine.mender:
            return parsed
        no_words = np.zeros(batch.size, bool)
        given = Given(heads=no_words, labels=no_words, tags=~no_words if given_tags is None else given_tags)
        if search.keep_arcs and batch.arcs:
            given = given._replace(heads=batch.arcs.heads != FREE, labels=~is_empty(batch.arcs.labels))
        return self.engine.mender.mend(parsed, given)

    @cached_property
    def _reviser(self) -> Reviser | None:
        tagger = self.model.tagger
        return Reviser(tagger) if tagger and tagger.arc_counts else None

    def decode(self, batch: Batch, search: Search) -> Batch:
        """Return the batch with the trees that the search finds, as they are before mending."""
        if self.engine.tensor_engine and not search.greedy:
            return self._compiled_stage.decode(batch, search)
        prepared = self.prepare(batch)
        if batch.encoding:
            batch = batch.replace(encoding=None)  # it is large, and finished batches wait in a queue
        if not search.greedy:
            return self._search(batch, prepared, search)
        with self.engine.computing():
            heads, labels = prepared.decoder.greedy(prepared.table, prepared.tokens, batch.bounds)
        return batch.replace(arcs=_arcs(heads, labels, self.model.vocabulary.labels))

    @cached_property
    def _compiled_stage(self) -> "ParserStage":
        return ParserStage(self.engine.compiled)

    def _search(self, batch: Batch, prepared: Prepared, search: Search) -> Batch:
        """Return the batch with the results of a beam search: its best trees, and confidences if they are wanted."""
        decoder, table, tokens = prepared
        assert isinstance(decoder, Decoder) and isinstance(self.model, Model)
        constraints = Constraints(self.model, batch) if search.keep_arcs else None
        gold = constraints.gold() if constraints else NO_GOLD
        count = search.nbest or 1
        calibration = self.model.calibration
        wants_doubts = search.confidence and not confidence.needs_beam(calibration)
        find = partial(decoder.search, table, tokens, batch.bounds, constraints=gold)
        found = find(width=search.beam, count=count, doubts=wants_doubts)

        probabilities = None
        if wants_doubts:
            probabilities = confidence.confidence(confidence.evidence_for(found, batch.bounds), calibration)
        elif search.confidence:
            rivals = find(width=confidence.BEAM_WIDTH, count=confidence.BEAM_WIDTH)
            evidence = confidence.evidence_from_beam(found, rivals, batch.bounds)
            probabilities = confidence.confidence(evidence, calibration)

        labels = found.labels
        label_names = self.model.vocabulary.labels
        if constraints:
            has_label = constraints.labels > 0
            labels = np.where(has_label, constraints.labels, labels)  # the search knows only the model's labels
            label_names = constraints.label_names
            if probabilities is not None:
                probabilities[has_label & (constraints.heads != FREE)] = 1

        trees = [_arcs(found.heads[rank], labels[rank], label_names) for rank in range(count)]
        nbest = NBest(trees, found.scores) if search.nbest else None
        return batch.replace(arcs=trees[0], nbest=nbest, confidence=probabilities)


def _arcs(heads: np.ndarray, labels: np.ndarray, names: list[str]) -> Arcs:
    return Arcs(heads, Column(labels.astype(np.int64), names))
