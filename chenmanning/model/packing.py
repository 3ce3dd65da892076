"""Turning a model into a JSON *header* and named arrays, which storage.py writes, and turning those back.

The parser's arrays have plain names, such as `tags`. Those of any other part start with its name: `tagger.tags`.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from chenmanning.model.lemmatizer import Lemmatizer
from chenmanning.model.model import Encoder, Model, SequenceTagger, Tokenizer, Weights
from chenmanning.model.orthography import Orthography
from chenmanning.model.sparse import Linear, SparseModel
from chenmanning.model.tree_rules import TreeRules
from chenmanning.model.vocabulary import Features, Vocabulary
from chenmanning.native.pages import on_small_pages

Arrays = dict[str, np.ndarray]
Header = dict[str, Any]

# The fields that go into the header, in the order that they are written.
_VOCABULARY_LISTS = ("words", "tags", "labels", "classes")
_SETTINGS = ("system", "activation", "joint", "peak", "beam", "calibration", "config", "scores")
_SPARSE_SETTINGS = ("system", "classifier", "templates", "config", "scores")
_TOKENIZER_SETTINGS = ("scripts", "spaces", "multiwords")

_LINEARS = ("left", "right", "move")  # the parts of a sparse model
_WORD_EMBEDDINGS = ("words", "tagger.words", "tokenizer.words")
_SCALES_SUFFIX = ":steps"  # a quantized array's scales are stored under its name plus this


def _prefixed(part: str, arrays: Arrays) -> Arrays:
    return {f"{part}.{name}": array for name, array in arrays.items()}


def _arrays_of_part(part: str, arrays: Arrays) -> Arrays:
    """Undo `_prefixed`, and leave out the arrays of other parts."""
    prefix = f"{part}."
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _fields(owner: Any, names: tuple[str, ...]) -> Header:
    return {name: getattr(owner, name) for name in names}


def _entries(mapping: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: mapping[name] for name in names}


def _vocabulary_header(vocabulary: Vocabulary) -> Header:
    return {"features": asdict(vocabulary.features)} | _fields(vocabulary, _VOCABULARY_LISTS)


def _unpack_vocabulary(header: Header) -> Vocabulary:
    features: Header = {}
    for name, value in header["features"].items():
        features[name] = tuple(value) if isinstance(value, list) else value  # JSON has no tuples
    return Vocabulary(features=Features(**features), **_entries(header, _VOCABULARY_LISTS))


def pack_model(model: Model | SparseModel) -> tuple[Header, Arrays]:
    if isinstance(model, SparseModel):
        return _pack_sparse(model)
    text_header, text_arrays = pack_text_stages(model.tagger, model.tokenizer)
    header = _fields(model, _SETTINGS) | _vocabulary_header(model.vocabulary) | text_header
    arrays = model.weights._asdict() | text_arrays
    if model.lemmatizer:
        header["lemmatizer"] = model.lemmatizer.header()
        arrays |= _prefixed("lemmatizer", model.lemmatizer.arrays())
    if model.tree_rules:
        header["tree_rules"] = asdict(model.tree_rules)
    if model.encoder:
        header["encoder"] = {name: value for name, value in vars(model.encoder).items() if name != "arrays"}
        arrays |= _prefixed("encoder", model.encoder.arrays)
    return header, arrays


def _pack_sparse(model: SparseModel) -> tuple[Header, Arrays]:
    header = _fields(model, _SPARSE_SETTINGS) | _vocabulary_header(model.vocabulary)
    arrays: Arrays = {}
    for part, linear in zip(_LINEARS, model.linears, strict=True):
        arrays |= _prefixed(part, linear._asdict())
    return header, arrays


def pack_text_stages(tagger: SequenceTagger | None, tokenizer: Tokenizer | None) -> tuple[Header, Arrays]:
    """Return the header and arrays of a tagger and a tokenizer. A checkpoint stores these without a parser."""
    header: Header = {}
    arrays: Arrays = {}
    if tagger:
        header["tagger"] = _sequence_tagger_header(tagger) | _fields(tagger, ("arc_counts", "likely_verbs"))
        arrays |= _prefixed("tagger", tagger.weights._asdict())
    if tokenizer:
        header["tokenizer"] = _sequence_tagger_header(tokenizer.network) | _fields(tokenizer, _TOKENIZER_SETTINGS)
        if tokenizer.orthography:
            header["tokenizer"]["orthography"] = asdict(tokenizer.orthography)
        arrays |= _prefixed("tokenizer", tokenizer.network.weights._asdict())
    return header, arrays


def _sequence_tagger_header(tagger: SequenceTagger) -> Header:
    return {"peak": tagger.peak} | _vocabulary_header(tagger.vocabulary)


def unpack_model(header: Header, arrays: Arrays) -> Any:
    """Return the Model or SparseModel that `pack_model` took apart. It is not yet validated."""
    if "templates" in header:
        return _unpack_sparse(header, arrays)
    weights = Weights(**_entries(arrays, Weights._fields))
    settings = _entries(header, _SETTINGS)
    model = Model(vocabulary=_unpack_vocabulary(header), weights=weights, **settings)
    model.tagger, model.tokenizer = unpack_text_stages(header, arrays)
    if "lemmatizer" in header:
        model.lemmatizer = Lemmatizer.unpacked(header["lemmatizer"], _arrays_of_part("lemmatizer", arrays))
    if "tree_rules" in header:
        model.tree_rules = TreeRules(**header["tree_rules"])
    if "encoder" in header:
        model.encoder = Encoder(**header["encoder"], arrays=_arrays_of_part("encoder", arrays))
    return model


def _unpack_sparse(header: Header, arrays: Arrays) -> SparseModel:
    left, right, move = (Linear(**_arrays_of_part(part, arrays)) for part in _LINEARS)
    settings = _entries(header, _SPARSE_SETTINGS)
    return SparseModel(vocabulary=_unpack_vocabulary(header), linears=(left, right, move), **settings)


def unpack_text_stages(header: Header, arrays: Arrays) -> tuple[SequenceTagger | None, Tokenizer | None]:
    tagger = None
    if "tagger" in header:
        tagger = _unpack_sequence_tagger("tagger", header, arrays)
    tokenizer = None
    if "tokenizer" in header:
        network = _unpack_sequence_tagger("tokenizer", header, arrays)
        tokenizer = Tokenizer(network=network, **_entries(header["tokenizer"], _TOKENIZER_SETTINGS))
        if "orthography" in header["tokenizer"]:
            tokenizer.orthography = Orthography(**header["tokenizer"]["orthography"])
    return tagger, tokenizer


def _unpack_sequence_tagger(part: str, header: Header, arrays: Arrays) -> SequenceTagger:
    return SequenceTagger(
        vocabulary=_unpack_vocabulary(header[part]),
        weights=Weights(**_arrays_of_part(part, arrays)),
        peak=header[part]["peak"],
        arc_counts=header[part].get("arc_counts", {}),
        likely_verbs=header[part].get("likely_verbs"),
    )


def compact_arrays(arrays: Arrays) -> Arrays:
    """Return the arrays with word embeddings quantized to 8 bits, a scale for each row, and other floats in 16."""
    small = {}
    for name, array in arrays.items():
        if name in _WORD_EMBEDDINGS:
            largest = np.abs(array).max(axis=1, keepdims=True)
            scales = np.maximum(largest / 127, 1e-12)
            small[name] = (array / scales).round().astype(np.int8)
            small[name + _SCALES_SUFFIX] = scales
        elif array.dtype == np.float32:
            small[name] = array.astype(np.float16)
        else:
            small[name] = array
    return small


def expand_arrays(arrays: Arrays) -> Arrays:
    """Undo `compact_arrays`. An encoder's arrays stay as they are, since a transformer's are large."""
    whole = {}
    for name, array in arrays.items():
        if name.endswith(_SCALES_SUFFIX):
            continue
        if name + _SCALES_SUFFIX in arrays:
            whole[name] = np.multiply(array, arrays[name + _SCALES_SUFFIX], out=on_small_pages(array.shape, np.float32))
        elif array.dtype == np.float16 and not name.startswith("encoder."):
            whole[name] = array.astype(np.float32)
        else:
            whole[name] = array
    return whole
