"""Grouping sentences of similar length, so that an encoder spends little on padding."""

import numpy as np


def batches_by_length(lengths: np.ndarray, words: int, order: np.ndarray | None = None) -> list[np.ndarray]:
    """Return batches of sentence indices, each with at most `words` words, counting padding, or just one sentence.

    Sentences are taken from short to long, or in the given `order`.
    """
    if order is None:
        order = lengths.argsort(kind="stable")
    batches: list[list[int]] = []
    sentence_lengths = lengths.tolist()
    longest = 0  # in the last batch
    for sentence in order.tolist():
        longest = max(longest, sentence_lengths[sentence])
        fits = batches and longest * (len(batches[-1]) + 1) <= words
        if fits:
            batches[-1].append(sentence)
        else:
            batches.append([sentence])
            longest = sentence_lengths[sentence]
    return [np.array(batch) for batch in batches]
