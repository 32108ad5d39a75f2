"""`coherent` with `paths` against `ensemble` with `adaptive`: python -m benchmarks.coherent FOLDER"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mortflow
from benchmarks.studies import markdown
from mortflow.core.counts import poisson_deviance
from mortflow.core.windows import Windows
from mortflow.intervals.record import Record
from mortflow.life.observed import observed_life_table
from mortflow.life.period import life_expectancy
from mortflow.scoring.evaluate import score_forecast
from mortflow.scoring.expectancy_forecasts import ExpectancyForecasts
from mortflow.scoring.longevity import life_expectancy_metrics
from mortflow.simulation.sampling import Sampling

# The file, the years taken from it, and the number of test years.
PANELS = {
    "Sweden": ("sweden.csv.gz", None, 10),
    "Australia": ("australia.csv", None, 10),
    "Portugal": ("portugal.csv.gz", (1999, 2024), 10),
    "Countries to 2019": ("countries.csv.gz", (1960, 2019), 10),
    "Japan": ("japan_smoothed.nc", None, 10),
    "USA": ("usa_smoothed.nc", None, 10),
    "Countries to 2023": ("countries.csv.gz", (1960, 2023), 10),
    "Countries, origins 2020–2022": ("countries.csv.gz", (1960, 2023), 3),
}


def _scores(record: Record, origin: int, horizon: int, method: str) -> list[float]:
    cell, year = score_forecast(record, origin, horizon, [method], [0.95]), origin + horizon - record.windows.first_year
    error = cell["mafe"][1]
    if record.exposure is not None:
        error = poisson_deviance(
            *(record.exposure[year] * rate for rate in (record.observed[year], cell["forecast"][1]))
        )
    return [float(np.nanmean(values)) for values in (error, cell["ecp"][1], cell["interval_score"][1])]


def backtest(smoothed: xr.Dataset, tested: int, model: str, method: str) -> pd.Series:
    """Means over regions, sexes and horizons."""
    windows = Windows.over(smoothed.year.values, test_years=tested, validation_years=11, horizon=tested)
    forecasts = mortflow.forecast_rates(smoothed, model=model)
    rates = [
        np.mean(
            [_scores(record, *cell, method) for cell in windows.cells(horizons=range(horizon, horizon + 1))], axis=0
        )
        for record in (Record.of(forecasts, smoothed, sex, windows) for sex in smoothed.sex.values)
        for horizon in range(1, tested + 1)
    ]
    observed = life_expectancy(observed_life_table(smoothed).rate)
    sampling = Sampling() if method == "paths" else None
    life = life_expectancy_metrics(
        ExpectancyForecasts(forecasts, smoothed, observed, windows, [0.95], sampling).tested(), tested
    )
    at_birth = life[life.age == 0][["mafe", "ecp", "interval_score"]].mean().add_prefix("life ")
    return pd.concat([pd.Series(np.mean(rates, axis=0), ["error", "ecp", "interval_score"]), at_birth])


def main() -> None:
    warnings.simplefilter("ignore", mortflow.DataWarning)
    rows = []
    for name, (file, years, tested) in PANELS.items():
        observed = mortflow.read_data(Path(sys.argv[1]) / file, years=years)
        smoothed = mortflow.smooth(observed, method="none" if "smoothed" in file else "auto")
        new, old = backtest(smoothed, tested, "coherent", "paths"), backtest(smoothed, tested, "ensemble", "adaptive")
        texts = {
            key: f"{new[key]:.3f} ({old[key]:.3f})" if "ecp" in key else f"{new[key] / old[key]:.3f}"
            for key in new.index
        }
        rows.append({"panel": name} | texts)
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
