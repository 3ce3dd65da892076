"""Training the tagger, and tagging the training sentences as it would tag text that it has never seen."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch

from chenmanning.config.schema import Config, Training
from chenmanning.errors import InputError
from chenmanning.model.model import SequenceTagger
from chenmanning.model.vectors import Vectors
from chenmanning.text.tagging import NO_TAGS
from chenmanning.training.data import Sentence, Treebank, flattened
from chenmanning.training.inventory import take_inventory
from chenmanning.training.labellers import Recipe, Sequences, predict, train_labeller

TRAINING = Training(batch_size=512, learning_rate=0.003, weight_decay=0.2, embedding_dropout=0.4)
RECIPE = Recipe(window=5, history=2, history_dropout=0.2, sizes=(64, 64, 32, 128), training=TRAINING)
LEAST_AFFIXES = 5


def tag_sequences(tokens: list[str], sentences: list[Sentence]) -> Sequences:
    tags = ["\t".join(cell.strip() or "_" for cell in token.split("\t")[2:]) for token in tokens]
    ids, bounds = flattened(sentences)
    return Sequences(tokens, ids, np.array(tags, object)[ids], bounds)


def train_tagger(
    treebank: Treebank, config: Config, vectors: Vectors, device: torch.device, tick: Callable[[], object]
) -> tuple[SequenceTagger, np.ndarray]:
    """The tagger, and tags for the gold training words, each from a tagger that did not train on its fold."""
    data = tag_sequences(treebank.tokens, [sentence for sentence in treebank.train if not sentence.silver])
    tagged = ~np.logical_or.reduceat(data.labels == NO_TAGS, data.bounds[:-1])
    if not tagged.any():
        raise InputError(f"{config.data.train[0]}: no sentence is tagged throughout; add tags, or set tagger.epochs=0")
    training = replace(TRAINING, epochs=config.tagger.epochs, precision=config.training.precision)
    sizes = config.network.word_size, *RECIPE.sizes[1:3], config.tagger.hidden
    affixes = {"suffixes": (1, 2, 3, 4), "prefixes": (1, 2, 3), "shape": True, "pattern": True}
    own = replace(config, training=training, features=replace(config.features, tags=(), **affixes))  # type: ignore[arg-type]

    def train(chosen: np.ndarray) -> SequenceTagger:
        part = data.part(chosen)
        inventory = take_inventory(part.tokens, part.ids, [], own, vectors, LEAST_AFFIXES)
        return train_labeller(
            part, inventory, RECIPE._replace(sizes=sizes, training=training), config.seed, device, tick
        )

    # A fold is a run of sentences. Scattered ones would leave their documents' rare words in the other folds.
    folds, tags = np.arange(len(tagged)) * config.tagger.folds // len(tagged), data.labels.copy()
    for held in (folds == fold for fold in range(config.tagger.folds)):
        if held.any() and (tagged & ~held).any():
            tags[np.repeat(held, np.diff(data.bounds))] = predict(train(tagged & ~held), data.part(held))
    return train(tagged), tags


def with_tags(treebank: Treebank, tagger: SequenceTagger, jackknifed: np.ndarray) -> Treebank:
    """The treebank as the parser will meet it: with predicted tags. Silver sentences keep theirs."""
    numbers: dict[str, int] = {}
    forms = [token.partition("\t")[0] for token in treebank.tokens]

    def retagged(sentences: list[Sentence], tags: np.ndarray | None = None) -> list[Sentence]:
        if not sentences:
            return []
        data = tag_sequences(treebank.tokens, sentences)
        pairs = zip(data.ids.tolist(), predict(tagger, data) if tags is None else tags, strict=True)
        ids = np.array([numbers.setdefault(f"{forms[i]}\t_\t{tag}", len(numbers)) for i, tag in pairs], np.uint32)
        return [s._replace(tokens=part) for s, part in zip(sentences, np.split(ids, data.bounds[1:-1]), strict=True)]

    gold, silver = ([s for s in treebank.train if s.silver == kind] for kind in (False, True))
    train = retagged(gold, jackknifed) + retagged(
        silver, tag_sequences(treebank.tokens, silver).labels if silver else None
    )
    dev, test = retagged(treebank.dev), retagged(treebank.test)
    return Treebank(list(numbers), train, dev, test)
