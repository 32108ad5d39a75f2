"""The actuaries' models, fitted to the nation's raw counts. Each region keeps a shrunken ratio to the nation."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, FORECAST_DIMS, Array
from mortflow.core.counts import counts, poisson_deviance
from mortflow.core.cubes import population_coords
from mortflow.core.progress import progress
from mortflow.models import fitted_ages
from mortflow.models.baselines.ensemble import ensemble
from mortflow.models.baselines.likelihood import Fit, fit_bilinear, fit_linear
from mortflow.models.baselines.national_ratio import band_log_ratios

RATIO_YEARS = 8
PRIOR_DEATHS = 50.0  # as if regions differed from the nation by 14%


def _polynomials(age: Array, count: int) -> Array:
    """1, x and x², each but the first about its mean."""
    centred = age - age.mean()
    return np.array([np.ones(len(age)), centred, centred**2 - np.mean(centred**2)][:count])


FITS: dict[str, Callable[[Array, Array, Array], Fit]] = {
    "poisson-lee-carter": lambda deaths, exposure, age: fit_bilinear(deaths, exposure),
    "apc": lambda d, e, age: fit_linear(d, e, _polynomials(age, 1), free_ages=True, cohort_degree=1),
    "cbd": lambda d, e, age: fit_linear(d, e, _polynomials(age, 2), free_ages=False, cohort_degree=None),
    "m7": lambda d, e, age: fit_linear(d, e, _polynomials(age, 3), free_ages=False, cohort_degree=2),
}


def _forecast(
    name: str, smoothed: xr.Dataset, origins: Sequence[int], horizon: int, *, ages: tuple[int, int] | None = None
) -> xr.Dataset:
    """The forecast from each origin, with the nation's fitted rates and deviance residuals from the last."""
    smoothed = smoothed.transpose(*DIMS)
    grid, years = Ages.of(smoothed), smoothed.year.values
    inside, note = fitted_ages(name, grid, ages)
    deaths, exposure = counts(smoothed)
    died, lived = deaths.sum(axis=0), exposure.sum(axis=0)
    expected = exposure * died / np.where(lived > 0, lived, 1)
    # A year with no data needs a period term too, so it is fitted to its smoothed stand-in.
    stand_in = smoothed.exposure.values * ~lived.any(axis=-1, keepdims=True)
    filled = died + (stand_in * np.exp(smoothed.log_rate.values)).sum(axis=0), lived + stand_in.sum(axis=0)
    shape = (len(died), horizon, len(origins), len(deaths), len(grid))
    forecasts = ensemble(smoothed, origins, horizon).log_forecast.values if note else np.empty(shape, np.float32)
    fitted = np.full(died.shape, np.nan)
    for position, origin in enumerate(progress(origins, "origins")):
        known, recent = years <= origin, (years <= origin) & (years > origin - RATIO_YEARS)
        ratios = band_log_ratios(deaths[:, :, recent], expected[:, :, recent], grid, PRIOR_DEATHS)
        for sex in range(len(died)):
            fit = FITS[name](filled[0][sex, known, inside], filled[1][sex, known, inside], grid.midpoints[inside])
            forecasts[sex, :, position, :, inside] = fit.forecast(horizon)[:, None] + ratios[:, sex, inside]
            fitted[sex, known, inside] = np.exp(fit.log_rate())
    size = np.sqrt(poisson_deviance(died, fitted * lived).clip(min=0))
    residual = np.where(lived > 0, np.sign(died - fitted * lived) * size, np.nan)
    return xr.Dataset(
        {
            "log_forecast": (FORECAST_DIMS, forecasts),
            "fitted_rate": (DIMS[1:], fitted),
            "deviance_residual": (DIMS[1:], residual),
        },
        population_coords(smoothed) | {"origin": list(origins), "horizon": np.arange(1, horizon + 1), "year": years},
        {"stand_in": note} if note else {},
    )


poisson_lee_carter, apc, cbd, m7 = (partial(_forecast, name) for name in FITS)
