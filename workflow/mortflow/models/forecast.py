"""Any model's forecasts in one call. The workflow runs the same stages as separate jobs."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import checked_count, checked_name, checked_smoothed, checked_span
from mortflow.core.arrays import FORECAST_DIMS, as_rates
from mortflow.core.cubes import provenance
from mortflow.core.errors import InputError
from mortflow.core.registry import load
from mortflow.core.windows import SHORTEST_WINDOW, all_origins
from mortflow.fanova.effects import one_way_by_origin, two_way_by_origin
from mortflow.functional.factor_count import FACTOR_RULES
from mortflow.functional.forecasters import FORECASTERS
from mortflow.models import ASSUMED, BUILTIN, MODELS, SURROUNDINGS, DirectModel, check_model
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation.reference import known_at, reference_table
from mortflow.models.factor.stages import factor_curves, fit_factors, forecast_factors
from mortflow.models.own_model import OwnModel, name_of, own_forecasts


def _checked_origins(origins: Any, smoothed: xr.Dataset) -> list[int]:
    possible = all_origins(smoothed.year.values)
    if not possible:
        raise InputError(f"a forecast needs at least {SHORTEST_WINDOW} years of data. Select more years.")
    if origins is None:
        return possible
    given = list(origins) if isinstance(origins, Iterable) else []
    if not given or any(origin not in possible for origin in given):
        raise InputError(f"origins must be a list of years from {possible[0]} to {possible[-1]}, but is {origins!r}.")
    return sorted({int(origin) for origin in given})


def _check_options(model: str, options: Mapping[str, Any], known: Sequence[str]) -> None:
    unknown = [repr(name) for name in options if name not in known]
    if unknown:
        raise InputError(f"{model} takes no option {' or '.join(unknown)}. It takes: {', '.join(known) or 'none'}.")
    if options.get("ages") is not None:
        checked_span(options["ages"], "ages")


def _recipe(settings: dict[str, Any], origin: int) -> dict[str, str]:
    """The attribute that lets `prediction_intervals` run the model on from its last origin, for the cohorts."""
    if settings.get("reference") is not None:
        settings["reference"] = known_at(settings["reference"], origin).to_dict("list")
    if "assumptions" in settings:
        settings["assumptions"] = settings["assumptions"].changes
    tables = {name: settings.pop(name).to_dict("split") for name in SURROUNDINGS if settings.get(name) is not None}
    return {"model_settings": json.dumps(settings | tables, default=lambda value: np.asarray(value).tolist())}


def settings_of(forecasts: xr.Dataset) -> dict[str, Any]:
    """The keywords of `forecast_rates` that run a cube's model on."""
    settings = json.loads(forecasts.attrs["model_settings"])
    return settings | {name: pd.DataFrame(**settings[name]) for name in SURROUNDINGS if settings.get(name)}


def forecast_rates(
    smoothed: xr.Dataset,
    *,
    model: str | OwnModel = "ensemble",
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
    model
        A model's name, or a function `model(past, horizon)` of your own. That gets the smoothed cube up to an
        origin, and returns death rates over prefecture, sex, age and either `horizon` or `year`.
    forecaster, horizon, protocol, factor_rule
        As in a config. A model that takes no forecaster ignores it.
    origins
        The years to forecast from, where not all.
    **options
        For `coherent`: `improvement`, `catch_up`, `shock_half_life`, `convergence_half_life` and `reference`, as
        under `forecast` in a config, `assumptions` as for `forecast`, and the pandas tables `neighbours` and
        `covariates`.
        For the actuaries' models: `ages`, as under `cohort_models`.

    Returns
    -------
    Dataset
        `forecast`, the death rate over sex × horizon × origin × prefecture × age. The last origin is the real
        forecast, and the earlier ones are what `prediction_intervals` calibrates on.

    Examples
    --------
    >>> smoothed = mortflow.smooth(mortflow.simulate(prefectures=2, years=(2011, 2020)))
    >>> forecasts = mortflow.forecast_rates(smoothed, model="lee-carter", horizon=5)
    >>> dict(forecasts.forecast.sizes)
    {'sex': 2, 'horizon': 5, 'origin': 9, 'prefecture': 2, 'age': 96}

    A model of your own, in which every rate falls by 2% a year:

    >>> import numpy as np
    >>> import xarray as xr
    >>> def steady_fall(past, horizon):
    ...     ahead = xr.DataArray(np.arange(1, horizon + 1), {"horizon": np.arange(1, horizon + 1)})
    ...     return np.exp(past.log_rate.isel(year=-1)) * 0.98**ahead
    >>> rates = mortflow.forecast_rates(smoothed, model=steady_fall, horizon=2).forecast
    >>> round(float((rates.sel(horizon=2) / rates.sel(horizon=1)).mean()), 4)
    0.98
    """
    spec = None if callable(model) else MODELS[checked_name(model, MODELS, "model")]
    takes_forecaster = spec is not None and spec.takes_forecaster
    checked_name(forecaster, FORECASTERS if takes_forecaster else [*FORECASTERS, BUILTIN], "forecaster")
    checked_name(protocol, ("strict", "published"), "protocol")
    if isinstance(factor_rule, str):
        checked_name(factor_rule, FACTOR_RULES, "factor rule")
    else:
        factor_rule = checked_count(factor_rule, "factor_rule", least=0)
    horizon = checked_count(horizon, "horizon")
    smoothed = checked_smoothed(smoothed, needs_observed=spec is not None and "observed rates" in spec.needs)
    origins = _checked_origins(origins, smoothed)
    if callable(model):
        _check_options(name_of(model), options, known=())
        return own_forecasts(model, smoothed, origins, horizon).assign_attrs(provenance(smoothed.attrs, protocol))

    spec = MODELS[model]
    _check_options(model, options, spec.options)
    check_model(model, Ages.of(smoothed), "exposure" in smoothed, options.get("ages"))
    if "assumptions" in spec.options:
        stated = {name: options.pop(name) for name in ASSUMED if name in options}
        options["assumptions"] = Assumptions.of(options.get("assumptions"), **stated)
        is_builtin = isinstance(given := options.get("reference", "builtin"), str) and given in ("builtin", "none")
        if is_builtin and "reference_fit" in options["assumptions"].changes:
            raise InputError("assumptions.reference_fit bears only on a reference of your own. Give one, or remove it.")
    if "reference" in options:
        options["reference"] = reference_table(options["reference"], options["assumptions"])
    recipe = _recipe(
        {"model": model, "forecaster": forecaster, "protocol": protocol, "factor_rule": factor_rule} | options,
        origins[-1],
    )
    if isinstance(spec, DirectModel):
        cube = load(spec.forecast)(smoothed, origins, horizon, **options)
        rates = as_rates(cube.log_forecast.transpose(*FORECAST_DIMS).values)
        cube = cube.assign(forecast=(FORECAST_DIMS, rates)).drop_vars("log_forecast")
        return cube.assign_attrs(provenance(smoothed.attrs, protocol) | recipe)
    effects = None
    if spec.effects:
        estimator, stage = spec.effects
        effects = two_way_by_origin(smoothed, protocol, estimator, origins)
        if stage == "one_way":
            effects = one_way_by_origin(smoothed, effects, protocol, estimator)
    factors = fit_factors(smoothed, effects, model, protocol=protocol, factor_rule=factor_rule, origins=origins)
    return factor_curves(factors, forecast_factors(factors, model, forecaster, horizon), model).assign_attrs(recipe)
