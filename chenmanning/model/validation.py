"""Checking that a model's shapes and indices fit. Compiled code relies on it, since it checks no bounds."""

import math
from typing import TypeVar

import numpy as np

from chenmanning.model.model import ACTIVATIONS, Layout, Model, SequenceTagger, Tokenizer, Weights
from chenmanning.model.sparse import SparseModel, template_table
from chenmanning.model.vocabulary import COLUMNS, SPECIAL_TAGS, SPECIAL_WORDS, Vocabulary
from chenmanning.transitions.features import LABELLED, POSITIONS
from chenmanning.transitions.systems import MOVES, SYSTEMS

MAX_HIDDEN = 2048
MAX_BEAM = 256
MAX_LABELS = 4096
Kind = TypeVar("Kind", Model, SparseModel)


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def validated(model: Kind) -> Kind:
    """The model, or else ValueError, TypeError or LookupError."""
    require(model.system in SYSTEMS, "its system is unknown")
    require(isinstance(model.config, dict) and isinstance(model.scores, dict), "its config is not a mapping")
    _check_vocabulary(model.vocabulary)
    _check_arc_labels(model.vocabulary.labels)
    if isinstance(model, Model):
        _check_network(model)
    else:
        _check_sparse(model)
    return model


def _is_strings(items: object, least: int) -> bool:
    return isinstance(items, list) and len(items) >= least and set(map(type, items)) == {str}


def _check_vocabulary(vocabulary: Vocabulary) -> None:
    features = vocabulary.features
    require(set(features.tags) <= set(COLUMNS), "its tag columns are unknown")
    require(all(type(length) is int for length in features.suffixes + features.prefixes), "its affixes are not numbers")
    for name, least in (("words", len(SPECIAL_WORDS)), ("tags", len(SPECIAL_TAGS)), ("labels", 2), ("classes", 1)):
        require(_is_strings(getattr(vocabulary, name), least), f"its {name} are not a list of strings")


def _check_arc_labels(names: list[str]) -> None:
    labels = [label.encode() for label in names]
    require(len(labels) <= MAX_LABELS and max(map(len, labels)) <= 1024, "it has too many labels, or too long a one")
    require(not set(b"\t\n") & set(b"".join(labels)), "a label holds a tab or a line end")


def _check_array(name: str, array: np.ndarray, shape: tuple[int, ...], dtype: type) -> None:
    require(array.shape == shape and array.dtype == dtype, f"{name} has the wrong shape or type")
    require(np.isfinite(array).all(), f"{name} holds NaN or infinity")


def _check_network(model: Model) -> None:
    vocabulary, weights = model.vocabulary, model.weights
    require(model.activation in ACTIVATIONS and type(model.joint) is bool, "its activation or softmax is unknown")
    require(type(model.beam) is int and 1 <= model.beam <= MAX_BEAM, "its beam is out of range")
    require(all(map(math.isfinite, model.calibration)), "its calibration is not numbers")
    encoder = model.encoder
    _check_weights(
        vocabulary, weights, model.peak, Layout(token_size=encoder.size if encoder else None), len(vocabulary.classes)
    )
    require(weights.candidates.any(2).all(), "an arc has no label to take")
    if encoder:
        sizes = encoder.layers + 1, encoder.hidden, encoder.size
        require(all(type(size) is int and 0 < size <= MAX_HIDDEN for size in sizes), "its encoder is out of range")
        require(model.peak == 0, "its peak is out of range")
    if model.tagger:
        _check_labeller(model.tagger)
        labels = model.tagger.vocabulary.labels[1:]
        require(
            all(label.count("\t") == 2 and "\n" not in label for label in labels), "its tagger's labels are not tags"
        )
    if model.tokenizer:
        _check_tokenizer(model.tokenizer)


def _check_weights(vocabulary: Vocabulary, weights: Weights, peak: float, layout: Layout, classes: int) -> None:
    require(peak == 0 or 1e-20 < peak < 1e38, "its peak is out of range")
    word_size, tag_size, label_size, hidden = (array.shape[-1] for array in (*weights[:3], weights.hidden_bias))
    require(1 <= hidden <= MAX_HIDDEN and word_size, "a layer's size is out of range")
    labels = len(vocabulary.labels)
    shapes = (
        (len(vocabulary.words), word_size),
        (len(vocabulary.tags), tag_size),
        (labels, label_size),
        (layout.positions, layout.token_size or word_size + tag_size, hidden),
        (layout.labelled, label_size, hidden),
        (hidden,),
        (layout.moves + 1, hidden),
        (layout.moves + 1,),
        (layout.sides, labels, hidden),
        (layout.sides, labels),
        (classes, layout.moves if layout.sides == 1 else layout.sides, labels),
    )
    for name, array, shape in zip(Weights._fields, weights, shapes, strict=True):
        _check_array(name, array, shape, bool if name == "candidates" else np.float32)
    require(weights.candidates.any() and not weights.candidates[..., 0].any(), "an arc has no label to take")


def _check_labeller(labeller: SequenceTagger) -> None:
    vocabulary, weights = labeller.vocabulary, labeller.weights
    _check_vocabulary(vocabulary)
    layout = Layout(len(weights.token_layer), len(weights.label_layer), len(vocabulary.classes), 1)
    require(layout.positions <= POSITIONS and layout.labelled <= LABELLED, "a window is too wide")
    _check_weights(vocabulary, weights, labeller.peak, layout, 1)


def _check_tokenizer(tokenizer: Tokenizer) -> None:
    _check_labeller(tokenizer.network)
    require(isinstance(tokenizer.scripts, list), "its scripts are not a list")
    for kind in ("whole", "suffix", "prefix"):
        for count, words in tokenizer.multiwords[kind].values():
            sound = type(count) is int and _is_strings(words, 1) and not set("\t\n") & set("".join(words))
            require(sound, "its multiword tokens are not lists of words")


def _check_sparse(model: SparseModel) -> None:
    require(_is_strings(model.templates, 1), "its templates are not a list of strings")
    template_table(model.templates, model.system)
    for keys, weights, classes in model.linears:
        _check_array("keys", keys, (keys.size,), np.int64)
        _check_array("classes", classes, (classes.size,), np.int64)
        _check_array("weights", weights, (len(keys) + 1, len(classes)), np.float32)
    require(model.linears[2].classes.tolist() == list(range(MOVES)), "its moves are unknown")
    for _, _, classes in model.linears[:2]:
        known = len(model.vocabulary.labels)
        require(0 < len(classes) < known and classes.min() > 0 and classes.max() < known, "its labels are unknown")
