"""Life expectancy at the headline ages, with bounds on the underlying value and on the one that will be observed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import effective
from mortflow.indicators.life_expectancy import LIFE_EXPECTANCY
from mortflow.life.chance import chance_spread
from mortflow.life.period import headline_ages
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.outlook.outlook import Outlook
from mortflow.simulation.rate_bounds import future_exposure
from mortflow.summary.samples import Sample
from mortflow.summary.summary import KINDS, Measure

VARIABLES = {
    "forecast": "forecast life expectancy",
    "lower": "lower bound of the life expectancy",
    "upper": "upper bound of the life expectancy",
    "underlying_lower": "lower bound of the underlying life expectancy, without a year's chance deaths",
    "underlying_upper": "upper bound of the underlying life expectancy, without a year's chance deaths",
}


def expectancy_measure(ages: Sequence[int], kinds: Sequence[str] = KINDS) -> Measure:
    """Period life expectancy from the complete table. Every product that has one takes it from here."""
    at = list(ages)
    name = LIFE_EXPECTANCY.long_name
    return Measure(lambda sample: sample.mortality.expectancy(at), name, "year", at, kinds, needs_all_deaths=True)


def future_spread(outlook: Outlook, smoothed: xr.Dataset, origins: Array, assumptions: Assumptions) -> Array | None:
    """Prefecture × sex × year × headline age: the `chance_spread` of each year, which has one of the `origins`."""
    if "exposure" not in smoothed:
        return None
    ages, years = outlook.ages, outlook.years
    spread = np.empty((*outlook.rate.shape[:3], len(headline_ages(ages))), np.float32)
    for origin in np.unique(origins).tolist():
        exposure = effective(smoothed.sel(year=origin)).exposure.transpose(*DIMS[:2], "age").values
        steps = origins == origin
        for i, sex in enumerate(outlook.sexes):
            rates = outlook.rate[:, i].swapaxes(0, 1)
            for step in np.flatnonzero(steps):
                horizon = int(years[step] - origin)
                people = future_exposure(exposure[:, i], rates[steps.argmax()], ages, horizon, assumptions.errors)
                spread[:, i, step] = chance_spread(rates[step].astype(float), people, sex, ages)
    return spread


def expectancy_measures(
    outlook: Outlook, spread: Array | None, underlying: Measure | None = None
) -> dict[str, Measure]:
    """The regions' life expectancy, without and with a year's chance deaths, whose size is a `future_spread`."""
    measure = underlying or expectancy_measure(headline_ages(outlook.ages))
    measure, sampling = replace(measure, kinds=["region"], for_both_sexes=False), outlook.sampling

    def observed(sample: Sample) -> Array:
        if spread is None or not sample.is_drawn:
            return measure.of(sample)
        sex = sample.mortality.sex
        chance = sampling.chance(sample.name, sex).standard_normal(sampling.count, dtype=np.float32)
        return measure.of(sample) + spread[sample.area, outlook.sexes.index(sex), sample.years].T[..., None] * chance

    return {"underlying_expectancy": measure, "observed_expectancy": replace(measure, of=observed)}


def with_names(variables: dict[str, xr.DataArray]) -> xr.Dataset:
    """Some of the `VARIABLES`, with their long names."""
    return xr.Dataset(
        {
            name: values.drop_attrs().assign_attrs(long_name=VARIABLES[name], units="year")
            for name, values in variables.items()
        }
    )


def expectancy_view(summaries: dict[str, xr.Dataset]) -> xr.Dataset:
    """The `VARIABLES` by prefecture × sex × year × age, from the summaries of `expectancy_measures`."""
    underlying, observed = (
        summaries[f"{kind}_expectancy"].reset_coords(drop=True).rename(area="prefecture").astype(float)
        for kind in ("underlying", "observed")
    )
    low, high = underlying.underlying_lower, underlying.underlying_upper
    lower, upper = (np.minimum(observed.underlying_lower, low).clip(min=0), np.maximum(observed.underlying_upper, high))
    return with_names(dict(zip(VARIABLES, (underlying.value, lower, upper, low, high), strict=True)))
