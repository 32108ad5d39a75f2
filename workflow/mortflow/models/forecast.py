"""Any model's forecasts in one call. The workflow runs the same stages as separate jobs."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.cubes import provenance
from mortflow.core.errors import InputError
from mortflow.core.registry import load, look_up
from mortflow.core.windows import SHORTEST_WINDOW, all_origins
from mortflow.fanova.effects import one_way_by_origin, two_way_by_origin
from mortflow.forecasters import FORECASTERS
from mortflow.models import BUILTIN, MODELS, DirectModel, check_model
from mortflow.models.stages import FORECAST_DIMS, as_rates, factor_curves, fit_factors, forecast_factors


def forecast_rates(
    smoothed: xr.Dataset,
    *,
    model: str = "ensemble",
    forecaster: str = "ets",
    horizon: int = 10,
    protocol: str = "strict",
    factor_rule: str | int = "max",
    origins: Sequence[int] | None = None,
    **options: Any,
) -> xr.Dataset:
    """Forecast from every origin.

    Parameters
    ----------
    smoothed
        A cube from `smooth`.
    model, forecaster, horizon, protocol, factor_rule
        As in a config. A model that takes no forecaster ignores it.
    origins
        The years to forecast from, where not all.
    **options
        For `coherent`: `improvement`, `shock_half_life` and `convergence_half_life`, as under `forecast` in a
        config. For the actuaries' models: `ages`, as under `cohort_models`.

    Returns
    -------
    Dataset
        `forecast`, the death rate over sex × horizon × origin × prefecture × age. The last origin is the real
        forecast, and the earlier ones are what `prediction_intervals` calibrates on.
    """
    spec = look_up(MODELS, model, "model")
    look_up(FORECASTERS | {BUILTIN: ""} if not spec.takes_forecaster else FORECASTERS, forecaster, "forecaster")
    look_up(dict.fromkeys(("strict", "published")), protocol, "protocol")
    possible = all_origins(smoothed.year.values)
    origins = possible if origins is None else sorted(origins)
    for name in options.keys() - set(spec.options):
        raise InputError(f"{model} takes no option '{name}'. It takes: {', '.join(spec.options) or 'none'}.")
    check_model(model, Ages.of(smoothed), "exposure" in smoothed, options.get("ages"))
    if not set(origins) <= set(possible):
        raise InputError(f"origins must be years of the data after the first, but are {origins}.")
    if not origins or horizon < 1:
        raise InputError(f"a forecast needs at least {SHORTEST_WINDOW} years of data and a horizon of at least 1.")
    if isinstance(spec, DirectModel):
        cube = load(spec.forecast)(smoothed, origins, horizon, **options)
        rates = as_rates(cube.log_forecast.transpose(*FORECAST_DIMS).values)
        cube = cube.assign(forecast=(FORECAST_DIMS, rates)).drop_vars("log_forecast")
        return cube.assign_attrs(provenance(smoothed.attrs, protocol))
    effects = None
    if spec.effects:
        estimator, stage = spec.effects
        effects = two_way_by_origin(smoothed, protocol, estimator, origins)
        if stage == "one_way":
            effects = one_way_by_origin(smoothed, effects, protocol, estimator)
    factors = fit_factors(smoothed, effects, model, protocol=protocol, factor_rule=factor_rule, origins=origins)
    return factor_curves(factors, forecast_factors(factors, model, forecaster, horizon), model)
