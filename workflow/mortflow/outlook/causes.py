"""An outlook's arrays for some causes of death, or sums of them."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import xarray as xr

from mortflow.core.arguments import require_finite, with_labels
from mortflow.core.arrays import DIMS, Array
from mortflow.core.errors import InputError
from mortflow.outlook.outlook import Errors, Outlook, Years
from mortflow.simulation.cause_draws import ERRORS, CauseDraws


def causes_of(outlook: xr.Dataset) -> xr.Dataset:
    """The shares of a checked outlook, with their errors."""
    if "cause_share" not in outlook:
        raise InputError(
            'the outlook has no causes. Make it from deaths by cause, with causes="cause" or the name of that column.'
        )
    shares = with_labels(outlook[[name for name in ("cause_share", *ERRORS) if name in outlook]], "outlook", ["cause"])
    require_finite(shares.cause_share, "outlook.cause_share")
    return shares.assign(cause_share=shares.cause_share.broadcast_like(outlook.forecast)).compute()


@dataclass(frozen=True)
class _CauseErrors:
    of_all: Errors
    draws: CauseDraws
    sex: str
    member: Array

    def factor(self, region: int, name: str, part: slice = slice(None)) -> Array:
        return self.draws.factors(self.of_all.factor(region, name), region, name, self.sex, self.member)[:, part]


def by_cause(arrays: Outlook, shares: xr.Dataset, member: Array) -> Outlook:
    """The same outlook on the same paths, with a block of variants for each column of the cause × part `member`."""
    share = shares.cause_share.transpose(*DIMS, "cause").values
    of_all, member = arrays.errors, np.ascontiguousarray(member)

    @lru_cache(maxsize=1)
    def draws(chosen: tuple[int, ...]) -> CauseDraws:
        return CauseDraws(shares.isel(year=list(chosen)), arrays.sampling)

    def errors(sex: str, years: Years) -> Errors:
        assert of_all is not None
        return _CauseErrors(of_all(sex, years), draws(tuple(np.arange(len(arrays.years))[years])), sex, member)

    return replace(arrays, share=share @ member.astype(share.dtype), errors=errors if of_all else None)
