"""Life expectancy at the headline ages, with bounds on the underlying value and on the one that will be observed."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import effective
from mortflow.life.chance import chance_spread
from mortflow.life.mortality import Mortality
from mortflow.life.period import headline_ages
from mortflow.outlook.outlook import Outlook
from mortflow.simulation.forecast_draws import Sampling
from mortflow.simulation.rate_bounds import future_exposure
from mortflow.summary.samples import Sample
from mortflow.summary.summary import Measure

VARIABLES = {
    "forecast": "forecast life expectancy",
    "lower": "lower bound of the life expectancy",
    "upper": "upper bound of the life expectancy",
    "underlying_lower": "lower bound of the underlying life expectancy, without a year's chance deaths",
    "underlying_upper": "upper bound of the underlying life expectancy, without a year's chance deaths",
}


def closed_expectancy(mortality: Mortality) -> Array:
    """Life expectancy at the headline ages, from the complete table."""
    return mortality.expectancy(headline_ages(mortality.groups))


def future_spread(populations: Outlook, smoothed: xr.Dataset, origins: Array) -> Array | None:
    """Prefecture × sex × year × headline age: the `chance_spread` of each year, which has one of the `origins`."""
    if "exposure" not in smoothed:
        return None
    ages, years = populations.ages, populations.years
    spread = np.empty((*populations.rate.shape[:3], len(headline_ages(ages))), np.float32)
    for origin in np.unique(origins).tolist():
        exposure = effective(smoothed.sel(year=origin)).exposure.transpose(*DIMS[:2], "age").values
        steps = origins == origin
        for i, sex in enumerate(populations.sexes):
            rates = populations.rate[:, i].swapaxes(0, 1)
            for step in np.flatnonzero(steps):
                people = future_exposure(exposure[:, i], rates[steps.argmax()], ages, int(years[step] - origin))
                spread[:, i, step] = chance_spread(rates[step].astype(float), people, sex, ages)
    return spread


def expectancy_measures(
    populations: Outlook,
    spread: Array | None,
    sampling: Sampling,
    expectancy: Callable[[Mortality], Array] = closed_expectancy,
) -> dict[str, Measure]:
    """The regions' life expectancy, without and with a year's chance deaths, whose size is a `future_spread`."""

    latest: list[tuple[Sample, Array]] = []  # Both measures ask for each sample in turn.

    def underlying(sample: Sample) -> Array:
        if not latest or latest[0][0] is not sample:
            latest[:] = [(sample, expectancy(sample.mortality))]
        return latest[0][1]

    def observed(sample: Sample) -> Array:
        if spread is None or not sample.is_drawn:
            return underlying(sample)
        sex = sample.mortality.sex
        chance = sampling.chance(sample.name, sex).standard_normal(sampling.count, dtype=np.float32)
        return (
            underlying(sample) + spread[sample.area, populations.sexes.index(sex), sample.years].T[..., None] * chance
        )

    ages = headline_ages(populations.ages)
    return {
        name: Measure(of, "life expectancy", "year", ages, ["region"], for_both_sexes=False)
        for name, of in (("underlying_expectancy", underlying), ("observed_expectancy", observed))
    }


def with_names(variables: dict[str, xr.DataArray]) -> xr.Dataset:
    """Some of the `VARIABLES`, with their long names."""
    return xr.Dataset(
        {
            name: own.drop_attrs().assign_attrs(long_name=VARIABLES[name], units="year")
            for name, own in variables.items()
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
