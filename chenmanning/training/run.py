"""A training run, from a config to a folder with a model in it."""

import hashlib
import json
import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import torch

from chenmanning.errors import InputError
from chenmanning.files import PathLike, write_text
from chenmanning.model.devices import torch_device
from chenmanning.model.storage import MODEL_FILE, load_model, save_model
from chenmanning.parser import Parser
from chenmanning.training.checkpoint import CHECKPOINT_FILE, restore_checkpoint, save_checkpoint
from chenmanning.training.config import PATHS, Config
from chenmanning.training.data import Skipped, Treebank, located, read_treebank
from chenmanning.training.inventory import take_inventory
from chenmanning.training.judge import Judge
from chenmanning.training.learner import Learner
from chenmanning.training.progress import Progress, shown
from chenmanning.training.settings import Overrides, as_dict, as_yaml, key_types, load_config
from chenmanning.training.targets import choose_system, targets
from chenmanning.treebank.jobs import cores

log = logging.getLogger(__name__)
CONFIG_FILE, METRICS_FILE = "config.yaml", "metrics.jsonl"
Metrics = list[dict[str, Any]]


def train(
    config: PathLike | None = None, overrides: Overrides = (), *, resume: bool = False, quiet: bool = False
) -> Parser:
    """Train a model into the folder `output`, and return its parser.

    `config` is a YAML file or a preset's name. `overrides` is a dict, nested or with dotted keys, or a list of
    `key=value`. With `resume`, a stopped run goes on from its last finished epoch.
    """
    settings = load_config(config, overrides)
    folder = Path(settings.output)
    if resume and config is None and (folder / CONFIG_FILE).exists():
        settings = load_config(folder / CONFIG_FILE, overrides)
        settings.output = str(folder)
    with shown(quiet), _torch_settings(settings.threads or cores()):
        if resume and (folder / MODEL_FILE).exists() and (model := load_model(folder)).calibration:
            log.info(f"{folder}: this run has already finished")
            return Parser(model)
        if not resume:
            _check_free(folder, settings.overwrite)
        return _train(settings, folder, resume, quiet)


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


def _check_free(folder: Path, overwrite: bool) -> None:
    if not overwrite and any((folder / name).exists() for name in (MODEL_FILE, CHECKPOINT_FILE, CONFIG_FILE)):
        raise InputError(
            f"{folder}: this folder already holds a run; choose another output, or add overwrite=true or --resume"
        )


def _train(config: Config, folder: Path, resume: bool, quiet: bool) -> Parser:
    device, skipped = torch_device(config.device), Skipped(config.data.strict)
    config = replace(config, data=located(config.data), overwrite=False)
    treebank = read_treebank(config.data, skipped)
    if config.system == "auto":
        config.system = choose_system(treebank.train, config.beam.epochs > 0)
    inventory = take_inventory(treebank, config)
    learner = Learner(
        config,
        treebank,
        inventory,
        targets(treebank.train, config.system, inventory.vocabulary.labels, skipped),
        device,
    )

    recipe, metrics = _recipe(learner, treebank), Metrics()
    if resume and (folder / CHECKPOINT_FILE).exists():
        metrics = restore_checkpoint(folder / CHECKPOINT_FILE, learner, recipe)
        log.info(f"resuming after epoch {len(metrics)}")
    write_text(folder / CONFIG_FILE, as_yaml(config))
    for leftover in [*folder.glob(".*.safetensors.*.part"), *([] if metrics else folder.glob(CHECKPOINT_FILE))]:
        leftover.unlink()
    dev = Judge(treebank.dev, learner.table.arrays)
    _run_epochs(learner, dev, folder, recipe, metrics, quiet)

    model = load_model(folder)
    model.calibration = dev.calibration(model)
    log.info("best: epoch {epoch}, dev UAS {dev_uas:.2f} LAS {dev_las:.2f}".format(**model.scores))
    if treebank.test:
        test = {
            f"test_{name}": value for name, value in Judge(treebank.test, learner.table.arrays).scores(model).items()
        }
        log.info("test: UAS {test_uas:.2f} LAS {test_las:.2f}".format(**test))
        model.scores |= test
        metrics.append({"epoch": model.scores["epoch"], "phase": "test", **test})
    _write_metrics(folder, metrics)
    save_model(model, folder / MODEL_FILE)
    (folder / CHECKPOINT_FILE).unlink()
    log.info(f"saved {folder / MODEL_FILE}")
    return Parser(model)


def _run_epochs(
    learner: Learner, dev: Judge, folder: Path, recipe: dict[str, Any], metrics: Metrics, quiet: bool
) -> None:
    """Train, keeping the best model. It is saved before the checkpoint, so a stop between the two loses nothing."""
    config = learner.config
    local, measure = config.training.epochs, f"dev_{config.training.select}"
    progress = Progress(local, config.beam.epochs, len(metrics), quiet)
    with progress.bar:
        for epoch in range(len(metrics), local + config.beam.epochs):
            started, total = time.monotonic(), torch.zeros((), device=learner.batcher.device)
            learner.reseed(epoch + 1)
            if epoch == local:
                learner.restart_optimizer()
            for share, loss in learner.local_epoch(epoch) if epoch < local else learner.beam_epoch(epoch - local):
                total += share * loss
                progress.advance(epoch, share)
            model = learner.model()
            if not (
                math.isfinite(float(total) + model.peak) and all(np.isfinite(array).all() for array in model.weights)
            ):
                kept = f"; the best model so far is in {folder}" if metrics else ""
                rate = "training" if epoch < local else "beam"
                raise InputError(
                    f"the loss became NaN in epoch {epoch + 1}; "
                    f"lower {rate}.learning_rate, or try network.activation=relu{kept}"
                )
            model.beam, model.config = config.beam.width, _portable(config)
            model.scores = {"epoch": epoch + 1} | {f"dev_{name}": value for name, value in dev.scores(model).items()}
            best = all(model.scores[measure] >= row[measure] for row in metrics)
            if best:
                save_model(model, folder / MODEL_FILE)
            phase, seconds = "local" if epoch < local else "beam", round(time.monotonic() - started, 2)
            metrics.append({**model.scores, "phase": phase, "loss": round(float(total), 6), "seconds": seconds})
            save_checkpoint(folder / CHECKPOINT_FILE, learner, recipe, metrics)
            _write_metrics(folder, metrics)
            progress.report(metrics[-1], best)


def _write_metrics(folder: Path, metrics: Metrics) -> None:
    write_text(folder / METRICS_FILE, "".join(json.dumps(row) + "\n" for row in metrics))


def _portable(config: Config) -> dict[str, Any]:
    """The config as a model keeps it: with file names for paths, since models get shared."""
    described = as_dict(config)
    del described["output"], described["overwrite"]
    for section, name in (key.split(".") for key in PATHS if "." in key):
        value = described[section][name]
        described[section][name] = (
            [Path(item).name for item in value] if isinstance(value, list) else value and Path(value).name
        )
    return described


def _recipe(learner: Learner, treebank: Treebank) -> dict[str, Any]:
    """What must not change between a run's start and its resumption."""
    keys = [key for key in key_types() if key not in (*PATHS, "device", "threads", "overwrite")]
    data = hashlib.sha256("\n".join(treebank.tokens).encode())
    for array in (*learner.examples, learner.inventory.pretrained):
        data.update(np.ascontiguousarray(array).data)
    return {key: repr(attrgetter(key)(learner.config)) for key in keys} | {"the training data": data.hexdigest()}
