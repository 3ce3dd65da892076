"""Finding a run's files, reading each once, and sorting their sentences into train, dev and test.

*Gold* trees are those of the treebank. *Silver* trees were made by a model: they come from `data.silver` or from a
teacher, and are used only for training.
"""

import logging
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chenmanning.compression import without_compression_suffix
from chenmanning.config.schema import Data
from chenmanning.errors import InputError
from chenmanning.formats.conll.reader import read_conll
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.heads import NO_HEAD, first_tree_error
from chenmanning.text.cleaning.cleaner import cleaner_for_training
from chenmanning.training.data.batches import arcs_of, gather_sentences, sentence_slices

log = logging.getLogger(__name__)
MAX_SENTENCE_WORDS = 1000  # a longer training sentence is skipped, since dynamic oracles take quadratic time
CONLL_EXTENSIONS = (".conllu", ".conllx", ".conll")
WARNINGS_PER_CAUSE = 20


class SkippedSentences:
    """Counts the training sentences that cannot be used, and warns of the first few for each cause.

    With `strict`, the first such sentence raises InputError.
    """

    def __init__(self, strict: bool) -> None:
        self.strict = strict
        self.causes: Counter[str] = Counter()

    def add(self, where: str, cause: str, detail: str = "") -> None:
        """Record a skipped sentence at `where`, a file and line.

        `cause` completes "the sentence has ...". If `detail` is given, the message shows it in place of that phrase.
        """
        detail = detail or f"the sentence has {cause}"
        if self.strict:
            raise InputError(f"{where}: {detail}; correct it, or set data.strict=false to skip the sentence")
        self.causes[cause] += 1
        if self.causes[cause] <= WARNINGS_PER_CAUSE:
            log.warning(f"{where}: {detail}; skipping the sentence")
        elif self.causes[cause] == WARNINGS_PER_CAUSE + 1:
            log.warning(f"more sentences have {cause}; `chenmanning check` lists them all")

    def summary(self) -> str:
        """Return a phrase such as "3 skipped (3 with a malformed line)"."""
        total = f"{self.causes.total():,} skipped"
        if not self.causes:
            return total
        causes = ", ".join(f"{count:,} with {cause}" for cause, count in self.causes.most_common())
        return f"{total} ({causes})"


def locate_files(data: Data) -> Data:
    """Return the settings with any unset train, dev or test file looked up in the folder `data.treebank`."""
    if not data.treebank:
        if not data.train:
            raise InputError("there is nothing to train on; set data.treebank to a UD folder, or data.train to a file")
        return data
    folder = Path(data.treebank)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; set data.treebank to a UD folder, or data.train to a file")
    train = data.train or _files_of_part(folder, "train")
    if not train:
        raise InputError(f"{folder}: there is no *train*.conllu file here; name the training file with data.train")
    dev = data.dev or _only_file(folder, "dev")
    test = data.test or _only_file(folder, "test")
    return replace(data, train=train, dev=dev, test=test)


def _only_file(folder: Path, part: str) -> str | None:
    files = _files_of_part(folder, part)
    if len(files) > 1:
        raise InputError(f"{folder}: there are {len(files)} {part} files; choose one with data.{part}")
    return files[0] if files else None


def _files_of_part(folder: Path, part: str) -> tuple[str, ...]:
    """Return the folder's files for `part`: "train", "dev" or "test". A compressed copy of another is left out."""
    found: dict[str, str] = {}
    for path in sorted(folder.glob("[!.]*.conll*")):
        if _holds_part(path, part):
            found.setdefault(without_compression_suffix(path.name), str(path))
    return tuple(found.values())


def _holds_part(path: Path, part: str) -> bool:
    """Return whether this is a CoNLL file whose name has `part` as a word, as en_ewt-ud-dev.conllu has "dev"."""
    if not without_compression_suffix(path.name).endswith(CONLL_EXTENSIONS):
        return False
    after_treebank_name = path.name.lower().rpartition("-ud-")[2]
    return part in re.split("[-_.]", after_treebank_name)


class Files(NamedTuple):
    """One batch for each file, with normalized forms. Unlike Treebank's, these keep multiword tokens and spaces."""

    train: list[Batch]
    dev: Batch | None
    test: Batch | None
    silver: list[Batch]


@dataclass(frozen=True, eq=False)
class Treebank:
    """A run's sentences, sorted into train, dev and test. Every batch has its lemmas and arcs."""

    files: Files
    train: Batch  # the usable gold sentences, then the silver ones
    silver: np.ndarray  # bool [training sentences]: true where a model made the tree
    dev: Batch  # the dev file, or else sentences that were held out
    test: Batch | None

    @property
    def gold_train(self) -> Batch:
        """The training sentences without the silver ones."""
        return gather_sentences([self.train], ~self.silver)


def read_treebank(data: Data, skipped: SkippedSentences) -> Treebank:
    """Read the files that `data` names, which `locate_files` fills in, and leave out unusable training sentences."""
    train_files = [_read(path, data.encoding, lenient=True) for path in data.train]
    cleaner = cleaner_for_training(train_files)

    def normalized(file: Batch) -> Batch:
        """Normalize the forms as parsing does, so that a model learns the spelling that it will be shown."""
        return replace(file, forms=cleaner.plain_forms(file.forms))

    train_files = [normalized(file) for file in train_files]
    gold = _usable_sentences(train_files, skipped)
    if not len(gold):
        raise InputError(f"no training sentence can be used: {skipped.summary()}; see `chenmanning check`")
    files = Files(
        train=train_files,
        dev=normalized(_read(data.dev, data.encoding)) if data.dev else None,
        test=normalized(_read(data.test, data.encoding)) if data.test else None,
        silver=[normalized(_read(path, data.encoding, lenient=True)) for path in data.silver],
    )

    dev = files.dev
    if dev is None:
        gold, dev = _hold_out(gold, data.holdout)
    train = gold
    if files.silver:
        train = gather_sentences([gold, _usable_sentences(files.silver, skipped)])
    silver = np.arange(len(train)) >= len(gold)
    return Treebank(files=files, train=train, silver=silver, dev=dev, test=files.test)


def with_silver(treebank: Treebank, paths: list[Path], skipped: SkippedSentences) -> Treebank:
    """Return the treebank with a teacher's trees added at the end of `train`. Their forms are normalized already."""
    files = [_read(str(path), encoding="utf-8") for path in paths]
    added = _usable_sentences(files, skipped)
    return replace(
        treebank,
        train=gather_sentences([treebank.train, added]),
        silver=np.concatenate([treebank.silver, np.ones(len(added), bool)]),
    )


def _read(path: str, encoding: str | None, lenient: bool = False) -> Batch:
    """Read a CoNLL file that must hold at least one tree. With `lenient`, a malformed line is not an error."""
    batch = read_conll(path, encoding, lenient)
    if (arcs_of(batch).heads != NO_HEAD).any():
        return batch
    if batch.problems:
        raise InputError(str(batch.problems[0]))
    raise InputError(f"{path}: the file has no trees; give CoNLL-U or CoNLL-X with the HEAD column filled in")


def _usable_sentences(files: list[Batch], skipped: SkippedSentences) -> Batch:
    """Return the sentences that are well-formed trees and not too long, and record the others in `skipped`."""
    usable = []
    for file in files:
        for problem in file.problems:
            if not problem.repeat:
                skipped.add(problem.where, "a malformed line", problem.cause)
        usable += [_is_usable(file, words, skipped) for words in sentence_slices(file)]
    return gather_sentences(files, np.array(usable, bool))


def _is_usable(file: Batch, words: slice, skipped: SkippedSentences) -> bool:
    heads = arcs_of(file).heads[words]
    if len(heads) > MAX_SENTENCE_WORDS:
        skipped.add(file.where(words.start), f"over {MAX_SENTENCE_WORDS:,} words")
        return False
    found = first_tree_error(heads)
    if found:
        word, cause = found
        skipped.add(file.where(words.start + word), cause)
        return False
    return True


def _hold_out(sentences: Batch, share: float) -> tuple[Batch, Batch]:
    """Split the sentences into train and dev, by holding out an evenly spaced `share` of them.

    If that holds out none, the training sentences serve as dev too.
    """
    held_out = np.zeros(len(sentences), bool)
    if share:
        every = round(1 / share)
        held_out[every - 1 :: every] = True
    if not held_out.any():
        log.info("no dev file and nothing held out: the dev scores are those of the training sentences")
        return sentences, sentences
    log.info(f"no dev file: holding out {held_out.sum():,} training sentences")
    return gather_sentences([sentences], ~held_out), gather_sentences([sentences], held_out)
