"""Scoring a parse against gold trees, as the CoNLL 2018 shared task did: all words count, and subtypes are cut."""

import unicodedata
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.files import STANDARD, PathLike
from chenmanning.treebank.corpus import Corpus
from chenmanning.treebank.lexicon import Lexicon
from chenmanning.treebank.reading import read_corpus
from chenmanning.treebank.scanner import NO_HEAD

PUNCTUATION = {"PUNCT", "``", "''", ":", ",", "."}  # UD's tag, and the five Penn tags that the paper leaves out
ARC_LENGTHS = {"root": 0, "1": 1, "2": 2, "3-6": 3, "7+": 7}
SENTENCE_LENGTHS = {"1-10": 1, "11-20": 11, "21-30": 21, "31-40": 31, "41+": 41}


class Arcs(NamedTuple):
    heads: np.ndarray
    labels: np.ndarray  # strings without subtypes

    @classmethod
    def of(cls, heads: np.ndarray, label_ids: np.ndarray, names: list[str]) -> "Arcs":
        return cls(heads, np.array([name.partition(":")[0] for name in names], object)[label_ids])

    def correct(self, gold: "Arcs") -> tuple[np.ndarray, np.ndarray]:
        """For each word that has a gold head: whether its head is right, and whether its label is too."""
        attached = self.heads == gold.heads
        return attached[gold.heads >= 0], (attached & (self.labels == gold.labels))[gold.heads >= 0]


@dataclass
class Scores:
    """Percentages, but for the two counts. Words with no gold head are left out."""

    sentences: int
    words: int
    uas: float
    las: float
    uas_no_punct: float
    las_no_punct: float
    root: float
    exact_unlabelled: float
    exact_labelled: float
    by_label: dict[str, dict[str, float]]
    by_arc_length: dict[str, dict[str, float]]
    by_sentence_length: dict[str, dict[str, float]]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def percent(right: np.ndarray) -> float:
    return 100 * int(right.sum()) / max(len(right), 1)


def evaluate(gold: PathLike, system: PathLike, encoding: str | None = None) -> Scores:
    """Score the trees in the file `system` against those in `gold`, which must have the same words.

    `encoding` is that of a file that is not UTF-8, so it may be the gold file's alone.
    """
    gold_corpus, system_corpus = _read(gold, encoding), _read(system, encoding)
    gold_arcs, system_arcs = _arcs(gold_corpus), _arcs(system_corpus)
    forms, punctuation = _forms(gold_corpus)
    _check_same_words(gold_corpus, system_corpus, forms, _forms(system_corpus)[0])

    lengths, scored = np.diff(gold_corpus.bounds), gold_arcs.heads >= 0
    sentence = np.repeat(np.arange(len(lengths)), lengths)
    place = np.arange(len(sentence)) - gold_corpus.bounds[sentence] + 1
    sentence, heads, content = sentence[scored], gold_arcs.heads[scored], ~punctuation[scored]
    attached, labelled = system_arcs.correct(gold_arcs)

    def exact(right: np.ndarray) -> float:
        return percent(~np.isin(np.unique(sentence), sentence[~right]))

    def by(values: np.ndarray, groups: dict[str, int]) -> dict[str, dict[str, float]]:
        numbers = np.digitize(values, list(groups.values())) - 1
        masks = {name: numbers == number for number, name in enumerate(groups) if number in numbers}
        return {
            n: {"words": int(m.sum()), "uas": percent(attached[m]), "las": percent(labelled[m])}
            for n, m in masks.items()
        }

    return Scores(
        len(lengths),
        len(attached),
        percent(attached),
        percent(labelled),
        percent(attached[content]),
        percent(labelled[content]),
        percent(attached[heads == 0]),
        exact(attached),
        exact(labelled),
        _by_label(gold_arcs.labels[scored], system_arcs.labels[scored], labelled),
        by(np.abs(heads - place[scored]) * (heads > 0), ARC_LENGTHS),
        by(lengths[sentence], SENTENCE_LENGTHS),
    )


def _read(path: PathLike, encoding: str | None) -> Corpus:
    if encoding and path != STANDARD:
        with suppress(InputError, UnicodeDecodeError):
            corpus = read_corpus(path)
            if not str(corpus.block.data.data, "utf-8").isascii():
                return corpus
    return read_corpus(path, encoding)


def _by_label(gold: np.ndarray, system: np.ndarray, right: np.ndarray) -> dict[str, dict[str, float]]:
    table = {}
    for label in sorted({*gold, *system}):
        wanted, given = right[gold == label], right[system == label]
        f1 = 200 * int(wanted.sum()) / (len(wanted) + len(given))
        table[label] = {
            "gold": len(wanted),
            "system": len(given),
            "precision": percent(given),
            "recall": percent(wanted),
            "f1": f1,
        }
    return table


def _arcs(corpus: Corpus) -> Arcs:
    heads = corpus.checked_heads()
    if (heads == NO_HEAD).all():
        raise InputError(f"{corpus.block.name}: the file has no trees; give one with the HEAD column filled in")
    return Arcs.of(heads, *corpus.labels())


def _forms(corpus: Corpus) -> tuple[np.ndarray, np.ndarray]:
    """Each word's form, and whether it is punctuation."""
    ids, tokens = corpus.tokens(Lexicon())
    rows = [token.split("\t") for token in tokens]
    forms = np.array([unicodedata.normalize("NFC", row[0]) for row in rows], object)
    return forms[ids], np.array([(row[3] if row[2] == "_" else row[2]).upper() in PUNCTUATION for row in rows])[ids]


def _check_same_words(gold: Corpus, system: Corpus, gold_forms: np.ndarray, system_forms: np.ndarray) -> None:
    shared, fix = min(gold.size, system.size), "score a parse of the gold file's own words"
    starts = [np.isin(np.arange(shared), corpus.bounds) for corpus in (gold, system)]
    differs = (gold_forms[:shared] != system_forms[:shared]) | (starts[0] != starts[1])
    if differs.any():
        word = int(differs.argmax())
        if starts[0][word] != starts[1][word]:
            here = "starts here but not" if starts[1][word] else "goes on here but a new one starts"
            raise InputError(f"{system.where(word)}: a sentence {here} at {gold.where(word)}; {fix}")
        raise InputError(
            f"{system.where(word)}: {system_forms[word]!r} is {gold_forms[word]!r} at {gold.where(word)}; {fix}"
        )
    if gold.size != system.size:
        short, long = (system, gold) if system.size < gold.size else (gold, system)
        raise InputError(f"{short.where(shared - 1)}: the file ends here, but {long.where(shared)} goes on; {fix}")
