"""The thirty-year test of life expectancy: python -m benchmarks.thirty_years FILE

FILE has long series of several populations, with counts by single ages. Each population is forecast alone, in age
groups up to 85+, from 25 years of history, with the others as its reference. Its life expectancy at birth is compared
with that of its raw single ages.
"""

import sys
import warnings
from argparse import ArgumentParser
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

import mortflow
from benchmarks.studies import markdown
from mortflow.core.ages import Ages
from mortflow.models.coherent.nation.reference import FEWEST_POPULATIONS, fit_reference

ABRIDGED = Ages((0, 1, *range(5, 90, 5)))
HISTORY, HORIZON = 25, 30


def grouped(cube: xr.Dataset, groups: Ages = ABRIDGED) -> xr.Dataset:
    """The counts, summed into groups."""
    dims = cube.deaths.dims
    sums = {name: (dims, Ages.of(cube).total(cube[name].fillna(0).values, groups)) for name in ("deaths", "exposure")}
    summed = xr.Dataset(sums, {dim: cube[dim].values for dim in dims[:3]} | groups.coords, {"source": cube.source})
    return summed.assign(rate=summed.deaths / summed.exposure)


def populations(panel: xr.Dataset) -> Iterator[tuple[str, xr.Dataset, object]]:
    """Each population over the years that it has, with a reference that leaves it out."""
    for name in panel.prefecture.values.tolist():
        country, others = panel.sel(prefecture=[name]), panel.drop_sel(prefecture=name)
        country = country.sel(year=country.rate.notnull().any(["prefecture", "sex", "age"]))
        yield name, country, fit_reference(others) if others.sizes["prefecture"] >= FEWEST_POPULATIONS else "builtin"


def raw_expectancy(country: xr.Dataset) -> xr.DataArray:
    """From the single ages, summed only where few are left."""
    rate = grouped(country, Ages(tuple(range(min(int(country.age[-1]), 95) + 1)))).rate
    return mortflow.life_expectancy(rate).sel(age=0, drop=True).squeeze("prefecture", drop=True)


def forecasts(panel: xr.Dataset, origins: list[int], *, single_ages: bool = False) -> pd.DataFrame:
    """A row for each population, origin, sex, year and level."""
    parts = []
    for name, country, reference in populations(panel):
        truth, smoothed = raw_expectancy(country), mortflow.smooth(country if single_ages else grouped(country))
        for origin in origins:
            if int(country.year[0]) <= origin - HISTORY + 1 and origin < int(country.year[-1]):
                past = smoothed.sel(year=slice(origin - HISTORY + 1, origin))
                outlook = mortflow.forecast(past, HORIZON, reference=reference).drop_vars("population")
                found = mortflow.summarise(outlook).sel(area=name, age=0).reset_coords(drop=True)
                table = found.assign(truth=truth).to_dataframe().dropna(subset=["truth", "value"]).reset_index()
                parts.append(table.assign(name=name, decade=(table.year - origin - 1) // 10))
    if not parts:
        sys.exit(f"No origin has {HISTORY} years of data up to it and one after it. Give others with --origins.")
    return pd.concat(parts)


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """The error, the coverage and the interval score, by decade ahead."""
    below, above = (
        (table.underlying_lower - table.truth).clip(lower=0),
        (table.truth - table.underlying_upper).clip(lower=0),
    )
    table = table.assign(
        error=(table.value - table.truth).abs(),
        holds=below + above == 0,
        score=table.underlying_upper - table.underlying_lower + 2 / (1 - table.level) * (below + above),
    )
    means = table.groupby(["level", "decade"])[["error", "holds", "score"]].mean()
    rows = {
        "Mean absolute error, in years": means.error[0.95],
        "95% bounds hold": means.holds[0.95],
        "80% bounds hold": means.holds[0.8],
        "95% interval score": means.score[0.95],
    }
    found = pd.DataFrame(rows).T.rename(columns=lambda decade: f"{10 * decade + 1}–{10 * decade + 10}")
    return found.map("{:.2f}".format).reset_index(names="Years ahead")


def grouping(panel: xr.Dataset, first_year: int = 1995) -> pd.DataFrame:
    """The most that grouping the ages to 85+ changes in any population and sex."""
    changes = []
    for _, country, reference in populations(panel.sel(year=slice(first_year, None))):
        found = []
        for cube in (country, grouped(country)):
            smoothed = mortflow.smooth(cube)
            outlook = mortflow.forecast(smoothed, HORIZON, reference=reference, count=20)
            period = mortflow.complete_life_table(smoothed, outlook).life_expectancy.isel(year=-1).sel(age=0)
            cohort = mortflow.cohort_life_table(smoothed, outlook, horizon=1).isel(year=0)
            found.append([period, cohort.life_expectancy.sel(age=0), 100 * np.log(cohort.annuity.sel(age=65))])
        changes.append(np.abs(np.diff(found, axis=0)).max(axis=(0, 2, 3)))
    names = ["Life expectancy in 30 years", "Cohort life expectancy at birth", "Annuity at 65, in %"]
    return pd.DataFrame({"Grouping to 85+ changes": names, "At most": np.max(changes, axis=0).round(2)})


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--origins", type=int, nargs="+", default=list(range(1984, 2010, 5)))
    parser.add_argument("--single-ages", action="store_true", help="forecast without grouping the ages")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mortflow.DataWarning)
    panel = mortflow.read_data(arguments.file)
    if not Ages.of(panel).is_single or panel.age[0] > 0:
        sys.exit("The test needs counts by single ages from 0.")
    found = forecasts(panel, arguments.origins, single_ages=arguments.single_ages)
    print(markdown(scores(found)), markdown(grouping(panel)), sep="\n\n")


if __name__ == "__main__":
    main()
