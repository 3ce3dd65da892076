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
_FASTTEXT_HEADER = struct.Struct("<2i12id3i2q")  # magic and version, arguments, dictionary sizes
_FORMATS = "give word2vec, GloVe or fastText vectors"


class Vectors(NamedTuple):
    words: list[str]
    values: np.ndarray  # float32 [words, size]


def read_vectors(path: PathLike, limit: int) -> Vectors:
    """The first `limit` vectors of a file, whose format is told from its content."""
    with read_errors(str(path)):
        with opened(path) as stream:
            packed = stream.read(2) == GZIP
            stream.seek(0)
            start = (gzip.GzipFile(fileobj=stream) if packed else stream).read(1 << 16)
        if start.startswith(_FASTTEXT_MAGIC) or _is_word2vec_binary(start):
            vectors = _read_binary(path, packed, start.startswith(_FASTTEXT_MAGIC), limit)
        else:
            vectors = _read_text(path, limit)
    if not vectors.words:
        raise InputError(f"{path}: the file holds no vectors; {_FORMATS}")
    if broken := sum("\ufffd" in word for word in vectors.words):
        log.warning(
            f"{path}: {broken:,} keys are not whole UTF-8 and will match no word; if that is many, save it as UTF-8"
        )
    finite = np.isfinite(vectors.values).all(1)
    if not finite.all():
        raise InputError(
            f"{path}: the vector of {vectors.words[int(finite.argmin())]!r} holds NaN or infinity; remove it"
        )
    return vectors


def _is_header(fields: list[bytes] | list[str]) -> bool:
    return len(fields) == 2 and all(field.isdigit() and field.isascii() for field in fields)


def _is_word2vec_binary(start: bytes) -> bool:
    header, _, rest = start.partition(b"\n")
    if not _is_header(header.split()):
        return False
    numbers = rest.partition(b" ")[2][: 4 * int(header.split()[1])]
    first_line_is_text = all(map(_is_number, rest.partition(b"\n")[0].decode("latin-1").split()[-2:][1:] or [""]))
    return not first_line_is_text or b"\0" in numbers


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


@contextmanager
def _as_file(path: PathLike, packed: bool, unpack: bool) -> Iterator[str]:
    """A path whose name tells gensim the truth about gzip: a link, or with `unpack` an unpacked copy."""
    with tempfile.TemporaryDirectory() as folder:
        name = Path(folder, "vectors.gz" if packed and not unpack else "vectors")
        if packed and unpack:
            with gzip.open(path) as source, open(name, "wb") as target:
                shutil.copyfileobj(source, target)
        elif packed == (Path(path).suffix == ".gz"):
            name = Path(path).resolve()
        else:
            name.symlink_to(Path(path).resolve())
        yield str(name)


def _read_binary(path: PathLike, packed: bool, fasttext: bool, limit: int) -> Vectors:
    try:
        with _as_file(path, packed, unpack=fasttext) as name:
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
        *_, buckets, shortest, longest, _, _, entries, word_count, _, _, pruned = _FASTTEXT_HEADER.unpack_from(data)
        words, at = [], _FASTTEXT_HEADER.size
        for index in range(entries):
            if (end := data.find(b"\0", at)) < 0:
                raise EOFError("its word list is cut short")
            if index < min(limit, word_count):
                words.append(data[at:end].decode(errors="replace"))
            at = end + 10  # past the terminator, a count and a kind
        at += 8 * max(pruned, 0)
        quantized, *shape = struct.unpack_from("<?qq", data, at)
    if quantized or shape[0] != word_count + buckets:
        raise ValueError("it is quantized, or its rows do not match its words")
    matrix = np.asarray(np.memmap(name, "<f4", "r", at + 17, (shape[0], shape[1])))
    values = np.empty((len(words), shape[1]), np.float32)
    for index, word in enumerate(words):
        ngrams = ft_ngram_hashes(word, shortest, longest, buckets) if buckets else []
        values[index] = matrix[[index, *(word_count + ngram for ngram in ngrams)]].mean(0)
    return Vectors(words, values)


def _read_text(path: PathLike, limit: int) -> Vectors:
    words: list[str] = []
    rows, size, promised = [], 0, None
    for number, line in read_lines(path, lenient=True):
        fields = list(filter(None, line.replace("\t", " ").split(" ")))
        if not fields:
            continue
        if not size and _is_header(fields):
            promised, size = int(fields[0]), int(fields[1])
            continue
        size = size or sum(1 for _ in itertools.takewhile(_is_number, reversed(fields[1:])))
        key = fields[:-size]
        try:
            # A key may hold spaces, but one that goes on with a decimal is a row that is too long.
            if not key or (len(key) > 1 and "." in key[-1] and _is_number(key[-1])):
                raise ValueError
            with np.errstate(over="ignore"):
                rows.append(np.array(fields[-size:], np.float32))
        except ValueError:
            wanted = f"a word and {size} numbers; mend or remove it" if size else f"a word and its numbers; {_FORMATS}"
            raise InputError(f"{path}:{number}: this line is not {wanted}") from None
        if not np.isfinite(rows[-1]).all():
            raise InputError(f"{path}:{number}: this vector holds NaN or infinity; remove it")
        words.append(" ".join(key))
        if len(words) == limit:
            break
    if promised is not None and len(words) != min(promised, limit):
        log.warning(f"{path}:1: the header counts {promised:,} vectors but {len(words):,} were read; using those")
    return Vectors(words, np.array(rows, np.float32))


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
    centred = values - values.mean(0)
    axes = np.linalg.eigh((centred.T @ centred).astype(np.float64))[1][:, ::-1]
    return centred @ axes[:, :size].astype(np.float32)
