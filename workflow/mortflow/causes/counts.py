"""The deaths by cause as the model takes them: complete, in bands of age, and with the sexes side by side."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import aligned, checked_array
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import counts, dispersion, on_ages
from mortflow.core.errors import InputError

BAND_YEARS = 5
IMPUTATIONS, MANY_DEATHS = 5, 200


def bands_of(ages: Ages) -> Ages:
    """Single years in fives, with infants and the last age apart. Groups stay as they are."""
    if not ages.is_single:
        return ages
    firsts = [age for age in ages.firsts[1:-1] if age == 1 or age % BAND_YEARS == 0]
    return Ages((ages.firsts[0], *firsts, ages.firsts[-1]), ages.end)


def _imputed(deaths: Array, total: Array) -> Array:
    """What a cell's known causes leave of its total goes to the missing ones, by their shares at that sex and age."""
    is_missing, filled = np.isnan(deaths), np.nan_to_num(deaths)
    if not is_missing.any():
        return filled
    known, rest = filled, (total - filled.sum(axis=0)).clip(min=0)
    for _ in range(IMPUTATIONS):
        weight = is_missing * (filled.sum(axis=(1, 3), keepdims=True) + 1e-3)
        filled = known + rest * weight / weight.sum(axis=0).clip(min=1e-12)
    return filled


def _are_known(deaths: Array, total: Array) -> Array:
    """Prefecture × year: not where all causes are missing, nor where one is and many deaths are left to divide."""
    is_missing = (np.isnan(deaths) | (total == 0)).all(axis=(2, 4)) & np.isnan(deaths).any(axis=(2, 4))
    left = total.sum(axis=(1, 3)) - np.nansum(deaths, axis=(0, 2, 4))
    return ~(is_missing.all(axis=0) | (is_missing.any(axis=0) & (left > MANY_DEATHS)))


@dataclass(frozen=True)
class CauseCounts:
    """A cell is one sex and band. Where the causes are not known there is no exposure."""

    causes: list[str]
    bands: Ages
    sexes: int
    deaths: Array  # cause × prefecture × year × cell
    exposure: Array  # prefecture × year × cell

    @classmethod
    def of(cls, cause_deaths: xr.DataArray, smoothed: xr.Dataset) -> "CauseCounts":
        """From the observed deaths by cause, for the regions, sexes, years and ages of a smoothed cube."""
        cause_deaths = checked_array(cause_deaths, "cause_deaths", ("cause", *DIMS))
        ages = Ages.of(smoothed)
        deaths = on_ages(aligned(cause_deaths, "cause_deaths", smoothed, DIMS[:3]), ages)
        total, exposure = counts(smoothed)
        is_known = np.expand_dims(_are_known(deaths, total), (1, 3)) & (exposure > 0)
        if not is_known.any():
            raise InputError("the data have no deaths by cause in these regions and years. Select others.")
        weight = is_known / np.reshape(np.asarray(dispersion(smoothed)), (-1, 1))
        bands = bands_of(ages)
        deaths, exposure = (
            ages.total(values * weight, bands).swapaxes(-3, -2)
            for values in (_imputed(deaths, total * is_known), exposure)
        )
        shape = (*exposure.shape[:2], -1)
        causes = cause_deaths.cause.values.tolist()
        return cls(causes, bands, exposure.shape[2], deaths.reshape(len(causes), *shape), exposure.reshape(shape))
