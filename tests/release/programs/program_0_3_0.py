"""A user's program against what 0.3.0 added to the API. It writes what it computes into the folder that it is given.

Each cube is named like the workflow's file of the same content, so that one list of corrections serves both.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from interface import write_interface

import mortflow


def recent_mean(past, horizon):
    return np.exp(past.log_rate.tail(year=3).mean("year")).expand_dims(horizon=range(1, horizon + 1))


def rate_at_80(rate):
    return rate.sel(age=80)


folder = Path(sys.argv[1])
folder.mkdir()
data = mortflow.simulate(prefectures=6, years=(2008, 2020), seed=5)
names = data.prefecture.values
surroundings = {
    "groups": pd.DataFrame({"region": names, "coast": ["East", "West"] * 3}),
    "neighbours": pd.DataFrame({"region": names[:-1], "neighbour": names[1:]}),
    "covariates": pd.DataFrame({"region": names, "poverty": [3, 1, 4, 1, 5, 9]}),
}
settings = {"levels": [0.9], "count": 40, "seed": 2} | surroundings
smoothed = mortflow.smooth(data)
outlook, past = mortflow.forecast(smoothed, 4, **settings), mortflow.estimate(smoothed, **settings)
baseline = mortflow.forecast(smoothed, 2, model="lee-carter", methods=["adaptive"])
metrics = mortflow.backtest(smoothed, models=["naive", recent_mean], methods=["adaptive"], test_years=2, horizon=2)
cubes = {
    "forecast/coherent/rates": outlook,
    "forecast/coherent/own pace": mortflow.forecast(smoothed, 4, reference="none", convergence_half_life=50),
    "forecast/coherent/set pace": mortflow.forecast(smoothed, 4, improvement=0.02, shock_half_life=2),
    "forecast/coherent/annuity": mortflow.annuity(
        outlook, 60, [0.01, 0.02, 0.03], deferment=5, term=60, escalation=0.01, payments_per_year=12
    ),
    "forecast/lee-carter/rates": baseline,
    "forecast/lee-carter/annuity": mortflow.annuity(baseline),
    "forecast/lee-carter/summary": mortflow.summarise(baseline, "premature_rate", standard="us2000"),
    "estimates/rates": past,
    "indicators/own": mortflow.summarise(outlook, rate_at_80, count=30, seed=1),
    "indicators/life_expectancy": mortflow.summarise(outlook),
    "indicators/mortality_ratio": mortflow.summarise(past, "mortality_ratio"),
    "metrics/by_prefecture": metrics.by_prefecture,
}
for name, cube in cubes.items():
    path = folder / f"{name}.nc"
    path.parent.mkdir(parents=True, exist_ok=True)
    cube.to_netcdf(path)
write_interface(folder / "api.json")
