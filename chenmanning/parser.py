"""`Parser`: a model ready to parse sentences, texts and files."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

from chenmanning.decoding.engines import Machine
from chenmanning.errors import InputError, UsageError
from chenmanning.files import STANDARD, PathLike
from chenmanning.formats.documents.fields import Fields
from chenmanning.formats.objects import with_columns
from chenmanning.formats.outputs import output_format_of
from chenmanning.model.bundled import english_checksum, is_english
from chenmanning.model.storage import AnyModel, load_model
from chenmanning.runtime import object_parsing, text_parsing
from chenmanning.runtime.deprecated import DeprecatedMethods
from chenmanning.runtime.file_parsing import FileParsing
from chenmanning.runtime.jobs import Sources
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.skipping import Skips
from chenmanning.runtime.threads import cores
from chenmanning.sentences.tree import Tree, Values

MAX_THREADS = 1024


class Parser(DeprecatedMethods):
    """Threads may share one, and it can be pickled for worker processes. See `load` for the arguments."""

    def __init__(
        self,
        model: AnyModel,
        device: str = "cpu",
        engine: str | None = None,
        threads: int | None = None,
        exact: bool = False,
        precompute: bool = True,
    ) -> None:
        if threads is not None and not 1 <= threads <= MAX_THREADS:
            raise UsageError(f"threads cannot be {threads}; give a number from 1 to {MAX_THREADS}")
        self.threads = threads or cores()
        self.exact = exact
        machine = Machine(device=device, engine=engine, threads=self.threads, exact=exact, precompute=precompute)
        self._pipeline = Pipeline(model, machine)
        self.engine = self._pipeline.engine.name
        self._settings = (device, engine, threads, exact, precompute)
        self._from_package = False  # `load` sets it for the English model
        self._model_was_shown = False

    @property
    def model(self) -> AnyModel:
        self._model_was_shown = True
        return self._pipeline.model

    def __reduce__(self) -> tuple[Callable[..., "Parser"], tuple[Any, ...]]:
        if self._has_unchanged_english():
            return _unpickled_english, (english_checksum(), self._settings)
        return Parser, (self._pipeline.model, *self._settings)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Parser":
        """Unlike an unpickled English parser, the copy is shared with no one."""
        return Parser(deepcopy(self._pipeline.model, memo), *self._settings)

    def _has_unchanged_english(self) -> bool:
        """A pool pickles a parser for every task. Only a model that a caller has held needs to be compared."""
        if not self._from_package:
            return False
        return not self._model_was_shown or is_english(self._pipeline.model)

    def parse(
        self,
        words: Any,
        upos: Values = None,
        xpos: Values = None,
        feats: Values = None,
        *,
        heads: Values = None,
        labels: Values = None,
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        retag: bool = False,
        lemmas: Values = None,
    ) -> Tree:
        """Parse one sentence. Any `heads` and `labels` given are kept, and those that are None are filled in."""
        columns = {"upos": upos, "xpos": xpos, "feats": feats, "lemmas": lemmas, "heads": heads, "labels": labels}
        given = {name: values for name, values in columns.items() if values is not None}
        sentence = words
        if given:
            (tree,) = object_parsing.new_trees(self._pipeline, [words])
            sentence = with_columns(tree, given)
        keep_arcs = heads is not None or labels is not None
        options = self._pipeline.options(
            beam=beam, nbest=nbest, confidence=confidence, keep_arcs=keep_arcs, retag=retag
        )
        return next(object_parsing.parse_sentences(self._pipeline, [sentence], options))

    def parse_many(
        self,
        sentences: Iterable[Any],
        *,
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        keep_arcs: bool = False,
        retag: bool = False,
    ) -> Iterator[Tree]:
        """A tree for each sentence, in order. Sentences are read a batch at a time, as trees are asked for."""
        if isinstance(sentences, str):
            raise InputError("a str is not a list of sentences; give it to parse_text")
        options = self._pipeline.options(
            beam=beam, nbest=nbest, confidence=confidence, keep_arcs=keep_arcs, retag=retag
        )
        return object_parsing.parse_sentences(self._pipeline, sentences, options)

    def parse_text(
        self,
        text: str,
        format: str = "text",
        *,
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        retag: bool = False,
    ) -> list[Tree]:
        """A tree for each sentence of a text, which is in the format text, lines, tokens or tagged."""
        options = self._pipeline.options(beam=beam, nbest=nbest, confidence=confidence, retag=retag)
        return text_parsing.parse_text(self._pipeline, text, format, options)

    def parse_texts(
        self,
        texts: Iterable[str],
        format: str = "text",
        *,
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        retag: bool = False,
    ) -> Iterator[list[Tree]]:
        """What `parse_text` gives for each text, in order, and far faster for short ones.

        Texts are read a batch at a time as results are asked for, and parsed on the parser's threads.
        """
        if isinstance(texts, str | bytes):
            raise InputError(f"a {type(texts).__name__} is not a list of texts; give one text to parse_text")
        options = self._pipeline.options(beam=beam, nbest=nbest, confidence=confidence, retag=retag)
        return text_parsing.parse_texts(self._pipeline, texts, format, options)

    def parse_file(
        self,
        source: Sources,
        target: PathLike = STANDARD,
        *,
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        keep_arcs: bool = False,
        retag: bool = False,
        format: str | None = None,
        output_format: str | None = None,
        encoding: str | None = None,
        on_error: str = "stop",
        progress: Callable[[int, int], None] | None = None,
        text_field: str | None = None,
        id_field: str | None = None,
        blank_deps: bool = False,
    ) -> int:
        """Parse files, folders or `-` into UTF-8, and return the number of words.

        With several sources or a folder, `target` is a folder. The input's `format` is detected if none is named.
        `output_format` is conllu or jsonl, by default as `target` is named. `on_error="skip"` copies a malformed
        sentence through. `progress` is called with each block's numbers of bytes and words. In a table or JSON Lines,
        `text_field` and `id_field` name the columns to read in place of `text` and `id`.
        `blank_deps` empties CoNLL-U's DEPS column and drops its empty nodes, since they may contradict the new trees.
        """
        skips = Skips(on_error)
        options = self._pipeline.options(
            beam=beam,
            nbest=nbest,
            confidence=confidence,
            keep_arcs=keep_arcs,
            retag=retag,
            skip=skips.allowed,
            blank_deps=blank_deps,
        )
        reader = self._pipeline.reader(format, encoding, options.search)
        parsing = FileParsing(
            pipeline=self._pipeline,
            options=options,
            reader=replace(reader, fields=Fields(text_field, id_field), skip=skips.allowed),
            output_format=output_format_of(output_format, target),
        )
        return parsing.run(parsing.jobs(source, target), skips, progress)

    def split(self, text: str, format: str = "text") -> Iterator[Tree]:
        """The sentences of a text, as trees with no arcs."""
        return text_parsing.split_text(self._pipeline, text, format)

    def tag(self, sentence: Any, retag: bool = False) -> Tree:
        """A new Tree with the tags and lemmas that the sentence lacks, if the model can; with `retag`, all new tags."""
        return object_parsing.tagged_tree(self._pipeline, sentence, retag)


def pipeline_of(parser: Parser) -> Pipeline:
    """For the package's own modules that do more with a parser than its methods offer."""
    return parser._pipeline


def load(
    model: PathLike | None = None,
    device: str = "cpu",
    engine: str | None = None,
    threads: int | None = None,
    exact: bool = False,
    precompute: bool = True,
) -> Parser:
    """Open a model file or a run's folder; with neither, the English model that comes with the package.

    `device` is cpu, cuda, cuda:N, or auto, which gives a GPU only an encoder. `engine` is compiled or torch; by
    default torch on cuda, where any search but the greedy one still runs on the CPU, and otherwise compiled. `threads`
    defaults to all cores. `exact` keeps the compiled engine's rows in float32, not 16-bit integers, and
    `precompute=False` makes it compute them at every step.
    """
    loaded = load_model(model)
    parser = Parser(loaded, device=device, engine=engine, threads=threads, exact=exact, precompute=precompute)
    parser._from_package = model is None
    return parser


_last_unpickled: Parser | None = None


def _unpickled_english(checksum: str, settings: tuple[Any, ...]) -> Parser:
    """A worker is sent the same parser with every task, so it keeps the last one, and the rows that it has computed."""
    global _last_unpickled
    if checksum != english_checksum():
        raise InputError("this parser was pickled with another English model; install one version everywhere")
    parser = _last_unpickled
    if parser is None or parser._settings != settings or not parser._has_unchanged_english():
        parser = load(None, *settings)
        _last_unpickled = parser
    return parser
