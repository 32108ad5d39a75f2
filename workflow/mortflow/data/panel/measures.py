"""Completing rates, deaths and exposures from one another, and checking that they are plausible."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import cell_name
from mortflow.core.errors import InputError, listing
from mortflow.core.part_of_deaths import PART_OF_DEATHS
from mortflow.core.schedule import typical_rate, years_lived
from mortflow.data.panel.coverage import ignored_blocks, others, unrecorded
from mortflow.data.panel.stack import LOGGED_SHARE, count_sums
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings, config_lines

LARGE_NEWCOMERS = 0.1  # their share of the people
IMPLAUSIBLE_SHARE = 0.2


def _divide(top: Array, bottom: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def _per_person_year(cube: xr.Dataset, scale: float | str, source: str) -> Array:
    rate = cube.rate.values
    if isinstance(scale, str):
        with np.errstate(over="ignore"):
            return np.exp(rate) if scale == "log" else 10.0**rate
    if (negative := rate < 0).any():
        logged = negative.sum() > LOGGED_SHARE * np.isfinite(rate).sum()
        raise InputError(
            f"{source}: the rate for {cell_name(cube, negative)} is {rate[negative][0]:g}. "
            + (
                "Most rates are negative, so they look logged: set data.rate_scale to log or log10."
                if logged
                else "A rate cannot be negative: correct it."
            )
        )
    return rate / scale


def _likely_scale(rate: Array, age: Array) -> float:
    """The power of ten that brings some rates nearest to typical ones."""
    ratio = (rate / typical_rate(age))[rate > 0]
    return float(10 ** np.round(np.log10(np.median(ratio))).clip(min=1))


def _check_scale(cube: xr.Dataset, rate: Array, source: str, *, from_counts: bool, scale: float = 1) -> None:
    """Refuse rates that no population has: above 1 before age 90, or above 0.1 in most of the young."""
    age = cube.age.values
    known = ~np.isnan(rate)
    high = rate > np.where(age < 90, 1, 10)
    young = known & (age >= 5) & (age <= 30)
    high_young = young & (rate > 0.1) & (age.max() < 50)
    if high.sum() > IMPLAUSIBLE_SHARE * known.sum() or high_young.sum() > 0.5 * max(young.sum(), 20):
        mask = high | high_young
        fix = (
            "Check that exposures are in persons, not thousands, that the two columns are not swapped, "
            "and data.decimal."
            if from_counts
            else "They look like rates per 1,000 or per 100,000: set data.rate_scale to that number. "
            "If they are counts, name the columns in data.columns."
            + config_lines(f"rate_scale: {_likely_scale(rate, age) * scale:.0f}")
        )
        raise InputError(
            f"{source}: {mask.sum() / known.sum():.0%} of the death rates are implausibly high, such as "
            f"{rate[mask][0]:g} for {cell_name(cube, mask)}. {fix}"
        )
    old = rate[known & (age >= 80)]
    if old.size and PART_OF_DEATHS not in cube.attrs and 0 < np.median(old) < 1e-3:
        raise InputError(
            f"{source}: the median death rate from age 80 is {np.median(old):.2g}, which is implausibly low. "
            "Check data.rate_scale, data.decimal and the units of the counts."
        )


def _check_agreement(cube: xr.Dataset, stated: Array, rate: Array, source: str, quality: Quality) -> None:
    apart = np.abs(stated - rate) > 0.05 * rate + 1e-4
    if apart.sum() > IMPLAUSIBLE_SHARE * np.isfinite(stated).sum():
        raise InputError(
            f"{source}: the rates disagree with deaths ÷ exposure, as for {cell_name(cube, apart)}: "
            f"{stated[apart][0]:g} against {rate[apart][0]:g}. Set data.rate_scale if they are per 1,000, "
            "or remove the wrong column or file."
        )
    quality.add("rates that differ from deaths ÷ exposure by over 5%", apart.sum(), "deaths ÷ exposure is used")


def _from_probability(cube: xr.Dataset, settings: DataSettings, quality: Quality) -> xr.Dataset:
    """Central rates from probabilities of dying. An open group's is 1, which says nothing of its rate."""
    scale = 1 if isinstance(settings.rate_scale, str) else settings.rate_scale
    dying, ages = cube.probability.values / scale, Ages.of(cube)
    if (dying > 1).any():
        raise InputError("some probabilities of dying (qx) are above 1. If they are per 1,000, set data.rate_scale.")
    dying, width = np.where(dying < 1, dying, np.nan), np.nan_to_num(ages.widths, nan=1 if ages.is_single else np.nan)
    lived = years_lived(-np.log1p(-dying) / width, "both", ages)
    quality.add("probabilities of dying (qx)", np.isfinite(dying).sum(), "turned into central rates")
    return cube.drop_vars("probability").assign(rate=(DIMS, scale * dying / (width - (width - lived) * dying)))


def _is_life_table(cube: xr.Dataset) -> bool:
    """Whether the deaths of every curve add up to the same power of ten, as a life table's dx do."""
    totals = np.nansum(cube.deaths.values[:10], axis=-1)
    return totals.size > 1 and any(np.allclose(totals, 10**power, rtol=1e-3) for power in (0, 3, 4, 5, 6))


def _leave_out(cube: xr.Dataset, settings: DataSettings, quality: Quality) -> tuple[xr.Dataset, Array]:
    """The cube with the blocks of `data.ignore` missing, and their region × year mask."""
    ignored = ignored_blocks(cube.prefecture.values.tolist(), cube.year.values, settings)
    if not ignored.any():
        quality.add("blocks of data.ignore outside the study's years", len(settings.ignore), "no effect")
        return cube, ignored
    for region in np.flatnonzero(ignored.all(axis=1))[:1]:
        raise InputError(f"data.ignore covers all years of {cube.prefecture.values[region]}. Use data.exclude.")
    quality.add("years of a region in data.ignore", ignored.sum(), "treated as missing: neither fitted nor scored")
    kept = np.flatnonzero(~ignored.all(axis=0))
    span = slice(kept[0], kept[-1] + 1)
    quality.add("first or last years wholly in data.ignore", ignored.shape[1] - len(ignored[0, span]), "dropped")
    return cube.where(~xr.DataArray(ignored, dims=("prefecture", "year"))).isel(year=span), ignored[:, span]


def _lacking_years(cube: xr.Dataset, ignored: Array, settings: DataSettings, quality: Quality) -> Array:
    """Region × year: those that `data.years: all` has kept for the sake of other regions."""
    absent = unrecorded(np.any([values.notnull().any("age") for values in cube.values()], axis=0), settings) & ~ignored
    quality.add(
        "years that a region lacks and others have", absent.sum(), "treated as missing: neither fitted nor scored"
    )
    size = cube.exposure.sum(["sex", "age"]).max("year").values if "exposure" in cube else np.zeros(len(absent))
    if size[absent[:, 0]].sum() > LARGE_NEWCOMERS * size.sum():
        quality.caution(
            f"The records of {listing(cube.prefecture.values[absent[:, 0]])} start late, and hold "
            f"{size[absent[:, 0]].sum() / size.sum():.0%} of the people. Where their mortality is unlike the others', "
            "the nation's rates step as they join, and the step is taken for a trend",
            "Compare the forecast with one from the years that all regions have, by removing data.years",
        )
    return absent


def complete(cube: xr.Dataset, source: str, settings: DataSettings, quality: Quality) -> xr.Dataset:
    """A cube with `rate`, and with both `deaths` and `exposure` if either is known."""
    cube, ignored = _leave_out(cube, settings, quality)
    if ignored.any() or settings.ignore:
        quality.balance.remain(count_sums({str(name): cube[name].values for name in cube}), "left out by data.ignore")
    if settings.years == "all":
        ignored = ignored | _lacking_years(cube, ignored, settings, quality)
    if "probability" in cube:
        cube = _from_probability(cube, settings, quality)
    if "rate" not in cube and not {"deaths", "exposure"} <= cube.keys():
        raise InputError(
            f"{source} needs deaths and exposures, or death rates, but holds only {next(iter(cube))}. "
            "Add the other file to data.path. If the files hold it, name its column in data.columns, or give each "
            "file its `measure` in data.path."
        )
    if "rate" not in cube and settings.rate_scale != 1:
        raise InputError(f"data.rate_scale is set, but {source} holds no rates. Remove the setting.")
    stated = _per_person_year(cube, settings.rate_scale, source) if "rate" in cube else None
    if stated is not None:
        _check_scale(
            cube,
            stated,
            source,
            from_counts=False,
            scale=1 if isinstance(settings.rate_scale, str) else settings.rate_scale,
        )
    counts = {name: cube[name].values for name in ("deaths", "exposure") if name in cube}
    if len(counts) == 2:
        rate = _divide(counts["deaths"], counts["exposure"])
        _check_scale(cube, rate, source, from_counts=True)
        if stated is not None:
            _check_agreement(cube, stated, rate, source, quality)
    else:
        assert stated is not None
        rate = stated
        if "exposure" in counts:
            rate = np.where(counts["exposure"] == 0, np.nan, rate)
            counts["deaths"] = np.where(counts["exposure"] == 0, 0, rate * counts["exposure"])
        elif "deaths" in counts:
            counts["exposure"] = _divide(counts["deaths"], rate)
    if (huge := rate > 1e4).any():
        raise InputError(f"{source}: the rate for {cell_name(cube, huge)} is {rate[huge][0]:g}. Correct that cell.")
    ranges = {name: cube[name].values for name in ("deaths_at_least", "deaths_at_most") if name in cube}
    known = ~np.isnan(rate) | (ranges["deaths_at_most"] >= 0 if ranges else False)
    if (empty := ~known.any(axis=-1) & ~ignored[:, None]).any():
        further = others(cube.prefecture.values.tolist(), empty)
        raise InputError(
            f"{source}: {cell_name(cube, empty)} has no rate at any age, so the year is missing.{further} "
            "Add its data, set data.years to a span without it, or list it in data.ignore. "
            "If the region was renamed or merged, say so in data.merge."
        )
    if "deaths" in cube and _is_life_table(cube):
        if {"deaths", "exposure"} & settings.columns.keys():
            finding = "Every curve has the same number of deaths, as a life table's dx do, which did not happen"
            quality.caution(f"{finding}. Intervals and smoothing take them for real counts", "Supply mx alone instead")
        else:
            quality.add("life tables", 1, "read as rates alone, since dx are not deaths that happened")
            counts = {}
            quality.balance.remain({}, "of a life table")
    result = xr.Dataset({name: (DIMS, v) for name, v in ({"rate": rate} | counts | ranges).items()}, cube.coords)
    _count_awkward_cells(result, ~known & ~ignored[:, None, :, None], quality)
    return result


def _count_awkward_cells(cube: xr.Dataset, missing: Array, quality: Quality) -> None:
    rate = cube.rate.values
    unscored = "no observed rate: filled by smoothing, left out of scoring"
    nobody = cube.exposure.values == 0 if "exposure" in cube else np.zeros(rate.shape, dtype=bool)
    quality.add("cells with zero deaths", (rate == 0).sum(), "kept as a rate of 0 for scoring")
    quality.add("cells with zero exposure (0/0)", nobody.sum(), unscored)
    quality.add("missing cells", (missing & ~nobody).sum(), unscored)
    quality.add("rates above 1", (rate > 1).sum(), "kept for scoring, since a central rate can exceed 1")
    if "exposure" in cube:
        quality.add("cells with deaths but no exposure", (nobody & (cube.deaths.values > 0)).sum(), unscored)
    else:
        quality.add("curves of rates without exposures", rate[..., 0].size, "any smoothing is unweighted")
    quality.add("ages below the first age given", cube.age.values[0], "not modelled; no life expectancy at birth")
