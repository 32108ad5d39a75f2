"""Which causes lie within which, so that no death is counted twice."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csc_array

from mortflow.core.arrays import Array
from mortflow.data.cause_names import is_all_others, is_some_cause, is_usually_within
from mortflow.data.icd10 import codes_in, is_remainder, lies_within
from mortflow.data.layouts.meanings import Cause
from mortflow.data.panel.totals import adds_up
from mortflow.data.quality import Quality

NO_PARENT = -1
MOST_COMPARED = 150  # labels, each with each by their numbers
SAMPLE_CELLS = 20_000
EXCEEDING = 0.02  # of a part's deaths, which rounding may put above its whole
# Two separate causes that are equal in so many cells would each exceed the other in some.
TELLING_TIES = 15
TELLING_CELLS = 50
ROUNDED_SUM, ROUNDED_CELLS = 0.01, 0.1  # how far rounded counts may lie from their total, in all and cell by cell


def _holds(deaths: csc_array, whole: int, part: int) -> bool:
    """Whether one label's deaths are nowhere below another's. A range need not have a row wherever its codes do."""
    outer, inner = (slice(deaths.indptr[label], deaths.indptr[label + 1]) for label in (whole, part))
    _, at_outer, at_inner = np.intersect1d(deaths.indices[outer], deaths.indices[inner], True, return_indices=True)
    above = (deaths.data[inner][at_inner] - deaths.data[outer][at_outer]).clip(min=0)
    return bool(above.sum() <= EXCEEDING * deaths.data[inner].sum())


def _by_codes(causes: Sequence[Cause], deaths: csc_array) -> Iterator[tuple[int, int]]:
    """(part, whole), where the codes say so and the numbers agree."""
    codes = [codes_in(cause.coded) for cause in causes]
    first, end = np.array([((held & -held).bit_length(), held.bit_length()) for held in codes]).T
    sums = deaths.sum(axis=0)
    for whole in np.flatnonzero(end > first).tolist():
        if is_remainder(causes[whole].coded) or is_remainder(causes[whole].name):
            continue
        parts = np.flatnonzero((first >= first[whole]) & (end <= end[whole])).tolist()
        parts = [part for part in parts if part != whole and lies_within(codes[part], codes[whole])]
        # In raw data, C34 beside C34.1 is the deaths with no fourth character, and is fewer than those with one.
        is_one_category = end[whole] - first[whole] < 10
        if not is_one_category or sums[whole] >= sums[parts].sum():
            yield from ((part, whole) for part in parts if _holds(deaths, whole, part))


def _by_ties(deaths: Array) -> Iterator[tuple[int, int]]:
    """(part, whole) in cell × label deaths, where one label often reaches another and never passes it."""
    for whole in (
        np.flatnonzero(deaths.any(axis=0)).tolist() if (deaths == 1).any() else ()
    ):  # Rounded counts tie anyway.
        mine = deaths[:, [whole]]
        is_within = ~(deaths > mine).any(axis=0) & (((deaths == mine) & (mine > 0)).sum(axis=0) >= TELLING_TIES)
        is_within[whole] = False
        yield from ((part, whole) for part in np.flatnonzero(is_within).tolist())


def _by_sums(deaths: Array) -> Iterator[tuple[int, int]]:
    """The same, where a label is the sum of its neighbours, or of all the others."""
    sums, count = deaths.sum(axis=0), deaths.shape[1]
    for whole in np.flatnonzero(sums).tolist():
        others = np.delete(np.arange(count), whole)
        for run in (np.arange(whole + 1, count), np.arange(whole - 1, -1, -1), others):
            size = np.abs(sums[run].cumsum() - sums[whole]).argmin() + 1 if len(run) else 0
            if size > 1 and adds_up(deaths[:, whole], deaths[:, run[:size]].sum(axis=1)):
                yield from ((part, whole) for part in run[:size].tolist())
        is_close = abs(sums[others].sum() - sums[whole]) < ROUNDED_SUM * sums[whole]
        if count > 3 and is_close and adds_up(deaths[:, whole], deaths[:, others].sum(axis=1), ROUNDED_CELLS):
            yield from ((part, whole) for part in others.tolist())


def _unnamed_total(causes: Sequence[Cause], deaths: Array, tops: Array, quality: Quality) -> int | None:
    """The label that is at least the sum of the others in every cell, as a total in any language is."""
    largest = int(tops[deaths[:, tops].sum(axis=0).argmax()])
    others = deaths[:, tops[tops != largest]].sum(axis=1)
    if len(tops) == 1:
        return largest if len(causes) > 1 else None
    if is_some_cause(causes[largest].name) or codes_in(causes[largest].coded):
        return None
    if (others > 0).sum() < TELLING_CELLS or (others > deaths[:, largest]).any():
        return None
    quality.caution(
        f"'{causes[largest].name}' is nowhere less than the other causes together, so it is taken for their total",
        "If it is a cause beside them, rename it `other`",
    )
    return largest


def _caution_of_sum(causes: Sequence[Cause], quality: Quality) -> None:
    """With no total, the outermost causes must hold every death, and none twice."""
    names = [cause.name for cause in causes if not codes_in(cause.coded)][:MOST_COMPARED]
    if pairs := [(part, whole) for part in names for whole in names if is_usually_within(part, whole)]:
        quality.caution(
            f"'{pairs[0][0]}' is added to '{pairs[0][1]}', though it usually lies within it",
            "If it does, its deaths count twice. Leave it out with data.where, or add the causes' ICD-10 codes",
        )
    if len(names) == len(causes) and all(map(is_some_cause, names)) and not any(map(is_all_others, names)):
        quality.caution(
            "The causes have no total and no `other`, and their sum is taken for all deaths",
            "If other causes are left out, life expectancy is too high. Add the total of all causes",
        )


def nesting(causes: Sequence[Cause], deaths: csc_array, quality: Quality) -> tuple[Array, int | None]:
    """Each label's parent, and the label that is the total if there is one. `deaths` is cell × label."""
    sums, position = deaths.sum(axis=0), {cause.name: i for i, cause in enumerate(causes)}
    pairs = [(i, position[cause.within]) for i, cause in enumerate(causes) if cause.within in position]
    pairs += _by_codes(causes, deaths)
    is_few = len(causes) <= MOST_COMPARED
    if is_few:
        sample = deaths.tocsr()[:: deaths.shape[0] // SAMPLE_CELLS + 1].toarray()
        has_codes = [bool(codes_in(cause.coded)) for cause in causes]
        pairs += _by_sums(sample)
        pairs += [(part, whole) for part, whole in _by_ties(sample) if not (has_codes[part] and has_codes[whole])]
    # A parent comes later in this order than its parts, so no circle can form, and the first is the nearest.
    sizes = [(codes_in(cause.coded).bit_count(), sums[i]) for i, cause in enumerate(causes)]
    is_coded = all(codes or cause.is_total for (codes, _), cause in zip(sizes, causes, strict=True))
    order = sorted(range(len(causes)), key=lambda i: (causes[i].is_total, sizes[i] if is_coded else sizes[i][::-1]))
    rank, parents = np.argsort(order), np.full(len(causes), NO_PARENT)
    for part, whole in sorted(pairs, key=lambda pair: -rank[pair[1]]):
        if rank[whole] > rank[part]:
            parents[part] = whole
    total = order[-1] if causes[order[-1]].is_total else None
    if total is None and is_few:
        total = _unnamed_total(causes, sample, np.flatnonzero(parents == NO_PARENT), quality)
    if total is None:
        _caution_of_sum([cause for cause, parent in zip(causes, parents, strict=True) if parent == NO_PARENT], quality)
    else:
        parents[(parents == NO_PARENT) & (np.arange(len(causes)) != total)] = total
    return parents, total
