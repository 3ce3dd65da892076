"""Scoring a parse against gold trees, as the CoNLL 2018 shared task did: all words count, and subtypes are cut."""

from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.evaluation.alignment import align, f1
from chenmanning.files import STANDARD, PathLike
from chenmanning.sentences.heads import NO_HEAD
from chenmanning.treebank.corpus import Corpus
from chenmanning.treebank.lexicon import Lexicon
from chenmanning.treebank.reading import read_corpus

PUNCTUATION = {"PUNCT", "``", "''", ":", ",", "."}  # UD's tag, and the five Penn tags that the paper leaves out
CONTENT_LABELS = ("acl", "advcl", "advmod", "amod", "appos", "ccomp", "compound", "conj", "csubj", "dep", "discourse",
                  "dislocated", "expl", "fixed", "flat", "goeswith", "iobj", "list", "nmod", "nsubj", "nummod", "obj",
                  "obl", "orphan", "parataxis", "reparandum", "root", "vocative", "xcomp")  # fmt: skip
UNIVERSAL_FEATURES = {"Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender", "Mood",
                      "NumType", "Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex", "Tense",
                      "VerbForm", "Voice"}  # fmt: skip
_ROOT, _UNMATCHED = -2, -3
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
    official: dict[str, float] = field(default_factory=dict)  # the shared task's F1 scores, by its names

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def percent(right: np.ndarray) -> float:
    return 100 * int(right.sum()) / max(len(right), 1)


def evaluate(gold: PathLike, system: PathLike, encoding: str | None = None) -> Scores:
    """Score the trees in the file `system` against those in `gold`. The two may cut the same text differently.

    `encoding` is that of a file that is not UTF-8, so it may be the gold file's alone.
    """
    gold_corpus, system_corpus = _read(gold, encoding), _read(system, encoding)
    gold_arcs, system_arcs, alignment = _arcs(gold_corpus), _arcs(system_corpus), align(gold_corpus, system_corpus)
    matches, scored, lengths = alignment.matches, gold_arcs.heads >= 0, np.diff(gold_corpus.bounds)
    gold_heads, system_heads = _across_sentences(gold_arcs, gold_corpus), _across_sentences(system_arcs, system_corpus)
    wanted = np.where(gold_heads >= 0, np.where(matches >= 0, matches, _UNMATCHED)[gold_heads.clip(0)], gold_heads)
    attached = ((matches >= 0) & (system_heads[matches] == wanted))[scored]
    labelled = attached & (system_arcs.labels[matches] == gold_arcs.labels)[scored]
    # The system's words count too, but for those that stand for a word with no gold head.
    given = system_arcs.labels[~np.isin(np.arange(system_corpus.size), matches[~scored])]

    gold_tags, system_tags, labels = _tags(gold_corpus), _tags(system_corpus), gold_arcs.labels[scored]
    same_tags = ((gold_tags == system_tags[matches])[matches >= 0]).sum(0)
    content = [np.isin(names, CONTENT_LABELS) for names in (labels, given)]
    official = {
        "Tokens": alignment.tokens,
        "Sentences": alignment.sentences,
        **{
            name: f1(right, gold_corpus.size, system_corpus.size)
            for name, right in zip(("Words", "UPOS", "XPOS", "UFeats"), [(matches >= 0).sum(), *same_tags], strict=True)
        },
        "UAS": f1(attached.sum(), len(labels), len(given)),
        "LAS": f1(labelled.sum(), len(labels), len(given)),
        "CLAS": f1(labelled[content[0]].sum(), content[0].sum(), content[1].sum()),
    }

    sentence = np.repeat(np.arange(len(lengths)), lengths)
    place = np.arange(len(sentence)) - gold_corpus.bounds[sentence] + 1
    main_tags = np.where(gold_tags[:, 0] == "_", gold_tags[:, 1], gold_tags[:, 0])[scored]
    no_punct = np.array([tag.upper() not in PUNCTUATION for tag in main_tags])
    sentence, heads = sentence[scored], gold_arcs.heads[scored]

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
        official["UAS"],
        official["LAS"],
        percent(attached[no_punct]),
        percent(labelled[no_punct]),
        percent(attached[heads == 0]),
        exact(attached),
        exact(labelled),
        _by_label(labels, given, labelled),
        by(np.abs(heads - place[scored]) * (heads > 0), ARC_LENGTHS),
        by(lengths[sentence], SENTENCE_LENGTHS),
        official,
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
        wanted, given = right[gold == label], int((system == label).sum())
        table[label] = {
            "gold": len(wanted),
            "system": given,
            "precision": 100 * int(wanted.sum()) / max(given, 1),
            "recall": percent(wanted),
            "f1": f1(wanted.sum(), len(wanted), given),
        }
    return table


def _arcs(corpus: Corpus) -> Arcs:
    heads = corpus.checked_heads()
    if (heads == NO_HEAD).all():
        raise InputError(f"{corpus.block.name}: the file has no trees; give one with the HEAD column filled in")
    return Arcs.of(heads, *corpus.labels())


def _across_sentences(arcs: Arcs, corpus: Corpus) -> np.ndarray:
    """Each word's head as an index into all the words, or else _ROOT or NO_HEAD."""
    starts = np.repeat(corpus.bounds[:-1], np.diff(corpus.bounds))
    return np.where(arcs.heads > 0, starts + arcs.heads - 1, np.where(arcs.heads == 0, _ROOT, NO_HEAD))


def _tags(corpus: Corpus) -> np.ndarray:
    """[words, 3]: UPOS, XPOS and the universal features."""
    ids, tokens = corpus.tokens(Lexicon())
    rows = [token.split("\t")[2:] for token in tokens]
    for row in rows:
        row[2] = "|".join(sorted(item for item in row[2].split("|") if item.partition("=")[0] in UNIVERSAL_FEATURES))
    return np.array(rows, object)[ids]
