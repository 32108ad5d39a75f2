"""A factor model's stages over all origins: fit factors, forecast them, and turn them back into curves."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, FORECAST_DIMS, Array, as_rates, padded_stack
from mortflow.core.cubes import population_coords, provenance
from mortflow.core.progress import progress
from mortflow.core.registry import load
from mortflow.core.windows import all_origins
from mortflow.fanova.effects import fitted
from mortflow.functional.forecasters import forecast_series
from mortflow.models import factor_model
from mortflow.models.factor.factors import Factors, Window

_FIELD_DIMS = {
    "mean_curve": ("prefecture", "age"),
    "factor": ("factor_number", "year"),
    "loading": ("factor_number", "prefecture", "age"),
    "eigenvalue": ("rank",),
    "score": ("prefecture", "component", "year"),
    "basis": ("prefecture", "component", "age"),
}


def _stack(arrays: Sequence[Sequence[Array]]) -> Array:
    """Arrays by origin and sex as one."""
    stacked = padded_stack([np.asarray(array, float) for row in arrays for array in row])
    return stacked.reshape(len(arrays), -1, *stacked.shape[1:])


def fit_factors(
    smoothed: xr.Dataset,
    effects: xr.Dataset | None,
    name: str,
    *,
    protocol: str,
    factor_rule: str | int,
    origins: Sequence[int] = (),
) -> xr.Dataset:
    """The model's factors in every window. Under `published` some models fit once, on all years."""
    model, years = factor_model(name), smoothed.year.values
    fit, origins = load(model.fit), origins or all_origins(years)
    log_rate = smoothed.log_rate.transpose(*DIMS).values
    exposure = smoothed.exposure.transpose(*DIMS).values if "exposure" in smoothed else None
    means = None if effects is None else fitted(effects)
    fit_once = protocol == "published" and model.published_sees_all_years

    def fit_window(origin: int, sex: int) -> Factors:
        seen = (slice(None), sex, slice(None if fit_once else origin - years[0] + 1))
        mean = 0.0 if means is None else means.sel(origin=origin).values[:, sex]
        return fit(
            Window(log_rate[seen], None if exposure is None else exposure[seen], mean, factor_rule, Ages.of(smoothed))
        )

    fits = [[fit_window(o, sex) for sex in range(smoothed.sizes["sex"])] for o in progress(origins, "origins")]
    cube = xr.Dataset(
        {
            field: (("origin", "sex", *dims), _stack([[getattr(f, field) for f in row] for row in fits]))
            for field, dims in _FIELD_DIMS.items()
            if getattr(fits[0][0], field) is not None
        },
        {"origin": list(origins)} | population_coords(smoothed),
        provenance(smoothed.attrs, protocol),
    )
    cube.coords["year"] = years[: cube.sizes["year"]]
    for dim in {"factor_number", "component", "rank"} & set(cube.dims):
        cube.coords[dim] = np.arange(1, cube.sizes[dim] + 1)
    for kind, dim in (("factor", "factor_number"), ("score", "component")):
        if kind in cube:
            cube[kind] = cube[kind].where(cube.year <= cube.origin)
            cube[f"{kind}_count"] = cube[kind].isel(year=0, drop=True).count(dim)
    if model.to_log_rate:
        for name in ("mean_curve", "loading"):
            cube[name].attrs = {"long_name": f"{name.replace('_', ' ')}, on the model's own scale", "units": "1"}
    return cube


def forecast_factors(factors: xr.Dataset, model_name: str, forecaster: str, horizon: int) -> xr.Dataset:
    """Forecasts of every factor and score series, with the model chosen for each."""
    model = factor_model(model_name)
    cube = xr.Dataset(coords={"horizon": np.arange(1, horizon + 1)}, attrs=provenance(factors.attrs))
    for name, fixed in (("factor", model.factor_forecaster), ("score", model.score_forecaster)):
        if name not in factors:
            continue
        series, labels = factors[name].values, factors[name].isel(year=0, drop=True)
        values = np.full((*labels.shape, horizon), np.nan)
        choices = np.full(labels.shape, "", dtype=object)
        for at in progress([tuple(at) for at in np.argwhere(labels.notnull().values)], f"{name} series"):
            known = series[at][~np.isnan(series[at])]
            values[at], choices[at] = forecast_series(known, horizon, fixed or forecaster)
        cube = cube.assign_coords(labels.coords).assign(
            {
                f"{name}_forecast": ((*labels.dims, "horizon"), values),
                f"{name}_choice": (labels.dims, choices),
            }
        )
    return cube


def factor_curves(factors: xr.Dataset, forecasts: xr.Dataset, model_name: str) -> xr.Dataset:
    """Forecast rates: the mean curve plus each series' forecast times its age pattern."""
    terms = [
        (subscripts, forecasts[f"{name}_forecast"].fillna(0).values, factors[pattern].fillna(0).values)
        for name, pattern, subscripts in (
            ("factor", "loading", "skh,skpa->shpa"),
            ("score", "basis", "spkh,spka->shpa"),
        )
        if name in factors
    ]
    coords = {dim: (forecasts if dim == "horizon" else factors)[dim].values for dim in FORECAST_DIMS}
    rates = np.empty([len(labels) for labels in coords.values()], dtype=np.float32)
    for origin, mean in enumerate(factors.mean_curve.values):
        parts = [np.einsum(how, series[origin], shapes[origin]) for how, series, shapes in terms]
        if factor_model(model_name).centres_scores:
            parts[-1] -= parts[-1].mean(axis=2, keepdims=True)
        curves = mean[:, None] + sum(parts)
        if inverse := factor_model(model_name).to_log_rate:
            curves = load(inverse)(curves, Ages.of(factors))
        rates[:, :, origin] = as_rates(curves)
    return xr.Dataset(
        {"forecast": (FORECAST_DIMS, rates)}, coords | population_coords(factors), provenance(factors.attrs)
    )
