"""When in the year a table's people were counted, from its format, its labels, its titles or its notes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from mortflow.core.errors import InputError, listing
from mortflow.data.detect.names import facets, spaced, timing_in
from mortflow.data.detect.outer import first_said, surroundings
from mortflow.data.detect.table import Table
from mortflow.data.layouts.description import Series
from mortflow.data.layouts.dimension import MEASURE
from mortflow.data.layouts.meanings import Skip, When
from mortflow.data.vocabulary import find, plain, without

SHORT = 6  # words, in a note that gives a date and little else
_STAMP = re.compile(r"\b(1[6-9]|2[01])\d\d\b")


def _of_people(text: str) -> str | None:
    """The timing in a heading or title, unless it is that of something else, such as the age or the last update."""
    words = spaced(text)
    if find(words, "borders"):
        words = text = re.split("|".join(phrase for _, phrase in find(words, "borders")), words)[0]
    if find(words, "exposure"):
        return timing_in(text)
    if plain(text) in ("1 1", "01 01"):
        return "start-of-year"
    is_other = find(words, "age", "deaths", "prefecture") or facets(text).measure or _STAMP.search(words)
    rest = without(words, "start-of-year", "end-of-year", "mid-year")
    return None if is_other or len(rest.split()) > SHORT else timing_in(text)


def _in_footnotes(footnotes: Sequence[str]) -> str | None:
    """A note that is little more than a date outranks sentences, which count only if they agree."""
    lines = [line for note in footnotes for line in re.split(r"(?<=[a-z]{3}[.;])\s+", note)]
    lines = [line for above, line in pairwise(["", *lines]) if not find(spaced(above), "updated")]
    found = [(line, _of_people(line)) for line in lines]
    for is_short in (True, False):
        said = {timing for line, timing in found if timing and (len(line.split()) <= SHORT) == is_short}
        if said:
            return said.pop() if len(said) == 1 else None
    return None


def timing_of(table: Table, labels: Sequence[str]) -> str | None:
    """What a table says of its population. `labels` are the headings and labels that all those numbers share."""
    if stated := table.grid.attrs.get("population"):
        return stated
    titled = (_of_people(text) for text in [*labels, *surroundings(table)])
    return next(filter(None, titled), None) or _in_footnotes(table.footnotes) or _in_footnotes(table.file_notes)


def check_dates(table: Table) -> None:
    """One date of several can stand for a year's population, but not for its deaths."""
    measure = table.held(MEASURE) or [table.settings.measure or first_said(surroundings(table), "measure")[0]]
    if Skip.OTHER in table.held("year") and {"deaths", "rate"} & set(measure):
        shown = next(dimension.shown for side in table.sides for dimension in side.with_role("year"))
        raise InputError(
            f"{table.place}: the deaths have several dates in a year ({shown}). Write the years alone, or their "
            "parts as in 2020Q1 or 2020M01."
        )


def with_dates_of_counts(series: list[Series]) -> list[Series]:
    """Dates in place of years say when people were counted, unless the deaths have the same dates as mere stamps."""

    def dates_of(each: Series) -> set[str | None]:
        return {when.timing for when in each.keys["year"].values if isinstance(when, When)}

    stamps = {None}.union(*(dates_of(each) for each in series if each.measure != "exposure" and not each.left_out))
    settled = []
    for each in series:
        dates = dates_of(each) if each.measure == "exposure" else set()
        if len(dates - stamps) > 1 and not (each.origin.settings.population or each.left_out):
            raise InputError(
                f"{each.source}: the populations are counted on different dates "
                f"({listing(sorted(filter(None, dates)))}). Supply them all for one date, or state the one that holds "
                "for all in data.population."
            )
        settled.append(replace(each, timing=dates.pop()) if len(dates) == 1 and not dates & stamps else each)
    return settled
