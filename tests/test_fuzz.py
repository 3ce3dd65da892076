import os
import subprocess
import sys

from samples import ROOT


def test_fuzzing_with_bounds_checks():
    command = [sys.executable, ROOT / "tests/fuzzing.py", "1000"]
    result = subprocess.run(command, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    compared, opened = (int(word) for word in result.stdout.split() if word.isdigit())
    assert compared > 100 and opened > 10
