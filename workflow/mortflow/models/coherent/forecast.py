"""The forecast, as a view of the fit: the nation's underlying curves, a gap for each region, and fading shocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, FORECAST_DIMS, Array
from mortflow.core.cubes import population_coords
from mortflow.core.errors import InputError
from mortflow.core.history import MODEL_ERRORS
from mortflow.core.schedule import leverage
from mortflow.life.complete import open_group_growth
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.fit import Fit, fit_origins
from mortflow.models.coherent.nation.projection import national_path
from mortflow.models.coherent.nation.reference import Vintage, reference_table, vintage_at
from mortflow.models.coherent.posterior_error import gap_error, slope_error
from mortflow.models.coherent.regions.gap_filter import State
from mortflow.models.coherent.regions.spatial import Surroundings
from mortflow.models.coherent.wording import cautions, mechanism


def _excess(fit: Fit) -> Array:
    """Prefecture × sex: the share by which shocks raised the last year's deaths."""
    weight = fit.nation.years[-1].weight
    above = np.maximum(fit.nation.excess + fit.regions.uneven + fit.regions.crisis, 0)
    return (np.expm1(above) * weight).sum(axis=-1) / weight.sum(axis=-1)


def _write_regions(fit: Fit, state: State, path: Array, assumptions: Assumptions, forecasts: Array) -> None:
    """Fill in sex × horizon × prefecture × age log rates around the nation's horizon × sex × age `path`."""
    gap, slope = fit.regions.curves(state.gap), fit.regions.curves(state.slope)
    for ahead, curves in enumerate(path, start=1):
        # Waves move on, so the regions' differences in an epidemic fade twice as fast as the epidemic.
        regional = fit.regions.uneven * assumptions.shock_persistence**ahead
        shock = (fit.nation.excess + regional) * assumptions.shock_persistence**ahead
        forecasts[:, ahead - 1] = (curves + fit.regions.ahead(gap, slope, ahead) + shock).swapaxes(0, 1)


def _gap_errors(fit: Fit, state: State) -> dict[str, Array]:
    """By sex × prefecture × …: the error of the last gap and of its slope, from which the paths carry on."""
    regions = fit.regions
    rate = np.exp(fit.nation.years[-1].curves + regions.curves(state.gap))
    error, direction = gap_error(regions.patterns, state, rate, regions.ages)
    along, apart = slope_error(state, direction)
    by_age = {"gap_leading": error.leading, "gap_rest": error.rest, "gap_weight": leverage(rate, regions.ages)}
    by_region = {"gap_between_sexes": error.between_sexes, "gap_slope_with": along, "gap_slope_apart": apart}
    found = {name: values.swapaxes(0, 1) for name, values in by_age.items()}
    found |= {name: np.tile(values, (rate.shape[1], 1)) for name, values in by_region.items()}
    return {name: values.astype(np.float32) for name, values in found.items()}


def _alternatives(
    fit: Fit, path: Array, growth: Array, vintage: Vintage | None, assumptions: Assumptions
) -> dict[str, Array]:
    """What the choices that a user may not know of do: the change in the nation's `path` if each were undone."""
    if vintage is None:
        return {}
    if assumptions.improvement is not None and assumptions.catch_up is None:
        name, other = "with_catch_up", replace(assumptions, catch_up=assumptions.long_run.catch_up)
    else:
        name, other, vintage = "without_reference", assumptions, None
    return {name: national_path(fit.nation.trends, len(path), growth, vintage, other)[0] - path}


def coherent(
    smoothed: xr.Dataset,
    origins: Sequence[int],
    horizon: int,
    *,
    assumptions: Assumptions = Assumptions(),
    reference: object = "builtin",
    neighbours: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
) -> xr.Dataset:
    """The forecast from each origin, and each year's excess as it was judged in that year."""
    ages, table = Ages.of(smoothed), reference_table(reference, assumptions)
    if table is None and assumptions.catch_up:
        raise InputError("catch_up closes a lag behind the reference, and reference is none. Remove one of the two.")
    names, sexes, years = (smoothed[dim].values.tolist() for dim in DIMS[:3])
    growth = open_group_growth(smoothed.isel(age=[-1]).sum("prefecture")).transpose("year", "sex").values
    forecasts = np.empty((len(sexes), horizon, len(origins), len(names), len(ages)), dtype=np.float32)
    excess, errors = np.zeros((len(names), len(sexes), len(years))), {}
    for i, fit in enumerate(
        fit_origins(smoothed, origins, assumptions, Surroundings.of(names, neighbours, covariates))
    ):
        excess[:, :, i] = _excess(fit)
        if fit.year not in origins:
            continue
        position, vintage = list(origins).index(fit.year), vintage_at(table, fit.year, sexes, assumptions.long_run)
        path, long_term = national_path(fit.nation.trends, horizon, growth[i], vintage, assumptions)
        state = fit.regions.borrowing.state(fit.regions.gaps)
        _write_regions(fit, state, path, assumptions, forecasts[:, :, position])
        errors[fit.year] = long_term.errors(len(sexes))
        errors[fit.year] |= _gap_errors(fit, state) if len(names) > 1 else {}
        if fit.year == max(origins):
            alternatives = _alternatives(fit, path, growth[i], vintage, assumptions)
            attrs = {"assumptions": mechanism(assumptions, long_term, vintage, len(sexes))}
            attrs |= cautions(fit, long_term, vintage, has_reference=table is not None)
    variables = {"log_forecast": (FORECAST_DIMS, forecasts), "excess": (DIMS[:3], excess)}
    for name in errors[max(origins)]:
        variables[name] = ("sex", "origin", *MODEL_ERRORS[name]), np.stack([errors[o][name] for o in origins], axis=1)
    variables |= {name: (("horizon", "sex", "age"), change) for name, change in alternatives.items()}
    coords = {"origin": list(origins), "horizon": np.arange(1, horizon + 1), "year": years}
    return xr.Dataset(variables, population_coords(smoothed) | coords, attrs)
