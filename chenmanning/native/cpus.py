"""The CPUs that kernels are compiled for.

The *host* is the CPU at hand, or the one that numba's settings name. The *portable* CPU is a baseline that nearly every
current CPU of an architecture includes. A wheel's kernels are compiled for it.
"""

import zlib
from typing import NamedTuple


class _Baseline(NamedTuple):
    name: str  # in LLVM
    features: str  # what a host must have to run its code
    gains: str  # a host with any of these multiplies faster in code of its own


_X86 = _Baseline(
    name="x86-64-v3",
    features="avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave",
    gains="avx512bw avxvnni",
)
_ARM = _Baseline(name="generic", features="", gains="dotprod i8mm sve")
_BASELINE_OF_ARCHITECTURE = {"x86_64": _X86, "aarch64": _ARM, "arm64": _ARM}


class Cpu(NamedTuple):
    """A target, in LLVM's terms."""

    triple: str  # such as x86_64-unknown-linux-gnu
    name: str
    features: str  # changes to what the name implies, such as "+avx2,-avx512f"

    @property
    def label(self) -> str:
        """The part of a file's name that tells its CPU."""
        return f"{self.name}-{zlib.crc32(f'{self.triple} {self.features}'.encode()):08x}"

    @property
    def portable(self) -> "Cpu | None":
        """The portable CPU, or None if this one cannot run its code."""
        baseline = self._baseline
        if not baseline or not self._present.issuperset(baseline.features.split()):
            return None
        return Cpu(self.triple, baseline.name, features="")

    @property
    def beats_portable(self) -> bool:
        """Whether it has instructions that speed the kernels up, and that the portable CPU lacks."""
        baseline = self._baseline
        return baseline is not None and not self._present.isdisjoint(baseline.gains.split())

    @property
    def _baseline(self) -> _Baseline | None:
        return _BASELINE_OF_ARCHITECTURE.get(self.triple.partition("-")[0])

    @property
    def _present(self) -> set[str]:
        return {feature[1:] for feature in self.features.split(",") if feature.startswith("+")}


def host() -> Cpu:
    from numba.core.registry import cpu_target

    return Cpu(*cpu_target.target_context.codegen().magic_tuple())
