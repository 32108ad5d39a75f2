"""From populations on a date to exposures."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.core.schedule import typical_rate
from mortflow.data.formats.grid import Labels
from mortflow.data.layouts.records import Records
from mortflow.data.panel.stack import Stack
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

# The other year whose count, averaged with a year's own, gives its exposure.
NEIGHBOUR = {"mid-year": 0, "start-of-year": 1, "end-of-year": -1}
OLD_TERRITORY = "exposure of the old territory"  # the count that ends the year before a change of territory
FEWEST_YEARS = 2
LOWEST_LEVEL, HIGHEST_LEVEL = 0.3, 8  # the crude death rate of any population, over that under a typical curve
UNITS = {1000: "thousands", 10_000: "tens of thousands", 1_000_000: "millions"}


def _cover(tables: Sequence[Records]) -> set[tuple[str, object, int]]:
    """The regions, sexes and years that some tables span."""
    return {
        (region, sex, when.year)
        for records in tables
        for region, sex, when in product(*(records.keys[key].values for key in ("prefecture", "sex", "year")))
    }


def _people_apart(records: Records) -> tuple[Records, Records]:
    """The population, and the other measures."""
    others = {name: values for name, values in records.measures.items() if name != "exposure"}
    people = replace(records, measures={"exposure": records.measures["exposure"]})
    return people, replace(records, measures=others, timing=None)


def one_date(tables: Sequence[Records], settings: DataSettings, quality: Quality) -> list[Records]:
    """Where the same people are counted on several dates of a year, keep one, or both ends to be averaged."""
    dated = {timing: [records for records in tables if records.timing == timing] for timing in NEIGHBOUR}
    dated = {timing: holding for timing, holding in dated.items() if holding}
    if len(dated) < 2:
        return list(tables)
    covers = {timing: _cover(holding) for timing, holding in dated.items()}
    chosen = settings.population if settings.population in dated else next(iter(dated))
    if any(len(cover & covers[chosen]) < 0.5 * len(cover) for cover in covers.values()):
        return list(tables)
    is_averaged = not settings.population and chosen != "mid-year" and covers[chosen] == covers["end-of-year"]
    treatment = "the mean of both is the exposure" if is_averaged else f"the {chosen} one is read"
    quality.add(f"populations of several dates ({listing(dated)})", len(dated), treatment)
    kept = []
    for table in tables:
        if table.timing is None or (table.timing == chosen and not is_averaged):
            kept.append(table)
            continue
        people, others = _people_apart(table)
        if others.measures:
            kept.append(others)
        if is_averaged:
            kept.append(replace(people, period=Labels.constant(("date", table.timing), len(table.row))))
    return kept


def stated_timing(tables: Sequence[Records], settings: DataSettings, quality: Quality) -> str | None:
    """When the config or the files say that the people were counted. Caution is due once, where neither does."""
    people = [records for records in tables if "exposure" in records.measures]
    if not people and settings.population not in (None, "mid-year"):
        raise InputError("data.population is set, but the data hold no population. Remove the setting.")
    if settings.population or not people:
        return settings.population
    said = {records.timing: records.source for records in people if records.timing}
    if len(said) > 1:
        dates = listing(f"{when} in {name}" for when, name in said.items())
        raise InputError(
            f"The populations are counted on different dates: {dates}. Supply them all for one date, or state the one "
            "that holds for all in data.population."
        )
    # Fractions are means already, and beside rates a population is their denominator.
    has_fractions = (np.modf(people[0].measures["exposure"][:5000])[0] > 0).any()
    is_exposure = has_fractions or any("rate" in records.measures for records in tables)
    if not said and not is_exposure and any("deaths" in records.measures for records in tables):
        quality.caution(
            f"{people[0].origin.file.path.name} does not say when in the year its people were counted, so they are "
            "taken as the mid-year population. A count of 1 January or 31 December biases the rates of the old",
            "Set data.population to mid-year, start-of-year or end-of-year",
        )
    return next(iter(said), None)


def _usual_rate(stack: Stack) -> float:
    """The crude death rate of the data's people, under a typical curve."""
    people = np.nansum(stack.values["exposure"][:20], axis=(0, 1, 2))
    rate = typical_rate(np.array([max(age.first, 0) for age in stack.labels["age"]]))
    return float(people @ rate / people.sum())


def check_unit(stack: Stack, tables: Sequence[Records]) -> None:
    """Refuse a population that is smaller than its deaths, as one in thousands is."""
    if not {"deaths", "exposure"} <= stack.values.keys():
        return
    deaths, people = (stack.values[name][:20] for name in ("deaths", "exposure"))
    deaths, people = np.nansum(deaths, axis=-1), np.nansum(people, axis=-1)
    known = (deaths > 0) & (people > 0)
    if known.any() and (rate := np.median(deaths[known] / people[known])) > 1:
        records = next(records for records in tables if "exposure" in records.measures)
        unit = next((size for size in UNITS if rate / size < HIGHEST_LEVEL * _usual_rate(stack)), max(UNITS))
        scale = unit * (records.origin.settings.scale_of("exposure") or 1)
        advice = records.origin.advise({"scale": {"exposure": scale}})
        if unit > min(UNITS) and rate / unit < LOWEST_LEVEL * _usual_rate(stack):
            unit, advice = min(UNITS), ""  # No unit fits.
        raise InputError(
            f"{records.source}: the death rates are implausibly high, with {rate:.3g} deaths a year for each person. "
            f"If the population is in {UNITS[unit]}, set data.scale. Otherwise check that the two columns are not "
            "swapped, and data.decimal." + advice
        )


def usable_timing(timing: str | None, has_data: dict[str, Array], settings: DataSettings, quality: Quality) -> str:
    """The timing to act on. `has_data` is region × sex × calendar year. What the files say may cost a year."""
    if settings.population or timing in (None, "mid-year"):
        return timing or "mid-year"
    assert timing
    counted = has_data["exposure"].any(axis=(0, 1))
    years = np.all([mask.any(axis=(0, 1)) for mask in has_data.values()], axis=0)
    if settings.span:
        years[: settings.span[0]] = years[settings.span[1] + 1 :] = False
    lost = np.flatnonzero(years & ~np.roll(counted, -NEIGHBOUR[timing]))
    if not len(lost):
        return timing
    date = timing.replace("-of-", " of the ")
    finding = f"The population is counted at the {date}, but an exposure is the mid-year or average population"
    missing = f"the count of {listing(lost + NEIGHBOUR[timing])}"
    if settings.span or len(lost) > 1 or years.sum() - len(lost) < FEWEST_YEARS:
        quality.caution(
            f"{finding}. Without {missing} it is used as it stands, which biases the rates of the old",
            f"Add that count, or set data.population: {timing} to do without {listing(lost)}",
        )
        return "mid-year"
    quality.caution(
        f"{finding}. The mean of both ends is used, so {lost[0]} is left out for want of {missing}",
        "Add that count, or set data.population: mid-year to use the counts as they stand",
    )
    return timing


def average_population(stack: Stack, years: Array, timing: str, quality: Quality) -> None:
    """Keep the study's years, with the mean of the counts at their two ends as the exposure."""
    old = stack.values.pop(OLD_TERRITORY, None)
    stack.has_row.pop(OLD_TERRITORY, None)
    if NEIGHBOUR[timing]:
        opening = stack.values["exposure"]
        closing = opening if old is None else np.where(np.isnan(old), opening, old)
        if timing == "start-of-year":
            stack.values["exposure"] = (opening + np.roll(closing, -1, axis=2)) / 2
        else:
            stack.values["exposure"] = (np.roll(opening, 1, axis=2) + closing) / 2
        quality.add(f"years with {timing} populations", len(years), "exposure is the mean of the counts at both ends")
    stack.select("year", [stack.labels["year"].index(year) for year in years])
