"""Large arrays that take memory a small page at a time.

On Linux, numpy asks for huge pages, of 2 MB, for every large array. They speed a large job up a little. But in a
virtual machine, the first touch of one can take longer than parsing ten sentences, and a small job touches dozens.
"""

import math
import mmap
from contextlib import suppress
from typing import Any

import numpy as np

from chenmanning.native.vectors import aligned

_LARGE = 4 << 20  # numpy leaves an array of fewer bytes on small pages


def on_small_pages(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return an array of zeros that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _LARGE:
        return aligned(shape, dtype)
    try:
        memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)  # a forked process gets a copy of its own
    except OSError as error:
        raise MemoryError from error
    return np.ndarray(shape, dtype, buffer=memory)


def ask_for_huge_pages(array: np.ndarray) -> None:
    """Have the untouched parts of an array from `on_small_pages` put on huge pages, if the system has them."""
    if isinstance(array.base, mmap.mmap) and hasattr(mmap, "MADV_HUGEPAGE"):
        with suppress(OSError):
            array.base.madvise(mmap.MADV_HUGEPAGE)
