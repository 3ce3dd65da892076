"""A Session that also tokenizes and tags, if its model can."""

from functools import cached_property

import numpy as np

from chenmanning.decoding.session import Session
from chenmanning.text.tagging import Tagging, Tags
from chenmanning.text.tokenizing import Tokenizing
from chenmanning.treebank.corpus import Block, Corpus, separators
from chenmanning.treebank.sentence import Tree, token_text
from chenmanning.treebank.writing import with_tags


class TextSession(Session):
    @cached_property
    def tokenizing(self) -> Tokenizing:
        assert self.model.tokenizer
        return Tokenizing(self.model.tokenizer)

    @cached_property
    def _tagging(self) -> Tagging | None:
        return Tagging(self.model.tagger, self.table.texts) if self.model.tagger else None

    def _tags(self, tokens: np.ndarray, bounds: np.ndarray, retag: bool) -> Tags | None:
        return self._tagging.tag(tokens, bounds, retag) if self._tagging else None

    def tag_corpus(self, corpus: Corpus, retag: bool) -> tuple[Corpus, np.ndarray]:
        """The corpus with the tags that it lacked, and its tokens."""
        tokens = self.look_up(*corpus.tokens(self.lexicon))
        if tags := self._tags(tokens, corpus.bounds, retag):
            corpus = with_tags(corpus, *tags)
            tokens = self.look_up(*corpus.tokens(self.lexicon))
        return corpus, tokens

    def tag_trees(self, trees: list[Tree], bounds: np.ndarray, retag: bool) -> np.ndarray:
        """Give the trees the tags that they lack, and return their tokens."""
        tokens = self.tokens_of(trees)
        if not (tags := self._tags(tokens, bounds, retag)):
            return tokens
        values = np.array([[None if v == "_" else v for v in text.split("\t")] for text in tags.texts], object)
        cuts = np.searchsorted(tags.words, bounds).tolist()
        columns, words = values[tags.chosen].T.tolist(), tags.words.tolist()
        for tree, first, start, end in zip(trees, bounds.tolist(), cuts, cuts[1:], strict=False):
            for name, new in zip(("upos", "xpos", "feats"), columns, strict=True) if start < end else ():
                column = list(getattr(tree, name) or [None] * len(tree))
                for word, value in zip(words[start:end], new[start:end], strict=True):
                    column[word - first] = value
                setattr(tree, name, column)
        return self.tokens_of(trees)

    def tokens_of(self, trees: list[Tree]) -> np.ndarray:
        block = Block.of(token_text(trees).encode(errors="replace"))
        ends = separators(block)[1]
        starts = np.concatenate([np.zeros(1, np.uint32), ends[:-1] + 1])
        return self.look_up(*self.lexicon.add(block.data, starts, ends))
