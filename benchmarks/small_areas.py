"""The estimates of small areas on thinned data: python -m benchmarks.small_areas FOLDER

A random share of the deaths and of the exposure is kept. The truth is the life expectancy of the rest, pooled over the
last five years, in areas of over 10,000 person-years. It is compared with the estimate of the middle year, after
taking out the mean over areas.
"""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mortflow
from benchmarks.studies import markdown
from mortflow.core.ages import Ages
from mortflow.life.chance import chance_spread

DRAWS, POOLED, LARGE = 5, 5, 10_000


def thinned(full: xr.Dataset, share: float, seed: int) -> xr.Dataset:
    """A binomial share of the deaths, in that share of the exposure."""
    kept = np.random.default_rng(seed).binomial(full.deaths.fillna(0).round().astype(int), share)
    deaths, exposure = full.deaths.copy(data=kept.astype(float)), share * full.exposure
    return full.assign(deaths=deaths, exposure=exposure, rate=deaths / exposure.where(exposure > 0))


def _squared_error(found: xr.DataArray, full: xr.Dataset, thin: xr.Dataset) -> float:
    rest = (full[["deaths", "exposure"]] - thin[["deaths", "exposure"]]).tail(year=POOLED).sum("year")
    truth = mortflow.life_expectancy(rest.deaths / rest.exposure).sel(age=0)
    error = (found - truth).where(rest.exposure.sum("age") / POOLED > LARGE / 2)
    return float(((error - error.mean("prefecture")) ** 2).mean())


def _shuffled(auxiliary: dict[str, pd.DataFrame], names: list[str], seed: int) -> dict[str, pd.DataFrame]:
    other = dict(zip(names, np.random.default_rng(seed).permutation(names).tolist(), strict=True))
    return {key: table.replace(other) for key, table in auxiliary.items()}


def thinning_test(full: xr.Dataset, share: float, auxiliary: dict[str, pd.DataFrame]) -> dict[str, float]:
    """Root mean square errors over the draws, by what the estimate was given."""
    squares: dict[str, list[float]] = {}
    middle = int(full.year[-1 - POOLED // 2])
    for seed in range(DRAWS):
        thin = thinned(full, share, seed)
        smoothed = mortflow.smooth(thin)
        rates = {"each year alone": np.exp(smoothed.log_rate.sel(year=middle))}
        given: dict[str, dict[str, Any]] = {"estimate": {}, "with neighbours": {"neighbours": auxiliary["neighbours"]}}
        if "covariates" in auxiliary:
            given["and covariates"] = auxiliary
        given["shuffled"] = _shuffled(auxiliary, full.prefecture.values.tolist(), seed)
        rates |= {name: mortflow.estimate(smoothed, **inputs).rate.sel(year=middle) for name, inputs in given.items()}
        for name, rate in rates.items():
            squares.setdefault(name, []).append(_squared_error(mortflow.life_expectancy(rate).sel(age=0), full, thin))
    return {name: float(np.sqrt(np.mean(values))) for name, values in squares.items()}


def coverage(full: xr.Dataset, share: float) -> float:
    """How often the 95% bounds on thinned data hold the full data's life expectancy, in the last ten years."""
    truth = mortflow.complete_life_table(mortflow.smooth(full)).life_expectancy.sel(age=0).tail(year=10)
    held = []
    for seed in range(DRAWS):
        found = mortflow.summarise(mortflow.estimate(thinned(full, share, seed)).tail(year=10))
        at_birth = found.rename(area="prefecture").sel(prefecture=truth.prefecture, sex=truth.sex, age=0, level=0.95)
        held.append(float(((at_birth.underlying_lower <= truth) & (truth <= at_birth.underlying_upper)).mean()))
    return float(np.mean(held))


def marked_by_chance(full: xr.Dataset, neighbours: pd.DataFrame) -> float:
    """The share of areas that are marked in the last year, when all are simulated with the nation's rates."""
    rate, marked = full.deaths.sum("prefecture") / full.exposure.sum("prefecture"), []
    for seed in range(3):
        deaths = full.deaths.copy(data=np.random.default_rng(seed).poisson(full.exposure * rate).astype(float))
        alike = full.assign(deaths=deaths, rate=deaths / full.exposure)
        found = mortflow.summarise(mortflow.estimate(alike, neighbours=neighbours).tail(year=1))
        marked.append(float((abs(found.above_nation.sel(area=full.prefecture.values, age=0) - 0.5) > 0.475).mean()))
    return float(np.mean(marked))


def against_direct(countries: xr.Dataset) -> xr.DataArray:
    """By country, sex and year: the estimate's gap to the direct life expectancy, over what is allowed.

    That is 0.1 years, or the direct value's own 95% interval. Each country is estimated alone.
    """
    gaps = []
    for name in countries.prefecture.values:
        country = countries.sel(prefecture=[name]).dropna("year", how="all")
        smoothed = mortflow.smooth(country)
        estimate = mortflow.summarise(mortflow.estimate(smoothed), count=2).value.sel(area=name, drop=True)
        rate = smoothed.deaths / smoothed.exposure
        direct = mortflow.life_expectancy(rate).sel(age=0)
        spread = [
            chance_spread(rate.sel(sex=sex).values + 1e-9, smoothed.exposure.sel(sex=sex).values, sex, Ages.of(rate))
            for sex in rate.sex.values
        ]
        gaps.append(abs(direct - estimate.sel(age=0)) / np.maximum(1.96 * np.stack(spread, axis=1)[..., 0], 0.1))
    return xr.concat(gaps, "prefecture", join="outer")


def main() -> None:
    warnings.simplefilter("ignore", mortflow.DataWarning)
    folder, rows = Path(sys.argv[1]), []
    for name, share in (("bavaria", 0.1), ("bavaria", 0.01), ("portugal", 0.1)):
        full = mortflow.read_data(folder / f"{name}.csv.gz").sel(year=slice(1999, 2019))
        files = {key: folder / f"{name}_{key}.csv" for key in ("neighbours", "covariates")}
        found = thinning_test(full, share, {key: pd.read_csv(path) for key, path in files.items() if path.exists()})
        rows.append({"panel": name, "share kept": str(share)} | {key: f"{value:.3f}" for key, value in found.items()})
    print(markdown(pd.DataFrame(rows).fillna("")))
    print(f"Sweden at 3%: the bounds hold {coverage(mortflow.read_data(folder / 'sweden.csv.gz'), 0.03):.3f}")
    portugal = mortflow.read_data(folder / "portugal.csv.gz").sel(year=slice(1999, 2019))
    print(f"Areas alike: {marked_by_chance(portugal, pd.read_csv(folder / 'portugal_neighbours.csv')):.1%} are marked")
    gaps = against_direct(mortflow.read_data(folder / "countries.csv.gz"))
    for name, part in (("all years", gaps), ("2020–21", gaps.sel(year=[2020, 2021]))):
        print(f"Countries in {name}: {int((part > 1).sum())} of {int(part.count())} are too far from the direct value")
    seconds = []
    for function in (mortflow.forecast, mortflow.estimate):
        start = time.process_time()
        function(folder / "portugal.csv.gz", neighbours=folder / "portugal_neighbours.csv")
        seconds.append(time.process_time() - start)
    print(f"On Portugal, estimate takes {seconds[1] / seconds[0]:.2f} times as long as forecast.")


if __name__ == "__main__":
    main()
