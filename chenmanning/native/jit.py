"""The two decorators for compiled code, and the disk cache behind them.

Compiled functions allocate nothing: Python hands them their arrays. That lets them run without reference counting.
"""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# In compiled code, signed(x) widens an array's element to the int64 that all other integers there are.
signed = cast(Callable[[Any], int], np.int64)

# No reference counting, no check for division by zero, and no entry point for C.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def fingerprint(package: Path) -> str:
    """A digest of the sources that compiled code is made from.

    numba checks only a kernel's own file, so it would run stale code after a change to a callee in another.
    """
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        is_compiled = b"numba" in source or b"chenmanning.native" in source
        if is_compiled or path.parent.name == "transitions":  # the systems' constants are compiled in too
            digest.update(source)
    return digest.hexdigest()[:16]


def _cache_folder() -> str | None:
    """The first folder that this user can write. The install itself may be read-only."""
    version = fingerprint(Path(__file__).parent.parent)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for place in (os.environ.get("CHENMANNING_CACHE"), os.path.join(home, "chenmanning")):
        if not place:
            continue
        with suppress(OSError):
            Path(place).mkdir(mode=0o700, parents=True, exist_ok=True)
            return _writable_folder(Path(place, version))
    with suppress(OSError):
        return _writable_folder(_own_temporary_folder() / version)
    return None


def _writable_folder(folder: Path) -> str:
    folder.mkdir(exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"{folder} cannot be written")
    return str(folder)


def _own_temporary_folder() -> Path:
    """The cache holds code, so in a shared place it must be no one else's."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"chenmanning-{user}")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if user is not None and folder.lstat().st_uid != user:
        raise PermissionError(f"{folder} belongs to another user")
    return folder


CACHE = _cache_folder()


def _compiled(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**options, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        _ignore_constants(dispatcher)
    return cast(Function, dispatcher)


def _ignore_constants(dispatcher: Any) -> None:
    """numba would compile a callee again for every constant that is passed to it. LLVM folds those anyway."""
    resolve = dispatcher.get_call_template

    def resolve_by_type(positional: Any, named: Any) -> Any:
        positional = tuple(numba.types.unliteral(kind) for kind in positional)
        named = {name: numba.types.unliteral(kind) for name, kind in dict(named).items()}
        return resolve(positional, named)

    dispatcher.get_call_template = resolve_by_type


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    # The folder is a global setting of numba's, which other packages in this process rely on.
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = CACHE
    try:
        compiled = _compiled(function, cache=CACHE is not None, nogil=True)
    finally:
        numba.config.CACHE_DIR = usual_folder
    _load_without_compiler(getattr(compiled, "_cache", None))
    return compiled


def _load_without_compiler(cache: Any) -> None:
    """Before it reads its cache, numba imports all of its compiler, and scipy.linalg: a third of our start-up.

    Cached code needs only numba's small runtime. If numba's insides change, its own slower way stays in place.
    """
    if not hasattr(cache, "_load_overload") or not hasattr(rtsys, "initialize"):
        return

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
        notified = False

        def on_start(self, _: object) -> None:
            if not self.notified:
                self.notified = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
