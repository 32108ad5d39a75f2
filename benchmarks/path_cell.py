"""One cell of one path, from its draw to life expectancy: OPENBLAS_NUM_THREADS=1 python -m benchmarks.path_cell"""

import timeit
from functools import partial

import numpy as np
import pandas as pd

import mortflow
from benchmarks.studies import markdown
from mortflow.life.ungroup import LAST_AGE
from mortflow.outlook.draws import Sampling
from mortflow.outlook.paths import samples
from mortflow.outlook.populations import Populations

REGIONS, HORIZON, SAMPLING = 10, 30, Sampling()


def _through_the_paths(populations: Populations) -> None:
    for sample in samples(populations, SAMPLING, range(REGIONS), with_nation=False):
        if sample.is_drawn and sample.mortality.sex in populations.sexes:
            sample.mortality.expectancy([0])


def main() -> None:
    populations = Populations.of(mortflow.forecast(mortflow.simulate(prefectures=REGIONS), horizon=HORIZON))
    cells = REGIONS * len(populations.sexes) * HORIZON * (LAST_AGE + 1) * SAMPLING.count
    cell = min(timeit.repeat(lambda: _through_the_paths(populations), number=1, repeat=5)) / cells
    rows = [["a cell of a path", round(1e9 * cell, 2), ""]]
    for kind in (np.float64, np.float32):
        values = np.random.default_rng(0).standard_normal(100_000).astype(kind)
        exp = min(timeit.repeat(partial(np.exp, values), number=20, repeat=5)) / 20 / len(values)
        rows.append([f"numpy.exp in {kind.__name__}", round(1e9 * exp, 2), f"{cell / exp:.2f}"])
    print(markdown(pd.DataFrame(rows, columns=["step", "ns", "the cell's time over it"])))


if __name__ == "__main__":
    main()
