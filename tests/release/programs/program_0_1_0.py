"""A user's program against the API of 0.1.0. It writes what it computes into the folder that it is given."""

import sys
from pathlib import Path

from interface import write_interface

import mortflow

folder = Path(sys.argv[1])
folder.mkdir()
observed = mortflow.simulate(prefectures=3, years=(1995, 2020), seed=5)
cubes = {"observed": observed}
for method in ("spline", "none", "poisson"):
    cubes[method] = smoothed = mortflow.smooth(observed, method=method)
cubes["rates alone"] = mortflow.smooth(observed[["rate"]], max_age=100)
for name, source, options in (
    ("published", smoothed, {"model": "twa-owa-ffm", "forecaster": "rwd", "protocol": "published"}),
    ("fixed count", smoothed, {"model": "twa-ffm", "forecaster": "arima", "factor_rule": 2}),
    ("ensemble on rates", cubes["rates alone"], {}),
):
    cubes[name] = forecasts = mortflow.forecast_rates(source, horizon=3, **options)
    cubes[f"{name}, bounds"] = mortflow.prediction_intervals(forecasts, source, methods=["adaptive", "sequential"])
for model in ("twa-ffm", "median-polish-ffm", "lee-carter", "li-lee", "hyndman-ullah", "product-ratio"):
    cubes[model] = mortflow.forecast_rates(smoothed.sel(year=slice(2008, None)), model=model, horizon=3)
cubes["life table"] = mortflow.life_table(cubes["published, bounds"].forecast)
cubes["two way"] = mortflow.two_way_effects(smoothed.log_rate, estimator="median-polish")
cubes["one way"] = mortflow.one_way_effects(cubes["two way"].residual)
cubes["interaction"] = mortflow.interaction_test(smoothed.log_rate)
for name, cube in cubes.items():
    cube.to_netcdf(folder / f"{name}.nc")
write_interface(folder / "api.json")
