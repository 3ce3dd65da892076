"""Pretrained word vectors: word2vec text and binary, GloVe, and fastText `.vec` and `.bin`, packed or not.

gensim's text reader is not used. It reads headerless text to the end, whatever the cap, names no line when it fails,
and cannot take keys with spaces, which GloVe 840B has.
"""

import itertools
import logging
import re
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from chenmanning.errors import InputError
from chenmanning.files import PathLike
from chenmanning.formats.archives import Content, Member, unpacked
from chenmanning.formats.encodings import lines_of, look
from chenmanning.model.binary_vectors import FASTTEXT_MAGIC, Vectors, read_fasttext, read_word2vec

log = logging.getLogger(__name__)
_PICKLE = re.compile(rb"\x80[\x02-\x05]")  # and its protocol
_NUMPY = b"\x93NUMPY"
_FORMATS = "give word2vec, GloVe or fastText vectors"
_EXPORT = (
    "if you trust it, export it in gensim: KeyedVectors.load(path).save_word2vec_format('vectors.txt') for a .kv, "
    "or Word2Vec.load(path).wv.save_word2vec_format('vectors.txt') for a .model"
)


def read_vectors(path: PathLike, limit: int, member: str | None = None) -> Vectors:
    """The first `limit` vectors of a file, or of a `member` of an archive. The format is told from the content."""
    with unpacked(path, Member(member, setting="embeddings.member")) as content:
        vectors = _read_any_format(content, limit)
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


def _read_any_format(content: Content, limit: int) -> Vectors:
    name = content.name
    start, stream = look(content.stream, 1 << 16)
    if _PICKLE.match(start):
        raise InputError(f"{name}: this is a pickle, as gensim's own files are, and could run code; {_EXPORT}")
    if start.startswith(_NUMPY):
        raise InputError(f"{name}: this is a NumPy array with no words, as gensim saves beside a pickle; {_EXPORT}")
    is_fasttext = start.startswith(FASTTEXT_MAGIC)
    if not is_fasttext and not _is_word2vec_binary(start):
        return _read_text(stream, name, limit)
    try:
        return read_fasttext(stream, limit) if is_fasttext else read_word2vec(stream, limit)
    except (EOFError, ValueError) as error:
        kind = "a fastText model" if is_fasttext else "binary word2vec"
        raise InputError(f"{name}: this looks like {kind} but cannot be read ({error}); fetch it again") from None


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


def _read_text(stream: BinaryIO, name: str, limit: int) -> Vectors:
    words = []
    rows = []
    size = 0  # of a vector, once the header or the first vector has told it
    promised = None  # the header's count of vectors
    for number, line in lines_of(stream, name, lenient=True):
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
            raise InputError(f"{name}:{number}: this line is not {wanted}") from None
        if not np.isfinite(vector).all():
            raise InputError(f"{name}:{number}: this vector holds NaN or infinity; remove it")
        words.append(word)
        rows.append(vector)
        if len(words) == limit:
            break
    if promised is not None and len(words) != min(promised, limit):
        log.warning(f"{name}:1: the header counts {promised:,} vectors but {len(words):,} were read; using those")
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
