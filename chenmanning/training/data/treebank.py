"""Reading a run's files, each once, and sorting their sentences into train, dev and test."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chenmanning.config.schema import Data
from chenmanning.errors import InputError
from chenmanning.formats.conll.reader import read_conll
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.heads import NO_HEAD, flaw
from chenmanning.text.cleaning.cleaner import cleaner_for_training
from chenmanning.training.data.gathering import arcs_of, gathered, sentence_slices
from chenmanning.training.data.skipping import Skipped

log = logging.getLogger(__name__)
MAX_WORDS = 1000  # in a training sentence: dynamic oracles take quadratic time


class Files(NamedTuple):
    """One batch for each file, with plain forms. These still know their multiword tokens and spaces."""

    train: list[Batch]
    dev: Batch | None
    test: Batch | None
    silver: list[Batch]


@dataclass(frozen=True, eq=False)
class Treebank:
    """Every batch has its lemmas and arcs."""

    files: Files
    train: Batch  # the usable gold sentences, then the silver ones
    silver: np.ndarray  # bool [training sentences]: a model made its tree
    dev: Batch  # the dev file, or else sentences that were held out
    test: Batch | None

    @property
    def gold_train(self) -> Batch:
        return gathered([self.train], ~self.silver)


def read_treebank(data: Data, skipped: Skipped) -> Treebank:
    """`data` must name its files; see `located`."""
    train_files = [_read(path, data.encoding, lenient=True) for path in data.train]
    cleaner = cleaner_for_training(train_files)

    def plain(file: Batch) -> Batch:
        """A model learns from the same spelling that it will be shown."""
        return replace(file, forms=cleaner.plain_forms(file.forms))

    train_files = [plain(file) for file in train_files]
    gold = _usable_sentences(train_files, skipped)
    if not len(gold):
        raise InputError(f"no training sentence can be used: {skipped.summary()}; see `chenmanning check`")
    files = Files(
        train=train_files,
        dev=plain(_read(data.dev, data.encoding)) if data.dev else None,
        test=plain(_read(data.test, data.encoding)) if data.test else None,
        silver=[plain(_read(path, data.encoding, lenient=True)) for path in data.silver],
    )

    dev = files.dev
    if dev is None:
        gold, dev = _hold_out(gold, data.holdout)
    train = gold
    if files.silver:
        train = gathered([gold, _usable_sentences(files.silver, skipped)])
    silver = np.arange(len(train)) >= len(gold)
    return Treebank(files=files, train=train, silver=silver, dev=dev, test=files.test)


def with_silver(treebank: Treebank, paths: list[Path], skipped: Skipped) -> Treebank:
    """With a teacher's files, whose forms are plain already. Their sentences come last."""
    files = [_read(str(path), encoding="utf-8") for path in paths]
    added = _usable_sentences(files, skipped)
    return replace(
        treebank,
        train=gathered([treebank.train, added]),
        silver=np.concatenate([treebank.silver, np.ones(len(added), bool)]),
    )


def _read(path: str, encoding: str | None, lenient: bool = False) -> Batch:
    batch = read_conll(path, encoding, lenient)
    if (arcs_of(batch).heads != NO_HEAD).any():
        return batch
    if batch.problems:
        raise InputError(str(batch.problems[0]))
    raise InputError(f"{path}: the file has no trees; give CoNLL-U or CoNLL-X with the HEAD column filled in")


def _usable_sentences(files: list[Batch], skipped: Skipped) -> Batch:
    usable = []
    for file in files:
        for problem in file.problems:
            if not problem.repeat:
                skipped.add(problem.where, "a malformed line", problem.cause)
        usable += [_is_usable(file, words, skipped) for words in sentence_slices(file)]
    return gathered(files, np.array(usable, bool))


def _is_usable(file: Batch, words: slice, skipped: Skipped) -> bool:
    heads = arcs_of(file).heads[words]
    if len(heads) > MAX_WORDS:
        skipped.add(file.where(words.start), f"over {MAX_WORDS:,} words")
        return False
    found = flaw(heads)
    if found:
        word, cause = found
        skipped.add(file.where(words.start + word), cause)
        return False
    return True


def _hold_out(sentences: Batch, share: float) -> tuple[Batch, Batch]:
    """Train and dev. Evenly spaced sentences stand in for a dev file. With too few to spare, the training ones do."""
    held_out = np.zeros(len(sentences), bool)
    if share:
        every = round(1 / share)
        held_out[every - 1 :: every] = True
    if not held_out.any():
        log.info("no dev file and nothing held out: the dev scores are those of the training sentences")
        return sentences, sentences
    log.info(f"no dev file: holding out {held_out.sum():,} training sentences")
    return gathered([sentences], ~held_out), gathered([sentences], held_out)
