"""What a parse is asked for: how wide a search, how many trees, and what else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from chenmanning.decoding import confidence
from chenmanning.errors import UsageError
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel
from chenmanning.model.validation import MAX_BEAM
from chenmanning.sentences.batch import Batch, Fault

MAX_WORDS = 100_000  # the longest sentence that is parsed
MAX_BEAM_WORDS = 1_000_000  # a sentence's words times the beam's width
MAX_CONSTRAINED_WORDS = 10_000  # keeping arcs takes quadratic time


@dataclass(frozen=True)
class Search:
    beam: int = 1
    nbest: int | None = None
    confidence: bool = False
    keep_arcs: bool = False

    @cached_property
    def greedy(self) -> bool:
        return self.beam == 1 and self.nbest is None and not self.confidence and not self.keep_arcs

    def check_against(self, model: AnyModel) -> None:
        """Raise UsageError if the model cannot do this search."""
        if not isinstance(model, Model):
            if not self.greedy:
                raise UsageError(
                    "a sparse model decodes greedily; drop the options for beam, n-best, confidence and kept arcs"
                )
        elif self.confidence and not confidence.is_calibrated(model.calibration):
            raise UsageError("this model has no calibration for confidence; finish its training, or fine-tune it")

    @cached_property
    def max_words(self) -> int:
        """The most words that a sentence may have."""
        width = max(self.beam, confidence.BEAM_WIDTH) if self.confidence else self.beam
        return min(MAX_CONSTRAINED_WORDS if self.keep_arcs else MAX_WORDS, MAX_BEAM_WORDS // width)

    def too_long(self, batch: Batch) -> list[Fault]:
        """Return a Fault for each sentence that has too many words for this search."""
        limit = self.max_words
        if batch.size <= limit:
            return []
        cause = f"this sentence has over {limit:,} words, the limit"
        if limit != MAX_WORDS:
            cause += " with these options"
        first_words = batch.bounds[np.flatnonzero(batch.lengths > limit)]
        return [Fault(word, cause, "split it") for word in first_words.tolist()]


GREEDY = Search()


def beam_width(model: AnyModel, beam: int | None, nbest: int | None) -> int:
    """Return the width that is asked for, or else the model's own, widened to hold the n best trees."""
    for name, value in (("beam", beam), ("nbest", nbest)):
        if value is not None and not (isinstance(value, int) and 1 <= value <= MAX_BEAM):
            raise UsageError(f"{name} cannot be {value!r}; give a whole number from 1 to {MAX_BEAM}")
    if beam and nbest and beam < nbest:
        raise UsageError(f"a beam of {beam} cannot hold {nbest} trees; widen the beam, or leave it out")
    return beam or max(model.beam, nbest or 1)
