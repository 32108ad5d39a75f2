"""What a demographer would notice in the numbers, whatever file they came from."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortflow.core.ages import NEARLY_EXTINCT, Ages
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.core.schedule import typical_population, typical_rate
from mortflow.data.checks.outliers import Deaths, check_regions, check_years
from mortflow.data.quality import Quality

MIDDLE_AGE, OLD_AGE = (25, 50), (70, 95)
FALLING, FLAT = 0.8, 2.0  # the old's rate over that in middle age
SWAPPED = 0.9  # men's mortality over women's
LOWEST_LEVEL, MANY_DEATHS = 0.35, 100  # of the typical rates, and the deaths from which that is no chance
EARLIEST_OPEN = 80
MOSTLY_MISSING = 0.5
MOST_GROUPS, RATE_OF_THE_OLD = 30, 0.05
LEAST_DISPERSION = 0.05  # The median is 0.45 for Poisson counts.


@dataclass(frozen=True)
class _Counts:
    """Deaths and exposures where both are known, and 0 elsewhere. Rates alone get a typical population."""

    deaths: Array
    exposure: Array
    known: Array

    @classmethod
    def of(cls, cube: xr.Dataset) -> "_Counts":
        rate, ages = cube.rate.values, Ages.of(cube)
        if "exposure" not in cube:
            living = typical_population(ages)
            known = ~np.isnan(rate)
            return cls(np.where(known, rate * living, 0), known * living, known)
        deaths = cube.deaths.values
        if "deaths_at_most" in cube:
            deaths = np.fmax(deaths, (cube.deaths_at_least.values + cube.deaths_at_most.values) / 2)
        known = ~np.isnan(deaths + cube.exposure.values)
        if known.all():
            return cls(deaths, cube.exposure.values, known)
        return cls(np.where(known, deaths, 0), np.where(known, cube.exposure.values, 0), known)


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)


def _check_age_pattern(deaths: Array, exposure: Array, ages: Ages, source: str, quality: Quality) -> None:
    """`deaths` and `exposure` are by sex and age."""
    bands = [(ages.midpoints >= first) & (ages.midpoints < end) for first, end in (MIDDLE_AGE, OLD_AGE)]
    middle, old = (float(_ratio(deaths[:, band].sum(), exposure[:, band].sum())) for band in bands)
    if middle and old and old < FLAT * middle:
        finding = f"death rates do not rise with age: they are {middle:.2g} at 25–49 and {old:.2g} at 70–94"
        advice = "Check which columns are read, and name the right ones in data.columns"
        if old < FALLING * middle:
            raise InputError(f"{source}: the {finding}. They may be survivors or commutation columns. {advice}.")
        quality.caution(f"The {finding}", advice)
    if len(deaths) == 2:
        female, male = deaths[0].sum(), (_ratio(deaths[1], exposure[1]) * exposure[0]).sum()
        if male < SWAPPED * female and (female - male) ** 2 > 25 * female * (exposure.sum() > 1e4):
            quality.caution(
                f"Men's death rates are only {male / female:.0%} of women's, so the sexes may be swapped",
                "Check their labels, and data.sex_codes",
            )


def _check_level(deaths: Array, exposure: Array, ages: Ages, quality: Quality) -> None:
    """`deaths` and `exposure` are by sex and age."""
    usual = (exposure * typical_rate(ages.midpoints)).sum()
    if usual > MANY_DEATHS and deaths.sum() < LOWEST_LEVEL * usual:
        quality.caution(
            f"Death rates are only {deaths.sum() / usual:.0%} of those that give a life expectancy of 80, which is "
            "lower than in any country. They may be of some causes alone, or of part of the year or of the population",
            "Check that the deaths are of all causes, and of the same people as the population. If they are of one "
            "cause, name it in a column `cause`",
        )


def _check_open_group(ages: Ages, quality: Quality) -> None:
    if ages.is_open and ages.firsts[-1] < EARLIEST_OPEN:
        quality.caution(
            f"The open age group, {ages.labels[-1]}, holds most deaths, and its rate depends on how old its people "
            "are. Life expectancy can be off by a year or more, and its bounds far ahead are very wide",
            "Supply ages up to 85+ or beyond if you can",
        )


def _check_numbered_groups(deaths: Array, exposure: Array, ages: Ages, source: str) -> None:
    """Refuse 'ages' that end in youth with the rates of the old. `deaths` and `exposure` are by sex and age."""
    held = np.flatnonzero(exposure.sum(axis=0))
    last = ages.firsts[held[-1]] if len(held) else MOST_GROUPS
    highest = _ratio(deaths.sum(axis=0), exposure.sum(axis=0))[held[-3:]].max(initial=0)
    if last < MOST_GROUPS and highest > RATE_OF_THE_OLD and (ages.is_single or last < ages.firsts[-1]):
        raise InputError(
            f"{source}: the ages stop at {last}, where the death rate is {highest:.2g}, so they seem only "
            "to number the age groups. Give each label its meaning in data.age_codes, such as total, 0, 1-4 or 85+."
        )


def _check_thousands(cube: xr.Dataset, quality: Quality) -> None:
    """Deaths and people that are both in thousands give the right rates, but vary far less than such counts would."""
    if "deaths" not in cube or cube.sizes["year"] < 3:
        return
    deaths = cube.deaths.values[:20]
    units = 1000 * deaths[deaths > 0]
    if (
        not units.size
        or not np.allclose(units, units.round(), rtol=0, atol=1e-3)
        or (units.round() % 10 == 0).mean() > 0.5
    ):
        return
    # A second difference of Poisson counts has six times their variance.
    dispersion = _ratio(np.diff(deaths, 2, axis=2) ** 2, 6 * deaths[:, :, 1:-1])
    if np.nanmedian(dispersion) < LEAST_DISPERSION:
        quality.caution(
            "The deaths have three decimals and vary far less than chance allows, so the counts seem to be in "
            "thousands. The rates are right, but their bounds would be far too wide",
            "If so, set data.scale: 1000",
        )


def _check_missing(cube: xr.Dataset, counts: _Counts, weight: Array, quality: Quality) -> None:
    """`weight` is the share of a curve's deaths that each age would hold."""
    if counts.known.all():
        return
    ages, blank = Ages.of(cube), np.asarray(~counts.known.any(axis=-1))
    # An age at which nobody lives is not missing.
    missing = ~counts.known & ~blank[..., None] & (cube.exposure.values != 0 if "exposure" in cube else True)
    by_year = missing.sum(axis=(0, 1)) >= 0.9 * np.maximum((~blank).sum(axis=(0, 1)), 1)[:, None]
    lost = np.logical_and.accumulate(by_year[:, ::-1], axis=1)[:, ::-1]  # year × age: the oldest, everywhere
    first = int(lost.any(axis=0).argmax())
    if lost.any() and ages.firsts[first] < NEARLY_EXTINCT and (first < len(ages) - 1 or "exposure" in cube):
        what = "rates"
        if "exposure" in cube:
            what = "population" if np.isnan(cube.exposure.values[:, :, lost[:, first], first]).all() else "deaths"
        years = "" if lost[:, first].all() else f" in {listing(cube.year.values[lost[:, first]])}"
        quality.caution(
            f"The data have no {what} above age {ages.firsts[first] - 1}{years}. Smoothing extrapolates the rates "
            f"from {ages.firsts[first]} up, which can put life expectancy off by some months",
            f"Add the {what} of the older ages if you can: one open group, {ages.firsts[first]}+, is enough",
        )
    missing &= ~lost
    mostly = (missing @ weight > MOSTLY_MISSING) | (missing.mean(axis=-1) > MOSTLY_MISSING)
    if len(places := np.argwhere(mostly.any(axis=1))):
        names = [(cube.prefecture.values[region], cube.year.values[year]) for region, year in places]
        quality.caution(
            f"Most of the curve is missing for {listing(f'{name} in {year}' for name, year in names)}",
            f"Add the data, or leave it out with data.ignore: [{{regions: [{names[0][0]}], years: "
            f"[{names[0][1]}, {names[0][1]}]}}]",
        )


def check_plausibility(cube: xr.Dataset, source: str, quality: Quality, *, of_all_causes: bool = True) -> None:
    """Refuse what cannot be mortality, caution where the numbers look wrong, and note what looks like a real event."""
    counts = _Counts.of(cube)
    deaths, exposure = counts.deaths.sum(axis=(0, 2)), counts.exposure.sum(axis=(0, 2))
    _check_numbered_groups(deaths, exposure, Ages.of(cube), source)
    if of_all_causes:
        _check_age_pattern(deaths, exposure, Ages.of(cube), source, quality)
        _check_level(deaths, exposure, Ages.of(cube), quality)
    _check_open_group(Ages.of(cube), quality)
    _check_thousands(cube, quality)
    _check_missing(cube, counts, _ratio(deaths.sum(axis=0), deaths.sum()), quality)
    expected = np.einsum("psta,sa->pst", counts.exposure, _ratio(deaths, exposure))
    totals = Deaths(cube, counts.deaths.sum(axis=-1), expected, counts.exposure.sum(axis=-1))
    check_regions(totals, check_years(totals, quality), quality)
