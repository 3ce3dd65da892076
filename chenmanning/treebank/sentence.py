"""Sentences as Python users hand them in, and trees as they get them back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from chenmanning.errors import InputError, suggestion
from chenmanning.files import PathLike
from chenmanning.sentences.heads import BAD_HEAD, NO_HEAD
from chenmanning.treebank.corpus import Block, Corpus
from chenmanning.treebank.lexicon import Lexicon
from chenmanning.treebank.reading import read_blocks

if TYPE_CHECKING:
    from conllu import TokenList

Column = Sequence[Any] | None
_KEYS = ("words", "upos", "xpos", "feats", "heads", "labels")
_FULL_SIZE = 'style="max-width: none" '
_FORMS = "give a list of words, a list of (word, upos) pairs, a dict of columns or a conllu.TokenList"


@dataclass(slots=True)
class Tree:
    """A sentence and its arcs. `heads[i]` is the head of word i + 1, and 0 is the root."""

    words: Sequence[str]
    upos: Column = None
    xpos: Column = None
    feats: Column = None
    heads: Any = None
    labels: Any = None
    confidence: list[float] | None = None  # the probability that each word's head and label are both right
    score: float | None = None  # with `nbest`
    alternatives: Sequence["Tree"] = ()  # with `nbest`: the next best trees, in order
    source: "TokenList | str | None" = field(default=None, repr=False, compare=False)
    where: str = field(default="the sentence", repr=False, compare=False)  # `file:line`, for messages
    id: str | None = field(default=None, repr=False, compare=False)  # its sent_id
    text: str | None = field(default=None, repr=False, compare=False)  # if it was read from plain text
    spans: list[tuple[int, int]] | None = field(default=None, repr=False, compare=False)  # of its words, in that input

    def __len__(self) -> int:
        return len(self.words)

    def to_conllu(self) -> "TokenList":
        """A `conllu.TokenList`. If the sentence came as one, this is a copy with its comments and other columns."""
        from conllu import Metadata, Token, TokenList, parse

        if isinstance(self.source, str):
            tokens = parse(self.source)[0]
        elif self.source is not None:
            tokens = TokenList([Token(token) for token in self.source], Metadata(self.source.metadata))
        else:
            rows = enumerate(
                zip(self.words, *(c or repeat(None) for c in (self.upos, self.xpos, self.feats)), strict=False), 1
            )
            rest = dict.fromkeys(("head", "deprel", "deps", "misc"))
            tokens = TokenList(
                [Token(id=i, form=w, lemma=None, upos=u, xpos=x, feats=f, **rest) for i, (w, u, x, f) in rows]
            )
        for index, word in enumerate(token for token in tokens if isinstance(token["id"], int)):
            word["head"], word["deprel"] = self.heads[index], self.labels[index]
            for name, column in (("upos", self.upos), ("xpos", self.xpos), ("feats", self.feats)):
                word[name] = column[index] if column else word.get(name)
            if self.confidence:
                word["misc"] = {**(word.get("misc") or {}), "Confidence": f"{self.confidence[index]:.2f}"}
        return tokens

    def __str__(self) -> str:
        return self.to_conllu().serialize()

    def _repr_html_(self) -> str:
        """Jupyter draws a tree, and scrolls a long one."""
        from chenmanning.drawing.draw import drawn

        return f'<div style="overflow-x: auto">{drawn(self, "svg").replace("<svg ", "<svg " + _FULL_SIZE, 1)}</div>'


def unparsed(sentence: Any, number: int) -> Tree:
    """A new Tree from any form of sentence, with whatever heads and labels it came with."""
    if hasattr(sentence, "metadata"):
        words = [token for token in sentence if isinstance(token["id"], int)]
        form, *columns = (
            [word.get(key) for word in words] for key in ("form", "upos", "xpos", "feats", "head", "deprel")
        )
        return Tree(form, *columns, source=sentence)  # type: ignore[arg-type,misc]
    if isinstance(sentence, np.ndarray):
        sentence = sentence.tolist()
    if isinstance(sentence, list | tuple):
        if not sentence or isinstance(sentence[0], str):
            return Tree(sentence)
        if not set(map(type, sentence)) <= {tuple, list} or set(map(len, sentence)) not in ({1}, {2}, {3}, {4}):
            raise InputError(f"sentence {number}: its items are not all alike; {_FORMS}")
        return Tree(*list[Any](zip(*sentence, strict=True)))
    if isinstance(sentence, Tree):
        return Tree(
            **columns_of(sentence),
            source=sentence.source,
            where=sentence.where,
            id=sentence.id,
            text=sentence.text,
            spans=sentence.spans,
        )
    if not isinstance(sentence, Mapping) or "words" not in sentence:
        raise InputError(f"sentence {number}: a {type(sentence).__name__} is not a sentence; {_FORMS}")
    for key, column in sentence.items():
        if key not in _KEYS:
            raise InputError(f"sentence {number}: unknown column {key!r}; {suggestion(str(key), _KEYS)}")
        if isinstance(column, str) or not (hasattr(column, "__len__") or (column is None and key != "words")):
            raise InputError(f"sentence {number}: {key} is not a list; give a list with one item for each word")
        if column is not None and len(column) != len(sentence["words"]):
            raise InputError(
                f"sentence {number}: {len(sentence['words'])} words but {len(column)} {key}; give one for each word"
            )
    return Tree(**{key: None if column is None else list(column) for key, column in sentence.items()})  # type: ignore[arg-type]


def columns_of(tree: Tree) -> dict[str, Any]:
    return {key: getattr(tree, key) for key in _KEYS}


def as_tree(sentence: Any) -> Tree:
    return sentence if isinstance(sentence, Tree) else unparsed(sentence, 1)


def read_trees(path: PathLike, encoding: str | None = None) -> Iterator[Tree]:
    """A CoNLL file's sentences, one at a time. An empty HEAD is None."""
    return trees_in(read_blocks(path, encoding))


def trees_in(blocks: Iterable[Block]) -> Iterator[Tree]:
    for block in blocks:
        corpus = Corpus.scan(block)
        (ids, tokens), (label_ids, labels), heads = (
            corpus.tokens(Lexicon()),
            corpus.labels(),
            corpus.checked_heads(),
        )
        split, bounds = [token.split("\t") for token in tokens], corpus.bounds.tolist()
        for start, end in zip(bounds, bounds[1:], strict=False):
            words, _, *tags = zip(*(split[index] for index in ids[start:end]), strict=True)
            upos, xpos, feats = ([None if tag == "_" else tag for tag in column] for column in tags)
            tree = Tree(list(words), upos, xpos, feats, where=corpus.where(start), id=corpus.sentence_id(start))
            tree.heads = [None if head == NO_HEAD else head for head in heads[start:end].tolist()]
            tree.labels = [labels[index] for index in label_ids[start:end]]
            yield tree


def token_text(trees: list[Tree]) -> str:
    """A line for each word, with the columns from FORM to FEATS."""
    words: list[Any] = []
    upos, xpos, feats = list[Any](), list[Any](), list[Any]()
    for tree in trees:
        empty = ("_",) * len(tree.words)
        words += tree.words
        upos += tree.upos or empty
        xpos += tree.xpos or empty
        feats += tree.feats or empty
    try:
        text = "\n".join(map("\t".join, zip(words, repeat("_"), upos, xpos, feats)))
        if text.count("\t") == 4 * len(words) and text.count("\n") == len(words) - 1:
            return text + "\n"
    except TypeError:
        pass
    return "".join("\t".join(map(_cell, row)) + "\n" for row in zip(words, repeat("_"), upos, xpos, feats))


def _cell(value: Any) -> str:
    if isinstance(value, Mapping):
        value = "|".join(key if item is None else f"{key}={item}" for key, item in value.items())
    return "_" if value is None else str(value).replace("\t", " ").replace("\n", " ")


def given_arcs(trees: list[Tree]) -> tuple[np.ndarray, list[str]]:
    """The heads and labels that the sentences came with, as a file's would be read."""
    heads = [_cell(head) for tree in trees for head in tree.heads or [None] * len(tree)]
    numbers = [
        NO_HEAD if head == "_" else int(head) if head.isdecimal() and len(head) < 10 else BAD_HEAD for head in heads
    ]
    return np.array(numbers, np.int32), [
        _cell(label) or "_" for tree in trees for label in tree.labels or [None] * len(tree)
    ]
