"""`Tree`: one sentence as Python users hand it in and get it back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from conllu import TokenList

Values = Sequence[Any] | None  # one for each word
_FULL_SIZE = 'style="max-width: none" '
# Each column of a Tree, by the name that the package `conllu` gives it.
CONLLU_FIELDS = {"form": "words", "upos": "upos", "xpos": "xpos", "feats": "feats", "head": "heads", "deprel": "labels"}
_ALL_FIELDS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")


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

    def __len__(self) -> int:
        return len(self.words)

    def to_conllu(self) -> "TokenList":
        """A `conllu.TokenList`. If the sentence came as one, this is a copy with its comments and other columns."""
        tokens = self._copy_of_source()
        words = [token for token in tokens if isinstance(token["id"], int)]
        for name, attribute in CONLLU_FIELDS.items():
            values = getattr(self, attribute)
            if name != "form" and values is not None:
                for word, value in zip(words, values, strict=False):
                    word[name] = value
        for word, confidence in zip(words, self.confidence or (), strict=False):
            word["misc"] = {**(word.get("misc") or {}), "Confidence": f"{confidence:.2f}"}
        return tokens

    def __str__(self) -> str:
        return self.to_conllu().serialize()

    def _repr_html_(self) -> str:
        """Jupyter draws a tree, and scrolls a long one."""
        from chenmanning.drawing.draw import drawn

        picture = drawn(self, "svg").replace("<svg ", "<svg " + _FULL_SIZE, 1)
        return f'<div style="overflow-x: auto">{picture}</div>'

    def _copy_of_source(self) -> "TokenList":
        from conllu import Metadata, Token, TokenList, parse

        if isinstance(self.source, str):
            return parse(self.source)[0]
        if self.source is not None:
            return TokenList([Token(token) for token in self.source], Metadata(self.source.metadata))
        empty = dict.fromkeys(_ALL_FIELDS)
        return TokenList([Token(empty, id=number, form=form) for number, form in enumerate(self.words, 1)])
