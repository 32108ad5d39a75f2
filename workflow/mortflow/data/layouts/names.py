"""What a name says: that of a column, a sheet or a file, or a table's title."""

import re
from dataclasses import dataclass
from functools import lru_cache

from mortflow.core.arrays import SEXES
from mortflow.data.layouts.labels import parse_year
from mortflow.data.layouts.vocabulary import find, plain, weak_words, without, words
from mortflow.data.settings import KEYS, MEASURES

QUANTITIES = (*MEASURES, "probability")
TIMINGS = ("start-of-year", "end-of-year")
_YEAR = re.compile(r"(?<!\d)(1[6-9]\d\d|2[01]\d\d)(?!\d)")
_FILLERS = re.compile(r"\b(per \d[\d ]*|number of|no of|on|at|of|the|am|au|al|a|per|den|de|in|resident|residente)\b")


@dataclass(frozen=True)
class Facets:
    """What some text says of the numbers that it stands over. `rest` is what it says besides."""

    measure: str | None = None
    sex: str | None = None
    year: tuple[int, int] | None = None
    timing: str | None = None
    is_total: bool = False
    is_value: bool = False
    rest: str = ""


def spaced(name: str) -> str:
    """A name as `plain` writes it, with CamelCase taken apart."""
    return plain(re.sub(r"([a-z])([A-Z][a-z])", r"\1 \2", name))


def _only(found: list[tuple[str, str]]) -> str | None:
    kinds = {kind for kind, _ in found}
    return kinds.pop() if len(kinds) == 1 else None


@lru_cache(maxsize=4096)
def facets(name: str) -> Facets:
    """The measure, sex and year that a name holds, each if it holds just one."""
    if isinstance(year := parse_year(name), tuple):
        return Facets(year=year)
    whole = plain(name) if any(plain(name) in words(kind) for kind in QUANTITIES) else spaced(name)
    timing, measure = _only(find(whole, *TIMINGS)), _only(find(whole, *QUANTITIES))
    text = without(re.sub(r"\bper \d[\d ]*", " ", spaced(re.sub(r"[(\[（].*?[)\]）]", " ", name))), *TIMINGS)
    text = without(plain(name) if whole == plain(name) and whole in words(measure or "value") else text, *QUANTITIES)
    years = set(_YEAR.findall(without(whole, *TIMINGS)))
    sex, year_found = _only(find(whole, *SEXES)), (int(years.pop()), 0) if len(years) == 1 else None
    text = without(_YEAR.sub(" ", text) if year_found else text, *SEXES)
    rest = " ".join(_FILLERS.sub(" ", without(text, "total", "value")).split())
    is_total = bool(find(text, "total")) and not sex
    return Facets(measure, sex, year_found, timing, is_total, bool(find(text, "value")), rest)


def key_of(name: str) -> tuple[str, int] | None:
    """The key that a column's name stands for, and its rank: 0 for a usual name, and more for a less sure one."""
    name = name.split("\\")[0]  # Eurostat's geo\TIME_PERIOD
    forms = [form for text in (name, re.sub(r"[(\[（].*?[)\]）]", " ", name)) for form in (plain(text), spaced(text))]
    for key in KEYS:
        if words(key).intersection(forms):
            return key, 0
    for key in KEYS:
        if without(forms[-1], key) in ("name", "label", "code", "id", "at death") and find(forms[-1], key):
            return key, 1 + forms[-1].endswith(("code", "id"))
    return next(((key, 3) for key in KEYS if weak_words(key).intersection(forms)), None)


def region_in(name: str, used: list[str]) -> str:
    """A sheet's or file's name, without the words of the kinds that gave another key."""
    if not used:
        return name
    kinds = [kind for kind in used if kind != "year"]
    pieces = re.split(r"([\W_]+)", _YEAR.sub("", name) if "year" in used else name)
    kept = [piece for piece in pieces if not (kinds and piece.isalnum() and not without(spaced(piece), *kinds))]
    return re.sub(r"([\W_])[\W_]+", r"\1", "".join(kept)).strip(" _-.,")
