"""Importing the models of CoreNLP's parser, the paper's own implementation."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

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
from chenmanning.transitions.systems import LEFT, MOVES, RIGHT, ROOT, SHIFT

log = logging.getLogger(__name__)

_FEATURES = 2 * POSITIONS + LABELLED  # 18 words, 18 tags and 12 labels, in that order
_CORENLP_POSITIONS = ("s3", "s2", "s1", "b1", "b2", "b3", *PAPER.labelled)
_CORENLP_SPECIALS = ["-UNKNOWN-", "-NULL-", "-ROOT-"]  # its lists of words and of tags start with these
_UNKNOWN, _NULL, _ROOT, _FIRST_ORDINARY = range(4)
_UPOS = {
    "ADJ", "ADP", "ADV", "AUX", "CCONJ", "CONJ", "DET", "INTJ", "NOUN",
    "NUM", "PART", "PRON", "PROPN", "PUNCT", "SCONJ", "SYM", "VERB", "X",
}  # fmt: skip


class _Sizes(NamedTuple):
    words: int
    tags: int
    labels: int
    embedding: int
    hidden: int


class _Embeddings(NamedTuple):
    names: list[str]
    rows: np.ndarray  # [names, embedding size]


class _CoreNlpModel(NamedTuple):
    words: _Embeddings
    tags: _Embeddings
    labels: _Embeddings  # NULL, then the root's label, then the others
    first_layer: np.ndarray  # W1: [48, embedding size, H]
    hidden_bias: np.ndarray  # b1: [H]
    output_layer: np.ndarray  # W2: [moves, H]; `left` with each label but NULL, then `right` likewise, then `shift`


def is_corenlp(path: PathLike) -> bool:
    if not os.path.isfile(path):
        return False
    with closing(read_lines(path, lenient=True)) as lines:
        _, first_line = next(lines, (0, ""))
    return first_line.startswith(("language=", "dict="))


def import_corenlp(source: PathLike, target: PathLike, tags: str | None = None) -> None:
    """Turn a model of CoreNLP's neural dependency parser into one that `load` opens.

    Args:
        source: its text file, compressed or not.
        target: the model file to write.
        tags: `upos` or `xpos`: the column that it was trained on, which it does not record. By default it is guessed.

    Examples:
        >>> chenmanning.import_corenlp("corenlp.txt.gz", "imported.safetensors", tags="upos")
        >>> chenmanning.load("imported.safetensors").model.system
        'arc-standard'
    """
    if tags not in (None, "upos", "xpos"):
        raise UsageError(f"tags cannot be {tags!r}; use upos or xpos")
    with closing(read_lines(source)) as lines:
        reader = _Reader(source, lines)
        corenlp = reader.model()
    if tags is None:
        tags = "upos" if set(corenlp.tags.names[_FIRST_ORDINARY:]) <= _UPOS else "xpos"
        log.info(f"{source}: its tags look like {tags.upper()}, so it will read that column; --tags chooses the other")

    model = Model(
        system="arc-standard",
        activation="cube",
        joint=True,
        vocabulary=_vocabulary(corenlp, tags),
        weights=_weights(corenlp),
    )
    try:
        validated(model)
    except ValueError as error:
        raise reader.error(str(error)) from None
    save_model(model, target)


def _vocabulary(corenlp: _CoreNlpModel, column: str) -> Vocabulary:
    return Vocabulary(
        features=Features(tags=(column,), lowercase=False, match_case=True, suffixes=(), shape=False),
        words=SPECIAL_WORDS + corenlp.words.names[_FIRST_ORDINARY:],
        tags=SPECIAL_TAGS + [f"{column}={name}" for name in corenlp.tags.names[_FIRST_ORDINARY:]],
        labels=["<none>", *corenlp.labels.names[1:]],
        classes=["<any>"],  # one class of dependent, since CoreNLP does not limit a word's labels by its tag
    )


def _weights(corenlp: _CoreNlpModel) -> Weights:
    """Rearrange CoreNLP's weights into ours, so that every transition gets the same score."""
    words = corenlp.words.rows
    tags = corenlp.tags.rows
    labels = corenlp.labels.rows
    hidden = len(corenlp.hidden_bias)

    # Our bias includes what NULL adds at every position, since scoring subtracts NULL's embedding from the others.
    nulls = np.stack([words[_NULL]] * POSITIONS + [tags[_NULL]] * POSITIONS + [labels[0]] * LABELLED)
    null_sum = np.einsum("pd,pdh->h", nulls, corenlp.first_layer, dtype=np.float64)
    hidden_bias = corenlp.hidden_bias + null_sum.astype(np.float32)

    our_order = [_CORENLP_POSITIONS.index(name) for name in PAPER.names]
    word_layer, tag_layer, label_layer = np.split(corenlp.first_layer, [POSITIONS, 2 * POSITIONS])
    token_layer = np.concatenate([word_layer[our_order], tag_layer[our_order]], axis=1)

    arc_layer = np.zeros((2, len(labels), hidden), np.float32)
    arc_layer[LEFT, 1:], arc_layer[RIGHT, 1:] = np.split(corenlp.output_layer[:-1], 2)
    # CoreNLP's last transition is `shift`. Our extra last row scores the state for beam search, and stays 0.
    move_layer = np.zeros((MOVES + 1, hidden), np.float32)
    move_layer[SHIFT] = corenlp.output_layer[-1]
    move_layer[ROOT] = arc_layer[RIGHT, ROOT_LABEL]

    candidates = np.zeros((1, 2, len(labels)), bool)  # [classes of dependent, `left` and `right`, labels]
    candidates[..., ROOT_LABEL + 1 :] = True
    return Weights(
        words=words[[_NULL, _ROOT, _UNKNOWN, *range(_FIRST_ORDINARY, len(words))]],
        # An unknown tag is our zero vector. Shifting all tags alike keeps their differences from NULL, and the scores.
        tags=tags[_NULL:] - tags[_UNKNOWN],
        labels=labels,
        token_layer=token_layer,
        label_layer=label_layer,
        hidden_bias=hidden_bias,
        move_layer=move_layer,
        move_bias=np.zeros(MOVES + 1, np.float32),
        arc_layer=arc_layer,
        arc_bias=np.zeros((2, len(labels)), np.float32),
        candidates=candidates,
    )


class _Reader:
    """Reads a model file: a header of key=value lines, then the embeddings, W1, b1 and W2 as lines of numbers."""

    def __init__(self, path: PathLike, lines: Iterator[tuple[int, str]]) -> None:
        self._path = path
        self._lines = lines
        self._number = 0  # the number of the last line read

    def error(self, problem: str) -> InputError:
        return InputError(
            f"{self._path}:{self._number}: {problem}; give a whole model as CoreNLP's DependencyParser wrote it"
        )

    def model(self) -> _CoreNlpModel:
        sizes = self._header()
        words = self._embeddings(sizes.words, sizes.embedding)
        tags = self._embeddings(sizes.tags, sizes.embedding)
        labels = self._embeddings(sizes.labels, sizes.embedding)
        have_specials = words.names[:_FIRST_ORDINARY] == tags.names[:_FIRST_ORDINARY] == _CORENLP_SPECIALS
        if not have_specials or labels.names[0] != "-NULL-":
            raise self.error("its vocabularies do not start with -UNKNOWN-, -NULL- and -ROOT-")
        first_layer = self._matrix(_FEATURES * sizes.embedding, sizes.hidden)
        hidden_bias = self._matrix(1, sizes.hidden)[0]
        moves = 2 * (sizes.labels - 1) + 1
        output_layer = self._matrix(sizes.hidden, moves).T
        return _CoreNlpModel(
            words=words,
            tags=tags,
            labels=labels,
            first_layer=first_layer.reshape(_FEATURES, sizes.embedding, sizes.hidden),
            hidden_bias=hidden_bias,
            output_layer=output_layer,
        )

    def _line(self) -> str:
        try:
            self._number, line = next(self._lines)
        except StopIteration:
            raise self.error("the model ends too soon") from None
        return line

    def _header(self) -> _Sizes:
        header: dict[str, str] = {}
        while "preComputed" not in header:  # the header's last key
            key, equals, value = self._line().strip().partition("=")
            if not equals:
                raise self.error("this is not a key=value line of the header")
            header[key] = value

        def size(key: str) -> int:
            value = header.get(key, "")
            return int(value) if re.fullmatch(r"\d{1,9}", value) else 0

        sizes = _Sizes(
            words=size("dict"),
            tags=size("pos"),
            labels=size("label"),
            embedding=size("embeddingSize"),
            hidden=size("hiddenSize"),
        )
        lacks_a_size = min(sizes.words, sizes.tags, sizes.labels) < 2 or 0 in sizes
        if lacks_a_size or sizes.hidden > MAX_HIDDEN or size("numTokens") != _FEATURES:
            raise self.error(
                f"the header lacks a size, or has other than 48 features or over {MAX_HIDDEN} hidden units"
            )
        return sizes

    def _embeddings(self, count: int, size: int) -> _Embeddings:
        names = []
        rows = []
        for _ in range(count):
            name, *fields = self._line().rstrip(" ").rsplit(" ", size)  # a name may hold spaces
            names.append(name)
            rows.append(self._numbers(fields, size))
        return _Embeddings(names, np.array(rows))

    def _matrix(self, height: int, width: int) -> np.ndarray:
        rows = []
        for _ in range(height):
            fields = self._line().rstrip(" ").split(" ")
            rows.append(self._numbers(fields, width))
        return np.array(rows)

    def _numbers(self, fields: list[str], size: int) -> np.ndarray:
        try:
            with np.errstate(over="ignore"):
                numbers = np.array(fields, np.float32).reshape(size)
        except ValueError:
            raise self.error(f"this line does not have {size} numbers") from None
        if not np.isfinite(numbers).all():
            raise self.error("this line holds NaN or infinity")
        return numbers
