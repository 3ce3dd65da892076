"""`Parser`: a model ready to parse sentences and files."""

import gc
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, groupby, islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from chenmanning.decoding.constraints import constraints_of
from chenmanning.decoding.pool import Pool
from chenmanning.decoding.results import as_text, fill_trees
from chenmanning.decoding.session import Search, Session
from chenmanning.errors import InputError, UsageError
from chenmanning.files import STANDARD, PathLike, display_name, opened, replacing
from chenmanning.model.storage import AnyModel, load_model
from chenmanning.model.tag_check import SAMPLE, tag_warning
from chenmanning.runtime.jobs import Job, plan
from chenmanning.runtime.skipping import Skips
from chenmanning.runtime.threads import cores, in_order
from chenmanning.text.jsonl import as_json_lines, wants_jsonl
from chenmanning.text.passage import Passage
from chenmanning.text.reading import NO_TOKENIZER, Reader
from chenmanning.text.session import TextSession
from chenmanning.treebank.corpus import Block, Corpus, Problem
from chenmanning.treebank.reading import BLOCK_SIZE
from chenmanning.treebank.sentence import Column, Tree, columns_of, given_arcs, unparsed
from chenmanning.treebank.writing import Writer

if TYPE_CHECKING:
    from chenmanning.decoding.explaining import Explained

log = logging.getLogger(__name__)
BATCH_SENTENCES = 1000


class ParsedBlock(NamedTuple):
    text: bytes | memoryview
    size: int  # of the input, in bytes
    words: int
    problems: tuple[Problem, ...]


@contextmanager
def _without_collections() -> Iterator[None]:
    """Trees hold no cycles, yet making many sets off full collections, which would double the time to parse them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class Parser:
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
        if threads is not None and not 1 <= threads <= 1024:
            raise UsageError(f"threads cannot be {threads}; give a number from 1 to 1024")
        self.model, self.threads, self.exact = model, threads or cores(), exact
        self._arguments = (model, device, engine, threads, exact, precompute)
        self._pool = Pool(model, device, engine, self.threads, exact, precompute, TextSession)
        self.engine = self._pool.engine
        self._writer = Writer(model.vocabulary.labels)
        self._warned = False

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Parser, self._arguments

    def parse(
        self,
        words: Any,
        upos: Column = None,
        xpos: Column = None,
        feats: Column = None,
        *,
        heads: Column = None,
        labels: Column = None,
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        retag: bool = False,
    ) -> Tree:
        """Parse one sentence. Any `heads` and `labels` given are kept, and those that are None are filled in."""
        columns = {"upos": upos, "xpos": xpos, "feats": feats, "heads": heads, "labels": labels}
        given = {name: column for name, column in columns.items() if column is not None}
        sentence = columns_of(self.sentence(words)) | given if given else words
        options = {"beam": beam, "nbest": nbest, "confidence": confidence, "retag": retag}
        return next(self.parse_many([sentence], keep_arcs=heads is not None or labels is not None, **options))  # type: ignore[arg-type]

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
        search = self.search(beam, nbest, confidence, keep_arcs, retag)
        return chain.from_iterable(self._parse_trees(first, batch, search) for first, batch in _batches(sentences))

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
        return list(
            self.parse_many(self.split(text, format), beam=beam, nbest=nbest, confidence=confidence, retag=retag)
        )

    def split(self, text: str, format: str = "text") -> Iterator[Tree]:
        """The sentences of a text, as trees with no arcs."""
        return self.reader(format).trees(text)

    def sentence(self, sentence: Any, number: int = 1) -> Tree:
        """A new Tree from any form of sentence. A string is tokenized, if the model can."""
        if isinstance(sentence, str) and self.model.tokenizer:
            return self.reader("lines").one_tree(sentence, number)
        return unparsed(sentence, number)

    def parse_file(
        self,
        source: PathLike | Sequence[PathLike],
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
    ) -> int:
        """Parse files, folders or `-` into UTF-8, and return the number of words.

        With several sources or a folder, `target` is a folder. The input's `format` is detected if none is named.
        `output_format` is conllu or jsonl, by default as `target` is named. `on_error="skip"` copies a malformed
        sentence through. `progress` is called with each block's numbers of bytes and words.
        """
        search, skips, total = self.search(beam, nbest, confidence, keep_arcs, retag), Skips(on_error), 0
        size, threads = BLOCK_SIZE // (nbest or 1), self.threads
        if self.engine == "torch" or self.model.encoder:  # torch has its own threads
            size, threads = size * (1 if self.model.encoder else 16), 1
        jsonl = wants_jsonl(output_format, target)
        reader = self.reader(format, encoding, size, jsonl)

        def read(jobs: list[Job]) -> Iterator[tuple[Job, Block]]:
            for job in jobs:
                reader.sentences *= job.target == STANDARD
                with opened(job.source) as stream:
                    found = reader.blocks(stream, display_name(job.source))
                    yield job, next(found, Block.of(b""))  # an empty input still gets its output
                    yield from ((job, block) for block in found)

        def work(task: tuple[Job, Block]) -> tuple[str, ParsedBlock]:
            return task[0].target, self.parse_block(task[1], search, skips.allowed, jsonl)

        results = in_order(work, read(plan(source, target, reader.output_name)), threads)
        for path, its_results in groupby(results, key=lambda result: result[0]):
            with replacing(path) as out:
                for _, parsed in its_results:
                    out.write(parsed.text)
                    skips.add(parsed.problems)
                    total += parsed.words
                    if progress:
                        progress(parsed.size, parsed.words)
        skips.report()
        return total

    def reader(
        self, format: str | None, encoding: str | None = None, size: int = BLOCK_SIZE, jsonl: bool = False
    ) -> Reader:
        return Reader(self.tokenize if self.model.tokenizer else None, format, encoding, size, jsonl)

    def tokenize(self, text: str, by_line: bool) -> Passage:
        """What a Reader needs of the model. `split` is the way to use it."""
        if not self.model.tokenizer:
            raise UsageError(NO_TOKENIZER)
        with self._pool.session() as session:
            return session.tokenizing.split(text, by_line)

    def search(
        self, beam: int | None, nbest: int | None, confidence: bool, keep_arcs: bool, retag: bool = False
    ) -> Search:
        """The options of a parse, checked against the model and the engine."""
        search = Search.of(self.model, beam, nbest, confidence, keep_arcs, retag)
        if self.engine == "torch" and not search.greedy:
            raise UsageError(
                "the torch engine decodes greedily; set the beam to 1 and ask for no more, or use the compiled one"
            )
        return search

    def parse_block(self, block: Block, search: Search, skip: bool = False, jsonl: bool = False) -> ParsedBlock:
        """One piece of a file, as threads and cluster workers get them."""
        corpus = Corpus.scan(block, lenient=skip)
        corpus = corpus.without_bad_bytes() if skip else corpus
        long, cause = search.too_long(corpus.bounds)
        if long:
            corpus = corpus.without(long, cause, "split it")
            if not skip:
                raise InputError(str(corpus.problems[0]))
        text: bytes | memoryview = corpus.block.data[: corpus.block.size].data
        if corpus.size:
            kept = None
            if search.keep_arcs:
                ids, names = corpus.labels()
                labels = [names[index] for index in ids.tolist()]
                kept = constraints_of(self.model, corpus.bounds, corpus.heads(), labels, corpus.where)
            with self._pool.session() as session:
                corpus, tokens = session.tag_corpus(corpus, search.retag)
                if block.first_line == 1:
                    self._check_tags(session, tokens, f"{block.name}: ")
                parse = session.parse(tokens, corpus.bounds, search, kept)
            text = as_text(corpus, parse, search, Writer(parse.names) if kept else self._writer)
        text = as_json_lines(bytes(text), corpus) if jsonl else text
        return ParsedBlock(text, block.source_size or block.size, corpus.size, corpus.problems)

    def explain(self, tree: Tree) -> "list[Explained]":
        """The model's own moves for a sentence, and what it thought of the others. `trace` presents them."""
        from chenmanning.decoding.explaining import explain

        tree = self.tag(tree)
        with self._pool.session() as session:
            tokens = session.tokens_of([tree])
            self._check_tags(session, tokens, "")
            return explain(session, tokens)

    def tag(self, sentence: Any, retag: bool = False) -> Tree:
        """A new Tree with the tags that the sentence lacks, if the model has a tagger, or with `retag` all anew."""
        tree = self.sentence(sentence)
        if tree.words:
            with self._pool.session() as session:
                session.tag_trees([tree], np.array([0, len(tree)]), retag)
        return tree

    @_without_collections()
    def _parse_trees(self, first: int, sentences: list[Any], search: Search) -> list[Tree]:
        batch = [self.sentence(sentence, number) for number, sentence in enumerate(sentences, first)]
        numbers = [number for number, tree in enumerate(batch) if tree.words]
        trees = [batch[number] for number in numbers]
        for tree in batch:
            if not tree.words:
                tree.heads, tree.labels = [], []
        if not trees:
            return batch
        bounds = np.cumsum([0, *(len(tree.words) for tree in trees)])

        def where(word: int) -> str:
            return f"sentence {first + numbers[np.searchsorted(bounds, word, 'right') - 1]}"

        long, cause = search.too_long(bounds)
        if long:
            raise InputError(f"{where(long[0])}: {cause}; split it")
        kept = constraints_of(self.model, bounds, *given_arcs(trees), where) if search.keep_arcs else None
        with self._pool.session() as session:
            tokens = session.tag_trees(trees, bounds, search.retag)
            if first == 1:
                self._check_tags(session, tokens, "")
            parse = session.parse(tokens, bounds, search, kept)
        fill_trees(trees, bounds.tolist(), parse, search)
        return batch

    def _check_tags(self, session: Session, tokens: np.ndarray, name: str) -> None:
        if not self._warned:
            texts = [session.table.texts[token] for token in tokens[:SAMPLE].tolist()]
            optional = bool(self.model.encoder and self.model.encoder.transformer)
            if warning := tag_warning(self.model.vocabulary, texts, optional):
                self._warned = True
                log.warning(name + warning)


def load(
    model: PathLike | None = None,
    device: str = "cpu",
    engine: str | None = None,
    threads: int | None = None,
    exact: bool = False,
    precompute: bool = True,
) -> Parser:
    """Open a model file or a run's folder; with neither, the English model that comes with the package.

    `device` is cpu, cuda, cuda:N or auto. `engine` is compiled or torch; by default, compiled on the CPU and torch on
    CUDA, except under an encoder with a beam. `threads` defaults to all cores. `exact` keeps the compiled engine's rows
    in float32, not 16-bit integers, and `precompute=False` makes it compute them at every step.
    """
    return Parser(load_model(model), device, engine, threads, exact, precompute)


def _batches(sentences: Iterable[Any]) -> Iterator[tuple[int, list[Any]]]:
    """Each batch, after the number of its first sentence."""
    rest, first = iter(sentences), 1
    while batch := list(islice(rest, BATCH_SENTENCES)):
        yield first, batch
        first += len(batch)
