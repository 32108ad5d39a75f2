"""Reading age labels in any language, by their numbers and by how they fit together."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from mortflow.data import limits
from mortflow.data.detect.labels import skipped
from mortflow.data.layouts.meanings import OPEN, REST, AgeLabel, Fault, Skip
from mortflow.data.vocabulary import find, fold, plain, words

MOST_LABELS = 500
_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "month": 365 / 12}
_DASH_AT_END = re.compile(r"^\D*\d+\D*[-–~〜～]\s*$")
_CODE = re.compile(r"\s*(?:\d+[_.)]|[\w-]+:|\d\d+ )\s*(?=\S)")


def _one_number(age: int, before: str, after: str) -> AgeLabel | None:
    around = plain(f"{before} {after}")
    if ("≤" in before or "<=" in before) or plain(before) == "y le":
        return AgeLabel(0, age + 1)
    if "<" in before or find(around, "under"):
        return AgeLabel(0, age) if age else None
    if before.strip() == ">" or plain(before).removeprefix("y ") in words("over"):
        # People write both 'over 84' and 'over 85' for 85+.
        return AgeLabel(age + (age % 5 == 4), OPEN)
    if re.search("[+≥]|>=", before + after) or re.match(r"\D*[-–~〜]\s*$", after) or find(plain(after), "and_over"):
        return AgeLabel(age, OPEN)
    if plain(before) in ("y ge", "ge", "ab", "from"):
        return AgeLabel(age, OPEN)
    return None if before.strip() == "-" or before.endswith(("-", ".", ",")) else AgeLabel(age)


def _of_infants(word: str) -> AgeLabel | None:
    """A label in hours, days, weeks or months, if it lies within the first year."""
    units = [kind for kind, _ in find(plain(word), *_DAYS)]
    numbers = [int(number[:6]) for number in re.findall(r"[0-9]+", word)] or [0]
    is_first = len(numbers) == 1 and ("<" in word or find(plain(word), "under"))
    day = 0 if is_first else numbers[0] * _DAYS[units[0]]
    return AgeLabel(0, 1, round(day * 24)) if day < 365 else None


@lru_cache(maxsize=4096)
def _parse(text: str) -> AgeLabel | Skip | Fault:
    word = re.sub(r"(?<=\d)[.,]0+(?!\d)", "", fold(text))
    if plain(word) in words("open_age"):
        return AgeLabel(REST, OPEN)
    if plain(word) in words("infant"):
        return AgeLabel(0, 1)
    if find(plain(word), "summary"):
        return Skip.OTHER
    is_open = re.search(r"\d ?\+", word) or (word[:1].isdigit() and find(plain(word), "and_over"))
    if (skip := skipped(word)) and not is_open:
        return skip
    before, *parts = re.split(r"(\d+)", re.sub(r"inf(inity)?[)\]]", f"{OPEN})", word))
    numbers, age = [int(number[:6]) for number in parts[::2] if number.isascii()], None
    if find(plain(word), *_DAYS) and not find(plain(word), "and_over"):
        age = _of_infants(word)
    elif not numbers and find(plain(word), "under") and 1 < len(word.split()) < 6:
        age = AgeLabel(0, 1)  # one, written out
    elif len(numbers) != len(parts) // 2:
        pass
    elif len(numbers) == 1:
        age = _one_number(numbers[0], before, parts[1])
    elif len(numbers) == 2 and (parts[1].strip() not in ("", ".", ",") or before.strip() in ("[", "(")):
        bracketed = before.strip() in ("[", "(")
        first = numbers[0] + (before.strip() == "(")
        excludes_last = (bracketed and parts[3].strip() in (")", "[")) or "<" in parts[1] or find(plain(word), "under")
        end = numbers[1] + (not excludes_last)
        age = AgeLabel(first, OPEN if end > 111 else end) if end > first else None
    if age is None:
        return Fault(
            text,
            f"the age '{text}' is not a whole age or a group. Write it as, for example, 64, 60-64 or 95+, or give "
            "the label such a meaning in data.age_codes, where total and unknown drop it",
        )
    if age.first > limits.OLDEST_AGE:
        return Fault(text, f"the age '{text}' is above the limit of {limits.OLDEST_AGE}. Correct it")
    return age


def _without_codes(texts: Sequence[str]) -> Sequence[str]:
    """Labels such as '02_1 a 4' or 'Y1: 1 year' without their codes, if all have one and each has a label left."""
    codes = [_CODE.match(text) for text in texts]
    labels = [text[code.end() :] if code else text for text, code in zip(texts, codes, strict=True)]
    if sum(map(bool, codes)) < max(0.8 * len(texts), 3):
        return texts
    worded = sum(bool(re.search(r"\d\D+\d|[^\W\d]", label)) for label in labels)
    numbered = sum(bool(re.match(r"\D{0,6}\d", label)) and not re.match(r"[-–~]|to\b|a\b", label) for label in labels)
    has_colons = all(":" in code[0] for code in codes if code)
    is_coded = has_colons or all(not code[0].endswith(" ") or code[0].strip()[-1] in ".)" for code in codes if code)
    has_own_span = sum(len(re.findall(r"\d+", label)) == 2 for label in labels) > 0.5 * len(texts)
    return labels if min(worded, numbered) > 0.7 * len(texts) and (is_coded or has_own_span) else texts


def _count_ages(texts: Sequence[str]) -> int:
    return sum(isinstance(_parse(text), AgeLabel) for text in texts)


def _bare(texts: Sequence[str]) -> Sequence[str]:
    """Labels without what stands before most of them: a code, or the dots that indent them."""
    texts = _without_codes(texts)
    if not 3 <= len(texts) <= MOST_LABELS or _count_ages(texts) > 0.8 * len(texts):
        return texts
    undotted = [re.sub(r"^\s*\.+", "", text) for text in texts]
    uncoded = [re.sub(r"^\s*\S*\d\S*\s+(?=.*[^\W\d])", "", text) for text in texts]
    return next((bare for bare in (undotted, uncoded) if _count_ages(bare) > 0.8 * len(texts)), texts)


def _stated(texts: Sequence[str], codes: Mapping[str, str]) -> dict[int, str]:
    """What `age_codes` gives some labels to mean. A code may be the number in each of a run such as Death1, Death2."""
    meanings = {fold(code).replace("–", "-"): meaning for code, meaning in codes.items()}
    given = [re.sub(r"[.,]0+$", "", fold(text)).replace("–", "-") for text in texts] if codes else []
    runs: dict[tuple[str, str], dict[int, str]] = {}
    for i, text in enumerate(given):
        if numbered := re.fullmatch(r"(\D*)0*([0-9]+)(\D*)", text):
            runs.setdefault((numbered[1], numbered[3]), {})[i] = numbered[2]
    whole = [run for run in runs.values() if len(run) > 2 and set(run.values()) <= meanings.keys()]
    found = {i: meanings[number] for run in whole for i, number in run.items()}
    return found | {i: meanings[text] for i, text in enumerate(given) if text in meanings}


def _with_ends(texts: Sequence[str], parsed: list[AgeLabel | Skip | Fault]) -> list[AgeLabel | Skip | Fault]:
    """In a run such as 5-, 10-, 15-, each ends where the next begins, and only the last is open."""
    firsts = sorted(age.first for age in parsed if isinstance(age, AgeLabel))
    dashed = {i: age for i, age in enumerate(parsed) if isinstance(age, AgeLabel) and _DASH_AT_END.search(texts[i])}
    if len(dashed) < 3 or any(firsts.count(age.first) > 1 for age in dashed.values()):
        return parsed  # They are sums over all older ages.
    following = dict(pairwise(firsts))
    ended = {i: replace(age, end=following.get(age.first, OPEN)) for i, age in dashed.items()}
    return [ended.get(i, age) for i, age in enumerate(parsed)]


def parse_ages(texts: Sequence[str], codes: Mapping[str, str]) -> list[AgeLabel | Skip | Fault]:
    """The meaning of each distinct label of a column."""
    stated = _stated(texts, codes)
    texts = [stated.get(i, text) for i, text in enumerate(_bare(texts))]
    parsed = _with_ends(texts, [_parse(text) for text in texts])
    ages = {i: age for i, age in enumerate(parsed) if isinstance(age, AgeLabel) and age.hour is None}
    wording = {i: re.sub(r"[\d\s]+", " ", plain(texts[i])).strip() for i in ages}
    # Such as '5 tot 10 jaar', '10 tot 15 jaar': each ends where the next begins, so it does not include its end.
    spans = {i: age for i, age in ages.items() if age.end not in (None, OPEN) and len(re.findall(r"\d+", texts[i])) > 1}
    firsts = {age.first for age in ages.values()}
    starts = {age.first for age in ages.values() if age.end}  # Single ages may stand beside the groups.
    is_closed = max(starts, default=0) in {age.first for age in spans.values()}
    if len(spans) > 2 and sum((age.end or 0) - 1 not in starts for age in spans.values()) <= is_closed:
        for i, age in spans.items():
            parsed[i] = replace(age, end=(age.end or 0) - 1)
    # Words that only the highest or the lowest label has, in a language that the vocabulary lacks.
    counts, lowest = Counter(wording.values()), [wording[i] for i, age in ages.items() if age.first == min(firsts)]
    for i, age in ages.items():
        if age.end is None and wording[i] and counts[wording[i]] == 1 and len(ages) > 4:
            if age.first == max(firsts):
                parsed[i] = AgeLabel(age.first, OPEN)
            elif age.first == min(firsts) > 0 and len(wording[i]) == max(map(len, lowest)) and len(lowest) > 1:
                parsed[i] = AgeLabel(0, age.first)
    return [_parse(stated[i]) if i in stated else age for i, age in enumerate(parsed)]


def run_of_ages(texts: Sequence[str], codes: Mapping[str, str]) -> bool:
    """Whether some distinct labels, under any heading, are ages. Numbered regions are worded too freely."""
    texts = [text for text in texts if text.strip()]
    if len(texts) > MOST_LABELS:
        return False
    ages = {text: age for text, age in zip(texts, parse_ages(texts, codes), strict=True) if isinstance(age, AgeLabel)}
    firsts = sorted({age.first for age in ages.values() if age.first >= 0})
    wordings = {re.sub(r"[\d\s]+", " ", plain(text)).strip() for text in ages}
    if len(firsts) < 3 or len(ages) < 0.5 * len(texts) or len(wordings) > max(5, len(ages) // 3) or firsts[-1] <= 15:
        return False
    steps = [b - a for a, b in pairwise(firsts)]
    joined = sum(age.end in firsts for age in ages.values())
    return joined >= 2 or (len(steps) >= 3 and sum(step in (1, 4, 5, 10) for step in steps) >= 0.9 * len(steps))
