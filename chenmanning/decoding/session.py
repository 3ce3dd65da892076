"""One thread's parsing: from tokens in a block of bytes to arcs, by whichever search is asked for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from chenmanning.decoding import confidence
from chenmanning.decoding.compiled import Decoder
from chenmanning.decoding.constraints import Constraints
from chenmanning.errors import UsageError
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel
from chenmanning.model.validation import MAX_BEAM
from chenmanning.model.vocabulary import Tokens, TokenTable
from chenmanning.transitions.oracle import NO_GOLD
from chenmanning.treebank.lexicon import Lexicon

if TYPE_CHECKING:
    from chenmanning.decoding.encoding import EncoderRunner
    from chenmanning.decoding.sparse import SparseDecoder
    from chenmanning.decoding.tensor import TensorEngine

    AnyDecoder = Decoder | SparseDecoder | TensorEngine

MAX_WORDS = 100_000  # in a sentence
MAX_BEAM_WORDS = 1_000_000  # a sentence's words times the beam's width
MAX_KEPT_WORDS = 10_000  # keeping arcs takes quadratic time


@dataclass(frozen=True)
class Search:
    beam: int = 1
    nbest: int | None = None
    confidence: bool = False
    keep_arcs: bool = False
    retag: bool = False

    @classmethod
    def of(
        cls, model: AnyModel, beam: int | None, nbest: int | None, sure: bool, keep_arcs: bool, retag: bool
    ) -> "Search":
        for name, value in (("beam", beam), ("nbest", nbest)):
            if value is not None and not (isinstance(value, int) and 1 <= value <= MAX_BEAM):
                raise UsageError(f"{name} cannot be {value!r}; give a whole number from 1 to {MAX_BEAM}")
        if beam and nbest and beam < nbest:
            raise UsageError(f"a beam of {beam} cannot hold {nbest} trees; widen the beam, or leave it out")
        search = cls(beam or max(model.beam, nbest or 1), nbest, sure, keep_arcs, retag)
        if retag and not model.tagger:
            raise UsageError("this model has no tagger to retag with; train one with the preset pipeline")
        if not isinstance(model, Model):
            if not search.greedy:
                raise UsageError(
                    "a sparse model decodes greedily; drop the options for beam, n-best, confidence and kept arcs"
                )
        elif sure and len(model.calibration) != confidence.SIGNS:
            raise UsageError("this model has no calibration for confidence; finish its training, or fine-tune it")
        return search

    @property
    def greedy(self) -> bool:
        return self == Search(retag=self.retag)

    @property
    def most_words(self) -> int:
        width = max(self.beam, confidence.WIDTH * self.confidence)
        return min(MAX_KEPT_WORDS if self.keep_arcs else MAX_WORDS, MAX_BEAM_WORDS // width)

    def too_long(self, bounds: np.ndarray) -> tuple[list[int], str]:
        """The first word of each sentence that is over the limit, and what to say of it."""
        limit = self.most_words
        cause = (
            f"this sentence has over {limit:,} words, the limit{'' if limit == MAX_WORDS else ' with these options'}"
        )
        return bounds[:-1][np.diff(bounds) > limit].tolist(), cause


class Parse(NamedTuple):
    heads: np.ndarray  # int32 [trees, words]
    labels: np.ndarray  # int32 [trees, words], into `names`
    names: list[str]
    scores: np.ndarray | None = None  # [trees, sentences]; minus infinity where there is no such tree
    confidence: np.ndarray | None = None  # [words], for the best tree


class Session:
    """It remembers the tokens that it has met, and their rows."""

    def __init__(self, model: AnyModel, decoder: "AnyDecoder", context: "EncoderRunner | None" = None) -> None:
        self.model, self._decoder, self._context = model, decoder, context
        self.lexicon, self.table = Lexicon(), TokenTable(model.vocabulary)

    def look_up(self, ids: np.ndarray, new: list[str]) -> np.ndarray:
        """Token numbers from what `self.lexicon` gave."""
        self.table.extend(new)
        return ids + np.uint32(TokenTable.FIRST)

    def prepare(self, tokens: np.ndarray, bounds: np.ndarray) -> "tuple[AnyDecoder, Tokens, np.ndarray]":
        """A decoder for some sentences, and the table and tokens to give it. An encoder does its work here."""
        if not self._context:
            return self._decoder, self.table.arrays, tokens
        engine = self._decoder.engine if isinstance(self._decoder, Decoder) else self._decoder
        return self._context.prepare(cast("TensorEngine", engine), self.table, tokens, bounds)

    def parse(self, tokens: np.ndarray, bounds: np.ndarray, search: Search, kept: Constraints | None = None) -> Parse:
        (decoder, table, tokens), names = self.prepare(tokens, bounds), self.model.vocabulary.labels
        if search.greedy:
            heads, labels = decoder.greedy(table, tokens, bounds)
            return Parse(heads[None], labels[None], names)
        assert isinstance(decoder, Decoder) and isinstance(self.model, Model)
        gold, count, chances = kept.gold if kept else NO_GOLD, search.nbest or 1, None
        shared = search.confidence and search.beam == confidence.WIDTH
        trees = rivals = decoder.search(table, tokens, bounds, search.beam, search.beam if shared else count, gold)
        if search.confidence:
            if not shared:
                rivals = decoder.search(table, tokens, bounds, confidence.WIDTH, confidence.WIDTH, gold)
            chances = confidence.confidence(confidence.signs(trees, rivals, bounds), self.model.calibration)
        labels = trees.labels[:count]
        if kept:
            labels, names = np.where(kept.labels > 0, kept.labels, labels), kept.names
            if chances is not None:
                given_heads = np.delete(gold.heads, bounds[:-1] + np.arange(len(bounds) - 1))
                chances[(kept.labels > 0) & (given_heads >= 0)] = 1
        return Parse(trees.heads[:count], labels, names, trees.scores[:count], chances)
