"""Totals that no word gives away: a label whose numbers are the sum of others' is a total in any language."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mortflow.core.arrays import SEXES, Array
from mortflow.core.errors import InputError
from mortflow.data.balance import WORDS
from mortflow.data.layouts.meanings import OPEN, AgeLabel, Fault
from mortflow.data.layouts.records import Records
from mortflow.data.panel.stack import COUNTS, Stack
from mortflow.data.quality import Quality
from mortflow.data.settings import KEYS

TOLERANCE = 0.002
# A total over ages also holds the deaths of unknown age, and one over regions those of unknown place.
LOOSE_TOLERANCE = 0.03
UNSHOWN = 0.01  # the share of them that passes without a caution


def adds_up(total: Array, parts: Array, tolerance: float = TOLERANCE) -> bool:
    """Whether a total equals the sum of its parts, wherever both are known."""
    known = ~np.isnan(total + parts)
    return bool(known.any() and np.abs(total - parts)[known].sum() <= tolerance * total[known].sum())


def caution_if_apart(what: str, measure: str, total: float, parts: float, quality: Quality) -> None:
    """Of a total that was known by its numbers alone."""
    if abs(total - parts) > UNSHOWN * total:
        quality.caution(
            f"{what} has {total:,.0f} {WORDS[measure]}, and its parts {parts:,.0f}",
            "Only the parts are read. The rest may be of unknown age or region, and the rates lack them",
        )


def _sex_codes(records: Records, held: set[Any]) -> str:
    """Advice on the last two of a column's unknown codes. One before them, such as 0, is usually their total."""
    codes = sorted(label.label for label in held if isinstance(label, Fault))
    if lacking := [sex for sex in SEXES if sex not in held]:
        if len(lacking) == 1:
            return records.origin.advise(*({"sex_codes": {code: lacking[0]}} for code in codes[:3]))
        codes = codes[:2] if codes[:2] == ["1", "2"] else codes[-2:]
        orders = (SEXES[::-1], SEXES)
        return records.origin.advise(*({"sex_codes": dict(zip(codes, order, strict=False))} for order in orders))
    return records.origin.advise({"sex_codes": dict.fromkeys(codes[:3], "total")})


def _age_codes(records: Records, held: set[Any]) -> str:
    """Advice on labels with no number, by the one gap that the other ages leave for them."""
    labels = sorted(label.label for label in held if isinstance(label, Fault))
    read = [label for label in held if isinstance(label, AgeLabel)]
    if not read or any(re.search(r"\d", label) for label in labels):
        return ""
    youngest, is_open = min(max(age.first, 0) for age in read), any(age.end == OPEN for age in read)
    if youngest == 0 and is_open:
        return records.origin.advise({"age_codes": dict.fromkeys(labels, "unknown")})
    if youngest and is_open and len(labels) == 1:
        return records.origin.advise({"age_codes": {labels[0]: f"0-{youngest - 1}" if youngest > 1 else "0"}})
    return ""


def drop_unread_labels(stack: Stack, tables: Sequence[Records], quality: Quality) -> None:
    """Drop the sexes and ages that could not be read but are sums of the others, and refuse the rest."""
    for key in ("age", "sex"):
        labels, axis = stack.labels[key], KEYS.index(key)
        read = [i for i, label in enumerate(labels) if not isinstance(label, Fault)]
        for position, fault in list(enumerate(labels))[len(read) :]:
            sums = {
                measure: (values.take(position, axis), np.nansum(values.take(read, axis), axis))
                for measure, values in stack.values.items()
                if measure in COUNTS and len(read) > 1 and (values.take(position, axis) > 0).any()
            }
            if not (sums and all(adds_up(*pair, LOOSE_TOLERANCE) for pair in sums.values())):
                records = next(table for table in tables if fault in table.keys[key].values)
                row = np.argmax(records.keys[key].codes == records.keys[key].values.index(fault))
                advise = _sex_codes if key == "sex" else _age_codes
                held = {
                    label
                    for table in tables
                    if table.origin.file == records.origin.file
                    for label in table.keys[key].values
                }
                raise InputError(f"{records.place(int(row))}: {fault.problem}.{advise(records, held)}")
            for measure, (total, parts) in sums.items():
                known = np.isfinite(total)
                what = f"The {key} {fault.label}, which is taken for the total,"
                caution_if_apart(what, measure, total[known].sum(), parts[known].sum(), quality)
            quality.add(f"total rows, summed over {key} ({fault.label})", known.sum(), "dropped")
        stack.select(key, read)
