"""The backtest of life expectancy."""

import pandas as pd
import xarray as xr

from mortflow.scoring.metrics import interval_score


def life_expectancy_metrics(cube: xr.Dataset, horizon: int) -> pd.DataFrame:
    """Errors and coverage over prefectures and test years, by sex, age, level and horizon."""
    cube = cube.sel(horizon=slice(1, horizon))
    error, over = cube.observed - cube.forecast, ("origin", "prefecture")
    score = interval_score(cube.observed, cube.lower, cube.upper, cube.level)
    covered = ((cube.lower <= cube.observed) & (cube.observed <= cube.upper)).where(score.notnull())
    metrics = {"mafe": abs(error), "bias": -error, "ecp": covered, "interval_score": score}
    means = xr.Dataset({name: values.mean(over) for name, values in metrics.items()})
    return means.to_dataframe(["sex", "age", "level", "horizon"]).reset_index()
