"""The stages before a student's own: train the teacher, have it label raw text, and add that to the student's plan.

Each stage keeps what it has finished in the teacher's folder, and a resumed run picks that up.
"""

import hashlib
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from chenmanning.config.schema import Config
from chenmanning.decoding.engines import Machine
from chenmanning.files import opened
from chenmanning.model.model import Model
from chenmanning.model.storage import MODEL_FILE, stored_checksum
from chenmanning.model.vectors import Vectors
from chenmanning.runtime.pipeline import Pipeline
from chenmanning.runtime.threads import cores
from chenmanning.training.data.pretrained import fitted
from chenmanning.training.data.treebank import with_silver
from chenmanning.training.distillation import estimates
from chenmanning.training.distillation.choosing import RawText, labelling_order, read_raw_text
from chenmanning.training.distillation.labelling import Labeller, Part, parts_of
from chenmanning.training.distillation.teacher import Train, teacher_config, trained_teacher
from chenmanning.training.distillation.word_vectors import teacher_vectors
from chenmanning.training.plan import Plan

log = logging.getLogger(__name__)


def with_lessons(plan: Plan, train: Train, overwrite: bool) -> Plan:
    """The plan with the teacher's silver trees, tokenizer, word vectors and hints."""
    config = plan.config
    settings = teacher_config(config)
    for path in config.teacher.text:
        with opened(path):  # a wrong path must not wait for the teacher
            pass
    titles = _stage_titles(plan, settings)
    log.info("the plan, with times for one core of a CPU:")
    for title in titles:
        log.info(f"  {title}")
    if overwrite:
        plan.folder.clear()
    plan.folder.begin(config)

    log.info(titles[0])
    model = trained_teacher(settings, plan.treebank, train, overwrite)
    teacher = Pipeline(model, Machine(device=config.device if model.encoder else "cpu", engine="compiled"))

    log.info(titles[1])
    text = read_raw_text(config.teacher.text, teacher)
    order = labelling_order(text, plan.treebank, np.random.default_rng(settings.seed))
    parts = parts_of(text, order, config.teacher.words, _silver_folder(settings, config, text, order))
    threads = 1 if teacher.engine.on_gpu else config.threads or cores()
    Labeller(teacher, text, informal=config.teacher.informal, seed=settings.seed).label(parts, threads)
    log.info(f"the model-labelled trees are in {parts[0].folder}")

    log.info(titles[2])
    return replace(
        plan,
        treebank=with_silver(plan.treebank, [part.trees for part in parts], plan.skipped),
        vectors=_vectors(plan, teacher, text, parts),
        tokenizer=model.tokenizer if config.tokenizer.epochs else None,
        hints=_hints(config, model, parts),
    )


def _stage_titles(plan: Plan, teacher: Config) -> list[str]:
    config = plan.config
    gold_words = plan.treebank.train.size
    silver_words = config.teacher.words
    stages = {
        "training the teacher": estimates.tokenizer_seconds(teacher, gold_words)
        + estimates.training_seconds(teacher, gold_words),
        f"labelling up to {silver_words:,} words": estimates.labelling_seconds(teacher, silver_words),
        "training the student": estimates.training_seconds(config, gold_words, silver_words),
    }
    return [
        f"stage {number} of {len(stages)}, {name}: {estimates.in_words(seconds)}"
        for number, (name, seconds) in enumerate(stages.items(), 1)
    ]


def _silver_folder(teacher: Config, student: Config, text: RawText, order: np.ndarray) -> Path:
    """It is named by all that the trees depend on, so that a run never takes up another's."""
    digest = hashlib.sha256(text.digest(order))
    digest.update(f"{stored_checksum(Path(teacher.output, MODEL_FILE))} {student.teacher.informal}".encode())
    return Path(teacher.output, f"silver-{digest.hexdigest()[:8]}")


def _vectors(plan: Plan, teacher: Pipeline, text: RawText, parts: list[Part]) -> Vectors:
    """A student that has vectors of its own keeps them."""
    config = plan.config
    encoder = teacher.engine.torch_encoder
    transformer = encoder.network.transformer if encoder else None
    if not transformer or not config.teacher.vectors or config.embeddings.path or plan.base:
        return plan.vectors
    return fitted(teacher_vectors(transformer, text, parts, plan.treebank.train, config), config, plan.treebank.train)


def _hints(student: Config, teacher: Model, parts: list[Part]) -> np.ndarray | None:
    if not (student.teacher.hints and student.has_encoder and teacher.encoder):
        return None
    return np.concatenate([part.notes().hints for part in parts])
