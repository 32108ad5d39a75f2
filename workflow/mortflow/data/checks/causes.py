"""What spoils comparisons by cause: breaks in coding over time, and ill-defined deaths between areas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import listing
from mortflow.data.icd10 import CHAPTERS, ILL_DEFINED, codes_in, lies_within
from mortflow.data.layouts.meanings import OTHER_CAUSES
from mortflow.data.quality import Quality
from mortflow.data.vocabulary import find, plain

FEWEST_YEARS = 6
LEAST_JUMP, LEAST_SHARE = 0.25, 0.004  # in the log of a cause's deaths, and of all deaths
STANDARD_ERRORS, SHOCK_YEARS = 4.0, 5
SHOWN_SHARE = 0.5  # Where all causes together show so much of a jump, it is real.
MANY_ILL_DEFINED, RECENT_YEARS = 0.1, 3


@dataclass(frozen=True)
class Jump:
    """A change in a cause's deaths that the other causes offset. The cause and the year are positions."""

    cause: int
    year: int
    ratio: float  # of its rate to that of the year before
    moved: float  # deaths
    is_lasting: bool  # and not of that year alone


def _typical(changes: Array) -> tuple[Array, Array]:
    """The median and the robust standard deviation along the last axis."""
    middle = np.median(changes, axis=-1, keepdims=True)
    return middle, 1.4826 * np.median(np.abs(changes - middle), axis=-1, keepdims=True)


def _is_real(deaths: Array, expected: Array, cause: int, year: int) -> bool:
    """Whether all causes together show a cause's change, at the ages and in the sex where it lies."""
    whole, due = deaths.sum(axis=0), expected.sum(axis=0)
    change = deaths[cause, year] - expected[cause, year]
    weight = np.abs(change) / (due[year] + 1)
    usual, spread = _typical(by_year := np.log((whole @ weight + 0.5) / (due @ weight + 0.5)))
    shown = np.expm1(by_year[year] - usual[0]) * np.sign(change @ weight)
    return bool(shown > max(SHOWN_SHARE * abs(change @ weight) / (due[year] @ weight), spread[0]))


def coding_jumps(causes: Sequence[str], deaths: Array, exposure: Array) -> list[Jump]:
    """In cause × year × cell deaths of the nation, with their year × cell exposure. Years with none are passed over."""
    years = np.flatnonzero(deaths.sum(axis=(0, 2)) > 0)
    if len(years) < FEWEST_YEARS:
        return []
    deaths, exposure = deaths[:, years], exposure[years]
    growth = np.divide(exposure[1:], exposure[:-1], out=np.ones_like(exposure[1:]), where=exposure[:-1] > 0)
    deaths, expected = deaths[:, 1:], deaths[:, :-1] * growth  # at the rates of the year before
    died, due = deaths.sum(axis=-1) + 0.5, expected.sum(axis=-1) + 0.5
    middle, spread = _typical(change := np.log(died / due))
    change = change - middle
    is_large = np.abs(change) > np.maximum(STANDARD_ERRORS * np.fmax(spread, np.sqrt(1 / died + 1 / due)), LEAST_JUMP)
    is_large &= np.abs(died - due) > LEAST_SHARE * died.sum(axis=0)
    jumps, explained = [], np.zeros(change.shape, dtype=bool)
    for year, cause in np.argwhere(is_large.T).tolist():
        if explained[cause, year]:
            continue
        left = change[cause, year : year + 3].cumsum()[1:] / change[cause, year]  # in the next two years
        # Deaths that wait for their cause swell these in the last year, and are given one later.
        is_pending = change[cause, year] > 0 and causes[cause] in (OTHER_CAUSES, *ill_defined(causes))
        is_lasting = left.max() > 0.5 if len(left) else not is_pending
        if _is_real(deaths, expected, cause, year):
            explained[cause, year : year + SHOCK_YEARS] = True  # as it swells and fades
            continue
        explained[cause, year : year + 2] = not is_lasting
        ratio, moved = died[cause, year] / due[cause, year], abs(died[cause, year] - due[cause, year])
        jumps.append(Jump(cause, int(years[year + 1]), float(ratio), float(moved), bool(is_lasting)))
    return jumps


def _national(cube: xr.Dataset) -> tuple[Array, Array]:
    """What `coding_jumps` takes, from the cells in which every cause is known."""
    deaths, exposure = cube.cause_deaths.transpose("cause", *DIMS).values, cube.exposure.transpose(*DIMS).values
    is_known = ~np.isnan(deaths.sum(axis=0) + exposure)
    deaths, exposure = deaths.sum(axis=1, where=is_known), exposure.sum(axis=0, where=is_known)
    return deaths.swapaxes(1, 2).reshape(*deaths.shape[::2], -1), exposure.swapaxes(0, 1).reshape(len(cube.year), -1)


def _size(jump: Jump) -> str:
    if jump.ratio > 10:
        return "appears"
    if jump.ratio > 2:
        return f"rises {jump.ratio:.1f}-fold"
    return f"{'rises' if jump.ratio > 1 else 'falls'} by {abs(jump.ratio - 1):.0%}"


def check_coding(cube: xr.Dataset, quality: Quality) -> None:
    """Caution of each break in the coding of causes."""
    jumps = coding_jumps(cube.cause.values.tolist(), *_national(cube))
    for year, is_lasting in dict.fromkeys((jump.year, jump.is_lasting) for jump in jumps):
        alike = [jump for jump in jumps if (jump.year, jump.is_lasting) == (year, is_lasting)]
        changes = listing((f"'{cube.cause.values[jump.cause]}' {_size(jump)}" for jump in alike), 4)
        when = cube.year.values[year]
        quality.caution(
            f"In {when}{'' if is_lasting else ' alone'} {changes}, and other causes move to match, which looks like a "
            "break in the coding of causes",
            "It is not carried on as a trend. Do not compare these causes "
            + (f"across {when}" if is_lasting else f"in {when} with other years"),
        )


def ill_defined(causes: Sequence[str]) -> list[str]:
    """Those that stand for deaths whose cause was not established."""
    chapter = codes_in(CHAPTERS[ILL_DEFINED])
    return [name for name in causes if find(plain(name), "ill_defined") or lies_within(codes_in(name), chapter)]


def _check_ill_defined(cube: xr.Dataset, quality: Quality) -> None:
    if not (names := ill_defined(cube.cause.values.tolist())):
        return
    deaths = cube.cause_deaths.sum(["sex", "age"])
    deaths = deaths.isel(year=np.flatnonzero(deaths.any(["cause", "prefecture"]))[-RECENT_YEARS:]).sum("year")
    unclear, whole = deaths.sel(cause=names).sum("cause").values, deaths.sum("cause").values
    is_high = unclear - 2 * np.sqrt(unclear) > MANY_ILL_DEFINED * whole
    order = [region for region in np.argsort(-unclear / whole.clip(min=1)) if is_high[region]]
    if places := [f"{cube.prefecture.values[i]} ({unclear[i] / whole[i]:.0%})" for i in order]:
        quality.caution(
            f"Over {MANY_ILL_DEFINED:.0%} of recent deaths have an ill-defined cause in {listing(places)}, against "
            f"{unclear.sum() / whole.sum():.0%} in all regions together",
            "The other causes are too low there by as much, so compare those areas with care",
        )


def check_causes(cube: xr.Dataset, quality: Quality) -> None:
    """Caution of what the deaths by cause cannot be taken for."""
    check_coding(cube, quality)
    _check_ill_defined(cube, quality)
