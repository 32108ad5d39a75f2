"""Small counts that never occur: rows of zero deaths that were left out, and counts that were suppressed."""

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.core.schedule import typical_rate
from mortflow.data.layouts.records import SUPPRESSED
from mortflow.data.panel.stack import Stack
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings, config_lines

THRESHOLDS = (3, 4, 5, 6, 10, 11, 16, 20)  # the smallest counts that offices commonly print
FEWEST_HOLES = 3
FEWEST_NEIGHBOURS = 10  # counts just above a threshold, which show that some below it were due
BASES, FEWEST_ROUNDED = (10, 5, 3), 6  # So many different multiples of a base are no chance.
PLAUSIBLE = 6  # A blank where this many times the threshold were to be expected is missing, not small.
NEVER_ZERO = 60  # Where so many deaths are to be expected, a row that is left out is lost.
SLACK = "slack"  # how far above `deaths` a suppressed count may be


def _holes(has_row: Array) -> Array:
    """The cells with no row, of ages that other curves of that year have, before the curve's last row."""
    later = np.logical_or.accumulate(has_row[..., ::-1], axis=-1)[..., ::-1]
    return ~has_row & later & has_row.any(axis=(0, 1))


def _rounding(deaths: Array) -> int | None:
    """The base to which counts are rounded, as some offices do to hide small ones."""
    positive = deaths[deaths > 0]
    if (deaths == 1).any() or len(np.unique(positive[:100_000])) < FEWEST_ROUNDED:
        return None
    return next((base for base in BASES if not (positive % base).any()), None)


def suppression_threshold(deaths: Array) -> int | None:
    """The count below which none occurs but 0, if many occur just above it."""
    if (deaths == 1).any() or not (positive := deaths[deaths > 0]).size or (positive % 1).any():
        return None
    least = positive.min()
    if least == _rounding(deaths):
        return None
    fits = [threshold for threshold in THRESHOLDS if threshold <= least <= threshold + 2]
    return fits[-1] if fits and (positive < 2 * least + 5).sum() >= FEWEST_NEIGHBOURS else None


def _same_ages(stack: Stack) -> Array:
    """The labels that rows of deaths could have had: their own, and the population's that lie apart from those."""
    labels, used = stack.labels["age"], stack.has_row["deaths"].any(axis=(0, 1, 2))
    first, end = np.array([(age.first, age.end or age.first + 1) for age in labels]).T
    return used | ~((first[:, None] < end[used]) & (end[:, None] > first[used])).any(axis=1)


def _absent(stack: Stack) -> Array:
    """The cells of a living population that have no row of deaths, in the regions and years that have some."""
    rows, people = stack.has_row["deaths"], stack.has_row["exposure"]
    in_span = rows.any(axis=(1, 2, 3), keepdims=True) & rows.any(axis=(0, 1, 3), keepdims=True)
    by_label = np.where(people.any(axis=(0, 1, 2)), people, people.any(axis=-1, keepdims=True))
    return ~rows & _same_ages(stack) & in_span & by_label


def _expected(stack: Stack) -> Array:
    """Each cell's deaths under a typical curve at the level of the data, or NaN where it has no population."""
    deaths = stack.values["deaths"]
    expected = stack.values["exposure"] * typical_rate(np.array([max(age.first, 0) for age in stack.labels["age"]]))
    known = ~np.isnan(deaths + expected)
    return expected * (deaths[known].sum() / expected[known].sum() if expected[known].any() else 1.0)


def _lost(stack: Stack) -> Array:
    """The cells whose deaths cannot be 0: those of many people, and whole years of a region that has many in others."""
    yearly, has_rows = np.nansum(stack.values["deaths"], axis=-1), stack.has_row["deaths"].any(axis=-1)
    usual = yearly.sum(axis=-1, keepdims=True) / has_rows.sum(axis=-1, keepdims=True).clip(1)
    return (_expected(stack) > NEVER_ZERO) | (~has_rows & (usual > NEVER_ZERO))[..., None]


def restore_omitted_rows(stack: Stack, quality: Quality) -> bool:
    """Put back the rows of deaths that a file leaves out for being 0 or small. Returns whether some stay out."""
    if "deaths" not in stack.values or (rows := stack.has_row["deaths"]).all():
        return False
    deaths = stack.values["deaths"]
    threshold, has_zeros = suppression_threshold(deaths), (deaths == 0).any()
    is_rounded = not threshold and _rounding(deaths) is not None  # Its zeros are counts that were rounded down.
    if not (threshold or is_rounded or (not has_zeros and (deaths == 1).any())):
        return False
    absent = np.zeros(rows.shape, dtype=bool)
    if "exposure" in stack.values:
        absent = _absent(stack)
        if not threshold and (lost := absent & _lost(stack)).any():
            absent &= ~lost
            if absent.sum() < max(lost.sum(), FEWEST_HOLES):
                return False  # Something else than their size keeps rows out.
    if absent.sum() >= FEWEST_HOLES:
        rows |= absent
        if not threshold:
            deaths[absent] = 0
            quality.caution(
                f"{absent.sum():,} cells with a population have no row of deaths, so rows of zeros seem to be omitted",
                "They are read as 0. If they are unknown instead, add them with empty cells",
            )
        return False
    if (holes := _holes(rows).sum()) < FEWEST_HOLES:
        return False
    which = f"fewer than {threshold} deaths (suppressed)" if threshold else "zero deaths"
    quality.caution(
        f"No row has {which}, and {holes:,} cells have no row, so such rows seem to be omitted. Without their "
        "populations the rates of the young are biased, and come out too high",
        "Export the table with all its rows, or give the population in a file of its own",
    )
    return True


def _could_be_small(stack: Stack, most: float) -> Array:
    if "exposure" not in stack.values:
        return np.array(True)
    expected = _expected(stack)
    is_blank_too = np.isnan(stack.values["exposure"]) & stack.has_row["exposure"]
    return ~(expected > PLAUSIBLE * (most + 1)) & (expected != 0) & ~is_blank_too


def bound_suppressed_counts(stack: Stack, source: str, settings: DataSettings, quality: Quality) -> None:
    """Give each suppressed count the least that it can be as `deaths`, and the rest of its range as `SLACK`."""
    marked = stack.values.pop(SUPPRESSED, np.array(np.nan))
    if "deaths" not in stack.values:
        return
    deaths = stack.values["deaths"]
    blank, threshold = np.isnan(deaths) & stack.has_row["deaths"], suppression_threshold(deaths)
    zeros = (deaths == 0) & (stack.values.get("exposure", np.nan) != 0)  # Where nobody lives, they hide nothing.
    least, most = settings.suppressed or (int(zeros.any()), np.nan if threshold is None else threshold - 1)
    if not settings.suppressed and np.isinf(marked).any() and threshold is None:
        if not np.isfinite(marked).any():
            raise InputError(
                f"{source} has suppressed counts, but the other counts do not show how small those are. State their "
                "range in data.suppressed." + config_lines("suppressed: [1, 9]")
            )
        most = marked[np.isfinite(marked)].max()
    hidden = blank & ~np.isnan(marked)
    if most >= 0 and (settings.suppressed or blank.sum() >= FEWEST_HOLES):
        hidden |= blank & _could_be_small(stack, most)
    if hidden.any():
        upper = np.where(np.isfinite(marked) & (not settings.suppressed), marked, most)
        stack.values[SLACK] = np.where(hidden, upper - least, deaths * 0)
        deaths[hidden] = least
        span = f"{least} to {np.broadcast_to(upper, deaths.shape)[hidden].max():g}"
        if settings.suppressed or np.isfinite(np.broadcast_to(marked, deaths.shape)[hidden]).all():
            quality.add("suppressed counts of deaths", hidden.sum(), f"censored: taken to be {span}; not scored")
        else:
            quality.caution(
                f"{hidden.sum():,} counts of deaths seem to be suppressed, since no count from 1 to {most:g} occurs. "
                "Small counts are not missing at random, and leaving them out would bias the rates",
                f"They are taken as censored, each {span}, and are not scored. data.suppressed states another range",
            )
    elif threshold and zeros.sum() >= FEWEST_NEIGHBOURS:
        quality.caution(
            f"No count of deaths from 1 to {threshold - 1} occurs, so small counts seem to be suppressed and "
            "written as 0, which makes the rates of the young too low",
            f'If so, set data.symbols: {{"0": null}} and data.suppressed: [0, {threshold - 1}]',
        )
    if base := _rounding(deaths):
        quality.add(f"counts of deaths rounded to multiples of {base}", np.isfinite(deaths).sum(), "kept")
