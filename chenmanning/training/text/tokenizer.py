"""Training the tokenizer, on the text that a treebank's tokens and their SpaceAfter spell out.

The text is cut into *atoms*, such as a run of letters or one punctuation mark (text/atoms.py). A network learns to
label each atom with what ends there: nothing, a token, or a sentence. The *orthography* (model/orthography.py) is what
is counted and not learned by the network, such as the abbreviations.
"""

import logging
import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from chenmanning.config.schema import Config, Training
from chenmanning.formats.encodings import read_lines
from chenmanning.model.model import Tokenizer
from chenmanning.model.orthography import LATEST_EDITION, Orthography
from chenmanning.model.vocabulary import UNKNOWN_WORD, Features
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Column
from chenmanning.sentences.strings import Strings
from chenmanning.sentences.surface import Surface
from chenmanning.text.atoms import Atomizer, script
from chenmanning.text.cleaning.cleaner import plain_surfaces
from chenmanning.text.given_tokens import UPOS
from chenmanning.text.segmentation import bounds_after
from chenmanning.text.tokenizer import MULTIWORD, NOTHING, SENTENCE, TOKEN
from chenmanning.training.data.pretrained import NO_VECTORS
from chenmanning.training.data.vocabulary import TrainingVocabulary, VocabularySettings, count_vocabulary
from chenmanning.training.text.conventions import learn_conventions, multiword_rules
from chenmanning.training.text.punkt import Counts, learn_orthography, read_abbreviations
from chenmanning.training.text.sequence_tagger import (
    MIN_SPELLING_COUNT,
    Hyperparameters,
    RunContext,
    Sequences,
    train_sequence_tagger,
)

log = logging.getLogger(__name__)
VOCABULARY = VocabularySettings(
    features=Features(tags=("upos",), suffixes=(1, 2, 3), prefixes=(2,), pattern=True, plain_quotes=True),
    word_size=32,
    min_word_count=2,
    min_spelling_count=MIN_SPELLING_COUNT,
)
TRAINING = Training(batch_size=512, learning_rate=0.003, weight_decay=0.2, embedding_dropout=0.5)
# A script counts as written without spaces if this share of its tokens, and this many, touch the next word.
UNSPACED_SHARE = 0.2
UNSPACED_COUNT = 10
# `_word_profiles` stores a rate as the log of its ratio to USUAL_RATE, scaled to about the size of an embedding.
USUAL_RATE = 0.04
LOG_RATE_SCALE = 0.25


def train_tokenizer(files: list[Batch], config: Config, context: RunContext) -> Tokenizer:
    surfaces = plain_surfaces(files)
    if all(surface.spaced.all() for surface in surfaces):
        log.warning(
            f"{config.data.train[0]}: no word has SpaceAfter=No, so the tokenizer never sees punctuation touch a word"
        )
    counts = _count_words(surfaces, config)
    multiwords = multiword_rules(files, surfaces, counts)
    orthography = replace(_orthography(surfaces, counts, config), contractions=multiwords.contractions)
    scripts = _unspaced_scripts(surfaces)
    data = labelled_atoms(surfaces, Atomizer(scripts))
    settings = Hyperparameters(
        window=7,
        history=3,
        history_dropout=0.3,
        tag_size=32,
        label_size=8,
        hidden=config.tokenizer.hidden,
        training=replace(TRAINING, epochs=config.tokenizer.epochs, precision=config.training.precision),
        cut_probability=0.3,
    )
    known = count_vocabulary(data.forms, data.tags, VOCABULARY, NO_VECTORS)
    known = known._replace(pretrained=_word_profiles(known, files, counts))
    return Tokenizer(
        network=train_sequence_tagger(data, known, settings, context),
        scripts=scripts,
        spaces=any(_has_token_with_space(surface) for surface in surfaces),
        multiwords=multiwords.rules,
        orthography=orthography,
    )


def orthography_of(surfaces: list[Surface], config: Config) -> Orthography:
    return _orthography(surfaces, _count_words(surfaces, config), config)


def _orthography(surfaces: list[Surface], counts: Counts, config: Config) -> Orthography:
    orthography = learn_orthography(counts, listed=read_abbreviations(config.tokenizer.abbreviations))
    conventions, number_suffixes = learn_conventions(surfaces)
    return replace(orthography, edition=LATEST_EDITION, conventions=conventions, number_suffixes=number_suffixes)


def _count_words(surfaces: list[Surface], config: Config) -> Counts:
    counts = Counts()
    for surface in surfaces:
        counts.add_treebank(surface)
    for path in config.tokenizer.text:
        counts.add_text(line for _, line in read_lines(path))
    return counts


def _word_profiles(known: TrainingVocabulary, files: list[Batch], counts: Counts) -> np.ndarray:
    """Return float32 [words, size]: a fixed vector that is added to each word's embedding.

    It holds the share of each UPOS among the word's uses, and how often the word starts a sentence, has a full stop,
    and has a capital within a sentence. A treebank has too few unpunctuated sentence breaks to teach that word by word.
    """
    vocabulary = known.vocabulary
    profiles = np.zeros_like(known.pretrained)
    upos_columns = {upos: column for column, upos in enumerate(UPOS)}
    for file in files:
        rows = vocabulary.find_words(vocabulary.features.words(Strings.of(file.forms.values))).take(file.forms.ids)
        columns = file.tags.map(lambda tags: upos_columns.get(tags.upos, upos_columns["X"])).numbers()
        np.add.at(profiles, (rows, columns), 1)
    profiles[UNKNOWN_WORD] = 0
    profiles /= profiles.sum(axis=1, keepdims=True) + 1

    for word, row in vocabulary.word_ids.items():
        if not word.isalpha():
            continue
        capitalized = word.capitalize()
        final = counts.with_stop(word) + counts.with_stop(capitalized)
        uses = counts.bare[word] + counts.bare[capitalized] + final
        for column, count in enumerate((counts.initial[capitalized], final, counts.inner[capitalized]), len(UPOS)):
            profiles[row, column] = LOG_RATE_SCALE * math.log((count + 1) / (USUAL_RATE * uses + 1))
    return profiles


def labelled_atoms(surfaces: list[Surface], atomizer: Atomizer) -> Sequences:
    """Return the text's atoms, each labelled with what ends there. A token that ends within an atom is ignored."""
    pieces = []
    token_labels = []
    for surface in surfaces:
        pieces += surface.pieces(paragraphs=False)
        token_labels += _token_labels(surface)

    label_by_end = {}
    start = 0
    for piece, label in zip(pieces, token_labels, strict=True):
        label_by_end[start + len(piece.rstrip())] = label
        start += len(piece)

    atoms = atomizer("".join(pieces))
    labels = Column.of(label_by_end.get(end, NOTHING) for end in atoms.ends.tolist())
    ends_sentence = labels.map(lambda label: label.startswith(SENTENCE)).numbers()
    ends_sentence[-1:] = True
    bounds = bounds_after(ends_sentence)
    return Sequences(forms=atoms.without_digits(atoms.forms()), tags=atoms.tags(), labels=labels, bounds=bounds)


def _token_labels(surface: Surface) -> list[str]:
    labels = [TOKEN] * len(surface.forms)
    for sentence_end in surface.bounds[1:].tolist():
        labels[sentence_end - 1] = SENTENCE
    for token in np.flatnonzero(surface.word_counts > 1).tolist():
        labels[token] += MULTIWORD
    return labels


def _has_token_with_space(surface: Surface) -> bool:
    return any(len(form.split()) > 1 for form in surface.forms.values)


def _unspaced_scripts(surfaces: list[Surface]) -> list[str]:
    """Return the scripts that the treebank writes without spaces between words, as Chinese and Thai are written."""
    endings: Counter[str] = Counter()  # how many tokens end in a letter of each script
    run_ons: Counter[str] = Counter()  # how many of those tokens are followed by a letter, with no space
    for surface in surfaces:
        pairs = pairwise(surface.forms.tolist())
        for (form, following), spaced in zip(pairs, surface.spaced[:-1].tolist(), strict=True):
            if not form[-1:].isalpha():
                continue
            name = script(form[-1])
            endings[name] += 1
            if not spaced and following[:1].isalpha():
                run_ons[name] += 1
    common = [name for name, count in run_ons.items() if count >= UNSPACED_COUNT]
    return sorted(name for name in common if run_ons[name] > UNSPACED_SHARE * endings[name])
