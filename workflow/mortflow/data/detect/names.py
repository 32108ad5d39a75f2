"""What a name says: that of a column, a label, a sheet or a file, or a table's title."""

import re
from dataclasses import dataclass
from functools import lru_cache

from mortflow.core.arrays import SEXES
from mortflow.data.detect.years import parse_year
from mortflow.data.layouts.meanings import When
from mortflow.data.settings import KEYS, MEASURES
from mortflow.data.vocabulary import find, fold, plain, weak_words, without, words

QUANTITIES = (*MEASURES, "probability")
DATES = ("start-of-year", "end-of-year")
# The ranks of a column's name as a key, surest first.
USUAL, LABEL, CODE, WEAK, LOOSE = range(5)

_YEAR = re.compile(r"(?<!\d)(1[6-9]\d\d|2[01]\d\d)(?!\d)")
_PERIOD = re.compile(r"(?<!\d)\d{4} ?[-–/_] ?(?:\d{4}|\d\d)(?![-\d])")
_BRACKETS = re.compile(r"[(\[（].*?[)\]）]")
_FILLERS = re.compile(r"\b(number of|no of|on|at|of|the|am|au|al|a|per|den|de|in|resident|residente)\b")
_SIZES = {"thousand": 1000, "mil": 1000, "mille": 1000, "100k": 100_000, "100 thousand": 100_000, "100 mil": 100_000}
_PER = re.compile(rf"\b(?:{'|'.join(words('per'))})(?: cada)? ({'|'.join(_SIZES)}|1(?: ?0)+)\b(?: [^\W\d]+)?")


@dataclass(frozen=True)
class Facets:
    """What some text says of the numbers that it stands over. `rest` is what it says besides."""

    measure: str | None = None
    sex: str | None = None
    year: When | None = None
    timing: str | None = None
    times: int = 1  # counts are in units of so many
    per: int = 1  # rates are per so many
    is_total: bool = False
    is_value: bool = False
    is_derived: bool = False  # a share, a standard error or the like
    rest: str = ""


def spaced(name: str) -> str:
    """A name as `plain` writes it, with CamelCase taken apart."""
    return plain(re.sub(r"([a-z])([A-Z][a-z])", r"\1 \2", name))


def _only(found: list[tuple[str, str]]) -> str | None:
    kinds = {kind for kind, _ in found}
    return kinds.pop() if len(kinds) == 1 else None


def _measure_in(text: str) -> str | None:
    """A probability may also be called a rate, and be of deaths, as in 'mortality rates (qx)'."""
    found = find(text, *QUANTITIES)
    return "probability" if any(kind == "probability" for kind, _ in found) else _only(found)


def _year_in(name: str, text: str) -> When | None:
    if len(years := set(_YEAR.findall(text))) == 1 and not _PERIOD.search(name):
        return When(int(years.pop()))
    periods = [parse_year(period.replace("-", "–")) for period in set(_PERIOD.findall(name))]
    return periods[0] if len(periods) == 1 and isinstance(periods[0], When) else None


def timing_in(text: str) -> str | None:
    """When in the year some text says that people are counted. A mean outranks the dates that it is taken from."""
    return "mid-year" if find(spaced(text), "mid-year") else _only(find(spaced(text), *DATES))


@lru_cache(maxsize=2**14)
def facets(name: str) -> Facets:
    """The measure, sex and year that a name holds, each if it holds just one."""
    if isinstance(year := parse_year(name), When):
        return Facets(year=year, timing=year.timing)
    is_one_word = any(plain(name) in words(kind) for kind in QUANTITIES)
    whole = plain(name) if is_one_word else spaced(name)
    sizes = [_SIZES.get(size) or int(size.replace(" ", "")) for size in _PER.findall(whole)]
    if "‰" in name:
        sizes.append(1000)
    per = sizes[0] if sizes else 1
    whole = _PER.sub(" ", whole)
    measure = _measure_in(whole)
    sex, year_found = _only(find(whole, *SEXES)), _year_in(name, without(whole, *DATES))
    in_thousands = bool(find(whole, "thousands") or re.search(r"['’(]000s?\b|\(1[ ,.]?000\)", fold(name)))
    text = whole if is_one_word else _PER.sub(" ", spaced(_BRACKETS.sub(" ", name)))
    text = without(without(without(text, *DATES), *QUANTITIES), "mid-year", "thousands")
    text = without(_YEAR.sub(" ", text) if year_found else text, *SEXES)
    return Facets(
        measure="rate" if measure == "deaths" and per > 1 else measure,
        sex=sex,
        year=year_found,
        timing=timing_in(name),
        times=1000 if in_thousands else 1,
        per=per,
        is_total=bool(find(text, "total")) and not sex,
        is_value=bool(find(text, "value")),
        is_derived=bool(find(whole, "derived", "life_table")) or "%" in name,
        rest=" ".join(_FILLERS.sub(" ", without(text, "total", "value")).split()),
    )


@lru_cache(maxsize=2**14)
def key_of(name: str) -> tuple[str, int] | None:
    """The key that a column's name stands for, and the rank of that name."""
    name = name.split("\\")[0]  # Eurostat's geo\TIME_PERIOD
    texts = (name, name.rpartition(": ")[2], _BRACKETS.sub(" ", name))
    forms = [form for text in texts for form in (plain(text), spaced(text))]
    for key in KEYS:
        if words(key).intersection(forms):
            return key, USUAL
    for key in KEYS:
        if without(forms[-1], key) in ("name", "label", "code", "id", "at death") and find(forms[-1], key):
            return key, CODE if forms[-1].endswith(("code", "id")) else LABEL
    return next(((key, WEAK) for key in KEYS if weak_words(key).intersection(forms)), None)


def names_a_key(name: str) -> bool:
    """Whether a name can only be that of a key."""
    found = key_of(name)
    return found is not None and found[1] < WEAK


def loose_key_of(name: str) -> tuple[str, int] | None:
    """As `key_of`, or else a key's word among others, as in 'County of residence'."""
    key = None if find(spaced(name), "not_region") else _only(find(spaced(name), *KEYS))
    return key_of(name) or ((key, LOOSE) if key else None)


def region_in(name: str, used: list[str]) -> str:
    """A sheet's or file's name, without the words of the kinds that gave another key."""
    if not used:
        return name
    kinds = [kind for kind in used if kind != "year"]
    pieces = re.split(r"([\W_]+)", _YEAR.sub("", _PERIOD.sub("", name)) if "year" in used else name)
    kept = [piece for piece in pieces if not (kinds and piece.isalnum() and not without(spaced(piece), *kinds))]
    return re.sub(r"([\W_])[\W_]+", r"\1", "".join(kept)).strip(" _-.,")
