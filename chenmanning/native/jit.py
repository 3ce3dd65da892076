"""The two decorators for compiled code, and the disk cache behind them.

Compiled functions allocate nothing: Python hands them their arrays. That lets them run without reference counting.
"""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# In compiled code, signed(x) widens an array's element to the int64 that all other integers there are.
signed = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def fingerprint(package: Path) -> str:
    """A digest of the sources that compiled code is made from.

    numba checks only a kernel's own file, so it would run stale code after a change to a callee in another.
    """
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if b"numba" in source or b"chenmanning.native" in source or path.parent.name == "transitions":
            digest.update(source)
    return digest.hexdigest()[:16]


def _cache_folder() -> str | None:
    """The first folder that this user owns and can write. The install itself may be read-only."""
    user = os.getuid() if hasattr(os, "getuid") else None
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    version = fingerprint(Path(__file__).parent.parent)
    places = [os.environ.get("CHENMANNING_CACHE", ""), os.path.join(home, "chenmanning")]
    for place in [*filter(None, places), None]:
        try:
            root = Path(place or os.path.join(tempfile.gettempdir(), f"chenmanning-{user}"))
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so in a shared place it must be no one else's.
            if place is None and user not in (None, root.lstat().st_uid):
                continue
            (root / version).mkdir(exist_ok=True)
            if os.access(root / version, os.W_OK):
                return str(root / version)
        except OSError:
            continue
    return None


CACHE = _cache_folder()


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        # numba would compile a callee again for every constant that is passed to it. LLVM folds those anyway.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, named: resolve(tuple(map(numba.types.unliteral, args)), named)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, CACHE
    try:
        compiled = _compiled(function, cache=CACHE is not None, nogil=True)
    finally:
        numba.config.CACHE_DIR = theirs
    _load_without_compiler(getattr(compiled, "_cache", None))
    return compiled


def _load_without_compiler(cache: Any) -> None:
    """Before it reads its cache, numba imports all of its compiler, and scipy.linalg: a third of our start-up.

    Cached code needs only numba's small runtime. If numba's insides change, its own slower way stays in place.
    """
    if hasattr(cache, "_load_overload") and hasattr(rtsys, "initialize"):

        def load(signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            try:
                return cache._load_overload(signature, context)
            except (OSError, EOFError, pickle.UnpicklingError):  # a damaged entry is compiled again
                cache.flush()
                return None

        cache.load_overload = load


def inline(function: Function) -> Function:
    """Compile a function into the kernels that call it. Python must not call it: it has no entry point."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def callable_from_python(function: Function) -> Function:
    """A kernel with the body of an `inline` function."""
    return kernel(getattr(function, "py_func", function))


def on_first_compile(notify: Callable[[], None]) -> AbstractContextManager[Any]:
    """Within this context, call `notify` once if a kernel is missing from the cache and has to be compiled."""

    class Listener(event.Listener):
        told = False

        def on_start(self, _: object) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
