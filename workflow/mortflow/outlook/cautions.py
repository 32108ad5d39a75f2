"""The last guard: an outlook that is absurd beside its data says so."""

import warnings

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages, label
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import counts
from mortflow.core.errors import DataWarning, listing
from mortflow.core.tables import AGAINST_COUNTS

RUNAWAY = 3
BANDS = (15, 50, 75)  # the edges of the ages within which deaths are compared
POOLED_YEARS = 5
ABSURD_RATIO, ABSURD_SCORE = 2.5, 5.0  # Expected deaths must lie so many times, and so many standard errors, off.
CHECK_DATA = "check those counts, and if they are right, publish the direct figures instead"
CHECK_MODEL = "the model may have taken a shock for a trend"
CHECK_SETTINGS = "check forecast.rate_factor and extra_improvement, which were applied to the model's forecast"


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")


def _runaway(point: xr.DataArray, smoothed: xr.Dataset, advice: str) -> list[str]:
    """A caution if forecast rates rise far above all past ones."""
    is_above = (point.max("year") > RUNAWAY * np.exp(smoothed.log_rate.max("year"))).any(["sex", "age"])
    if not is_above.any():
        return []
    return [
        f"some forecasts for {_some(is_above.prefecture.values[is_above.values].tolist())} are over {RUNAWAY} times "
        f"the highest past rate: {advice}"
    ]


def against_counts(rate: xr.DataArray, smoothed: xr.Dataset, kind: str, advice: str = CHECK_DATA) -> list[str]:
    """A caution if rates for some observed years would give deaths that are nothing like those counted then.

    Deaths are pooled over a few years and in wide bands of age, so that chance alone raises none.
    """
    if "exposure" not in smoothed:
        return []
    ages, years = Ages.of(smoothed), rate.year.values
    deaths, exposure = counts(smoothed.sel(year=years).compute().transpose(*DIMS))
    firsts = np.unique(np.digitize(ages.starts, BANDS), return_index=True)[1]
    starts = np.r_[0, np.arange(len(years) - POOLED_YEARS, POOLED_YEARS - 1, -POOLED_YEARS)[::-1]]
    counted, expected = (
        np.add.reduceat(np.add.reduceat(values, firsts, axis=3), starts, axis=2)
        for values in (deaths, exposure * rate.transpose(*DIMS).values)
    )
    score = 2 * np.abs(np.sqrt(counted) - np.sqrt(expected))  # The root of a Poisson count has the variance 1/4.
    score *= np.maximum(counted, expected) > ABSURD_RATIO * np.minimum(counted, expected)
    is_absurd = (score > ABSURD_SCORE).any(axis=(1, 2, 3))
    if not is_absurd.any():
        return []
    region, sex, period, band = worst = np.unravel_index(score.argmax(), score.shape)
    names, span = smoothed.prefecture.values, np.split(years, starts[1:])[period]
    edges = ages.starts[firsts].tolist()
    last = [*edges[1:], ages.end][band]
    return [
        f"{AGAINST_COUNTS}, namely the {kind} ones of {_some(names[is_absurd].tolist())}: in {names[region]} "
        f"({smoothed.sex.values[sex]}, ages {label(edges[band], last)}, {span[0]}–{span[-1]}) they give "
        f"{expected[worst]:,.0f} deaths where {counted[worst]:,.0f} were counted: {advice}"
    ]


def left_out_years(is_left_out: Array, smoothed: xr.Dataset) -> list[str]:
    """A caution if the estimates leave out some of the prefecture × year counts."""
    if not is_left_out.any():
        return []
    names, years = smoothed.prefecture.values, smoothed.year.values
    latest = [f"{names[region]} in {years[year]}" for year, region in np.argwhere(is_left_out.T)[::-1]]
    return [
        f"{AGAINST_COUNTS}, since the estimates leave out years with far too few deaths, namely "
        f"{listing(latest)}: {CHECK_DATA}"
    ]


def forecast_cautions(point: xr.DataArray, smoothed: xr.Dataset, *, is_adjusted: bool) -> list[str]:
    """Whether a forecast runs away, and whether its first year contradicts the counts of the last observed ones."""
    first = point.isel(year=0, drop=True).expand_dims(year=smoothed.year.values[-POOLED_YEARS:])
    found = _runaway(point, smoothed, CHECK_SETTINGS if is_adjusted else CHECK_MODEL)
    return found + against_counts(first, smoothed, "first forecast", CHECK_SETTINGS if is_adjusted else CHECK_DATA)


def cautions_in(cube: xr.Dataset | xr.DataArray) -> list[str]:
    """Those of its attribute `caution`, one by one."""
    return cube.attrs["caution"].split("; ") if "caution" in cube.attrs else []


def with_cautions(cube: xr.Dataset, cautions: list[str]) -> xr.Dataset:
    """A cube with more cautions in its attribute `caution`."""
    joined = "; ".join(dict.fromkeys([*cautions_in(cube), *cautions]))
    return cube.assign_attrs(caution=joined) if joined else cube


def warned(cube: xr.Dataset) -> xr.Dataset:
    """A cube, once its note and its cautions have been raised as warnings at the user's call."""
    for message in (cube.attrs[key] for key in ("note", "caution") if key in cube.attrs):
        warnings.warn(message, DataWarning, stacklevel=4)
    return cube
