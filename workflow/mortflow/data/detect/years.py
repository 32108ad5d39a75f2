"""Reading labels of time: years, dates, parts of a year and periods of several."""

import re
from collections import Counter
from functools import lru_cache

from mortflow.data import limits
from mortflow.data.detect.labels import skipped
from mortflow.data.layouts.meanings import PARTS_OF_A_YEAR, Fault, Skip, When
from mortflow.data.vocabulary import find, fold, plain, without

_YEAR = re.compile(r"(?:[xy_]|year ?|yr|mid[- ]?)?(\d+)(?:[.,]0+)?\s*([-+])?\s*(?:年|jj00|[pe*¹²³]+|[(\[][^()]*[)\]])?")
_NOTED = re.compile(r"(\d{4}) ?(?:\[[^]]*]|\d\)|年度|[(（][^()]*[)）]\W*)")
_DATES = (
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)(?:[ t]00:00.*)?"),
    re.compile(r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日(?:現在)?"),
    re.compile(r"(?P<day>\d\d?)[./](?P<month>\d\d?)[./](?P<year>\d{4})"),
)
_DAYS_OF_COUNTS = {(1, 1): "start-of-year", (12, 31): "end-of-year", (31, 12): "end-of-year"}
_DAYS_OF_COUNTS |= dict.fromkeys([(7, 1), (6, 30), (30, 6)], "mid-year")
_PART = re.compile(r"(?P<year>\d{4})[- ]?(?P<unit>q|k|kw|m|mm|w|u|v)(?P<number>\d\d?)")
_QUARTER_FIRST = re.compile(r"(?P<unit>q)(?P<number>\d)[- ](?P<year>\d{4})")
_UNITS = {"q": "quarter", "k": "quarter", "kw": "quarter", "m": "month", "mm": "month"}
_PERIOD = re.compile(r"(\d{4}) ?年? ?(?:[-–—~〜/_]|to|tot|a|bis) ?(\d{4}|\d\d) ?年?")
_FIRST_OF_A_MONTH = re.compile(r"(?:1(?:st|er)? (?:de )?[^\W\d]+(?: de)?|[^\W\d]+ 1) \d{4}")
_ERA = re.compile(r"(昭和|平成|令和)\s*(\d{1,2}|元)\s*年?")
_ERA_STARTS = {"昭和": 1926, "平成": 1989, "令和": 2019}


def _dated(word: str) -> When | None:
    for date in filter(None, (pattern.fullmatch(word) for pattern in _DATES)):
        month, day = int(date["month"]), int(date["day"])
        return When(int(date["year"]), part=("date", 100 * month + day), timing=_DAYS_OF_COUNTS.get((month, day)))
    timings = find(plain(word), "start-of-year", "end-of-year", "mid-year")
    if len(timings) == 1 and not find(plain(word), "exposure"):
        year = without(plain(word), timings[0][0]).removeprefix("de ")
        return When(int(year), timing=timings[0][0]) if re.fullmatch(r"[0-9]{4}", year) else None
    return None


def _part_or_period(word: str) -> When | None:
    if part := _PART.fullmatch(word) or _QUARTER_FIRST.fullmatch(word):
        return When(int(part["year"]), part=(_UNITS.get(part["unit"], "week"), int(part["number"])))
    if not (period := _PERIOD.fullmatch(word)):
        return None
    first, last = int(period[1]), int(period[1][: 4 - len(period[2])] + period[2])
    if len(period[2]) == 2 and 1 <= int(period[2]) <= 12 and word[4] == "-":
        return When(first, part=("month", int(period[2])))
    last += 100 * (last < first and len(period[2]) == 2)
    return When((first + last) // 2, span=last - first + 1) if 0 < last - first <= 10 else None


@lru_cache(maxsize=4096)
def parse_year(text: str) -> When | Skip | Fault:
    """The meaning of one label of time."""
    word = fold(text)
    if era := _ERA.fullmatch(word):
        return When(_ERA_STARTS[era[1]] + (0 if era[2] == "元" else int(era[2]) - 1))
    if skip := skipped(word):
        return skip
    if noted := _NOTED.fullmatch(word):
        word = noted[1]
    if match := _YEAR.fullmatch(word):
        when: When | None = When(int(match[1][:6]), {"-": -1, "+": 1, None: 0}[match[2]])
    else:
        when = _dated(word) or _part_or_period(word)
    if when is None:
        return Fault(text, f"the year '{text}' is not a calendar year. Write it as, for example, 1975")
    if not limits.FIRST_YEAR <= when.year <= limits.LAST_YEAR:
        span = f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"
        return Fault(text, f"the year '{text}' is outside the limits of {span}. Correct it")
    return when


def _one_count_a_year(texts: list[str], parsed: list[When | Skip | Fault]) -> list[When | Skip | Fault]:
    """Of the counts of '1 January 2020', '1 April 2020' and so on, keep one date: the mid-year if it will do."""
    dates = [when.timing if isinstance(when, When) and not when.part else None for when in parsed]
    years = Counter(filter(None, dates))
    most = max(years.values(), default=0)
    is_yearly = len(set(named := re.findall(r"\d{4}", " ".join(texts)))) == len(named)
    if not years or is_yearly or len(texts) > PARTS_OF_A_YEAR["quarter"] * (most + 1):
        return parsed
    chosen = "mid-year" if years["mid-year"] >= max(most - 1, 1) else years.most_common(1)[0][0]
    return [
        Skip.OTHER if date != chosen and (date or _FIRST_OF_A_MONTH.fullmatch(plain(text))) else when
        for text, date, when in zip(texts, dates, parsed, strict=True)
    ]


def _periods_as_totals(parsed: list[When | Skip | Fault]) -> list[When | Skip | Fault]:
    """A period whose middle year is also there is a sum or a mean of single years."""
    single = {when.year for when in parsed if isinstance(when, When) and when.span == 1}
    periods = [when for when in parsed if isinstance(when, When) and when.span > 1]
    if not any(when.year in single for when in periods) or len(single) < 2:
        return parsed
    return [Skip.TOTAL if when in periods else when for when in parsed]


def parse_years(texts: list[str]) -> list[When | Skip | Fault]:
    """The meaning of each distinct label of a dimension, which the others may settle.

    2010-11 is November only beside other months. A date is a part of its year only beside others of that year.
    """
    parsed = list(map(parse_year, texts))
    parts: dict[int, set[tuple[str, int]]] = {}
    for when in parsed:
        if isinstance(when, When) and when.part:
            parts.setdefault(when.year, set()).add(when.part)
    most = max(map(len, parts.values()), default=0)
    for i, when in enumerate(parsed):
        if not (isinstance(when, When) and when.part):
            continue
        unit, number = when.part
        if most == 1 and unit == "date":
            parsed[i] = when._replace(part=None)
        elif most == 1 and _PERIOD.fullmatch(fold(texts[i])) and 0 < number - when.year % 100 <= 10:
            span = number - when.year % 100 + 1
            parsed[i] = When(when.year + (span - 1) // 2, span=span)
        elif unit == "date":
            unit = next((name for name, count in PARTS_OF_A_YEAR.items() if most <= count + 1), "day")
            parsed[i] = When(when.year, part=(unit, number))
    return _periods_as_totals(_one_count_a_year(texts, parsed))
