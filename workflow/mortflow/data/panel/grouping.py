"""From age labels to one grouping: the finest that all measures and years share."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mortflow.core.ages import NEARLY_EXTINCT, Ages
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError, listing
from mortflow.data.layouts.meanings import OPEN, REST, AgeLabel
from mortflow.data.layouts.records import IN_TOTALS
from mortflow.data.panel.last_age import settle_last_age, stands_out
from mortflow.data.panel.small_counts import SLACK
from mortflow.data.panel.stack import COUNTS, Stack
from mortflow.data.panel.totals import adds_up
from mortflow.data.quality import Quality
from mortflow.data.settings import config_lines


@dataclass(frozen=True)
class Part:
    """The years in which a measure has the same labels, with each label's (first, end) by its position."""

    measure: str
    years: Array
    spans: dict[int, tuple[int, int]]
    valued: frozenset[int]  # the labels that have a number somewhere


def _place_the_rest(stack: Stack) -> None:
    """Turn Eurostat's Y_OPEN into an open group, from the first age at which some curve's single ages end."""
    labels = stack.labels["age"]
    if labels[0].first != REST:
        return
    ends = np.array([0 if age.end == OPEN else age.end or age.first + 1 for age in labels])
    measures = [values for name, values in stack.values.items() if name in COUNTS]
    tops = [(~np.isnan(values) * ends).max(axis=-1)[~np.isnan(values[..., 0])] for values in measures]
    start = int(min((top[top > 0].min() for top in tops if top.any()), default=ends.max()))
    beyond = [i for i, age in enumerate(labels) if age.first >= start and age.end != OPEN]
    for name in stack.values.keys() & {*COUNTS, SLACK}:
        values, older = stack.values[name], stack.values[name][..., beyond]
        values[..., 0] += np.nansum(older, axis=-1)
    labels[0] = AgeLabel(start, OPEN)
    kept = [i for i in range(len(labels)) if i not in beyond]
    stack.select("age", sorted(kept, key=lambda i: (labels[i].first, labels[i].end or 0)))


def _bare_ends(labels: list[AgeLabel], source: str) -> dict[int, int]:
    """Where each first age ends: at the next one if they begin groups, and a year on if they are single ages."""
    firsts = sorted({age.first for age in labels})
    steps = np.diff(firsts)
    ends = {first: first + 1 for first in firsts}
    if len(firsts) < 2 or any(age.end not in (None, OPEN, age.first + 1) for age in labels):
        return ends
    usual = [(a, b) for a, b in pairwise(firsts) if b - a > 1 and b % 5 == 0 and (a % 5 == 0 or a == 1)]
    if np.median(steps) > 1:
        for i in np.flatnonzero((steps[:-2] == 5) & (steps[1:-1] > 5) & (steps[2:] == 5))[:1]:
            a, b = firsts[i + 1 : i + 3]
            raise InputError(
                f"{source}: the age groups go in fives, but jump from {a} to {b}, which leaves a gap at {a + 5}. Add "
                "that group, or say that this one is wider." + config_lines(f"age_codes: {{{a}: {a}-{b - 1}}}")
            )
        usual = list(pairwise(firsts))
    elif len(usual) < 3:
        return ends
    return ends | dict(usual) | {firsts[-1]: firsts[-1] + int(steps[-1])}


def _parts(stack: Stack, measure: str, rows_omitted: bool, source: str) -> Iterator[Part]:
    labels, values = stack.labels["age"], stack.values[measure]
    has_row, valued = stack.has_row[measure].any(axis=(0, 1)), ~np.isnan(values).all(axis=(0, 1))
    patterns, of_year = np.unique(np.hstack([has_row, valued]), axis=0, return_inverse=True)
    oldest = max(age.first for age in labels)
    for i, (present, has_number) in enumerate(pattern.reshape(2, -1) for pattern in patterns):
        years, held = np.flatnonzero(of_year.ravel() == i), np.flatnonzero(has_number)
        context = np.flatnonzero(has_row.any(axis=0) if rows_omitted else present)
        if len(held) < 2 or (not rows_omitted and len(context) < 5 < has_row.any(axis=0).sum()):
            context = np.flatnonzero(has_row.any(axis=0))
        ends = _bare_ends([labels[j] for j in context], source)
        spans = {j: (labels[j].first, labels[j].end or ends[labels[j].first]) for j in np.flatnonzero(present).tolist()}
        if len(held) > 2 and not rows_omitted and spans[held[-1]][1] <= oldest:
            # The numbers stop early. Either the older ages are missing, or the last one holds them.
            first, end = spans[held[-1]]
            is_bare_group = labels[held[-1]].end is None and end > first + 1 and held[-1] == max(spans)
            if is_bare_group or stands_out(values[..., held[-3:]][:, :, years], end - first, measure):
                spans[held[-1]] = first, OPEN
        yield Part(measure, years, spans, frozenset(held.tolist()))


def _drop_subtotals(stack: Stack, part: Part, source: str, quality: Quality) -> Part:
    """Refuse groups that overlap within a curve, unless one is the sum of those inside it."""
    values, valued = stack.values[part.measure], set(part.valued)
    widest_first = sorted(valued, key=lambda j: part.spans[j][0] - part.spans[j][1])
    for position in widest_first:
        first, end = part.spans[position]
        others = [j for j in sorted(valued - {position}) if part.spans[j][0] < end and part.spans[j][1] > first]
        if not others:
            continue
        subtotal, inner = (values[..., at][:, :, part.years] for at in (position, others))
        clash = ~np.isnan(subtotal) & ~np.isnan(inner).all(axis=-1)
        if not clash.any():
            continue
        inside = [j for j in others if first <= part.spans[j][0] and part.spans[j][1] <= end]
        finest = [j for j in inside if not any(_holds(part.spans[j], part.spans[k]) for k in inside)]
        sums = np.nansum(inner[..., [others.index(j) for j in finest]], axis=-1)
        is_sum = len(finest) > 1 and (part.measure not in COUNTS or adds_up(subtotal[clash], sums[clash]))
        covered = sum(part.spans[j][1] - part.spans[j][0] for j in finest)
        if not (is_sum and covered >= min(end, NEARLY_EXTINCT) - first):
            names = [stack.labels["age"][j] for j in (position, *others)]
            raise InputError(
                f"{source}: the age group {_typed(names[0])} overlaps {listing(map(_typed, names[1:]))} in the "
                f"{part.measure} of {stack.labels['year'][part.years[0]]}, and is not their sum. Correct the labels so "
                "that each age is in one group, or state their meaning in data.age_codes."
            )
        quality.add(f"total rows of {part.measure} over several ages", clash.sum(), "dropped")
        quality.balance.leave_out(part.measure, IN_TOTALS, subtotal[clash].sum())
        values[:, :, part.years, position] = subtotal = np.where(clash, np.nan, subtotal)
        if np.isnan(subtotal).all():
            valued.remove(position)
    spans = {j: span for j, span in part.spans.items() if j in valued or j not in part.valued}
    return Part(part.measure, part.years, spans, frozenset(valued))


def _holds(outer: tuple[int, int], inner: tuple[int, int]) -> bool:
    return outer != inner and outer[0] <= inner[0] and inner[1] <= outer[1]


def _typed(age: object) -> str:
    return str(age).replace("–", "-")


def _check_gaps(parts: list[Part], source: str) -> None:
    for measure in dict.fromkeys(part.measure for part in parts):
        spans = sorted({span for part in parts if part.measure == measure for span in part.spans.values()})
        reach = spans[0] if spans else (0, 0)
        for first, end in spans:
            if first > reach[1]:
                names = [_typed(AgeLabel(*span)) for span in (reach, (first, end), (reach[1], first))]
                raise InputError(
                    f"{source}: the ages of the {measure} jump from {names[0]} to {names[1]}, which leaves a gap at "
                    f"{names[2]}. Correct a mistyped age, or add the ages between, empty if there are no data."
                )
            reach = max(reach, (first, end), key=lambda span: span[1])


def _sum_into(values: Array, parts: list[Part], firsts: list[int], end: int) -> Array:
    """Sums by group. A group is missing unless its parts cover it, apart from the ages that hardly anyone reaches."""
    edges = np.array([*firsts, max(min(end, NEARLY_EXTINCT), firsts[-1] + 1)])
    result = np.full((*values.shape[:3], len(firsts)), np.nan)
    for part in (part for part in parts if part.valued):
        held = sorted(part.valued)
        starts, ends = np.array([part.spans[j] for j in held]).T
        member = Ages(tuple(firsts)).holding(starts)[:, None] == np.arange(len(firsts))
        widths = ends.clip(max=edges[-1]) - starts.clip(max=edges[-1])
        for year in part.years:
            of_year = values[:, :, year][..., held]
            covered = ~np.isnan(of_year) @ (member * widths[:, None]) >= np.diff(edges)
            result[:, :, year] = np.where(covered, np.nan_to_num(of_year) @ member, np.nan)
    return result


def _as_counts(stack: Stack, source: str) -> None:
    """Rates cannot be added, so they give way to the counts that they imply."""
    values = stack.values
    rate, held = values.pop("rate", None), values.keys() & COUNTS
    if rate is not None and len(held) == 1 and (stack.has_row["rate"] == stack.has_row[min(held)]).all():
        with np.errstate(divide="ignore", invalid="ignore"):
            derived = rate * values["exposure"] if "exposure" in held else values["deaths"] / rate
        other = "deaths" if "exposure" in held else "exposure"
        values[other], stack.has_row[other] = derived, stack.has_row["rate"]
    elif "probability" in values or (rate is not None and not values.keys() >= set(COUNTS)):
        raise InputError(
            f"{source}: the rates are not all in the same age groups, and only counts can be added up. "
            "Supply deaths and populations, or set data.years to a span with one grouping."
        )


def age_parts(stack: Stack, rows_omitted: bool, source: str, quality: Quality) -> list[Part]:
    """The ages that each measure has in each year. The stack loses its subtotals over ages."""
    _place_the_rest(stack)
    parts = [
        _drop_subtotals(stack, part, source, quality)
        for measure in stack.values
        if measure != SLACK
        for part in _parts(stack, measure, rows_omitted, source)
    ]
    if not rows_omitted:
        _check_gaps(parts, source)
    return parts


def common_ages(stack: Stack, parts: list[Part], source: str, quality: Quality) -> Ages:
    """Put the stack on the finest age groups that all of it can be summed into, and return those."""
    labels = stack.labels["age"]
    used = {part.spans[j] for part in parts for j in part.valued}
    cuts = {first for part in parts for first, _ in part.spans.values()} | {end for _, end in used}
    top = max(first for part in parts for first, _ in part.spans.values())
    firsts = [cut for cut in sorted(cuts) if cut <= top and not any(first < cut < end for first, end in used)]
    if len(firsts) < 2:
        raise InputError(f"{source} has only one age or group that all its parts share. Supply curves over age.")
    end = max(end for part in parts for _, end in part.spans.values())
    for part in parts if end == OPEN else ():  # Where one last age is open, those that do not say are too.
        part.spans.update({j: (top, OPEN) for j in part.spans if labels[j] == AgeLabel(top)})
    is_summed = any(first not in firsts for first, _ in used)
    if is_summed:
        _as_counts(stack, source)
    is_same = not is_summed and [age.first for age in labels] == firsts
    for name in [] if is_same else list(stack.values):
        measure = name if any(part.measure == name for part in parts) else "deaths" if name == SLACK else "rate"
        of_measure = [part for part in parts if part.measure == measure]
        stack.values[name] = _sum_into(stack.values[name], of_measure, firsts, end)
        if name != SLACK:
            starts = np.searchsorted(firsts, [age.first for age in labels], side="right") - 1
            stack.has_row[name] = stack.has_row[name] @ (starts[:, None] == np.arange(len(firsts)))
    stated = [age for age in labels if age.first == top and age.end]
    if end == OPEN:
        ages = Ages(tuple(firsts))
    else:
        ages = settle_last_age(
            firsts, AgeLabel(firsts[-1], end if stated or top > firsts[-1] else None), stack.values, quality
        )
    if is_summed:
        quality.add("age groupings that differ between measures or years", 1, f"summed into those shared: {ages.span}")
    return ages
