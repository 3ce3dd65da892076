"""`check`: every problem in a treebank, and what it holds."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from chenmanning.files import PathLike
from chenmanning.sentences.heads import NO_HEAD, crossing, flaws
from chenmanning.treebank.corpus import Corpus, Problem
from chenmanning.treebank.lexicon import Lexicon
from chenmanning.treebank.reading import read_blocks

CROSSING_LIMIT = 10_000  # words; finding crossings takes quadratic time


@dataclass
class Report:
    """The counts are of the sentences that could be read."""

    problems: list[str] = field(default_factory=list)
    sentences: int = 0
    words: int = 0
    longest_sentence: int = 0
    words_without_head: int = 0
    sentences_with_several_roots: int = 0
    sentences_with_crossing_arcs: int = 0
    crossing_arcs: int = 0
    upos: Counter[str] = field(default_factory=Counter)
    xpos: Counter[str] = field(default_factory=Counter)
    feats: Counter[str] = field(default_factory=Counter)
    labels: Counter[str] = field(default_factory=Counter)

    def as_dict(self) -> dict[str, Any]:
        return asdict(Report()) | {
            k: dict(v.most_common()) if isinstance(v, Counter) else v for k, v in vars(self).items()
        }


def check(path: PathLike, encoding: str | None = None) -> Report:
    """Read a CoNLL file to its end, whatever is wrong with it."""
    report = Report()
    for block in read_blocks(path, encoding):
        corpus = Corpus.scan(block, lenient=True).without_bad_bytes()
        problems, heads = list(corpus.problems), corpus.heads()
        for start, end in zip(corpus.bounds[:-1].tolist(), corpus.bounds[1:].tolist(), strict=True):
            own = heads[start:end]
            found = [
                corpus.problem(start + word, f"the sentence has {cause}", "correct its HEAD")
                for word, cause in flaws(own)
            ]
            problems += found
            crossed = 0 if found or len(own) > CROSSING_LIMIT else int(crossing(own).sum())
            report.crossing_arcs += crossed
            report.sentences_with_crossing_arcs += crossed > 0
            report.sentences_with_several_roots += int((own == 0).sum() > 1)
            report.longest_sentence = max(report.longest_sentence, len(own))
        report.problems += map(Problem.__str__, sorted(problems))
        report.sentences += len(corpus)
        report.words += corpus.size
        report.words_without_head += int((heads == NO_HEAD).sum())
        _count_values(corpus, report)
    return report


def _count_values(corpus: Corpus, report: Report) -> None:
    ids, tokens = corpus.tokens(Lexicon())
    for token, count in zip(tokens, np.bincount(ids).tolist(), strict=True):
        upos, xpos, feats = token.split("\t")[2:]
        for counter, values in ((report.upos, [upos]), (report.xpos, [xpos]), (report.feats, feats.split("|"))):
            counter.update({value: count for value in values if value not in ("_", "")})
    ids, labels = corpus.labels()
    for label, count in zip(labels, np.bincount(ids).tolist(), strict=True):
        report.labels.update({label: count} if label != "_" else {})
