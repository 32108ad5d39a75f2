"""Counts of deaths, how far they lie from those expected, and how much precision they stand for."""

from typing import TYPE_CHECKING

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.core.schedule import typical_rate

if TYPE_CHECKING:
    import xarray as xr

# A curve with fewer deaths borrows the rest from a better known one.
ENOUGH_DEATHS = 20
STEADYING_DEATHS = 20.0
# Between these ages the true rates are nearly straight over three neighbours, so what is left is noise.
FIRST_SINGLE_AGE, FIRST_GROUPED_AGE, END_AGE = 5, 30, 100
LEAST_SHARE = 0.1  # of three neighbours' expected deaths, below which one death would pass for great noise
MEMORY = 0.8  # the weight of a year relative to the next
# Ordinary counts have up to this multiple of the Poisson variance, and cohorts ripple their rates by this share.
ORDINARY_DISPERSION, RIPPLE = 1.5, 0.04
# No one contrast counts for more than this many variances: in the test for dispersion, and in its estimate.
TEST_CAP, ESTIMATE_CAP = 9.0, 25.0
STANDARD_ERRORS = 5
# Ripples and age heaping show where deaths are many, and dispersion everywhere, so the test is where they are fewest.
TESTED_SHARE, LEAST_TESTED = 0.25, 20
CONTRAST_VARIANCE = 4.0  # of a squared normal value, doubled because neighbouring contrasts overlap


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


def with_known_people(smoothed: "xr.Dataset") -> "xr.Dataset":
    """The cube for weighing regions: its `exposure` also holds the people whose deaths are missing.

    Fits and scores must not count those, or a missing count would pass for no deaths.
    """
    if "known_exposure" not in smoothed:
        return smoothed
    return smoothed.assign(exposure=smoothed.known_exposure).drop_vars("known_exposure")


def age_contrasts(deaths: Array, exposure: Array, ages: Ages) -> tuple[Array, Array]:
    """The squared relative gap of each rate from its two neighbours in age, and the Poisson variance of that gap.

    Rates are taken relative to a typical schedule. Both results are NaN where three neighbours tell nothing.
    """
    first = FIRST_SINGLE_AGE if ages.is_single else FIRST_GROUPED_AGE
    used = (ages.starts >= first) & (ages.starts < END_AGE) & np.isfinite(ages.widths)
    typical = exposure[..., used] * typical_rate(ages.midpoints[used])
    died, expected = (
        np.stack([values[..., :-2], values[..., 1:-1], values[..., 2:]]) for values in (deaths[..., used], typical)
    )
    total = died.sum(axis=0)
    telling = (total > 0) & (expected.min(axis=0) > LEAST_SHARE * expected.sum(axis=0))
    expected = np.where(telling, expected, np.nan)
    expected *= total / expected.sum(axis=0)
    ratio = died / expected
    gap = ratio[1] - (ratio[0] + ratio[2]) / 2
    return gap**2, 1 / expected[1] + (1 / expected[0] + 1 / expected[2]) / 4


def recent_sum(values: Array) -> Array:
    """Along the last axis, of years: the sum so far, in which earlier years fade."""
    sums = values.astype(float)
    for year in range(1, sums.shape[-1]):
        sums[..., year] += MEMORY * sums[..., year - 1]
    return sums


def _capped_sum(squares: Array) -> float:
    """The sum of squared residuals, in which a few gross errors weigh little."""
    if not len(squares):
        return 0.0
    mean = squares.mean()
    for _ in range(20):
        mean = np.minimum(squares, ESTIMATE_CAP * mean).mean()
    return float(mean * len(squares))


def estimate_dispersion(deaths: Array, exposure: Array, ages: Ages) -> Array:
    """By year, for prefecture × sex × year × age counts: their variance over the Poisson variance.

    It is exactly 1 unless the years so far are clearly noisier than ordinary counts. No later year is used.
    """
    count, pearson, tested, surprise = np.zeros((4, deaths.shape[2]))
    for year in range(deaths.shape[2]):
        squares, variance = age_contrasts(deaths[:, :, year], exposure[:, :, year], ages)
        squares, variance = squares[~np.isnan(squares)], variance[~np.isnan(squares)]
        count[year], pearson[year] = len(squares), _capped_sum(squares / variance)
        thinnest = np.argsort(-variance)[: max(int(TESTED_SHARE * len(variance)), LEAST_TESTED)]
        ordinary = ORDINARY_DISPERSION * variance[thinnest] + RIPPLE**2
        tested[year], surprise[year] = len(thinnest), np.minimum(squares[thinnest] / ordinary, TEST_CAP).sum()
    count, pearson, tested, surprise = map(recent_sum, (count, pearson, tested, surprise))
    is_dispersed = surprise > tested + STANDARD_ERRORS * np.sqrt(CONTRAST_VARIANCE * tested)
    return np.divide(pearson, count, out=np.ones(len(count)), where=is_dispersed).clip(min=1)


def dispersion(cube: "xr.Dataset") -> "xr.DataArray | float":
    """How many of a cube's deaths are worth one Poisson death, by year. A cube that does not say has 1."""
    return cube.get("dispersion", 1.0)


def effective(cube: "xr.Dataset") -> "xr.Dataset":
    """The cube with the Poisson counts that would be as precise as its own. They measure precision, and not size."""
    if "dispersion" not in cube:
        return cube
    scaled = {name: cube[name] / cube.dispersion for name in ("deaths", "exposure", "known_exposure") if name in cube}
    return cube.assign(scaled).drop_vars("dispersion")


def on_ages(cause_deaths: "xr.DataArray", ages: Ages) -> Array:
    """Cause × prefecture × sex × year × age deaths, with the oldest summed into the last of some ages."""
    values, held = cause_deaths.transpose("cause", *DIMS).values, cause_deaths.age.values
    if not set(ages.firsts) <= set(held.tolist()):
        raise InputError("the deaths by cause lack some ages of the rates. Select the same ages of both.")
    stop = len(held) if ages.end is None else np.searchsorted(held, ages.end)
    return np.add.reduceat(values[..., :stop], np.searchsorted(held, ages.starts), axis=-1)
