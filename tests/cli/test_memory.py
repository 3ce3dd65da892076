import platform
import subprocess
import sys

import pytest

PROGRAM = """
import resource, sys, threading
from chenmanning.cli.main import keep_freed_memory

def work():
    for _ in range(20):
        arrays = [bytearray(b"x") * (2 << 20) for _ in range(16)]
        del arrays

if sys.argv[1] == "keep":
    keep_freed_memory()
before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
worker = threading.Thread(target=work)
worker.start()
worker.join()
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the settings are glibc's")
def test_a_worker_reuses_its_memory_without_new_page_faults():
    kept, default = (int(subprocess.check_output([sys.executable, "-c", PROGRAM, way])) for way in ("keep", "default"))
    assert kept < default / 4
