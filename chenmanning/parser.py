"""`Parser`: a model ready to parse sentences, texts and files."""

from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from chenmanning.decoding.engines import Machine
from chenmanning.errors import InputError, UsageError
from chenmanning.files import STDIO_PATH, PathLike
from chenmanning.formats.trees_to_batch import with_columns
from chenmanning.model.bundled import bundled_checksum, is_bundled
from chenmanning.model.storage import BUNDLED, AnyModel, bundled_name, load_model
from chenmanning.runtime import object_parsing, text_parsing
from chenmanning.runtime.deprecated import DeprecatedMethods
from chenmanning.runtime.file_parsing import FileParsing
from chenmanning.runtime.jobs import Sources
from chenmanning.runtime.options import options_among
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.threads import usable_cores
from chenmanning.sentences.tree import Tree, Values

if TYPE_CHECKING:
    import pyarrow

MAX_THREADS = 1024


class Parser(DeprecatedMethods):
    """A model that is ready to parse. `load` and `train` make one, and `load` explains the arguments.

    Threads may share a parser, and it can be pickled for worker processes.

    Attributes:
        model: its weights and vocabularies, with the `config` and `scores` of its training.
    """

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
        self.threads = threads or usable_cores()
        self.exact = exact
        machine = Machine(device=device, engine=engine, threads=self.threads, exact=exact, precompute=precompute)
        self._pipeline = Pipeline(model, machine)
        self.engine = self._pipeline.engine.name
        self._settings = (device, engine, threads, exact, precompute)
        self._bundled_name: str | None = None  # `load` sets it
        self._model_was_shown = False

    @property
    def model(self) -> AnyModel:
        self._model_was_shown = True
        return self._pipeline.model

    def __reduce__(self) -> tuple[Callable[..., "Parser"], tuple[Any, ...]]:
        """Pickle a bundled model by its name, since a process pool sends the parser with every task."""
        if name := self._unchanged_bundled_name():
            return _unpickled_bundled, (name, bundled_checksum(name), self._settings)
        return Parser, (self._pipeline.model, *self._settings)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Parser":
        """Return a parser with its own copy of the model. Copying by way of pickle could return a shared one."""
        return Parser(deepcopy(self._pipeline.model, memo), *self._settings)

    def _unchanged_bundled_name(self) -> str | None:
        """Return the name of the bundled model that this parser has, or None if it has another or a changed one.

        Comparing is slow, so it is done only if a caller has read the attribute `model`, and so could have changed it.
        """
        name = self._bundled_name
        if name and self._model_was_shown and not is_bundled(self._pipeline.model, name):
            return None
        return name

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
        """Parse one sentence. For many, `parse_many` is far faster than a loop.

        Args:
            words: a list of words, or of `(word, upos[, xpos[, feats]])` tuples; a dict of columns that are named as
                these arguments are; a `conllu.TokenList`; a `Tree`; or a string, if the model has a tokenizer.
                It is never changed.
            upos: a tag for each word. A model that can tag fills in those that are None.
            xpos: the treebank's own tag for each word, filled in as `upos` is.
            feats: each word's features, such as `"Number=Sing"`, filled in as `upos` is.
            heads: heads to keep, with None for those that the parser is to choose.
            labels: labels to keep, with None for those that the parser is to choose.
            beam: the beam's width, where 1 is greedy; by default, the model's own.
            nbest: how many trees to find. The others are the best one's `alternatives`.
            confidence: give each word the probability that its head and label are both right.
            retag: predict every tag, and not only the missing ones.
            lemmas: lemmas to keep.

        Returns:
            The sentence with its arcs, tags and lemmas.

        Examples:
            >>> parser = chenmanning.load()
            >>> parser.parse(["Book", "the", "flight"], upos=["VERB", "DET", "NOUN"]).heads
            [0, 3, 1]
            >>> parser.parse("We saw birds with binoculars", heads=[None, None, None, None, 3]).heads
            [2, 0, 2, 5, 3]
        """
        columns = {"upos": upos, "xpos": xpos, "feats": feats, "lemmas": lemmas, "heads": heads, "labels": labels}
        given = {name: values for name, values in columns.items() if values is not None}
        sentence = words
        if given:
            (tree,) = object_parsing.new_trees(self._pipeline, [words])
            sentence = with_columns(tree, given)
        keep_arcs = heads is not None or labels is not None
        options = self._pipeline.options(**options_among(locals()))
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
        """Parse sentences in batches, on the calling thread.

        Args:
            sentences: each in any form that `parse` takes. They are read as trees are asked for.
            beam: as in `parse`.
            nbest: as in `parse`.
            confidence: as in `parse`.
            retag: as in `parse`.
            keep_arcs: keep the heads and labels that the sentences have.

        Returns:
            A tree for each sentence, in order.

        Examples:
            >>> trees = chenmanning.load().parse_many([["It", "rained"], ["Go", "home"]])
            >>> [tree.heads for tree in trees]
            [[2, 0], [0, 1]]
        """
        if isinstance(sentences, str):
            raise InputError("a str is not a list of sentences; give it to parse_text")
        options = self._pipeline.options(**options_among(locals()))
        return object_parsing.parse_sentences(self._pipeline, _items_of(sentences), options)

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
        """Split a text into sentences, and parse them.

        Args:
            text: the text.
            format: `text` for running text; or, with a sentence on each line, `lines`, `tokens` or `tagged`.
            beam: as in `parse`.
            nbest: as in `parse`.
            confidence: as in `parse`.
            retag: as in `parse`.

        Returns:
            A tree for each sentence.

        Examples:
            >>> [tree.text for tree in chenmanning.load().parse_text("It rained. We stayed in.")]
            ['It rained.', 'We stayed in.']
        """
        options = self._pipeline.options(**options_among(locals()))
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
        """Parse many texts in batches, on the parser's threads. For short ones it is far faster than a loop.

        Args:
            texts: strings, which are read as results are asked for. A table's missing cell gives an empty list.
            format: as in `parse_text`.
            beam: as in `parse`.
            nbest: as in `parse`.
            confidence: as in `parse`.
            retag: as in `parse`.

        Returns:
            What `parse_text` gives for each text, in order.

        Examples:
            >>> reviews = ["Great food. Slow service.", "Never again!"]
            >>> [len(trees) for trees in chenmanning.load().parse_texts(reviews)]
            [2, 1]
        """
        if isinstance(texts, str | bytes):
            raise InputError(f"a {type(texts).__name__} is not a list of texts; give one text to parse_text")
        options = self._pipeline.options(**options_among(locals()))
        return text_parsing.parse_texts(self._pipeline, _items_of(texts), format, options)

    def parse_table(
        self,
        table: Any,
        text_field: str | None = None,
        id_field: str | None = None,
        *,
        format: str = "text",
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        retag: bool = False,
    ) -> "pyarrow.Table":
        """Parse a column of texts into a table with a row for each word, on the parser's threads.

        Args:
            table: a pandas or Polars DataFrame, a dict of columns, or anything with Arrow's stream interface.
            text_field: the column of texts, in place of `text`. A missing or empty text gives no rows.
            id_field: the column of ids, in place of `id`. With neither, `doc` is the row's number, from 1.
            format: as in `parse_text`.
            beam: as in `parse`.
            nbest: as in `parse`. Each tree has rows of its own, with the columns `rank` and `score`.
            confidence: as in `parse`. It adds the column `confidence`.
            retag: as in `parse`.

        Returns:
            The columns `doc`, `sentence`, `id`, `form`, `lemma`, `upos`, `xpos`, `feats`, `head`, `deprel`, `start`
            and `end`.

        Examples:
            >>> words = chenmanning.load().parse_table({"id": [7], "text": ["Go home"]})
            >>> words.select(["doc", "form", "head"]).to_pydict()
            {'doc': [7, 7], 'form': ['Go', 'home'], 'head': [0, 1]}
        """
        options = self._pipeline.options(**options_among(locals()))
        from chenmanning.runtime.table_parsing import parse_table  # it imports pyarrow, which is slow

        return parse_table(self._pipeline, table, options)

    def parse_file(
        self,
        source: Sources,
        target: PathLike = STDIO_PATH,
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
        quoting: str | None = None,
        one_file: bool = False,
    ) -> int:
        """Parse files into files, as `chenmanning parse` does.

        Args:
            source: a file, a folder, `-` for standard input, or a list of those.
            target: a file, `-` for standard output, or a folder if there are several sources. It gets UTF-8.
            beam: as in `parse`.
            nbest: as in `parse`.
            confidence: as in `parse`.
            retag: as in `parse`.
            keep_arcs: keep the input's heads and labels, and fill in those that are `_`.
            format: `conll`, `text`, `lines`, `tokens`, `tagged`, `subtitles`, `csv`, `tsv`, `jsonl` or `parquet`;
                detected by default.
            output_format: `conllu`, `jsonl` or `parquet`; by default, as `target` is named.
            encoding: the input's encoding, if it is not UTF-8, UTF-16 or UTF-32.
            on_error: `stop`, or `skip` to warn of a malformed sentence or row and go on.
            progress: a function that is called with each block's numbers of bytes and words.
            text_field: the column or key that holds a document's text, in place of `text`.
            id_field: the column or key that holds a document's id, in place of `id`.
            blank_deps: empty the DEPS column and drop empty nodes, which may contradict the new trees.
            quoting: how a table writes a quote inside a cell: `double`, `backslash` or `none`; detected by default.
            one_file: write the output of several sources to the one file `target`, and not to a folder.

        Returns:
            The number of words.

        Examples:
            >>> chenmanning.load().parse_file("sample/en_sample-ud-test.conllu", "parsed.jsonl")
            53
        """
        options = self._pipeline.options(**options_among(locals()))
        parsing = FileParsing.of(self._pipeline, options, target)
        return parsing.run(parsing.jobs(source, target), progress)

    def split(self, text: str, format: str = "text") -> Iterator[Tree]:
        """Find a text's sentences and words, and do no more.

        Args:
            text: the text.
            format: as in `parse_text`.

        Returns:
            A tree with no arcs for each sentence.

        Examples:
            >>> [tree.words for tree in chenmanning.load().split("Don't go. Stay!")]
            [['Do', "n't", 'go', '.'], ['Stay', '!']]
        """
        return text_parsing.split_text(self._pipeline, text, format)

    def tag(self, sentence: Any, retag: bool = False) -> Tree:
        """Fill in the tags and lemmas that a sentence lacks, as far as the model can.

        Args:
            sentence: in any form that `parse` takes.
            retag: as in `parse`.

        Returns:
            A new tree, with no new arcs. `parse` tags a little better, since its labels settle the close calls.

        Examples:
            >>> tree = chenmanning.load().tag("She reads books")
            >>> tree.upos, tree.lemmas
            (['PRON', 'VERB', 'NOUN'], ['she', 'read', 'book'])
        """
        return object_parsing.tagged_tree(self._pipeline, sentence, retag)


def _items_of(column: Any) -> Iterable[Any]:
    """Return a column's items as Python objects. A whole table is refused, since pandas would give its column names."""
    if hasattr(type(column), "columns"):
        raise InputError("a table is not a list of texts or sentences; give one column, or give it to parse_table")
    if hasattr(column, "to_pylist"):  # Arrow wraps each item in a scalar
        return (item.as_py() for item in column)
    return column


def pipeline_of(parser: Parser) -> Pipeline:
    """Return a parser's pipeline, for the package's own modules that need more than its public methods."""
    return parser._pipeline


def load(
    model: PathLike | None = None,
    device: str = "cpu",
    engine: str | None = None,
    threads: int | None = None,
    exact: bool = False,
    precompute: bool = True,
) -> Parser:
    """Open a model.

    Args:
        model: `english`, which is the default, `english-accurate`, a model file, or the folder of a training run.
        device: `cpu`, `cuda`, `cuda:N`, or `auto`, which takes a GPU only for an encoder.
        engine: `compiled` or `torch`; by default torch on cuda, and otherwise compiled.
        threads: how many threads to parse files and texts on; by default, all cores.
        exact: compute in float32, and not in 16 bits.
        precompute: cache what each token adds to the hidden layer. False is far slower, and shows what that saves.

    Returns:
        A parser, which threads may share.

    Examples:
        >>> parser = chenmanning.load("english-accurate")
        >>> parser.parse("Book the flight.").labels
        ['root', 'det', 'obj', 'punct']
    """
    loaded = load_model(model)
    parser = Parser(loaded, device=device, engine=engine, threads=threads, exact=exact, precompute=precompute)
    parser._bundled_name = bundled_name(model)
    return parser


_last_unpickled: Parser | None = None


def _unpickled_bundled(name: str, checksum: str, settings: tuple[Any, ...]) -> Parser:
    """Return a parser for a bundled model's name.

    A worker process is sent the same parser with every task, so the last one is reused, with the caches that it has
    filled.
    """
    global _last_unpickled
    if checksum != bundled_checksum(name):
        raise InputError("this parser was pickled with another English model; install one version everywhere")
    parser = _last_unpickled
    if parser is None or parser._settings != settings or parser._unchanged_bundled_name() != name:
        parser = Parser(load_model(BUNDLED[name]), *settings)
        parser._bundled_name = name
        _last_unpickled = parser
    return parser
