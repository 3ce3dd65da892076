"""Importing the models of CoreNLP's parser, the paper's own implementation."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from chenmanning.errors import InputError, UsageError
from chenmanning.files import PathLike
from chenmanning.formats.encodings import read_lines
from chenmanning.model.model import Model, Weights
from chenmanning.model.storage import save_model
from chenmanning.model.validation import MAX_HIDDEN, validated
from chenmanning.model.vocabulary import SPECIAL_TAGS, SPECIAL_WORDS, Features, Vocabulary
from chenmanning.transitions.features import LABELLED, PAPER, POSITIONS
from chenmanning.transitions.state import ROOT_LABEL
from chenmanning.transitions.systems import MOVES, RIGHT, ROOT, SHIFT

log = logging.getLogger(__name__)
_THEIR_POSITIONS = ("s3", "s2", "s1", "b1", "b2", "b3", *PAPER.labelled)
_THEIR_SPECIALS = ["-UNKNOWN-", "-NULL-", "-ROOT-"]
_SIZES = ("dict", "pos", "label", "embeddingSize", "hiddenSize", "numTokens")
_UPOS = {
    "ADJ",
    "ADP",
    "ADV",
    "AUX",
    "CCONJ",
    "CONJ",
    "DET",
    "INTJ",
    "NOUN",
    "NUM",
    "PART",
    "PRON",
    "PROPN",
    "PUNCT",
    "SCONJ",
    "SYM",
    "VERB",
    "X",
}


def is_corenlp(path: PathLike) -> bool:
    if not os.path.isfile(path):
        return False
    with closing(read_lines(path, lenient=True)) as lines:
        return next(lines, (0, ""))[1].startswith(("language=", "dict="))


class _Reader:
    def __init__(self, path: PathLike, lines: Iterator[tuple[int, str]]) -> None:
        self.path, self.lines, self.number = path, lines, 0

    def fail(self, problem: str) -> InputError:
        return InputError(
            f"{self.path}:{self.number}: {problem}; give a whole model as CoreNLP's DependencyParser wrote it"
        )

    def line(self) -> str:
        self.number, line = next(self.lines, (self.number, None))
        if line is None:
            raise self.fail("the model ends too soon")
        return line

    def header(self) -> list[int]:
        found: dict[str, str] = {}
        while "preComputed" not in found:
            key, equals, found[key] = self.line().strip().partition("=")
            if not equals:
                raise self.fail("this is not a key=value line of the header")
        sizes = [int(found[key]) if re.fullmatch(r"\d{1,9}", found.get(key, "")) else 0 for key in _SIZES]
        if min(sizes[:3]) < 2 or 0 in sizes or sizes[4] > MAX_HIDDEN or sizes[5] != 2 * POSITIONS + LABELLED:
            raise self.fail(f"the header lacks a size, or has other than 48 features or over {MAX_HIDDEN} hidden units")
        return sizes[:5]

    def rows(self, count: int, size: int, named: bool = False) -> tuple[list[str], np.ndarray]:
        names, rows = [], []
        for _ in range(count):
            fields = self.line().rstrip(" ").rsplit(" ", size if named else -1)
            try:
                with np.errstate(over="ignore"):
                    rows.append(np.array(fields[named:], np.float32).reshape(size))
            except ValueError:
                raise self.fail(f"this line does not have {size} numbers") from None
            if not np.isfinite(rows[-1]).all():
                raise self.fail("this line holds NaN or infinity")
            names.append(fields[0])
        return names, np.array(rows)


def import_corenlp(source: PathLike, target: PathLike, tags: str | None = None) -> None:
    """Convert a model's text file. `tags` is the column that it reads, upos or xpos, which it does not record."""
    if tags not in (None, "upos", "xpos"):
        raise UsageError(f"tags cannot be {tags!r}; use upos or xpos")
    with closing(read_lines(source)) as lines:
        reader = _Reader(source, lines)
        *counts, size, hidden = reader.header()
        (words, word_rows), (tag_names, tag_rows), (labels, label_rows) = (
            reader.rows(n, size, named=True) for n in counts
        )
        if words[:3] != _THEIR_SPECIALS or tag_names[:3] != _THEIR_SPECIALS or labels[0] != "-NULL-":
            raise reader.fail("its vocabularies do not start with -UNKNOWN-, -NULL- and -ROOT-")
        layer = reader.rows((2 * POSITIONS + LABELLED) * size, hidden)[1].reshape(-1, size, hidden)
        bias, output = reader.rows(1, hidden)[1][0], reader.rows(hidden, 2 * len(labels) - 1)[1].T
    if tags is None:
        tags = "upos" if set(tag_names[3:]) <= _UPOS else "xpos"
        log.info(f"{source}: its tags look like {tags.upper()}, so it will read that column; --tags chooses the other")

    # Our bias holds every position's NULL, and an unknown tag is the zero vector: shift both.
    nulls = np.stack([word_rows[1]] * POSITIONS + [tag_rows[1]] * POSITIONS + [label_rows[0]] * LABELLED)
    bias = bias + np.einsum("pd,pdh->h", nulls, layer, dtype=np.float64).astype(np.float32)
    order = np.array([_THEIR_POSITIONS.index(name) for name in PAPER.names])
    arc_layer, move_layer = np.zeros((2, len(labels), hidden), np.float32), np.zeros((MOVES + 1, hidden), np.float32)
    arc_layer[:, 1:] = output[:-1].reshape(2, -1, hidden)
    move_layer[SHIFT], move_layer[ROOT] = output[-1], arc_layer[RIGHT, ROOT_LABEL]
    weights = Weights(
        word_rows[[1, 2, 0, *range(3, len(words))]],
        tag_rows[1:] - tag_rows[0],
        label_rows,
        np.concatenate([layer[order], layer[POSITIONS + order]], axis=1),
        layer[2 * POSITIONS :],
        bias,
        move_layer,
        np.zeros(MOVES + 1, np.float32),
        arc_layer,
        np.zeros((2, len(labels)), np.float32),
        np.tile(np.arange(len(labels)) > ROOT_LABEL, (1, 2, 1)),
    )
    features = Features((tags,), lowercase=False, match_case=True, suffixes=(), shape=False)
    our_tags = SPECIAL_TAGS + [f"{tags}={name}" for name in tag_names[3:]]
    vocabulary = Vocabulary(features, SPECIAL_WORDS + words[3:], our_tags, ["<none>", *labels[1:]], ["<any>"])
    try:
        model = validated(Model("arc-standard", "cube", True, vocabulary, weights))
    except ValueError as error:
        raise reader.fail(str(error)) from None
    save_model(model, target)
