"""The build backend: hatchling's, with a hook that compiles the kernels and puts them in the wheel.

If they cannot be compiled, the wheel is built without them, and compiles on first use as an editable install does.
"""

import os
import re
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import hatchling.build
from hatchling.build import *  # noqa: F403
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import cpython_tags

SHIPPED_PLACE = "chenmanning/native/kernels"
ONLY_FOR_TRAINING = {"gensim", "matplotlib", "scipy", "torch"}
_PRINT_KERNEL_FILES = "from chenmanning.precompile import precompile; print(*precompile(), sep='\\n')"


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:  # type: ignore[no-redef]
    """Return what parsing needs, since the hook parses. An editable install and an sdist do not wait for these."""
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    for_parsing = [line for line in project["dependencies"] if re.split(r"[<>=;]", line)[0] not in ONLY_FOR_TRAINING]
    return hatchling.build.get_requires_for_build_wheel(config_settings) + for_parsing


class KernelsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        self.app.display_info("compiling the kernels, which takes a few minutes")
        files = self._kernel_files()
        if not files:
            return
        for file in files:
            toolchain = file.parent.name
            build_data["force_include"][str(file)] = f"{SHIPPED_PLACE}/{toolchain}/{file.name}"
        platform = re.sub(r"[-.]", "_", sysconfig.get_platform())
        build_data["tag"] = str(next(cpython_tags(platforms=[platform])))
        build_data["pure_python"] = False

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _kernel_files(self) -> list[Path]:
        """Compile the kernels and return their files. A cache that `CHENMANNING_CACHE` names is used, and filled."""
        environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        environment["CHENMANNING_CACHE"] = os.environ.get("CHENMANNING_CACHE") or self._scratch.name
        environment["PYTHONPYCACHEPREFIX"] = self._scratch.name  # so that nothing is written among the sources
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [self.root, os.environ.get("PYTHONPATH")]))
        command = [sys.executable, "-c", _PRINT_KERNEL_FILES]
        done = subprocess.run(command, cwd=self.root, env=environment, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            self.app.display_warning("the kernels could not be compiled; this wheel will compile them on first use")
            return []
        return [Path(line) for line in done.stdout.splitlines()]
