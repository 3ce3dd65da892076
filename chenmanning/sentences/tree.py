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
    """A sentence and its arcs. `heads[i]` is the head of word i + 1, and 0 is the root."""

    words: Sequence[str]
    upos: Values = None
    xpos: Values = None
    feats: Values = None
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
    lemmas: Values = None

    def __len__(self) -> int:
        return len(self.words)

    def to_conllu(self) -> "TokenList":
        """A `conllu.TokenList`, with the comments and other columns of the sentence that the tree came from."""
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
