"""From records to a cube, checking first that they form one panel of single years and ages."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, SEXES, Array
from mortflow.core.errors import InputError
from mortflow.data.checks import coverage, limits
from mortflow.data.checks.measures import LOGGED_SHARE
from mortflow.data.layouts import labels
from mortflow.data.layouts.records import Records
from mortflow.data.quality import Quality
from mortflow.data.settings import MEASURES, DataSettings


def _check_values(records: Records, measure: str, rows: Array, settings: DataSettings) -> None:
    values = records.measures[measure]
    # Where many rates are negative they are logarithms, which the finished cube is checked for.
    logged = measure == "rate" and (isinstance(settings.rate_scale, str) or (values < 0).mean() > LOGGED_SHARE)
    bad = rows & (np.isinf(values) | ((values < 0) & (not logged)))
    for index in np.flatnonzero(bad)[:1]:
        raise InputError(
            f"{records.place(index)}: {measure} is {values[index]:g}, but cannot be negative or infinite. "
            "Correct it, or leave the cell empty if it is missing."
        )


def _check_open_ages(tables: Sequence[Records], used: Sequence[Array], oldest: int) -> None:
    for records, rows in zip(tables, used, strict=True):
        for index in np.flatnonzero(rows & records.is_open & (records.age < oldest))[:1]:
            raise InputError(
                f"{records.place(index)}: the open age group starts at {records.age[index]}, but other rows "
                f"go up to age {oldest}. Give every region and year the same last age, and remove subtotals."
            )


def _before_territory_change(tables: Sequence[Records], regions: Sequence[Array]) -> list[Array]:
    """The rows marked '1959-' whose region also has '1959+'."""
    keys = [r * (limits.LAST_YEAR + 1) + t.year for t, r in zip(tables, regions, strict=True)]
    after = np.unique(np.concatenate([key[t.territory > 0] for t, key in zip(tables, keys, strict=True)]))
    return [(t.territory < 0) & np.isin(key, after) for t, key in zip(tables, keys, strict=True)]


def _fill(
    size: int, measure: str, parts: Sequence[tuple[Records, Array, Array]], quality: Quality
) -> tuple[Array, Array]:
    """One measure's flat cube from (records, rows, cells), and which cells have a row."""
    values = np.concatenate([records.measures[measure][rows] for records, rows, _ in parts])
    cells = np.concatenate([cells for _, _, cells in parts])
    flat, has_row = np.full(size, np.nan), np.zeros(size, dtype=bool)
    flat[cells], has_row[cells] = values, True
    conflicts = np.flatnonzero((flat[cells] != values) & ~(np.isnan(values) & np.isnan(flat[cells])))
    if len(conflicts):
        twins = [(r, i) for r, rows, at in parts for i in rows[at == cells[conflicts[0]]]]
        (first, i), wrong = twins[-1], values[conflicts[0]]
        other, j = next((r, k) for r, k in twins if np.array_equal(r.measures[measure][k], wrong, equal_nan=True))
        raise InputError(
            f"{other.place(j)} and {first.place(i)} are conflicting duplicates: for "
            f"{first.regions[first.region[i]]}, {SEXES[first.sex[i]]}, {first.year[i]}, age {first.age[i]} they "
            f"give {measure} {wrong:.10g} and {first.measures[measure][i]:.10g}. Keep one of them, or name the "
            "column that tells them apart in data.columns."
        )
    quality.add(f"exact duplicates of {measure}", len(cells) - has_row.sum(), "counted once")
    return flat, has_row


def assemble(tables: Sequence[Records], source: str, settings: DataSettings, quality: Quality) -> xr.Dataset:
    """The measures that the records hold, over the years of the study."""
    if not tables:
        raise InputError(f"{source} holds no rows for a single sex, year and age. Supply data by sex and age.")
    names = coverage.choose_regions({n for t in tables for n in t.regions}, source, settings, quality)
    limits.check_size(source, len(names), 1, 1, 1)
    position = {name: i for i, name in enumerate(labels.region_order(names))}
    regions = [np.array([position.get(name, -1) for name in t.regions])[t.region] for t in tables]
    superseded = _before_territory_change(tables, regions)
    quality.add(
        "rows for the old territory in a year of change, such as 1959-",
        sum(rows.sum() for rows in superseded),
        "dropped; the rows for the new territory, such as 1959+, are used",
    )
    used = [(region >= 0) & ~rows for region, rows in zip(regions, superseded, strict=True)]

    sexes = sorted({sex for t, rows in zip(tables, used, strict=True) for sex in np.unique(t.sex[rows])})
    has_year = np.zeros((len(position), len(SEXES), limits.LAST_YEAR + 1), dtype=bool)
    files: dict[str, str] = {}
    for t, region, rows in zip(tables, regions, used, strict=True):
        rows = rows & np.any([~np.isnan(values) for values in t.measures.values()], axis=0)
        has_year[region[rows], t.sex[rows], t.year[rows]] = True
        files |= dict.fromkeys(t.regions, t.source)
    panel = coverage.Panel([*position], [SEXES[sex] for sex in sexes], [files[name] for name in position])
    years = coverage.choose_years(has_year[:, sexes], panel, settings, quality)
    used = [rows & (t.year >= years[0]) & (t.year <= years[-1]) for t, rows in zip(tables, used, strict=True)]

    ages = np.unique(np.concatenate([np.unique(t.age[rows]) for t, rows in zip(tables, used, strict=True)]))
    coverage.check_ages(ages, source)
    _check_open_ages(tables, used, ages[-1])
    shape = (len(position), len(sexes), len(years), len(ages))
    limits.check_size(source, *shape)

    parts = []
    for t, region, rows in zip(tables, regions, used, strict=True):
        for measure in t.measures:
            _check_values(t, measure, rows, settings)
        at = (region[rows], t.sex[rows] - sexes[0], t.year[rows] - years[0], t.age[rows] - ages[0])
        parts.append((t, np.flatnonzero(rows), np.ravel_multi_index(at, shape)))
    cube = xr.Dataset(coords={"prefecture": panel.regions, "sex": panel.sexes, "year": years, "age": ages.astype(int)})
    for measure in MEASURES:
        if holding := [part for part in parts if measure in part[0].measures]:
            flat, has_row = _fill(int(np.prod(shape)), measure, holding, quality)
            coverage.check_curves(has_row.reshape(shape), measure, cube, panel, settings)
            cube[measure] = DIMS, flat.reshape(shape)
    return cube
