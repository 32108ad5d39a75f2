"""A backtest through the library, for tests that need no workflow."""

import numpy as np

from mortflow import forecast_rates
from mortflow.core.windows import Windows
from mortflow.intervals.history import Record
from mortflow.scoring.metrics import score_cell


def records(smoothed, test_years=10, validation_years=11, horizon=10, **options):
    """A `Record` for each sex."""
    windows = Windows.over(
        smoothed.year.values, test_years=test_years, validation_years=validation_years, horizon=horizon
    )
    rates = forecast_rates(smoothed, horizon=horizon, **options).forecast.values
    data = smoothed.transpose("sex", "year", "prefecture", "age")
    exposure = data.exposure.values if "exposure" in data else [None] * len(rates)
    return [
        Record(*parts, data.age.values, windows)
        for parts in zip(rates, data.observed_rate.values, exposure, strict=True)
    ]


def scores(record, horizon, methods, levels):
    """Each score at one horizon, with the origins along the first axis."""
    cells = [
        score_cell(
            record.observed[origin + horizon - record.windows.first_year],
            record.history(origin, horizon).point,
            *record.bounds(origin, horizon, methods, levels),
            np.array(levels),
        )
        for origin, _ in record.windows.cells(horizons=[horizon])
    ]
    return {name: np.array([cell[name][1] for cell in cells]) for name in cells[0]}
