"""The fan-out's work: bounds and scores for one cell of the backtest, or for a block of cells.

Hundreds of short jobs import this module, so it does without xarray and pandas.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.cubes import open_raw, provenance
from mortflow.core.files import PathLike
from mortflow.core.history import FITTED_HORIZON, MODEL_ERRORS
from mortflow.core.progress import progress
from mortflow.core.windows import Windows
from mortflow.intervals.record import Record
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.scoring.metrics import Variables, score_cell


def horizon_needed(windows: Windows, methods: Sequence[str]) -> int:
    """How far ahead the forecasts must reach, to be scored and to calibrate the methods."""
    return max(windows.horizon, FITTED_HORIZON) if "paths" in methods else windows.horizon


def read_record(
    curves: PathLike,
    smoothed: PathLike,
    sex: str,
    sizes: Mapping[str, int],
    methods: Sequence[str],
    assumptions: Assumptions,
) -> tuple[Record, list[str], dict[str, Any]]:
    """One sex's forecasts and data, with the prefectures' names and the forecasts' provenance."""
    with open_raw(curves) as forecasts, open_raw(smoothed) as data:
        windows, index = Windows.over(data["year"][:], **sizes), list(data["sex"][:]).index(sex)
        observed, exposure = (
            np.ascontiguousarray(data[name][:, index].swapaxes(0, 1)) if name in data.variables else None
            for name in ("observed_rate", "exposure")
        )
        assert observed is not None
        if exposure is not None and "dispersion" in data.variables:
            exposure = exposure / data["dispersion"][:][:, None, None]
        ages = Ages.starting(data["age"][:], data["age_width"][-1] if "age_width" in data.variables else np.nan)
        longest = horizon_needed(windows, methods)
        errors = {name: forecasts[name][index] for name in MODEL_ERRORS if name in forecasts.variables}
        record = Record(forecasts["forecast"][index, :longest], observed, exposure, ages, windows, assumptions, errors)
        return record, list(data["prefecture"][:]), provenance(forecasts.__dict__)


def score_forecast(
    record: Record, origin: int, horizon: int, methods: Sequence[str], levels: Sequence[float]
) -> Variables:
    """One cell's forecast, bounds and scores."""
    year = origin + horizon - record.windows.first_year
    exposure = None if record.exposure is None else record.exposure[year]
    point, bounds = record.history(origin, horizon).point, record.bounds(origin, horizon, methods, levels)
    return score_cell(record.observed[year], point, *bounds, np.asarray(levels), exposure)


def evaluate(
    record: Record,
    prefectures: Sequence[str],
    cells: Sequence[tuple[int, int]],
    methods: Sequence[str],
    levels: Sequence[float],
    *,
    as_block: bool,
) -> Variables:
    """The variables of a backtest file. A block has a leading `cell` dimension, and a single cell has none."""
    stacked: Variables = {}
    for position, (origin, horizon) in enumerate(progress(cells, "cells")):
        scores = score_forecast(record, origin, horizon, methods, levels)
        scores |= {"origin": ((), np.array(origin)), "horizon": ((), np.array(horizon))}
        for name, (dims, values) in scores.items():
            if not position:
                stacked[name] = ("cell", *dims), np.empty((len(cells), *values.shape), values.dtype)
            stacked[name][1][position] = values
    labels = {"prefecture": prefectures, "age": record.ages.starts, "method": methods, "level": levels}
    variables = stacked if as_block else {name: (dims[1:], values[0, ...]) for name, (dims, values) in stacked.items()}
    if "age_width" in record.ages.coords:
        variables["age_width"] = ("age",), record.ages.widths
    return {name: ((name,), np.asarray(values)) for name, values in labels.items()} | variables
