"""Pretrained word vectors: word2vec text and binary, GloVe, and fastText `.vec` and `.bin`, gzipped or not.

gensim reads binary word2vec and hashes fastText's n-grams. Its other two readers would defeat the cap: it loads a
fastText model whole, 7 GB for a published one, and reads headerless text to the end. Its text reader also names no
line when it fails, and cannot take keys with spaces, which GloVe 840B has.
"""

import gzip
import itertools
import logging
import mmap
import shutil
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.files import PathLike, opened
from chenmanning.formats.encodings import GZIP, read_errors, read_lines

log = logging.getLogger(__name__)
_FASTTEXT_MAGIC = struct.pack("<i", 793712314)
# Skipped, as `x`: the magic, the version and eight arguments; two more arguments; the counts of labels and of tokens.
_FASTTEXT_HEADER = struct.Struct("<40x3i12x2i12xq")
_FASTTEXT_ENTRY_END = struct.Struct("<xqb")  # after a word: its terminator, its count and its kind
_FASTTEXT_PRUNED = struct.Struct("<2i")
_FASTTEXT_MATRIX = struct.Struct("<?qq")  # whether it is quantized, its rows and its columns
_FORMATS = "give word2vec, GloVe or fastText vectors"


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


def read_vectors(path: PathLike, limit: int) -> Vectors:
    """The first `limit` vectors of a file, whose format is told from its content."""
    with read_errors(str(path)):
        with opened(path) as stream:
            gzipped = stream.read(len(GZIP)) == GZIP
            stream.seek(0)
            content = gzip.GzipFile(fileobj=stream) if gzipped else stream
            start = content.read(1 << 16)
        is_fasttext = start.startswith(_FASTTEXT_MAGIC)
        if is_fasttext or _is_word2vec_binary(start):
            vectors = _read_binary(path, limit, gzipped=gzipped, fasttext=is_fasttext)
        else:
            vectors = _read_text(path, limit)
    if not vectors.words:
        raise InputError(f"{path}: the file holds no vectors; {_FORMATS}")
    broken = [word for word in vectors.words if "\ufffd" in word]
    if broken:
        log.warning(
            f"{path}: {len(broken):,} keys are not whole UTF-8 and will match no word; "
            "if that is many, save it as UTF-8"
        )
    finite = np.isfinite(vectors.values).all(axis=1)
    if not finite.all():
        word = vectors.words[int(finite.argmin())]
        raise InputError(f"{path}: the vector of {word!r} holds NaN or infinity; remove it")
    return vectors


def _is_header(fields: list[bytes] | list[str]) -> bool:
    """Whether a line is word2vec's first: the number of vectors, and their size."""
    return len(fields) == 2 and all(field.isdigit() and field.isascii() for field in fields)


def _is_word2vec_binary(start: bytes) -> bool:
    header, _, rest = start.partition(b"\n")
    if not _is_header(header.split()):
        return False
    _, size = header.split()
    _, _, after_first_word = rest.partition(b" ")
    if b"\0" in after_first_word[: 4 * int(size)]:  # the first vector, if its numbers are float32
        return True
    first_line, _, _ = rest.partition(b"\n")
    fields = first_line.decode("latin-1").split()
    is_text = len(fields) >= 2 and _is_number(fields[-1])
    return not is_text


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


@contextmanager
def _as_file(path: PathLike, gzipped: bool, unpack: bool) -> Iterator[str]:
    """A path whose name tells gensim the truth about gzip: a link, or with `unpack` an unpacked copy."""
    with tempfile.TemporaryDirectory() as folder:
        if gzipped and unpack:
            name = Path(folder, "vectors")
            with gzip.open(path) as source, open(name, "wb") as target:
                shutil.copyfileobj(source, target)
        elif gzipped == (Path(path).suffix == ".gz"):
            name = Path(path).resolve()
        else:
            name = Path(folder, "vectors.gz" if gzipped else "vectors")
            name.symlink_to(Path(path).resolve())
        yield str(name)


def _read_binary(path: PathLike, limit: int, gzipped: bool, fasttext: bool) -> Vectors:
    try:
        with _as_file(path, gzipped, unpack=fasttext) as name:
            return _read_fasttext(name, limit) if fasttext else _read_word2vec(name, limit)
    except (EOFError, ValueError, struct.error, MemoryError) as error:
        kind = "a fastText model" if fasttext else "binary word2vec"
        raise InputError(f"{path}: this looks like {kind} but cannot be read ({error}); fetch it again") from None


def _read_word2vec(name: str, limit: int) -> Vectors:
    from gensim.models import KeyedVectors

    read = KeyedVectors.load_word2vec_format(name, binary=True, limit=limit, unicode_errors="replace")
    words = [word for word in read.index_to_key if word is not None]  # duplicates leave gaps at the end
    return Vectors(words, read.vectors[: len(words)])


def _read_fasttext(name: str, limit: int) -> Vectors:
    """A word's vector is the mean of its own row and its character n-grams' rows, which gensim's hash finds."""
    from gensim.models.fasttext import ft_ngram_hashes

    with open(name, "rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        header = _FastTextHeader(*_FASTTEXT_HEADER.unpack_from(data))
        words = []
        offset = _FASTTEXT_HEADER.size
        for index in range(header.entries):
            end = data.find(b"\0", offset)
            if end < 0:
                raise EOFError("its word list is cut short")
            if index < min(limit, header.words):
                words.append(data[offset:end].decode(errors="replace"))
            offset = end + _FASTTEXT_ENTRY_END.size
        offset += _FASTTEXT_PRUNED.size * max(header.pruned, 0)
        quantized, rows, size = _FASTTEXT_MATRIX.unpack_from(data, offset)
        offset += _FASTTEXT_MATRIX.size
    if quantized or rows != header.words + header.buckets:
        raise ValueError("it is quantized, or its rows do not match its words")

    matrix = np.asarray(np.memmap(name, dtype="<f4", mode="r", offset=offset, shape=(rows, size)))
    values = np.empty((len(words), size), np.float32)
    for index, word in enumerate(words):
        own_rows = [index]
        if header.buckets:
            buckets = ft_ngram_hashes(word, header.shortest_ngram, header.longest_ngram, header.buckets)
            own_rows += [header.words + bucket for bucket in buckets]
        values[index] = matrix[own_rows].mean(axis=0)
    return Vectors(words, values)


def _read_text(path: PathLike, limit: int) -> Vectors:
    words = []
    rows = []
    size = 0  # of a vector, once the header or the first vector has told it
    promised = None  # the header's count of vectors
    for number, line in read_lines(path, lenient=True):
        fields = list(filter(None, line.replace("\t", " ").split(" ")))  # other kinds of space can be in a word
        if not fields:
            continue
        if not size and _is_header(fields):
            promised, size = map(int, fields)
            continue
        if not size:
            size = _count_trailing_numbers(fields[1:])
        try:
            word, vector = _word_and_vector(fields, size)
        except ValueError:
            wanted = f"a word and {size} numbers; mend or remove it" if size else f"a word and its numbers; {_FORMATS}"
            raise InputError(f"{path}:{number}: this line is not {wanted}") from None
        if not np.isfinite(vector).all():
            raise InputError(f"{path}:{number}: this vector holds NaN or infinity; remove it")
        words.append(word)
        rows.append(vector)
        if len(words) == limit:
            break
    if promised is not None and len(words) != min(promised, limit):
        log.warning(f"{path}:1: the header counts {promised:,} vectors but {len(words):,} were read; using those")
    return Vectors(words, np.array(rows, np.float32))


def _count_trailing_numbers(fields: list[str]) -> int:
    return len(list(itertools.takewhile(_is_number, reversed(fields))))


def _word_and_vector(fields: list[str], size: int) -> tuple[str, np.ndarray]:
    """Raises ValueError unless the line is a word and `size` numbers."""
    word_parts = fields[:-size]
    if not word_parts:
        raise ValueError("too few numbers")
    # A word may hold spaces, but one that goes on with a decimal is a row that is too long.
    if len(word_parts) > 1 and "." in word_parts[-1] and _is_number(word_parts[-1]):
        raise ValueError("too many numbers")
    with np.errstate(over="ignore"):
        return " ".join(word_parts), np.array(fields[-size:], np.float32)


def by_word(vectors: Vectors, normalize: Callable[[str], str]) -> Vectors:
    """One vector for each normalized word: the first, since files list frequent words first."""
    places: dict[str, int] = {}
    for place, word in enumerate(vectors.words):
        places.setdefault(normalize(word), place)
    return Vectors(list(places), vectors.values[list(places.values())])


def resized(values: np.ndarray, size: int) -> np.ndarray:
    """Vectors of another size: their principal components if they are longer, or padded with zeros."""
    if values.shape[1] <= size:
        return np.pad(values, ((0, 0), (0, size - values.shape[1])))
    centred = values - values.mean(axis=0)
    scatter = (centred.T @ centred).astype(np.float64)
    axes = np.linalg.eigh(scatter).eigenvectors[:, ::-1]  # from the most variance to the least
    return centred @ axes[:, :size].astype(np.float32)
