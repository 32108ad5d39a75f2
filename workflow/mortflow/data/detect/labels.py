"""Reading the labels of a row: its region and sex, and whether it is a total.

Each parser returns the value, a `Skip` for a row that is not data, or a `Fault`.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from mortflow.core.arrays import SEXES
from mortflow.data.japan import prefecture_number
from mortflow.data.layouts.meanings import Fault, Skip
from mortflow.data.vocabulary import VOCABULARY, find, fold, plain, region_name, words

LONGEST_LABEL = 60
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
    """Why a row with this label is no data, if it is not. Other words may stand beside it, as in 'Age, total'."""
    word = plain(text)
    if word in words("total") or fold(text) == "_t":
        return Skip.TOTAL
    if word in words("unknown"):
        return Skip.UNKNOWN
    if re.search(r"[1-9]", re.sub(r"^\d+ ", "", word)) or len(word) > LONGEST_LABEL:
        return None
    if find(word, "unknown"):
        return Skip.UNKNOWN
    return Skip.TOTAL if find(word, "total") and not find(word, "remainder") else None


def sex_of(text: str) -> str | None:
    """The sex that a label names, with or without a code. One that names both stands for their total."""
    named = {sex for sex, _ in find(plain(text), *SEXES)}
    if len(named) == 2:
        return "total"
    return named.pop() if named and len(plain(text).split()) <= 3 else None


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
        shown = "".join(c if c.isprintable() else "\ufffd" for c in name)
        return Fault(text, f"the region '{shown}' holds damaged characters. Retype it, or set data.encoding")
    return name


def unknown_sex(text: str) -> Fault:
    """The fault of a label that stands where a sex should."""
    fix = "Correct it, or state what each code means in data.sex_codes"
    return Fault(text, f"the sex '{text}' is not one that mortflow knows. {fix}")


def parse_sexes(texts: Sequence[str], codes: Mapping[str, str]) -> list[str | Skip | Fault]:
    """'female' or 'male' for each distinct label of a column."""
    stated = {fold(code): meaning for code, meaning in codes.items()}
    initials = paired_initials(texts) or {"f": "female", "w": "female", "m": "male"}

    def parse(text: str) -> str | Skip | Fault:
        word = re.sub(r"[.,]0+$", "", fold(text))
        if sex := stated.get(word) or sex_of(word) or initials.get(plain(word)):
            return sex if sex in SEXES else Skip.TOTAL
        if skip := Skip.TOTAL if word in ("t", "b", "p", "hm", "mf", "btsx") else skipped(word):
            return skip
        return unknown_sex(text)

    return [parse(text) for text in texts]
