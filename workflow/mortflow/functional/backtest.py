"""The paper's study of accuracy (its section 6), on any panel of curves."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.arguments import checked_count, checked_levels, checked_name, checked_share
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.core.progress import progress
from mortflow.core.windows import SHORTEST_WINDOW, default_sizes
from mortflow.functional import mcs, metrics
from mortflow.functional.calibration import USUAL_METHOD, Calibration, Forecasts
from mortflow.functional.conformal import CONFORMAL
from mortflow.functional.forecasters import BUILTIN, FORECASTERS
from mortflow.functional.models import MODELS, NO_CHANGE, checked_rule
from mortflow.functional.panel import Curves, Panel, read_panel
from mortflow.functional.scale import Scale

Run = tuple[str, str]  # a model and its forecaster
_POINT: tuple[str, ...] = ("model", "forecaster", "horizon", "rows", "columns")
_INTERVAL = ("model", "forecaster", "horizon", "method", "level", "rows", "columns")


@dataclass(frozen=True, eq=False, repr=False)
class CurveMetrics:
    """The results of `backtest_curves`."""

    point: pd.DataFrame
    """RMSFE and MAFE by model, forecaster, column and horizon."""
    interval: pd.DataFrame
    """Coverage and interval scores, by method and level too."""
    mcs: pd.DataFrame
    """The model confidence sets."""
    by_row: xr.Dataset
    """The metrics before they are averaged over the rows."""

    def __repr__(self) -> str:
        run, errors = self.point.columns[:2].tolist(), self.point.columns[-3:].tolist()
        means = self.point.groupby(run, sort=False)[errors].mean()
        return f"Backtest, mean over horizons and any columns\n{means}\nIn full: .point, .interval, .mcs and .by_row"


def _checked_names(names: Any, choices: Collection[str], keyword: str) -> list[str]:
    if isinstance(names, str) or not isinstance(names, Collection) or not len(names):
        raise InputError(f"{keyword}s must be a list of names, such as ['{next(iter(choices))}'], but is {names!r}.")
    return list(dict.fromkeys(str(checked_name(name, choices, keyword)) for name in names))


def _test_origins(times: int, test_periods: int | None, horizon: int | None) -> tuple[range, int]:
    """The origins whose forecasts are scored, and the longest horizon."""
    usual = default_sizes(times)["test_years"]
    horizon = None if horizon is None else checked_count(horizon, "horizon")
    tested = max(usual, horizon or 1) if test_periods is None else checked_count(test_periods, "test_periods")
    if horizon is not None and horizon > tested:
        raise InputError(f"horizon is {horizon}, which is more than test_periods ({tested}). Lower the horizon.")
    if times - tested <= SHORTEST_WINDOW:
        raise InputError(
            f"the series is too short to test on its last {tested} times, since it has only {times}. "
            f"Lower test_periods and horizon to {usual}, or leave them out."
        )
    return range(times - tested, times), horizon or min(usual, tested)


def _point_scores(errors: Array, weights: Array) -> dict[str, Array]:
    """Row × column, from origin × row × column × grid errors."""
    return {
        "rmsfe": metrics.rmsfe(errors, (0, -1), weights),
        "rmsfe_by_time": metrics.rmsfe(errors, -1, weights).mean(axis=0),
        "mafe": metrics.mafe(errors, (0, -1), weights),
    }


def _interval_scores(
    forecasts: Forecasts, origins: range, horizon: int, calibration: Calibration, levels: Array
) -> dict[str, Array]:
    """Level × row × column. A split method is calibrated once, before the first of the origins."""
    is_split, weights = CONFORMAL[calibration.method].is_split, forecasts.panel.weights
    covered, scores = [], []
    for origin in origins:
        bounds = forecasts.bounds(origin, horizon, calibration, levels, origins[0] if is_split else origin)
        observed = forecasts.observed(origin, horizon)
        covered.append(metrics.known_mean(metrics.is_covered(observed, *bounds), -1, weights))
        score = metrics.interval_score(observed, bounds[0], bounds[1], levels[:, None, None, None])
        scores.append(metrics.known_mean(score, -1, weights))
    ecp = metrics.known_mean(np.array(covered), 0)
    cpd = np.abs(ecp - levels[:, None, None])
    return {"ecp": ecp, "cpd": cpd, "interval_score": metrics.known_mean(np.array(scores), 0)}


def _table(by_row: xr.Dataset, panel: Panel, names: Sequence[str], index: Sequence[str]) -> pd.DataFrame:
    """Some metrics, averaged over the rows. Runs and bounds that do not exist are left out."""
    means = by_row[list(map(panel.name_of, names))].mean(panel.names["rows"]).reset_coords(drop=True)
    dims = ["model", "forecaster", *["columns"] * ("columns" in panel.names), *index]
    return means.to_dataframe(list(map(panel.name_of, dims))).dropna().reset_index()


def _confidence_sets(
    losses: Mapping[tuple[Run, str, int], Array], panel: Panel, size: float, resamples: int, seed: int
) -> Iterator[pd.DataFrame]:
    """From origin × row × column losses by run, kind and horizon. No change takes part with every forecaster."""
    runs, kinds, horizons = (list(dict.fromkeys(keys)) for keys in zip(*losses, strict=True))
    forecasters = list(dict.fromkeys(forecaster for _, forecaster in runs if forecaster != BUILTIN)) or [BUILTIN]
    columns = panel.order["columns"].argsort() if "columns" in panel.names else [0]
    for forecaster, column, kind, horizon in product(forecasters, columns, kinds, horizons):
        rivals = [run for run in runs if run[1] in (forecaster, BUILTIN)]
        by_row = np.transpose([losses[run, kind, horizon][..., column] for run in rivals])
        labels: dict[str, Any] = {"forecaster": forecaster}
        if "columns" in panel.names:
            labels["columns"] = [panel.labels("columns")[column]] * len(rivals)
        labels |= {"loss": kind, "horizon": horizon, "model": [model for model, _ in rivals]}
        table = pd.DataFrame(labels | mcs.set_over_rows(by_row, horizon, size, resamples, seed))
        yield table.astype({"in_set": "boolean", "rows_surviving": "Int64"}).rename(columns=panel.name_of)


def backtest_curves(
    curves: Curves,
    *,
    rows: str,
    columns: str | None = None,
    time: str,
    grid: str,
    values: str | None = None,
    models: Sequence[str] = (*MODELS, NO_CHANGE),
    forecasters: Sequence[str] = ("ets",),
    factors: str | int = "ratio",
    test_periods: int | None = None,
    horizon: int | None = None,
    methods: Sequence[str] = ("split-sd", "split-quantile", USUAL_METHOD),
    levels: Sequence[float] = (0.8, 0.95),
    calibration_periods: int | None = None,
    log: bool = False,
    smooth: bool = False,
    floor: float | None = None,
    size: float = mcs.SIZE,
    resamples: int = mcs.RESAMPLES,
    seed: int = 0,
) -> CurveMetrics:
    """Score the paper's models on the last times of any panel of curves, each forecast made from the times before it.

    Parameters
    ----------
    curves, rows, columns, time, grid, values, factors
        As for `decompose`.
    models, forecasters, methods
        Lists of what `forecast_curves` takes one of. By default, the paper's three models and no change.
    test_periods, horizon
        How many of the last times are forecast, and from how many steps before at most. By default both are 10, or
        fewer for a series of under 23 times.
    levels, calibration_periods, log, smooth, floor
        As for `forecast_curves`. Errors are always those of the values as given.
    size, resamples, seed
        As for `model_confidence_set`.

    Returns
    -------
    CurveMetrics
        The tables `point`, `interval` and `mcs`, with columns like those of `backtest`, and the cube `by_row`.
        Bounds that would rest on fewer than two past errors are not scored.

    Examples
    --------
    >>> log_rate = mortflow.smooth(mortflow.simulate(prefectures=4, years=(1991, 2020))).log_rate
    >>> names = dict(rows="prefecture", columns="sex", time="year", grid="age")
    >>> metrics = mortflow.backtest_curves(log_rate, models=["twa-owa-ffm", "naive"], horizon=5, **names)
    >>> metrics.point.columns.tolist()
    ['model', 'forecaster', 'sex', 'horizon', 'rmsfe', 'rmsfe_by_time', 'mafe']
    >>> metrics.point.groupby("model").mafe.mean().idxmin()
    'twa-owa-ffm'
    """
    models = _checked_names(models, [*MODELS, NO_CHANGE], "model")
    forecasters = _checked_names(forecasters, FORECASTERS, "forecaster")
    methods, levels = _checked_names(methods, CONFORMAL, "method"), checked_levels(levels)
    rule, scale = checked_rule(factors), Scale(log, smooth, floor)
    size = checked_share(size, "size", example="0.1 for a 90% set")
    resamples, seed = checked_count(resamples, "resamples"), checked_count(seed, "seed", least=0)
    periods = None if calibration_periods is None else checked_count(calibration_periods, "calibration_periods")
    panel = read_panel(curves, rows, columns, time, grid, values)
    origins, horizon = _test_origins(panel.values.shape[2], test_periods, horizon)
    modelled = scale.modelled(panel)

    runs = [(model, name) for model in models for name in ([BUILTIN] if model == NO_CHANGE else forecasters)]
    used = list(dict.fromkeys(name for _, name in runs))
    coords: dict[str, Any] = {"model": models, "forecaster": used, "horizon": np.arange(1, horizon + 1)}
    coords |= {"method": methods, "level": levels}
    sizes = {dim: len(labels) for dim, labels in coords.items()} | dict(zip(_POINT[-2:], modelled.shape, strict=False))
    dims = dict.fromkeys(("rmsfe", "rmsfe_by_time", "mafe"), _POINT)
    dims |= dict.fromkeys(("ecp", "cpd", "interval_score"), _INTERVAL)
    scores = {name: np.full([sizes[dim] for dim in over], np.nan) for name, over in dims.items()}
    losses = {}
    for run in progress(runs, "models"):
        forecasts = Forecasts(panel, modelled, scale, horizon, *run, rule)
        forecasts.warn_of_fallbacks(origins)
        for step in range(1, horizon + 1):
            at, scored = (models.index(run[0]), used.index(run[1]), step - 1), origins[: len(origins) - step + 1]
            errors = np.array([forecasts.observed(origin, step) - forecasts.point(origin, step) for origin in scored])
            losses[run, "rmsfe", step] = metrics.rmsfe(errors, -1, panel.weights)
            losses[run, "mafe", step] = metrics.mafe(errors, -1, panel.weights)
            for name, score in _point_scores(errors, panel.weights).items():
                scores[name][at] = score
            for position, method in enumerate(methods):
                calibration = Calibration.of(method, periods, horizon)
                for name, score in _interval_scores(forecasts, scored, step, calibration, np.array(levels)).items():
                    scores[name][*at, position] = score

    by_row = panel.labelled({name: (dims[name], scores[name]) for name in dims}, **coords)
    return CurveMetrics(
        point=_table(by_row, panel, list(dims)[:3], ["horizon"]),
        interval=_table(by_row, panel, list(dims)[3:], ["method", "level", "horizon"]),
        mcs=pd.concat(_confidence_sets(losses, panel, size, resamples, seed), ignore_index=True),
        by_row=by_row,
    )
