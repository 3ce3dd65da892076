"""The two kinds of score. Both are percentages, and both are 0 when there is nothing to count."""

import numpy as np


def percent(right: np.ndarray) -> float:
    """The share of true values in a bool array."""
    return 100 * int(right.sum()) / max(len(right), 1)


def f1(right: int, gold: int, system: int) -> float:
    """The harmonic mean of precision, `right / system`, and recall, `right / gold`."""
    return 200 * int(right) / max(int(gold + system), 1)
