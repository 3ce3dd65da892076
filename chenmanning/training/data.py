"""Treebanks as training wants them: found, checked, and split."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chenmanning.config.schema import Data
from chenmanning.errors import InputError
from chenmanning.sentences.heads import NO_HEAD, flaw
from chenmanning.treebank.lexicon import Lexicon
from chenmanning.treebank.reading import read_corpus

log = logging.getLogger(__name__)
WARNINGS_PER_CAUSE = 20
MAX_WORDS = 1000  # in a training sentence: dynamic oracles take quadratic time


class Sentence(NamedTuple):
    tokens: np.ndarray  # indices into Treebank.tokens
    heads: np.ndarray  # int32; NO_HEAD where the file has `_`
    labels: list[str]
    where: str
    silver: bool = False  # a model made its tree


@dataclass
class Treebank:
    tokens: list[str]
    train: list[Sentence]
    dev: list[Sentence]
    test: list[Sentence]


class Skipped:
    """Counts the sentences that cannot be used, and tells of the first few."""

    def __init__(self, strict: bool) -> None:
        self.strict = strict
        self.causes: Counter[str] = Counter()

    def add(self, where: str, cause: str, detail: str = "") -> None:
        problem = f"{where}: {detail or 'the sentence has ' + cause}"
        if self.strict:
            raise InputError(f"{problem}; correct it, or set data.strict=false to skip the sentence")
        self.causes[cause] += 1
        if self.causes[cause] <= WARNINGS_PER_CAUSE:
            log.warning(f"{problem}; skipping the sentence")
        elif self.causes[cause] == WARNINGS_PER_CAUSE + 1:
            log.warning(f"more sentences have {cause}; `chenmanning check` lists them all")

    def summary(self) -> str:
        causes = ", ".join(f"{count:,} with {cause}" for cause, count in self.causes.most_common())
        return f"{self.causes.total():,} skipped" + (f" ({causes})" if causes else "")


def located(data: Data) -> Data:
    """With the files of `data.treebank` in place of those that are not named."""
    if data.treebank:
        folder = Path(data.treebank)
        if not folder.is_dir():
            raise InputError(f"{folder}: no such folder; set data.treebank to a UD folder, or data.train to a file")
        train, dev, test = (_files(folder, part) for part in ("train", "dev", "test"))
        if not (train or data.train):
            raise InputError(f"{folder}: there is no *train*.conllu file here; name the training file with data.train")
        for part, files, named in (("dev", dev, data.dev), ("test", test, data.test)):
            if len(files) > 1 and not named:
                raise InputError(f"{folder}: there are {len(files)} {part} files; choose one with data.{part}")
        dev_file, test_file = data.dev or next(iter(dev), None), data.test or next(iter(test), None)
        return replace(data, train=data.train or train, dev=dev_file, test=test_file)
    if not data.train:
        raise InputError("there is nothing to train on; set data.treebank to a UD folder, or data.train to a file")
    return data


def _files(folder: Path, part: str) -> tuple[str, ...]:
    found = [path for path in sorted(folder.glob("[!.]*.conll*")) if part in _name_parts(path)]
    found = [path for path in found if path.name.removesuffix(".gz").endswith((".conllu", ".conllx", ".conll"))]
    return tuple(str(path) for path in found if path.suffix != ".gz" or path.with_suffix("") not in found)


def _name_parts(path: Path) -> list[str]:
    return path.name.lower().rpartition("-ud-")[2].replace("_", "-").replace(".", "-").split("-")


def read_treebank(data: Data, skipped: Skipped) -> Treebank:
    lexicon, treebank = Lexicon(), Treebank([], [], [], [])

    def read(path: str | None, training: bool = False) -> Iterator[Sentence]:
        if not path:
            return
        corpus = read_corpus(path, data.encoding, lenient=training)
        heads, (label_ids, names), (tokens, new) = corpus.heads(), corpus.labels(), corpus.tokens(lexicon)
        if (heads == NO_HEAD).all():
            nothing = f"{path}: the file has no trees; give CoNLL-U or CoNLL-X with the HEAD column filled in"
            raise InputError(str(corpus.problems[0]) if corpus.problems else nothing)
        for malformed in (problem for problem in corpus.problems if not problem.repeat):
            skipped.add(f"{malformed.name}:{malformed.line}", "a malformed line", malformed.cause)
        treebank.tokens += new
        labels, bounds = [names[index] for index in label_ids.tolist()], corpus.bounds.tolist()
        for start, end in zip(bounds, bounds[1:], strict=False):
            if training and end - start > MAX_WORDS:
                skipped.add(corpus.where(start), f"over {MAX_WORDS:,} words")
            elif training and (problem := flaw(heads[start:end])):
                skipped.add(corpus.where(start + problem[0]), problem[1])
            else:
                yield Sentence(tokens[start:end], heads[start:end], labels[start:end], corpus.where(start))

    treebank.train = [sentence for path in data.train for sentence in read(path, training=True)]
    if not treebank.train:
        raise InputError(f"no training sentence can be used: {skipped.summary()}; see `chenmanning check`")
    treebank.dev, treebank.test = list(read(data.dev)), list(read(data.test))
    if not treebank.dev:
        _hold_out(treebank, data.holdout)
    silver = [sentence._replace(silver=True) for path in data.silver for sentence in read(path, training=True)]
    treebank.train = treebank.train + silver
    return treebank


def _hold_out(treebank: Treebank, share: float) -> None:
    """Evenly spaced sentences stand in for a dev file. With too few to spare, the training sentences do."""
    every = round(1 / share) if share else len(treebank.train) + 1
    treebank.dev = treebank.train[every - 1 :: every]
    del treebank.train[every - 1 :: every]
    if treebank.dev:
        log.info(f"no dev file: holding out {len(treebank.dev):,} training sentences")
    else:
        log.info("no dev file and nothing held out: the dev scores are those of the training sentences")
        treebank.dev = treebank.train


def flattened(sentences: list[Sentence]) -> tuple[np.ndarray, np.ndarray]:
    """The sentences' tokens end to end, and the bounds between them."""
    bounds = np.cumsum([0, *(len(sentence.tokens) for sentence in sentences)])
    return np.concatenate([sentence.tokens for sentence in sentences]), bounds
