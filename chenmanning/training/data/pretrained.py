"""Pretrained word vectors, made to fit the network: its spelling of words, its size and its scale."""

import logging

import numpy as np

from chenmanning.config.schema import Config
from chenmanning.model.vectors import Vectors, by_word, read_vectors, resized
from chenmanning.sentences.batch import Batch
from chenmanning.training.data.counting import counted
from chenmanning.training.data.vocabulary import count_words

log = logging.getLogger(__name__)
NO_VECTORS = Vectors([], np.zeros((0, 0), np.float32))
LOW_COVERAGE = 0.3


def pretrained_vectors(config: Config, train: Batch) -> Vectors:
    embeddings = config.embeddings
    if not embeddings.path:
        return NO_VECTORS
    vectors = by_word(read_vectors(embeddings.path, embeddings.limit, embeddings.member), config.features.word)
    return fitted(vectors, config, train)


def fitted(vectors: Vectors, config: Config, train: Batch) -> Vectors:
    """In the network's size and scale. Their words must be spelled as its vocabulary spells them."""
    embeddings = config.embeddings
    _report_coverage(vectors, train, config)
    values = resized(vectors.values, config.network.word_size)
    if embeddings.scale is not None:
        without_padding = values[:, : vectors.values.shape[1]]
        deviation = float(without_padding.std()) or 1
        values *= embeddings.scale / deviation
    return Vectors(vectors.words, values)


def _report_coverage(vectors: Vectors, train: Batch, config: Config) -> None:
    word_counts = count_words(counted(train.forms), config.features)
    known = set(vectors.words)
    covered = [word for word in word_counts if word in known or word.lower() in known]
    share = sum(word_counts[word] for word in covered) / word_counts.total()
    distinct_share = len(covered) / len(word_counts)

    size = vectors.values.shape[1]
    described = f"{len(vectors.words):,} of size {size}"
    if size > config.network.word_size:
        described += f", reduced to network.word_size={config.network.word_size}"
    log.info(
        f"vectors: {described}; "
        f"they cover {share:.1%} of the training words, and {distinct_share:.1%} of the distinct ones"
    )
    if share < LOW_COVERAGE:
        log.warning(
            f"{config.embeddings.path or 'teacher.text'}: the vectors cover few of the training words; "
            "check their language, or raise embeddings.limit"
        )
