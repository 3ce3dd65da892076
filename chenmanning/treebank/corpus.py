"""A corpus: the bytes of some CoNLL sentences, and flat arrays that say where the words are."""

import logging
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.treebank import repairs, scanner
from chenmanning.treebank.lexicon import Lexicon, UndecodableKey
from chenmanning.treebank.scanner import PADDING, Words

log = logging.getLogger(__name__)
_GLANCE = 1 << 15  # bytes of a block that are searched for signs of a spreadsheet
NOT_UTF8 = "this line is not UTF-8", "name the file's encoding, as in --encoding cp1252 (data.encoding in training)"


class Block(NamedTuple):
    """Whole sentences from one file, ending with a blank line."""

    data: np.ndarray  # uint8: the text, then PADDING zeros
    name: str
    first_line: int
    source_size: int = 0  # if it was made from plain text: that text's bytes

    @classmethod
    def of(cls, text: bytes, name: str = "<text>", first_line: int = 1) -> "Block":
        return cls(np.frombuffer(bytearray().join((text, bytes(PADDING))), np.uint8), name, first_line)

    @property
    def size(self) -> int:
        return len(self.data) - PADDING


def separators(block: Block) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The offsets of a block's tabs and line ends, and the number of tabs before each line end."""
    tab_count, lines = scanner.count_separators(block.data, block.size)
    tabs, ends, tabs_before = (np.empty(count + 64, np.uint32) for count in (tab_count, lines, lines))
    scanner.find_separators(block.data, block.size, tabs, ends, tabs_before)
    return tabs[:tab_count], ends[:lines], tabs_before[:lines]


class Problem(NamedTuple):
    name: str
    line: int
    cause: str
    fix: str
    repeat: bool = False  # an earlier line of the same sentence has a problem too

    def __str__(self) -> str:
        return f"{self.name}:{self.line}: {self.cause}; {self.fix}"


@dataclass(frozen=True)
class Corpus:
    block: Block
    words: Words
    bounds: np.ndarray  # int64 [sentences + 1]: sentence i has words bounds[i] to bounds[i + 1]
    line_ends: np.ndarray
    problems: tuple[Problem, ...] = ()  # of sentences that are in the block, but not among the words

    @classmethod
    def scan(cls, block: Block, lenient: bool = False) -> "Corpus":
        """Find a block's words, mending its text if need be. A malformed line is an InputError, unless `lenient`."""
        start = block.data[: min(block.size, _GLANCE)].tobytes()
        if block.first_line == 1 and repairs.has_other_columns(start):
            raise InputError(f"{block.name}:1: this CoNLL-U Plus file has other columns; give the usual ten, in order")
        corpus, faults = cls._scanned(block)
        if len(faults) or (repairs.from_spreadsheet(start) and not block.source_size):
            text, titles = repairs.repaired(block.data[: block.size].tobytes(), block.first_line == 1)
            corpus, faults = cls._scanned(Block.of(text, block.name, block.first_line))
            for line in titles:
                log.warning(f"{block.name}:{line + 1}: this line is not CoNLL; taking it for a title, as a comment")
        problems = (
            Problem(block.name, block.first_line + line, *repairs.explained(corpus.line(line), cause), bool(repeat))
            for line, cause, repeat in faults[: None if lenient else 1].tolist()
        )
        if len(faults) and not lenient:
            raise InputError(str(next(problems)))
        return replace(corpus, problems=tuple(problems))

    @classmethod
    def _scanned(cls, block: Block) -> tuple["Corpus", np.ndarray]:
        tabs, ends, tabs_before = separators(block)
        words = Words(*np.empty((len(Words._fields), len(ends)), np.uint32))
        bounds, problems = np.empty(len(ends) + 1, np.int64), np.empty((len(ends), 3), np.int32)
        count, sentences, faults = scanner.scan_lines(block.data, tabs, ends, tabs_before, words, bounds, problems)
        return cls(block, Words(*(column[:count] for column in words)), bounds[: sentences + 1], ends), problems[
            :faults
        ]

    def problem(self, word: int, cause: str, fix: str) -> Problem:
        return Problem(self.block.name, self.block.first_line + int(self.words.line[word]), cause, fix)

    def without(self, words: list[int], cause: str, fix: str) -> "Corpus":
        """With the sentences that hold these words, which are in order, turned into problems."""
        sentences, lengths = np.searchsorted(self.bounds, words, "right") - 1, np.diff(self.bounds)
        kept, repeats = ~np.isin(np.arange(len(self)), sentences), (np.diff(sentences, prepend=-1) == 0).tolist()
        found = (self.problem(word, cause, fix)._replace(repeat=r) for word, r in zip(words, repeats, strict=True))
        left = Words(*(column[np.repeat(kept, lengths)] for column in self.words))
        return Corpus(
            self.block, left, np.cumsum([0, *lengths[kept]]), self.line_ends, tuple(sorted([*self.problems, *found]))
        )

    def without_bad_bytes(self) -> "Corpus":
        try:
            str(self.block.data.data, "utf-8")
            return self
        except UnicodeDecodeError:
            lines = enumerate(map(self.line, self.words.line.tolist()))
            return self.without(
                [word for word, line in lines if line.decode(errors="ignore").encode() != line], *NOT_UTF8
            )

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def size(self) -> int:
        """The number of words."""
        return int(self.bounds[-1])

    def line(self, index: int) -> bytes:
        start = self.line_ends[index - 1] + 1 if index else 0
        return self.block.data[start : self.line_ends[index]].tobytes()

    def where(self, word: int) -> str:
        """`file:line` of a word."""
        return f"{self.block.name}:{self.block.first_line + int(self.words.line[word])}"

    def heads(self) -> np.ndarray:
        """int32 [words]: each HEAD, or scanner.NO_HEAD or scanner.BAD_HEAD."""
        heads = np.empty(self.size, np.int32)
        scanner.read_heads(self.block.data, self.words, heads)
        return heads

    def checked_heads(self) -> np.ndarray:
        """`heads`, or an InputError if one is neither empty nor in its sentence."""
        heads, lengths = self.heads(), np.diff(self.bounds)
        bad = (heads == scanner.BAD_HEAD) | (heads > np.repeat(lengths, lengths))
        if bad.any():
            where = self.where(int(bad.argmax()))
            raise InputError(f"{where}: HEAD is not a word of this sentence; give a word's ID, or 0")
        return heads

    def sentence_id(self, first_word: int) -> str | None:
        line = int(self.words.line[first_word]) - 1
        while line >= 0 and (text := self.line(line).decode(errors="replace")).strip():
            key, _, value = text.partition("=")
            if key.strip("# ") == "sent_id":
                return value.strip()
            line -= 1
        return None

    def labels(self) -> tuple[np.ndarray, list[str]]:
        """Each word's DEPREL, as an index into a list of the distinct ones."""
        ids, labels = self.intern(Lexicon(), self.words.head_end + 1, self.words.label_end)
        return ids, [label.strip() or "_" for label in labels]

    def tokens(self, lexicon: Lexicon) -> tuple[np.ndarray, list[str]]:
        """Each word's id in `lexicon`, and the tokens new to it. A token is the text from FORM to FEATS."""
        return self.intern(lexicon, self.words.form, self.words.tags_end)

    def intern(self, lexicon: Lexicon, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, list[str]]:
        try:
            return lexicon.add(self.block.data, starts, ends)
        except UndecodableKey as error:
            raise InputError(str(self.problem(error.index, *NOT_UTF8))) from None
