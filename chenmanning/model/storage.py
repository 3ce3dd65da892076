"""The model file: safetensors, with everything but the arrays as JSON in its metadata."""

import json
import math
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from chenmanning.errors import InputError
from chenmanning.files import PathLike, opened, replacing
from chenmanning.model.model import ACTIVATIONS, Model, Weights
from chenmanning.model.vocabulary import COLUMNS, SPECIAL_TAGS, SPECIAL_WORDS, Features, Vocabulary
from chenmanning.transitions.features import LABELLED, POSITIONS
from chenmanning.transitions.systems import MOVES, SYSTEMS

FORMAT = 1
MODEL_FILE = "model.safetensors"
MAX_HIDDEN = 2048
MAX_BEAM = 256
_LISTS = ("words", "tags", "labels", "classes")
_SETTINGS = ("system", "activation", "joint", "peak", "beam", "calibration", "config", "scores")


def _checksum(text: str, arrays: dict[str, np.ndarray]) -> str:
    """A CRC-32 of the JSON that follows the checksum itself, and of the arrays."""
    value = zlib.crc32(text.encode())
    for name in sorted(arrays):
        value = zlib.crc32(arrays[name].reshape(-1).view(np.uint8).data, value)
    return f"{value:08x}"


def save_model(model: Model, path: PathLike) -> None:
    with replacing(path, pack=False) as stream:
        stream.write(model_bytes(model))


def model_bytes(model: Model) -> bytes:
    described = {name: getattr(model, name) for name in _SETTINGS}
    described["features"] = asdict(model.vocabulary.features)
    described |= {name: getattr(model.vocabulary, name) for name in _LISTS}
    arrays = {name: np.ascontiguousarray(array) for name, array in model.weights._asdict().items()}
    rest = json.dumps({"format": FORMAT, **described}).removeprefix("{")
    return save(arrays, {"chenmanning": f'{{"checksum": "{_checksum(rest, arrays)}", {rest}'})


def load_model(path: PathLike) -> Model:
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
        except (SafetensorError, OSError, LookupError, TypeError, ValueError, AttributeError, RecursionError):
            raise InputError(
                f"{file}: this is not a chenmanning model, or it is cut short; name a training run's {MODEL_FILE}"
            ) from None
    if version > FORMAT:
        raise InputError(
            f"{file}: the model has format {version} and this version reads up to {FORMAT}; upgrade chenmanning"
        )
    try:
        _require(checksum == _checksum(text.partition(", ")[2], arrays), "its checksum does not match")
        return validated(_assemble(header, arrays))
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"{file}: the model is damaged ({error}); copy or train it again") from None


def _assemble(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    settings: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in header["features"].items()
    }
    vocabulary = Vocabulary(Features(**settings), *(header[name] for name in _LISTS))
    return Model(vocabulary=vocabulary, weights=Weights(**arrays), **{name: header[name] for name in _SETTINGS})


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def validated(model: Model) -> Model:
    """Raise ValueError unless every shape and index fits. Compiled code relies on this: it checks no bounds."""
    vocabulary, weights, features = model.vocabulary, model.weights, model.vocabulary.features
    _require(model.system in SYSTEMS and model.activation in ACTIVATIONS, "its system or activation is unknown")
    _require(
        type(model.joint) is bool and type(model.beam) is int and 1 <= model.beam <= MAX_BEAM, "a setting is wrong"
    )
    _require(all(map(math.isfinite, [model.peak, *model.calibration])) and model.peak >= 0, "a setting is not a number")
    _require(isinstance(model.config, dict) and isinstance(model.scores, dict), "its config is not a mapping")
    lengths = features.suffixes + features.prefixes
    _require(set(features.tags) <= set(COLUMNS) and all(type(n) is int for n in lengths), "its features are unknown")
    for name, least in zip(_LISTS, (len(SPECIAL_WORDS), len(SPECIAL_TAGS), 2, 1), strict=True):
        items = getattr(vocabulary, name)
        _require(isinstance(items, list) and len(items) >= least and set(map(type, items)) == {str}, f"bad {name}")
    _require(not set("\t\n") & set("".join(vocabulary.labels).encode().decode()), "a label holds a tab or a line end")

    word_size, tag_size, label_size, hidden = (a.shape[-1] for a in (*weights[:3], weights.hidden_bias))
    labels = len(vocabulary.labels)
    shapes = (
        (len(vocabulary.words), word_size),
        (len(vocabulary.tags), tag_size),
        (labels, label_size),
        (POSITIONS, word_size + tag_size, hidden),
        (LABELLED, label_size, hidden),
        (hidden,),
        (MOVES + 1, hidden),
        (MOVES + 1,),
        (2, labels, hidden),
        (2, labels),
        (len(vocabulary.classes), 2, labels),
    )
    for name, array, shape in zip(Weights._fields, weights, shapes, strict=True):
        _require(array.shape == shape and array.dtype == (bool if name == "candidates" else np.float32), f"bad {name}")
        _require(np.isfinite(array).all(), f"{name} holds NaN or infinity")
    _require(1 <= hidden <= MAX_HIDDEN and word_size, "a layer's size is out of range")
    _require(weights.candidates.any(2).all() and not weights.candidates[..., 0].any(), "an arc has no label to take")
    return model
