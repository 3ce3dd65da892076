"""Training the tokenizer, on the text that a treebank's tokens and their SpaceAfter spell out."""

import logging
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from chenmanning.config.schema import Config, Training
from chenmanning.formats.encodings import read_lines
from chenmanning.model.model import Tokenizer
from chenmanning.model.orthography import Orthography
from chenmanning.model.vocabulary import Features
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Column
from chenmanning.sentences.surface import Surface
from chenmanning.text.atoms import Atomizer, script
from chenmanning.text.cleaning.cleaner import plain_surfaces
from chenmanning.text.multiwords import learn_rules
from chenmanning.text.tokenizer import MULTIWORD, NOTHING, SENTENCE, TOKEN
from chenmanning.training.data.pretrained import NO_VECTORS
from chenmanning.training.data.vocabulary import VocabularySettings, count_vocabulary
from chenmanning.training.tagging.abbreviation_lists import read_abbreviations
from chenmanning.training.tagging.punkt import Counts, learn_orthography
from chenmanning.training.tagging.sequence_tagger import (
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
# A script counts as written without spaces if so many of its tokens run on into the next.
UNSPACED_SHARE = 0.2
UNSPACED_COUNT = 10


def train_tokenizer(files: list[Batch], config: Config, context: RunContext) -> Tokenizer:
    surfaces = plain_surfaces(files)
    if all(surface.spaced.all() for surface in surfaces):
        log.warning(
            f"{config.data.train[0]}: no word has SpaceAfter=No, so the tokenizer never sees punctuation touch a word"
        )
    orthography = orthography_of(surfaces, config)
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

    multiwords = []
    for file, surface in zip(files, surfaces, strict=True):
        multiwords += surface.multiwords(file.forms)
    return Tokenizer(
        network=train_sequence_tagger(data, known, settings, context),
        scripts=scripts,
        spaces=any(_has_token_with_space(surface) for surface in surfaces),
        multiwords=learn_rules(multiwords),
        orthography=orthography,
    )


def orthography_of(surfaces: list[Surface], config: Config) -> Orthography:
    listed = read_abbreviations(config.tokenizer.abbreviations)
    counts = Counts()
    for surface in surfaces:
        counts.add_treebank(surface)
    for path in config.tokenizer.text:
        counts.add_text(line for _, line in read_lines(path))
    return learn_orthography(counts, listed)


def labelled_atoms(surfaces: list[Surface], atomizer: Atomizer) -> Sequences:
    """Each atom, and what ends with it. A token that ends within an atom cannot be learned, and is passed over."""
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
    bounds = np.concatenate([[0], np.flatnonzero(ends_sentence) + 1])
    return Sequences(forms=atoms.forms(), tags=atoms.tags(), labels=labels, bounds=bounds)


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
    endings: Counter[str] = Counter()  # of tokens, by the script of their last letter
    run_ons: Counter[str] = Counter()  # those that the next token's first letter follows at once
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
