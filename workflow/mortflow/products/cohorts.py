"""Cohort life tables and their annuities, on the same paths as every summary."""

from collections.abc import Iterator, Sequence
from numbers import Real

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import aligned, checked_count, checked_smoothed
from mortflow.core.arrays import DIMS, Array, rounded
from mortflow.core.errors import InputError
from mortflow.core.part_of_deaths import withheld
from mortflow.life.annuity import Contract
from mortflow.life.cohort import cohort_columns
from mortflow.life.mortality import Mortality
from mortflow.life.period import table_attributes
from mortflow.life.ungroup import SINGLE_AGES
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.outlook.outlook import Errors, Outlook, checked_outlook
from mortflow.outlook.populations import with_populations
from mortflow.outlook.projection import extended, years_needed
from mortflow.simulation.quantiles import bounds_by_age, warn_of_few_paths
from mortflow.summary.samples import Keep, Sample, spans

Columns = Iterator[tuple[int, Array]]
BITS = 21  # of a bound, which is a millionth, and far below the chance in the paths
COLUMNS = {
    "life_expectancy": ("cohort life expectancy", "year"),
    "annuity": ("value of a life annuity of 1 a year, paid in advance", "1"),
}


def _on_paths(
    central: Mortality, errors: Errors, region: int, name: str, count: int, horizon: int, keep: Keep | None
) -> Iterator[Mortality]:
    for span in reversed(spans(len(central.schedule.rate), len(central.groups), count)):
        factor = errors.factor(region, name, span)
        if keep and span.start < horizon:
            within = slice(span.start, min(span.stop, horizon))
            keep(Sample(region, name, within, central.varied(within, factor[:, : horizon - span.start]), is_drawn=True))
        yield central.varied(span, factor)


def regional_cohorts(
    outlook: Outlook, horizon: int, contract: Contract, starts: Sequence[int] = (), keep: Keep | None = None
) -> Iterator[tuple[tuple[int, int], Columns, Columns | None]]:
    """Each region's and sex's position, and its `cohort_columns` of the central rates and of any paths.

    `keep` is shown the paths up to the horizon.
    """
    options, count = (len(outlook.years), horizon, contract, starts), outlook.sampling.count
    if outlook.errors:
        warn_of_few_paths(count, outlook.levels)
    for i, sex in enumerate(outlook.sexes):
        errors = outlook.errors and outlook.errors(sex, slice(None))
        for region, area in enumerate(outlook.areas):
            central = Mortality.central(sex, outlook.schedule(area, sex, slice(None)))
            paths = _on_paths(central, errors, region, area.name, count, horizon, keep) if errors else None
            yield (region, i), cohort_columns([central], *options), cohort_columns(paths, *options) if paths else None


def cohort_tables(
    outlook: xr.Dataset,
    interest: float,
    horizon: int | None = None,
    count: int | None = None,
    seed: int | None = None,
    keep: Keep | None = None,
) -> xr.Dataset:
    """`cohort_life_table`, for arguments that have been checked."""
    horizon = horizon or outlook.sizes["year"]
    whole = extended(outlook, years_needed(horizon, Ages.of(outlook)))
    arrays = Outlook.of(whole, count, seed)
    levels = arrays.levels if arrays.errors else []
    ages = np.arange(arrays.ages.firsts[0], SINGLE_AGES)
    shape = (len(arrays.names), len(arrays.sexes), horizon, len(ages))
    values, bounds = np.empty((2, *shape)), np.empty((2, len(levels), 2, *shape), dtype=np.float32)
    for (region, i), central, drawn in regional_cohorts(arrays, horizon, Contract((interest,)), keep=keep):
        for year, now in central:
            values[:, region, i, year] = now[..., 0]
        if drawn:
            found = bounds_by_age((column for _, now in drawn for column in now), ages, levels)
            bounds[:, :, :, region, i, ::-1] = found.reshape(2, len(levels), horizon, 2, -1).swapaxes(2, 3)
    coords = {
        "prefecture": arrays.names,
        "sex": arrays.sexes,
        "year": arrays.years[:horizon],
        "age": ages,
    }
    attrs = table_attributes(outlook.attrs) | {"interest": interest}
    if "note" in whole.attrs:
        attrs["note"] = whole.attrs["note"]
    cube = xr.Dataset(coords=coords | ({"level": levels} if levels else {}), attrs=attrs)
    for column, (name, (text, units)) in enumerate(COLUMNS.items()):
        cube[name] = DIMS, values[column], {"long_name": text, "units": units}
        for j, side in enumerate(("lower", "upper") if levels else ()):
            described = {"long_name": f"{side} bound of the underlying {text}", "units": units}
            cube[f"{name}_underlying_{side}"] = ("level", *DIMS), rounded(bounds[j, :, column], BITS), described
    return withheld(cube)


def cohort_life_table(
    smoothed: xr.Dataset,
    outlook: xr.Dataset,
    *,
    interest: float = 0.02,
    horizon: int | None = None,
    count: int | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Life expectancy along the diagonal, and the value of a life annuity of 1 a year, paid in advance.

    Parameters
    ----------
    smoothed, outlook
        A cube from `smooth`, and one from `forecast`.
    interest
        The yearly rate at which payments are discounted.
    horizon
        How many of the outlook's years get a table. Their newborns need 110 further years of rates, which follow the
        model's long run. An outlook without one goes on at the pace of its last ten years, and `note` says so.
    count, seed
        As for `summarise`.

    Returns
    -------
    Dataset
        `life_expectancy` and `annuity` over prefecture × sex × year × age, by single ages to 110, for people of
        that age in that year. If the outlook has paths, each has underlying bounds too.

    Examples
    --------
    >>> smoothed = mortflow.smooth(mortflow.simulate(prefectures=2))
    >>> cohorts = mortflow.cohort_life_table(smoothed, mortflow.forecast(smoothed, horizon=2), count=100)
    >>> cohorts.annuity.sizes["age"]
    111
    """
    outlook = checked_outlook(outlook)
    horizon = outlook.sizes["year"] if horizon is None else checked_count(horizon, "horizon")
    if not (isinstance(interest, Real) and interest >= 0 and horizon <= outlook.sizes["year"]):
        raise InputError(
            f"interest must be a number from 0, such as 0.02, and horizon from 1 to {outlook.sizes['year']}."
        )
    smoothed = aligned(checked_smoothed(smoothed), "smoothed", outlook, ("prefecture", "sex", "age"))
    return cohort_tables(with_populations(outlook, smoothed, AuxiliaryInputs()), interest, horizon, count, seed)
