"""The model file: safetensors, with everything but the arrays as JSON in its metadata."""

import json
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from chenmanning.errors import InputError
from chenmanning.files import PathLike, opened, replacing
from chenmanning.model.model import Model, Weights
from chenmanning.model.sparse import Linear, SparseModel
from chenmanning.model.validation import require, validated
from chenmanning.model.vocabulary import Features, Vocabulary

FORMAT = 1
MODEL_FILE = "model.safetensors"
_LISTS = ("words", "tags", "labels", "classes")
_SETTINGS = ("system", "activation", "joint", "peak", "beam", "calibration", "config", "scores")
_SPARSE_SETTINGS = ("system", "classifier", "templates", "config", "scores")
_MALFORMED = (LookupError, TypeError, ValueError, AttributeError, OverflowError)
_UNREADABLE = (SafetensorError, OSError, RecursionError, *_MALFORMED)
_LINEARS = ("left", "right", "move")
AnyModel = Model | SparseModel


def _checksum(text: str, arrays: dict[str, np.ndarray]) -> str:
    """A CRC-32 of the JSON that follows the checksum itself, and of the arrays."""
    value = zlib.crc32(text.encode())
    for name in sorted(arrays):
        value = zlib.crc32(arrays[name].reshape(-1).view(np.uint8).data, value)
    return f"{value:08x}"


def save_model(model: AnyModel, path: PathLike) -> None:
    with replacing(path, pack=False) as stream:
        stream.write(model_bytes(model))


def model_bytes(model: AnyModel) -> bytes:
    if isinstance(model, Model):
        settings, arrays = list(_SETTINGS), model.weights._asdict()
    else:
        settings, parts = list(_SPARSE_SETTINGS), zip(_LINEARS, model.linears, strict=True)
        arrays = {f"{part}.{name}": array for part, linear in parts for name, array in linear._asdict().items()}
    described = {name: getattr(model, name) for name in settings}
    described["features"] = asdict(model.vocabulary.features)
    described |= {name: getattr(model.vocabulary, name) for name in _LISTS}
    arrays = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    rest = json.dumps({"format": FORMAT, **described}).removeprefix("{")
    return save(arrays, {"chenmanning": f'{{"checksum": "{_checksum(rest, arrays)}", {rest}'})


def load_model(path: PathLike) -> AnyModel:
    """Open a model file, or the one in a run's folder."""
    file = Path(path)
    if file.is_dir():
        file /= MODEL_FILE
        if not file.exists():
            raise InputError(f"{path}: this folder has no {MODEL_FILE}; name the output folder of `chenmanning train`")
    with opened(file):  # a missing or unreadable file gets its own message
        try:
            with safe_open(file, "np") as stored:
                text = stored.metadata()["chenmanning"]
                header = json.loads(text)
                version, checksum = int(header.pop("format")), header.pop("checksum")
                arrays = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
        except _UNREADABLE:
            raise InputError(
                f"{file}: this is not a chenmanning model, or it is cut short; name a training run's {MODEL_FILE}"
            ) from None
    if version > FORMAT:
        raise InputError(
            f"{file}: the model has format {version} and this version reads up to {FORMAT}; upgrade chenmanning"
        )
    try:
        require(checksum == _checksum(text.partition(", ")[2], arrays), "its checksum does not match")
        return _assemble(header, arrays)
    except _MALFORMED as error:
        raise InputError(f"{file}: the model is damaged ({error}); copy or train it again") from None


def _assemble(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> AnyModel:
    features: dict[str, Any] = {key: tuple(v) if isinstance(v, list) else v for key, v in header["features"].items()}
    vocabulary = Vocabulary(Features(**features), *(header[name] for name in _LISTS))
    if "templates" in header:
        left, right, move = (Linear(*(arrays[f"{part}.{name}"] for name in Linear._fields)) for part in _LINEARS)
        settings = {name: header[name] for name in _SPARSE_SETTINGS}
        return validated(SparseModel(vocabulary=vocabulary, linears=(left, right, move), **settings))
    return validated(
        Model(vocabulary=vocabulary, weights=Weights(**arrays), **{name: header[name] for name in _SETTINGS})
    )
