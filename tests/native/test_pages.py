import os
import re
from pathlib import Path

import numpy as np
import pytest

from chenmanning.native.pages import ask_for_huge_pages, on_small_pages

LARGE = (1 << 20, 4)


def wants_huge_pages(array):
    for mapping in re.split(r"(?m)^(?=[0-9a-f]+-)", Path("/proc/self/smaps").read_text())[1:]:
        start, end = (int(address, 16) for address in mapping.split()[0].split("-"))
        if start <= array.ctypes.data < end:
            return "hg" in mapping.partition("VmFlags:")[2].split()
    raise AssertionError("the array is in no mapping")


@pytest.mark.parametrize("shape", [(0, 4), (3, 5), LARGE])
def test_an_array_is_aligned_zeros_that_can_be_written(shape):
    array = on_small_pages(shape, np.int16)
    ask_for_huge_pages(array)
    array += 1
    assert array.shape == shape and array.sum() == array.size
    assert not array.size or array.ctypes.data % 64 == 0


@pytest.mark.skipif(not Path("/sys/kernel/mm/transparent_hugepage").exists(), reason="this system has no huge pages")
def test_huge_pages_come_only_when_asked_for():
    array = on_small_pages(LARGE, np.int16)
    assert not wants_huge_pages(array)
    ask_for_huge_pages(array)
    assert wants_huge_pages(array)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_process_does_not_write_to_its_parents_array():
    array = on_small_pages(LARGE, np.int16)
    child = os.fork()
    if not child:
        array[0] = 1
        os._exit(0)
    os.waitpid(child, 0)
    assert not array[0].any()
