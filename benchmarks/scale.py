"""From a CSV of simulated counts to the results, at two sizes: python -m benchmarks.scale grouped|single [REGIONS]"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import mortflow
from benchmarks.studies import largest_job, markdown, megabytes, run_study
from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.core.tables import write_table
from mortflow.runtime.starter import config_text

WORK = Path("results/scale").absolute()
# The first year, the first ages, and the targets.
SHAPES = {"grouped": (1994, (0, 1, *range(5, 90, 5)), ["all"]), "single": (1975, range(101), ["metrics", "forecast"])}


def _counties(part: int, first_year: int, ages: Ages) -> pd.DataFrame:
    cube, rng = mortflow.simulate(prefectures=100, years=(first_year, 2023), seed=part), np.random.default_rng(part)
    people = rng.lognormal(10.2, 1.5, 100) / cube.exposure.isel(year=-1).sum(["sex", "age"]).values
    exposure = cube.exposure.values * people[:, None, None, None]
    counts = {"deaths": rng.poisson(exposure * cube.true_rate.values), "exposure": exposure}
    labels = [[f"County {100 * part + i}" for i in range(100)], cube.sex.values, cube.year.values, ages.labels]
    columns = {name: Ages.of(cube).total(values, ages).ravel() for name, values in counts.items()}
    return pd.DataFrame(columns, pd.MultiIndex.from_product(labels, names=["region", *DIMS[1:]])).reset_index()


def measure(shape: str, regions: int) -> dict[str, object]:
    """Run the recommended study from nothing."""
    first_year, firsts, targets = SHAPES[shape]
    shutil.rmtree(WORK, ignore_errors=True)
    parts = (_counties(part, first_year, Ages(tuple(firsts))) for part in range(regions // 100))
    write_table(parts, data := WORK / "simulated.csv", {}, digits=6)
    seconds = run_study(WORK, yaml.safe_load(config_text([data], shape, 30, None)), targets)
    peak, rule = largest_job(WORK / "results")
    return {
        "regions": regions,
        "seconds": round(seconds),
        "peak MB": peak,
        "in": rule,
        "MB": megabytes(WORK / "results"),
    }


def main() -> None:
    sizes = list(map(int, sys.argv[2:])) or [300, 3000]
    runs = pd.DataFrame([measure(sys.argv[1], regions) for regions in sizes])
    print(markdown(runs.assign(ratio=(runs.seconds / runs.seconds[0]).round(1))))


if __name__ == "__main__":
    main()
