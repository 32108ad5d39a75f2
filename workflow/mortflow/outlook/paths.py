"""Every area's rates on every path. A total's path is the sum of its regions' deaths on that same path."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mortflow.core.arrays import Array
from mortflow.life.mortality import Mortality
from mortflow.outlook.areas import BOTH
from mortflow.outlook.draws import Sampling
from mortflow.outlook.populations import Errors, Populations

# Year × path at a time. More paths mean fewer years at a time, so the memory stays the same.
PART_CELLS = 10_000
SPAN_CELLS = 60_000  # Errors are drawn for a span of several parts, while a part's life tables stay near the processor.


@dataclass(frozen=True)
class Sample:
    """One area and sex in some years: on every path, or else the central rates alone."""

    area: int
    name: str
    years: slice
    mortality: Mortality
    people: Array | None  # age × year × 1
    is_drawn: bool


def years_in_part(count: int) -> int:
    """How many years a drawn sample holds."""
    return max(PART_CELLS // count, 1)


def _slices(total: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def _by_age(values: Array) -> Array:
    return values.T[..., None]


def _samples_of(populations: Populations, index: int, span: slice, factors: list[Array] | None) -> Iterator[Sample]:
    """An area's samples, from each single sex's age × year × path factor."""
    area, deaths = populations.areas[index], []
    for i, sex in enumerate(populations.all_sexes):
        central = Mortality.central(sex, populations.schedule(area, sex, span))
        people = populations.people_in(area, sex, span)
        if people is not None:
            people = _by_age(people)
            deaths.append(central.group_rate * people)
        yield Sample(index, area.name, span, central, people, is_drawn=False)
        if factors is None:
            continue
        for part in _slices(span.stop - span.start, years_in_part(factors[0].shape[-1])):
            if sex == BOTH and len(factors) == 2:
                share = (deaths[0] / deaths[2])[:, part].astype(np.float32)
                factor = share * factors[0][:, part] + (1 - share) * factors[1][:, part]
            else:
                factor = factors[i][:, part]
            years = slice(span.start + part.start, span.start + part.stop)
            own = None if people is None else people[:, part]
            yield Sample(index, area.name, years, central.varied(part, factor), own, is_drawn=True)


def _factors(populations: Populations, span: slice, errors: list[Errors]) -> Iterator[tuple[int, list[Array]]]:
    """Each area with its factors by sex. A group follows the last of its regions, so few sums are open at a time."""
    areas, count = populations.areas, len(populations.names)
    totals_of: list[list[int]] = [[] for _ in range(count)]
    for total in range(count, len(areas)):
        for region in areas[total].members:
            totals_of[region].append(total)
    waiting = [len(area.members) for area in areas]
    sums: dict[int, tuple[list[Array], Array]] = {}
    for region in range(count) if populations.groups is None else populations.groups.order.tolist():
        factors = [own.factor(region, areas[region].name) for own in errors]
        yield region, factors
        if populations.people is None:
            continue
        central = (populations.rate[region, :, span] * populations.people[region, :, span]).swapaxes(1, 2)[..., None]
        deaths = [factor * own.astype(np.float32) for factor, own in zip(factors, central, strict=True)]
        for total in totals_of[region]:
            drawn, expected = sums.setdefault(total, ([np.zeros_like(own) for own in deaths], np.zeros(central.shape)))
            expected += central
            for summed, own in zip(drawn, deaths, strict=True):
                summed += own
            waiting[total] -= 1
            if not waiting[total]:
                del sums[total]
                yield total, [summed / own.astype(np.float32) for summed, own in zip(drawn, expected, strict=True)]


def samples(populations: Populations, sampling: Sampling) -> Iterator[Sample]:
    """Every area, sex and year once with its central rates, and once on all paths if the outlook has any."""
    years = len(populations.years)
    if populations.errors is None:
        for index in range(len(populations.areas)):
            yield from _samples_of(populations, index, slice(0, years), None)
        return
    part = years_in_part(sampling.count)
    for span in _slices(years, part * max(SPAN_CELLS // (part * sampling.count), 1)):
        errors = [populations.errors(sex, span, sampling) for sex in populations.sexes]
        for index, factors in _factors(populations, span, errors):
            yield from _samples_of(populations, index, span, factors)
