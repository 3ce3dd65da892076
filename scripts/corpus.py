"""The corpus that speeds are measured on: real text in which no sentence comes twice.

It is made once from DATA/text/*.txt.gz, and kept in RUNS in two forms that hold the same sentences: plain text, and
CoNLL-U with the English model's tokens and tags but no arcs. Every parser is credited with the CoNLL-U's number of
words, however it cuts the text itself.
"""

import gzip
import re
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from peers import read_in_pieces

import chenmanning

ROUNDS = 200  # the source files are interleaved in this many rounds, so that any prefix has its share of each
TAGGED = "tagged.conllu"
PLAIN = "plain.txt"
INDEX = "index.npy"  # for each paragraph, the words and the bytes of both files up to its end
_INDEX_RECORD = np.dtype([("words", np.int64), (TAGGED, np.int64), (PLAIN, np.int64)])  # the files' sizes are in bytes
_COPY_BYTES = 1 << 24

_WORD_THROUGH_DEPREL = re.compile(r"(?m)^(?P<before_head>\d+\t(?:[^\t]*\t){5})[^\t]*\t[^\t]*")
_WORD_ID = re.compile(r"(?m)^\d+\t")
_TEXT_COMMENT = re.compile(r"(?m)^# text = (?P<text>.*)")
_NEW_PARAGRAPH = re.compile(r"(?m)^# newpar\b")


class Sample(NamedTuple):
    """A file to parse, and its number of words."""

    path: Path
    words: int


class Sentence(NamedTuple):
    conllu: str  # including the blank line that ends it

    @property
    def text(self) -> str:
        comment = _TEXT_COMMENT.search(self.conllu)
        assert comment
        return comment["text"]

    @property
    def words(self) -> int:
        return len(_WORD_ID.findall(self.conllu))


class Corpus:
    """The corpus in RUNS, which is made on first use.

    Samples of it are written to `scratch`. With `max_words`, only about that much of the text is used.
    """

    def __init__(self, data: Path, runs: Path, scratch: Path, max_words: int | None = None) -> None:
        self.folder = runs / f"corpus-{max_words or 'all'}"
        self.scratch = scratch
        if not (self.folder / INDEX).exists():
            print(f"making the corpus in {self.folder}", file=sys.stderr)
            _make_corpus(data, self.folder, max_words)
        self.index = np.load(self.folder / INDEX)
        self.words = int(self.index["words"][-1])

    def tagged(self, words: int | None = None) -> Sample:
        """Return the first paragraphs that reach this number of words, or all of them, as CoNLL-U."""
        return self._prefix(TAGGED, words)

    def plain(self, words: int | None = None) -> Sample:
        """Return the same paragraphs as `tagged` does, as plain text."""
        return self._prefix(PLAIN, words)

    def parquet(self, words: int | None = None) -> Sample:
        """Return the same paragraphs as `plain` does, as a Parquet file with one in each row."""
        import pyarrow.parquet

        plain = self.plain(words)
        texts = plain.path.read_text(encoding="utf-8").strip().split("\n\n")
        path = self.scratch / f"{words}.parquet"
        pyarrow.parquet.write_table(pyarrow.table({"id": range(len(texts)), "text": texts}), path)
        return Sample(path, plain.words)

    def sentences(self) -> Iterator[Sentence]:
        return _sentences(self.folder / TAGGED)

    def lines(self, first: int, end: int, lengths: range = range(sys.maxsize)) -> Sample:
        """Return a slice of the sentences whose numbers of words are in `lengths`, as plain text, one on each line."""
        fitting = (sentence for sentence in self.sentences() if sentence.words in lengths)
        sentences = list(islice(fitting, first, end))
        path = self.scratch / f"lines-{first}-{end}-of-{lengths.start}-{lengths.stop}.txt"
        path.write_text("".join(f"{sentence.text}\n" for sentence in sentences), encoding="utf-8")
        return Sample(path, sum(sentence.words for sentence in sentences))

    def _prefix(self, name: str, words: int | None) -> Sample:
        if words is None or words >= self.words:
            return Sample(self.folder / name, self.words)
        last_paragraph = self.index[np.searchsorted(self.index["words"], words)]
        sample = Sample(self.scratch / f"{words}-{name}", int(last_paragraph["words"]))
        if not sample.path.exists():
            _copy_start(self.folder / name, sample.path, int(last_paragraph[name]))
        return sample


def _copy_start(source: Path, target: Path, size: int) -> None:
    with open(source, "rb") as stream, open(target, "wb") as out:
        for start in range(0, size, _COPY_BYTES):
            out.write(stream.read(min(_COPY_BYTES, size - start)))


def _make_corpus(data: Path, folder: Path, max_words: int | None) -> None:
    """Write the corpus's files. The index is written last, so a corpus that has an index is complete."""
    files = sorted(data.glob("text/*.txt.gz"))
    if not files:
        sys.exit(f"{data}: there is no text/*.txt.gz; see Real data in CONTRIBUTING.md")
    folder.mkdir(parents=True, exist_ok=True)
    source = folder / "source.txt"
    parsed = folder / "parsed.conllu"
    _write_source(files, source, max_words)
    chenmanning.load().parse_file(source, parsed, format="text")

    index = []
    words = 0
    with open(folder / TAGGED, "wb") as tagged, open(folder / PLAIN, "wb") as plain:
        for paragraph in _paragraphs_without_repeats(parsed):
            conllu = "".join(sentence.conllu for sentence in paragraph)
            without_arcs, paragraph_words = _WORD_THROUGH_DEPREL.subn(r"\g<before_head>_\t_", conllu)
            text = " ".join(sentence.text for sentence in paragraph)
            tagged.write(without_arcs.encode())
            plain.write(f"{text}\n\n".encode())
            words += paragraph_words
            index.append((words, tagged.tell(), plain.tell()))
            if max_words and words >= max_words:
                break
    source.unlink()
    parsed.unlink()
    np.save(folder / INDEX, np.array(index, _INDEX_RECORD))


def _write_source(files: list[Path], target: Path, max_words: int | None) -> None:
    written = 0  # counted at white space, which gives fewer words than the tokenizer will find
    with open(target, "w", encoding="utf-8") as out:
        for paragraph in _interleaved_paragraphs(files):
            out.write(f"{paragraph}\n\n")
            written += len(paragraph.split())
            if max_words and written >= max_words:
                return


def _interleaved_paragraphs(files: list[Path]) -> Iterator[str]:
    texts = [gzip.decompress(file.read_bytes()).decode().strip().split("\n\n") for file in files]
    for round_number in range(ROUNDS):
        for paragraphs in texts:
            first = len(paragraphs) * round_number // ROUNDS
            end = len(paragraphs) * (round_number + 1) // ROUNDS
            yield from paragraphs[first:end]


def _sentences(path: Path) -> Iterator[Sentence]:
    for piece in read_in_pieces(path):
        for lines in piece.split("\n\n")[:-1]:
            yield Sentence(f"{lines}\n\n")


def _paragraphs_without_repeats(path: Path) -> Iterator[list[Sentence]]:
    seen = set()
    paragraph: list[Sentence] = []
    for sentence in _sentences(path):
        if paragraph and _NEW_PARAGRAPH.search(sentence.conllu):
            yield paragraph
            paragraph = []
        if sentence.text not in seen:
            seen.add(sentence.text)
            paragraph.append(sentence)
    if paragraph:
        yield paragraph
