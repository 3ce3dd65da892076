"""Finding a treebank's homographs, and training the weights that choose their lemmas; see text/homographs.py.

A treebank may have only a few dozen examples of `'s` as `have`. So the other forms of each lemma teach the choice too:
wherever `has` or `is` stands, `'s` could have stood. Silver sentences add more of those. Their own homographs are not
used, since their lemmas are a model's guesses.

A *homograph* is a frequent form with several lemmas in one UPOS, and a *relation* is a label without its subtype. An
example's *importance* is its weight in the loss.
"""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chenmanning.model.lemmatizer import MAX_RELATIONS, Homograph, Lemmatizer
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import EMPTY, Column, Tags
from chenmanning.sentences.interner import distinct
from chenmanning.text.homographs import HomographChooser, relation_of
from chenmanning.text.lexicon import Lexicon, class_bits, folded
from chenmanning.text.ranking import best_options
from chenmanning.training.data.batches import arcs_of, lemmas_of
from chenmanning.training.text.lexicon import folded_strings
from chenmanning.training.text.ranking import Examples, trained_weights

MIN_FORM_COUNT = 30  # a homograph must occur this often
MIN_LEMMA_COUNT = 2  # each of a homograph's lemmas must occur this often with its form
MIN_RIVAL_COUNT = 5  # a homograph must occur this often with lemmas other than its commonest
MAX_HOMOGRAPHS = 100
MIN_AGREEMENT = 0.99  # a silver word is given a lemma if this share of the gold words with its form have that lemma
MAX_EXAMPLES = 60_000  # the limit for one homograph in one set of sentences
OWN_IMPORTANCE = 3.0  # for an example that has the homograph's own form
OTHER_TAGS_IMPORTANCE = 0.2  # for an example with tags that the homograph never has, such as `were` for `'s`
LEARNING_RATE = 0.1
FOLDS = 3
MAX_ERROR_RATIO = 0.6  # the model may make this share of the mistakes that always choosing the commonest lemma makes
_TRIAL_EPOCHS = 3
_WEIGHT_COUNT = 1 << 16


class _Reading(NamedTuple):
    """A form in lower case, with its tags and its lemma."""

    form: str
    tags: Tags
    lemma: str


def with_homographs(
    lemmatizer: Lemmatizer,
    sentences: Batch,
    *,
    lexicon: Lexicon,
    predicted_tags: Column[Tags] | None,
    silver: Batch | None,
    epochs: int,
    seed: int,
) -> Lemmatizer:
    """Return the lemmatizer with the homographs of the gold `sentences`, if they have any."""
    gold = _readings(sentences, lemmas_of(sentences))
    counts = Counter(dict(zip(gold.values, gold.counts().tolist(), strict=True)))
    relations = _frequent_relations(sentences)
    homographs = [
        _with_listed_lemmas(homograph, lexicon, counts)
        for homograph in _homographs(counts)
        if _is_predictable_from_tree(homograph, sentences, gold, counts, relations, seed)
    ]
    if not homographs:
        return lemmatizer
    chooser = HomographChooser(homographs, relations)

    sources = [(sentences, gold)]
    if silver is not None and silver.size:
        sources.append((silver, _silver_readings(silver, counts)))
    if predicted_tags is not None:
        sources.append((replace(sentences, tags=predicted_tags), gold))
    random = np.random.default_rng(seed)
    parts = [_examples(batch, readings, homographs, counts, chooser, random) for batch, readings in sources]
    weights = trained_weights([part for part in parts if part], _WEIGHT_COUNT, epochs, seed, LEARNING_RATE)
    return replace(lemmatizer, homographs=homographs, relations=relations, homograph_weights=weights)


def _readings(sentences: Batch, lemmas: Column[str]) -> Column[_Reading]:
    """Return each word's reading. Python sees only the distinct combinations of the three columns."""
    forms = sentences.forms
    tags = sentences.tags
    pairs = distinct(forms.ids * len(tags.values) + tags.ids)
    triples = distinct(pairs.ids * len(lemmas.values) + lemmas.ids)
    examples = np.empty(len(triples.values), np.int64)  # a word that has each combination
    examples[triples.ids] = np.arange(sentences.size)
    cells = zip(
        folded_strings(forms.take(examples).strings()).tolist(),
        tags.map(Tags.stripped).take(examples).tolist(),
        [unicodedata.normalize("NFC", lemma.strip()) for lemma in lemmas.take(examples).tolist()],
        strict=True,
    )
    return Column.of(map(_Reading._make, cells)).take(triples.ids)


def _lemma_counts(counts: Counter[_Reading]) -> dict[tuple[str, str], Counter[str]]:
    """Return how often each form, with each UPOS, has each lemma."""
    lemma_counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for reading, count in counts.items():
        if reading.lemma not in (EMPTY, "") and "Typo=Yes" not in reading.tags.feats:
            lemma_counts[reading.form, reading.tags.upos][reading.lemma] += count
    return lemma_counts


def _homographs(counts: Counter[_Reading]) -> list[Homograph]:
    """Return the most frequent homographs. A form whose lemmas differ only in case is left to the choice of casing."""
    found = []
    by_frequency = sorted(_lemma_counts(counts).items(), key=lambda item: -item[1].total())
    for (form, upos), lemma_counts in by_frequency:
        lemmas = [lemma for lemma, count in lemma_counts.most_common() if count >= MIN_LEMMA_COUNT]
        are_distinct = len({folded(lemma) for lemma in lemmas}) == len(lemmas)
        if lemma_counts.total() >= MIN_FORM_COUNT and len(lemmas) > 1 and are_distinct:
            found.append(Homograph(form, upos, lemmas))
    return found[:MAX_HOMOGRAPHS]


def _with_listed_lemmas(homograph: Homograph, lexicon: Lexicon, counts: Counter[_Reading]) -> Homograph:
    """Add the lemmas that only the lexicon gives the form, if the treebank has their other forms to learn from."""
    lemmas = lexicon.listed_lemmas(homograph.form, class_bits(homograph.upos))
    in_treebank = {reading.lemma for reading in counts if reading.tags.upos == homograph.upos}
    added = sorted(set(lemmas) & in_treebank - set(homograph.lemmas))
    return homograph._replace(lemmas=[*homograph.lemmas, *added])


def _is_predictable_from_tree(
    homograph: Homograph,
    sentences: Batch,
    readings: Column[_Reading],
    counts: Counter[_Reading],
    relations: list[str],
    seed: int,
) -> bool:
    """Return whether, in cross-validation, the tree predicts the lemma well, and about as well as gold tags do.

    It does not if the annotators merely disagree, as on "people" and "person".
    """
    chooser = HomographChooser([homograph], relations)
    examples = _examples(sentences, readings, [homograph], counts, chooser, np.random.default_rng(seed))
    assert examples is not None
    own = np.flatnonzero(examples.importance == OWN_IMPORTANCE)
    errors = 0
    for fold in range(FOLDS):
        held_out = own[fold::FOLDS]
        importance = examples.importance.copy()
        importance[held_out] = 0
        weights = trained_weights(
            [examples._replace(importance=importance)], _WEIGHT_COUNT, _TRIAL_EPOCHS, seed, LEARNING_RATE
        )
        errors += int(np.count_nonzero(~examples.right[best_options(weights, examples.choices)[held_out]]))
    errors_of_commonest = np.count_nonzero(~examples.right[examples.choices.bounds[own]])
    if errors_of_commonest < MIN_RIVAL_COUNT or errors > MAX_ERROR_RATIO * errors_of_commonest:
        return False
    return errors <= _errors_of_tags(homograph, counts) + 1


def _errors_of_tags(homograph: Homograph, counts: Counter[_Reading]) -> int:
    """Return how many of the homograph's uses would be wrong if each got the commonest lemma for its gold tags."""
    counts_by_tags = defaultdict(list)
    for reading, count in counts.items():
        if (reading.form, reading.tags.upos) == (homograph.form, homograph.upos) and reading.lemma in homograph.lemmas:
            counts_by_tags[reading.tags].append(count)
    return sum(
        sum(lemma_counts_of_tags) - max(lemma_counts_of_tags) for lemma_counts_of_tags in counts_by_tags.values()
    )


def _frequent_relations(sentences: Batch) -> list[str]:
    labels = arcs_of(sentences).labels
    counts: Counter[str] = Counter()
    for label, count in zip(labels.values, labels.counts().tolist(), strict=True):
        counts[relation_of(label)] += count
    return [relation for relation, _ in counts.most_common(MAX_RELATIONS)]


def _silver_readings(silver: Batch, gold_counts: Counter[_Reading]) -> Column[_Reading]:
    """Return each silver word's reading. It has a lemma only if the gold words with its form and UPOS nearly agree."""
    sure_lemmas = {}
    for key, lemma_counts in _lemma_counts(gold_counts).items():
        (lemma, count), *_ = lemma_counts.most_common()
        if count >= MIN_AGREEMENT * lemma_counts.total():
            sure_lemmas[key] = lemma

    def with_lemma(reading: _Reading) -> _Reading:
        return reading._replace(lemma=sure_lemmas.get((reading.form, reading.tags.upos), EMPTY))

    return _readings(silver, Column.filled(EMPTY, silver.size)).map(with_lemma)


def _examples(
    batch: Batch,
    readings: Column[_Reading],
    homographs: Sequence[Homograph],
    gold_counts: Counter[_Reading],
    chooser: HomographChooser,
    random: np.random.Generator,
) -> Examples | None:
    """Return the examples for each homograph, or None if there are none.

    Every word with the homograph's UPOS and one of its lemmas is an example: for `'s`, each `'s`, `is`, `has` and
    `were`.
    """
    readings_of_lemma = defaultdict(list)
    for index, reading in enumerate(readings.values):
        readings_of_lemma[reading.lemma, reading.tags.upos].append(index)

    words = []
    numbers = []
    right = []
    importances = []
    for number, homograph in enumerate(homographs):
        lemma_places = np.zeros(len(readings.values), np.int64)
        importance = np.zeros(len(readings.values))
        for place, lemma in enumerate(homograph.lemmas):
            for index in readings_of_lemma[lemma, homograph.upos]:
                lemma_places[index] = place
                importance[index] = _importance(readings.values[index], homograph, gold_counts)
        example_words = np.flatnonzero((importance > 0).take(readings.ids))
        if len(example_words) > MAX_EXAMPLES:  # sample them, favouring the important ones
            draws = random.random(len(example_words)) / importance.take(readings.ids[example_words])
            example_words = example_words[np.argsort(draws)[:MAX_EXAMPLES]]
        example_readings = readings.ids[example_words]
        words.append(example_words)
        numbers.append(np.full(len(example_words), number))
        right.append(np.equal.outer(lemma_places[example_readings], np.arange(len(homograph.lemmas))).reshape(-1))
        importances.append(importance[example_readings])
    if not sum(map(len, words)):
        return None
    choices = chooser.choices(batch, np.concatenate(words), np.concatenate(numbers))
    return Examples(choices, np.concatenate(right), np.concatenate(importances))


def _importance(reading: _Reading, homograph: Homograph, gold_counts: Counter[_Reading]) -> float:
    if reading.form == homograph.form:
        return OWN_IMPORTANCE
    could_be_homograph = reading._replace(form=homograph.form) in gold_counts
    return 1.0 if could_be_homograph else OTHER_TAGS_IMPORTANCE
