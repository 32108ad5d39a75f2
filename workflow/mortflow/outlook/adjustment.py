"""The two settings that act last, on any model's forecast: `extra_improvement` and `rate_factor`."""

import numpy as np
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS
from mortflow.life.complete import open_group_growth
from mortflow.life.ungroup import LAST_AGE, regroup, ungroup
from mortflow.models.coherent.assumptions import LongRun
from mortflow.models.coherent.nation.long_run import taper


def adjusted(forecast: xr.Dataset, smoothed: xr.Dataset, extra: float, factor: float, rule: LongRun) -> xr.Dataset:
    """A `last_forecast` whose rates fall by an `extra` share each year, and are then multiplied by a `factor`.

    The extra tapers over single ages, so a group takes what its ages have in the regions' mean table.
    """
    if not extra and factor == 1:
        return forecast
    rate, ages = forecast.forecast.transpose(*DIMS), Ages.of(forecast)
    change, said = np.full(rate.shape[1:], factor), []
    if extra:
        growth = open_group_growth(smoothed).isel(year=-1).mean("prefecture").values[:, None]
        growth = np.broadcast_to(growth, rate.shape[1:3])
        single = ungroup(rate.values.mean(axis=0, dtype=float), ages, growth)
        yearly = 1 - extra * taper(np.arange(ages.firsts[0], LAST_AGE + 1), rule.set_taper, rule)
        moved = single * yearly ** forecast.horizon.values[:, None]
        change *= regroup(moved, ages, growth) / regroup(single, ages, growth)
        said.append(
            f"A further {100 * abs(extra):g}% is {'added to' if extra > 0 else 'taken off'} the model's yearly fall in "
            f"rates, tapering from age {rule.set_taper:g} to {rule.final_age:g} (forecast.extra_improvement)."
        )
    if factor != 1:
        said.append(f"The rate of every age or age group is multiplied by {factor:g} (forecast.rate_factor).")
    return forecast.assign(forecast=rate * change.astype(rate.dtype)).assign_attrs(adjusted=" ".join(said))
