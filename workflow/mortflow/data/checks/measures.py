"""Completing rates, deaths and exposures from one another, and checking that they are plausible."""

import numpy as np
import xarray as xr

from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.data.quality import Quality
from mortflow.data.settings import DataSettings

LOGGED_SHARE = 0.25
IMPLAUSIBLE_SHARE = 0.2


def cell_name(cube: xr.Dataset, mask: Array) -> str:
    """The labels of the first cell in a mask over the cube's leading dimensions."""
    index = np.unravel_index(mask.argmax(), mask.shape)
    words = [f"{'age ' if dim == 'age' else ''}{cube[dim].values[i]}" for dim, i in zip(DIMS, index, strict=False)]
    return ", ".join(words)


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


def _check_scale(cube: xr.Dataset, rate: Array, source: str, *, from_counts: bool) -> None:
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
        )
        raise InputError(
            f"{source}: {mask.sum() / known.sum():.0%} of the death rates are implausibly high, such as "
            f"{rate[mask][0]:g} for {cell_name(cube, mask)}. {fix}"
        )
    old = rate[known & (age >= 80)]
    if old.size and 0 < np.median(old) < 1e-3:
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


def _note_totals(cube: xr.Dataset, quality: Quality) -> None:
    totals = np.nansum(cube.exposure.values, axis=(1, 3))  # prefecture × year
    largest = totals.sum(axis=1).argmax()
    if len(totals) > 2 and np.allclose(2 * totals[largest], totals.sum(axis=0), rtol=0.005):
        quality.add(
            f"regions as large as all others together ({cube.prefecture.values[largest]})",
            1,
            "kept; if it is their total, list it in data.exclude",
        )


def complete(cube: xr.Dataset, source: str, settings: DataSettings, quality: Quality) -> xr.Dataset:
    """A cube with `rate`, and with both `deaths` and `exposure` if either is known."""
    for name in cube.data_vars:
        values = cube[name].values
        if (bad := np.isinf(values) | ((values < 0) & (name != "rate"))).any():
            raise InputError(
                f"{source}: {name} for {cell_name(cube, bad)} is {values[bad][0]:g}, but cannot be negative or "
                "infinite. Correct it, or mark it as missing."
            )
    if "rate" not in cube and settings.rate_scale != 1:
        raise InputError(f"data.rate_scale is set, but {source} holds no rates. Remove the setting.")
    stated = _per_person_year(cube, settings.rate_scale, source) if "rate" in cube else None
    if stated is not None:
        _check_scale(cube, stated, source, from_counts=False)
    counts = {name: cube[name].values for name in ("deaths", "exposure") if name in cube}
    if len(counts) == 2:
        rate = _divide(counts["deaths"], counts["exposure"])
        _check_scale(cube, rate, source, from_counts=True)
        if stated is not None:
            _check_agreement(cube, stated, rate, source, quality)
    else:
        assert stated is not None, "the readers refuse one count alone"
        rate = stated
        if "exposure" in counts:
            rate = np.where(counts["exposure"] == 0, np.nan, rate)
            counts["deaths"] = np.where(counts["exposure"] == 0, 0, rate * counts["exposure"])
        elif "deaths" in counts:
            counts["exposure"] = _divide(counts["deaths"], rate)
    if (huge := rate > 1e4).any():
        raise InputError(f"{source}: the rate for {cell_name(cube, huge)} is {rate[huge][0]:g}. Correct that cell.")
    if (empty := np.asarray(np.isnan(rate).all(axis=-1))).any():
        raise InputError(
            f"{source}: {cell_name(cube, empty)} has no rate at any age, so the year is missing. "
            "Add its data, or set data.years to a span without it."
        )
    result = xr.Dataset({name: (DIMS, v) for name, v in ({"rate": rate} | counts).items()}, cube.coords)
    _count_awkward_cells(result, quality)
    return result


def _count_awkward_cells(cube: xr.Dataset, quality: Quality) -> None:
    rate = cube.rate.values
    unscored = "no observed rate: filled by smoothing, left out of scoring"
    nobody = cube.exposure.values == 0 if "exposure" in cube else np.zeros(rate.shape, dtype=bool)
    quality.add("cells with zero deaths", (rate == 0).sum(), "kept as a rate of 0 for scoring")
    quality.add("cells with zero exposure (0/0)", nobody.sum(), unscored)
    quality.add("missing cells", (np.isnan(rate) & ~nobody).sum(), unscored)
    quality.add("rates above 1", (rate > 1).sum(), "kept for scoring, since a central rate can exceed 1")
    if "exposure" in cube:
        quality.add("cells with deaths but no exposure", (nobody & (cube.deaths.values > 0)).sum(), unscored)
        _note_totals(cube, quality)
    else:
        quality.add("curves of rates without exposures", rate[..., 0].size, "any smoothing is unweighted")
    quality.add("ages below the first age given", cube.age.values[0], "not modelled; no life expectancy at birth")
