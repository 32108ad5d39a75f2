"""Every area's rates on every path. A total's path is the sum of its regions' deaths on that same path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from mortflow.core.arrays import Array
from mortflow.life.mortality import Mortality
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
    is_drawn: bool


def years_in_part(count: int) -> int:
    """How many years a drawn sample holds."""
    return max(PART_CELLS // count, 1)


def _slices(total: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def _samples_of(populations: Populations, index: int, span: slice, factors: list[Array] | None) -> Iterator[Sample]:
    """An area's samples, from each single sex's age × year × path factor."""
    area, centrals = populations.areas[index], []
    for i, sex in enumerate(populations.all_sexes):
        central = Mortality.central(sex, populations.schedule(area, sex, span), populations.people_in(area, sex, span))
        centrals.append(central)
        yield Sample(index, area.name, span, central, is_drawn=False)
        if factors is None:
            continue
        for part in _slices(span.stop - span.start, years_in_part(factors[0].shape[-1])):
            if i < len(factors):
                factor = factors[i][:, part]
            else:
                first, both = (own.group_rate * own.people for own in (centrals[0], central))
                share = (first / both)[:, part].astype(np.float32)
                factor = share * factors[0][:, part] + (1 - share) * factors[1][:, part]
            years = slice(span.start + part.start, span.start + part.stop)
            yield Sample(index, area.name, years, central.varied(part, factor), is_drawn=True)


def _deaths(populations: Populations, region: int, span: slice) -> Array:
    """Sex × age × year × 1: a region's expected deaths."""
    assert populations.people is not None
    return (populations.rate[region, :, span] * populations.people[region, :, span]).swapaxes(1, 2)[..., None]


class _Total:
    """The deaths of some regions, expected and on every path, as they are added up."""

    def __init__(self) -> None:
        self.expected: Array | float = 0.0
        self.drawn: list[Array] = []
        self.count = 0

    def add(self, expected: Array, drawn: list[Array]) -> None:
        self.expected, self.count = self.expected + expected, self.count + 1
        if not self.drawn:
            self.drawn = [np.zeros_like(own) for own in drawn]
        for summed, own in zip(self.drawn, drawn, strict=True):
            summed += own

    @property
    def factors(self) -> list[Array]:
        return [summed / own for summed, own in zip(self.drawn, np.asarray(self.expected, np.float32), strict=True)]


def _factors(
    populations: Populations, span: slice, errors: list[Errors], wanted: Sequence[int]
) -> Iterator[tuple[int, list[Array]]]:
    """Some areas with their factors by sex. A group follows the last of its regions, so few sums are open at a time."""
    areas, count = populations.areas, len(populations.names)
    totals_of: dict[int, list[int]] = {index: [] for index in wanted if index < count}
    regions = set(totals_of)
    for index in set(wanted) - regions:
        for region in areas[index].members.tolist():
            totals_of.setdefault(region, []).append(index)
    totals: dict[int, _Total] = {}
    for region in range(count) if populations.groups is None else populations.groups.order.tolist():
        if region not in totals_of:
            continue
        factors = [own.factor(region, areas[region].name) for own in errors]
        if region in regions:
            yield region, factors
        if totals_of[region]:
            expected = _deaths(populations, region, span)
            drawn = [factor * own for factor, own in zip(factors, expected.astype(np.float32), strict=True)]
        for index in totals_of[region]:
            totals.setdefault(index, _Total()).add(expected, drawn)
            if totals[index].count == len(areas[index].members):
                yield index, totals.pop(index).factors


def _in_span(
    populations: Populations, span: slice, errors: list[Errors] | None, wanted: Sequence[int]
) -> Iterator[Sample]:
    if errors is None:
        for index in wanted:
            yield from _samples_of(populations, index, span, None)
        return
    for index, factors in _factors(populations, span, errors, wanted):
        yield from _samples_of(populations, index, span, factors)


def _key(sample: Sample) -> tuple[str, int, bool]:
    return sample.mortality.sex, sample.years.start, sample.is_drawn


def samples(
    populations: Populations, sampling: Sampling, wanted: Sequence[int], *, with_nation: bool
) -> Iterator[Sample]:
    """Some areas, in every sex and year: once with their central rates, and once on all paths if there are any.

    `with_nation` draws the nation first, and gives each sample the nation's mortality on the same paths.
    """
    years, part = len(populations.years), years_in_part(sampling.count)
    size = years if populations.errors is None else part * max(SPAN_CELLS // (part * sampling.count), 1)
    for span in _slices(years, size):
        errors = populations.errors and [populations.errors(sex, span, sampling) for sex in populations.sexes]
        if not with_nation or populations.groups is None:
            yield from _in_span(populations, span, errors, wanted)
            continue
        last = len(populations.areas) - 1
        nation = {_key(sample): sample for sample in _in_span(populations, span, errors, [last])}
        others = _in_span(populations, span, errors, [index for index in wanted if index != last])
        for sample in chain(nation.values() if last in wanted else (), others):
            yield replace(sample, mortality=replace(sample.mortality, nation=nation[_key(sample)].mortality))
