"""Model confidence sets of labelled losses, and of a whole study."""

from collections.abc import Iterator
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
from mortflow.data.detect.labels import region_order
from mortflow.functional.mcs import MIN_ROWS, RESAMPLES, SIZE, p_values, set_over_rows
from mortflow.models import BUILTIN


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
        values = losses.transpose("prefecture", "origin", "model").values
        result = set_over_rows(values, horizon, size, resamples, seed, "prefecture")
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
