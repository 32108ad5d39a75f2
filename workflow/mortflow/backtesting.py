"""A whole backtest in one call, by the steps that the workflow runs as separate jobs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from mortflow.config import Study
from mortflow.core.ages import Ages
from mortflow.core.cubes import provenance
from mortflow.core.errors import InputError
from mortflow.core.windows import Windows
from mortflow.intervals.record import Record
from mortflow.keywords import study_from_keywords, with_reference
from mortflow.models import BUILTIN, COHERENT_SETTINGS, MODELS, SURROUNDINGS
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.forecast import forecast_rates
from mortflow.models.own_model import OwnModel, check_signature, name_of
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.prepare import Data, as_smoothed
from mortflow.scoring.evaluate import horizon_needed, score_forecast
from mortflow.scoring.gather import (
    CURVES,
    RUN,
    Scored,
    by_prefecture,
    count_table,
    interval_table,
    point_table,
    stack_scores,
)
from mortflow.scoring.mcs import confidence_sets

Model: TypeAlias = str | OwnModel
_SETTINGS = (
    *("models", "forecasters", "backtest", "intervals", "smoothing", "factors", "cohort_models"),
    *(f"forecast.{name}" for name in COHERENT_SETTINGS),
    *("forecast.future_shocks", "assumptions", "mcs", "data"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Metrics:
    """The results of a backtest. Each is named after the workflow's file under `metrics/` that holds the same."""

    point: pd.DataFrame
    """RMSFE and MAFE by model, forecaster, sex and horizon."""
    interval: pd.DataFrame
    """Coverage and interval scores, by method and level too."""
    counts: pd.DataFrame | None
    """The Poisson deviance of the deaths, or None for data that hold only rates."""
    mcs: pd.DataFrame
    """The model confidence sets."""
    by_prefecture: xr.Dataset
    """The metrics before they are averaged over regions."""

    def __repr__(self) -> str:
        means = self.point.groupby(RUN, sort=False)[["rmsfe", "mafe"]].mean()
        attrs = self.by_prefecture.attrs
        lines = [f"Backtest, mean over sexes and horizons. Protocol: {attrs['protocol']}", str(means)]
        lines += [attrs[key] for key in ("note", "stand_in") if key in attrs]
        return "\n".join([*lines, "In full: .point, .interval, .counts, .mcs and .by_prefecture"])


def _by_name(models: Sequence[Model] | Mapping[str, Model]) -> dict[str, Model]:
    """Each model under the name that the tables give it."""
    if isinstance(models, str) or not isinstance(models, Sequence | Mapping) or not models:
        raise InputError(f"models must be a list of names or functions, such as ['coherent'], but is {models!r}.")
    if isinstance(models, Mapping):
        return {str(name): model for name, model in models.items()}
    named: dict[str, Model] = {}
    for model in models:
        name = name_of(model) if callable(model) else str(model)
        if name in named:
            raise InputError(
                f"two of the models are called {name}. Remove one, or name them: models={{'a': first, 'b': second}}."
            )
        named[name] = model
    return named


def _study(models: Mapping[str, Model], settings: Mapping[str, Any]) -> Study:
    """The settings, checked as a config's are. A config must name a model, and naive asks nothing of the data."""
    built_in = []
    for model in models.values():
        if callable(model):
            check_signature(model)
        elif model not in built_in:
            built_in.append(model)
    return study_from_keywords(
        {**{key: value for key, value in settings.items() if key not in SURROUNDINGS}, "models": built_in or ["naive"]},
        _SETTINGS,
    )


def _forecasts(
    model: Model,
    smoothed: xr.Dataset,
    study: Study,
    horizon: int,
    settings: Mapping[str, Any],
    auxiliary: AuxiliaryInputs,
) -> Iterator[tuple[str, xr.Dataset]]:
    """The model's forecasts from every origin, with each forecaster that it takes."""
    if callable(model):
        yield BUILTIN, forecast_rates(smoothed, model=model, horizon=horizon)
        return
    for forecaster in study.forecasters if MODELS[model].takes_forecaster else [BUILTIN]:
        options = with_reference(study.run_settings(model, forecaster), settings) | auxiliary.options(model)
        yield forecaster, forecast_rates(smoothed, horizon=horizon, **options)


def _score_cells(
    run: tuple[str, str], forecasts: xr.Dataset, smoothed: xr.Dataset, study: Study, windows: Windows
) -> Iterator[Scored]:
    assumptions = Assumptions.of(study.assumed("future_shocks"))
    for sex in smoothed.sex.values:
        record = Record.of(forecasts, smoothed, sex, windows, assumptions)
        for origin, horizon in windows.cells():
            variables = score_forecast(record, origin, horizon, study.intervals.methods, study.intervals.levels)
            scores = {name: variable for name, variable in variables.items() if name not in CURVES}
            yield Scored((*run, sex, origin, horizon), scores)


def _scores(
    models: Mapping[str, Model], smoothed: xr.Dataset, study: Study, windows: Windows, settings: Mapping[str, Any]
) -> xr.Dataset:
    """The scores of every cell, with notes on windows that had to shrink and on models that fit only some ages."""
    methods, levels = study.intervals.methods, study.intervals.levels
    cells: list[Scored] = []
    stand_ins, auxiliary = [], AuxiliaryInputs.read(smoothed, {name: settings.get(name) for name in SURROUNDINGS})
    for name, model in models.items():
        for forecaster, forecasts in _forecasts(
            model, smoothed, study, horizon_needed(windows, methods), settings, auxiliary
        ):
            cells += _score_cells((name, forecaster), forecasts, smoothed, study, windows)
            if "stand_in" in forecasts.attrs:
                stand_ins.append(forecasts.attrs["stand_in"])
    coords = {"prefecture": smoothed.prefecture.values, "method": methods, "level": levels} | Ages.of(smoothed).coords
    notes = {"note": study.window_note(windows), "stand_in": "; ".join(stand_ins)}
    attrs = provenance(smoothed.attrs, study.backtest.protocol) | {key: text for key, text in notes.items() if text}
    return stack_scores(cells, coords, attrs)


def backtest(data: Data, *, models: Sequence[Model] | Mapping[str, Model] | None = None, **settings: Any) -> Metrics:
    """Score models on the last years of the data, each forecast being made from the years before it.

    Parameters
    ----------
    data
        Whatever `read_data` takes, or a cube from `read_data`, `simulate` or `smooth`.
    models
        Names of models, and functions of your own as `forecast_rates` takes them. A mapping gives each the name
        that it has in the tables. The default is the config's: the paper's three models.
    **settings
        Named as in a config, with the same defaults: `forecasters`, `smoothing`, `factors` and `cohort_models`;
        the keys of `backtest`, such as `test_years` and `horizon`; those of `intervals`, `mcs` and `data`; and
        the assumptions of `coherent` and `paths`, such as `improvement` and `future_shocks`. `extra_improvement`
        and `rate_factor` have no part in a backtest.

    Returns
    -------
    Metrics
        The tables `point`, `interval`, `counts` and `mcs`, and the cube `by_prefecture`. They hold the numbers
        that the workflow writes under `metrics/`.

    Examples
    --------
    >>> import numpy as np
    >>> def recent_mean(past, horizon):
    ...     rate = np.exp(past.log_rate.tail(year=3).mean("year"))
    ...     return rate.expand_dims(horizon=range(1, horizon + 1))
    >>> data = mortflow.simulate(prefectures=3, years=(2006, 2020))
    >>> metrics = mortflow.backtest(data, models=["coherent", recent_mean], test_years=4, validation_years=5, horizon=3)
    >>> metrics.point.columns.tolist()[:7]
    ['model', 'forecaster', 'sex', 'horizon', 'rmsfe', 'rmsfe_by_year', 'mafe']
    >>> metrics.counts.groupby("model").deviance.mean().idxmin()
    'coherent'
    """
    named = _by_name(Study.model_fields["models"].default if models is None else models)
    study = _study(named, settings)
    smoothed = as_smoothed(data, study)[0]
    has_counts = "exposure" in smoothed
    study.check_data(Ages.of(smoothed), has_counts)
    windows = study.windows(int(smoothed.year[0]), int(smoothed.year[-1]))

    scores = _scores(named, smoothed, study, windows, settings)
    metrics = by_prefecture(scores)
    return Metrics(
        point=point_table(metrics),
        interval=interval_table(metrics),
        counts=count_table(metrics) if has_counts else None,
        mcs=confidence_sets(scores, **study.mcs.model_dump()).reset_index(drop=True),
        by_prefecture=metrics,
    )
