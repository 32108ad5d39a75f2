"""The direct figures of every area, for single years and for pooled ones."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import provenance
from mortflow.core.part_of_deaths import PART_OF_DEATHS, withheld
from mortflow.core.standards import PREMATURE_AGE, Standard
from mortflow.data.checks.causes import ill_defined
from mortflow.indicators.direct import NOTES, SOME_CAUSES, Figure, direct_expectancy, direct_rate, direct_ratio
from mortflow.indicators.indicator import indicator_of
from mortflow.indicators.life_expectancy import reported_ages
from mortflow.outlook.areas import Groups, and_both, area_coords, with_both

COLUMNS = ["indicator", "area", "sex", "first_year", "last_year", "age", "level", "value", "lower", "upper", "note"]
NEEDS_COUNTS = "Direct figures need deaths and populations, and the data hold rates alone."
PARTIAL = "some regions or years have no data, and are left out"
PARTIAL_NOTES = tuple(f"{note}; {PARTIAL}" if note else PARTIAL for note in NOTES)
AREAS_AT_A_TIME = 200
ILL_DEFINED = "ill_defined_share"


def _counts(observed: xr.Dataset) -> tuple[Array, Array, Array]:
    """Deaths, person-years and whether a curve is absent. An absent curve has neither deaths nor people."""
    deaths, people = (observed[name].transpose(*DIMS).values for name in ("deaths", "exposure"))
    is_absent = np.isnan(deaths + people).all(axis=-1, keepdims=True)
    is_nobody = (people == 0) & np.isnan(deaths)
    return np.where(is_absent | is_nobody, 0, deaths), np.where(is_absent, 0, people), is_absent.astype(float)


def _pooled(values: Array, pool_years: int) -> Array:
    """Area × sex × year × … counts, with both sexes together and with the pooled years."""
    values = with_both(values)
    if not 1 < pool_years <= values.shape[2]:
        return values
    return np.concatenate([values, np.lib.stride_tricks.sliding_window_view(values, pool_years, 2).sum(axis=-1)], 2)


def _national_rate(deaths: Array, people: Array, pool_years: int) -> tuple[Array, Array]:
    """Sex × period × age: the nation's rate, and whether some region's counts are missing from it.

    In each sex, year and age, the regions that lack a count are taken to have the rate of the others.
    """
    is_known = ~np.isnan(deaths + people)
    died, counted = (counts.sum(axis=0, where=is_known, keepdims=True) for counts in (deaths, people))
    everyone, is_part = np.nansum(people, axis=0, keepdims=True), ~is_known.all(axis=0, keepdims=True)
    died = np.where(is_part, died * everyone / np.where(counted > 0, counted, np.nan), died)
    died, everyone, parts = (_pooled(counts, pool_years)[0] for counts in (died, everyone, is_part.astype(float)))
    return died / np.where(everyone == 0, np.inf, everyone), parts > 0


def _variables(name: str, figure: Figure, dims: tuple[str, ...], standard: Standard) -> dict[str, xr.Variable]:
    indicator = indicator_of(name)
    about = {"long_name": f"direct {indicator.long_name}", "units": indicator.units}
    about |= {"standard": standard.title} if indicator.standardised else {}
    reasons = {
        "long_name": "why the figure is withheld or qualified: its place in `notes`",
        "notes": "|".join(NOTES),
        "units": "1",
    }
    return {
        name: xr.Variable(dims, figure.value, about),
        f"{name}_lower": xr.Variable(("level", *dims), figure.bounds[0], about),
        f"{name}_upper": xr.Variable(("level", *dims), figure.bounds[1], about),
        f"{name}_note": xr.Variable(dims, figure.note, reasons),
    }


def _figures(
    counted: Sequence[Array],
    nation: tuple[Array, Array],
    sexes: list[str],
    ages: Ages,
    standard: Standard,
    levels: Array,
    *,
    with_expectancy: bool,
) -> dict[str, xr.Variable]:
    """Of some areas, from their `_counts` by area × sex × period, and the `_national_rate`."""
    deaths, people, absent = counted
    dims, variables = ("area", "sex", "period"), {}
    if with_expectancy:
        by_sex = [direct_expectancy(deaths[:, i], people[:, i], ages, sex, levels) for i, sex in enumerate(sexes)]
        parts = (np.stack([getattr(figure, part) for figure in by_sex], -3) for part in ("value", "bounds", "note"))
        variables = _variables("life_expectancy", Figure(*parts), (*dims, "age"), standard)
    for name, end in (("standardised_rate", None), ("premature_rate", PREMATURE_AGE)):
        variables |= _variables(name, direct_rate(deaths, people, ages, levels, standard, end), dims, standard)
    national_rate, is_part_nation = nation
    ratio = direct_ratio(deaths, people, national_rate, levels, is_part_nation)
    variables |= _variables("mortality_ratio", ratio, dims, standard)
    about = {"long_name": f"1 where {PARTIAL}", "units": "1"}
    return variables | {"is_partial": xr.Variable(dims, (absent[..., 0] > 0).astype(np.int8), about)}


def direct_figures(
    observed: xr.Dataset,
    table: pd.DataFrame | None,
    standard: Standard,
    pool_years: int,
    levels: Sequence[float],
    *,
    with_expectancy: bool = True,
) -> xr.Dataset:
    """Each indicator by area × sex × period, with `_lower`, `_upper` and `_note`. Rates alone give an empty cube."""
    if "exposure" not in observed:
        return xr.Dataset(attrs=provenance(observed.attrs) | {"note": NEEDS_COUNTS})
    regions, ages, wanted = observed.prefecture.values.tolist(), Ages.of(observed), np.array(levels)
    groups, years = Groups.of(regions, table), observed.year.values
    regional = _counts(observed)
    sexes, nation = and_both(observed.sex.values.tolist()), _national_rate(*regional[:2], pool_years)
    counted = [groups.with_regions(values) for values in regional]
    del regional
    blocks = []
    for start in range(0, len(counted[0]), AREAS_AT_A_TIME):
        by_period = [_pooled(counts[start : start + AREAS_AT_A_TIME], pool_years) for counts in counted]
        blocks.append(_figures(by_period, nation, sexes, ages, standard, wanted, with_expectancy=with_expectancy))
    variables = {name: xr.Variable.concat([block[name] for block in blocks], "area") for name in blocks[0]}
    pooled = variables["is_partial"].sizes["period"] - len(years)
    coords = area_coords(regions, groups) | {"sex": sexes, "age": reported_ages(ages), "level": list(levels)}
    for name, labels in (("first_year", years[:pooled]), ("last_year", years[len(years) - pooled :])):
        coords[name] = (
            "period",
            np.r_[years, labels],
            {"long_name": f"{name.replace('_', ' ')} of the period", "units": "1"},
        )
    cube = xr.Dataset(variables, coords, provenance(observed.attrs))
    if with_expectancy and PART_OF_DEATHS in cube.attrs:
        cube = withheld(cube, ["life_expectancy", "life_expectancy_lower", "life_expectancy_upper"])
        cube.life_expectancy_note[:] = SOME_CAUSES
    return cube


def _ill_defined_share(observed: xr.Dataset, table: pd.DataFrame | None, pool_years: int) -> dict[str, xr.Variable]:
    """Of the deaths whose causes are known, if some cause stands for ill-defined ones."""
    if not (names := ill_defined(observed.cause.values.tolist())):
        return {}
    deaths, groups = observed.cause_deaths, Groups.of(observed.prefecture.values.tolist(), table)
    unclear = deaths.sel(cause=names).sum("cause", skipna=False)
    unclear, whole = (
        _pooled(groups.with_regions(counts.where(unclear.notnull()).sum("age").transpose(*DIMS[:3]).values), pool_years)
        for counts in (unclear, observed.deaths)
    )
    about = {"long_name": f"share of the deaths that are ill-defined ({', '.join(names)})", "units": "1"}
    return {ILL_DEFINED: xr.Variable(("area", "sex", "period"), unclear / np.where(whole > 0, whole, np.nan), about)}


def direct_by_cause(
    observed: xr.Dataset, table: pd.DataFrame | None, standard: Standard, pool_years: int, levels: Sequence[float]
) -> xr.Dataset:
    """The same by cause, but for life expectancy, with the share of ill-defined deaths."""
    cubes = [
        direct_figures(observed.assign(deaths=deaths), table, standard, pool_years, levels, with_expectancy=False)
        for deaths in observed.cause_deaths.drop_vars("cause").transpose("cause", ...)
    ]
    cube = xr.concat(cubes, "cause").assign_coords(cause=observed.cause.values).drop_vars("age")
    return cube.transpose(..., "cause").assign(_ill_defined_share(observed, table, pool_years))


def direct_rows(cube: xr.Dataset) -> Iterator[pd.DataFrame]:
    """The rows of `direct.csv`, some at a time."""
    columns = [*COLUMNS, "cause"] if "cause" in cube.dims else COLUMNS
    if "note" in cube.attrs:
        yield pd.DataFrame({"note": [cube.attrs["note"]]}).reindex(columns=COLUMNS)
    for name in (str(name).removesuffix("_note") for name in cube if str(name).endswith("_note")):
        names = {name: "value", **{f"{name}_{part}": part for part in ("lower", "upper", "note")}}
        figures = cube[[*names, "is_partial"]].rename(names).drop_vars(["kind", "grouping"])
        for start in range(0, figures.sizes["area"], AREAS_AT_A_TIME):
            part = figures.isel(area=slice(start, start + AREAS_AT_A_TIME))
            rows = part.to_dataframe([*part.value.dims, "level"]).reset_index()
            codes = np.where(rows.value.notna() & (rows.is_partial == 1), rows.note + len(NOTES), rows.note)
            note = pd.Categorical.from_codes(codes, pd.Index([*NOTES, *PARTIAL_NOTES]))
            yield rows.assign(indicator=name, note=note).reindex(columns=columns)
    if ILL_DEFINED in cube:
        rows = cube[ILL_DEFINED].to_dataframe("value").reset_index()
        yield rows.assign(indicator=ILL_DEFINED).reindex(columns=columns)
