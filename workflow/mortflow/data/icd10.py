"""Codes of the International Classification of Diseases, tenth revision, as sets.

A set is a whole number with one bit for each code of four characters, so `a & b == a` says that a lies within b.
"""

import re
from functools import lru_cache

_CODE = r"[A-Z]\d\d(?:\.?[\dX])?"
_DASH = r"\s?(?:[-–—]|\.\.|to)\s?"
_RANGE = re.compile(rf"(?<![A-Za-z\d])({_CODE})(?:{_DASH}({_CODE}|\d\d(?:\.\d)?))?(?![A-Za-z\d])")
_LETTERS = re.compile(r"([A-Z])(?:-([A-Z]))?")  # whole letters, as in Eurostat's A-R_V-Y
_EUROSTAT = {
    "ACC": "V01-X59 Y85-Y86",
    "V_Y85": "V01-V99 Y85",
    "TOXICO": "F11-F16 F18-F19",
    "RHEUM_ARTHRO": "M05-M06 M15-M19",
}
_EXCEPT = re.compile(r"\b(?:except|excl|excluding|without|minus|ohne|sauf|hors|excepto|utom)\b", re.IGNORECASE)
_REMAINDER = re.compile(r"_OTH\b|\b(?:remainder|rest|resto|reste|residual)\b", re.IGNORECASE)


def _span(first: str, last: str) -> int:
    def position(code: str, padding: str) -> int:
        digits = code[1:].replace(".", "").rstrip("X")
        return 1000 * (ord(code[0]) - ord("A")) + int(digits.ljust(3, padding))

    start, end = position(first, "0"), position(last if last[0].isalpha() else first[0] + last, "9") + 1
    return (1 << end) - (1 << start) if start < end else 0


def _listed(text: str) -> int:
    found = 0
    for first, last in _RANGE.findall(text):
        found |= _span(first, last or first)
    return found


def _in_full(piece: str) -> str:
    if letters := _LETTERS.fullmatch(piece):
        last = letters[2] or letters[1]
        return f"{letters[1]}00-{last}{97 if last == 'C' else 99}"
    return _EUROSTAT.get(piece, piece)


@lru_cache(maxsize=2**14)
def codes_in(label: str) -> int:
    """The codes that a label names, as in 'C34.1', 'C33_C34' or 'Neoplasms (C00-D48)'. It is 0 if there are none."""
    text = label.strip().removesuffix("_OTH")
    if re.fullmatch(_CODE, text.upper()):
        text = text.upper()
    elif re.fullmatch(r"[A-Z\d_-]+", text):
        text = " ".join(map(_in_full, [text] if text in _EUROSTAT else text.split("_")))
    named, *excepted = _EXCEPT.split(text, maxsplit=1)
    return _listed(named) & ~_listed("".join(excepted))


def is_remainder(label: str) -> bool:
    """Whether a label holds only what other labels leave of its codes."""
    return bool(_REMAINDER.search(label))


def lies_within(codes: int, others: int) -> bool:
    """Whether there are some codes, and all of them are among the others."""
    return bool(codes) and codes & others == codes


def covers_all_causes(codes: int) -> bool:
    """Whether some codes reach from infections to injuries or their external causes, as A00-Y89 and A00-U85 do."""
    has_injuries = lies_within(codes_in("V01-Y34"), codes) or lies_within(codes_in("S00-T79"), codes)
    return has_injuries and lies_within(codes_in("A00-B90, C00-C97, I00-I99, J00-J98"), codes)


ILL_DEFINED, INJURIES, EXTERNAL = "ill-defined", "injuries", "external"
CHAPTERS = {
    "infectious": "A00-B99",
    "neoplasms": "C00-D49",
    "blood and immune": "D50-D99",
    "endocrine": "E00-E99",
    "mental": "F00-F99",
    "nervous": "G00-G99",
    "eye": "H00-H59",
    "ear": "H60-H99",
    "circulatory": "I00-I99",
    "respiratory": "J00-J99",
    "digestive": "K00-K99",
    "skin": "L00-L99",
    "musculoskeletal": "M00-M99",
    "genitourinary": "N00-N99",
    "maternal": "O00-O99",
    "perinatal": "P00-P99",
    "congenital": "Q00-Q99",
    ILL_DEFINED: "R00-R99",
    INJURIES: "S00-T99",
    "special codes (COVID-19)": "U00-U99",
    EXTERNAL: "V00-Y99",
    "health status": "Z00-Z99",
}
