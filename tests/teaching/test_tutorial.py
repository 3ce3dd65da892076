import os
import re
import subprocess
import sys
from pathlib import Path

from samples import ROOT, SAMPLE


def test_the_tutorials_commands_run_and_print_what_it_shows(tmp_path):
    (tmp_path / "sample").symlink_to(SAMPLE)
    text = (ROOT / "docs/tutorial.md").read_text()
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "COLUMNS": "100",
    }
    blocks = re.findall(r"(?s)```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?", text)
    assert len(blocks) == text.count("```sh") >= 5
    outputs = [shown for _, shown in blocks if shown]
    assert len(outputs) == text.count("```text") >= 3
    for commands, shown in blocks:
        result = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", commands], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stderr
        assert shown in result.stdout
