"""The parser's vocabulary: to the training words and tags it adds the arc labels, and the classes of dependent."""

from collections import Counter
from dataclasses import replace

from chenmanning.config.schema import Config
from chenmanning.errors import InputError
from chenmanning.model.validation import MAX_LABELS
from chenmanning.model.vectors import Vectors
from chenmanning.model.vocabulary import Features
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import EMPTY
from chenmanning.training.data.counting import counted
from chenmanning.training.data.gathering import arcs_of
from chenmanning.training.data.vocabulary import TrainingVocabulary, VocabularySettings, count_vocabulary

MIN_CLASS_COUNT = 200  # with fewer arcs than this, a tag's labels in training say too little about its others


def parser_vocabulary(train: Batch, config: Config, vectors: Vectors) -> TrainingVocabulary:
    settings = VocabularySettings(
        features=config.features,
        word_size=config.network.word_size,
        min_word_count=config.training.min_count,
        min_spelling_count=config.training.min_affix_count,
        freeze_pretrained=config.embeddings.freeze,
    )
    known = count_vocabulary(train.forms, train.tags, settings, vectors)
    classes = ["<any>"]
    if config.network.softmax == "factored":
        classes += _dependent_classes(train, known.vocabulary.features)
    return known._replace(vocabulary=replace(known.vocabulary, labels=_labels(train), classes=classes))


def _labels(train: Batch) -> list[str]:
    """No arc, the root's usual label, then the others. A treebank without labels has only `_`."""
    heads, labels = arcs_of(train)
    root_counts = counted(labels.take(heads == 0))
    below_root = set(counted(labels.take(heads > 0)))
    if len(below_root) > MAX_LABELS - 2:
        raise InputError(
            f"{train.where(0)}: the treebank has {len(below_root):,} labels; check that column 8 is DEPREL"
        )
    root = max(root_counts, key=lambda label: (label != EMPTY, root_counts[label]), default="root")
    others = below_root - {EMPTY, root}
    if not others:  # `left` and `right` still need a label to give
        others = below_root or {root}
    return ["<none>", root, *sorted(others)]


def _dependent_classes(train: Batch, features: Features) -> list[str]:
    """The common values of the first tag column. A dependent may get only the labels that its class has had."""
    first_column = features.tags[:1]
    if first_column not in (("upos",), ("xpos",)):
        return []
    only_first_column = replace(features, tags=first_column)
    class_counts: Counter[str] = Counter()
    for tags, count in counted(train.tags).items():
        for tag in only_first_column.column_tags(tags):
            class_counts[tag] += count
    return sorted(tag for tag, count in class_counts.items() if count >= MIN_CLASS_COUNT)
