"""Calling a kernel without numba's check of its arguments' types.

For the named tuples that hold a network, that check takes longer than parsing several words does.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numba

from chenmanning.native import cache


class Pinned:
    """A kernel that is always called with the argument types of its first call.

    The caller must see to that, as it must keep within arrays' bounds: every array keeps its dtype, and is contiguous.
    NUMBA_BOUNDSCHECK=1 checks both. Keywords must come in the order of the kernel's parameters.
    """

    def __init__(self, kernel: Callable[..., Any]) -> None:
        self._kernel: Any = kernel
        self._entry_point: Callable[..., Any] | None = None
        self._may_be_portable = cache.takes_portable

    def __call__(self, *positional: Any, **named: Any) -> Any:
        if self._may_be_portable and not cache.takes_portable:  # the job has grown large, and gets code for the host
            self._may_be_portable = False
            self._entry_point = None
        if self._entry_point is None or numba.config.BOUNDSCHECK:
            entry_point = self._entry_point_for(positional, named)
            assert self._entry_point in (None, entry_point), f"{self._kernel.__name__} was given other types before"
            self._entry_point = entry_point
        return self._entry_point(*positional, *named.values())

    def _entry_point_for(self, positional: tuple[Any, ...], named: dict[str, Any]) -> Callable[..., Any]:
        if not hasattr(self._kernel, "compile"):  # with NUMBA_DISABLE_JIT, it is a plain function
            return self._kernel
        parameters = list(inspect.signature(self._kernel.py_func).parameters)
        assert parameters[len(positional) :] == list(named), f"{self._kernel.__name__} takes {parameters}"
        return self._kernel.compile(tuple(numba.typeof(argument) for argument in (*positional, *named.values())))
