"""Settings for glibc's allocator. They hold for a whole process, so only the command line makes them.

Each block of input takes and frees tens of megabytes of arrays. By default, a worker thread's heap hands that memory
back to the system at once, and then pays a page fault for each page that it takes again.
"""

import ctypes
import sys

# From malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_ARENA_MAX = -8


def keep_freed_memory() -> None:
    """Other C libraries are left as they are."""
    if sys.platform != "linux":
        return
    library = ctypes.CDLL(None)
    if not hasattr(library, "gnu_get_libc_version"):
        return
    library.mallopt(_ARENA_MAX, 1)  # threads allocate mostly while they hold the GIL, so they can share a heap
    library.mallopt(_MMAP_THRESHOLD, 16 << 20)
    library.mallopt(_TRIM_THRESHOLD, 128 << 20)
