"""Training the tokenizer, on the text that a treebank's tokens and their SpaceAfter spell out."""

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch

from chenmanning.config.schema import Config, Training
from chenmanning.model.model import Tokenizer
from chenmanning.model.vocabulary import Features
from chenmanning.text.atoms import Atomizer, script
from chenmanning.text.multiwords import learn_rules
from chenmanning.text.tokenizing import MULTIWORD, NOTHING, SENTENCE, TOKEN, atom_tokens
from chenmanning.training.inventory import NO_VECTORS, take_inventory
from chenmanning.training.labellers import Recipe, Sequences, train_labeller
from chenmanning.treebank.lexicon import Lexicon
from chenmanning.treebank.reading import read_corpus
from chenmanning.treebank.surface import Surface

log = logging.getLogger(__name__)
FEATURES = Features(("upos",), suffixes=(1, 2, 3), prefixes=(2,), pattern=True, plain_quotes=True)
TRAINING = Training(batch_size=512, learning_rate=0.003, weight_decay=0.2, embedding_dropout=0.5, min_count=2)
RECIPE = Recipe(window=7, history=3, history_dropout=0.3, sizes=(32, 32, 8, 128), training=TRAINING, cuts=0.3)
UNSPACED_SHARE = 0.2  # of a script's tokens must run on into the next, for it to count as written without spaces


def train_tokenizer(config: Config, device: torch.device, tick: Callable[[], object]) -> Tokenizer:
    surfaces = [Surface.of(read_corpus(path, config.data.encoding, lenient=True)) for path in config.data.train]
    if all(surface.spaced.all() for surface in surfaces):
        log.warning(
            f"{config.data.train[0]}: no word has SpaceAfter=No, so the tokenizer never sees punctuation touch a word"
        )
    scripts = _unspaced_scripts(surfaces)
    data = _examples(surfaces, Atomizer(scripts))
    training = replace(TRAINING, epochs=config.tokenizer.epochs, precision=config.training.precision)
    recipe = RECIPE._replace(sizes=(*RECIPE.sizes[:3], config.tokenizer.hidden), training=training)
    network = replace(config.network, word_size=recipe.sizes[0])
    own = replace(config, features=FEATURES, training=training, network=network)
    inventory = take_inventory(data.tokens, data.ids, [], own, NO_VECTORS, least_affixes=5)
    spaces = any(len(form.split()) > 1 for surface in surfaces for form in surface.forms)
    rules = learn_rules(multiword for surface in surfaces for multiword in surface.multiwords())
    return Tokenizer(train_labeller(data, inventory, recipe, config.seed, device, tick), scripts, spaces, rules)


def _unspaced_scripts(surfaces: list[Surface]) -> list[str]:
    endings: Counter[str] = Counter()
    run_on: Counter[str] = Counter()
    for surface in surfaces:
        for (form, following), spaced in zip(pairwise(surface.forms), surface.spaced.tolist(), strict=False):
            if form[-1:].isalpha():
                endings[name := script(form[-1])] += 1
                run_on[name] += not spaced and following[:1].isalpha()
    return sorted(name for name, count in run_on.items() if count > UNSPACED_SHARE * endings[name] and count >= 10)


def _examples(surfaces: list[Surface], atomizer: Atomizer) -> Sequences:
    """Each atom, and what ends with it. A token that ends within an atom cannot be learned, and is passed over."""
    pieces = [piece for surface in surfaces for piece in surface.pieces(paragraphs=False)]
    names = []
    for surface in surfaces:
        ending = np.where(np.isin(np.arange(1, len(surface.forms) + 1), surface.bounds), SENTENCE, TOKEN)
        names += np.char.add(ending, np.where(np.diff(surface.firsts) > 1, MULTIWORD, "")).tolist()
    ends = np.cumsum([0, *map(len, pieces[:-1])]) + [len(piece.rstrip()) for piece in pieces]
    ended = dict(zip(ends.tolist(), names, strict=True))
    atoms = atomizer("".join(pieces))
    labels = [ended.get(end, NOTHING) for end in atoms.ends.tolist()]
    bounds = [0, *(at for at, label in enumerate(labels[:-1], 1) if label.startswith(SENTENCE)), len(labels)]
    ids, tokens = atom_tokens(atoms, Lexicon())
    return Sequences(tokens, ids, np.array(labels, object), np.array(bounds))
