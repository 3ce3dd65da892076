"""`Parser`: a model ready to parse sentences and files."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.kept import kept_arcs
from chenmanning.decoding.session import Parse, Search, Session, check_lengths
from chenmanning.errors import UsageError
from chenmanning.files import STANDARD, PathLike, display_name, opened, replacing
from chenmanning.model.model import Model
from chenmanning.model.storage import load_model
from chenmanning.model.tag_check import SAMPLE, tag_warning
from chenmanning.treebank.annotating import interleaved, with_confidence
from chenmanning.treebank.corpus import Block, Corpus, separators
from chenmanning.treebank.jobs import Job, cores, in_order, plan
from chenmanning.treebank.reading import BLOCK_SIZE, blocks
from chenmanning.treebank.sentence import Column, Tree, given_arcs, token_text, unparsed
from chenmanning.treebank.writing import Writer

if TYPE_CHECKING:
    from chenmanning.decoding.tensor import TensorEngine

log = logging.getLogger(__name__)
TABLE_BYTES = 192 << 20  # for precomputed rows, shared out among the threads
LEAST_TABLE_BYTES = 32 << 20
TOKENS_PER_BYTE = 1 / 768  # a session starts afresh when it has met this many tokens for each byte of its table
BATCH_WORDS = 8192


class Parser:
    """Threads may share one, and it can be pickled for worker processes. See `load` for the arguments."""

    def __init__(
        self,
        model: Model,
        device: str = "cpu",
        engine: str | None = None,
        threads: int | None = None,
        exact: bool = False,
        precompute: bool = True,
    ) -> None:
        if engine not in (None, "compiled", "torch"):
            raise UsageError(f"unknown engine {engine!r}; use compiled or torch")
        if threads is not None and not 1 <= threads <= 1024:
            raise UsageError(f"threads cannot be {threads}; give a number from 1 to 1024")
        if engine == "compiled" and device not in ("cpu", "auto"):
            raise UsageError(f"the compiled engine runs on the CPU, not on {device}; use the engine torch")
        self.model, self.threads, self.exact = model, threads or cores(), exact
        self._arguments = (model, device, engine, threads, exact, precompute)
        self._engine: CompiledEngine | TensorEngine | None = None
        if engine == "torch" or (engine is None and device != "cpu"):
            self._engine = _tensor_engine(model, device, engine is not None, threads)
        self._engine = self._engine or CompiledEngine(model, exact)
        self.engine = "compiled" if isinstance(self._engine, CompiledEngine) else "torch"
        self._table_bytes, self._precompute = max(TABLE_BYTES // self.threads, LEAST_TABLE_BYTES), precompute
        self._writer = Writer(model.vocabulary.labels)
        self._idle: list[Session] = []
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
    ) -> Tree:
        """Parse one sentence. Any `heads` and `labels` given are kept, and those that are None are filled in."""
        columns = {"upos": upos, "xpos": xpos, "feats": feats, "heads": heads, "labels": labels}
        given = {name: column for name, column in columns.items() if column is not None}
        sentence, keep = {"words": words, **given} if given else words, heads is not None or labels is not None
        return next(self.parse_many([sentence], beam=beam, nbest=nbest, confidence=confidence, keep_arcs=keep))

    def parse_many(
        self,
        sentences: Iterable[Any],
        *,
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        keep_arcs: bool = False,
    ) -> Iterator[Tree]:
        """A tree for each sentence, in order. Sentences are read a batch at a time, as trees are asked for."""
        search = self.search(beam, nbest, confidence, keep_arcs)
        return chain.from_iterable(self._parse_trees(first, batch, search) for first, batch in _batches(sentences))

    def parse_file(
        self,
        source: PathLike | Sequence[PathLike],
        target: PathLike = STANDARD,
        *,
        beam: int | None = None,
        nbest: int | None = None,
        confidence: bool = False,
        keep_arcs: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> int:
        """Parse CoNLL files, folders or `-`. Returns the number of words; `progress` gets each block's bytes and words.

        With several sources or a folder, `target` is a folder.
        """
        search, total = self.search(beam, nbest, confidence, keep_arcs), 0
        compiled = self.engine == "compiled"

        def read(job: Job) -> Iterator[tuple[Job, Block]]:
            size = BLOCK_SIZE // (search.nbest or 1) if compiled else 16 * BLOCK_SIZE
            with opened(job.source) as stream:
                found = blocks(stream, display_name(job.source), size)
                yield job, next(found, Block.of(b""))  # an empty input still gets its output
                yield from ((job, block) for block in found)

        def work(task: tuple[Job, Block]) -> tuple[str, int, bytes | memoryview, int]:
            return task[0].target, task[1].size, *self.parse_block(task[1], search)

        results = in_order(work, chain.from_iterable(map(read, plan(source, target))), self.threads if compiled else 1)
        for path, its_results in groupby(results, key=lambda result: result[0]):
            with replacing(path) as out:
                for _, size, text, words in its_results:
                    out.write(text)
                    total += words
                    if progress:
                        progress(size, words)
        return total

    def search(self, beam: int | None, nbest: int | None, confidence: bool, keep_arcs: bool) -> Search:
        """The options of a parse, checked against the model and the engine."""
        search = Search.of(self.model, beam, nbest, confidence, keep_arcs)
        if self.engine == "torch" and not search.greedy:
            raise UsageError(
                "the torch engine decodes greedily; set the beam to 1 and ask for no more, or use the compiled one"
            )
        return search

    def parse_block(self, block: Block, search: Search) -> tuple[bytes | memoryview, int]:
        """A block with its arcs filled in, and its number of words."""
        corpus = Corpus.scan(block)
        if not corpus.size:
            return block.data[: block.size].data, 0
        check_lengths(corpus.bounds, search, corpus.where)
        if block.first_line == 1:
            self._check_tags(block.data, corpus.words.form, corpus.words.tags_end, f"{block.name}: ")
        kept = None
        if search.keep_arcs:
            ids, names = corpus.labels()
            kept = kept_arcs(self.model, corpus.bounds, corpus.heads(), [names[i] for i in ids.tolist()], corpus.where)
        with self._session() as session:
            parse = session.parse(session.look_up(*corpus.tokens(session.lexicon)), corpus.bounds, search, kept)
        writer = Writer(parse.names) if kept else self._writer
        texts: list[Any] = [writer.rewrite(corpus, *arcs) for arcs in zip(parse.heads, parse.labels, strict=True)]
        if parse.confidence is not None:
            texts[0] = with_confidence(bytes(texts[0]), corpus.words.line, parse.confidence)
        if search.nbest and parse.scores is not None:
            return interleaved(list(map(bytes, texts)), parse.scores), corpus.size
        return texts[0], corpus.size

    def _parse_trees(self, first: int, batch: list[Tree], search: Search) -> list[Tree]:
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

        check_lengths(bounds, search, where)
        block = Block.of(token_text(trees).encode(errors="replace"))
        ends = separators(block)[1]
        starts = np.concatenate([np.zeros(1, np.uint32), ends[:-1] + 1])
        if first == 1:
            self._check_tags(block.data, starts, ends, "")
        kept = kept_arcs(self.model, bounds, *given_arcs(trees), where) if search.keep_arcs else None
        with self._session() as session:
            parse = session.parse(session.look_up(*session.lexicon.add(block.data, starts, ends)), bounds, search, kept)
        _fill(trees, bounds.tolist(), parse, search)
        return batch

    def _check_tags(self, data: np.ndarray, starts: np.ndarray, ends: np.ndarray, name: str) -> None:
        if not self._warned:
            spans = zip(starts[:SAMPLE].tolist(), ends[:SAMPLE].tolist(), strict=True)
            tokens = [data[start:end].tobytes().decode(errors="replace") for start, end in spans]
            if warning := tag_warning(self.model.vocabulary, tokens):
                self._warned = True
                log.warning(name + warning)

    @contextmanager
    def _session(self) -> Iterator[Session]:
        """A session that no other thread is using. One that met an error, or has grown too large, is dropped."""
        try:
            session = self._idle.pop()
        except IndexError:
            engine: Any = self._engine
            size = self._table_bytes if self._precompute else 0
            session = Session(self.model, Decoder(engine, size) if self.engine == "compiled" else engine)
        yield session
        if (
            session.lexicon.count < TOKENS_PER_BYTE * self._table_bytes
            and session.lexicon.used < self._table_bytes // 8
        ):
            self._idle.append(session)


def load(
    model: PathLike,
    device: str = "cpu",
    engine: str | None = None,
    threads: int | None = None,
    exact: bool = False,
    precompute: bool = True,
) -> Parser:
    """Open a model file or a run's folder.

    `device` is cpu, cuda, cuda:N or auto. `engine` is compiled or torch; by default, compiled on the CPU and torch on
    CUDA. `threads` defaults to all cores. `exact` keeps the compiled engine's rows in float32, not 16-bit integers,
    and `precompute=False` makes it compute them at every step.
    """
    return Parser(load_model(model), device, engine, threads, exact, precompute)


def _tensor_engine(model: Model, device: str, required: bool, threads: int | None) -> "TensorEngine | None":
    import torch

    from chenmanning.decoding.tensor import TensorEngine
    from chenmanning.model.devices import torch_device

    found = torch_device(device)
    if found.type == "cpu" and not required:
        return None
    if threads:
        torch.set_num_threads(threads)
    return TensorEngine(model, found)


def _batches(sentences: Iterable[Any]) -> Iterator[tuple[int, list[Tree]]]:
    """Each batch, after the number of its first sentence."""
    batch: list[Tree] = []
    first, words = 1, 0
    for number, sentence in enumerate(sentences, 1):
        batch.append(unparsed(sentence, number))
        words += len(batch[-1].words) or 1
        if words >= BATCH_WORDS:
            yield first, batch
            batch, first, words = [], number + 1, 0
    yield first, batch


def _fill(trees: list[Tree], bounds: list[int], parse: Parse, search: Search) -> None:
    heads, labels = parse.heads.tolist(), np.array(parse.names, object)[parse.labels].tolist()
    for index, (tree, start, end) in enumerate(zip(trees, bounds, bounds[1:], strict=False)):
        tree.heads, tree.labels = heads[0][start:end], labels[0][start:end]
        if search.nbest and parse.scores is not None:
            tree.score, *scores = (score for score in parse.scores[:, index].tolist() if score > -np.inf)
            tree.alternatives = [
                replace(tree, heads=heads[rank][start:end], labels=labels[rank][start:end], score=score)
                for rank, score in enumerate(scores, 1)
            ]
        if parse.confidence is not None:
            tree.confidence = parse.confidence[start:end].tolist()
