"""Reading and writing the model file, and finding it from a path or a bundled model's name.

The file is safetensors. Everything but the arrays is in its metadata, as one JSON object: the *header*.
"""

import difflib
import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from chenmanning.errors import InputError
from chenmanning.files import PathLike, open_input, open_output
from chenmanning.model.model import Model
from chenmanning.model.packing import Arrays, compact_arrays, expand_arrays, pack_model, unpack_model
from chenmanning.model.sparse import SparseModel
from chenmanning.model.validation import validated

# Each format only adds optional parts: 2 the tokenizer, tagger and encoder, 3 the lemmatizer, 4 an encoder's tags
# and the tagger's `arc_counts`, and 5 the tree rules, a lexicon, the tokenizer's conventions, the tagger's far verbs
# and an encoder's bits.
FORMAT = 5
MODEL_FILE = "model.safetensors"
_BUNDLED_FOLDER = Path(__file__).parent.parent / "english"
BUNDLED = {"english": _BUNDLED_FOLDER / MODEL_FILE, "english-accurate": _BUNDLED_FOLDER / "accurate.safetensors"}
DEFAULT_MODEL = "english"
# Unpacking or validating a damaged model may raise any of these.
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError)
_UNREADABLE = (SafetensorError, OSError, RecursionError, *_MALFORMED)
AnyModel = Model | SparseModel


def _checksum(text: str, arrays: Arrays) -> str:
    """Return a CRC-32 of the header's `text` and of the arrays, as eight hexadecimal digits."""
    value = zlib.crc32(text.encode())
    for name in sorted(arrays):
        array_bytes = arrays[name].reshape(-1).view(np.uint8)
        value = zlib.crc32(array_bytes.data, value)
    return f"{value:08x}"


def save_model(model: AnyModel, path: PathLike, compact: bool = False) -> None:
    """Write the model to `path`. With `compact`, the weights are rounded, and the file is about a third the size."""
    with open_output(path, pack=False) as stream:
        stream.write(model_bytes(model, compact))


def model_bytes(model: AnyModel, compact: bool = False) -> bytes:
    header, arrays = pack_model(model)
    if compact:
        arrays = compact_arrays(arrays)
    return file_bytes(header, arrays)


def file_bytes(header: dict[str, Any], arrays: Arrays) -> bytes:
    """Return the contents of a file with this header and these arrays, adding the format's version and a checksum."""
    arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    # The checksum is the JSON's first entry, and covers the text that follows it.
    rest = json.dumps({"format": FORMAT, **header}, separators=(",", ": ")).removeprefix("{")
    checksum = _checksum(rest, arrays)
    return save(arrays, metadata={"chenmanning": f'{{"checksum": "{checksum}", {rest}'})


def read_file(file: Path) -> tuple[dict[str, Any], Arrays]:
    """Return the header and arrays that `file_bytes` was given, after checking the version and the checksum."""
    with open_input(file):  # a missing or unreadable file gets its own message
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
        raise _damaged_error(file, "its checksum does not match")
    return header, arrays


def stored_checksum(file: Path) -> str:
    """Return the checksum in a file's header, without reading its arrays. The file must be a valid model."""
    with safe_open(file, "np") as stored:
        return json.loads(stored.metadata()["chenmanning"])["checksum"]


def _damaged_error(file: PathLike, cause: object) -> InputError:
    return InputError(f"{file}: the model is damaged ({cause}); copy or train it again")


def bundled_name(path: PathLike | None) -> str | None:
    """Return the name of the bundled model that `path` means, or None. A file or folder of that name comes first."""
    if path is None:
        return DEFAULT_MODEL
    name = os.fspath(path)
    return name if name in BUNDLED and not os.path.exists(name) else None


def _model_file(path: PathLike | None) -> Path:
    """Return the file that `path` means: a bundled model's, the one in a run's folder, or `path` itself."""
    if bundled := bundled_name(path):
        return BUNDLED[bundled]
    assert path is not None
    name = os.fspath(path)
    if not os.path.exists(name) and difflib.get_close_matches(name, BUNDLED):
        raise InputError(f"{name}: no such file; check the path, or name a bundled model: {' or '.join(BUNDLED)}")
    if not os.path.isdir(name):
        return Path(name)
    file = Path(name, MODEL_FILE)
    if file.exists():
        return file
    fix = "name the output folder of `chenmanning train`"
    if name in BUNDLED:
        fix = f"it hides the bundled model of that name, so rename it, or name {BUNDLED[name]}"
    raise InputError(f"{name}: this folder has no {MODEL_FILE}; {fix}")


def load_model(path: PathLike | None = None) -> AnyModel:
    """Open a model file, the one in a run's folder, or a bundled one by its name; by default, `english`."""
    file = _model_file(path)
    header, arrays = read_file(file)
    try:
        model = unpack_model(header, expand_arrays(arrays))
        # A bundled model was validated before its release, and its checksum shows that it is whole.
        return model if file in BUNDLED.values() else validated(model)
    except _MALFORMED as error:
        raise _damaged_error(file, error) from None
