"""Estimate the highest speed at which any GPU could decode, given what it costs the host to dispatch each step.

This needs no GPU, and the result is an upper bound, not a GPU's speed. The corpus goes through `parse_file` and
`parse_many` in the batches that a GPU would get, and the tensor engine's steps are counted. That is done on the CPU
with the network cut down to one unit, since only swaps make the number of steps depend on the weights.

A step's cost is its time with only two sentences, when there is almost nothing to compute. Launching a CUDA kernel
costs more than that, so a second ceiling charges each operation a fixed time.
"""

import argparse
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import torch
from timing import machine, print_table
from torch.utils._python_dispatch import TorchDispatchMode

import chenmanning
from chenmanning.decoding.tensor import engine as engine_module
from chenmanning.decoding.tensor.engine import TensorEngine
from chenmanning.decoding.tensor.scorer import TensorScorer
from chenmanning.decoding.tensor.step import step
from chenmanning.model import devices
from chenmanning.model.model import Model
from chenmanning.model.storage import load_model
from chenmanning.model.tokens import TokenTable
from chenmanning.parser import Parser, pipeline_of
from chenmanning.sentences.columns import Column

CPU = torch.device("cpu")
LAUNCH_SECONDS = 10e-6  # assumed, not measured
TIMED_STEPS = 100
REPEATS = 21


class StepCost(NamedTuple):
    operations: int
    seconds: float


class Route(NamedTuple):
    """The measurements of one way to parse the corpus. The times are the host's, in seconds."""

    name: str
    words: int
    steps: int
    look_up: float
    set_up: float  # preparing the engine's batches, including work that a GPU would take over
    rest: float  # reading and writing


class OperationCounter(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        self.count += 1
        return function(*args, **(kwargs or {}))


class Meter:
    """A count of the calls to some functions, and of the processor time that they take."""

    def __init__(self) -> None:
        self.calls: Counter[str] = Counter()
        self.seconds: dict[str, float] = {}

    @contextmanager
    def watching(self, owner: Any, name: str) -> Iterator[None]:
        function = getattr(owner, name)
        self.seconds[name] = 0.0

        def watched(*arguments: Any) -> Any:
            started = time.process_time()
            result = function(*arguments)
            self.seconds[name] += time.process_time() - started
            self.calls[name] += 1
            return result

        with mock.patch.object(owner, name, watched):
            yield


def narrowed(model: Model) -> Model:
    """Return a copy of the model with one number in each embedding, and one hidden unit."""
    weights = model.weights
    narrow = weights._replace(
        words=weights.words[:, :1],
        tags=weights.tags[:, :1],
        labels=weights.labels[:, :1],
        token_layer=weights.token_layer[:, : 1 + min(weights.tags.shape[1], 1), :1],
        label_layer=weights.label_layer[:, :1, :1],
        hidden_bias=weights.hidden_bias[:1],
        move_layer=weights.move_layer[:, :1],
        arc_layer=weights.arc_layer[:, :, :1],
    )
    return replace(model, weights=narrow)


def as_if_on_gpu(model: Model, gpu_bytes: int) -> tuple[Parser, TensorEngine]:
    """Return a parser and its engine that batch sentences as on a GPU of this size, but run on the CPU."""
    model = replace(model, tree_rules=None)  # one hidden unit makes nonsense of trees, which would be slow to mend
    with (
        mock.patch.object(devices, "torch_device", return_value=CPU),
        mock.patch.object(devices, "gpu_memory", return_value=gpu_bytes),
    ):
        parser = Parser(model, device="cuda", threads=1)
    engine = pipeline_of(parser).engine.tensor_engine
    assert engine
    engine.scorer = TensorScorer(narrowed(model), CPU)
    return parser, engine


@torch.inference_mode()
def step_cost(engine: TensorEngine, model: Model) -> StepCost:
    """Return the operations in one step, including those that only make a view, and the step's median time."""
    lengths = np.full(2, TIMED_STEPS * REPEATS)
    table = TokenTable(model.vocabulary)
    tokens = table.look_up(Column.filled("the", int(lengths.sum())))
    cells, embeddings = engine.start(table.arrays, tokens, lengths)
    work = engine.work(cells, embeddings, np.arange(len(lengths)), tracks=len(lengths))
    with OperationCounter() as operations:
        step(engine.system, engine.scorer, work)
    seconds = []
    for _ in range(REPEATS):
        started = time.process_time()
        for _ in range(TIMED_STEPS):
            step(engine.system, engine.scorer, work)
        seconds.append((time.process_time() - started) / TIMED_STEPS)
    return StepCost(operations.count, statistics.median(seconds))


def measure_route(name: str, parse: Callable[[], int]) -> Route:
    """Call `parse`, which returns its number of words, and return where its time went."""
    meter = Meter()
    with ExitStack() as stack:
        stack.enter_context(meter.watching(engine_module, "step"))
        stack.enter_context(meter.watching(TensorEngine, "greedy"))
        stack.enter_context(meter.watching(TokenTable, "look_up"))
        started = time.process_time()
        words = parse()
        total = time.process_time() - started
    seconds = meter.seconds
    return Route(
        name=name,
        words=words,
        steps=meter.calls["step"],
        look_up=seconds["look_up"],
        set_up=seconds["greedy"] - seconds["step"],
        rest=total - seconds["greedy"] - seconds["look_up"],
    )


def measure_routes(model: Model, gpu_bytes: int, corpus: Path) -> list[Route]:
    """Measure `parse_file` and `parse_many`, each with a new parser whose caches are empty."""
    parser, _ = as_if_on_gpu(model, gpu_bytes)
    with tempfile.TemporaryDirectory() as folder:
        from_file = measure_route("`parse_file`", lambda: parser.parse_file(corpus, Path(folder, "out.conllu")))
    parser, _ = as_if_on_gpu(model, gpu_bytes)
    trees = chenmanning.read_trees(corpus)
    from_python = measure_route("`parse_many(read_trees(...))`", lambda: sum(map(len, parser.parse_many(trees))))
    return [from_file, from_python]


def print_routes(routes: list[Route], cost: StepCost) -> None:
    ceilings = []
    host_costs = []
    for route in routes:
        words_per_step = route.words / route.steps
        measured = words_per_step / cost.seconds
        assumed = words_per_step / (cost.operations * LAUNCH_SECONDS)
        ceilings.append([route.name, f"{route.words:,}", f"{route.steps:,}", f"{measured:,.0f}", f"{assumed:,.0f}"])

        parts = [route.steps * cost.seconds, route.set_up, route.look_up, route.rest]
        nanoseconds = [f"{1e9 * seconds / route.words:,.0f}" for seconds in parts]
        host_costs.append([route.name, *nanoseconds, f"{route.words / sum(parts):,.0f}"])
    launch = f"at {1e6 * LAUNCH_SECONDS:.0f} µs an operation"
    print_table(["route", "words", "steps", "ceiling of the steps, words/s", launch], ceilings)
    print("All the host's work, on one core, in ns a word:", end="\n\n")
    print_table(["route", "steps", "windows", "look-up", "reading and writing", "ceiling of all, words/s"], host_costs)


def main() -> None:
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("corpus", type=Path, metavar="CORPUS", help="tagged CoNLL-U, of several million words")
    command.add_argument("-m", "--model", help="one with no encoder and no beam (default: the English model)")
    command.add_argument("--gpu-memory", type=float, default=8, metavar="GB", help="default: %(default)s")
    arguments = command.parse_args()
    model = load_model(arguments.model)
    if not isinstance(model, Model) or model.encoder or model.beam > 1:
        command.error("the model must be a network with no encoder and no beam")

    torch.set_num_threads(1)
    gpu_bytes = int(arguments.gpu_memory * 2**30)
    parser, engine = as_if_on_gpu(model, gpu_bytes)
    parser.parse(["Warm", "up"], upos=["VERB", "ADP"])
    cost = step_cost(engine, model)
    print(f"{machine()}; as for a GPU of {arguments.gpu_memory:g} GB, with {engine.capacity.tracks:,} tracks")
    print(f"A step is {cost.operations} operations, which cost the host {1e3 * cost.seconds:.3f} ms.", end="\n\n")
    print_routes(measure_routes(model, gpu_bytes, arguments.corpus), cost)


if __name__ == "__main__":
    main()
