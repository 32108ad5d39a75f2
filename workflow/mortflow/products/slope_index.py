"""The slope index of inequality: the difference between the top and the bottom of a ranking of all people."""

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.outlook.areas import with_both
from mortflow.outlook.outlook import Outlook


def ranking_covariate(covariates: pd.DataFrame | None, name: str) -> pd.Series:
    """The covariate that `indicators.gradient` names."""
    if covariates is None or name not in covariates:
        known = "" if covariates is None else f" It has {listing(covariates.columns)}."
        raise InputError(f"indicators.gradient is '{name}', which is no column of data.covariates.{known}")
    if covariates[name].nunique() < 2:
        raise InputError(f"indicators.gradient is '{name}', which is the same in all regions. Name another covariate.")
    return covariates[name]


def slope_weights(outlook: Outlook, covariate: pd.Series) -> Array:
    """Prefecture × sex × year: the regions' values times these add up to the slope of a weighted line through them.

    A region's rank is the share of all people who live below it on the covariate, plus half of those level with it.
    A region without the covariate has no weight.
    """
    assert outlook.people is not None
    values = covariate.reindex(outlook.names).to_numpy(float)
    people = with_both(outlook.people.sum(axis=-1)) * ~np.isnan(values)[:, None, None]
    share = people / people.sum(axis=0)
    distinct, step = np.unique(values, return_inverse=True)
    on_step = np.zeros((len(distinct), *share.shape[1:]))
    np.add.at(on_step, step, share)
    from_middle = (on_step.cumsum(axis=0) - on_step / 2)[step] - 0.5
    return share * from_middle / (share * from_middle**2).sum(axis=0)


def joined_slopes(past: xr.Dataset, ahead: xr.Dataset) -> xr.Dataset:
    """One indicator's `slope_index`, `lower` and `upper`.

    The forecast's paths start from the estimates as if those were known, so their error is added in quadrature.
    """
    names = {"slope_index": "slope_index", "slope_lower": "lower", "slope_upper": "upper"}
    past, ahead = (part[list(names)].rename(names) for part in (past, ahead))
    last = past.isel(year=-1, drop=True)
    for name, side in (("lower", -1), ("upper", 1)):
        reach = np.hypot(ahead[name] - ahead.slope_index, last[name] - last.slope_index)
        ahead[name] = (ahead.slope_index + side * reach).assign_attrs(ahead[name].attrs)
    return xr.concat([past, ahead], "year", combine_attrs="override")


def gradient_table(slopes: dict[str, xr.Dataset]) -> pd.DataFrame:
    """The rows of `gradient.csv`."""
    tables = {name: part.to_dataframe(["sex", "year", "level"]) for name, part in slopes.items()}
    return pd.concat(tables, names=["indicator"])[["slope_index", "lower", "upper"]].reset_index()
