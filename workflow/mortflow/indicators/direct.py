"""Figures from the counts alone, by the methods of the UK's public health agency. Age is each array's last axis."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv, ndtri

from mortflow.core.ages import NEARLY_EXTINCT, Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import years_lived
from mortflow.core.standards import PER, STANDARDS, Standard, share_beyond, standard_bands
from mortflow.indicators.life_expectancy import reported_ages
from mortflow.life.period import life_columns

FEWEST_DEATHS, FEWEST_PERSON_YEARS, WIDEST_INTERVAL = 10, 5000, 20
ABRIDGED = (0, 1, *range(5, 91, 5))
AGENCY_BANDS = Ages(tuple(range(0, 91, 5)))
NOTES = (
    "",
    "deaths are missing or suppressed at some ages",
    f"under {FEWEST_DEATHS} deaths",
    f"under {FEWEST_PERSON_YEARS:,} person-years",
    "an age group has no population",
    "the oldest age group has no deaths",
    "the age groups of the data do not allow it",
    "no data",
    "the nation's deaths are missing or suppressed at some ages",
    "at some ages the nation's rate is that of the regions whose counts are known",
    "the deaths are of only some causes",
    "an age group has more deaths than people",
    f"its 95% interval is over {WIDEST_INTERVAL} years wide",
)
SOUND, MISSING, FEW_DEATHS, FEW_PEOPLE, EMPTY_GROUP, NO_OLD_DEATHS, WRONG_AGES, NO_DATA = range(8)
NO_NATION, PART_NATION, SOME_CAUSES, TOO_MANY_DEATHS, TOO_WIDE = range(8, len(NOTES))


@dataclass(frozen=True)
class Figure:
    """A value, its side × level × … bounds, and the place in `NOTES` of why it is withheld or qualified."""

    value: Array
    bounds: Array
    note: Array

    @classmethod
    def unless(cls, value: Array, bounds: Array, faults: dict[int, Array]) -> "Figure":
        """Withheld for the first of some faults that holds."""
        masks = [np.broadcast_to(mask, value.shape) for mask in faults.values()]
        note = np.select(masks, list(faults), SOUND).astype(np.int8)
        return cls(np.where(note == SOUND, value, np.nan), np.where(note == SOUND, bounds, np.nan), note)


def _tails(levels: Array, ndim: int) -> Array:
    return ((1 + np.outer([-1, 1], levels)) / 2).reshape(2, -1, *[1] * ndim)


def byar(count: Array, levels: Array) -> Array:
    """Side × level × …: bounds on the mean of a Poisson count. Under 10 they are exact."""
    tails = _tails(levels, count.ndim)
    shape = np.stack([count, count + 1])[:, None].clip(min=1e-12)
    bounds = shape * (1 - 1 / (9 * shape) + ndtri(tails) / (3 * np.sqrt(shape))) ** 3
    few = np.broadcast_to(count < FEWEST_DEATHS, bounds.shape)
    bounds[few] = gammaincinv(*(np.broadcast_to(values, bounds.shape)[few] for values in (shape, tails)))
    return bounds


def _lacking(deaths: Array, people: Array) -> dict[int, Array]:
    return {NO_DATA: people.sum(axis=-1) == 0, MISSING: np.isnan(deaths + people).any(axis=-1)}


def _in_the_agencys_bands(standard: Standard) -> Standard:
    """The European standard as the agency applies it. It has no bands for other standards."""
    if standard != STANDARDS["esp2013"]:
        return standard
    people = standard.ages.total(np.array(standard.people), AGENCY_BANDS)
    return replace(standard, ages=AGENCY_BANDS, people=tuple(people.tolist()))


def _can_standardise(ages: Ages, standard: Standard, end: int | None) -> bool:
    if end is None:
        reaches = not share_beyond(standard, ages) or (ages.end or 0) >= NEARLY_EXTINCT
    else:
        reaches = end > ages.firsts[0] and (end in ages.firsts or (ages.end or np.inf) <= end)
    return reaches and not np.isnan(standard_bands(standard, ages, end)[1]).any()


def direct_rate(
    deaths: Array, people: Array, ages: Ages, levels: Array, standard: Standard, end: int | None = None
) -> Figure:
    """The age-standardised rate under the age `end`, with Dobson's interval."""
    if not _can_standardise(ages, standard, end):
        nothing = np.full((2, len(levels), *deaths.shape[:-1]), np.nan)
        return Figure.unless(nothing[0, 0], nothing, {WRONG_AGES: np.array(True)})
    bands, weights = standard_bands(_in_the_agencys_bands(standard), ages, end)
    deaths, people = (ages.total(counts, bands)[..., weights > 0] for counts in (deaths, people))
    each = PER * weights[weights > 0] / np.where(people > 0, people, np.nan)
    count, value, variance = deaths.sum(axis=-1), (each * deaths).sum(axis=-1), (each**2 * deaths).sum(axis=-1)
    bounds = value + np.sqrt(variance / count.clip(min=1)) * (byar(count, levels) - count)
    faults = {FEW_DEATHS: count < FEWEST_DEATHS, EMPTY_GROUP: (people == 0).any(axis=-1)}
    return Figure.unless(value, bounds.clip(min=0), _lacking(deaths, people) | faults)


def direct_ratio(
    deaths: Array, people: Array, national_rate: Array, levels: Array, is_part_nation: Array | bool = False
) -> Figure:
    """Deaths over those expected at the nation's rates, with Byar's interval.

    `is_part_nation` marks the rates that rest on only some of the regions.
    """
    count, expected = deaths.sum(axis=-1), np.where(people == 0, 0, people * national_rate).sum(axis=-1)
    faults = _lacking(deaths, people) | {NO_NATION: np.isnan(expected), FEW_DEATHS: expected == 0}
    expected = np.where(expected > 0, expected, np.nan)
    figure = Figure.unless(count / expected, byar(count, levels) / expected, faults)
    figure.note[(figure.note == SOUND) & (is_part_nation & (people > 0)).any(axis=-1)] = PART_NATION
    return figure


def abridged_ages(ages: Ages) -> Ages:
    """The groups 0, 1–4, 5–9 … 90+, as far as the data's own have these limits. Others keep theirs."""
    shared = [age for age in ages.firsts if age in ABRIDGED or age == ages.firsts[0]]
    firsts = shared if np.diff([*shared, min(ages.firsts[-1], 90)]).max() <= 5 else ages.firsts
    return Ages(tuple(firsts))


def direct_expectancy(deaths: Array, people: Array, ages: Ages, sex: str, levels: Array) -> Figure:
    """Life expectancy at the reported ages, with Chiang's interval and Silcocks's term for the open group."""
    groups, wanted = abridged_ages(ages), reported_ages(ages)
    deaths, people = ages.total(deaths, groups), ages.total(people, groups)
    rate = deaths / np.where(people > 0, people, np.nan)
    table = life_columns(rate, sex, groups)
    dying, living, expectancy = (table[name] for name in ("death_probability", "survivors", "life_expectancy"))
    lost = (groups.widths - years_lived(rate, sex, groups))[..., :-1] + expectancy[..., 1:]
    closed = lost**2 * (dying**2 * (1 - dying))[..., :-1]
    terms = living**2 * np.concatenate([closed, expectancy[..., -1:] ** 2], axis=-1) / np.where(deaths > 0, deaths, 1)
    at = groups.holding(wanted)
    spread = np.sqrt(terms[..., ::-1].cumsum(axis=-1)[..., ::-1][..., at]) / living[..., at].clip(min=1e-12)
    faults = _lacking(deaths, people) | {
        WRONG_AGES: np.array(not ages.is_open and (ages.end or 0) < NEARLY_EXTINCT),
        FEW_PEOPLE: people.sum(axis=-1) < FEWEST_PERSON_YEARS,
        EMPTY_GROUP: (people == 0).any(axis=-1),
        NO_OLD_DEATHS: deaths[..., -1] == 0,
        TOO_MANY_DEATHS: (deaths > people).any(axis=-1),
    }
    by_age = {note: np.asarray(mask)[..., None] for note, mask in faults.items()}
    by_age[WRONG_AGES] = by_age[WRONG_AGES] | (groups.starts[at] != wanted)
    by_age[TOO_WIDE] = 2 * ndtri(0.975) * spread > WIDEST_INTERVAL
    return Figure.unless(expectancy[..., at], expectancy[..., at] + ndtri(_tails(levels, spread.ndim)) * spread, by_age)
