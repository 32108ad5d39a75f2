"""Model confidence sets (Hansen, Lunde & Nason 2011), with the range statistic and a stationary bootstrap.

A study runs thousands of these tests on the same few resamples, which is why this is not `arch.bootstrap.MCS`:
docs/performance.md compares the two.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from mortflow.core.arrays import Array

SIZE = 0.10
RESAMPLES = 1000
MIN_ROWS = 4
ROWS_AT_A_TIME = 4096  # whose counts are turned into floats


@lru_cache(maxsize=2)
def _resample_counts(rows: int, block: float, resamples: int, seed: int) -> Array:
    """Resample × row: how often each row is drawn, in runs of mean length `block` (Politis & Romano 1994)."""
    rng = np.random.default_rng(seed)
    counts, every = np.zeros((resamples, rows), dtype=np.uint8), np.arange(resamples)
    row = rng.integers(rows, size=resamples)
    for _ in range(rows):
        counts[every, row] += 1
        row = np.where(rng.random(resamples) < 1 / block, rng.integers(rows, size=resamples), (row + 1) % rows)
    return counts


def _distinct(losses: Array) -> tuple[Array, list[int]]:
    """The different columns, in order, and which of them each column is. `np.unique` takes longer than the test."""
    columns = list(map(tuple, losses.T.tolist()))
    distinct = sorted(set(columns))
    return np.array(distinct, losses.dtype).T, [distinct.index(column) for column in columns]


def p_values(losses: Array, block: float, resamples: int, seed: int) -> Array:
    """Each model's MCS p-value, from row × model losses. Models with equal losses share theirs."""
    distinct, twin = _distinct(losses)
    mean = distinct.mean(axis=0)
    counts, centred = _resample_counts(len(losses), block, resamples, seed), distinct - mean
    parts = (slice(start, start + ROWS_AT_A_TIME) for start in range(0, len(losses), ROWS_AT_A_TIME))
    deviation = np.sum([counts[:, rows] @ centred[rows] for rows in parts], axis=0).T / len(losses)
    pairs = deviation[:, None] - deviation  # model × model × resample
    spread = np.sqrt((pairs**2).mean(axis=-1)) + 1e-12 * np.abs(mean).max() + 1e-300
    observed, simulated = (mean[:, None] - mean) / spread, pairs / spread[..., None]
    result, alive, p_value = np.ones(len(mean)), list(range(len(mean))), 0.0
    while len(alive) > 1:
        among = np.ix_(alive, alive)
        worst = observed[among].max(axis=1)
        p_value = max(p_value, np.mean(simulated[among].max(axis=(0, 1)) >= worst.max()))
        result[alive.pop(int(worst.argmax()))] = p_value
    return result[twin]


def set_over_rows(
    losses: Array, horizon: int, size: float, resamples: int, seed: int, word: str = "row"
) -> dict[str, Any]:
    """The paper's pooled test and its survival counts, from row × origin × model losses. `word` names a row."""
    rows, origins, models = losses.shape
    pooled = losses.reshape(-1, models)
    pooled = pooled[~np.isnan(pooled).any(axis=1)]
    result: dict[str, Any] = {"p_value": np.nan, "in_set": None, f"{word}s_surviving": None}
    notes = []
    if len(pooled) >= MIN_ROWS:
        # A run of about one row's origins keeps their dependence.
        result["p_value"] = p_values(pooled, min(origins, np.sqrt(len(pooled))), resamples, seed)
        result["in_set"] = result["p_value"] > size
        notes += [f"pooling treats {word}s as independent"] * (rows > 1)
    testable = [of_row for of_row in losses if origins >= MIN_ROWS and not np.isnan(of_row).any()]
    if testable:
        block = min(horizon, np.sqrt(origins))  # Forecasts h steps ahead overlap for h steps.
        result[f"{word}s_surviving"] = sum(p_values(of_row, block, resamples, seed) > size for of_row in testable)
    else:
        notes.append("too few origins to test" + (f" each {word}" if len(pooled) >= MIN_ROWS else ""))
    return result | {f"{word}s_tested": len(testable), "origins": origins, "note": "; ".join(notes)}
