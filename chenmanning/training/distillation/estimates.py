"""Rough times for the stages of a distillation, told before it starts. Each stage then reports its own pace."""

from chenmanning.config.schema import Config
from chenmanning.training.progress import BEAM_EPOCH_COST

# Words a second, on one core of a recent CPU, for networks of the presets' sizes.
TRANSFORMER_LAYER = 5_500  # one layer of a base-size transformer
ENCODER_TRAINING = 6_000
NETWORK_TRAINING = 18_000
TAGGER_TRAINING = 45_000  # a tokenizer's too
PARSING = 40_000  # with no transformer
ALL_LAYERS = 12
FROZEN_PASSES = 2  # one over the training set, in small batches; and the dev and test sets


def training_seconds(config: Config, gold_words: int, silver_words: int = 0) -> float:
    """Without the tokenizer."""
    training = config.training
    silver_epochs = training.epochs - training.gold_epochs
    drawn = config.data.silver_weight * silver_words
    words = (training.epochs + BEAM_EPOCH_COST * config.beam.epochs) * gold_words + silver_epochs * drawn
    seconds = words / (ENCODER_TRAINING if config.has_encoder else NETWORK_TRAINING)
    if config.transformer.name:
        passes = FROZEN_PASSES if config.transformer.freeze else 4 * training.epochs
        seconds += passes * labelling_seconds(config, gold_words + silver_words)

    tagger_words = max(config.tagger.folds, 1) * gold_words + (drawn if config.tagger.silver else 0)
    return seconds + config.tagger.epochs * tagger_words / TAGGER_TRAINING


def tokenizer_seconds(config: Config, gold_words: int) -> float:
    return config.tokenizer.epochs * gold_words / TAGGER_TRAINING


def labelling_seconds(teacher: Config, words: int) -> float:
    if not teacher.transformer.name:
        return words / PARSING
    return words * (teacher.transformer.layers or ALL_LAYERS) / TRANSFORMER_LAYER


def in_words(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 2:
        return "a minute or so"
    return f"about {minutes} minutes" if minutes < 120 else f"about {minutes / 60:.1f} hours"
