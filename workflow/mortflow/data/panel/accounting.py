"""The counts that the files hold and that each step keeps, for the balance."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np

from mortflow.core.errors import listing
from mortflow.data import limits
from mortflow.data.balance import WORDS
from mortflow.data.detect.labels import skipped
from mortflow.data.layouts.dimension import REGION
from mortflow.data.layouts.meanings import When
from mortflow.data.layouts.records import IN_TOTALS, Records, of_unknown
from mortflow.data.panel.regions import EMPTY_REGIONS, MOST_NAMED, Regions
from mortflow.data.panel.small_counts import SLACK
from mortflow.data.panel.stack import COUNTS, Stack, count_sums
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

MANY_UNKNOWN, FEWEST_UNKNOWN = 0.02, 10


def in_records(tables: Iterable[Records]) -> dict[str, float]:
    """The deaths and the people of some records."""
    return count_sums(*(records.measures for records in tables))


def in_stack(stack: Stack) -> dict[str, float]:
    """The counts of a stack. A suppressed one stands there at its least, which is no number of the files."""
    values = stack.values
    if SLACK in values:
        values = values | {"deaths": np.where(values[SLACK] > 0, np.nan, values["deaths"])}
    return count_sums(values)


def _by_year(tables: Iterable[Records], measure: str) -> Counter[int]:
    sums: Counter[int] = Counter()
    for records in tables:
        years = records.keys["year"]
        for when, size in zip(
            years.values, np.bincount(years.codes, np.nan_to_num(records.measures[measure])), strict=False
        ):
            if isinstance(when, When):
                sums[when.year] += size
    return sums


def _caution_of_unknown(tables: Sequence[Records], quality: Quality) -> None:
    """Those of unknown age, sex or region are left out, which matters in a year where they are many."""
    for measure, key in product(COUNTS, ("region", "sex", "age")):
        holding = [records for records in tables if measure in records.measures]
        if not (apart := [records for records in holding if records.left_out == of_unknown(key)]):
            continue
        unknown, known = _by_year(apart, measure), _by_year((r for r in holding if not r.left_out), measure)
        shares = {year: size / (size + known[year]) for year, size in unknown.items() if size > 0 and known[year] > 0}
        years = [year for year, share in shares.items() if share > MANY_UNKNOWN]
        if sum(unknown[year] for year in years) >= FEWEST_UNKNOWN:
            year = max(years, key=shares.__getitem__)
            files = listing(dict.fromkeys(records.origin.file.path.name for records in apart))
            quality.caution(
                f"Over {MANY_UNKNOWN:.0%} of the counts in {files} are of unknown {key}: in {year}, "
                f"{unknown[year]:,.0f} {WORDS[measure]} beside {known[year]:,.0f}. The others lack them, which "
                "biases the rates",
                "Share them among the others in proportion before you supply the table",
            )


def open_balance(tables: Sequence[Records], quality: Quality) -> None:
    """Enter all that the files hold, and what has been left out so far."""
    quality.balance.read = in_records(tables)
    for records in tables:
        for measure, amount in in_records([records]).items() if records.left_out else ():
            quality.balance.leave_out(measure, str(records.left_out), amount)
    _caution_of_unknown(tables, quality)


def _largest_totals(totals: Sequence[Records], key: str) -> dict[Any, float]:
    """The most deaths that a total holds, for each region or each single year."""
    found: dict[Any, float] = {}
    for records in totals:
        labels = records.keys[key]
        most = np.zeros(len(labels.values))
        np.maximum.at(most, labels.codes, np.fmax(records.measures["deaths"], 0))
        found |= {label: max(size, found.get(label, 0)) for label, size in zip(labels.values, most, strict=True)}
    return found


def caution_of_lone_totals(
    everything: Sequence[Records], regions: Regions, settings: DataSettings, quality: Quality
) -> None:
    """A region or a year whose deaths are given only in totals is lost with them."""
    holding = [records for records in everything if "deaths" in records.measures]
    totals = [records for records in holding if records.left_out == IN_TOTALS]
    read = {getattr(when, "year", 0) for r in holding if not r.left_out for when in r.keys["year"].values}
    first, last = settings.span or (limits.FIRST_YEAR, limits.LAST_YEAR)
    known = {*regions.names, *(name for name, why in regions.left_out.items() if why != EMPTY_REGIONS)}

    def is_lone(label: Any) -> bool:
        if isinstance(label, When):
            return label.span == 1 and label.year not in read and first <= label.year <= last
        return isinstance(label, str) and label not in known and not skipped(label)

    for key in (REGION, "year"):
        with_lone = [records for records in totals if any(map(is_lone, records.keys[key].values))]
        if lone := {label: most for label, most in _largest_totals(with_lone, key).items() if most and is_lone(label)}:
            names = dict.fromkeys(getattr(label, "year", label) for label in lone)
            quality.caution(
                f"{with_lone[0].source} has totals of up to {max(lone.values()):,.0f} deaths for "
                f"{listing(names, MOST_NAMED)}, and no deaths by sex and age",
                "They are left out. If they belong in the study, supply their deaths by sex and age",
            )
