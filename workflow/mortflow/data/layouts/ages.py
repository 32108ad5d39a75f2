"""Reading age labels in any language, by their numbers and by how they fit together."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mortflow.core.ages import label
from mortflow.data.checks import limits
from mortflow.data.layouts.labels import Fault, Skip, skipped
from mortflow.data.layouts.vocabulary import find, fold, plain, words

OPEN = 999
REST = -1  # the first age of Eurostat's Y_OPEN, which begins wherever the single ages end


@dataclass(frozen=True)
class AgeLabel:
    """The first age, and the first beyond: `OPEN` for all older ages, and None where only the first is given."""

    first: int
    end: int | None = None

    def __str__(self) -> str:
        return str(self.first) if self.end is None else label(self.first, None if self.end == OPEN else self.end)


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
    return None if before.strip().endswith(("-", ".", ",")) else AgeLabel(age)


def _parse(text: str) -> AgeLabel | Skip | Fault:
    word = re.sub(r"(?<=\d)[.,]0+(?!\d)", "", fold(text))
    if skip := Skip.TOTAL if word == "_t" else skipped(word):
        return skip
    if word == "y_open":
        return AgeLabel(REST, OPEN)
    before, *parts = re.split(r"(\d+)", re.sub(r"inf(inity)?[)\]]", f"{OPEN})", word))
    numbers, age = [int(number[:6]) for number in parts[::2] if number.isascii()], None
    if not numbers and find(plain(word), "under") and len(word.split()) > 1:
        age = AgeLabel(0, 1)  # one, written out
    elif len(numbers) != len(parts) // 2 or (find(plain(word), "not_years") and not find(plain(word), "and_over")):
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
            f"the age {text!r} is not a whole age or a group. Write it as, for example, 64, 60-64 or 95+, or state "
            f"its meaning in data.age_codes, for example {{{text.strip() or 'label'}: 0}}; total and unknown drop it",
        )
    if age.first > limits.OLDEST_AGE:
        return Fault(text, f"the age {text!r} is above the limit of {limits.OLDEST_AGE}. Correct it")
    return age


def parse_ages(texts: Sequence[str], codes: Mapping[str, str]) -> list[AgeLabel | Skip | Fault]:
    """The meaning of each distinct label of a column."""
    stated = {fold(code): meaning for code, meaning in codes.items()}
    texts = [stated.get(re.sub(r"[.,]0+$", "", fold(text)), text) for text in texts]
    parsed = [_parse(text) for text in texts]
    ages = {i: age for i, age in enumerate(parsed) if isinstance(age, AgeLabel)}
    wording = {i: re.sub(r"[\d\s]+", " ", plain(texts[i])).strip() for i in ages}
    # Such as '5 tot 10 jaar', '10 tot 15 jaar': each ends where the next begins, so it does not include its end.
    spans = {i: age for i, age in ages.items() if age.end not in (None, OPEN) and len(re.findall(r"\d+", texts[i])) > 1}
    firsts = {age.first for age in ages.values()}
    if len(spans) > 2 and all(wording[i] and (age.end or 0) - 1 in firsts for i, age in spans.items()):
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
    return parsed
