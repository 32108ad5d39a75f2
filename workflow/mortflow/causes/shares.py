"""From the causes' own rates to shares of an outlook's, with the errors that paths are drawn from."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mortflow.causes.counts import CauseCounts
from mortflow.causes.fit import REGIONS_AT_A_TIME, CauseFit, fit_causes
from mortflow.core.ages import Ages
from mortflow.core.arguments import aligned
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import on_ages
from mortflow.core.errors import listing
from mortflow.core.variables import attributes
from mortflow.data.checks.causes import check_coding
from mortflow.data.quality import Quality
from mortflow.models.coherent.assumptions import Assumptions, Causes

DRAWN_PATTERNS = 6
NEWTON_STEPS = 4


def reconciled(rates: Array, variance: Array, whole: Array, trust: Array, assumed: Causes) -> Array:
    """Cause × … shares, once the rates add up to the `whole`. The less certain a rate is, the more it gives way.

    As `trust` goes from 1 to 0, they come to give way alike.
    """
    rates = np.where(rates.any(axis=0), rates, rates.sum(axis=-1, keepdims=True))  # where no cause ever had a death
    give = variance**assumed.give_power
    give = give / (give * rates).sum(axis=0) * rates.sum(axis=0)
    give = 1 + trust * (give.clip(max=assumed.most_give) - 1)
    shift = np.zeros(whole.shape)
    for _ in range(NEWTON_STEPS):
        shifted = rates * np.exp(shift * give)
        summed = shifted.sum(axis=0)
        shift += np.log(whole / summed) * summed / (shifted * give).sum(axis=0)
        shift = shift.clip(-assumed.most_shift, assumed.most_shift)
    shifted = rates * np.exp(shift * give)
    return shifted / shifted.sum(axis=0)


def _on_ages(shares: Array, deaths: Array, bands: Ages, ages: Ages) -> Array:
    """Cause × … × age shares from those of the bands. They change smoothly, and keep each band's `deaths` by cause."""
    if bands == ages:
        return shares
    band, first = bands.holding(ages.starts), int(bands.firsts[:2] == (0, 1))
    middles = ages.total(ages.midpoints, bands) / np.bincount(band)
    weights = np.array([np.interp(ages.midpoints, middles[first:], unit[first:]) for unit in np.eye(len(bands))])
    weights[:, :first] = np.eye(len(bands), first)
    found, wanted = shares @ weights, shares * ages.total(deaths, bands)
    for _ in range(2):
        found *= (wanted / ages.total(found * deaths, bands).clip(min=1e-300))[..., band]
        found /= found.sum(axis=0)
    return found


def _shares(
    fits: Sequence[CauseFit], rate: Array, people: Array, trust: Array, bands: Ages, ages: Ages, assumed: Causes
) -> Array:
    """Cause × prefecture × sex × year × age."""
    shares = np.empty((len(fits), *rate.shape), np.float32)
    for start in range(0, len(rate), REGIONS_AT_A_TIME):
        block = slice(start, start + REGIONS_AT_A_TIME)
        deaths = rate[block] * people[block] + 1e-200
        whole = ages.total(deaths, bands) / ages.total(people[block], bands)
        shape = (len(fits), len(whole), whole.shape[2], whole.shape[1], -1)
        rates, variance = (
            np.reshape(values, shape).swapaxes(2, 3)
            for values in ([fit.rate(block) for fit in fits], [fit.variance(block) for fit in fits])
        )
        shares[:, block] = _on_ages(reconciled(rates, variance, whole, trust[:, None], assumed), deaths, bands, ages)
    return shares


def _errors(fits: Sequence[CauseFit], sexes: int, bands: Ages, ages: Ages) -> dict[str, tuple[tuple[str, ...], Array]]:
    drawn = slice(DRAWN_PATTERNS)
    patterns = np.array([fit.patterns[:, drawn].reshape(sexes, len(bands), -1) for fit in fits], np.float32)
    return {
        "cause_pattern": (("cause", "sex", "age", "pattern"), patterns[:, :, bands.holding(ages.starts)]),
        "cause_national_sd": (
            ("cause", "year", "pattern"),
            np.sqrt([fit.nation.variance[0, :, drawn] for fit in fits]),
        ),
        "cause_national_mode": (("cause", "year", "mode"), np.array([fit.nation.modes[0] for fit in fits])),
        "cause_gap_sd": (
            ("cause", "prefecture", "year", "pattern"),
            np.sqrt([fit.regions.variance[..., drawn] for fit in fits]),
        ),
        "cause_gap_mode": (("cause", "prefecture", "year", "mode"), np.array([fit.regions.modes for fit in fits])),
    }


def _remarks(
    cause_deaths: xr.DataArray, smoothed: xr.Dataset, fits: Sequence[CauseFit], assumptions: Assumptions
) -> dict[str, str]:
    """What every figure by cause has to say: the breaks in coding, and which causes are taken to fade."""
    deaths, quality = aligned(cause_deaths, "cause_deaths", smoothed, DIMS[:3]), Quality()
    by_cause = ("cause", *DIMS), on_ages(deaths, Ages.of(smoothed))
    check_coding(smoothed[["exposure"]].assign(cause=deaths.cause.values, cause_deaths=by_cause), quality)
    remarks = {"caution": "; ".join(finding[0].lower() + finding[1:] for finding in quality.cautions)}
    if new := [name for name, fit in zip(deaths.cause.values.tolist(), fits, strict=True) if fit.is_new]:
        remarks["new_causes"] = (
            f"A cause that appeared from nothing ({listing(new)}) is taken for a shock. Its rate halves every "
            f"{assumptions.shock_half_life:g} years, as forecast.shock_half_life says."
        )
    return {key: text for key, text in remarks.items() if text}


def cause_shares(
    cause_deaths: xr.DataArray, smoothed: xr.Dataset, rate: xr.DataArray, assumptions: Assumptions
) -> xr.Dataset:
    """`cause_share` and its errors, for the all-cause rates of some years, observed or later."""
    smoothed = smoothed.compute()
    counts, ages = CauseCounts.of(cause_deaths, smoothed), Ages.of(smoothed)
    years, last = rate.year.values - int(smoothed.year[0]), smoothed.sizes["year"] - 1
    fits = list(fit_causes(counts, years, assumptions))
    people = smoothed.exposure.transpose(*DIMS).values[:, :, years.clip(max=last)] + 1e-6
    ahead, persistence = (years - last).clip(min=1), assumptions.causes.give_persistence
    trust = (1 - persistence**ahead) / (1 - persistence) / ahead
    shares = _shares(fits, rate.transpose(*DIMS).values, people, trust, counts.bands, ages, assumptions.causes)
    about = attributes("cause_share") | _remarks(cause_deaths, smoothed, fits, assumptions)
    variables = {"cause_share": (("cause", *DIMS), shares, about), **_errors(fits, counts.sexes, counts.bands, ages)}
    return xr.Dataset(variables, {"cause": counts.causes})
