"""From data to an outlook in one call."""

from typing import Any

import xarray as xr

from mortflow.config import Study
from mortflow.core.ages import Ages
from mortflow.core.errors import InputError
from mortflow.keywords import study_from_keywords, with_reference
from mortflow.models import COHERENT_SETTINGS
from mortflow.models.forecast import forecast_rates
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.build import make_outlook
from mortflow.outlook.estimates import make_estimates
from mortflow.outlook.joined import joined_outlook
from mortflow.prepare import Data, as_smoothed

RECOMMENDED = {"models": ["coherent"], "methods": ["paths"], "forecasters": ["ets"]}
ACCEPTED = (
    "forecast.horizon",
    *(f"forecast.{name}" for name in COHERENT_SETTINGS),
    *("forecast.extra_improvement", "forecast.rate_factor", "forecast.future_shocks", "assumptions"),
    "models",
    "forecasters",
    "intervals",
    "paths.count",
    "paths.seed",
    "smoothing",
    "factors",
    "backtest",
    "data",
    "cohort_models",
)
OF_ESTIMATES = (
    "intervals.levels",
    "paths.count",
    "paths.seed",
    "forecast.shock_half_life",
    "assumptions",
    "smoothing",
    "data",
)


def _study(keywords: dict[str, Any], model: Any) -> Study:
    if "forecaster" in keywords:
        keywords["forecasters"] = [keywords.pop("forecaster")]
    if isinstance(model, str):
        keywords["models"] = [model]
    elif callable(model):
        keywords["models"] = ["naive"]  # It asks nothing of the data, and refuses the assumptions of coherent.
    elif model is not None:
        raise InputError(f"model must be one name, such as 'coherent', or a function, but is {model!r}.")
    study = study_from_keywords(RECOMMENDED | keywords, ACCEPTED)
    if len(study.runs) > 1:
        raise InputError("an outlook is of one model and one forecaster. Call forecast for each, or backtest on all.")
    return study


def forecast(
    data: Data,
    horizon: int | None = None,
    *,
    model: Any = None,
    groups: Any = None,
    population: Any = None,
    national: Any = None,
    neighbours: Any = None,
    covariates: Any = None,
    map_key: str | None = None,
    with_estimates: bool = False,
    **keywords: Any,
) -> xr.Dataset:
    """Forecast death rates, with the same numbers as the workflow.

    Parameters
    ----------
    data
        Whatever `read_data` takes, such as a path or a pandas table, or an observed or smoothed cube.
    horizon
        How many years to forecast. By default, the backtest's horizon, which is 10 unless the data are short.
    model
        A model's name, or a function of your own as `backtest` takes it. By default, "coherent".
    groups
        A path, or a pandas table with a row for each region and a column for each higher level.
    population, national
        As under `forecast` in a config: a path, a pandas table, a DataArray, or a mapping with `path` and other keys
        of a `data` section, such as `scale`. Their years may go in steps, which are interpolated.
    neighbours, covariates, map_key
        As for `estimate`. Only "coherent" uses them.
    with_estimates
        Begin with the observed years, as `estimate` gives them, on the same paths. `basis_of_year` tells them apart.
    **keywords
        Settings, named as in a config: `methods` (by default, ["paths"]), `levels`, `count`, `seed`, `improvement`,
        `catch_up`, `reference`, `extra_improvement`, `rate_factor`, `future_shocks`, `forecaster`, `smoothing`, the
        keys under `data`, and so on. `assumptions` changes any other assumption of `coherent` and `paths`, for an
        experiment: `assumptions={"recent_trend": False}`.

    Returns
    -------
    Dataset
        An outlook, as in a study's `rates.nc`: `forecast` over prefecture × sex × year × age, its bounds, and all
        that `summarise` needs. The attribute `assumptions` says what improvement it applies. With `causes`, which
        names the dimension that holds them, it also has `cause_share`.

    Examples
    --------
    >>> table = mortflow.simulate(prefectures=3)[["deaths", "exposure"]].to_dataframe()
    >>> outlook = mortflow.forecast(table, horizon=30)
    >>> outlook.forecast.sizes["year"]
    30
    """
    study = _study(keywords | {"horizon": horizon}, model)
    smoothed, cause_deaths = as_smoothed(data, study)
    windows = study.windows(*smoothed.year.values[[0, -1]].tolist())
    name, forecaster = study.runs[0]
    given = {"groups": groups, "population": population, "national": national, "map_key": map_key}
    given |= {"neighbours": neighbours, "covariates": covariates, "cause_deaths": cause_deaths}
    auxiliary = AuxiliaryInputs.read(smoothed, given, study.forecast.horizon or windows.horizon)
    if callable(model):
        settings = {"model": model}
    else:
        study.check_data(Ages.of(smoothed), "exposure" in smoothed)
        settings = with_reference(study.run_settings(name, forecaster), keywords) | auxiliary.options(name)
    outlook = make_outlook(
        smoothed,
        forecast_rates(smoothed, horizon=study.curve_horizon, **settings),
        auxiliary,
        model=settings,
        **study.outlook_settings,
    )[0]
    if with_estimates:
        return joined_outlook(outlook, make_estimates(smoothed, auxiliary, **study.estimate_settings))
    return outlook


def estimate(
    data: Data,
    *,
    neighbours: Any = None,
    covariates: Any = None,
    groups: Any = None,
    map_key: str | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Estimate the underlying death rates of the observed years, borrowing from other years and other regions.

    Parameters
    ----------
    data, groups
        As for `forecast`.
    neighbours
        The path of a map, or a table with the columns `region` and `neighbour`.
    covariates
        A path or a pandas table with a `region` column, and then numbers such as deprivation.
    map_key
        The property of the map that holds the regions, where several fit.
    **keywords
        Settings, named as in a config: `levels`, `count`, `seed`, `shock_half_life`, `smoothing` and the keys
        under `data`. `assumptions` is as for `forecast`.

    Returns
    -------
    Dataset
        An outlook, as in a study's `estimates/rates.nc`: `rate` over prefecture × sex × year × age, with
        `underlying_lower` and `underlying_upper` by `level`, and all that `summarise` needs. The attribute
        `covariate_effects` has those effects as JSON. Estimates use later years, so do not backtest with them.
        With `causes` it also has `cause_share`.

    Examples
    --------
    >>> past = mortflow.estimate(mortflow.simulate(prefectures=3, years=(2011, 2020)))
    >>> mortflow.summarise(past, "life_expectancy").above_nation.sizes["year"]
    10
    """
    study = study_from_keywords(keywords, OF_ESTIMATES)
    smoothed, cause_deaths = as_smoothed(data, study)
    given = {"groups": groups, "neighbours": neighbours, "covariates": covariates, "map_key": map_key}
    auxiliary = AuxiliaryInputs.read(smoothed, given | {"cause_deaths": cause_deaths})
    return make_estimates(smoothed, auxiliary, **study.estimate_settings)
