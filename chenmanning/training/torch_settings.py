"""The settings of the whole process that training needs, and that the caller gets back afterwards."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import torch

_OMP_PAUSE_SOFT = 1


@contextmanager
def torch_settings(threads: int) -> Iterator[None]:
    """Gradients are on, and denormals are flushed: the optimizer's averages for rare words decay into them."""
    threads_before = torch.get_num_threads()
    flushed_before = _flushes_denormals()
    torch.set_num_threads(threads)
    _flush_denormals(True, threads)
    try:
        with torch.enable_grad():
            yield
    finally:
        _flush_denormals(flushed_before, threads)
        torch.set_num_threads(threads_before)


def _flushes_denormals() -> bool:
    """torch has no way to ask, but the setting is the CPU's, so Python's own arithmetic shows it."""
    return sys.float_info.min / 2 == 0


def _flush_denormals(flush: bool, threads: int) -> None:
    """torch sets this only for the calling thread. Its workers copy it as they start, so they are made to restart."""
    torch.set_flush_denormal(flush)
    if threads == 1:
        return
    with suppress(AttributeError, OSError, TypeError):  # no OpenMP 5 can be reached
        ctypes.CDLL(None).omp_pause_resource_all(_OMP_PAUSE_SOFT)
