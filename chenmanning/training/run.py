"""A training run, from a config to a folder with a model in it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import torch

from chenmanning.config.loading import Overrides, load_config
from chenmanning.config.schema import Config
from chenmanning.errors import InputError
from chenmanning.files import PathLike
from chenmanning.model.devices import torch_device
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel, load_model, save_model
from chenmanning.parser import Parser
from chenmanning.runtime.threads import cores
from chenmanning.training.context_learner import EncoderLearner
from chenmanning.training.data import Skipped, flattened, located, read_treebank
from chenmanning.training.fine_tuning import base_model, grown
from chenmanning.training.folder import RunFolder, portable
from chenmanning.training.inventory import pretrained_vectors, take_inventory, token_table
from chenmanning.training.judge import Evaluator
from chenmanning.training.learner import Learner
from chenmanning.training.loop import run_epochs
from chenmanning.training.pipeline import scores_from_text, train_text_parts
from chenmanning.training.progress import shown
from chenmanning.training.sparse import train_sparse
from chenmanning.training.targets import choose_system, label_list, targets

log = logging.getLogger(__name__)


def train(
    config: PathLike | None = None, overrides: Overrides = (), *, resume: bool = False, quiet: bool = False
) -> Parser:
    """Train a model into the folder `output`, and return its parser.

    `config` is a YAML file or a preset's name. `overrides` is a dict, nested or with dotted keys, or a list of
    `key=value`. With `resume`, a stopped run goes on from its last finished epoch.
    """
    settings = load_config(config, overrides)
    folder = RunFolder(Path(settings.output))
    if resume and config is None and folder.config.exists():
        settings = replace(load_config(folder.config, overrides), output=settings.output)
    with shown(quiet), _torch_settings(settings.threads or cores()), folder.locked():
        if resume and folder.finished and not settings.overwrite:
            log.info(f"{folder.path}: this run has already finished")
            return Parser(load_model(folder.model))
        if folder.used and not (resume or settings.overwrite):
            raise InputError(
                f"{folder.path}: this folder already holds a run; "
                "choose another output, or add overwrite=true or --resume"
            )
        return Parser(_train(settings, folder, resume, quiet))


@contextmanager
def _torch_settings(threads: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    torch.set_flush_denormal(True)  # the optimizer's averages for rare words decay into denormals, which are slow
    try:
        yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(before)


def _train(config: Config, folder: RunFolder, resume: bool, quiet: bool) -> AnyModel:
    device, skipped = torch_device(config.device), Skipped(config.data.strict)
    config = replace(config, data=located(config.data), overwrite=False)
    base, treebank = base_model(config), read_treebank(config.data, skipped)
    if config.classifier != "network" and (config.has_encoder or config.tagger.epochs or config.tokenizer.epochs):
        raise InputError("a sparse model has no encoder, tagger or tokenizer; turn them off, or set classifier=network")
    if config.system == "auto":
        config.system = choose_system(treebank.train)
    vectors = pretrained_vectors(config, treebank)
    parts = train_text_parts(config, treebank, vectors, device, folder.text_checkpoint, resume, quiet)
    if base:
        parts = parts._replace(tagger=parts.tagger or base.tagger, tokenizer=parts.tokenizer or base.tokenizer)
    treebank = parts.treebank
    inventory = take_inventory(
        treebank.tokens, flattened(treebank.train)[0], label_list(treebank.train), config, vectors
    )
    inventory = grown(inventory, base) if base else inventory
    goals = targets(treebank.train, config.system, inventory.vocabulary.labels, skipped)

    model: AnyModel
    if config.classifier == "network":
        learner = (EncoderLearner if config.has_encoder else Learner)(config, treebank, inventory, goals, device, base)
        model, table, context = run_epochs(learner, parts, folder, resume, quiet), learner.table, learner.context
    else:
        table, context = token_table(treebank, inventory.vocabulary)[0], None
        model = train_sparse(config, inventory.vocabulary, table.arrays, goals)
        model.config, model.scores = portable(config), Evaluator(treebank.dev, table).scores(model, "dev")
        log.info("dev: UAS {dev_uas:.2f} LAS {dev_las:.2f}".format(**model.scores))
        folder.begin(config)
        folder.metrics.append({"phase": config.classifier, **model.scores})
    if treebank.test:
        test = Evaluator(treebank.test, table, context).scores(model, "test")
        log.info("test: UAS {test_uas:.2f} LAS {test_las:.2f}".format(**test))
        model.scores |= test
        folder.metrics.append({"phase": "test", **test})
    for part, path in (("dev", config.data.dev), ("test", config.data.test)):
        if path and isinstance(model, Model) and model.tokenizer:
            model.scores |= (scores := scores_from_text(model, path, part, config))
            folder.metrics.append({"phase": f"{part} from text", **scores})
    folder.write_metrics()
    save_model(model, folder.model)
    folder.checkpoint.unlink(missing_ok=True)
    folder.text_checkpoint.unlink(missing_ok=True)
    log.info(f"saved {folder.model}")
    return model
