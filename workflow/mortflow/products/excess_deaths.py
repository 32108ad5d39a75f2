"""Excess deaths: those observed, less those that a forecast from the last usual year expects in the same people."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import counts
from mortflow.core.cubes import provenance
from mortflow.core.errors import listing
from mortflow.core.tables import row_marks
from mortflow.core.windows import FEWEST_BASELINE_YEARS, Windows
from mortflow.intervals.record import Record
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.shock_sizes import shock_sizes
from mortflow.models.forecast import forecast_rates
from mortflow.outlook.areas import Groups, with_both
from mortflow.outlook.outlook import Errors, Outlook, Years
from mortflow.outlook.weights import NOBODY
from mortflow.products.deaths import deaths_measure
from mortflow.simulation.forecast_draws import Draws, Step
from mortflow.simulation.rate_bounds import process_of
from mortflow.simulation.sampling import Sampling
from mortflow.summary.samples import Sample
from mortflow.summary.summary import summary

COLUMNS = ["area", "sex", "year", "level", "observed", "expected", "excess", "lower", "upper", "baseline_until"]
SUMS = ["cumulative_excess", "cumulative_lower", "cumulative_upper"]  # over the years since the baseline
NEEDS_COUNTS = "Excess deaths need deaths and populations, and the data hold rates alone."
SHOCK, FADED = 0.025, 0.015  # what a shock adds to the log of the nation's deaths at its height, and at its edges
RECENT_YEARS, CALM_YEARS = 10, 3
PANDEMIC = range(2020, 2023)
PARTIAL = "some deaths are missing or suppressed"
PARTIAL_SUMS = "the cumulative figures hold an earlier year in which deaths are missing or suppressed"
NO_BASELINE = "a region has no data in the baseline years, so its expected deaths rest on other regions"


def find_baseline(smoothed: xr.Dataset, assumptions: Assumptions = Assumptions()) -> tuple[int, str]:
    """The last year before the latest shock, or without a recent one a few years before the end; and which it is."""
    years, size = smoothed.year.values, shock_sizes(smoothed, assumptions)
    struck = np.flatnonzero(size > SHOCK)
    if len(struck) and struck[-1] >= max(len(years) - RECENT_YEARS, FEWEST_BASELINE_YEARS):
        start = struck[-1]
        while start > FEWEST_BASELINE_YEARS and (size[start - 1] > FADED or size[start - 2] > SHOCK):
            start -= 1
        return int(years[start - 1]), f"the year before the shock that the data show from {years[start]}"
    last = max(len(years) - 1 - CALM_YEARS, FEWEST_BASELINE_YEARS - 1)
    return int(years[last]), f"since the data show no shock in their last {RECENT_YEARS} years"


def _described(until: int, why: str, partial_years: Array, unseen_regions: Array) -> str:
    """The baseline, and what a reader must know before quoting the excess."""
    text = f"The baseline ends in {until}, {why}."
    if until in PANDEMIC:
        text += " It holds years of COVID-19. For the pandemic's whole excess, set indicators.baseline_until to 2019."
    if len(partial_years):
        text += (
            f" In {listing(partial_years)} {PARTIAL}, in the areas that excess_deaths.csv marks. Missing deaths are "
            "left out of the observed and the expected alike, and suppressed ones are estimated."
        )
    if len(unseen_regions):
        text += (
            f" The baseline years hold no data of {listing(unseen_regions)}, for one sex or both. The deaths expected "
            "there rest on other regions, so the excess, which the totals include, may be a lasting gap instead."
        )
    return text


def _by_area(values: Array, groups: Groups) -> Array:
    """Area × sex × year sums of prefecture × sex × year × age values."""
    return with_both(groups.with_regions(values.sum(axis=-1)))


def _baseline(
    smoothed: xr.Dataset,
    curves: xr.Dataset,
    model: Mapping[str, Any],
    until: int,
    table: pd.DataFrame | None,
    sampling: Sampling,
    levels: Sequence[float],
    assumptions: Assumptions,
) -> Outlook:
    """The forecast from a year, on the people who were there, with paths that have no shocks."""
    past, later = smoothed.sel(year=slice(until)), smoothed.sel(year=slice(until + 1, None))
    horizon, names, sexes = later.sizes["year"], past.prefecture.values.tolist(), past.sex.values.tolist()
    found = forecast_rates(past, horizon=horizon, origins=[until], **model).forecast.squeeze("origin")
    rate = found.transpose("prefecture", "sex", "horizon", "age").values
    windows, earlier = Windows.over(past.year.values, test_years=0), curves.sel(origin=slice(until))
    calm = replace(assumptions, future_shocks=False)
    processes = {sex: process_of(Record.of(earlier, past, sex, windows, calm).history(until, 1)) for sex in sexes}

    def errors(sex: str, years: Years) -> Errors:
        steps = [Step(processes[sex], ahead) for ahead in np.arange(1, horizon + 1)[years].tolist()]
        return Draws(steps, rate[:, sexes.index(sex), years], sex, sampling)

    spread = float(later.dispersion[-1]) if "dispersion" in later else 1.0
    people, groups = counts(later)[1] + NOBODY, Groups.of(names, table)
    growth = np.zeros(rate.shape[:3])  # No life table is closed here.
    years, ages = later.year.values, Ages.of(past)
    return Outlook(sampling, levels, names, sexes, years, ages, rate, growth, people, groups, errors, spread)


def _expected(outlook: Outlook) -> tuple[xr.Dataset, xr.Dataset]:
    """The summaries of each year's deaths and of their running sum, from one draw of who dies."""
    deaths, drawn = replace(deaths_measure(outlook), for_both_sexes=True), list[Array]()

    def yearly(sample: Sample) -> Array:
        drawn.append(deaths.of(sample))
        return drawn[-1]

    # Each sample is shown to the measures in their order.
    measures = {"yearly": replace(deaths, of=yearly), "summed": replace(deaths, of=lambda _: drawn.pop().cumsum(0))}
    found = summary(outlook, measures, at_once=True)
    return found["yearly"], found["summed"]


def excess_deaths(
    smoothed: xr.Dataset,
    curves: xr.Dataset,
    table: pd.DataFrame | None,
    *,
    model: Mapping[str, Any],
    baseline_until: int | None,
    levels: Sequence[float],
    sampling: Mapping[str, int],
    assumptions: Assumptions = Assumptions(),
    data: xr.Dataset | None = None,
) -> xr.Dataset:
    """By area × sex × year. `model` has the keywords of `forecast_rates`, and `curves` are its earlier forecasts.

    `data` is the cube that was smoothed, which alone tells a missing count from a cell without people.
    """
    if "exposure" not in smoothed:
        return xr.Dataset(attrs=provenance(smoothed.attrs) | {"note": NEEDS_COUNTS})
    smoothed = smoothed.transpose(*DIMS)
    until, why = (
        find_baseline(smoothed, assumptions) if baseline_until is None else (baseline_until, "as the config says")
    )
    outlook = _baseline(smoothed, curves, model, until, table, Sampling(**sampling), levels, assumptions)
    found, summed = _expected(outlook)
    assert outlook.groups is not None
    died = _by_area(counts(smoothed.sel(year=outlook.years))[0], outlook.groups)
    given = (smoothed if data is None else data).sel(year=outlook.years).transpose(*DIMS)
    is_unknown = (given.deaths + given.exposure).isnull() & (given.exposure != 0)
    is_partial = _by_area(is_unknown.values, outlook.groups) > 0
    is_unseen = smoothed.observed_rate.sel(year=slice(until)).isnull().all(["year", "age"])
    is_guessed = is_unseen & smoothed.observed_rate.sel(year=outlook.years).notnull().any("age")
    lacks_baseline = _by_area(is_guessed.values[..., None], outlook.groups) > 0
    observed = found.value.copy(data=died).where(found.value > 1e3 * NOBODY)
    died_so_far = observed.copy(data=died.cumsum(axis=-1)).where(observed.notnull())
    variables = {
        "observed": (observed, "observed deaths"),
        "expected": (found.value.where(observed.notnull()), "expected deaths"),
        "excess": (observed - found.value, "excess deaths"),
        "lower": (observed - found.underlying_upper, "lower bound of the excess deaths"),
        "upper": (observed - found.underlying_lower, "upper bound of the excess deaths"),
        "cumulative_excess": (died_so_far - summed.value, "excess deaths of all years since the baseline"),
        "cumulative_lower": (died_so_far - summed.underlying_upper, "lower bound of the cumulative excess deaths"),
        "cumulative_upper": (died_so_far - summed.underlying_lower, "upper bound of the cumulative excess deaths"),
        "cumulative_observed": (died_so_far, "observed deaths of all years since the baseline"),
        "cumulative_expected": (summed.value.where(observed.notnull()), "expected deaths of those years"),
        "percent": (100 * (observed / found.value - 1), "excess deaths in percent of the expected"),
        "cumulative_percent": (100 * (died_so_far / summed.value - 1), "the same for all years since the baseline"),
        "is_partial": (found.value.copy(data=is_partial.astype(np.int8)), f"1 where {PARTIAL}"),
        "lacks_baseline": (found.value.copy(data=lacks_baseline.astype(np.int8)), f"1 where {NO_BASELINE}"),
    }
    named = {
        name: values.drop_attrs(deep=False).assign_attrs(long_name=text, units="1")
        for name, (values, text) in variables.items()
    }
    unseen = smoothed.prefecture.values[is_guessed.any(["sex", "year"]).values]
    baseline = _described(until, why, outlook.years[is_partial.any(axis=(0, 1))], unseen)
    attrs = {"model": model["model"], "baseline_until": until, "baseline": baseline}
    return xr.Dataset(named, attrs=provenance(smoothed.attrs) | attrs)


def excess_table(cube: xr.Dataset) -> pd.DataFrame:
    """The rows of `excess_deaths.csv`. The sums follow their source and protocol, whose places are promised."""
    marks = row_marks(cube.attrs)
    if "note" in cube.attrs:
        return pd.DataFrame([{"note": cube.attrs["note"]} | marks]).reindex(columns=[*COLUMNS, "note", *marks, *SUMS])
    rows = cube.to_dataframe(COLUMNS[:4]).reset_index().assign(baseline_until=cube.attrs["baseline_until"])
    is_partial = rows.is_partial == 1
    in_sums = is_partial.groupby([rows.area, rows.sex, rows.level]).cummax() & ~is_partial
    notes = pd.DataFrame({PARTIAL: is_partial, PARTIAL_SUMS: in_sums, NO_BASELINE: rows.lacks_baseline == 1})
    return (
        rows[COLUMNS].assign(note=(notes @ (notes.columns + "; ").to_numpy(object)).str[:-2], **marks).join(rows[SUMS])
    )
