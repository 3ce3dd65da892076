"""From the trees in a treebank to trees that a transition system can build."""

import logging
from collections import Counter
from typing import NamedTuple

import numpy as np

from chenmanning.errors import InputError
from chenmanning.model.validation import MAX_LABELS
from chenmanning.model.vocabulary import TokenTable, places
from chenmanning.sentences.heads import crossing, lifted, with_one_root
from chenmanning.training.data import Sentence, Skipped, flattened
from chenmanning.transitions.oracle import FREE, Gold, oracle_moves
from chenmanning.transitions.state import ROOT_LABEL
from chenmanning.transitions.systems import tables

log = logging.getLogger(__name__)
SWAP_SHARE = 0.03  # of words whose arcs cross another, above which `system: auto` is swap


class Targets(NamedTuple):
    tokens: np.ndarray  # ids in a TokenTable
    bounds: np.ndarray
    gold: Gold
    partial: np.ndarray  # bool [sentences]: some heads are not given
    silver: np.ndarray  # bool [sentences]
    steps: np.ndarray  # [sentences]: the number of oracle moves

    def part(self, chosen: np.ndarray) -> "Targets":
        """Some of the sentences, by number."""
        starts, lengths = self.bounds[chosen], self.bounds[chosen + 1] - self.bounds[chosen]
        with_roots = places(starts + chosen, lengths + 1)
        gold, rest = Gold(*(array[with_roots] for array in self.gold)), (array[chosen] for array in self[3:])
        return Targets(self.tokens[places(starts, lengths)], np.cumsum([0, *lengths]), gold, *rest)


def choose_system(sentences: list[Sentence]) -> str:
    crossed = sum(int(crossing(sentence.heads).sum()) for sentence in sentences)
    share = crossed / max(sum(len(sentence.heads) for sentence in sentences), 1)
    system = "swap" if share > SWAP_SHARE else "arc-hybrid"
    log.info(f"system: {system}, since {share:.1%} of the training arcs cross another")
    return system


def label_list(sentences: list[Sentence]) -> list[str]:
    """No arc, the root's usual label, then the others. A treebank without labels has only `_`."""
    roots: Counter[str] = Counter()
    others = set()
    for sentence in sentences:
        for head, label in zip(sentence.heads.tolist(), sentence.labels, strict=True):
            if head == 0:
                roots[label] += 1
            elif head > 0:
                others.add(label)
    if len(others) > MAX_LABELS - 2:
        raise InputError(
            f"{sentences[0].where}: the treebank has {len(others):,} labels; check that column 8 is DEPREL"
        )
    root = max(roots, key=lambda label: (label != "_", roots[label]), default="root")
    return ["<none>", root, *sorted(others - {"_", root} or others or {root})]


def targets(sentences: list[Sentence], system: str, labels: list[str], skipped: Skipped) -> Targets:
    ids = {label: index for index, label in enumerate(labels) if index > ROOT_LABEL}
    kept, golds, steps = [], [], []
    changes: Counter[str] = Counter()
    for sentence in sentences:
        heads, label_ids = sentence.heads, np.array([ids.get(label, 0) for label in sentence.labels], np.int32)
        if (heads == FREE).all():
            skipped.add(sentence.where, "no heads")
            continue
        if (heads == 0).sum() > 1:
            heads = with_one_root(heads)
            changes["have several roots: the first becomes the head of the others"] += 1
        if FREE in heads:
            changes["are partly annotated: they teach only the arcs that they have"] += 1
        if system != "swap" and (crossed := crossing(heads)).any():
            heads = np.where(crossed, FREE, heads) if FREE in heads else lifted(heads)
            changes[f"have crossing arcs, which {system} cannot build: those arcs are lifted"] += 1
        gold = Gold.of(heads, label_ids * (heads > 0))
        if (path := oracle_moves(tables(system), gold)) is None:
            skipped.add(sentence.where, f"arcs that {system} cannot build")
            continue
        kept.append(sentence)
        golds.append(gold)
        steps.append(len(path))
    if not kept:
        raise InputError(f"no training sentence can be used: {skipped.summary()}; correct the HEAD column")
    tokens, bounds = flattened(kept)
    log.info(f"training on {len(kept):,} sentences, {len(tokens):,} words; {skipped.summary()}")
    for change, count in changes.items():
        log.info(f"{count:,} sentences {change}")
    partial = np.array([FREE in gold.heads[1:] for gold in golds])
    silver = np.array([sentence.silver for sentence in kept])
    if silver.any():
        log.info(f"{silver.sum():,} sentences are model-labelled")
    return Targets(tokens + np.uint32(TokenTable.FIRST), bounds, Gold.joined(golds), partial, silver, np.array(steps))
