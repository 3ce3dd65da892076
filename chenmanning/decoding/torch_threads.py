"""Setting torch's number of threads for a while, and leaving it as the caller had it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import torch


class _Users:
    """The threads that are inside `torch_threads`.

    A new thread starts with the number that was set last by any other, so only the first to come sees the caller's own.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.count = 0
        self.number_before = 0


_users = _Users()


@contextmanager
def torch_threads(number: int) -> Iterator[None]:
    """Not to be nested in one thread."""
    with _users.lock:
        if not _users.count:
            _users.number_before = torch.get_num_threads()
        _set(number)
        _users.count += 1
    try:
        yield
    finally:
        with _users.lock:
            _users.count -= 1
            _set(_users.number_before)


def _set(number: int) -> None:
    if torch.get_num_threads() != number:  # setting it empties some of torch's caches
        torch.set_num_threads(number)
