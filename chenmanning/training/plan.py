"""What a run settles before it trains: its files, its data and its system. Nothing changes the config after this."""

from dataclasses import dataclass, replace

import torch

from chenmanning.config.schema import Config
from chenmanning.errors import InputError
from chenmanning.model.devices import torch_device
from chenmanning.model.model import Model
from chenmanning.model.vectors import Vectors
from chenmanning.training.data.locating import located
from chenmanning.training.data.pretrained import pretrained_vectors
from chenmanning.training.data.skipping import Skipped
from chenmanning.training.data.treebank import Treebank, read_treebank
from chenmanning.training.folder import RunFolder
from chenmanning.training.parsing.fine_tuning import base_model, with_architecture_of
from chenmanning.training.parsing.targets import choose_system


@dataclass(frozen=True, eq=False)
class Plan:
    config: Config  # it names every file, and its system is not `auto`
    folder: RunFolder
    resume: bool
    quiet: bool
    device: torch.device
    base: Model | None  # to fine-tune
    treebank: Treebank  # with the tags that its files have
    vectors: Vectors
    skipped: Skipped


def make_plan(config: Config, folder: RunFolder, *, resume: bool, quiet: bool) -> Plan:
    device = torch_device(config.device)
    # The config is saved in the folder, and must not let the next command overwrite this run.
    config = replace(config, data=located(config.data), overwrite=False)
    base = base_model(config)
    if base:
        config = with_architecture_of(base, config)
    if config.classifier != "network" and (config.has_encoder or config.has_text_stages):
        raise InputError("a sparse model has no encoder, tagger or tokenizer; turn them off, or set classifier=network")
    if config.classifier != "network" and config.lemmatizer.epochs:
        raise InputError("a sparse model has no lemmatizer; set lemmatizer.epochs=0, or classifier=network")
    skipped = Skipped(config.data.strict)
    treebank = read_treebank(config.data, skipped)
    if config.system == "auto":
        config = replace(config, system=choose_system(treebank.train))
    return Plan(
        config=config,
        folder=folder,
        resume=resume,
        quiet=quiet,
        device=device,
        base=base,
        treebank=treebank,
        vectors=pretrained_vectors(config, treebank.train),
        skipped=skipped,
    )
