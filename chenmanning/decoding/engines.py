"""Choosing how a model runs: compiled or in torch, and on which device."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.errors import UsageError
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel

if TYPE_CHECKING:
    from chenmanning.decoding.encoding import EncoderRunner
    from chenmanning.decoding.sparse import SparseDecoder
    from chenmanning.decoding.tensor import TensorEngine

    AnyDecoder = Decoder | SparseDecoder | TensorEngine

TABLE_BYTES = 256 << 20  # for precomputed rows, shared out among the threads
MOST_TABLE_BYTES = 128 << 20  # for one thread
LEAST_TABLE_BYTES = 32 << 20


@dataclass(frozen=True)
class Machine:
    """The arguments of `load` that say where and how to compute."""

    device: str = "cpu"
    engine: str | None = None
    threads: int = 1
    exact: bool = False
    precompute: bool = True


class Engine:
    """The part of a parser that threads share."""

    def __init__(self, model: AnyModel, machine: Machine) -> None:
        _check(model, machine)
        self.model = model
        self.name = "compiled"
        self.table_bytes = min(max(TABLE_BYTES // machine.threads, LEAST_TABLE_BYTES), MOST_TABLE_BYTES)
        self.encoder: EncoderRunner | None = None
        self._keeps_rows = machine.precompute and not model.encoder
        self._shared: CompiledEngine | SparseDecoder | TensorEngine
        if not isinstance(model, Model):
            self._shared = _sparse_decoder(model)
            return
        tensor_engine = _tensor_engine(model, machine)
        if tensor_engine:
            self.name = "torch"
        self._shared = tensor_engine or CompiledEngine(model, machine.exact)
        if model.encoder:
            self.encoder = _encoder(model, machine)

    def new_decoder(self) -> "AnyDecoder":
        """For one thread. Only the compiled engine's has a state of its own."""
        if isinstance(self._shared, CompiledEngine):
            return Decoder(self._shared, self.table_bytes if self._keeps_rows else 0)
        return self._shared


def _check(model: AnyModel, machine: Machine) -> None:
    wants_gpu = machine.device not in ("cpu", "auto")
    if machine.engine not in (None, "compiled", "torch"):
        raise UsageError(f"unknown engine {machine.engine!r}; use compiled or torch")
    if machine.engine == "compiled" and wants_gpu and not model.encoder:
        raise UsageError(f"the compiled engine runs on the CPU, not on {machine.device}; use the engine torch")
    if not isinstance(model, Model) and (machine.engine == "torch" or wants_gpu):
        raise UsageError("a sparse model runs only on the compiled engine; leave the engine and device out")


def _sparse_decoder(model: AnyModel) -> "SparseDecoder":
    from chenmanning.decoding import sparse

    assert not isinstance(model, Model)
    return sparse.SparseDecoder(model)


def _encoder(model: Model, machine: Machine) -> "EncoderRunner":
    import torch

    from chenmanning.decoding.encoding import EncoderRunner
    from chenmanning.model.devices import has_fast_bfloat16, torch_device

    torch.set_num_threads(machine.threads)
    device = torch_device(machine.device)
    is_large = bool(model.encoder and model.encoder.transformer)
    return EncoderRunner(model, device, low_precision=is_large and not machine.exact and has_fast_bfloat16(device))


def _tensor_engine(model: Model, machine: Machine) -> "TensorEngine | None":
    if machine.engine == "compiled" or (machine.engine is None and machine.device == "cpu"):
        return None
    if machine.engine is None and model.beam > 1 and (model.encoder or machine.device == "auto"):
        return None  # only the compiled engine has a beam; an encoder, which is most of the work, still gets the device
    import torch

    from chenmanning.decoding.tensor import TensorEngine
    from chenmanning.model.devices import torch_device

    device = torch_device(machine.device)
    if device.type == "cpu":
        if machine.engine is None:
            return None
        torch.set_num_threads(machine.threads)
    return TensorEngine(model, device)
