"""Pretrained word vectors: word2vec text and binary, GloVe, and fastText `.vec` and `.bin`, gzipped or not.

gensim reads the two binary formats. Text goes through `_read_text`, because gensim's text reader names no line when
it fails, cannot take keys with spaces (GloVe 840B has some), and reads a headerless file to its end whatever the cap.
"""

import gzip
import io
import itertools
import logging
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.files import PathLike, opened
from chenmanning.treebank.reading import as_utf8

log = logging.getLogger(__name__)
_FASTTEXT_MAGIC = struct.pack("<i", 793712314)
_FORMATS = "give word2vec, GloVe or fastText vectors"
_LINE_LIMIT = 1 << 20


class Vectors(NamedTuple):
    words: list[str]
    values: np.ndarray  # float32 [words, size]


def read_vectors(path: PathLike, limit: int) -> Vectors:
    """The first `limit` vectors of a file, whose format is told from its content."""
    try:
        with opened(path) as stream:
            packed = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            start = (gzip.GzipFile(fileobj=stream) if packed else stream).read(1 << 16)
        if start.startswith(_FASTTEXT_MAGIC) or _is_word2vec_binary(start):
            vectors = _read_binary(path, packed, start.startswith(_FASTTEXT_MAGIC), limit)
        else:
            vectors = _read_text(path, limit)
    except (gzip.BadGzipFile, EOFError, zlib.error, UnicodeError):
        raise InputError(f"{path}: the file is damaged or cut short; fetch it again") from None
    if not vectors.words:
        raise InputError(f"{path}: the file holds no vectors; {_FORMATS}")
    finite = np.isfinite(vectors.values).all(1)
    if not finite.all():
        raise InputError(f"{path}: the vector of {vectors.words[int(finite.argmin())]!r} holds NaN or infinity; remove it")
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
def _named_by_content(path: PathLike, packed: bool) -> Iterator[str]:
    """gensim tells gzip by the file's name, so give it a link whose name is right."""
    file = Path(path).resolve()
    if packed == (file.suffix == ".gz"):
        yield str(file)
        return
    with tempfile.TemporaryDirectory() as folder:
        link = Path(folder, "vectors.gz" if packed else "vectors")
        link.symlink_to(file)
        yield str(link)


def _read_binary(path: PathLike, packed: bool, fasttext: bool, limit: int) -> Vectors:
    from gensim.models import KeyedVectors
    from gensim.models.fasttext import load_facebook_vectors

    try:
        with _named_by_content(path, packed) as name:
            if fasttext:
                read = load_facebook_vectors(name)
            else:
                read = KeyedVectors.load_word2vec_format(name, binary=True, limit=limit, unicode_errors="replace")
    except (EOFError, ValueError, AssertionError, NotImplementedError, struct.error, MemoryError) as error:
        kind = "a fastText model" if fasttext else "binary word2vec"
        raise InputError(f"{path}: this looks like {kind} but cannot be read ({error}); fetch it again") from None
    words = [word for word in read.index_to_key[:limit] if word is not None]  # duplicates leave gaps at the end
    return Vectors(words, np.array(read.vectors[: len(words)], np.float32))


def _read_text(path: PathLike, limit: int) -> Vectors:
    words: list[str] = []
    rows, size, promised = [], 0, None
    with opened(path) as stream:
        text = io.TextIOWrapper(as_utf8(stream), "utf-8", "replace")
        for number, line in enumerate(iter(lambda: text.readline(_LINE_LIMIT), ""), 1):
            fields = list(filter(None, line.rstrip("\n").replace("\t", " ").split(" ")))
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
