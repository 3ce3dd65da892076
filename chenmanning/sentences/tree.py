"""`Tree`: one sentence as Python users hand it in and get it back, with the checking and printing of its columns.

A tree is printed by editing the CoNLL-U that it came from. The package `conllu` is not used for that, since it changes
some sentences on a round trip.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from chenmanning.errors import InputError, suggestion
from chenmanning.sentences.columns import EMPTY
from chenmanning.sentences.word import NounChunk, Walkable, Word, joined_features, noun_chunks_of, root_of

if TYPE_CHECKING:
    from conllu import TokenList

Values = Sequence[Any] | None  # a column of a Tree: one value for each word
_FULL_SIZE = 'style="max-width: none" '  # keeps Jupyter from shrinking a wide picture

# For each field of the package `conllu`, the attribute of a Tree that holds it.
CONLLU_FIELDS = {
    "form": "words",
    "lemma": "lemmas",
    "upos": "upos",
    "xpos": "xpos",
    "feats": "feats",
    "head": "heads",
    "deprel": "labels",
}
_COLUMNS = tuple(CONLLU_FIELDS.values())

_ALL_FIELDS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_MISC = _ALL_FIELDS.index("misc")


@dataclass(slots=True)
class Tree(Walkable):
    """A sentence and its arcs. Iterating gives each `Word`, `str` gives its CoNLL-U, and in Jupyter it draws itself.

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
        >>> [word.phrase for word in tree.root.children]
        ['the flight']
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

    def __iter__(self) -> Iterator[Word]:
        return (Word(self, index) for index in range(len(self.words)))

    def __contains__(self, word: object) -> bool:
        if isinstance(word, str):
            raise TypeError("a Tree holds Words and not strings; look for a form in tree.words")
        return any(word == own for own in self)

    @property
    def root(self) -> Word:
        """The word whose head is 0, or the first such word if a treebank gives a sentence several."""
        return root_of(self)

    @property
    def noun_chunks(self) -> list[NounChunk]:
        """Each noun or pronoun with its determiners and modifiers, from left to right. No two overlap."""
        return noun_chunks_of(self)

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
            if isinstance(misc, dict):  # a MISC that stayed a string has its confidence already
                word["misc"] = misc | {"Confidence": f"{confidence:.2f}"}
        return tokens

    def __str__(self) -> str:
        if self.source is None or isinstance(self.source, str):
            return _edited_conllu(self.source or "", self._checked_columns(), self.confidence)
        return self.to_conllu().serialize()

    def _repr_html_(self) -> str:
        """Return the picture that Jupyter shows for a tree. A wide one scrolls."""
        from chenmanning.drawing.draw import draw_tree

        picture = draw_tree(replace(self, **self._checked_columns()), "svg").replace("<svg ", "<svg " + _FULL_SIZE, 1)
        return f'<div style="overflow-x: auto">{picture}</div>'

    def _checked_columns(self) -> dict[str, Any]:
        return checked_columns(columns_of(self), self.where)

    def _copy_of_source(self, columns: dict[str, Any]) -> "TokenList":
        """Return a new TokenList with the comments, multiword tokens and other cells of `source`."""
        from conllu import Metadata, Token, TokenList

        if self.source is None or isinstance(self.source, str):
            return _token_list(_edited_conllu(self.source or "", columns, self.confidence))
        metadata = Metadata(self.source.metadata)
        if sum(isinstance(token["id"], int) for token in self.source) != len(self.words):
            return TokenList(_token_list(_edited_conllu("", columns, self.confidence)), metadata)
        # A token's fields are printed in their order, so one that was made by hand gets all ten first.
        tokens = [
            dict.fromkeys(_ALL_FIELDS) | token if token.keys() <= set(_ALL_FIELDS) else token for token in self.source
        ]
        return TokenList([Token(token) for token in tokens], metadata)


def columns_of(tree: Tree) -> dict[str, Any]:
    """Return a tree's columns by name, with None in place of an empty one."""
    columns = {name: getattr(tree, name) for name in _COLUMNS}
    for name, values in columns.items():
        if name != "words" and hasattr(values, "__len__") and len(values) == 0:
            columns[name] = None
    return columns


def checked_columns(columns: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Return the columns as lists, or raise an InputError unless each has one item for each word."""
    lists: dict[str, Any] = {}
    for name, values in columns.items():
        if name not in _COLUMNS:
            raise InputError(f"{where}: unknown column {name!r}; {suggestion(str(name), _COLUMNS)}")
        if values is None and name != "words":
            lists[name] = None
        elif isinstance(values, str | bytes | Mapping | set) or not hasattr(values, "__len__"):
            raise InputError(f"{where}: {name} is not a list; give a list with one item for each word")
        else:
            lists[name] = list(values)
    for name, values in lists.items():
        if values is not None and len(values) != len(lists["words"]):
            raise InputError(f"{where}: {len(lists['words'])} words but {len(values)} {name}; give one for each word")
    if not {tuple, list, dict}.isdisjoint(map(type, lists["words"])):
        raise InputError(f"{where}: some of its words are not strings; give one string for each word")
    return lists


def cell_of(value: Any) -> str:
    """Return a value as the text of a CoNLL-U cell: None becomes `_`, and a dict becomes `key=value|key=value`."""
    if value is None:
        return EMPTY
    if not isinstance(value, str) and isinstance(value, Mapping):
        value = joined_features(value)
    return str(value).replace("\t", " ").replace("\n", " ")


def _edited_conllu(source: str, columns: dict[str, Any], confidence: Sequence[float] | None) -> str:
    """Return the CoNLL-U sentence `source`, with the values of `columns` and `confidence` in its cells.

    A column that is None keeps the source's cells. If words were added or removed, only the source's comments are kept.
    """
    lines = source.split("\n")
    word_lines = [index for index, line in enumerate(lines) if line.partition("\t")[0].strip().isdecimal()]
    count = len(columns["words"])
    if len(word_lines) != count or not source:
        comments = [line for line in lines if line.startswith("#")]
        lines = [*comments, *(str(word + 1) + "\t_" * _MISC for word in range(count)), "", ""]
        word_lines = list(range(len(comments), len(comments) + count))

    for word, index in enumerate(word_lines):
        line = lines[index].removesuffix("\r")
        line_end = lines[index][len(line) :]
        cells = line.split("\t")
        for name, attribute in CONLLU_FIELDS.items():
            if columns[attribute] is not None:
                _set_cell(cells, _ALL_FIELDS.index(name), cell_of(columns[attribute][word]))
        if confidence is not None and word < len(confidence):
            _set_confidence(cells, confidence[word])
        lines[index] = "\t".join(cells) + line_end
    return "\n".join(lines)


def _set_cell(cells: list[str], column: int, new: str) -> None:
    """Write a cell, unless the new value differs from the old only by surrounding spaces."""
    old = cells[column] if column < len(cells) else EMPTY
    if (new.strip() or EMPTY) != (old.strip() or EMPTY):
        cells += [EMPTY] * (column + 1 - len(cells))
        cells[column] = new or EMPTY


def _set_confidence(cells: list[str], confidence: float) -> None:
    items = cells[_MISC].split("|") if len(cells) > _MISC else []
    others = [item for item in items if item.strip("_ ") and not item.startswith("Confidence=")]
    _set_cell(cells, _MISC, "|".join([*others, f"Confidence={confidence:.2f}"]))


def _token_list(text: str) -> "TokenList":
    """Return a sentence of CoNLL-U as a TokenList. Unlike `conllu.parse`, this splits cells only at tabs."""
    from conllu import Metadata, Token, TokenList

    metadata = Metadata()
    tokens = []
    for line in text.split("\n"):
        line = line.removesuffix("\r")
        if line.startswith("#"):
            key, _, value = line.removeprefix("#").partition("=")
            metadata[key.strip()] = value.strip() or None
        elif line.strip():
            cells = line.split("\t")
            cells += [EMPTY] * (len(_ALL_FIELDS) - len(cells))
            tokens.append(Token({name: _parsed_cell(cells, column) for column, name in enumerate(_ALL_FIELDS)}))
    return TokenList(tokens, metadata)


def _parsed_cell(cells: list[str], column: int) -> Any:
    """Return a cell as the package `conllu` parses it, or as a string if that would print differently."""
    from conllu.exceptions import ParseException
    from conllu.parser import DEFAULT_FIELD_PARSERS
    from conllu.serializer import serialize_field

    parse = DEFAULT_FIELD_PARSERS.get(_ALL_FIELDS[column])
    if parse is None:
        return cells[column]
    try:
        value = parse(cells, column)
    except ParseException:
        return cells[column]
    return value if serialize_field(value) == cells[column] else cells[column]
