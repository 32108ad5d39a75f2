"""How well the bounds by cause hold, and what the causes cost. python -m benchmarks.causes [bounds] [cost]

It needs MORTFLOW_REFERENCE_DIR.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import mortflow
from mortflow.products.direct_figures import direct_by_cause
from mortflow.runtime.starter import config_text
from mortflow.summary.summarise import standard_of

ORIGINS = {"mexico": (2005, 2009), "portugal": (2002, 2009), "Estonia": (1992, 2002), "Poland": (1992, 2002)}
RUNS = 3


def data_file(name: str) -> Path:
    return Path(os.environ["MORTFLOW_REFERENCE_DIR"]).absolute() / f"data/{name}_causes.csv.gz"


def observed(name: str) -> xr.Dataset:
    if name.islower():
        return mortflow.read_data(data_file(name), causes="cause")
    return mortflow.read_data(data_file("countries"), causes="cause", where={"region": name})


def direct(cube: xr.Dataset) -> xr.Dataset:
    figures = direct_by_cause(cube, None, standard_of("esp2013"), 1, [0.95]).squeeze("level", drop=True)
    return figures.swap_dims(period="last_year").rename(last_year="year").reset_coords(drop=True)


def bounds() -> None:
    """Forecasts against the later direct rates that are known to 10%, and Mexico's estimates against its own."""
    for name, origins in ORIGINS.items():
        cube, held = observed(name), []
        truth = direct(cube)
        truth = truth.standardised_rate.where(truth.standardised_rate_upper < 1.1 * truth.standardised_rate)
        for origin in origins:
            outlook = mortflow.forecast(cube.sel(year=slice(origin - 24, origin)), 10, count=400)
            found = mortflow.summarise(outlook, "standardised_rate", by="cause")
            is_held = (found.underlying_lower <= truth) & (truth <= found.underlying_upper)
            held.append(is_held.where(truth.notnull() & (found.value > 0)).mean(["area", "sex", "year", "cause"]))
        print(f"{name}: the 80% and 95% bounds ahead hold", np.mean(held, axis=0).round(2))
    cube = observed("mexico")
    found, counted = mortflow.summarise(mortflow.estimate(cube), "standardised_rate", by="cause"), direct(cube)
    found = found.sel(level=0.95, drop=True)
    is_apart = (found.underlying_lower > counted.standardised_rate_upper) | (
        found.underlying_upper < counted.standardised_rate_lower
    )
    shares = is_apart.where(counted.standardised_rate.notnull()).mean(["area", "sex", "year"])
    print("Mexico's estimates whose bounds do not touch the direct figure's", shares.to_series().round(4).to_dict())


def _study(*, by_cause: bool) -> tuple[float, float]:
    """The seconds that `mortflow forecast` takes for Portugal, and the megabytes of its largest job."""
    config = config_text([data_file("portugal")], "study", 30, None, causes="cause")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(config if by_cause else config.replace('causes: "cause"', "sum: cause"))
        start = time.perf_counter()
        subprocess.run([Path(sys.executable).with_name("mortflow"), "run"], cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        logs = (log.read_text() for log in Path(folder, "results/study/logs").rglob("*.log"))
        return seconds, max(float(text.split("peak memory of ")[1].split()[0]) for text in logs if "peak mem" in text)


def cost() -> None:
    """The median of some runs, side by side."""
    rows = [(by_cause, *_study(by_cause=by_cause)) for _ in range(RUNS) for by_cause in (False, True)]
    medians = pd.DataFrame(rows, columns=["by cause", "seconds", "megabytes"]).groupby("by cause").median()
    print(medians.round(1), "\nratios", (medians.iloc[1] / medians.iloc[0]).round(2).to_dict())


if __name__ == "__main__":
    warnings.simplefilter("ignore", mortflow.DataWarning)
    for part in sys.argv[1:] or ("bounds", "cost"):
        {"bounds": bounds, "cost": cost}[part]()
