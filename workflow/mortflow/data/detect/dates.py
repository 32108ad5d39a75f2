"""When in the year a table's people were counted, from its format, its labels, its titles or its notes."""

import re
from collections.abc import Sequence
from itertools import pairwise

from mortflow.data.detect.names import facets, spaced, timing_in
from mortflow.data.detect.outer import surroundings
from mortflow.data.detect.table import Table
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
    return next(filter(None, titled), None) or _in_footnotes(table.footnotes)
