"""Choosing an engine for a model, and lending each thread a session on it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from chenmanning.decoding.compiled import CompiledEngine, Decoder
from chenmanning.decoding.session import Session
from chenmanning.errors import UsageError
from chenmanning.model.model import Model
from chenmanning.model.storage import AnyModel

if TYPE_CHECKING:
    from chenmanning.decoding.encoding import EncoderRunner
    from chenmanning.decoding.tensor import TensorEngine

TABLE_BYTES = 192 << 20  # for precomputed rows, shared out among the threads
LEAST_TABLE_BYTES = 32 << 20
BYTES_PER_TOKEN = 1280  # a session starts afresh when it has met one token for this many bytes of its table
Kind = TypeVar("Kind", bound=Session)


class Pool(Generic[Kind]):
    def __init__(
        self,
        model: AnyModel,
        device: str,
        engine: str | None,
        threads: int,
        exact: bool,
        precompute: bool,
        kind: type[Kind],
    ) -> None:
        if engine not in (None, "compiled", "torch"):
            raise UsageError(f"unknown engine {engine!r}; use compiled or torch")
        if engine == "compiled" and device not in ("cpu", "auto") and not model.encoder:
            raise UsageError(f"the compiled engine runs on the CPU, not on {device}; use the engine torch")
        self.model, self.engine, self._kind, self._idle = model, "compiled", kind, list[Kind]()
        self._bytes = max(TABLE_BYTES // threads, LEAST_TABLE_BYTES)
        self._new_decoder: Callable[[], Any]
        if not isinstance(model, Model):
            from chenmanning.decoding.sparse import SparseDecoder

            if engine == "torch" or device not in ("cpu", "auto"):
                raise UsageError("a sparse model runs only on the compiled engine; leave the engine and device out")
            sparse = SparseDecoder(model)
            self._new_decoder = lambda: sparse
        elif tensor := _tensor_engine(model, device, engine, threads):
            self.engine, self._new_decoder = "torch", lambda: tensor
        else:
            compiled = CompiledEngine(model, exact)
            self._new_decoder = lambda: Decoder(compiled, self._bytes if precompute and not model.encoder else 0)
        self._context = _context(model, device, threads, exact) if isinstance(model, Model) and model.encoder else None

    @contextmanager
    def session(self) -> Iterator[Kind]:
        """A session that no other thread is using. One that met an error, or has grown too large, is dropped."""
        try:
            session = self._idle.pop()
        except IndexError:
            session = self._kind(self.model, self._new_decoder(), self._context)
        yield session
        if session.lexicon.count < self._bytes // BYTES_PER_TOKEN and session.lexicon.used < self._bytes // 8:
            self._idle.append(session)


def _context(model: Model, device: str, threads: int, exact: bool) -> "EncoderRunner":
    import torch

    from chenmanning.decoding.encoding import EncoderRunner
    from chenmanning.model.devices import has_fast_bfloat16, torch_device

    torch.set_num_threads(threads)
    found, large = torch_device(device), bool(model.encoder and model.encoder.transformer)
    return EncoderRunner(model, found, large and not exact and has_fast_bfloat16(found))


def _tensor_engine(model: Model, device: str, engine: str | None, threads: int) -> "TensorEngine | None":
    if engine == "compiled" or (engine is None and device == "cpu"):
        return None
    if engine is None and model.beam > 1 and (model.encoder or device == "auto"):
        return None  # only the compiled engine has a beam; an encoder, which is most of the work, still gets the device
    import torch

    from chenmanning.decoding.tensor import TensorEngine
    from chenmanning.model.devices import torch_device

    found = torch_device(device)
    if found.type == "cpu":
        if engine is None:
            return None
        torch.set_num_threads(threads)
    return TensorEngine(model, found)
