"""Reading the labels of a row: its region, sex and year.

Each parser returns the value, a `Skip` for a row that is not data, or a `Fault`.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

from mortflow.core.arrays import SEXES
from mortflow.data.checks import limits
from mortflow.data.japan import prefecture_number
from mortflow.data.layouts.vocabulary import VOCABULARY, fold, plain, region_name, words


class Skip(Enum):
    """Why a row is left out."""

    TOTAL = "total"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Fault:
    """A label that cannot be read, with the fix. Its rows may still prove to be the sum of the others."""

    label: str
    problem: str


_YEAR = re.compile(r"(?:[xy_]|year ?|yr)?(\d+)(?:[.,]0+)?\s*([-+])?\s*(?:年|jj00|[pe*¹²³]+|[(\[][^()]*[)\]])?")
_DATE = re.compile(r"(\d{4})[-/]\d\d?[-/]\d\d?(?:[ t]00:00.*)?|\d\d?[./]\d\d?[./](\d{4})")
_ERA = re.compile(r"(昭和|平成|令和)\s*(\d{1,2}|元)\s*年?")
_ERA_STARTS = {"昭和": 1926, "平成": 1989, "令和": 2019}
_INITIALS = [pair.split() for pair in VOCABULARY["initials"].split(",")]


def region_order(names: Iterable[str]) -> list[str]:
    """One order whatever the file's: Japan's standard one for its prefectures, else alphabetical."""
    ordered = sorted(names)
    if all(map(prefecture_number, ordered)):
        return sorted(ordered, key=lambda name: prefecture_number(name) or 0)
    return ordered


def is_total(text: str) -> bool:
    """Whether a label stands for a sum over the others."""
    return plain(text) in words("total")


def skipped(text: str) -> Skip | None:
    """Why a row with this label is no data, if it is not."""
    return Skip.TOTAL if is_total(text) else Skip.UNKNOWN if plain(text) in words("unknown") else None


def sex_of(text: str) -> str | None:
    """The sex that a whole word names, if it names one."""
    return next((sex for sex in SEXES if plain(text) in words(sex)), None)


def paired_initials(texts: Iterable[str]) -> dict[str, str]:
    """The sex that each initial stands for, where two of them stand together."""
    present = set(map(plain, texts))
    return next((dict(zip(pair, SEXES, strict=True)) for pair in _INITIALS if set(pair) <= present), {})


def parse_region(text: str) -> str | Fault:
    """The region's name."""
    name = region_name(text)
    if not name:
        return Fault(text, "the region is empty. Fill it in on every row")
    if any(unicodedata.category(c) in ("Cc", "Cs") or c == "\ufffd" for c in name):
        return Fault(text, f"the region {name!r} holds damaged characters. Retype it, or set data.encoding")
    return name


def parse_sexes(texts: Sequence[str], codes: Mapping[str, str]) -> list[str | Skip | Fault]:
    """'female' or 'male' for each distinct label of a column."""
    stated = {fold(code): meaning for code, meaning in codes.items()}
    initials = paired_initials(texts) or {"f": "female", "w": "female", "m": "male"}

    def parse(text: str) -> str | Skip | Fault:
        word = re.sub(r"[.,]0+$", "", fold(text))
        if sex := stated.get(word) or sex_of(word) or initials.get(plain(word)):
            return Skip.TOTAL if sex == "total" else sex
        if skip := Skip.TOTAL if word in ("t", "_t", "b", "p", "hm", "mf") else skipped(word):
            return skip
        return Fault(
            text,
            f"the sex {text!r} is not one that mortflow knows. Correct it, or state what each code means "
            "in data.sex_codes, for example {1: male, 2: female}",
        )

    return [parse(text) for text in texts]


def parse_year(text: str) -> tuple[int, int] | Skip | Fault:
    """The year, and -1 or 1 where it is marked as before or after a change of territory."""
    word = fold(text)
    if era := _ERA.fullmatch(word):
        return _ERA_STARTS[era[1]] + (0 if era[2] == "元" else int(era[2]) - 1), 0
    if is_total(word):
        return Skip.TOTAL
    if date := _DATE.fullmatch(word):
        word = date[1] or date[2]
    if re.fullmatch(r"\d+ ?年? ?(?:[-–—~〜/]|to) ?\d+ ?年?", word):
        return Fault(text, f"the year {text!r} is a period of several years. Supply single calendar years")
    match = _YEAR.fullmatch(word)
    if not match:
        return Fault(text, f"the year {text!r} is not a calendar year. Write it as, for example, 1975")
    if len(match[1]) > 4 or not limits.FIRST_YEAR <= int(match[1]) <= limits.LAST_YEAR:
        span = f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"
        return Fault(text, f"the year {text!r} is outside the limits of {span}. Correct it")
    return int(match[1]), {"-": -1, "+": 1, None: 0}[match[2]]
