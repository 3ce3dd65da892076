"""The stages around the parser's training: the tokenizer and tagger before it, and scoring from raw text after it."""

import logging
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from tqdm import tqdm

from chenmanning.config.schema import Config
from chenmanning.errors import InputError
from chenmanning.evaluation.scoring import evaluate
from chenmanning.files import replacing
from chenmanning.model.model import Model, SequenceTagger, Tokenizer
from chenmanning.model.packing import packed_text, unpacked_text
from chenmanning.model.storage import file_bytes, read_file
from chenmanning.model.vectors import Vectors
from chenmanning.parser import Parser
from chenmanning.training.checkpoint import recipe_of
from chenmanning.training.data import Treebank, flattened
from chenmanning.training.labellers import predict
from chenmanning.training.tagger import tag_sequences, train_tagger, with_tags
from chenmanning.training.tokenizer import train_tokenizer
from chenmanning.treebank.reading import read_corpus
from chenmanning.treebank.surface import Surface

log = logging.getLogger(__name__)


class TextParts(NamedTuple):
    tagger: SequenceTagger | None
    tokenizer: Tokenizer | None
    treebank: Treebank  # for the parser to learn from


def train_text_parts(
    config: Config, treebank: Treebank, vectors: Vectors, device: torch.device, saved: Path, resume: bool, quiet: bool
) -> TextParts:
    """They are kept in `saved` while the parser trains, so that a resumed run need not train them again."""
    if not (config.tagger.epochs or config.tokenizer.epochs):
        return TextParts(None, None, treebank)
    recipe, stored = recipe_of(config, treebank.tokens, [flattened(treebank.train)[0], vectors.values]), None
    with suppress(InputError):
        stored = read_file(saved) if resume else None
    if stored and stored[0]["recipe"] == recipe:
        (tagger, tokenizer), tags = unpacked_text(*stored), np.array(stored[0]["names"], object)[stored[1]["tags"]]
    else:
        tagger, tokenizer, tags = _train(config, treebank, vectors, device, quiet)
        (header, arrays), (names, ids) = packed_text(tagger, tokenizer), np.unique(tags, return_inverse=True)
        with replacing(saved) as stream:
            stream.write(file_bytes(header | {"recipe": recipe, "names": names.tolist()}, arrays | {"tags": ids}))
    if not tagger:
        return TextParts(None, tokenizer, treebank)
    dev = tag_sequences(treebank.tokens, treebank.dev)
    log.info(f"tagger: every tag is right on {np.mean(predict(tagger, dev) == dev.labels):.2%} of the dev words")
    return TextParts(tagger, tokenizer, with_tags(treebank, tagger, tags))


def _train(
    config: Config, treebank: Treebank, vectors: Vectors, device: torch.device, quiet: bool
) -> tuple[SequenceTagger | None, Tokenizer | None, np.ndarray]:
    tagger, tokenizer, tags = None, None, np.zeros(0, object)
    total = config.tokenizer.epochs + config.tagger.epochs * (config.tagger.folds + 1)
    layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
    with tqdm(total=total, bar_format=layout, disable=quiet or None, leave=False) as bar:
        if config.tokenizer.epochs:
            bar.clear()
            log.info("training the tokenizer")
            tokenizer = train_tokenizer(config, device, bar.update)
        if config.tagger.epochs:
            bar.clear()
            log.info(f"training the tagger, and {config.tagger.folds} more to tag the parser's training sentences")
            tagger, tags = train_tagger(treebank, config, vectors, device, bar.update)
    return tagger, tokenizer, tags


def scores_from_text(model: Model, path: str, part: str, config: Config) -> dict[str, float]:
    """Of the whole pipeline, on the text that a treebank file spells out."""
    with tempfile.TemporaryDirectory() as scratch:
        text, parsed = Path(scratch, "text"), Path(scratch, "parsed")
        text.write_bytes("".join(Surface.of(read_corpus(path, config.data.encoding)).pieces()).encode())
        Parser(model, config.device if model.encoder else "cpu", "compiled", config.threads).parse_file(
            text, parsed, format="text"
        )
        scores = evaluate(path, parsed, config.data.encoding).official
    shown = {name: scores[name] for name in ("Words", "Sentences", "UPOS", "UAS", "LAS")}
    log.info(f"{part}, from raw text: " + " ".join(f"{name} {value:.2f}" for name, value in shown.items()))
    return {f"{part}_text_{name.lower()}": round(value, 4) for name, value in shown.items()}
