"""One sentence as it was written, read back from its CoNLL-U, so that any of its words can be quoted.

A *token* is a unit of the text, which holds one word or, like "don't", several. Its MISC cell records the white space
after it, and any spelling that its FORM has lost. Words are numbered from 0 here.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

_MISC_COLUMN = 9
_ID = re.compile(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*")  # a word's number, or the range of a multiword token
_TEXT_COMMENT = re.compile(r"^# *text *= *(.*)", re.MULTILINE)
_TOKEN_RANGE = re.compile(r"(\d{1,18}):(\d{1,18})")
_SPACE = re.compile(r"\s*")
_ESCAPE = re.compile(r"\\(?:u[0-9A-Fa-f]{4}|U00(?:0[0-9A-Fa-f]|10)[0-9A-Fa-f]{4}|[strnp\\])")
_ESCAPED = {r"\s": " ", r"\t": "\t", r"\r": "\r", r"\n": "\n", r"\p": "|", "\\\\": "\\"}


class _Row(NamedTuple):
    id: str
    form: str
    misc: Mapping[str, Any]


@dataclass(slots=True, eq=False)
class _Token:
    form: str
    text: str  # as it was written
    space_after: str | None  # None if MISC does not say
    span: tuple[int, int] | None  # its offsets in the document, if MISC has them
    word_forms: list[str]


class WrittenSentence:
    """The tokens of a sentence, from the `source`, `text` and `words` of its Tree.

    Where the source says nothing of spaces, they are looked for in the text. With neither, words are one space apart.
    """

    def __init__(self, source: Any, text: str | None, forms: Sequence[str]) -> None:
        self._source = source
        self._text = text
        tokens = _tokens(source)
        if sum(len(token.word_forms) for token in tokens) != len(forms):  # no source, or words were added or removed
            tokens = [_Token(form, form, space_after=None, span=None, word_forms=[form]) for form in map(str, forms)]
        if all(token.space_after is None for token in tokens):
            spaces = _spaces_in(text or _text_comment(source), tokens)
            for token, space in zip(tokens, spaces, strict=False):
                token.space_after = space
        self._word_tokens = [token for token in tokens for _ in token.word_forms]

    def is_of(self, source: Any, text: str | None, forms: Sequence[str]) -> bool:
        """Return whether this was made from the same source and text, and from as many words."""
        return source is self._source and text is self._text and len(forms) == len(self._word_tokens)

    def span(self, word: int) -> tuple[int, int] | None:
        """Return the offsets of a word's token, if the source has them."""
        return self._word_tokens[word].span

    def quote(self, words: Sequence[int], forms: Sequence[str]) -> str:
        """Return the text of some words, given in ascending order. One space stands for each run that is left out.

        `forms` are the present forms of all the sentence's words, which may have been edited since it was read.
        """
        runs: list[list[int]] = []
        for word in words:
            if not runs or word != runs[-1][-1] + 1:
                runs.append([])
            runs[-1].append(word)
        return " ".join(self._quote_run(run, forms) for run in runs)

    def _quote_run(self, words: list[int], forms: Sequence[str]) -> str:
        pieces = []
        for token, token_words in groupby(words, key=self._word_tokens.__getitem__):
            pieces.append(_text_of(token, [str(forms[word]) for word in token_words]))
            pieces.append(" " if token.space_after is None else token.space_after)
        return "".join(pieces[:-1])


def _text_of(token: _Token, forms: list[str]) -> str:
    """Return a token's text if `forms` are all its words, unchanged. Otherwise join them as the token joins its own."""
    if forms == token.word_forms:
        return token.text
    is_run_together = "".join(token.word_forms) == token.form  # as "don't" is, and French "du" is not
    return ("" if is_run_together else " ").join(forms)


def _tokens(source: Any) -> list[_Token]:
    tokens = []
    last_word = -1  # the id of the last word that the tokens so far cover
    for row in _rows(source):
        ids = _ID.fullmatch(row.id)
        if not ids:  # a comment or an empty node
            continue
        first, last = ids.groups()
        if last or int(first) > last_word:
            tokens.append(_token_of(row))
            last_word = int(last or first)
        if not last:
            tokens[-1].word_forms.append(row.form)
    return tokens


def _rows(source: Any) -> Iterator[_Row]:
    """Yield the rows of a sentence that is CoNLL-U text or a `conllu.TokenList`."""
    if isinstance(source, str):
        for line in source.split("\n"):
            cells = line.removesuffix("\r").split("\t")
            if len(cells) > 1:
                yield _Row(cells[0], cells[1], _items(cells[_MISC_COLUMN] if len(cells) > _MISC_COLUMN else None))
        return
    for token in source or ():
        parts = token["id"] if isinstance(token["id"], tuple) else [token["id"]]
        yield _Row("".join(map(str, parts)), str(token.get("form")), _items(token.get("misc")))


def _items(misc: Mapping[str, Any] | str | None) -> Mapping[str, Any]:
    if not isinstance(misc, str):
        return misc or {}
    items = (item.partition("=") for item in misc.strip().split("|"))
    return {key: value for key, _, value in items}


def _token_of(row: _Row) -> _Token:
    space_after = None
    if row.misc.get("SpacesAfter"):
        space_after = _unescaped(row.misc["SpacesAfter"])
    elif row.misc.get("SpaceAfter") == "No":
        space_after = ""
    offsets = _TOKEN_RANGE.match(row.misc.get("TokenRange") or "")
    return _Token(
        form=row.form,
        text=_unescaped(row.misc.get("Original") or "") or row.form,
        space_after=space_after,
        span=(int(offsets[1]), int(offsets[2])) if offsets else None,
        word_forms=[],
    )


def _unescaped(value: str) -> str:
    return _ESCAPE.sub(lambda match: _ESCAPED.get(match[0]) or chr(int(match[0][2:], 16)), value)


def _text_comment(source: Any) -> str:
    if isinstance(source, str):
        comment = _TEXT_COMMENT.search(source)
        return comment[1] if comment else ""
    return getattr(source, "metadata", {}).get("text") or ""


def _spaces_in(text: str, tokens: list[_Token]) -> list[str]:
    """Return the white space after each token in the text, or an empty list if the tokens do not spell the text."""
    spaces = []
    text = text.lstrip()
    place = 0
    for token in tokens:
        if not text.startswith(token.text, place):
            return []
        space = _SPACE.match(text, place + len(token.text))
        assert space
        spaces.append(space[0])
        place = space.end()
    return spaces
