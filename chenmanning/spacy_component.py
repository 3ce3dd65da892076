"""The parser in a spaCy pipeline: `nlp.add_pipe("chenmanning")`. spaCy finds this file through an entry point."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from spacy.language import Language
from spacy.parts_of_speech import IDS
from spacy.tokens import Doc, Token
from spacy.util import minibatch

if TYPE_CHECKING:
    from chenmanning.parser import Parser
    from chenmanning.treebank.sentence import Tree

_TAGS = {"upos": "pos_", "xpos": "tag_", "feats": "morph"}


class Component:
    """It fills in heads and labels, and whatever sentence boundaries and tags the Doc lacks, if the model can."""

    def __init__(self, model: str | None, beam: int | None, retag: bool, device: str) -> None:
        self._model, self._beam, self._retag, self._device = model, beam, retag, device
        self._parser: Parser | None = None

    @property
    def parser(self) -> "Parser":
        """Loaded on first use, since a saved pipeline has its own copy and the original may be gone."""
        from chenmanning.parser import load

        self._parser = self._parser or load(self._model, self._device)
        return self._parser

    def __call__(self, doc: Doc) -> Doc:
        return next(self.pipe([doc]))

    def pipe(self, docs: Iterable[Doc], batch_size: int = 256) -> Iterator[Doc]:
        for batch in minibatch(docs, batch_size):
            sentences = [self._sentences(doc) for doc in batch]
            columns = (self._columns(tokens) for its in sentences for tokens in its)
            trees = self.parser.parse_many(columns, beam=self._beam, retag=self._retag)
            for doc, its in zip(batch, sentences, strict=True):
                _annotate(doc, its, [next(trees) for _ in its])
                yield doc

    def _sentences(self, doc: Doc) -> list[list[Token]]:
        """The Doc's own, or else the tokenizer's where it leaves them open. White space is no word."""
        starts = set()
        if self.parser.model.tokenizer and not doc.has_annotation("SENT_START", require_complete=True):
            starts = {tree.spans[0][0] for tree in self.parser.split(doc.text) if tree.spans}
        sentences: list[list[Token]] = []
        begins = True
        for token in doc:
            begins |= token.idx in starts if token.is_sent_start is None else token.is_sent_start
            if not token.is_space:
                sentences += [[]] * begins
                sentences[-1].append(token)
                begins = False
        return sentences

    def _columns(self, tokens: list[Token]) -> dict[str, list[Any]]:
        tags = {column: [str(getattr(token, name)) or None for token in tokens] for column, name in _TAGS.items()}
        return {"words": [token.text for token in tokens], **tags}

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        from chenmanning.model.storage import model_bytes

        return model_bytes(self.parser.model)

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> "Component":
        from chenmanning.model.storage import MODEL_FILE

        with tempfile.TemporaryDirectory() as folder:
            Path(folder, MODEL_FILE).write_bytes(data)
            return self.from_disk(folder)

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        from chenmanning.model.storage import MODEL_FILE, save_model

        save_model(self.parser.model, Path(path, MODEL_FILE))

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "Component":
        from chenmanning.parser import load

        self._parser = load(path, self._device)
        return self


def _annotate(doc: Doc, sentences: list[list[Token]], trees: list["Tree"]) -> None:
    """As in spaCy's own parser, a root is labelled ROOT, and white space hangs on the token before it."""
    places, first = np.arange(len(doc)), sentences[0][0].i if sentences else 0
    heads, labels = np.where(places <= first, first, places - 1), ["dep"] * len(doc)
    for tokens, tree in zip(sentences, trees, strict=True):
        for token, head, label in zip(tokens, tree.heads, tree.labels, strict=True):
            heads[token.i], labels[token.i] = tokens[head - 1].i if head else token.i, label
        for token, upos, xpos, feats in zip(tokens, tree.upos or (), tree.xpos or (), tree.feats or (), strict=True):
            if upos in IDS:
                token.pos_ = upos
            if xpos:
                token.tag_ = xpos
            if feats or upos:
                token.set_morph(feats or "")
    if len(doc):
        ids = [
            doc.vocab.strings.add("ROOT" if root else label)
            for label, root in zip(labels, heads == places, strict=True)
        ]
        doc.from_array(["HEAD", "DEP"], np.stack([(heads - places).astype(np.uint64), np.array(ids, np.uint64)], 1))


@Language.factory(
    "chenmanning",
    default_config={"model": None, "beam": None, "retag": False, "device": "cpu"},
    assigns=["token.head", "token.dep", "token.is_sent_start", "token.pos", "token.tag", "token.morph", "doc.sents"],
)
def make_component(
    nlp: Language, name: str, model: str | None, beam: int | None, retag: bool, device: str
) -> Component:
    return Component(model, beam, retag, device)
