"""Choosing how a model runs: compiled or in torch, and on which device."""

from contextlib import AbstractContextManager, nullcontext
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from chenmanning.decoding.compiled import MAX_TABLE_BYTES, CompiledEngine, Decoder
from chenmanning.decoding.encoded import ROW_CACHE_BYTES
from chenmanning.decoding.mending import Mender, mender_for
from chenmanning.errors import UsageError
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel

if TYPE_CHECKING:
    import torch

    from chenmanning.decoding.lstm import CompiledEncoder
    from chenmanning.decoding.sparse import SparseDecoder
    from chenmanning.decoding.tensor.engine import TensorEngine
    from chenmanning.decoding.torch_encoder import TorchEncoder

    AnyDecoder = Decoder | SparseDecoder | TensorEngine

# The room for the precomputed rows of rows.py. A model with a tagger gets a third,
# since its other stages have tables too.
TABLE_BYTES = 2 * MAX_TABLE_BYTES  # shared out among the threads
MIN_TABLE_BYTES = 32 << 20


@dataclass(frozen=True)
class Machine:
    """The arguments of `load` that say where and how to compute."""

    device: str = "cpu"
    engine: str | None = None
    threads: int = 1
    exact: bool = False
    precompute: bool = True

    @property
    def names_gpu(self) -> bool:
        return self.device not in ("cpu", "auto")


class Engine:
    """A model, made ready to run on some machine. It is the part of a parser that threads share."""

    def __init__(self, model: AnyModel, machine: Machine) -> None:
        _check(model, machine)
        self.model = model
        self.machine = machine
        self.table_bytes = _table_bytes(model, machine)
        self.torch_threads = machine.threads
        self.on_gpu = False
        self.torch_encoder: TorchEncoder | None = None
        self.tensor_engine: TensorEngine | None = None
        if isinstance(model, Model) and _needs_torch(model, machine):
            self._load_torch_parts(model)
        self.encoder = self.torch_encoder or _compiled_encoder(model)
        self._shared = self.tensor_engine or _compiled_engine(model, machine)

    @property
    def name(self) -> str:
        """The name of the engine that decodes greedily. Only the compiled one can search."""
        return "torch" if self.tensor_engine else "compiled"

    @cached_property
    def compiled(self) -> "Engine":
        """A copy with the compiled engine in place of the tensor one. An encoder stays where it is."""
        engine = copy(self)
        engine.tensor_engine = None
        engine._shared = _compiled_engine(self.model, self.machine)
        return engine

    @cached_property
    def mender(self) -> Mender | None:
        return mender_for(self.model)

    def new_decoder(self) -> "AnyDecoder":
        """Return a decoder for one thread. Only the compiled engine needs a new one; the others are shared."""
        if isinstance(self._shared, CompiledEngine):
            return Decoder(self._shared, self.table_bytes)
        return self._shared

    def computing(self) -> AbstractContextManager[None]:
        """Return a context in which torch has this engine's number of threads."""
        if not self.tensor_engine and not self.torch_encoder:
            return nullcontext()
        from chenmanning.decoding.torch_threads import torch_threads

        return torch_threads(self.torch_threads)

    def _load_torch_parts(self, model: Model) -> None:
        from chenmanning.decoding.tensor.capacity import capacity_for
        from chenmanning.decoding.tensor.engine import TensorEngine
        from chenmanning.decoding.torch_threads import torch_threads
        from chenmanning.model import devices

        device = devices.torch_device(self.machine.device)
        gpu_memory = devices.gpu_memory(device)
        self.on_gpu = gpu_memory is not None
        with torch_threads(1):  # loading is only copying, and may be on a cluster's worker
            if _decodes_in_torch(model, self.machine):
                self.tensor_engine = TensorEngine(model, device, capacity_for(model, gpu_memory))
            if model.encoder and (self.on_gpu or _encodes_only_in_torch(model, self.machine)):
                self.torch_encoder = _torch_encoder(model, device, self.machine.exact)


def _torch_encoder(model: Model, device: "torch.device", exact: bool) -> "TorchEncoder":
    """Return the encoder on a device. Unless `exact`, a transformer multiplies in 16-bit floats or integers."""
    from chenmanning.decoding.torch_encoder import TorchEncoder
    from chenmanning.model.devices import has_fast_bfloat16

    encoder = TorchEncoder(model, device, low_precision=False)
    transformer = encoder.network.transformer
    if exact or not transformer:
        return encoder
    if has_fast_bfloat16(device):
        encoder.low_precision = True
    elif device.type == "cpu":
        transformer.use_integers(encoder.network.encoder.bits)
    return encoder


def _compiled_encoder(model: AnyModel) -> "CompiledEncoder | None":
    if not isinstance(model, Model) or not model.encoder:
        return None
    from chenmanning.decoding.lstm import CompiledEncoder

    return CompiledEncoder(model)


def _table_bytes(model: AnyModel, machine: Machine) -> int:
    if model.encoder:
        return ROW_CACHE_BYTES
    if not machine.precompute:
        return 0
    size = min(max(TABLE_BYTES // machine.threads, MIN_TABLE_BYTES), MAX_TABLE_BYTES)
    return size // 3 if model.tagger else size


def _check(model: AnyModel, machine: Machine) -> None:
    if machine.engine not in (None, "compiled", "torch"):
        raise UsageError(f"unknown engine {machine.engine!r}; use compiled or torch")
    if machine.engine == "compiled" and machine.names_gpu and not model.encoder:
        raise UsageError(f"the compiled engine runs on the CPU, not on {machine.device}; use the engine torch")
    if not isinstance(model, Model) and (machine.engine == "torch" or machine.names_gpu):
        raise UsageError("a sparse model runs only on the compiled engine; leave the engine and device out")


def _needs_torch(model: Model, machine: Machine) -> bool:
    if model.encoder and (machine.device != "cpu" or _encodes_only_in_torch(model, machine)):
        return True
    return _decodes_in_torch(model, machine)


def _encodes_only_in_torch(model: Model, machine: Machine) -> bool:
    """Return whether the encoder must run in torch.

    The compiled encoder cannot run a transformer, is never exact, and cannot feed the tensor engine.
    """
    has_transformer = bool(model.encoder and model.encoder.transformer)
    return has_transformer or machine.exact or _decodes_in_torch(model, machine)


def _decodes_in_torch(model: Model, machine: Machine) -> bool:
    """Return whether to use the tensor engine.

    With the device `auto`, only an encoder goes to the GPU. Decoding is too small a share of the time for a GPU to
    beat a few cores. The choice ignores the input's size and the number of threads, because the engines round
    differently and a tree must depend on neither.
    """
    if machine.engine:
        return machine.engine == "torch"
    if model.encoder and model.beam > 1:
        return False
    return machine.names_gpu


def _compiled_engine(model: AnyModel, machine: Machine) -> "CompiledEngine | SparseDecoder":
    if isinstance(model, Model):
        return CompiledEngine(model, machine.exact)
    from chenmanning.decoding import sparse

    return sparse.SparseDecoder(model)
