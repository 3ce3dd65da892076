"""What a new model knows: its words, tags and labels, counted from the training sentences, and pretrained vectors."""

import logging
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chenmanning.config.schema import Config
from chenmanning.model.model import Model
from chenmanning.model.vectors import Vectors, by_word, read_vectors, resized
from chenmanning.model.vocabulary import (
    COLUMNS,
    SPECIAL_TAGS,
    SPECIAL_WORDS,
    UNKNOWN_WORD,
    Features,
    TokenTable,
    Vocabulary,
    learned_rows,
)
from chenmanning.training.data import Treebank, flattened
from chenmanning.training.examples import Examples
from chenmanning.transitions.features import AT_B1, AT_S1
from chenmanning.transitions.state import ROOT_LABEL
from chenmanning.transitions.systems import DEPENDENT, Tables

log = logging.getLogger(__name__)
NO_VECTORS = Vectors([], np.zeros((0, 0), np.float32))
LOW_COVERAGE = 0.3
CLASS_SIZE = 200  # with fewer arcs than this, a tag's labels in training say too little about its others


class Inventory(NamedTuple):
    vocabulary: Vocabulary
    counts: np.ndarray  # of the words that have a learned embedding, which come first
    pretrained: np.ndarray  # [words, word size]; zeros for a word with no vector


class Words:
    """Each token's row among the learned word embeddings."""

    def __init__(self, inventory: Inventory, table: TokenTable, dropout: float) -> None:
        self.learned = learned_rows(table.arrays.words, len(inventory.counts))
        self._hiding = (dropout / (dropout + inventory.counts[self.learned])).astype(np.float32)

    def hidden(self, random: np.random.Generator) -> np.ndarray:
        """With rare words often hidden, so that the network learns what to do with unknown ones (Iyyer et al. 2015)."""
        return np.where(random.random(len(self._hiding), np.float32) < self._hiding, UNKNOWN_WORD, self.learned)


def take_inventory(
    texts: list[str], ids: np.ndarray, labels: list[str], config: Config, vectors: Vectors, least_affixes: int = 2
) -> Inventory:
    """Of the tokens `texts`, which occur in training as `ids` says."""
    frequencies = np.bincount(ids).tolist()
    tokens = [(token.split("\t", 2), count) for token, count in zip(texts, frequencies, strict=False) if count]
    features = _usable(config.features, {columns for (_, _, columns), _ in tokens})
    words: Counter[str] = Counter()
    form_tags: Counter[str] = Counter()
    tag_sets: Counter[str] = Counter()
    for (form, _, columns), count in tokens:
        words[features.word(form)] += count
        tag_sets[columns] += count
        for tag in features.form_tags(form, features.word(form)):
            form_tags[tag] += count
    column_tags = {tag for columns in tag_sets for tag in features.column_tags(columns)}
    tags = [*SPECIAL_TAGS, *sorted(column_tags), *sorted(t for t, count in form_tags.items() if count >= least_affixes)]

    classes: Counter[str] = Counter()
    if config.network.softmax == "factored" and features.tags[:1] in (("upos",), ("xpos",)):
        for columns, count in tag_sets.items():
            classes.update(dict.fromkeys(replace(features, tags=features.tags[:1]).column_tags(columns), count))

    fixed = set(vectors.words) if config.embeddings.freeze else set()
    learned = [word for word, count in words.most_common() if count >= config.training.min_count and word not in fixed]
    vocabulary = Vocabulary(
        features,
        [*SPECIAL_WORDS, *dict.fromkeys(learned + vectors.words)],
        tags,
        labels,
        ["<any>", *sorted(tag for tag, count in classes.items() if count >= CLASS_SIZE)],
    )
    places = {word: place for place, word in enumerate(vectors.words)}
    pretrained = np.zeros((len(vocabulary.words), config.network.word_size), np.float32)
    for word, index in vocabulary.word_ids.items():
        if (place := places.get(word, places.get(word.lower()))) is not None:
            pretrained[index] = vectors.values[place]
    return Inventory(
        vocabulary, np.array([np.inf] * len(SPECIAL_WORDS) + [words[word] for word in learned]), pretrained
    )


def _usable(features: Features, tag_sets: set[str]) -> Features:
    """Without the tag columns that the treebank leaves empty."""
    filled = [name for name in COLUMNS if any(map(replace(features, tags=(name,)).column_tags, tag_sets))]
    tags = tuple(name for name in dict.fromkeys(features.tags) if name in filled)
    if features.tags and not tags:
        tags = tuple(filled[:1])
        log.warning(
            f"the training data has no {' or '.join(features.tags)}; using {tags[0] if tags else 'words alone'}"
        )
    return replace(features, tags=tags)


def pretrained_vectors(config: Config, treebank: Treebank) -> Vectors:
    path, size, features = config.embeddings.path, config.network.word_size, config.features
    if not path:
        return NO_VECTORS
    forms = [features.word(token.partition("\t")[0]) for token in treebank.tokens]
    words = Counter(map(forms.__getitem__, flattened(treebank.train)[0].tolist()))
    keys, values = by_word(read_vectors(path, config.embeddings.limit), features.word)
    known = set(keys)
    covered = [word for word in words if word in known or word.lower() in known]
    share = sum(words[word] for word in covered) / words.total()
    reduced = f", reduced to network.word_size={size}" if values.shape[1] > size else ""
    log.info(
        f"vectors: {len(keys):,} of size {values.shape[1]}{reduced}; "
        f"they cover {share:.1%} of the training words, and {len(covered) / len(words):.1%} of the distinct ones"
    )
    if share < LOW_COVERAGE:
        log.warning(
            f"{path}: the vectors cover few of the training words; check their language, or raise embeddings.limit"
        )
    used = min(values.shape[1], size)
    values = resized(values, size)
    if config.embeddings.scale is not None:
        values *= config.embeddings.scale / (float(values[:, :used].std()) or 1)
    return Vectors(keys, values)


def token_table(treebank: Treebank, vocabulary: Vocabulary, blank: bool = False) -> tuple[TokenTable, np.ndarray]:
    """The treebank's tokens, and for each tag column, every token's twin that has only that column: [columns, tokens].

    Training on the twins now and then lets a model parse input that has, say, UPOS alone. With `blank`, as many twins
    have no tags at all.
    """
    table = TokenTable(vocabulary)
    table.extend(treebank.tokens)
    own, twins, tags = np.arange(table.count, dtype=np.uint32), [], vocabulary.features.tags
    kinds = [name for name in tags if name != "feats" and len(tags) > 1]
    for kept in kinds + [""] * (blank and bool(tags)):
        twins.append(np.where(own < table.FIRST, own, own + np.uint32(table.count - table.FIRST)))
        layout = {"upos": "{0}\t_\t{2}\t_\t_", "xpos": "{0}\t_\t_\t{3}\t_", "": "{0}\t_\t_\t_\t_"}[kept]
        table.extend([layout.format(*token.split("\t")) for token in treebank.tokens])
    twins += twins[-1:] * (len(kinds) - 1) * blank
    return table, np.array(twins, np.uint32).reshape(len(twins), len(own))


def label_candidates(system: Tables, examples: Examples, table: TokenTable, base: Model | None) -> np.ndarray:
    """bool [classes, 2, L]: the labels that each class of dependent had on `left` and on `right`, here or in `base`."""
    vocabulary = table.vocabulary
    seen = np.zeros((len(vocabulary.classes), 2, len(vocabulary.labels)), bool)
    if base:
        seen[..., : len(base.vocabulary.labels)] = base.weights.candidates
    for move in range(2):
        position = (AT_S1 + 1, AT_S1, AT_B1)[system.effects[move, DEPENDENT]]
        seen[table.arrays.classes[examples.features[:, position]], move, examples.labels[:, move]] = True
    seen[..., : ROOT_LABEL + 1] = False
    seen[0] = seen.any(0)
    seen[0, ~seen[0].any(1), ROOT_LABEL + 1 :] = True
    return np.where(seen.any(2, keepdims=True), seen, seen[0])
