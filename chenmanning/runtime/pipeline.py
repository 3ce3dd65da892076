"""`Pipeline`: a model on a machine, with what its threads share and a set of stages for each thread.

The package's docstring defines *block*, *batch* and *stage*.
"""

import logging
from typing import TYPE_CHECKING, Any

from chenmanning.decoding.engines import Engine, Machine
from chenmanning.decoding.search import GREEDY, Search, beam_width
from chenmanning.errors import UsageError
from chenmanning.formats.conll.blocks import BLOCK_SIZE
from chenmanning.formats.inputs import Block, Reader
from chenmanning.model.language_check import LanguageCheck
from chenmanning.model.storage import AnyModel
from chenmanning.model.tag_check import WORDS_TO_CHECK, tag_warning
from chenmanning.runtime.options import Options
from chenmanning.runtime.stages import Stages
from chenmanning.sentences.batch import Batch, is_full

if TYPE_CHECKING:
    from chenmanning.decoding.tensor.capacity import Capacity

log = logging.getLogger(__name__)
DEFAULT_OPTIONS = Options()
BATCH_SENTENCES = 1000
# One thread reads or writes while the other keeps the GPU busy. More would hold too many large blocks in memory.
GPU_THREADS = 2
CUT_WINDOW = 4096  # `find_cut` first looks for a sentence's end in this many characters at the end of the text
CUT_CONTEXT = 8  # a sentence's end is trusted only if this many tokens lie on each side of it


class _Loan:
    """A context that takes a set of stages from a list of idle ones, or makes one, and puts it back afterwards."""

    def __init__(self, idle: list[Stages], engine: Engine) -> None:
        self._idle = idle
        try:
            self._stages = idle.pop()
        except IndexError:
            self._stages = Stages(engine)

    def __enter__(self) -> Stages:
        return self._stages

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self._idle.append(self._stages)


class Pipeline:
    """Parses blocks and batches, whether they come from files, Python objects, spaCy or Dask. Threads may share one."""

    def __init__(self, model: AnyModel, machine: Machine) -> None:
        self.model = model
        self.machine = machine
        self.engine = Engine(model, machine)
        self._idle: list[Stages] = []  # sets of stages that no thread is using
        self._language_check = LanguageCheck(model.vocabulary)
        self._last_options: tuple[dict[str, Any], Options] = ({}, DEFAULT_OPTIONS)  # a loop asks for the same ones
        self._has_warned_of_tags = False
        self._has_noted_cpu_search = False

    def threads(self, search: Search) -> int:
        """Return how many blocks to work on at once."""
        if self.engine.torch_encoder:
            return 1  # torch has threads of its own
        if not self._capacity(search):
            return self.machine.threads
        return min(self.machine.threads, GPU_THREADS) if self.engine.on_gpu else 1

    def batch_sentences(self, search: Search) -> int:
        """Return how many sentences from Python to put in one batch."""
        capacity = self._capacity(search)
        return capacity.sentences if capacity else BATCH_SENTENCES

    def _capacity(self, search: Search) -> "Capacity | None":
        """Return how much the tensor engine can take at once, or None if it will not be the one that decodes."""
        if self.engine.tensor_engine and search.greedy:
            return self.engine.tensor_engine.capacity
        return None

    def stages(self) -> _Loan:
        """Lend a set of stages that no other thread is using. After an error, the set is not used again."""
        return _Loan(self._idle, self.engine)

    def options(self, beam: int | None = None, nbest: int | None = None, **others: Any) -> Options:
        """Return Options with these fields, or raise a UsageError if the model or the machine cannot meet them."""
        wanted = {"beam": beam_width(self.model, beam, nbest), "nbest": nbest, **others}
        last_wanted, options = self._last_options
        if wanted == last_wanted:
            return options
        options = Options(**wanted)
        if options.retag and not self.model.tag_chooser:
            raise UsageError("this model has no tagger to retag with; train one with the preset pipeline")
        options.search.check_against(self.model)
        if not options.search.greedy:
            self._check_can_search()
        self._last_options = (wanted, options)
        return options

    def _check_can_search(self) -> None:
        """Refuse a search beyond greedy on the CPU's torch engine. On a GPU, say once that it runs on the CPU."""
        if self.engine.tensor_engine and self.machine.device == "cpu":
            raise UsageError(
                "the torch engine decodes greedily; set the beam to 1 and ask for no more, or use the compiled one"
            )
        if not self.engine.on_gpu or self._has_noted_cpu_search:
            return
        self._has_noted_cpu_search = True
        note = "the search for a beam, n-best trees, confidence or kept arcs runs on the CPU"
        if self.model.encoder:
            log.info(f"{note}; the encoder runs on the GPU")
        else:
            log.warning(f"{note}, so the GPU is not used; it decodes only greedily")

    def reader(self, format: str | None, encoding: str | None = None, search: Search = GREEDY) -> Reader:
        """Return a reader whose blocks have the size that suits the engine and the search."""
        has_tokenizer = self.model.tokenizer is not None
        return Reader(self.find_cut, has_tokenizer, format=format, encoding=encoding, size=self.block_size(search))

    def block_size(self, search: Search) -> int:
        """Return the size of a block, in bytes of CoNLL-U."""
        capacity = self._capacity(search)
        return capacity.block_bytes if capacity else BLOCK_SIZE // (search.nbest or 1)

    def read(self, block: Block, options: Options = DEFAULT_OPTIONS) -> Batch:
        with self.stages() as stages:
            return stages.read(block, options)

    def annotate(self, batch: Batch, options: Options) -> Batch:
        with self.stages() as stages:
            batch = stages.annotate(batch, options)
        self._check_language(batch)
        return batch

    def parse_block(self, block: Block, options: Options) -> Batch:
        """Read a block into a batch, and tag, parse and lemmatize it."""
        with self.stages() as stages:
            batch = stages.annotate(stages.read(block, options), options)
        if block.first_line == 1:
            self.check_tags(batch, f"{block.name}: ")
        self._check_language(batch)
        return batch

    def _check_language(self, batch: Batch) -> None:
        if warning := self._language_check.warning(batch):
            log.warning(warning)

    def check_tags(self, batch: Batch, prefix: str = "") -> None:
        """Warn, once, if the first words of an input have tags that do not suit the model."""
        if self._has_warned_of_tags or not batch.size or (batch.tagged is not None and is_full(batch.tagged)):
            return
        optional = bool(self.model.encoder and self.model.encoder.transformer)
        warning = tag_warning(self.model.vocabulary, batch.tags.take(slice(WORDS_TO_CHECK)).tolist(), optional)
        if warning:
            self._has_warned_of_tags = True
            log.warning(prefix + warning)

    def find_cut(self, text: str, format: str) -> int:
        """Return the offset of a sentence's start near the end of a text with no breaks, or 0 if none is found.

        Only the end of the text is tokenized at first. A boundary near the edge of what was tokenized is not trusted.
        """
        windows = [CUT_WINDOW, len(text)] if format == "text" else [len(text)]
        for window in windows:
            start = max(len(text) - window, 0)
            with self.stages() as stages:
                segmentation = stages.segment(text[start:], format)
            bounds = segmentation.bounds
            margin = CUT_CONTEXT if start else 0
            trusted = bounds[(bounds > margin) & (bounds < len(segmentation.starts) - CUT_CONTEXT)]
            if len(trusted):
                return start + int(segmentation.starts[trusted[-1]])
        return 0
