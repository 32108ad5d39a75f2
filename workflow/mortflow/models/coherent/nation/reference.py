"""What other populations have shown: their level and their improvement.

A reference is a table with a row for each vintage, sex and age group. A vintage uses no year after its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arguments import checked_observed
from mortflow.core.arrays import BOTH, DIMS, Array
from mortflow.core.errors import InputError
from mortflow.models.coherent.assumptions import Assumptions, LongRun

GROUPS = (0, 1, *range(5, 96, 5))
FEWEST_YEARS, FEWEST_POPULATIONS = 10, 3
BUILTIN_VINTAGES = range(1969, 2020, 5)  # The years of the pandemic would say little about the long run.
COLUMNS = ("level", "pace", "lowest", "highest")  # as stored cubes have them, for those of `Vintage`


@dataclass(frozen=True)
class Vintage:
    """A reference as it stood in one year. Arrays are sex × age group, in log rates."""

    year: int
    sexes: list[str]
    age: Array  # each group's midpoint
    level: Array  # that of the leaders
    slope: Array  # the median yearly change
    lowest: Array
    highest: Array


def _grouped_log_rates(panel: xr.Dataset) -> tuple[Array, Ages]:
    """Population × sex × year × closed group. The open group is left out, since its make-up changes."""
    ages, panel = Ages.of(panel), panel.transpose(*DIMS)
    edges = sorted({ages.firsts[0], *set(GROUPS) & {*ages.firsts, ages.end}})
    if len(edges) < 5 or edges[-1] < 75:
        raise InputError(f"forecast.reference has the ages {ages.span}. It needs at least four groups, up to age 75.")
    groups = Ages(tuple(edges[:-1]), edges[-1])
    if "exposure" in panel:
        deaths, people = (ages.total(panel[name].values, groups) for name in ("deaths", "exposure"))
        rate = (deaths + 0.5) / np.where(people > 0, people, np.nan)
    else:
        rate = ages.total(panel.rate.values, groups) / ages.total(np.ones(len(ages)), groups)
    return np.log(np.where(rate > 0, rate, np.nan)), groups


def _lines(log_rate: Array, years: int, level_years: int) -> tuple[Array, Array]:
    """Each series' level in its last year and its slope, for … × year × age. NaN where too few years are known."""
    window = log_rate[..., -years:, :]
    known, time = np.isfinite(window), np.arange(1 - window.shape[-2], 1)[:, None]
    count, values = known.sum(axis=-2), np.nan_to_num(window)
    centred = known * (time - (known * time).sum(axis=-2, keepdims=True) / count.clip(min=1)[..., None, :])
    slope = (centred * values).sum(axis=-2) / np.where(count >= FEWEST_YEARS, (centred**2).sum(axis=-2), np.nan)
    recent, carried = known[..., -level_years:, :], (values - time * slope[..., None, :])[..., -level_years:, :]
    return (recent * carried).sum(axis=-2) / np.where(recent.any(axis=-2), recent.sum(axis=-2), np.nan), slope


def fit_reference(
    panel: xr.Dataset, vintages: Iterable[int] | None = None, assumptions: Assumptions = Assumptions()
) -> pd.DataFrame:
    """The table of a cube of other populations, for some vintages or else for each of its years."""
    fit = assumptions.reference_fit
    panel = panel.reindex(year=np.arange(int(panel.year.min()), int(panel.year.max()) + 1))
    log_rate, groups = _grouped_log_rates(panel)
    years, sexes, rows = panel.year.values.tolist(), panel.sex.values.tolist(), []
    for year in years if vintages is None else sorted(set(years) & set(vintages)):
        known = log_rate[:, :, : years.index(year) + 1]
        level = _lines(known, fit.own_years, fit.level_years)[0]
        usable = np.isfinite(level).all(axis=(1, 2))
        if usable.sum() < FEWEST_POPULATIONS:
            continue
        level, slopes = level[usable], _lines(known[usable], fit.improvement_years, fit.level_years)[1]
        columns = (
            np.quantile(level, fit.leading, axis=0),
            np.median(slopes, axis=0),
            level.min(axis=0),
            level.max(axis=0),
        )
        index = pd.MultiIndex.from_product([[year], sexes, groups.midpoints], names=["vintage", "sex", "age"])
        rows.append(pd.DataFrame({name: v.ravel() for name, v in zip(COLUMNS, columns, strict=True)}, index))
    if not rows:
        raise InputError(
            f"forecast.reference needs at least {FEWEST_POPULATIONS} populations that have the same {FEWEST_YEARS} "
            "years at all ages. Add populations or years, or set it to builtin or none."
        )
    return pd.concat(rows).reset_index()


@cache
def builtin_reference() -> pd.DataFrame:
    """Constants fitted to 16 countries of the Human Mortality Database, by `python -m benchmarks.fit_reference`."""
    return pd.read_csv(Path(__file__).with_name("reference.csv"), comment="#")


def known_at(table: pd.DataFrame, year: int) -> pd.DataFrame:
    """The rows of the latest vintage up to a year."""
    return table[table.vintage == table.vintage[table.vintage <= year].max()]


def vintage_at(table: pd.DataFrame | None, year: int, sexes: list[str], rule: LongRun) -> Vintage | None:
    """The latest vintage that was known in a year, with its levels carried on to that year. None if there was none."""
    if table is None or (rows := known_at(table, year)).empty:
        return None
    held = {sex: part[list(COLUMNS)].to_numpy() for sex, part in rows.groupby("sex")}
    if len(held) == 2:
        held[BOTH] = np.mean(list(held.values()), axis=0)
    if lacking := [sex for sex in sexes if sex not in held]:
        raise InputError(f"forecast.reference lacks the sex {lacking[0]}. Add it, or set that to builtin or none.")
    level, slope, lowest, highest = np.array([held[sex] for sex in sexes]).transpose(2, 0, 1)
    made = int(rows.vintage.iloc[0])
    since = (year - made) * rule.reference_share * slope
    return Vintage(made, sexes, rows.age.unique(), level + since, slope, lowest + since, highest + since)


def reference_table(given: Any, assumptions: Assumptions = Assumptions()) -> pd.DataFrame | None:
    """From "builtin", "none", a table of `fit_reference`, or other populations: a cube, or what `read_data` takes."""
    if isinstance(given, xr.Dataset):
        panel = given.rename(observed_rate="rate") if "observed_rate" in given else given
        return fit_reference(checked_observed(panel, "reference"), None, assumptions)
    if isinstance(given, pd.DataFrame | dict) and {"vintage", *COLUMNS} <= set(given):
        return pd.DataFrame(given)
    if given is None or (isinstance(given, str) and given in ("builtin", "none")):
        return builtin_reference() if given == "builtin" else None
    if isinstance(given, bool) or (isinstance(given, str) and given.isalpha() and not Path(given).exists()):
        raise InputError(f"reference is {given!r}. Write builtin, none, or the path of other populations' data.")
    from mortflow.data import read, sources  # The readers are slow to import.
    from mortflow.data.auxiliary import sections

    with sections.errors_for_section("forecast.reference", sources.sort_section(given)[0]):
        is_section = isinstance(given, dict) and "path" in given
        panel = read.read_data(**given) if is_section else read.read_data(given)
    return fit_reference(panel, None, assumptions)
