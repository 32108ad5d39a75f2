"""The paper's three models against no change, on fertility in Sweden's counties. python -m benchmarks.fertility DATA"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

import mortflow
from benchmarks.studies import markdown

HORIZONS = (1, 5, 10)
PER = 1000


def main() -> None:
    births = pd.read_csv(Path(sys.argv[1]) / "sweden_births.csv.gz")
    births["fertility"] = PER * births.births / births.women
    names: dict[str, Any] = {"rows": "region", "time": "year", "grid": "age", "values": "fertility"}
    metrics = mortflow.backtest_curves(births, forecasters=["ets", "arima"], levels=[0.95], floor=0, **names)
    run = ["model", "forecaster"]
    errors = metrics.point.set_index([*run, "horizon"]).mafe.unstack()
    bounds = metrics.interval.query("method == 'sequential-constant'").groupby(run)[["ecp", "interval_score"]].mean()
    print(f"Factors in all years: {mortflow.decompose(births, **names).factor_count.item()}")
    at_horizons = {f"MAFE at {horizon}": errors[horizon] for horizon in HORIZONS}
    table = pd.DataFrame(at_horizons | {"Mean MAFE": errors.mean(axis=1)}).map("{:.1f}".format)
    table = table.assign(Coverage=bounds.ecp.map("{:.2f}".format), Score=bounds.interval_score.map("{:.0f}".format))
    print(markdown(table.reset_index()))
    print("At how many horizons a model is in the 90% confidence set:")
    print(metrics.mcs.query("loss == 'mafe'").groupby(["forecaster", "model"]).in_set.sum().to_string())


if __name__ == "__main__":
    main()
