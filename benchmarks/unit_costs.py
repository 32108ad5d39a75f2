"""The cost of single steps here, in R, and in the Python libraries that could have served.

OPENBLAS_NUM_THREADS=1 python -m benchmarks.unit_costs   Needs R with quantreg, forecast, mgcv and gnm.
"""

import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch.bootstrap import MCS
from statsmodels.regression.quantile_regression import QuantReg
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

import mortflow
from benchmarks.studies import markdown
from mortflow.core.ages import Ages
from mortflow.functional.conformal.sequential import next_quantiles
from mortflow.functional.forecasters import forecast_series
from mortflow.functional.mcs import p_values
from mortflow.models.baselines.likelihood import fit_bilinear
from mortflow.models.factor.factors import Window
from mortflow.models.factor.paper import mfts

HISTORY = 38  # past errors behind a typical cell of the paper's study


def _milliseconds(step: Callable[[Any], Any], items: Sequence[Any], units_each: int = 1) -> float:
    with warnings.catch_warnings(action="ignore"):
        step(items[0])
        started = time.perf_counter()
        for item in items:
            step(item)
    return 1000 * (time.perf_counter() - started) / len(items) / units_each


def _in_r(**rows: Any) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        for name, values in rows.items():
            np.savetxt(Path(folder) / f"{name}.txt", values)
        output = subprocess.check_output(["Rscript", str(Path(__file__).with_suffix(".R")), folder], text=True)
    return {name: float(cost) for name, cost in map(str.split, output.splitlines())}


def _statsmodels_ets(series: Any) -> None:
    for options in ({}, {"trend": "add"}, {"trend": "add", "damped_trend": True}):
        ETSModel(series, **options).fit(disp=False)


def unit_costs() -> dict[str, dict[str, float]]:
    """Milliseconds for each step, by who does it."""
    data = mortflow.simulate()
    sample, female = data.isel(year=[0, 24, 48]), mortflow.smooth(data).sel(sex="female")
    curves = np.concatenate([sample.rate.values, sample.deaths.values], axis=-1).reshape(-1, 2 * data.sizes["age"])
    errors = abs(female.observed_rate.diff("year")).transpose(..., "year").values[..., :HISTORY]
    errors = errors.reshape(-1, HISTORY)
    log_rate = female.log_rate.values
    series = np.asarray(mfts(Window(log_rate, None, log_rate.mean(axis=1), "max", Ages.of(female))).score)[:, 0]
    losses = list(np.random.default_rng(0).random((20, 10, 3)))
    years = [data.isel(year=[year]) for year in (1, 0, 24, 48)]
    nation = data.sum("prefecture").sel(sex="male", age=slice(55, 89))
    counts = nation.deaths.values, nation.exposure.values
    r = _in_r(errors=errors[::3], curves=curves, series=series, deaths=counts[0], exposure=counts[1])
    steps: dict[str, dict[str, float]] = {
        "quantile": {
            "mortflow": _milliseconds(lambda rows: next_quantiles(rows, np.array([0.95])), [errors] * 5, len(errors)),
            "library": _milliseconds(
                lambda e: QuantReg(e[1:], np.vander(e[:-1] / e.mean(), 2)).fit(0.95), errors[::30]
            ),
        },
        "spline": {"mortflow": _milliseconds(lambda year: mortflow.smooth(year, method="spline"), years, 2 * 47)},
        "ets": {
            "mortflow": _milliseconds(lambda s: forecast_series(s, 10, "ets"), list(series)),
            "library": _milliseconds(_statsmodels_ets, list(series)),
        },
        "arima": {
            "mortflow": _milliseconds(lambda s: forecast_series(s, 10, "arima"), list(series)),
            "library": _milliseconds(lambda s: ARIMA(s, order=(1, 1, 1), trend="t").fit(), list(series)),
        },
        "lee-carter": {"mortflow": _milliseconds(lambda both: fit_bilinear(*both), [counts] * 20)},
        "confidence set": {
            "mortflow": _milliseconds(lambda x: p_values(x, 3, 1000, 0), losses),
            "library": _milliseconds(lambda x: MCS(x, 0.1, reps=1000, block_size=3, seed=0).compute(), losses),
        },
    }
    return {step: costs | ({"R": r[step]} if step in r else {}) for step, costs in steps.items()}


if __name__ == "__main__":
    table = pd.DataFrame(unit_costs()).T.map(lambda cost: f"{cost:.3g}", na_action="ignore").fillna("")
    print(markdown(table.reset_index(names="ms for one")))
