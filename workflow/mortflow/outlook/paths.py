"""Every area's rates on every path. A total's path is the sum of its regions' deaths on that same path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from mortflow.core.arrays import Array
from mortflow.life.mortality import Mortality
from mortflow.outlook.draws import Sampling
from mortflow.outlook.populations import Errors, Populations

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


def spans(years: int, ages: int, count: int) -> list[slice]:
    """The runs of years that are drawn at a time."""
    size = max(SPAN_CELLS // (ages * count), 1)
    return [slice(start, min(start + size, years)) for start in range(0, years, size)]


def _samples_of(populations: Populations, index: int, span: slice, factors: list[Array] | None) -> Iterator[Sample]:
    """An area's samples, from each single sex's age × year × path factor."""
    area, centrals = populations.areas[index], []
    for i, sex in enumerate(populations.all_sexes):
        central = Mortality.central(sex, populations.schedule(area, sex, span), populations.people_in(area, sex, span))
        centrals.append(central)
        yield Sample(index, area.name, span, central, is_drawn=False)
        if factors is None:
            continue
        if i < len(factors):
            factor = factors[i]
        else:
            first, both = (own.group_rate * own.people for own in (centrals[0], central))
            factor = factors[0] - factors[1]
            factor *= (first / both).astype(np.float32)
            factor += factors[1]
        yield Sample(index, area.name, span, central.varied(slice(None), factor), is_drawn=True)


def _expected(populations: Populations, region: int, span: slice) -> Array:
    """Sex × year × age: a region's expected deaths."""
    assert populations.people is not None
    return populations.rate[region, :, span].astype(float) * populations.people[region, :, span]


def _total_factors(
    populations: Populations, span: slice, errors: list[Errors], totals: Sequence[int]
) -> Iterator[tuple[int, list[Array]]]:
    """Some totals, with each sex's age × year × path factor.

    Deaths are summed in double precision, so the order of the regions does not show in a result. A total follows the
    last of its regions, so few sums are open at a time.
    """
    from mortflow.outlook.loops import add_deaths  # The compiler is slow to import.

    assert populations.groups is not None
    totals_of: dict[int, list[int]] = {}
    for index in totals:
        for region in populations.areas[index].members.tolist():
            totals_of.setdefault(region, []).append(index)
    waiting = {index: len(populations.areas[index].members) for index in totals}
    sums: dict[int, tuple[Array, Array]] = {}
    for region in (region for region in populations.groups.order.tolist() if region in totals_of):
        expected = _expected(populations, region, span)
        factors = [own.factor(region, populations.names[region]).swapaxes(0, 1) for own in errors]
        for index in totals_of[region]:
            if index not in sums:
                sums[index] = np.zeros(expected.shape), np.zeros((len(factors), *factors[0].shape))
            central, drawn = sums[index]
            central += expected
            for total, deaths, factor in zip(drawn, expected, factors, strict=True):
                add_deaths(total, deaths, factor)
            waiting[index] -= 1
            if not waiting[index]:
                del sums[index]
                yield index, [own.swapaxes(0, 1) for own in (drawn / central[..., None]).astype(np.float32)]


def _areas_in_span(
    populations: Populations, span: slice, sampling: Sampling, wanted: Sequence[int]
) -> Iterator[Sample]:
    """The totals among some areas, and then the regions."""
    if populations.errors is None:
        for index in wanted:
            yield from _samples_of(populations, index, span, None)
        return
    regions = [index for index in wanted if index < len(populations.names)]
    totals = [index for index in wanted if index >= len(populations.names)]
    errors = [populations.errors(sex, span, sampling) for sex in populations.sexes]
    if totals:
        for index, factors in _total_factors(populations, span, errors, totals):
            yield from _samples_of(populations, index, span, factors)
    for region in regions:
        factors = [own.factor(region, populations.names[region]) for own in errors]
        yield from _samples_of(populations, region, span, factors)


def samples(
    populations: Populations,
    sampling: Sampling,
    wanted: Sequence[int],
    *,
    with_nation: bool,
    nation: Nation | None = None,
) -> Iterator[Sample]:
    """Some areas, in every sex and year: once with their central rates, and once on all paths if there are any.

    `with_nation` gives each sample the nation's mortality on the same paths. Unless that `nation` is known, as it is
    for a block of its regions, it is drawn first.
    """
    last = len(populations.areas) - 1
    for span in spans(len(populations.years), len(populations.ages), sampling.count if populations.errors else 1):
        if not with_nation or populations.groups is None:
            yield from _areas_in_span(populations, span, sampling, wanted)
            continue
        own = [] if nation else list(_areas_in_span(populations, span, sampling, [last]))
        known = nation(span) if nation else {(one.mortality.sex, one.is_drawn): one.mortality for one in own}
        others = _areas_in_span(populations, span, sampling, [index for index in wanted if index != last])
        for sample in chain(own if last in wanted else (), others):
            national = known[sample.mortality.sex, sample.is_drawn]
            yield replace(sample, mortality=replace(sample.mortality, nation=national))
