"""How well life tables from age groups match those from single ages, and how well suppressed counts are fitted.

python -m benchmarks.life_tables FOLDER   where FOLDER holds sweden.csv.gz and countries.csv.gz
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.studies import markdown
from mortflow import complete_life_table, read_data, smooth
from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.life.observed import observed_life_table

ABRIDGED = Ages((0, 1, *range(5, 90, 5)))
GROUPINGS = (ABRIDGED, Ages(tuple(range(0, 90, 10))), Ages(tuple(range(85)), 85))


def summed(observed: xr.Dataset, ages: Ages) -> xr.Dataset:
    """Counts in coarser groups."""
    counts = {name: (DIMS, Ages.of(observed).total(observed[name].values, ages)) for name in ("deaths", "exposure")}
    cube = xr.Dataset(counts, {dim: observed[dim] for dim in DIMS[:3]} | ages.coords)
    return cube.assign(rate=cube.deaths / cube.exposure.where(cube.exposure > 0))


def main() -> None:
    errors: dict[str, dict[str, str]] = {}
    for name, single_table in (("countries", observed_life_table), ("sweden", complete_life_table)):
        observed = read_data(Path(sys.argv[1]) / f"{name}.csv.gz").sel(year=slice(1990, None))
        truth = single_table(smooth(observed, max_age=100)).life_expectancy.sel(age=0, year=slice(2000, None))
        for ages in GROUPINGS:
            table = complete_life_table(smooth(summed(observed, ages))).life_expectancy.sel(age=0)
            errors.setdefault(ages.span, {})[name.title()] = f"{float(abs(table - truth).mean()):.3f}"
    print(markdown(pd.DataFrame(errors).T.reset_index(names="Ages")))
    whole = summed(observed, ABRIDGED)
    hidden = (whole.deaths >= 1) & (whole.deaths <= 9)
    ranges = {"deaths_at_least": xr.where(hidden, 1, np.nan), "deaths_at_most": xr.where(hidden, 9, np.nan)}
    young = smooth(whole.assign(ranges | dict(whole[["deaths", "rate"]].where(~hidden)))).sel(age=slice(1, 39))
    share = (np.exp(young.log_rate) * young.exposure).sum() / whole.deaths.sel(age=slice(1, 39)).sum()
    print(f"With Sweden's counts of 1–9 suppressed, fitted deaths at ages 1–39 are {float(share):.3f} of the truth.")


if __name__ == "__main__":
    main()
