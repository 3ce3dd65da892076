"""A corpus: the bytes of some CoNLL sentences, and flat arrays that say where the words are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.treebank import scanner
from chenmanning.treebank.lexicon import Lexicon, UndecodableKey
from chenmanning.treebank.scanner import PADDING, Words


class Block(NamedTuple):
    """Whole sentences from one file, ending with a blank line."""

    data: np.ndarray  # uint8: the text, then PADDING zeros
    name: str
    first_line: int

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


@dataclass(frozen=True)
class Corpus:
    block: Block
    words: Words
    bounds: np.ndarray  # int64 [sentences + 1]: sentence i has words bounds[i] to bounds[i + 1]
    line_ends: np.ndarray

    @classmethod
    def scan(cls, block: Block) -> "Corpus":
        """Find a block's words, or raise InputError for its first malformed line."""
        tabs, ends, tabs_before = separators(block)
        words = Words(*np.empty((len(Words._fields), len(ends)), np.uint32))
        bounds, problems = np.empty(len(ends) + 1, np.int64), np.empty((len(ends), 2), np.int64)
        count, sentences, faults = scanner.scan_lines(block.data, tabs, ends, tabs_before, words, bounds, problems)
        corpus = cls(block, Words(*(column[:count] for column in words)), bounds[: sentences + 1], ends)
        if faults:
            line, cause = problems[0]
            raise InputError(f"{block.name}:{block.first_line + line}: {_explain(corpus.line(line), cause)}")
        return corpus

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
            raise InputError(f"{self.where(error.index)}: this line is not UTF-8; save the file as UTF-8") from None


def _explain(raw: bytes, cause: int) -> str:
    line = raw.decode("utf-8", "replace").rstrip("\r")
    columns = line.split("\t")
    if len(columns) == 1:
        if len(line.split()) >= 8 and line.split()[0].isdigit():
            return "the columns are separated by spaces; separate them with tabs"
        return f"{line[:40]!r} is not a CoNLL line; give one word a line in 10 tab-separated columns, comments after #"
    if cause == scanner.BAD_COLUMNS:
        return f"this line has {len(columns)} columns; give it 10, separated by tabs, with _ for an empty one"
    if cause == scanner.BAD_ID:
        return f"{columns[0][:40]!r} is not a word ID; start the line with a number such as 3, 3-4 or 3.1, or with #"
    if int(columns[0]) == 1:
        return "a new sentence starts with no blank line before it; add one"
    return f"word ID {columns[0]} is out of sequence; number each sentence's words 1, 2, 3 and so on"
