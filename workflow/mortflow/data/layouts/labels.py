"""Reading the labels of a row: region, sex, year and age.

Each parser returns the value, a `Skip` for a row that is not data, or raises `ValueError` with the fix.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from enum import Enum

from mortflow.data.checks import limits
from mortflow.data.japan import prefecture_number


class Skip(Enum):
    """Why a row is left out."""

    TOTAL = "total"
    UNKNOWN = "unknown"


_SEXES = {
    "female": {"f", "female", "females", "women", "woman", "w", "女", "女性", "女子"},
    "male": {"m", "male", "males", "men", "man", "男", "男性", "男子"},
}
_TOTAL = re.compile(
    r"(grand |sub-?)?totals?|(total )?(all|both)( (ages|sexes|persons|years|regions|states|prefectures))?"
    r"|total persons|persons|people|national|nationwide|計|合計|総計|総数|男女計|全国|全年齢"
)
_UNKNOWN = re.compile(r"unk|unknown|not stated|unspecified|不詳|年齢不詳")
_YEAR = re.compile(r"(\d+)(?:[.,]0+)?\s*([-+])?\s*年?")
_ERA = re.compile(r"(昭和|平成|令和)\s*(\d{1,2}|元)\s*年?")
_ERA_STARTS = {"昭和": 1926, "平成": 1989, "令和": 2019}
_AGE = re.compile(r"(?:ages? ?)?(>=|≥)? ?(\d+)(?:[.,]0+)? ?(?:years?(?: old)?|yrs?|y|歳|才)? ?(.*)")
_OPEN = re.compile(r"\+( ?years)?|plus|(and|or|&) (over|older|above|more|up)|以上|[-~〜]")
_RANGE = re.compile(r"\d+ ?(?:歳|年)? ?(?:[-–—~〜/]|to) ?\d+ ?(?:years?|歳|年)?")


def fold(text: str) -> str:
    """Text as it is compared: lower case, half width, single spaces."""
    return " ".join(unicodedata.normalize("NFKC", region_name(text)).casefold().split())


def region_name(text: str) -> str:
    """A name without stray or invisible spaces, and with its accents composed."""
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text)).split())


def region_order(names: Iterable[str]) -> list[str]:
    """One order whatever the file's: Japan's standard one for its prefectures, else alphabetical."""
    ordered = sorted(names)
    if all(map(prefecture_number, ordered)):
        return sorted(ordered, key=lambda name: prefecture_number(name) or 0)
    return ordered


def is_total(text: str) -> bool:
    """Whether a label stands for a sum over the others."""
    return bool(_TOTAL.fullmatch(fold(text)))


def sex_of(text: str) -> str | None:
    """The sex that a word names, if it names one."""
    return next((sex for sex, words in _SEXES.items() if fold(text) in words), None)


def parse_region(text: str) -> str:
    """The region's name."""
    name = region_name(text)
    if not name:
        raise ValueError("the region is empty. Fill it in on every row, and unmerge merged cells")
    if any(unicodedata.category(c) in ("Cc", "Cs") or c == "\ufffd" for c in name):
        raise ValueError(f"the region {name!r} holds damaged characters. Retype it, or set data.encoding")
    return name


def parse_sex(text: str, codes: Mapping[str, str]) -> str | Skip:
    """'female' or 'male'."""
    word = re.sub(r"[.,]0+$", "", fold(text))
    stated = {fold(code): meaning for code, meaning in codes.items()}.get(word)
    if sex := stated or sex_of(word):
        return Skip.TOTAL if sex == "total" else sex
    if is_total(word) or word in ("t", "b", "p"):
        return Skip.TOTAL
    if _UNKNOWN.fullmatch(word):
        return Skip.UNKNOWN
    raise ValueError(
        f"the sex {text!r} is not F/M, female/male or 女/男. Correct it, or state what each code means "
        "in data.sex_codes, for example {1: male, 2: female}"
    )


def parse_year(text: str) -> tuple[int, int] | Skip:
    """The year, and -1 or 1 where it is marked as before or after a change of territory."""
    word = fold(text)
    if era := _ERA.fullmatch(word):
        return _ERA_STARTS[era[1]] + (0 if era[2] == "元" else int(era[2]) - 1), 0
    if is_total(word):
        return Skip.TOTAL
    if _RANGE.fullmatch(word):
        raise ValueError(f"the year {text!r} is a period of several years. Supply single calendar years")
    match = _YEAR.fullmatch(word)
    if not match:
        raise ValueError(f"the year {text!r} is not a calendar year. Write it as, for example, 1975")
    if len(match[1]) > 4 or not limits.FIRST_YEAR <= int(match[1]) <= limits.LAST_YEAR:
        raise ValueError(
            f"the year {text!r} is outside the limits of {limits.FIRST_YEAR} to {limits.LAST_YEAR}. Correct it"
        )
    return int(match[1]), {"-": -1, "+": 1, None: 0}[match[2]]


def parse_age(text: str) -> tuple[int, bool] | Skip:
    """The age, and whether it opens the last group."""
    word = fold(text)
    if is_total(word):
        return Skip.TOTAL
    if _UNKNOWN.fullmatch(word):
        return Skip.UNKNOWN
    if re.fullmatch(r"(<|under|less than) ?1( year)?", word):
        return 0, False
    if _RANGE.fullmatch(word):
        raise ValueError(
            f"the age {text!r} is a group of several ages, as in five-year age groups. "
            "Supply single years of age (1x1 data)"
        )
    match = _AGE.fullmatch(word)
    if not match or (match[3] and not _OPEN.fullmatch(match[3])):
        raise ValueError(f"the age {text!r} is not a whole age. Write it as, for example, 64 or 95+")
    if len(match[2]) > 3 or int(match[2]) > limits.OLDEST_AGE:
        raise ValueError(f"the age {text!r} is above the limit of {limits.OLDEST_AGE}. Correct it")
    return int(match[2]), bool(match[1] or match[3])
