"""How many factors to keep, from the eigenvalues, largest first."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.registry import look_up
from mortflow.functional.components import is_real

MAX_FACTORS = 6
FACTOR_RULES = ("max", "information", "gap", "ratio")


def information_count(eigenvalues: Array, rows: int) -> int:
    """The information criterion of Leng, Li, Shang & Xia (2026). It can be 0."""
    times = len(eigenvalues)
    penalty = np.arange(1, times + 1) / np.sqrt(max(times, rows))
    return int(np.argmin(eigenvalues / times + penalty))


def gap_count(eigenvalues: Array) -> int:
    """The eigenvalues before the first small gap."""
    ranks = np.arange(1, len(eigenvalues) + 1)
    small = -np.diff(eigenvalues) <= 1 / (ranks[1:] * np.sum(1 / ranks))
    return max(1, int(np.argmax(np.append(small, True))))


def ratio_count(eigenvalues: Array, threshold: float = 0.001) -> int:
    """The sharpest drop among the first half of the rank. Further on, the zero left by centring would win."""
    rank = int(is_real(eigenvalues).sum())
    if rank < 2:
        return 1
    head = eigenvalues[: rank // 2 + 1]
    return int(np.argmin(np.where(head[:-1] / head[0] <= threshold, 1, head[1:] / head[:-1]))) + 1


def factor_count(eigenvalues: Array, rows: int, rule: str | int = "max") -> int:
    """The count under one rule, under the largest of the three ("max"), or as fixed; never above the rank."""
    counts = {
        "information": information_count(eigenvalues, rows),
        "gap": gap_count(eigenvalues),
        "ratio": ratio_count(eigenvalues),
    }
    counts["max"] = max(counts.values())
    count = rule if isinstance(rule, int) else min(MAX_FACTORS, look_up(counts, rule, "factor rule"))
    return min(count, int(is_real(eigenvalues).sum()))
