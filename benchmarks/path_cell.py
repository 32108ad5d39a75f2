"""One cell of one path, from its draw to life expectancy: OPENBLAS_NUM_THREADS=1 python -m benchmarks.path_cell"""

import timeit
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import mortflow
from benchmarks.counties import GROUPS, write_counts
from benchmarks.studies import markdown
from mortflow.life.ungroup import SINGLE_AGES
from mortflow.outlook.outlook import Outlook
from mortflow.simulation.sampling import Sampling
from mortflow.summary.samples import samples

REGIONS, HORIZON, SAMPLING = 47, 30, Sampling()


def _through_the_paths(outlook: Outlook) -> None:
    for sample in samples(outlook, range(REGIONS), with_nation=False):
        if sample.is_drawn:
            sample.mortality.expectancy([0])


def cell_seconds(data: object) -> float:
    """A whole pass, with all that it prepares for each region, over its cells of a single age, year, sex and path."""
    # Without populations there is no total of the sexes, whose cells are not counted.
    outlook = Outlook.of(mortflow.forecast(data, horizon=HORIZON).drop_vars("population"))
    cells = REGIONS * len(outlook.sexes) * HORIZON * SINGLE_AGES * SAMPLING.count
    return min(timeit.repeat(partial(_through_the_paths, outlook), number=1, repeat=5)) / cells


def exp_seconds(kind: Any) -> float:
    """For one value of many."""
    values = np.random.default_rng(0).standard_normal(100_000, dtype=kind)
    return min(timeit.repeat(partial(np.exp, values), number=20, repeat=20)) / 20 / len(values)


def main() -> None:
    with TemporaryDirectory() as folder:
        grouped = write_counts(Path(folder) / "simulated.csv", REGIONS, years=30)
        cells = {f"{len(GROUPS)} age groups": cell_seconds(grouped)}
    cells["single ages"] = cell_seconds(mortflow.simulate(prefectures=REGIONS))
    table = pd.DataFrame({"data": list(cells), "ns": [1e9 * seconds for seconds in cells.values()]})
    for kind in (np.float32, np.float64):
        exp = 1e9 * exp_seconds(kind)
        table[f"over numpy.exp in {kind.__name__} ({exp:.2f} ns)"] = table.ns / exp
    print(markdown(table.round(2)))


if __name__ == "__main__":
    main()
