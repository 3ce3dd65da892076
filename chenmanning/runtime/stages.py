"""The chain of stages, for one thread: block -> read -> batch -> tag -> parse and mend -> lemmatize -> batch.

Each stage keeps tables of the tokens that it has met, which is why threads do not share them. A stage is made on
first use, so tagged input never pays for the tokenizer's tables.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np

from chenmanning.decoding.constraints import Constraints
from chenmanning.decoding.engines import Engine
from chenmanning.decoding.stage import ParserStage
from chenmanning.errors import UsageError
from chenmanning.formats.conll.blocks import ConllBlock
from chenmanning.formats.conll.deps import with_blank_deps
from chenmanning.formats.conll.reader import read_block
from chenmanning.formats.inputs import NO_TOKENIZER, Block
from chenmanning.formats.plain.source import PassageSpans
from chenmanning.native.cache import note_words_parsed
from chenmanning.runtime.options import Options
from chenmanning.sentences.batch import Arcs, Batch
from chenmanning.sentences.columns import EMPTY, NO_TAGS, Column, ValueTable, has_no_tags
from chenmanning.sentences.strings import Strings, concatenated
from chenmanning.text.cleaning.cleaner import Cleaner, restored
from chenmanning.text.cleaning.draft import NO_PLACES
from chenmanning.text.cleaning.language import Language
from chenmanning.text.given_tokens import split_at_spaces, with_tags_taken_off
from chenmanning.text.lemmatizer import LemmatizerStage
from chenmanning.text.markup import hide_markup
from chenmanning.text.segmentation import Segmentation, batch_from
from chenmanning.text.tagger import TaggerStage
from chenmanning.text.tokenizer import REMEMBERED_SPLITS, TokenizerStage

# In so many words, code for the very CPU saves about the time that it takes to compile. An encoder gains far more.
LARGE_JOB_WORDS = 400_000_000
LARGE_JOB_WORDS_WITH_ENCODER = 20_000_000
_IS_GOESWITH: ValueTable[str] = ValueTable(lambda label: label == "goeswith", bool)


class Stages:
    """One thread's stages. Callers `read` a block, and then `annotate` its batch.

    `engine` holds the model, and all that threads share.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._model = engine.model
        self._cleaner = Cleaner(Language.of(engine.model))
        self._large_job = LARGE_JOB_WORDS_WITH_ENCODER if engine.model.encoder else LARGE_JOB_WORDS

    @cached_property
    def tokenizer(self) -> TokenizerStage:
        if not self._model.tokenizer:
            raise UsageError(NO_TOKENIZER)
        return TokenizerStage(self._model.tokenizer)

    @cached_property
    def tagger(self) -> TaggerStage | None:
        return TaggerStage(self._model.tag_chooser) if self._model.tag_chooser else None

    @cached_property
    def lemmatizer(self) -> LemmatizerStage | None:
        return LemmatizerStage(self._model.lemmatizer) if self._model.lemmatizer else None

    @cached_property
    def parser(self) -> ParserStage:
        return ParserStage(self._engine)

    @cached_property
    def _split_multiword(self) -> Callable[[str], list[str]]:
        """A function that splits a multiword token as the tokenizer does, but keeps the token's own characters."""
        split = partial(self._cleaner.split_as_written, split=self.tokenizer.split_multiword)
        return lru_cache(REMEMBERED_SPLITS)(split)

    def read(self, block: Block, options: Options) -> Batch:
        """Scan CoNLL, or cut plain text into words and sentences."""
        if isinstance(block, ConllBlock):
            skip = options.skip
            batch = read_block(block, lenient=skip, skip_bad_bytes=skip, arcs=options.search.keep_arcs)
            return with_blank_deps(batch) if options.blank_deps else batch
        passages = PassageSpans(block)
        segmentation = self.segment(block.text, block.format, passages.ends)
        split = self._split_multiword if len(segmentation.multiwords) else None  # only a tokenizer finds any
        return batch_from(block, segmentation, split, passages)

    def segment(self, text: str, format: str, passage_ends: np.ndarray = NO_PLACES) -> Segmentation:
        """Find tokens and sentences in a cleaned copy of the text, and map their offsets back to the text itself.

        `format` is that of a TextBlock. If the text is several passages, `passage_ends` says where each ends.
        """
        draft = self._cleaner.clean_text(text, format, passage_ends)
        return restored(self._segment_clean(draft.text, format), draft, text)

    def _segment_clean(self, text: str, format: str) -> Segmentation:
        if format == "tokens":
            return split_at_spaces(text)
        if format == "tagged":
            return with_tags_taken_off(split_at_spaces(text))
        return self.tokenizer.segment(text, by_line=format == "lines")

    def tag(self, batch: Batch, retag: bool = False) -> Batch:
        """Fill in `plain_forms`, and then the missing tags if the model has a tagger."""
        batch = self._cleaner.with_plain_forms(batch)
        if not self.tagger or not batch.size:
            return batch
        if self._model.tag_chooser is self._model.encoder:
            batch = self.parser.encode(batch)
        return self.tagger.tag(batch, retag)

    def lemmatize(self, batch: Batch) -> Batch:
        return self.lemmatizer.lemmatize(batch) if self.lemmatizer else batch

    def annotate(self, batch: Batch, options: Options) -> Batch:
        """Tag, parse and lemmatize. A sentence that cannot be parsed is an InputError, or with `skip` is set aside."""
        batch = batch.rejecting(options.search.too_long(batch), options.skip)
        if options.search.keep_arcs:
            batch = batch.rejecting(Constraints(self._model, batch).faults(), options.skip)
        if not batch.size:
            return batch.replace(arcs=Arcs(heads=np.zeros(0, np.int32), labels=Column.of([])))
        if hidden := hide_markup(batch, self._model.vocabulary.labels):
            return hidden.put_back(self.annotate(hidden.batch, options))
        note_words_parsed(batch.size, self._large_job)
        given_tags = self.given_tags(batch, options.retag)
        batch = self.tag(batch, options.retag)
        batch = self.parser.parse(batch, options.search, given_tags)
        batch = self.lemmatize(batch)
        return _without_goeswith_lemmas(batch) if self._engine.mender else batch

    def given_tags(self, batch: Batch, retag: bool = False) -> np.ndarray:
        """Return, as bool [words] of a batch that is yet to be tagged, which words have a tag that must stay."""
        if not self._model.tag_chooser:
            return np.ones(batch.size, bool)
        if retag or has_no_tags(batch.tags):
            return np.zeros(batch.size, bool)
        return batch.tags.map(lambda tags: tags.stripped() != NO_TAGS).numbers()


def _without_goeswith_lemmas(batch: Batch) -> Batch:
    """Blank the predicted lemmas of the later parts of a word that was split by mistake, which have none in UD."""
    if batch.lemmatized is None or batch.lemmas is None or batch.arcs is None:
        return batch
    (words,) = _IS_GOESWITH(batch.arcs.labels).nonzero()
    if not len(words):
        return batch
    lemmas = Strings.of(batch.lemmas.values)
    ids = batch.lemmas.ids.copy()
    ids[words[batch.lemmatized[words]]] = len(lemmas)
    return batch.replace(lemmas=Column(ids, concatenated([lemmas, Strings.of([EMPTY])])))
