"""The state of a run after an epoch, as safetensors: enough to go on exactly as if it had not stopped."""

import hashlib
import json
from collections.abc import Iterable
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from chenmanning.config.loading import key_types
from chenmanning.config.schema import PATHS, Config
from chenmanning.errors import InputError
from chenmanning.files import replacing
from chenmanning.training.learner import Learner

FORMAT = 1
_FIX = "train afresh with overwrite=true"


def recipe_of(config: Config, tokens: list[str], arrays: Iterable[np.ndarray]) -> dict[str, Any]:
    """What must not change between a run's start and its resumption."""
    keys = [key for key in key_types() if key not in (*PATHS, "device", "threads", "overwrite")]
    data = hashlib.sha256("\n".join(tokens).encode())
    for array in arrays:
        data.update(np.ascontiguousarray(array).reshape(-1).data)
    recipe = {key: repr(attrgetter(key)(config)) for key in keys} | {"the training data": data.hexdigest()}
    return recipe | {"transformer.name": Path(config.transformer.name or "").name}


def save_checkpoint(path: Path, learner: Learner, recipe: dict[str, Any], metrics: list[dict[str, Any]]) -> None:
    tensors = {}
    for name, parameter in learner.parameters().items():
        tensors[name] = parameter
        tensors |= {f"{name}/{key}": value for key, value in learner.optimizer.state.get(parameter, {}).items()}
    header = json.dumps({"format": FORMAT, "recipe": recipe, "metrics": metrics})
    with replacing(path) as stream:
        stream.write(
            save({name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}, {"checkpoint": header})
        )


@torch.no_grad()
def restore_checkpoint(path: Path, learner: Learner, recipe: dict[str, Any]) -> list[dict[str, Any]]:
    """Put the learner back as it was, and return the metrics so far. `recipe` must be what it was then."""
    try:
        with safe_open(path, "pt") as stored:
            header = json.loads(stored.metadata()["checkpoint"])
            tensors = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
        if header["format"] > FORMAT:
            raise InputError(f"{path}: the checkpoint is from a later version; upgrade chenmanning")
        if changed := [key for key, value in header["recipe"].items() if recipe.get(key) != value]:
            raise InputError(f"{path}: {changed[0]} has changed since this run began; change it back, or {_FIX}")
        state = {}
        for index, (name, parameter) in enumerate(learner.parameters().items()):
            parameter.copy_(tensors[name].view_as(parameter))
            state[index] = {
                key.partition("/")[2]: value.clone() for key, value in tensors.items() if key.startswith(f"{name}/")
            }
        learner.optimizer.load_state_dict(
            {"state": state, "param_groups": learner.optimizer.state_dict()["param_groups"]}
        )
        return list(header["metrics"])
    except InputError:
        raise
    except (SafetensorError, OSError, LookupError, TypeError, ValueError, RuntimeError):
        raise InputError(f"{path}: the checkpoint is damaged; {_FIX}") from None
