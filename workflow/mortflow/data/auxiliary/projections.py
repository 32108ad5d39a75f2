"""Official projections of the population and of the nation's rates, read and fitted to a study."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import xarray as xr

from mortflow.core.arguments import aligned, checked_array, with_whole_ages
from mortflow.core.arrays import DIMS
from mortflow.core.errors import DataWarning, InputError, listing
from mortflow.data.auxiliary.projected_years import (
    COUNTED_AFTER,
    last_people,
    last_rates,
    linear,
    share_in_study,
    yearly_population,
    yearly_rates,
)
from mortflow.data.auxiliary.region_tables import _required_rows
from mortflow.data.auxiliary.sections import errors_for_section, reworded
from mortflow.data.both_sexes import needs_joining, pooled_sexes, summed_sexes
from mortflow.data.pandas_tables import Frame
from mortflow.data.panel.measures import complete
from mortflow.data.panel.sexes import OF_BOTH_SEXES
from mortflow.data.quality import Quality
from mortflow.data.read import read_measures
from mortflow.data.regions import Merges
from mortflow.data.settings import DataSettings, config_lines

POPULATION, NATIONAL = "forecast.population", "forecast.national"
# How many times larger or smaller than the observed population a projected one may be, and that for each year between.
FAR_NATION, FAR_REGION, YEARLY_CHANGE = 1.5, 2.0, 1.03


def _of_sexes(given: xr.DataArray, smoothed: xr.Dataset, place: str) -> xr.DataArray:
    wanted, held = smoothed.sex.values.tolist(), given.sex.values.tolist()
    if lacking := [sex for sex in wanted if sex not in held]:
        raise InputError(
            f"{place} lacks the sex {' and '.join(lacking)}, and has only {' and '.join(held)}. "
            "Give a projection of the study's sexes."
        )
    return given.sel(sex=wanted)


def _wrong_size(place: str, finding: str, factor: float, settings: DataSettings | None) -> InputError:
    """The refusal of a population that would have to be multiplied by about `factor`."""
    unit = 1000.0 ** round(np.log10(factor) / 3)
    if unit != 1 and 1 / FAR_REGION < factor / unit < FAR_REGION:
        factor, advice = unit, "It seems to be in other units than persons, such as thousands. If so,"
    else:
        advice = "Check that it counts the same people as the data do, and each of them once. If only its unit differs,"
    if settings is None:
        return InputError(f"{place} {finding}. {advice} multiply it by {factor:,.10g}.")
    scale = np.format_float_positional(factor * (settings.scale_of("exposure") or 1), 3, fractional=False, trim="-")
    fix = reworded("set data.scale." + config_lines(f"scale: {scale}"), POPULATION, settings)
    return InputError(f"{place} {finding}. {advice} {fix}")


def _check_size(population: xr.DataArray, smoothed: xr.Dataset, place: str, settings: DataSettings | None) -> None:
    """Refuse a population that is far from the last observed one, and warn of a region that is."""
    last = int(smoothed.year[-1])
    nearest = population.isel(year=np.abs(population.year.values - last).argmin())
    year = int(nearest.year)
    projected = np.nansum(nearest.values * share_in_study(population, smoothed), axis=(1, 2))
    observed = (last_people(population, smoothed) * nearest.notnull().values).sum(axis=(1, 2))
    if not observed.any():
        return  # It has none of the study's ages, which a later check says.
    if projected.sum() <= 0:
        raise InputError(f"{place} has no people in {year}. Check which of its columns and rows are read.")
    leeway, factor = YEARLY_CHANGE ** abs(year - last), observed.sum() / projected.sum()
    if max(factor, 1 / factor) > FAR_NATION * leeway:
        finding = f"has {projected.sum():,.0f} people in {year}, where the data have {observed.sum():,.0f} in {last}"
        raise _wrong_size(place, finding, float(f"{factor:.3g}"), settings)
    is_far = np.maximum(projected, observed) > FAR_REGION * leeway * np.minimum(projected, observed) + 1
    if is_far.any():
        found = zip(population.prefecture.values[is_far], projected[is_far], observed[is_far], strict=True)
        warnings.warn(
            f"{place} has far more or fewer people in {year} than the data have in {last}, for "
            + listing(f"{name} ({ahead:,.0f} against {seen:,.0f})" for name, ahead, seen in found)
            + ". They are used as given. Check that the regions have the same borders in both.",
            DataWarning,
            stacklevel=2,
        )


def fit_population(
    population: xr.DataArray,
    smoothed: xr.Dataset,
    horizon: int,
    *,
    timing: str = "mid-year",
    place: str = "population",
    settings: DataSettings | None = None,
) -> xr.DataArray:
    """A projected population for the study's regions, sexes and forecast years, in its own age groups."""
    population = with_whole_ages(checked_array(population, place), place)
    if needs_joining(population, smoothed):
        population = summed_sexes(population)
    population = _of_sexes(aligned(population, place, smoothed, ["prefecture"]), smoothed, place)
    if "exposure" in smoothed:
        _check_size(population, smoothed, place, settings)
    return yearly_population(population, timing, smoothed, horizon)


def _check_level(national: xr.DataArray, smoothed: xr.Dataset, place: str) -> None:
    """Warn of first rates that are far from the last observed ones, as those of five years' deaths are."""
    nearest = national.isel(year=[np.abs(national.year.values - int(smoothed.year[-1])).argmin()])
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = nearest.values[:, 0] / last_rates(nearest, smoothed)
    if not np.isfinite(ratios).any():
        return
    ratio, year = float(np.median(ratios[np.isfinite(ratios)])), int(nearest.year[0])
    if max(ratio, 1 / ratio) > FAR_REGION * YEARLY_CHANGE ** abs(year - int(smoothed.year[-1])):
        warnings.warn(
            f"{place} has rates in {year} that are {ratio:.2g} times those of the data in {int(smoothed.year[-1])}. "
            "They are used as given. Check that they are deaths of all causes for each person in one year.",
            DataWarning,
            stacklevel=2,
        )


def fit_national(
    national: xr.DataArray, smoothed: xr.Dataset, horizon: int, place: str = "national", dates: Sequence[float] = ()
) -> xr.DataArray:
    """An official projection's rates for the study's sexes and forecast years, in its own age groups.

    The rates stand at the middle of their years, unless there are `dates`.
    """
    national = with_whole_ages(checked_array(national, place, DIMS[1:]), place)
    if needs_joining(national, smoothed):
        national = pooled_sexes(national)
    national = _of_sexes(national, smoothed, place)
    _check_level(national, smoothed, place)
    return yearly_rates(national, np.array(dates or national.year.values), smoothed, horizon)


@contextmanager
def _with_cautions(key: str) -> Iterator[Quality]:
    """Warn of the cautions of reading a projection. Whether its sexes suit the study is checked apart."""
    quality = Quality()
    yield quality
    for finding, advice in quality.cautions.items():
        if finding != OF_BOTH_SEXES:
            warnings.warn(f"{key}: {finding}. {advice}.", DataWarning, stacklevel=4)


def read_population(
    settings: DataSettings, smoothed: xr.Dataset, horizon: int, frames: Sequence[Frame] = ()
) -> xr.DataArray:
    """`fit_population`, of files or pandas tables. The parts of merged regions are summed."""
    with errors_for_section(POPULATION, settings), _with_cautions(POPULATION) as quality:
        measures = read_measures(settings, quality, sole_measure="exposure", frames=frames, in_steps=True)
        cube, place = measures.cube, measures.place
    if "exposure" not in cube:
        raise InputError(f"{place} has no population. Give it the columns region, sex, year, age and population.")
    regions, held = smoothed.prefecture.values.tolist(), cube.prefecture.values.tolist()
    found = [[0]] if len(held) == len(regions) == 1 else _required_rows(regions, held, Merges.of(smoothed), place)
    people = np.stack([cube.exposure.values[rows].sum(axis=0) for rows in found])
    population = cube.exposure.isel(prefecture=[rows[0] for rows in found]).copy(data=people)
    population, timing = population.assign_coords(prefecture=regions), cube.attrs.get("population", "mid-year")
    if timing == "mid-year" and all(date % 1 for date in cube.attrs["dates"]):
        timing = "end-of-year"  # The mean of a period stands at its middle.
    return fit_population(population, smoothed, horizon, timing=timing, place=place, settings=settings)


def read_national(
    settings: DataSettings, smoothed: xr.Dataset, horizon: int, frames: Sequence[Frame] = (), key: str = NATIONAL
) -> xr.DataArray:
    """`fit_national`, of files or pandas tables that hold rates, or deaths and populations."""
    with errors_for_section(key, settings), _with_cautions(key) as quality:
        measures = read_measures(settings, quality, frames=frames, in_steps=True)
        cube, place = measures.cube, measures.place
        if cube.sizes["prefecture"] > 1:
            regions = listing(cube.prefecture.values)
            raise InputError(f"{place} has several regions ({regions}). Keep the nation's rows, as with data.where.")
        if "exposure" in cube and (shift := COUNTED_AFTER[cube.attrs.get("population", "mid-year")]):
            years = cube.year.values
            cube["exposure"] = DIMS, linear(cube.exposure.values, years + shift, years)
        dates = cube.attrs["dates"]
        cube = complete(cube, place, settings, quality).isel(prefecture=0, drop=True)
    rate = cube.rate
    if "exposure" in cube and needs_joining(cube, smoothed):
        people = summed_sexes(cube.exposure)
        rate = (summed_sexes(cube.deaths) / people.where(people > 0)).rename("rate")
    return fit_national(rate, smoothed, horizon, place, dates)
