"""Excess deaths against published studies and in calm years, and the slope index on simulated areas.

python -m benchmarks.indicators COUNTRIES STUDIES   where STUDIES has a row a country, and a column a study's excess
"""

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mortflow
from benchmarks.studies import markdown
from mortflow.core.ages import Ages
from mortflow.core.schedule import typical_population, typical_rate
from mortflow.core.standards import STANDARDS, USUAL_STANDARD
from mortflow.products.excess_deaths import excess_deaths, find_baseline
from mortflow.products.study_summary import Pass, Wanted, unpacked

FIRST_YEAR, CALM_BASELINES = 1975, range(1998, 2017, 3)
AGES = Ages((0, 1, *range(5, 90, 5)))


def _excess(smoothed: xr.Dataset, curves: xr.Dataset, until: int, last: int) -> xr.Dataset:
    options: dict[str, Any] = {"model": {"model": "coherent"}, "levels": [0.95], "sampling": {"count": 1000, "seed": 0}}
    found = excess_deaths(smoothed.sel(year=slice(last)), curves, None, baseline_until=until, **options)
    return found.sel(area="all", level=0.95)


def countries(panel: xr.Dataset, studies: pd.DataFrame) -> Iterator[dict[str, object]]:
    """Each country alone: its excess of 2020–21, and how often the bounds of calm years hold zero."""
    for name in panel.prefecture.values.tolist():
        smoothed = mortflow.smooth(panel.sel(prefecture=[name], year=slice(FIRST_YEAR, None)))
        curves = mortflow.forecast_rates(smoothed, model="coherent")
        excess = float(_excess(smoothed, curves, 2019, 2021).excess.sel(sex="both").sum())
        calm = xr.concat([_excess(smoothed, curves, year, year + 3) for year in CALM_BASELINES], "year")
        low, high = studies.reindex([name]).iloc[0].agg(["min", "max"])
        yield {
            "country": name,
            "excess": round(excess),
            "studies": f"{low:.0f} to {high:.0f}" if name in studies.index else "",
            "inside": low <= excess <= high if name in studies.index else "",
            "calm years hold zero": round(float(((calm.lower <= 0) & (calm.upper >= 0)).mean()), 3),
            "baseline found": find_baseline(smoothed)[0],
        }


def slope_coverage(count: int, births: float, gradient: float, draws: int = 25) -> float:
    """The share of 95% bounds on the slope index that hold the truth, over indicators, sexes and years."""
    names, years, held = [str(number) for number in range(count)], np.arange(2010, 2020), []
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        covariate = pd.Series(rng.uniform(size=count), names, name="deprivation")
        level = gradient * (covariate.to_numpy() - 0.5) + rng.normal(0, 0.04, count)
        change = np.array([-0.2, 0.2])[:, None, None] - 0.015 * (years[:, None] - 2010)
        rate = typical_rate(AGES.midpoints) * np.exp(level[:, None, None, None] + change)
        people = births * rng.lognormal(0, 0.6, (count, 1, 1, 1)) * typical_population(AGES) * np.ones(rate.shape)
        deaths, dims = rng.poisson(rate * people).astype(float), ("prefecture", "sex", "year", "age")
        variables = {"deaths": (dims, deaths), "exposure": (dims, people), "rate": (dims, deaths / people)}
        coords = {"prefecture": names, "sex": ["female", "male"], "year": years} | AGES.coords
        cube = xr.Dataset(variables, coords, {"source": "simulated"})
        past = mortflow.estimate(cube, covariates=covariate.rename_axis("region"), count=300)
        wanted = Wanted(["life_expectancy", "standardised_rate"], STANDARDS[USUAL_STANDARD], covariate)
        found, truth = (
            unpacked(Pass(outlook.isel(year=[4, 9]), wanted).run())
            for outlook in (past, past.assign(rate=(dims, rate)))
        )
        for name in wanted.names:
            slopes, true = found[name].sel(level=0.95), truth[name].slope_index
            held.append(float(((slopes.slope_lower <= true) & (true <= slopes.slope_upper)).mean()))
    return float(np.mean(held))


def main() -> None:
    warnings.simplefilter("ignore", mortflow.DataWarning)
    studies = pd.read_csv(sys.argv[2], index_col=0).drop(columns="Observed", errors="ignore")
    print(markdown(pd.DataFrame(countries(mortflow.read_data(sys.argv[1]), studies))))
    for count, births, gradient in ((60, 20, 0.3), (60, 300, 0.3), (60, 20, 0.05)):
        held = slope_coverage(count, births, gradient)
        print(f"{count} simulated areas of {births} births, with a gradient of {gradient}: the bounds hold {held:.3f}")


if __name__ == "__main__":
    main()
