"""`Tree`: one sentence as Python users hand it in and get it back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from chenmanning.sentences.tree_columns import CONLLU_FIELDS, checked_columns, columns_of
from chenmanning.sentences.tree_text import FIELDS, sentence_text, token_list

if TYPE_CHECKING:
    from conllu import TokenList

Values = Sequence[Any] | None  # one for each word
_FULL_SIZE = 'style="max-width: none" '


@dataclass(slots=True)
class Tree:
    """A sentence and its arcs. `str` gives its CoNLL-U, and in Jupyter it draws itself.

    A tree that was read from a file prints as the file had it, but for the cells that have changed. If words are added
    or removed, only its comments are kept.

    Attributes:
        words: the forms. Every other column is None, or has an item for each word.
        upos: the universal tags.
        xpos: the treebank's own tags.
        feats: the morphological features.
        lemmas: the dictionary forms.
        heads: each word's head, counting from 1, with 0 for the root.
        labels: each word's relation to its head.
        confidence: the probability that each word's head and label are both right, if that was asked for.
        score: the tree's score, with `nbest`.
        alternatives: the next best trees in order, with `nbest`.
        id: its `sent_id`.
        text: the sentence as it was written, if it came from plain text.
        spans: each word's start and end in that input.

    Examples:
        >>> tree = chenmanning.Tree(["book", "the", "flight"], heads=[0, 3, 1])
        >>> str(tree).splitlines()[1].split()
        ['2', 'the', '_', '_', '_', '_', '3', '_', '_', '_']
    """

    words: Sequence[str]
    upos: Values = None
    xpos: Values = None
    feats: Values = None
    heads: Any = None
    labels: Any = None
    confidence: list[float] | None = None
    score: float | None = None
    alternatives: Sequence["Tree"] = ()
    source: "TokenList | str | None" = field(default=None, repr=False, compare=False)
    where: str = field(default="the sentence", repr=False, compare=False)  # `file:line`, for messages
    id: str | None = field(default=None, repr=False, compare=False)
    text: str | None = field(default=None, repr=False, compare=False)
    spans: list[tuple[int, int]] | None = field(default=None, repr=False, compare=False)
    lemmas: Values = None

    def __len__(self) -> int:
        return len(self.words)

    def to_conllu(self) -> "TokenList":
        """Hand the tree to the package `conllu`.

        Returns:
            A `TokenList`, with the comments and other columns of the sentence that the tree came from.

        Examples:
            >>> chenmanning.Tree(["Go", "home"], heads=[0, 1]).to_conllu()[1]["head"]
            1
        """
        columns = self._checked_columns()
        tokens = self._copy_of_source(columns)
        words = [token for token in tokens if isinstance(token["id"], int)]
        for name, attribute in CONLLU_FIELDS.items():
            for word, value in zip(words, columns[attribute] or (), strict=False):
                if value is not None or word.get(name) != "_":
                    word[name] = value
        for word, confidence in zip(words, self.confidence or (), strict=False):
            misc = word.get("misc") or {}
            if isinstance(misc, dict):  # otherwise it is odd text, which has been given its confidence
                word["misc"] = misc | {"Confidence": f"{confidence:.2f}"}
        return tokens

    def __str__(self) -> str:
        if self.source is None or isinstance(self.source, str):
            return sentence_text(self.source or "", self._checked_columns(), self.confidence)
        return self.to_conllu().serialize()

    def _repr_html_(self) -> str:
        """Jupyter draws a tree, and scrolls a long one."""
        from chenmanning.drawing.draw import drawn

        picture = drawn(replace(self, **self._checked_columns()), "svg").replace("<svg ", "<svg " + _FULL_SIZE, 1)
        return f'<div style="overflow-x: auto">{picture}</div>'

    def _checked_columns(self) -> dict[str, Any]:
        return checked_columns(columns_of(self), self.where)

    def _copy_of_source(self, columns: dict[str, Any]) -> "TokenList":
        from conllu import Metadata, Token, TokenList

        if self.source is None or isinstance(self.source, str):
            return token_list(sentence_text(self.source or "", columns, self.confidence))
        metadata = Metadata(self.source.metadata)
        if sum(isinstance(token["id"], int) for token in self.source) != len(self.words):
            return TokenList(token_list(sentence_text("", columns, self.confidence)), metadata)
        # A token's fields are printed in their order, so one that was made by hand gets all ten first.
        tokens = [dict.fromkeys(FIELDS) | token if token.keys() <= set(FIELDS) else token for token in self.source]
        return TokenList([Token(token) for token in tokens], metadata)
