"""The loop over epochs: it keeps the best model, and a checkpoint to resume from."""

import logging
import math
import time
from typing import cast

import numpy as np
import torch

from chenmanning.errors import InputError
from chenmanning.model.model import Model
from chenmanning.model.storage import load_model, save_model
from chenmanning.training.checkpoint import recipe_of, restore_checkpoint, save_checkpoint
from chenmanning.training.curves import CURVES_FILE, save_curves
from chenmanning.training.folder import RunFolder, portable
from chenmanning.training.judge import Evaluator
from chenmanning.training.learner import Learner
from chenmanning.training.pipeline import TextParts
from chenmanning.training.progress import Progress

log = logging.getLogger(__name__)


def run_epochs(learner: Learner, parts: TextParts, folder: RunFolder, resume: bool, quiet: bool) -> Model:
    """Train, and return the best model. It is saved before the checkpoint, so a stop between them loses nothing."""
    config, treebank, metrics = learner.config, parts.treebank, folder.metrics
    recipe = recipe_of(config, treebank.tokens, (*learner.examples, learner.inventory.pretrained))
    if resume and folder.checkpoint.exists():
        metrics += restore_checkpoint(folder.checkpoint, learner, recipe)
        log.info(f"resuming after epoch {len(metrics)}")
    else:
        save_checkpoint(folder.checkpoint, learner, recipe, metrics)
    folder.begin(config)
    dev, measure = Evaluator(treebank.dev, learner.table, learner.context), f"dev_{config.training.select}"
    progress = Progress(config.training.epochs, config.beam.epochs, len(metrics), quiet)
    with progress.bar:
        for epoch in range(len(metrics), config.training.epochs + config.beam.epochs):
            started, phase = time.monotonic(), "local" if epoch < config.training.epochs else "beam"
            loss, model = _epoch(learner, epoch, progress), learner.model()
            if not (math.isfinite(loss + model.peak) and all(np.isfinite(array).all() for array in model.weights)):
                rate = "training.learning_rate" if phase == "local" else "beam.learning_rate"
                kept = f"; the best model so far is in {folder.path}" if metrics else ""
                raise InputError(
                    f"the loss became NaN in epoch {epoch + 1}; lower {rate}, or try network.activation=relu{kept}"
                )
            model.beam, model.config = config.beam.width, portable(config)
            model.tagger, model.tokenizer = parts.tagger, parts.tokenizer
            model.scores = {"epoch": epoch + 1} | dev.scores(model, "dev")
            best = all(model.scores[measure] >= row[measure] for row in metrics)
            if best:
                save_model(model, folder.model)
            metrics.append(
                {
                    **model.scores,
                    "phase": phase,
                    "loss": round(loss, 6),
                    "seconds": round(time.monotonic() - started, 2),
                }
            )
            save_checkpoint(folder.checkpoint, learner, recipe, metrics)
            folder.write_metrics()
            progress.report(metrics[-1], best)
    model, learner.finished = cast(Model, load_model(folder.model)), True
    model.calibration = dev.calibration(model)
    save_curves(metrics, model.scores["epoch"], folder.path / CURVES_FILE)
    log.info("best: epoch {epoch}, dev UAS {dev_uas:.2f} LAS {dev_las:.2f}".format(**model.scores))
    return model


def _epoch(learner: Learner, epoch: int, progress: Progress) -> float:
    """The mean loss. It is summed on the device, so that no batch waits for it."""
    local, total = learner.config.training.epochs, torch.zeros((), device=learner.batcher.device)
    learner.reseed(epoch + 1)
    if epoch == local:
        learner.restart_optimizer()
    for share, loss in learner.local_epoch(epoch) if epoch < local else learner.beam_epoch(epoch - local):
        total += share * loss
        progress.advance(epoch, share)
    return float(total)
