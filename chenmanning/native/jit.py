"""The two decorators for compiled code.

A *kernel* is a compiled function that Python calls. An *inline* function is compiled into the kernels that call it.
Neither may allocate: Python hands them their arrays, which lets them run without reference counting.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from chenmanning.native.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# In compiled code, signed(x) widens an array's element to int64, which is the type of every other integer there.
signed = cast(Callable[[Any], int], np.int64)

# No reference counting, no check for division by zero, no entry point for C, and bounds as NUMBA_BOUNDSCHECK says.
_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "boundscheck": None}


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = numba.jit(**options)(function)
    if hasattr(dispatcher, "get_call_template"):  # missing with NUMBA_DISABLE_JIT, or if numba's internals change
        _ignore_constants(dispatcher)
    return dispatcher


class _Inline:
    """An inline function. Its dispatcher is made only if a caller is compiled, since hundreds slow every start."""

    targetoptions = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(cast(Any, self), function)
        self.py_func = function

    @cached_property
    def _numba_type_(self) -> Any:
        """The attribute from which numba learns what an object is."""
        self._dispatcher = _dispatcher(self.py_func, self.targetoptions)  # its type holds it only weakly
        return numba.typeof(self._dispatcher)


def _ignore_constants(dispatcher: Any) -> None:
    """Stop numba from compiling a callee again for every constant that is passed to it. LLVM folds constants anyway."""
    resolve = dispatcher.get_call_template

    def resolve_by_type(positional: Any, named: Any) -> Any:
        positional = tuple(numba.types.unliteral(kind) for kind in positional)
        named = {name: numba.types.unliteral(kind) for name, kind in dict(named).items()}
        return resolve(positional, named)

    dispatcher.get_call_template = resolve_by_type


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    compiled = _dispatcher(function, _OPTIONS | {"nogil": True})
    if hasattr(compiled, "_cache"):
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it: it has no entry point."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Inline(function))


def callable_from_python(function: Function) -> Function:
    """Return a kernel with the body of an `inline` function, so that Python can call it."""
    return kernel(getattr(function, "py_func", function))


def on_first_compile(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this context, call `notify` once if a kernel is missing from the cache and has to be compiled."""

    class Listener(event.Listener):
        notified = False

        def on_start(self, _: object) -> None:
            if not self.notified:
                self.notified = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
