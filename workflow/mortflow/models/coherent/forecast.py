"""One forecast for all regions and both sexes: the nation's underlying curves, a gap for each region, and shocks.

Years are read once, in order, so a forecast cannot depend on a later one.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, FORECAST_DIMS, Array
from mortflow.core.cubes import population_coords
from mortflow.life.complete import open_group_growth
from mortflow.life.ungroup import LAST_AGE
from mortflow.models import CONVERGENCE_HALF_LIFE, SHOCK_HALF_LIFE
from mortflow.models.coherent.nation import long_run
from mortflow.models.coherent.nation.reference import Vintage, reference_table, vintage_at
from mortflow.models.coherent.nation.trend import LongRun, Nation, underlying
from mortflow.models.coherent.regions.gap_filter import SLOPE_PERSISTENCE
from mortflow.models.coherent.regions.spatial import Surroundings
from mortflow.models.coherent.regions.state import Regions
from mortflow.models.coherent.yearly_counts import yearly_counts

REGIONAL_FADE = 0.5  # Waves move on, so the regions' differences in a shock fade faster than the shock.
SEX_GAP_YEARS = 30.0  # over which a region's own ratio of the sexes gives way to the nation's
OLDEST_AGES, OLDEST_YEARS = (70, 90), 40.0  # Across these ages, and over so many years, a region's gap gives way too.
FAR_OUTSIDE = 0.15  # in the mean log rate, beyond the reference's range
STALE_REFERENCE = 15  # years


def _in_words(
    assumed: LongRun, ages: Ages, vintage: Vintage | None, improvement: float | None, half_lives: tuple[float, float]
) -> str:
    age = np.arange(ages.firsts[0], LAST_AGE + 1)
    shown = [own for own in (40, 65, 85, 100) if own >= age[0]] or [age[0]]
    paces = ", ".join(f"{-np.expm1(assumed.pace[own - age[0]]) + 0:.2%} at age {own}" for own in shown)
    if improvement is not None:
        whose = f"That is the {improvement:.2%} of forecast.improvement"
    elif vintage is None:
        whose = f"With no reference, that is {long_run.ALONE_SHARE:.0%} of their own past pace"
    else:
        whose = (
            f"That is {long_run.OWN_SHARE:.0%} of their own past pace plus {long_run.REFERENCE_SHARE:.0%} of that of "
            f"the reference populations up to {vintage.year}. Besides, any lag behind the leaders among them closes "
            f"by up to {long_run.CATCHING_UP:.0%} a year"
        )
    return (
        f"In the long run, national death rates fall each year by {paces}, and not at all at 110. {whose}. "
        f"A shock's excess has a half-life of {half_lives[0]:.1f} years, and a region's gap to the nation one of "
        f"{half_lives[1]:g} years."
    )


def _cautions(assumed: LongRun, nation: Nation, reference_age: float) -> dict[str, str]:
    """`reference_age` is the years since the vintage that was used, and infinite if a reference had none."""
    cautions = []
    if abs(assumed.beyond) >= FAR_OUTSIDE:
        cautions.append(
            f"death rates lie about {abs(np.expm1(assumed.beyond)):.0%} {'above' if assumed.beyond > 0 else 'below'} "
            "those of every reference population, whose pace may not apply: give populations like yours as "
            "forecast.reference"
        )
    if reference_age > STALE_REFERENCE:
        state = "has no vintage this early" if np.isinf(reference_age) else f"ends {reference_age} years too early"
        cautions.append(
            f"the reference {state}: only the years that all its populations have are read, so give it others or "
            "list the short ones under its own exclude"
        )
    if nation.calamities[-1].any():
        cautions.append(
            "a large rise in the last year is taken for a calamity that passes: if it lasts, rates are too low"
        )
    return {"caution": "; ".join(cautions)} if cautions else {}


def _own_part(
    regions: Regions, gap: Array, slope: Array, ages: Ages, horizon: int, convergence_half_life: float
) -> Array:
    """Prefecture × sex × age: what each region adds to the nation's log rate so many years on."""
    drift = (1 - SLOPE_PERSISTENCE**horizon) / (1 - SLOPE_PERSISTENCE)
    own = (gap + drift * slope) * 0.5 ** (horizon / convergence_half_life) + regions.own_ripples.ahead(horizon)
    own += (own.mean(axis=1, keepdims=True) - own) * -np.expm1(-((horizon / SEX_GAP_YEARS) ** 2))
    return own * np.exp(-np.interp(ages.midpoints, OLDEST_AGES, (0, 1)) * (horizon / OLDEST_YEARS) ** 2)


def coherent(
    smoothed: xr.Dataset,
    origins: Sequence[int],
    horizon: int,
    *,
    improvement: float | None = None,
    shock_half_life: float = SHOCK_HALF_LIFE,
    convergence_half_life: float = CONVERGENCE_HALF_LIFE,
    reference: object = "builtin",
    neighbours: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
) -> xr.Dataset:
    """The forecast from each origin, and each year's excess as it was judged in that year."""
    smoothed, ages, table = smoothed.transpose(*DIMS), Ages.of(smoothed), reference_table(reference)
    count, sexes, years = smoothed.sizes["prefecture"], smoothed.sex.values.tolist(), smoothed.year.values.tolist()
    fading = 0.5 ** (1 / shock_half_life)
    surroundings = Surroundings.of(smoothed.prefecture.values.tolist(), neighbours, covariates)
    nation, regions = Nation(ages, fading), Regions.start(surroundings, len(sexes), ages)
    growth = open_group_growth(smoothed.isel(age=[-1]).sum("prefecture")).transpose("year", "sex").values
    forecasts = np.empty((len(sexes), horizon, len(origins), count, len(ages)), dtype=np.float32)
    excess, spread = np.zeros((count, len(sexes), len(years))), np.empty((len(sexes), len(origins)))
    for i, observed in enumerate(yearly_counts(smoothed)):
        national, observed = regions.pooled(observed)
        nation.add(national)
        regions.add(observed, national.curves, nation.trends.size)
        above = np.maximum(nation.excess + regions.passing + regions.disaster, 0)
        excess[:, :, i] = (np.expm1(above) * national.weight).sum(axis=-1) / national.weight.sum(axis=-1)
        if years[i] not in origins:
            continue
        position, vintage = list(origins).index(years[i]), vintage_at(table, years[i], sexes)
        path, assumed = underlying(nation.trends, horizon, growth[i], vintage, improvement)
        spread[:, position] = assumed.spread
        gap, slope = regions.curves(borrowed=True)
        for ahead, curves in enumerate(path, start=1):
            shock = (nation.excess + regions.passing * REGIONAL_FADE**ahead) * fading**ahead
            own = regions.shared_ripples.ahead(ahead) + _own_part(
                regions, gap, slope, ages, ahead, convergence_half_life
            )
            forecasts[:, ahead - 1, position] = (curves + own + shock).swapaxes(0, 1)
    words = _in_words(assumed, ages, vintage, improvement, (shock_half_life, convergence_half_life))
    if len(sexes) == 2:
        words += " The ratio of men's rates to women's settles at its long-run level."
    reference_age = 0.0
    if table is not None and improvement is None:
        reference_age = np.inf if vintage is None else max(origins) - vintage.year
    return xr.Dataset(
        {
            "log_forecast": (FORECAST_DIMS, forecasts),
            "excess": (DIMS[:3], excess),
            "pace_spread": (("sex", "origin"), spread),
        },
        population_coords(smoothed) | {"origin": list(origins), "horizon": np.arange(1, horizon + 1), "year": years},
        {"assumptions": words} | _cautions(assumed, nation, reference_age),
    )
