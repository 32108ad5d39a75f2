"""Model confidence sets (Hansen, Lunde & Nason 2011), with the range statistic and a stationary bootstrap.

A study runs thousands of these tests on the same few resamples, which is why this is not `arch.bootstrap.MCS`:
docs/performance.md compares the two.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arguments import checked_count, checked_share
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.core.progress import progress
from mortflow.data.layouts.labels import region_order
from mortflow.models import BUILTIN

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


def _in_region_order(regions: xr.DataArray) -> Array:
    """The positions of the regions in the order that `read_data` gives them. Resamples depend on the rows' order."""
    names = pd.Index(regions.values.astype(str))
    return np.argsort(pd.Index(region_order(names.unique())).get_indexer(names), kind="stable")


def _checked_losses(losses: Any) -> xr.DataArray:
    """Row × model losses, with the rows in order if their labels say what that is."""
    if not isinstance(losses, xr.DataArray) or losses.ndim != 2 or "model" not in losses.dims:
        found = (
            f"over {', '.join(map(str, losses.dims))}" if hasattr(losses, "coords") else f"a {type(losses).__name__}"
        )
        raise InputError(f"losses must be a DataArray over `model` and one other dimension, but is {found}.")
    losses = losses.transpose(..., "model")
    rows = losses.dims[0]
    if len(losses) < MIN_ROWS or not losses.size or not np.isfinite(losses.values).all():
        raise InputError(f"a confidence set needs finite losses over `model` and at least {MIN_ROWS} rows.")
    if rows == "prefecture" and rows in losses.coords:
        return losses.isel(prefecture=_in_region_order(losses.prefecture))
    return losses.sortby(rows) if losses[rows].dtype.kind in "iufM" else losses


def model_confidence_set(
    losses: xr.DataArray,
    *,
    size: float = SIZE,
    block: float | None = None,
    resamples: int = RESAMPLES,
    seed: int = 0,
) -> xr.Dataset:
    """The models that cannot be told from the best.

    Parameters
    ----------
    losses
        Over `model` and one other dimension, such as `origin`. Rows that are labelled by numbers, dates or regions
        are put in order by their labels. Any others must be in time order.
    size
        The test's size: 0.10 gives a 90% set.
    block
        Mean length of the bootstrap's runs. The default is the root of the number of rows.
    resamples, seed
        Of the bootstrap.

    Returns
    -------
    Dataset
        `p_value` and `in_set` for each model.

    Examples
    --------
    >>> import xarray as xr
    >>> errors = [[1.0, 1.1, 2.0], [1.2, 1.0, 2.3], [0.9, 1.0, 2.1], [1.1, 1.0, 1.9], [1.0, 1.2, 2.2]]
    >>> losses = xr.DataArray(errors, {"origin": range(2015, 2020), "model": ["a", "b", "c"]})
    >>> mortflow.model_confidence_set(losses).in_set.values.tolist()
    [True, True, False]
    """
    losses, size = _checked_losses(losses), checked_share(size, "size", example="0.1 for a 90% set")
    resamples, seed = checked_count(resamples, "resamples"), checked_count(seed, "seed", least=0)
    if block is None:
        block = np.sqrt(len(losses))
    elif not (isinstance(block, Real) and block >= 1):
        raise InputError(f"block must be a number of rows, at least 1, but is {block!r}.")
    p = xr.DataArray(p_values(losses.values, block, resamples, seed), {"model": losses.model.values})
    return xr.Dataset({"p_value": p, "in_set": p > size})


def _test(losses: Array, horizon: int, size: float, resamples: int, seed: int) -> dict[str, Any]:
    """The pooled test and the survival counts, from prefecture × origin × model losses."""
    prefectures, origins, models = losses.shape
    rows = losses.reshape(-1, models)
    rows = rows[~np.isnan(rows).any(axis=1)]
    result: dict[str, Any] = {"p_value": np.nan, "in_set": None, "prefectures_surviving": None}
    notes = []
    if len(rows) >= MIN_ROWS:
        # A run of about one prefecture's origins keeps their dependence.
        result["p_value"] = p_values(rows, min(origins, np.sqrt(len(rows))), resamples, seed)
        result["in_set"] = result["p_value"] > size
        notes += ["pooling treats prefectures as independent"] * (prefectures > 1)
    testable = [of_region for of_region in losses if origins >= MIN_ROWS and not np.isnan(of_region).any()]
    if testable:
        block = min(horizon, np.sqrt(origins))  # Forecasts h years ahead overlap for h years.
        result["prefectures_surviving"] = sum(
            p_values(of_region, block, resamples, seed) > size for of_region in testable
        )
    else:
        notes.append("too few origins to test" + (" each prefecture" if len(rows) >= MIN_ROWS else ""))
    return result | {"prefectures_tested": len(testable), "origins": origins, "note": "; ".join(notes)}


def _contests(scores: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each forecaster's models, joined by those that take no forecaster."""
    for forecaster in [name for name in scores.forecaster.values if name != BUILTIN] or [BUILTIN]:
        losses = scores[["rmsfe", "mafe"]].sel(forecaster=forecaster, drop=True)
        if BUILTIN in scores.forecaster:
            losses = losses.fillna(scores[["rmsfe", "mafe"]].sel(forecaster=BUILTIN, drop=True))
        yield forecaster, losses


def confidence_sets(scores: xr.Dataset, *, size: float, resamples: int, seed: int) -> pd.DataFrame:
    """A row for each model, for every forecaster, sex, loss and horizon."""
    scores = scores[["rmsfe", "mafe"]].isel(prefecture=_in_region_order(scores.prefecture))
    tables = {}
    cases = enumerate(product(_contests(scores), scores.sex.values, ("rmsfe", "mafe"), scores.horizon.values))
    by_horizon = sorted(cases, key=lambda case: case[1][-1])  # A horizon's tests share their resamples.
    for position, ((forecaster, contest), sex, loss, horizon) in progress(by_horizon, "confidence sets"):
        losses = contest[loss].sel(sex=sex, horizon=horizon).dropna("origin", how="all")
        result = _test(losses.transpose("prefecture", "origin", "model").values, horizon, size, resamples, seed)
        labels = {
            "forecaster": forecaster,
            "sex": sex,
            "loss": loss,
            "horizon": horizon,
            "model": losses.model.values,
        }
        tables[position] = pd.DataFrame(labels | result)
    table = pd.concat([tables[position] for position in sorted(tables)])
    return table.astype({"in_set": "boolean", "prefectures_surviving": "Int64"})
