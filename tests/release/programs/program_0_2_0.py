"""A user's program against what 0.2.0 added to the API. It writes what it computes into the folder that it is given.

Each cube is named like the workflow's file of the same content, so that one list of corrections serves both.
"""

import sys
from pathlib import Path

import pandas as pd
from interface import write_interface

import mortflow

folder = Path(sys.argv[1])
folder.mkdir()
simulated = mortflow.simulate(prefectures=3, years=(2006, 2020), seed=5)
simulated[["deaths", "exposure"]].to_dataframe().to_csv(folder / "counts.txt")
observed = mortflow.read_data(folder / "counts.txt", years=[2007, 2020])
smoothed = mortflow.smooth(observed)
cubes = {"observed": observed, "smoothed": smoothed}
for model, options in (
    ("product-ratio", {"forecaster": "rwd"}),
    ("national-ratio", {}),
    ("poisson-lee-carter", {}),
    ("apc", {"ages": (50, 89)}),
    ("cbd", {}),
    ("m7", {}),
    ("coherent", {"improvement": 0.015, "shock_half_life": 2, "convergence_half_life": 100}),
):
    cubes[f"curves/{model}"] = mortflow.forecast_rates(smoothed, model=model, horizon=3, origins=[2020], **options)

curves = mortflow.forecast_rates(smoothed, model="lee-carter", horizon=3)
outlook = mortflow.prediction_intervals(curves, smoothed, methods=["paths", "adaptive"], levels=[0.9])
groups = pd.DataFrame({"coast": ["East", "West", "West"]}, index=observed.prefecture.values)
population = smoothed.exposure.sel(year=2020, drop=True).broadcast_like(outlook.forecast)
weight = mortflow.forecast_weights(smoothed, outlook.forecast)
national = 0.9 * outlook.forecast.mean("prefecture")
draws = {"count": 20, "seed": 1}
cubes |= {
    "rates": outlook,
    "paths": mortflow.simulate_paths(outlook, keep_rates=True, **draws),
    "default paths": mortflow.simulate_paths(outlook.isel(prefecture=[0])),
    "life_tables/complete": mortflow.complete_life_table(smoothed),
    "complete_life_table": mortflow.complete_life_table(smoothed, outlook),
    "cohort_life_table": mortflow.cohort_life_table(smoothed, outlook, interest=0.03, horizon=2, **draws),
    "totals": mortflow.totals(smoothed, outlook, groups=groups, population=population, **draws),
    "deaths": mortflow.forecast_deaths(outlook, population, groups=groups, **draws),
    "totals/weight": weight.to_dataset(name="weight"),
    "totals/matched": mortflow.match_national(outlook.forecast, national, weight).to_dataset(name="rate"),
    "textbook table": mortflow.life_table(outlook.forecast),
    "textbook expectancy": mortflow.life_expectancy(outlook.forecast).to_dataset(name="life_expectancy"),
}
for name, cube in cubes.items():
    path = folder / f"{name}.nc"
    path.parent.mkdir(exist_ok=True)
    cube.to_netcdf(path)
write_interface(folder / "api.json")
