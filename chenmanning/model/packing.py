"""A model as JSON and named arrays, and back. Those of any part but the parser carry its name: `tagger.tags`."""

from dataclasses import asdict
from typing import Any

import numpy as np

from chenmanning.model.model import Encoder, Model, SequenceTagger, Tokenizer, Weights
from chenmanning.model.sparse import Linear, SparseModel
from chenmanning.model.vocabulary import Features, Vocabulary

Arrays = dict[str, np.ndarray]
Header = dict[str, Any]
_LISTS = ("words", "tags", "labels", "classes")
_SETTINGS = ("system", "activation", "joint", "peak", "beam", "calibration", "config", "scores")
_SPARSE_SETTINGS = ("system", "classifier", "templates", "config", "scores")
_TOKENIZER_SETTINGS = ("scripts", "spaces", "multiwords")
_LINEARS = ("left", "right", "move")
_STEPS = ":steps"


def _prefixed(part: str, arrays: Arrays) -> Arrays:
    return {f"{part}.{name}": array for name, array in arrays.items()}


def _within(part: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(f"{part}."): array for name, array in arrays.items() if name.startswith(f"{part}.")}


def _described(owner: Any, settings: tuple[str, ...]) -> Header:
    lists = {name: getattr(owner.vocabulary, name) for name in _LISTS}
    return {name: getattr(owner, name) for name in settings} | {"features": asdict(owner.vocabulary.features)} | lists


def _vocabulary(header: Header) -> Vocabulary:
    features: Header = {key: tuple(v) if isinstance(v, list) else v for key, v in header["features"].items()}
    return Vocabulary(Features(**features), *(header[name] for name in _LISTS))


def packed(model: Model | SparseModel) -> tuple[Header, Arrays]:
    if isinstance(model, SparseModel):
        parts = [_prefixed(part, linear._asdict()) for part, linear in zip(_LINEARS, model.linears, strict=True)]
        return _described(model, _SPARSE_SETTINGS), parts[0] | parts[1] | parts[2]
    header, arrays = packed_text(model.tagger, model.tokenizer)
    if model.encoder:
        header["encoder"] = {name: value for name, value in vars(model.encoder).items() if name != "arrays"}
        arrays |= _prefixed("encoder", model.encoder.arrays)
    return _described(model, _SETTINGS) | header, model.weights._asdict() | arrays


def packed_text(tagger: SequenceTagger | None, tokenizer: Tokenizer | None) -> tuple[Header, Arrays]:
    header, arrays = Header(), Arrays()
    for part, labeller in (("tagger", tagger), ("tokenizer", tokenizer and tokenizer.network)):
        if labeller:
            header[part] = _described(labeller, ("peak",))
            arrays |= _prefixed(part, labeller.weights._asdict())
    if tokenizer:
        header["tokenizer"] |= {name: getattr(tokenizer, name) for name in _TOKENIZER_SETTINGS}
    return header, arrays


def unpacked(header: Header, arrays: Arrays) -> Any:
    if "templates" in header:
        left, right, move = (Linear(**_within(part, arrays)) for part in _LINEARS)
        settings = {name: header[name] for name in _SPARSE_SETTINGS}
        return SparseModel(vocabulary=_vocabulary(header), linears=(left, right, move), **settings)
    weights, settings = Weights(*map(arrays.__getitem__, Weights._fields)), {name: header[name] for name in _SETTINGS}
    model = Model(vocabulary=_vocabulary(header), weights=weights, **settings)
    model.tagger, model.tokenizer = unpacked_text(header, arrays)
    if "encoder" in header:
        model.encoder = Encoder(**header["encoder"], arrays=_within("encoder", arrays))
    return model


def unpacked_text(header: Header, arrays: Arrays) -> tuple[SequenceTagger | None, Tokenizer | None]:
    tagger, labeller = (
        SequenceTagger(_vocabulary(header[part]), Weights(**_within(part, arrays)), header[part]["peak"])
        if part in header
        else None
        for part in ("tagger", "tokenizer")
    )
    if not labeller:
        return tagger, None
    return tagger, Tokenizer(labeller, *(header["tokenizer"][name] for name in _TOKENIZER_SETTINGS))


def compacted(arrays: Arrays) -> Arrays:
    """With word embeddings as bytes, each row with its own step, and the other floats in 16 bits."""
    small = {name: array.astype(np.float16) if array.dtype == np.float32 else array for name, array in arrays.items()}
    for name in arrays.keys() & {"words", "tagger.words", "tokenizer.words"}:
        small[name + _STEPS] = steps = np.maximum(np.abs(arrays[name]).max(1, keepdims=True) / 127, 1e-12)
        small[name] = (arrays[name] / steps).round().astype(np.int8)
    return small


def expanded(arrays: Arrays) -> Arrays:
    """Undo `compacted`. An encoder's arrays stay as they are, since torch converts them."""
    whole = {name: array for name, array in arrays.items() if not name.endswith(_STEPS)}
    for name, array in whole.items():
        if name + _STEPS in arrays:
            whole[name] = array * arrays[name + _STEPS]
        elif array.dtype == np.float16 and not name.startswith("encoder."):
            whole[name] = array.astype(np.float32)
    return whole
