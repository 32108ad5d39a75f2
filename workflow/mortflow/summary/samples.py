"""Every area's rates on every path. A total's path is the sum of its regions' deaths on that same path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from mortflow.core.arrays import Array
from mortflow.life.mortality import Mortality
from mortflow.outlook.outlook import Outlook

# Year × age × path at a time. More paths or ages mean fewer years at a time, so the memory stays the same.
SPAN_CELLS = 1_200_000
# The nation's mortality in a span of years, by sex and by whether it is drawn.
Nation = Callable[[slice], dict[tuple[str, bool], Mortality]]


@dataclass(frozen=True)
class Sample:
    """One area and sex in some years: on every path, or else the central rates alone."""

    area: int
    name: str
    years: slice
    mortality: Mortality
    is_drawn: bool


Keep = Callable[[Sample], None]  # what is shown samples as they are drawn


def spans(years: int, cells: int, count: int) -> list[slice]:
    """The runs of years that are drawn at a time, where a path has so many cells in each."""
    size = max(SPAN_CELLS // (cells * count), 1)
    return [slice(start, min(start + size, years)) for start in range(0, years, size)]


def _samples_of(outlook: Outlook, index: int, span: slice, factors: list[Array] | None) -> Iterator[Sample]:
    """An area's samples, from each single sex's age × year × path factor."""
    area, centrals = outlook.areas[index], []
    for i, sex in enumerate(outlook.all_sexes):
        people, shares = outlook.people_in(area, sex, span), outlook.shares_in(area, sex, span)
        central = Mortality.central(sex, outlook.schedule(area, sex, span), people, shares)
        centrals.append(central.all_causes)
        yield Sample(index, area.name, span, central, is_drawn=False)
        if factors is None:
            continue
        if i < len(factors):
            factor = factors[i]
        else:
            first, both = (part.group_rate * part.people for part in (centrals[0], centrals[-1]))
            factor = factors[0] - factors[1]
            factor *= (first / both).astype(np.float32)
            factor += factors[1]
        yield Sample(index, area.name, span, central.varied(slice(None), factor), is_drawn=True)


def _expected(outlook: Outlook, region: int, span: slice) -> Array:
    """Sex × year × age: a region's expected deaths."""
    assert outlook.people is not None
    return outlook.rate[region, :, span].astype(float) * outlook.people[region, :, span]


class _Totals:
    """Some totals' deaths on every path, summed as their regions are drawn.

    The sums are in double precision, so the order of the regions does not show in a result.
    """

    def __init__(self, outlook: Outlook, span: slice, totals: Sequence[int]) -> None:
        self.outlook, self.span = outlook, span
        self.of_region: dict[int, list[int]] = {}
        for index in totals:
            for region in outlook.areas[index].members.tolist():
                self.of_region.setdefault(region, []).append(index)
        self._waiting = {index: len(outlook.areas[index].members) for index in totals}
        self._sums: dict[int, tuple[Array, Array]] = {}

    def add(self, region: int, factors: list[Array]) -> Iterator[tuple[int, list[Array]]]:
        """The totals that a region completes. Its factors and theirs are each sex's age × year × path."""
        from mortflow.simulation.loops import add_deaths  # The compiler is slow to import.

        for index in self.of_region.get(region, ()):
            expected = _expected(self.outlook, region, self.span)
            if index not in self._sums:
                self._sums[index] = np.zeros(expected.shape), np.zeros((*expected.shape, factors[0].shape[-1]))
            central, drawn = self._sums[index]
            central += expected
            for total, deaths, factor in zip(drawn, expected, factors, strict=True):
                add_deaths(total, deaths, factor.swapaxes(0, 1))
            self._waiting[index] -= 1
            if not self._waiting[index]:
                del self._sums[index]
                yield index, [factor.swapaxes(0, 1) for factor in (drawn / central[..., None]).astype(np.float32)]


def _areas_in_span(outlook: Outlook, span: slice, wanted: Sequence[int]) -> Iterator[Sample]:
    """Some areas. Each region is drawn once, and a total follows the last of its regions."""
    if outlook.errors is None:
        for index in wanted:
            yield from _samples_of(outlook, index, span, None)
        return
    regions = {index for index in wanted if index < len(outlook.names)}
    totals = _Totals(outlook, span, [index for index in wanted if index not in regions])
    errors = [outlook.errors(sex, span) for sex in outlook.sexes]
    # In the groups' order, few sums are open at a time.
    order = outlook.groups.order.tolist() if outlook.groups and totals.of_region else sorted(regions)
    for region in (region for region in order if region in regions or region in totals.of_region):
        factors = [of_sex.factor(region, outlook.names[region]) for of_sex in errors]
        if region in regions:
            yield from _samples_of(outlook, region, span, factors)
        for index, summed in totals.add(region, factors):
            yield from _samples_of(outlook, index, span, summed)


def samples(
    outlook: Outlook,
    wanted: Sequence[int],
    *,
    with_nation: bool,
    nation: Nation | None = None,
    at_once: bool = False,
) -> Iterator[Sample]:
    """Some areas, in every sex and year: once with their central rates, and once on all paths if there are any.

    `with_nation` gives each sample the nation's mortality on the same paths. Unless that `nation` is known, as it is
    for a block of its regions, it is drawn first.
    """
    last, years = len(outlook.areas) - 1, len(outlook.years)
    count = outlook.sampling.count if outlook.errors else 1
    for span in [slice(0, years)] if at_once else spans(years, outlook.cells, count):
        if not with_nation or outlook.groups is None:
            yield from _areas_in_span(outlook, span, wanted)
            continue
        drawn = [] if nation else list(_areas_in_span(outlook, span, [last]))
        known = nation(span) if nation else {(one.mortality.sex, one.is_drawn): one.mortality for one in drawn}
        others = _areas_in_span(outlook, span, [index for index in wanted if index != last])
        for sample in chain(drawn if last in wanted else (), others):
            national = known[sample.mortality.sex, sample.is_drawn]
            yield replace(sample, mortality=replace(sample.mortality, nation=national))
