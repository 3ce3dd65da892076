"""The parser in a spaCy pipeline: `nlp.add_pipe("chenmanning")`. spaCy finds this file through an entry point.

spaCy imports it for every pipeline, ours or not. So whatever brings in numba is imported on first use.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spacy.language import Language
from spacy.pipeline.dep_parser import parser_score
from spacy.pipeline.lemmatizer import lemmatizer_score
from spacy.pipeline.morphologizer import morphologizer_score
from spacy.pipeline.tagger import tagger_score
from spacy.tokens import Doc, Token
from spacy.training import Example
from spacy.util import minibatch, raise_error

from chenmanning import spacy_chunks
from chenmanning.errors import InputError
from chenmanning.spacy_docs import Sentence, annotate, sentences_of

if TYPE_CHECKING:
    from chenmanning.model.storage import AnyModel
    from chenmanning.parser import Parser
    from chenmanning.runtime.pipeline import Pipeline
    from chenmanning.sentences.tree import Tree

ErrorHandler = Callable[[str, Any, list[Doc], Exception], Any]  # takes a component's name, itself, Docs and an error


class Component:
    """A spaCy component that sets heads and labels, and any sentence boundaries, tags and lemmas that a Doc lacks."""

    def __init__(
        self, model: str | None, beam: int | None, retag: bool, device: str, name: str = "chenmanning"
    ) -> None:
        self.name = name
        self._error_handler: ErrorHandler = raise_error
        self._model = model
        self._beam = beam
        self._retag = retag
        self._device = device
        self._parser: Parser | None = None

    @property
    def parser(self) -> "Parser":
        """The parser.

        Loading waits until first use, because `from_disk` may supply another model.
        """
        from chenmanning.parser import load

        self._parser = self._parser or load(self._model, self._device)
        return self._parser

    @property
    def _pipeline(self) -> "Pipeline":
        from chenmanning.parser import pipeline_of

        return pipeline_of(self.parser)

    @property
    def labels(self) -> tuple[str, ...]:
        """The dependency labels, for `nlp.pipe_labels`."""
        if self._parser:
            return _labels_of(self._pipeline.model)
        return self._labels_on_disk

    @cached_property
    def _labels_on_disk(self) -> tuple[str, ...]:
        """The labels of the model that the config names, or none if that file is gone.

        spaCy asks for labels while it opens a saved pipeline, before it has said where the saved copy of the model is.
        """
        from chenmanning.model.storage import load_model

        try:
            return _labels_of(load_model(self._model))
        except InputError:
            return ()

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        """Return, for `nlp.evaluate`, the scores that spaCy's own components give for the same work."""
        examples = list(examples)
        scores = parser_score(examples, **settings)
        if self._pipeline.model.tag_chooser:  # the model predicts tags, with a tagger or with its encoder
            scores |= tagger_score(examples, **settings)
            scores |= morphologizer_score(examples, **settings)
        if any(example.predicted.has_annotation("LEMMA") for example in examples):
            scores |= lemmatizer_score(examples, **settings)
        return scores

    def set_error_handler(self, error_handler: ErrorHandler) -> None:
        self._error_handler = error_handler

    def get_error_handler(self) -> ErrorHandler:
        return self._error_handler

    def __call__(self, doc: Doc) -> Doc:
        """Annotate one Doc. An error is raised, since here spaCy calls the handler itself."""
        ((sentences, trees),) = self._parse([doc])
        self._annotate(doc, sentences, trees)
        return doc

    def pipe(self, docs: Iterable[Doc], batch_size: int = 256) -> Iterator[Doc]:
        """Annotate Docs in batches. One that fails goes to the error handler, and is left out if that returns."""
        for batch in minibatch(docs, batch_size):
            try:
                parses = self._parse(batch)
            except Exception:
                parses = []  # each Doc is tried by itself below, so that only a bad one is lost
            for index, doc in enumerate(batch):
                try:
                    sentences, trees = parses[index] if parses else self._parse([doc])[0]
                    self._annotate(doc, sentences, trees)
                except Exception as error:
                    self._error_handler(self.name, self, [doc], error)
                else:
                    yield doc

    def _parse(self, docs: list[Doc]) -> list[tuple[list[Sentence], list["Tree"]]]:
        """Return each Doc's sentences and their trees, without changing any Doc."""
        sentences_by_doc = list(map(sentences_of, docs, self._sentence_offsets(docs)))
        columns = [self._columns(sentence.words) for sentences in sentences_by_doc for sentence in sentences]
        trees = self.parser.parse_many(columns, beam=self._beam, retag=self._retag)
        return [(sentences, [next(trees) for _ in sentences]) for sentences in sentences_by_doc]

    def _sentence_offsets(self, docs: list[Doc]) -> list[set[int]]:
        """Return the offsets at which our tokenizer starts sentences in each Doc, unless it has all its boundaries."""
        from chenmanning.formats.plain.blocks import Passage, TextBlock
        from chenmanning.formats.plain.source import PassageSpans

        pipeline = self._pipeline
        texts = ["" if doc.has_annotation("SENT_START", require_complete=True) else doc.text for doc in docs]
        if not pipeline.model.tokenizer or not any(texts):
            return [set() for _ in docs]
        block = TextBlock([Passage(text) for text in texts], "text")
        passages = PassageSpans(block)
        with pipeline.stages() as stages:
            segmentation = stages.segment(block.text, block.format, passages.ends)
        offsets = segmentation.starts[segmentation.bounds[:-1]]
        bounds = passages.bounds_among(offsets)
        return [
            set((offsets[first:end] - start).tolist())
            for first, end, start in zip(bounds[:-1], bounds[1:], passages.starts, strict=True)
        ]

    def _columns(self, words: list[Token]) -> dict[str, Any]:
        """Return a sentence as `parse_many` takes it, with the tags and lemmas that its words have."""
        columns: dict[str, Any] = {"words": [word.text for word in words]}
        if any(word.lemma for word in words):
            columns["lemmas"] = [word.lemma_ or None for word in words]
        if any(word.pos or word.tag for word in words):
            columns["upos"] = [word.pos_ or None for word in words]
            columns["xpos"] = [word.tag_ or None for word in words]
        if any(word.has_morph() for word in words):
            columns["feats"] = self._feats(words, columns)
        return columns

    def _feats(self, words: list[Token], other_columns: dict[str, Any]) -> list[str | None]:
        """Return the features of words of which some have a morph.

        In such a sentence, the tagger takes it that a word with tags and no features truly has none. So if such a
        word's morph is unset, it is predicted here, from the tags alone.
        """
        feats = [str(word.morph) or None for word in words]
        unset = [index for index, word in enumerate(words) if (word.pos or word.tag) and not word.has_morph()]
        if unset and any(feats) and not self._retag:
            predicted = self.parser.tag(other_columns).feats
            for index in unset:
                feats[index] = predicted[index] if predicted else None
        return feats

    def _annotate(self, doc: Doc, sentences: list[Sentence], trees: list["Tree"]) -> None:
        annotate(doc, sentences, trees, model=self._pipeline.model, retag=self._retag)
        spacy_chunks.claim(doc)  # so that `doc.noun_chunks` uses our rules

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        from chenmanning.model.storage import model_bytes

        return model_bytes(self._pipeline.model)

    def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> "Component":
        from chenmanning.model.storage import MODEL_FILE

        with tempfile.TemporaryDirectory() as folder:
            Path(folder, MODEL_FILE).write_bytes(data)
            return self.from_disk(folder)

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        from chenmanning.model.storage import MODEL_FILE, save_model

        save_model(self._pipeline.model, Path(path, MODEL_FILE))

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "Component":
        from chenmanning.parser import load

        self._parser = load(path, self._device)
        return self


def _labels_of(model: "AnyModel") -> tuple[str, ...]:
    _no_arc, _root, *others = model.vocabulary.labels
    return tuple(sorted({"ROOT", "dep", *others}))


@Language.factory(
    "chenmanning",
    default_config={"model": None, "beam": None, "retag": False, "device": "cpu"},
    assigns=[
        "token.head",
        "token.dep",
        "token.is_sent_start",
        "token.pos",
        "token.tag",
        "token.morph",
        "token.lemma",
        "doc.sents",
    ],
)
def make_component(
    nlp: Language, name: str, model: str | None, beam: int | None, retag: bool, device: str
) -> Component:
    spacy_chunks.install(nlp.vocab)
    component = Component(model=model, beam=beam, retag=retag, device=device, name=name)
    component.set_error_handler(nlp.default_error_handler)  # it may have been set before the component was added
    return component
