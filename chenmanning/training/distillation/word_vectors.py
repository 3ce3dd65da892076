"""Word vectors for the student, from the teacher's transformer.

A word's vector is the mean of the transformer's output over its uses (Bommasani et al. 2020), cut down to its
principal components. The mean of a few uses says more about their sentences than about the word, and many words were
never labelled. So a linear map learns to guess the mean from a word's subwords, and the guess counts as a few uses.
"""

from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from chenmanning.config.schema import Config
from chenmanning.model.vectors import Vectors
from chenmanning.sentences.batch import Batch
from chenmanning.training.data.counting import counted
from chenmanning.training.distillation.choosing import RawText
from chenmanning.training.distillation.labelling import Part

if TYPE_CHECKING:  # it needs an optional package
    from chenmanning.model.transformer import Transformer

GUESS_USES = 3
RIDGE = 0.05  # of the mean variance of the subwords' embeddings
FAMILIAR_COUNT = 5  # is added to the count of a word that the treebank or the transformer has
LEAST_COUNT = 2
_WORDS_AT_ONCE = 4096


class _Uses(NamedTuple):
    counts: np.ndarray  # float32 [words]
    means: np.ndarray  # float32 [words, size]; zeros for a word that was never labelled

    @property
    def trust(self) -> np.ndarray:
        """[words, 1]: the share of a word's vector that is its mean, and not the guess."""
        return (self.counts / (self.counts + GUESS_USES))[:, None]


def teacher_vectors(
    transformer: "Transformer", text: RawText, parts: list[Part], train: Batch, config: Config
) -> Vectors:
    """For the commonest words, in that order, spelled as the student's vocabulary spells them."""
    spelling_of = _commonest_words(transformer, text, train, config)
    row_of = {word: row for row, word in enumerate(spelling_of)}
    rows = np.array([row_of.get(config.features.word(form), -1) for form in text.forms])
    uses = _principal_components(_gathered_uses(parts, rows, len(row_of)), config.network.word_size)
    guesses = _guesses(transformer, list(spelling_of.values()), uses)
    return Vectors(list(spelling_of), uses.trust * uses.means + (1 - uses.trust) * guesses)


def _commonest_words(transformer: "Transformer", text: RawText, train: Batch, config: Config) -> dict[str, str]:
    """Each with its commonest form."""
    treebank_counts = counted(train.forms)
    form_counts = text.form_counts() + treebank_counts
    # A multilingual transformer has far more words than any one language needs. Its commonest come first.
    whole_words = transformer.whole_words()[: len(form_counts)]
    word_counts: Counter[str] = Counter()
    spelling_of: dict[str, str] = {}
    for form, count in form_counts.most_common():
        word = config.features.word(form)
        word_counts[word] += count
        spelling_of.setdefault(word, form)
    familiar = {config.features.word(form): form for form in [*whole_words, *treebank_counts]}
    for word, form in familiar.items():
        word_counts[word] += FAMILIAR_COUNT
        spelling_of.setdefault(word, form)
    commonest = word_counts.most_common(config.embeddings.limit)
    return {word: spelling_of[word] for word, count in commonest if count >= LEAST_COUNT}


def _gathered_uses(parts: list[Part], rows: np.ndarray, words: int) -> _Uses:
    """`rows` has the word of each of the text's forms, or -1, which is a spare row here."""
    counts = np.zeros(words + 1, np.float32)
    sums = np.zeros((words + 1, parts[0].notes().means.shape[1]), np.float32)
    for part in parts:
        notes = part.notes()
        form_sums = notes.means * notes.counts[:, None].astype(np.float32)
        for row, count, form_sum in zip(rows[notes.forms].tolist(), notes.counts.tolist(), form_sums, strict=True):
            counts[row] += count
            sums[row] += form_sum
    return _Uses(counts[:-1], sums[:-1] / counts[:-1, None].clip(min=1))


def _principal_components(uses: _Uses, size: int) -> _Uses:
    """Well-known words decide the axes. The first ones dwarf the others, so the spread of each is cut to its root."""
    weights = uses.trust**2
    centred = uses.means - (weights * uses.means).sum(axis=0) / weights.sum()
    variances, axes = np.linalg.eigh(((weights * centred).T @ centred).astype(np.float64))
    largest = np.argsort(-variances)[:size]
    projection = axes[:, largest] / variances[largest].clip(min=1e-6) ** 0.25
    return uses._replace(means=centred @ projection.astype(np.float32))


def _guesses(transformer: "Transformer", forms: list[str], uses: _Uses) -> np.ndarray:
    """[words, size]: by ridge regression from the subwords' embeddings, in which well-known words weigh the most."""
    slices = [slice(start, start + _WORDS_AT_ONCE) for start in range(0, len(forms), _WORDS_AT_ONCE)]
    centre = transformer.subword_embeddings(forms[slices[0]]).mean(axis=0)
    scatter = np.zeros((len(centre), len(centre)))
    moments = np.zeros((len(centre), uses.means.shape[1]))
    for some in slices:
        inputs = transformer.subword_embeddings(forms[some]) - centre
        weighted = uses.trust[some] * inputs
        scatter += weighted.T @ inputs
        moments += weighted.T @ uses.means[some]
    penalty = RIDGE * scatter.diagonal().mean() + 1e-9
    linear_map = np.linalg.solve(scatter + penalty * np.eye(len(centre)), moments).astype(np.float32)
    return np.vstack([(transformer.subword_embeddings(forms[some]) - centre) @ linear_map for some in slices])
