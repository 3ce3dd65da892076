"""A Tree as CoNLL-U: the sentence that it came from, with new text in the cells whose values have changed.

The package `conllu` is not used for this, since it changes some sentences on a round trip.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from chenmanning.sentences.columns import EMPTY
from chenmanning.sentences.tree_columns import CONLLU_FIELDS, cell_of

if TYPE_CHECKING:
    from conllu import TokenList

FIELDS = ("id", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_MISC = FIELDS.index("misc")


def sentence_text(source: str, columns: dict[str, Any], confidence: Sequence[float] | None) -> str:
    """A column that is None keeps the source's cells. If words were added or removed, only its comments are kept."""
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
        for field, name in CONLLU_FIELDS.items():
            if columns[name] is not None:
                _set_cell(cells, FIELDS.index(field), cell_of(columns[name][word]))
        if confidence is not None and word < len(confidence):
            _set_confidence(cells, confidence[word])
        lines[index] = "\t".join(cells) + line_end
    return "\n".join(lines)


def _set_cell(cells: list[str], column: int, new: str) -> None:
    """A cell that already says as much keeps its spelling, stray spaces and all."""
    old = cells[column] if column < len(cells) else EMPTY
    if (new.strip() or EMPTY) != (old.strip() or EMPTY):
        cells += [EMPTY] * (column + 1 - len(cells))
        cells[column] = new or EMPTY


def _set_confidence(cells: list[str], confidence: float) -> None:
    items = cells[_MISC].split("|") if len(cells) > _MISC else []
    others = [item for item in items if item.strip("_ ") and not item.startswith("Confidence=")]
    _set_cell(cells, _MISC, "|".join([*others, f"Confidence={confidence:.2f}"]))


def token_list(text: str) -> "TokenList":
    """Like `conllu.parse`, but only tabs part cells, and a cell that the package would change stays a string."""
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
            cells += [EMPTY] * (len(FIELDS) - len(cells))
            tokens.append(Token({field: _parsed(cells, column) for column, field in enumerate(FIELDS)}))
    return TokenList(tokens, metadata)


def _parsed(cells: list[str], column: int) -> Any:
    from conllu.exceptions import ParseException
    from conllu.parser import DEFAULT_FIELD_PARSERS
    from conllu.serializer import serialize_field

    parse = DEFAULT_FIELD_PARSERS.get(FIELDS[column])
    if parse is None:
        return cells[column]
    try:
        value = parse(cells, column)
    except ParseException:
        return cells[column]
    return value if serialize_field(value) == cells[column] else cells[column]
