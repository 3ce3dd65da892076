"""Scoring a parse against gold trees, as the CoNLL 2018 shared task did: all words count, and subtypes are cut."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.evaluation.alignment import UNMATCHED, align
from chenmanning.evaluation.comparison import Attachment, aligned_attachment, attachment, has_head, main_labels
from chenmanning.evaluation.metrics import f1, percent
from chenmanning.files import STANDARD, PathLike, display_name
from chenmanning.formats.conll.reader import read_conll
from chenmanning.formats.conll.source import ConllSource
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import EMPTY, Column, Tags

__all__ = ["Attachment", "Scores", "attachment", "evaluate", "percent", "score"]

PUNCTUATION = {"PUNCT", "``", "''", ":", ",", "."}  # UD's tag, and the five Penn tags that the paper leaves out
CONTENT_LABELS = ("acl", "advcl", "advmod", "amod", "appos", "ccomp", "compound", "conj", "csubj", "dep", "discourse",
                  "dislocated", "expl", "fixed", "flat", "goeswith", "iobj", "list", "nmod", "nsubj", "nummod", "obj",
                  "obl", "orphan", "parataxis", "reparandum", "root", "vocative", "xcomp")  # fmt: skip
UNIVERSAL_FEATURES = {"Abbr", "Animacy", "Aspect", "Case", "Definite", "Degree", "Evident", "Foreign", "Gender", "Mood",
                      "NumType", "Number", "Person", "Polarity", "Polite", "Poss", "PronType", "Reflex", "Tense",
                      "VerbForm", "Voice"}  # fmt: skip

# Each row of the two tables by length, with the least length that it holds.
ARC_LENGTHS = {"root": 0, "1": 1, "2": 2, "3-6": 3, "7+": 7}
SENTENCE_LENGTHS = {"1-10": 1, "11-20": 11, "21-30": 21, "31-40": 31, "41+": 41}

Table = dict[str, dict[str, float]]  # by row, then by column


@dataclass
class Scores:
    """What `evaluate` finds: percentages, but for the two counts. Words with no gold head are left out.

    Attributes:
        uas: words with the right head. `uas_no_punct` leaves out punctuation.
        las: words with the right head and label. `las_no_punct` leaves out punctuation.
        root: sentences with the right root. `exact_unlabelled` and `exact_labelled` count whole trees.
        by_label: a table of scores, as `by_arc_length` and `by_sentence_length` are.
        official: the shared task's F1 scores, by its names.
    """

    sentences: int
    words: int
    uas: float
    las: float
    uas_no_punct: float
    las_no_punct: float
    root: float
    exact_unlabelled: float
    exact_labelled: float
    by_label: Table
    by_arc_length: Table
    by_sentence_length: Table
    official: dict[str, float] = field(default_factory=dict)

    def as_dict(self) -> dict[str, Any]:
        """Give the scores in a form for JSON.

        Returns:
            What `chenmanning evaluate --json` prints.

        Examples:
            >>> gold = "sample/en_sample-ud-test.conllu"
            >>> chenmanning.evaluate(gold, gold).as_dict()["uas"]
            100.0
        """
        return asdict(self)


class _Labels(NamedTuple):
    """Of the arcs that count, without subtypes."""

    gold: np.ndarray  # of the words that have a gold head
    system: np.ndarray  # of all its words, but those that match a word with no gold head


def evaluate(gold: PathLike, system: PathLike, encoding: str | None = None) -> Scores:
    """Score a parse as the CoNLL 2018 scorer does. The two files may cut the same text differently.

    Args:
        gold: the file with the right trees.
        system: the file to score.
        encoding: that of input which is not UTF-8, UTF-16 or UTF-32.

    Returns:
        All that `chenmanning evaluate` prints.

    Examples:
        >>> gold = "sample/en_sample-ud-test.conllu"
        >>> scores = chenmanning.evaluate(gold, gold)
        >>> scores.words, scores.las, scores.official["UPOS"]
        (53, 100.0, 100.0)
    """
    gold_batch = _read(gold, encoding)
    system_batch = _read(system, encoding)
    _check_has_trees(gold_batch, gold)
    _check_has_trees(system_batch, system)
    return score(gold_batch, system_batch)


def score(gold: Batch, system: Batch) -> Scores:
    """`evaluate` for two batches with arcs, from any source. Neither may be empty."""
    gold_arcs = gold.checked_arcs()
    alignment = align(gold, system)
    right = aligned_attachment(gold, system, alignment.matches)
    labels = _counted_labels(gold, system, alignment.matches)
    official = {
        "Tokens": alignment.token_f1,
        "Sentences": alignment.sentence_f1,
        **_word_f1_scores(gold, system, alignment.matches),
        **_arc_f1_scores(right, labels),
    }

    # Like `right`, these arrays are over the words that have a gold head.
    scored = has_head(gold_arcs)
    sentences = np.repeat(np.arange(len(gold)), gold.lengths)[scored]
    not_punctuation = ~gold.tags.map(_is_punctuation).numbers()[scored]
    is_root = gold_arcs.heads[scored] == 0
    return Scores(
        sentences=len(gold),
        words=len(right.attached),
        uas=official["UAS"],
        las=official["LAS"],
        uas_no_punct=percent(right.attached[not_punctuation]),
        las_no_punct=percent(right.labelled[not_punctuation]),
        root=percent(right.attached[is_root]),
        exact_unlabelled=_exact_match(right.attached, sentences),
        exact_labelled=_exact_match(right.labelled, sentences),
        by_label=_by_label(right, labels),
        by_arc_length=_by_length(right, _arc_lengths(gold)[scored], ARC_LENGTHS),
        by_sentence_length=_by_length(right, gold.lengths[sentences], SENTENCE_LENGTHS),
        official=official,
    )


def _read(path: PathLike, encoding: str | None) -> Batch:
    """`encoding` gives way if the file is plainly UTF-8. Standard input cannot be read twice to find that out."""
    if encoding and path != STANDARD:
        try:
            batch = read_conll(path)
            assert isinstance(batch.source, ConllSource)
            if not str(batch.source.block.text, "utf-8").isascii():
                return batch
        except (InputError, UnicodeDecodeError):
            pass
    return read_conll(path, encoding)


def _check_has_trees(batch: Batch, path: PathLike) -> None:
    if not has_head(batch.checked_arcs()).any():
        raise InputError(f"{display_name(path)}: the file has no trees; give one with the HEAD column filled in")


def _counted_labels(gold: Batch, system: Batch, matches: np.ndarray) -> _Labels:
    gold_arcs = gold.checked_arcs()
    scored = has_head(gold_arcs)
    matches_unscored_word = np.isin(np.arange(system.size), matches[~scored])
    return _Labels(
        gold=main_labels(gold_arcs)[scored],
        system=main_labels(system.checked_arcs())[~matches_unscored_word],
    )


def _word_f1_scores(gold: Batch, system: Batch, matches: np.ndarray) -> dict[str, float]:
    matched = matches != UNMATCHED
    gold_tags = gold.tags.take(matched)
    system_tags = system.tags.take(matches[matched])
    scores = {"Words": f1(matched.sum(), gold.size, system.size)}
    for name, value_of in (("UPOS", _upos), ("XPOS", _xpos), ("UFeats", _universal_features)):
        same = gold_tags.map(value_of).to_array() == system_tags.map(value_of).to_array()
        scores[name] = f1(same.sum(), gold.size, system.size)
    gold_lemmas = _lemmas(gold)[matched]
    same = (gold_lemmas == EMPTY) | (gold_lemmas == _lemmas(system)[matches[matched]])  # with no gold, any is right
    scores["Lemmas"] = f1(same.sum(), gold.size, system.size)
    return scores


def _lemmas(batch: Batch) -> np.ndarray:
    return (Column.filled(EMPTY, batch.size) if batch.lemmas is None else batch.lemmas).to_array()


def _upos(tags: Tags) -> str:
    return tags.upos


def _xpos(tags: Tags) -> str:
    return tags.xpos


def _universal_features(tags: Tags) -> str:
    universal = [item for item in tags.feats.split("|") if item.partition("=")[0] in UNIVERSAL_FEATURES]
    return "|".join(sorted(universal))


def _is_punctuation(tags: Tags) -> bool:
    tag = tags.xpos if tags.upos == EMPTY else tags.upos
    return tag.upper() in PUNCTUATION


def _arc_f1_scores(right: Attachment, labels: _Labels) -> dict[str, float]:
    """CLAS is LAS over the arcs to content words."""
    gold_content = np.isin(labels.gold, CONTENT_LABELS)
    system_content = np.isin(labels.system, CONTENT_LABELS)
    return {
        "UAS": f1(right.attached.sum(), len(labels.gold), len(labels.system)),
        "LAS": f1(right.labelled.sum(), len(labels.gold), len(labels.system)),
        "CLAS": f1(right.labelled[gold_content].sum(), gold_content.sum(), system_content.sum()),
    }


def _exact_match(right: np.ndarray, sentences: np.ndarray) -> float:
    """The share of sentences with no wrong word. Both arrays have an item for each word."""
    has_mistake = np.isin(np.unique(sentences), sentences[~right])
    return percent(~has_mistake)


def _arc_lengths(batch: Batch) -> np.ndarray:
    """[words]: the distance to the head, or 0 for a root."""
    heads = batch.checked_arcs().heads
    word_ids = np.arange(batch.size) - np.repeat(batch.bounds[:-1], batch.lengths) + 1
    return np.where(heads > 0, np.abs(heads - word_ids), 0)


def _by_label(right: Attachment, labels: _Labels) -> Table:
    table: Table = {}
    for label in sorted({*labels.gold, *labels.system}):
        found = right.labelled[labels.gold == label]
        system_count = int((labels.system == label).sum())
        table[label] = {
            "gold": len(found),
            "system": system_count,
            "precision": 100 * int(found.sum()) / max(system_count, 1),
            "recall": percent(found),
            "f1": f1(found.sum(), len(found), system_count),
        }
    return table


def _by_length(right: Attachment, lengths: np.ndarray, rows: dict[str, int]) -> Table:
    row_of_word = np.digitize(lengths, list(rows.values())) - 1
    table: Table = {}
    for row, name in enumerate(rows):
        in_row = row_of_word == row
        if in_row.any():
            table[name] = {
                "words": int(in_row.sum()),
                "uas": percent(right.attached[in_row]),
                "las": percent(right.labelled[in_row]),
            }
    return table
