"""Starting from a saved model: its network and vocabulary, grown to take the new data's words, tags and labels."""

import logging
from dataclasses import replace

import numpy as np

from chenmanning.config.schema import Config
from chenmanning.errors import InputError
from chenmanning.model.model import Model, Weights
from chenmanning.model.storage import load_model
from chenmanning.model.vocabulary import SPECIAL_WORDS, UNKNOWN_WORD, Vocabulary
from chenmanning.training.inventory import Inventory
from chenmanning.transitions.state import ROOT_LABEL

log = logging.getLogger(__name__)


def base_model(config: Config) -> Model | None:
    """The model in `start_from`. Its system, features and network replace the config's."""
    if not config.start_from:
        return None
    base = load_model(config.start_from)
    if not isinstance(base, Model) or config.classifier != "network":
        raise InputError(f"{config.start_from}: only a network can be fine-tuned; leave start_from out")
    if config.system not in ("auto", base.system):
        raise InputError(f"{config.start_from}: the model uses {base.system}, not {config.system}; set system=auto")
    if config.embeddings.path:
        raise InputError(f"{config.start_from}: the model has its own word vectors; leave embeddings.path out")
    word, tag, label, hidden = (array.shape[-1] for array in (*base.weights[:3], base.weights.hidden_bias))
    config.system, config.features = base.system, base.vocabulary.features
    softmax = "joint" if base.joint else "factored"
    sizes = {"word_size": word, "tag_size": tag, "label_size": label, "hidden": hidden}
    config.network = replace(config.network, activation=base.activation, softmax=softmax, **sizes)
    encoder = base.encoder
    if config.has_encoder and not encoder:
        raise InputError(f"{config.start_from}: the model has no encoder to fine-tune; choose a preset without one")
    if encoder:
        config.encoder = replace(config.encoder, layers=encoder.layers, hidden=encoder.hidden, size=encoder.size)
        config.transformer.name = base.config["transformer"]["name"] if encoder.transformer else None
    return base


def grown(new: Inventory, base: Model) -> Inventory:
    """The old word embeddings take the place of pretrained vectors, so words absent from the new data keep theirs."""
    old, fresh = base.vocabulary, new.vocabulary
    vocabulary = Vocabulary(
        old.features,
        fresh.words + [word for word in old.word_ids if word not in fresh.word_ids],
        list(dict.fromkeys(old.tags + fresh.tags)),
        fresh.labels[: ROOT_LABEL + 1]
        + list(dict.fromkeys(old.labels[ROOT_LABEL + 1 :] + fresh.labels[ROOT_LABEL + 1 :])),
        old.classes,
    )
    added = (len(getattr(vocabulary, name)) - len(getattr(old, name)) for name in ("words", "tags", "labels"))
    log.info("fine-tuning {}, with {:,} new words, {:,} new tags and {:,} new labels".format(base.system, *added))
    rows = [*range(len(SPECIAL_WORDS)), *(old.word_ids.get(word, UNKNOWN_WORD) for word in vocabulary.word_ids)]
    return Inventory(vocabulary, new.counts, base.weights.words[rows])


def inherited(fresh: Weights, base: Model) -> Weights:
    """`fresh` with the base's values wherever it has some. What is new starts with no effect."""

    def padded(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return np.pad(old, [(0, n - o) for o, n in zip(old.shape, new.shape, strict=True)])

    arrays = Weights(
        *(padded(old, new) for old, new in zip(base.weights._replace(words=fresh.words), fresh, strict=True))
    )
    return arrays._replace(words=np.zeros_like(fresh.words), candidates=fresh.candidates)
