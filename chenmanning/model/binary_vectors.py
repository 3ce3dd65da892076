"""The binary formats of word2vec and fastText, read once from start to end.

gensim's readers need a file with the right name, and load a fastText model whole: 7 GB for a published one.
A reader here raises EOFError or ValueError for a damaged file.
"""

import struct
from typing import BinaryIO, NamedTuple

import numpy as np

FASTTEXT_MAGIC = struct.pack("<i", 793712314)
# Skipped, as `x`: the magic, the version and eight arguments; two more arguments; the counts of labels and of tokens.
_FASTTEXT_HEADER = struct.Struct("<40x3i12x2i12xq")
_FASTTEXT_ENTRY_END = struct.Struct("<qb")  # after a word: its count and its kind
_FASTTEXT_MATRIX = struct.Struct("<?qq")  # whether it is quantized, its rows and its columns
_FLOAT = np.dtype("<f4")
LONGEST_WORD = 1 << 20  # in bytes
LARGEST_SIZE = 1 << 16  # of a vector
CHUNK_BYTES = 4 << 20


class Vectors(NamedTuple):
    words: list[str]
    values: np.ndarray  # float32 [words, size]


class _FastTextHeader(NamedTuple):
    buckets: int  # rows for character n-grams, which follow those of the words
    shortest_ngram: int
    longest_ngram: int
    entries: int  # words, then labels
    words: int
    pruned: int  # -1 for none


def read_word2vec(stream: BinaryIO, limit: int) -> Vectors:
    """A line with the count and the size, then each word, a space and its numbers."""
    count, size = map(int, stream.readline().split())
    _check_size(size)
    words = []
    rows = []
    for _ in range(min(count, limit)):
        words.append(_read_word(stream, end=b" ").lstrip("\n"))  # some writers end each vector with a newline
        rows.append(_read_rows(stream, 1, size)[0])
    return Vectors(words, np.array(rows, np.float32))


def read_fasttext(stream: BinaryIO, limit: int) -> Vectors:
    """A word's vector is the mean of its own row and its character n-grams' rows (Bojanowski et al. 2017)."""
    header = _FastTextHeader(*_FASTTEXT_HEADER.unpack(_read_exactly(stream, _FASTTEXT_HEADER.size)))
    words = []
    for index in range(header.entries):
        word = _read_word(stream, end=b"\0")
        _read_exactly(stream, _FASTTEXT_ENTRY_END.size)
        if index < min(limit, header.words):
            words.append(word)
    quantized, rows, size = _FASTTEXT_MATRIX.unpack(_read_exactly(stream, _FASTTEXT_MATRIX.size))
    if header.pruned > 0 or quantized:
        raise ValueError("it is quantized, as a .ftz is, and only a .bin or a .vec will do")
    if header.buckets < 0 or rows != header.words + header.buckets:
        raise ValueError("its rows do not match its words")
    _check_size(size)
    rows_by_word = [_rows_of(word, index, header) for index, word in enumerate(words)]
    return Vectors(words, _means(stream, rows_by_word, size))


def _rows_of(word: str, index: int, header: _FastTextHeader) -> list[int]:
    from gensim.models.fasttext import ft_ngram_hashes

    if not header.buckets:
        return [index]
    buckets = ft_ngram_hashes(word, header.shortest_ngram, header.longest_ngram, header.buckets)
    return [index, *(header.words + bucket for bucket in buckets)]


def _means(stream: BinaryIO, rows_by_word: list[list[int]], size: int) -> np.ndarray:
    """[words, size]: the mean of each word's rows of the matrix, of which only a chunk is held at a time."""
    sums = np.zeros((len(rows_by_word), size), np.float32)
    if not rows_by_word:
        return sums
    counts = np.array([len(rows) for rows in rows_by_word])
    rows = np.concatenate(rows_by_word)
    order = np.argsort(rows, kind="stable")
    rows = rows[order]
    owners = np.repeat(np.arange(len(counts)), counts)[order]

    needed = int(rows[-1]) + 1
    chunk_rows = max(CHUNK_BYTES // (size * _FLOAT.itemsize), 1)
    for first in range(0, needed, chunk_rows):
        chunk = _read_rows(stream, min(chunk_rows, needed - first), size)
        inside = slice(*np.searchsorted(rows, [first, first + len(chunk)]))
        for owner, row in zip(owners[inside].tolist(), rows[inside].tolist(), strict=True):
            sums[owner] += chunk[row - first]
    sums /= counts[:, None]
    return sums


def _check_size(size: int) -> None:
    if not 1 <= size <= LARGEST_SIZE:
        raise ValueError(f"its vectors have size {size}")


def _read_word(stream: BinaryIO, end: bytes) -> str:
    word = bytearray()
    while len(word) < LONGEST_WORD:
        byte = _read_exactly(stream, 1)
        if byte == end:
            return word.decode(errors="replace")
        word += byte
    raise ValueError("a word has no end")


def _read_rows(stream: BinaryIO, count: int, size: int) -> np.ndarray:
    data = _read_exactly(stream, count * size * _FLOAT.itemsize)
    return np.frombuffer(data, _FLOAT).reshape(count, size)


def _read_exactly(stream: BinaryIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise EOFError("it is cut short")
    return data
