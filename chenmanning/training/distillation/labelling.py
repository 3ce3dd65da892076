"""The teacher at work on raw text. It labels a part at a time, so a stopped run loses about a minute."""

import logging
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save
from scipy import sparse
from tqdm import tqdm

from chenmanning.decoding.encoded import on_host
from chenmanning.errors import InputError
from chenmanning.files import replacing, write_text
from chenmanning.formats.objects import batch_of
from chenmanning.formats.trees import trees_of
from chenmanning.model.tokens import TokenTable
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.threads import in_order
from chenmanning.sentences.tree import Tree
from chenmanning.training.distillation.choosing import RawText
from chenmanning.training.distillation.informal import made_informal

log = logging.getLogger(__name__)
PART_WORDS = 50_000
_HEADER = "# annotation = model-labelled\n"


class Notes(NamedTuple):
    """What the teacher's encoder made of a part. The rows have no length if it has no encoder, or no transformer."""

    hints: np.ndarray  # float16 [words of the part's trees, size]: the encoder's vectors
    forms: np.ndarray  # [distinct forms], as RawText numbers them
    counts: np.ndarray  # [distinct forms]
    means: np.ndarray  # float16 [distinct forms, size]: of the transformer's output


class Part(NamedTuple):
    number: int
    sentences: np.ndarray  # of the RawText
    words: int
    folder: Path

    @property
    def trees(self) -> Path:
        """It is written last, so a part that has it is finished."""
        return self.folder / f"{self.number:04d}.conllu"

    @property
    def notes_file(self) -> Path:
        return self.trees.with_suffix(".safetensors")

    def notes(self) -> Notes:
        try:
            return Notes(**load_file(self.notes_file))
        except (SafetensorError, OSError, TypeError):
            raise InputError(f"{self.notes_file}: this file is damaged; delete it, and add --resume") from None


def parts_of(text: RawText, order: np.ndarray, words: int, folder: Path) -> list[Part]:
    """About so many `words` in all. With more, the first parts stay the same, so nothing is labelled twice."""
    lengths = np.diff(text.bounds)[order]
    starts = np.cumsum(lengths) - lengths
    wanted = words if words < PART_WORDS else round(words / PART_WORDS) * PART_WORDS
    if wanted < PART_WORDS:  # a short part is not the first of a longer run
        folder = folder.with_name(f"{folder.name}-{wanted}")
    numbers = starts[starts < wanted] // PART_WORDS
    parts = []
    for number in range(numbers[-1] + 1):
        own = np.flatnonzero(numbers == number)
        parts.append(Part(number + 1, order[own], words=int(lengths[own].sum()), folder=folder))
    return parts


class Labeller:
    """`teacher` must compute on one thread, since several parts are labelled at once."""

    def __init__(self, teacher: Pipeline, text: RawText, informal: float, seed: int) -> None:
        self._teacher = teacher
        self._text = text
        self._informal = informal
        self._seed = seed
        if teacher.engine.torch_encoder:
            teacher.engine.torch_encoder.keeps_transformer_output = True

    def label(self, parts: list[Part], threads: int) -> None:
        """Those that are not finished."""
        waiting = [part for part in parts if not (part.trees.exists() and part.notes_file.exists())]
        total = sum(part.words for part in parts)
        to_do = sum(part.words for part in waiting)
        done = 0
        started = time.monotonic()
        for part in in_order(self._label_part, waiting, threads):
            done += part.words
            left = tqdm.format_interval((time.monotonic() - started) * (to_do - done) / done)
            log.info(f"labelled {total - to_do + done:,} of {total:,} words  {left} left")

    def _label_part(self, part: Part) -> Part:
        sentences = self._text.sentences(part.sentences)
        search = self._teacher.options().search
        with self._teacher.stages() as stages:
            batch = stages.parser.encode(stages.tag(batch_of([Tree(words) for words in sentences])))
            trees = trees_of(stages.parser.parse(batch, search))

        random = np.random.default_rng([self._seed, part.number])
        silver, kept = zip(*(made_informal(tree, self._informal, random) for tree in trees), strict=True)
        nothing = np.zeros((batch.size, 0), np.float32)
        vectors = on_host(batch.encoding.vectors)[TokenTable.FIRST :] if batch.encoding else nothing
        transformed = batch.encoding.transformed if batch.encoding else None
        forms, counts, means = _means_by_form(self._text.form_ids(part.sentences), transformed)
        notes = Notes(hints=vectors[np.concatenate(kept)].astype(np.float16), forms=forms, counts=counts, means=means)
        with replacing(part.notes_file) as stream:
            stream.write(save(notes._asdict()))
        write_text(part.trees, "".join(_HEADER + str(tree) for tree in silver))
        return part


def _means_by_form(ids: np.ndarray, vectors: np.ndarray | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct forms, their counts, and the mean of each one's vectors."""
    forms, owners, counts = np.unique(ids, return_inverse=True, return_counts=True)
    if vectors is None:
        return forms, counts, np.zeros((len(forms), 0), np.float16)
    shares = sparse.csr_array(((1 / counts[owners]).astype(np.float32), (owners, np.arange(len(ids)))))
    return forms, counts, np.ascontiguousarray(shares @ vectors, np.float16)
