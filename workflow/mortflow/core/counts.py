"""Counts of deaths, and how far they lie from those expected."""

from typing import TYPE_CHECKING

import numpy as np

from mortflow.core.arrays import DIMS, Array

if TYPE_CHECKING:
    import xarray as xr

# A curve with fewer deaths borrows the rest from a better known one.
ENOUGH_DEATHS = 20
STEADYING_DEATHS = 20.0


def working_error(deaths: Array, expected: Array) -> Array:
    """The error in the log rate: its log where deaths are many, and unbiased where they are few."""
    steadied = expected + STEADYING_DEATHS
    error = np.log((deaths + STEADYING_DEATHS) / steadied) * steadied / (expected + 1e-12) + 0.5 / steadied
    return np.where(expected > 0, error, 0)


def poisson_deviance(deaths: Array, expected: Array) -> Array:
    """Twice the log-likelihood that a forecast of `expected` deaths loses against a perfect one."""
    expected = np.maximum(expected, 1e-300)
    return 2 * (deaths * np.log(np.where(deaths > 0, deaths, expected) / expected) - deaths + expected)


def counts(smoothed: "xr.Dataset") -> tuple[Array, Array]:
    """Deaths and exposures with no gaps. Without exposures, every cell is one person-year.

    A suppressed count is the fitted one, and a curve with no data has nobody in it.
    """
    cube = smoothed.transpose(*DIMS)
    exposure = cube.exposure.values if "exposure" in cube else np.ones(cube.log_rate.shape)
    rate = cube.observed_rate.values
    exposure = exposure * ~np.isnan(rate).all(axis=-1, keepdims=True)
    return np.where(np.isnan(rate), np.exp(cube.log_rate.values), rate) * exposure, exposure
