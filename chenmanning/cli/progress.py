"""The progress bar of `parse`."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(inputs: list[str], output: str, quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """A `progress` callback for `Parser.parse_file`, if there is a terminal that the trees are not going to."""
    trees_on_terminal = output == "-" and sys.stdout.isatty()
    if quiet or trees_on_terminal or not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    total_bytes = _total_bytes(inputs, output)
    words_done = 0
    with tqdm(desc="parsing", total=total_bytes, unit="B", unit_scale=True) as bar:

        def advance(size: int, words: int) -> None:
            nonlocal words_done
            words_done += words
            bar.set_postfix_str(f"{words_done:,} words", refresh=False)
            if total_bytes is not None:
                size = min(size, total_bytes - int(bar.n))  # the bar must not run past its end
            bar.update(size)

        yield advance


def _total_bytes(inputs: list[str], output: str) -> int | None:
    """None if some input is a pipe or is gzipped, so that its size is not known."""
    from chenmanning.runtime.jobs import plan

    total = 0
    for job in plan(inputs, output):
        if not os.path.isfile(job.source) or job.source.endswith(".gz"):
            return None
        total += os.path.getsize(job.source)
    return total
