"""The model file: safetensors, with everything but the arrays as JSON in its metadata."""

import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from chenmanning.errors import InputError
from chenmanning.files import PathLike, opened, replacing
from chenmanning.model.model import Model
from chenmanning.model.packing import Arrays, compacted, expanded, packed, unpacked
from chenmanning.model.sparse import SparseModel
from chenmanning.model.validation import validated

FORMAT = 3  # each format only adds optional parts: 2 the tokenizer, tagger and encoder, and 3 the lemmatizer
MODEL_FILE = "model.safetensors"
ENGLISH = Path(__file__).parent.parent / "english" / MODEL_FILE
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError)
_UNREADABLE = (SafetensorError, OSError, RecursionError, *MALFORMED)
AnyModel = Model | SparseModel


def _checksum(text: str, arrays: Arrays) -> str:
    """A CRC-32 of the JSON that follows the checksum itself, and of the arrays."""
    value = zlib.crc32(text.encode())
    for name in sorted(arrays):
        array_bytes = arrays[name].reshape(-1).view(np.uint8)
        value = zlib.crc32(array_bytes.data, value)
    return f"{value:08x}"


def save_model(model: AnyModel, path: PathLike, compact: bool = False) -> None:
    """A `compact` file is about a third of the size, and its weights are rounded."""
    with replacing(path, pack=False) as stream:
        stream.write(model_bytes(model, compact))


def model_bytes(model: AnyModel, compact: bool = False) -> bytes:
    header, arrays = packed(model)
    if compact:
        arrays = compacted(arrays)
    return file_bytes(header, arrays)


def file_bytes(header: dict[str, Any], arrays: Arrays) -> bytes:
    arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    # The checksum is the JSON's first entry, and covers the text that follows it.
    rest = json.dumps({"format": FORMAT, **header}, separators=(",", ": ")).removeprefix("{")
    checksum = _checksum(rest, arrays)
    return save(arrays, metadata={"chenmanning": f'{{"checksum": "{checksum}", {rest}'})


def read_file(file: Path) -> tuple[dict[str, Any], Arrays]:
    """What `file_bytes` was given."""
    with opened(file):  # a missing or unreadable file gets its own message
        try:
            with safe_open(file, "np") as stored:
                text = stored.metadata()["chenmanning"]
                header = json.loads(text)
                version = int(header.pop("format"))
                checksum = header.pop("checksum")
                arrays = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
        except _UNREADABLE:
            raise InputError(
                f"{file}: this is not a chenmanning model, or it is cut short; name a training run's {MODEL_FILE}"
            ) from None
    if version > FORMAT:
        raise InputError(
            f"{file}: the model has format {version} and this version reads up to {FORMAT}; upgrade chenmanning"
        )
    _, _, rest = text.partition(", ")
    if checksum != _checksum(rest, arrays):
        raise damaged(file, "its checksum does not match")
    return header, arrays


def stored_checksum(file: Path) -> str:
    """Of a file that is known to be a model, without reading its arrays."""
    with safe_open(file, "np") as stored:
        return json.loads(stored.metadata()["chenmanning"])["checksum"]


def damaged(file: PathLike, cause: object) -> InputError:
    return InputError(f"{file}: the model is damaged ({cause}); copy or train it again")


def load_model(path: PathLike | None = None) -> AnyModel:
    """Open a model file, the one in a run's folder, or else the English one that comes with the package."""
    file = ENGLISH if path is None else Path(path)
    if file.is_dir():
        file /= MODEL_FILE
        if not file.exists():
            raise InputError(f"{path}: this folder has no {MODEL_FILE}; name the output folder of `chenmanning train`")
    header, arrays = read_file(file)
    try:
        return validated(unpacked(header, expanded(arrays)))
    except MALFORMED as error:
        raise damaged(file, error) from None
