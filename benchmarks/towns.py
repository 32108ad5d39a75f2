"""Studies of one simulated town, whose true life expectancy is known: `python -m benchmarks.towns`."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

import mortflow
from benchmarks.studies import markdown
from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, SEXES

SIZES, TOWNS = (2_000, 5_000, 10_000), 20
GRIDS = {"single ages": Ages(tuple(range(96))), "groups": Ages((0, 1, *range(5, 90, 5)))}
YEARS, HORIZON, AGE = np.arange(2000, 2020), 10, np.arange(111)


def true_rates(rng: np.random.Generator) -> xr.DataArray:
    """Sex × year × age, into the forecast years. Each town has its own level, ageing and steady improvement."""
    level, ageing, improvement = rng.lognormal(0, 0.2), rng.uniform(0.095, 0.115), rng.uniform(0.005, 0.025)
    odds = 0.055 * np.exp(ageing * (AGE + 0.5 - 80))
    curve = 0.004 * np.exp(-3 * AGE) + 1e-4 + 3e-4 * (AGE > 16) + odds / (1 + odds)
    years = YEARS[0] + np.arange(len(YEARS) + HORIZON)
    trend = (1 - improvement * np.interp(AGE, (80, 110), (1, 0))) ** (years - YEARS[-1])[:, None]
    by_sex = np.array([0.75, 1.1])[:, None, None]
    return xr.DataArray(level * by_sex * trend * curve, {"sex": list(SEXES), "year": years, "age": AGE})


def town(people: int, ages: Ages, seed: int) -> tuple[xr.Dataset, xr.DataArray]:
    """Poisson deaths in a stationary population, and the true life expectancy at birth by sex and year."""
    rng = np.random.default_rng([people, seed])
    rate = true_rates(rng)
    table = mortflow.life_table(rate)
    lived = table.person_years.sel(year=YEARS).transpose(*DIMS[1:]).values[None]
    exposure = people / 2 * lived / lived.sum(axis=-1, keepdims=True)
    counts = {"deaths": rng.poisson(exposure * rate.sel(year=YEARS).values).astype(float), "exposure": exposure}
    cube = xr.Dataset(
        {name: (DIMS, Ages(tuple(AGE.tolist())).total(values, ages)) for name, values in counts.items()},
        {"prefecture": ["Town"], "sex": list(SEXES), "year": YEARS} | ages.input_coords,
        {"source": "simulated"},
    )
    return cube.assign(rate=cube.deaths / cube.exposure), table.life_expectancy.sel(age=0, drop=True)


def against_truth(outlook: xr.Dataset, truth: xr.DataArray) -> pd.DataFrame:
    """By sex and year: the error in life expectancy at birth, and whether the 95% bounds hold the truth."""
    life = mortflow.summarise(outlook).sel(area="Town", sex=list(SEXES), age=0, level=0.95)
    held = (life.underlying_lower <= truth) & (truth <= life.underlying_upper)
    return xr.Dataset({"error": life.value - truth, "held": held}).reset_coords(drop=True).to_dataframe()


def main() -> None:
    warnings.simplefilter("ignore", mortflow.DataWarning)
    rows = []
    for people, (grid, ages) in product(SIZES, GRIDS.items()):
        towns = [(mortflow.smooth(cube), truth) for cube, truth in (town(people, ages, seed) for seed in range(TOWNS))]
        past = pd.concat(against_truth(mortflow.estimate(cube, count=200), truth) for cube, truth in towns)
        ahead = pd.concat(against_truth(mortflow.forecast(cube, HORIZON, count=200), truth) for cube, truth in towns)
        row = {"people": f"{people:,}", "ages": grid}
        for name, found in (("estimates", past), ("forecasts", ahead)):
            row |= {f"{name}: error": f"{found.error.abs().mean():.2f}", f"{name}: bias": f"{found.error.mean():+.2f}"}
            row |= {f"{name}: worst": f"{found.error.abs().max():.1f}", f"{name}: held": f"{found.held.mean():.3f}"}
        rows.append(row)
    print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
