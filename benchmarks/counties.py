"""Simulated counties of very unequal size, on a grid."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mortflow
from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.core.tables import write_table

GROUPS = Ages((0, 1, *range(5, 90, 5)))
LAST_YEAR, AT_A_TIME = 2023, 100


def _counts(regions: int, years: int, ages: Ages) -> Iterator[pd.DataFrame]:
    for part, first in enumerate(range(0, regions, AT_A_TIME)):
        count, rng = min(AT_A_TIME, regions - first), np.random.default_rng(part)
        cube = mortflow.simulate(prefectures=count, years=(LAST_YEAR - years + 1, LAST_YEAR), seed=part)
        people = rng.lognormal(10.2, 1.5, count) / cube.exposure.isel(year=-1).sum(["sex", "age"]).values
        exposure = cube.exposure.values * people[:, None, None, None]
        counts = {"deaths": rng.poisson(exposure * cube.true_rate.values), "exposure": exposure}
        labels = [[f"County {first + i}" for i in range(count)], cube.sex.values, cube.year.values, ages.labels]
        columns = {name: Ages.of(cube).total(values, ages).ravel() for name, values in counts.items()}
        yield pd.DataFrame(columns, pd.MultiIndex.from_product(labels, names=["region", *DIMS[1:]])).reset_index()


def write_counts(path: Path, regions: int, years: int, ages: Ages = GROUPS) -> Path:
    """A long table of deaths and exposures."""
    write_table(_counts(regions, years, ages), path, {}, digits=6)
    return path


def write_neighbours(path: Path, regions: int) -> Path:
    """Each county touches those beside, above and below it."""
    width = math.isqrt(regions)
    pairs = [(i, i + 1) for i in range(regions - 1) if (i + 1) % width]
    pairs += [(i, i + width) for i in range(regions - width)]
    names = [[f"County {i}" for i in pair] for pair in pairs]
    pd.DataFrame(names, columns=["region", "neighbour"]).to_csv(path, index=False)
    return path
