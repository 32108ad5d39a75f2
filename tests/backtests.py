"""A backtest through the library, for tests that need no workflow."""

import numpy as np

from mortflow import forecast_rates
from mortflow.core.windows import Windows
from mortflow.intervals.record import Record
from mortflow.scoring.evaluate import score_forecast


def records(smoothed, test_years=10, validation_years=11, horizon=10, **options):
    """A `Record` for each sex."""
    windows = Windows.over(
        smoothed.year.values, test_years=test_years, validation_years=validation_years, horizon=horizon
    )
    forecasts = forecast_rates(smoothed, horizon=horizon, **options)
    return [Record.of(forecasts, smoothed, sex, windows) for sex in smoothed.sex.values]


def scores(record, horizon, methods, levels):
    """Each score at one horizon, with the origins along the first axis."""
    cells = [score_forecast(record, *cell, methods, levels) for cell in record.windows.cells(horizons=[horizon])]
    return {name: np.array([cell[name][1] for cell in cells]) for name in cells[0]}
