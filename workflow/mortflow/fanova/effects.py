"""The two-way and one-way decompositions of log death rates, for one window and for every origin."""

from collections.abc import Callable, Sequence

import xarray as xr

from mortflow.core.arguments import checked_curves, checked_name
from mortflow.core.arrays import DIMS, Array
from mortflow.core.cubes import provenance
from mortflow.core.progress import progress
from mortflow.core.windows import all_origins
from mortflow.functional.fanova import one_way_means, sum_of_effects, two_way_means
from mortflow.functional.median_polish import functional_median, median_polish

_TWO_WAY = {"mean": two_way_means, "median-polish": median_polish}
_ONE_WAY: dict[str, Callable[[Array], Array]] = {"mean": one_way_means, "median-polish": functional_median}


def fitted(effects: xr.Dataset) -> xr.DataArray:
    """The sum of the effects, with the interaction if the cube has it."""
    total = effects.prefecture_effect + effects.sex_effect + effects.grand_effect + effects.get("interaction", 0)
    return total.transpose(..., "prefecture", "sex", "age")


def two_way_effects(log_rate: xr.DataArray, *, estimator: str = "mean") -> xr.Dataset:
    """Split log rates into a grand curve, a curve for each region and for each sex, and the rest.

    Parameters
    ----------
    log_rate
        Over prefecture, sex, year and age, as in a cube from `smooth`.
    estimator
        "mean", as in the paper, or "median-polish".

    Returns
    -------
    Dataset
        `grand_effect`, `prefecture_effect`, `sex_effect` and `residual`. The residual still holds the interaction
        and the national trend.

    Examples
    --------
    >>> log_rate = mortflow.smooth(mortflow.simulate(prefectures=3, years=(2016, 2020))).log_rate
    >>> effects = mortflow.two_way_effects(log_rate)
    >>> effects.sex_effect.sel(age=65).idxmax("sex").item()
    'male'
    """
    decompose = _TWO_WAY[checked_name(estimator, _TWO_WAY, "estimator")]
    log_rate = checked_curves(log_rate, "log_rate")
    grand, rows, columns = decompose(log_rate.values)
    return xr.Dataset(
        {
            "grand_effect": ("age", grand),
            "prefecture_effect": (("prefecture", "age"), rows),
            "sex_effect": (("sex", "age"), columns),
            "residual": (DIMS, log_rate.values - sum_of_effects(grand, rows, columns)[:, :, None]),
        },
        log_rate.coords,
    )


def one_way_effects(residual: xr.DataArray, *, estimator: str = "mean") -> xr.Dataset:
    """Split the two-way residual into a curve for each pair of region and sex, and the rest.

    Parameters
    ----------
    residual
        The `residual` from `two_way_effects`.
    estimator
        "mean", as in the paper, or "median-polish".

    Returns
    -------
    Dataset
        `interaction` over prefecture × sex × age, and a new `residual`.

    Examples
    --------
    >>> log_rate = mortflow.smooth(mortflow.simulate(prefectures=3, years=(2016, 2020))).log_rate
    >>> effects = mortflow.one_way_effects(mortflow.two_way_effects(log_rate).residual)
    >>> effects.interaction.dims
    ('prefecture', 'sex', 'age')
    """
    centre = _ONE_WAY[checked_name(estimator, _ONE_WAY, "estimator")]
    residual = checked_curves(residual, "residual")
    interaction = centre(residual.values)
    return xr.Dataset(
        {
            "interaction": (("prefecture", "sex", "age"), interaction),
            "residual": (DIMS, residual.values - interaction[:, :, None]),
        },
        residual.coords,
    )


def _by_origin(
    decompose: Callable[[int], xr.Dataset], smoothed: xr.Dataset, protocol: str, origins: Sequence[int]
) -> xr.Dataset:
    """Effects along `origin`. Residuals are kept for the longest window only: the others are one subtraction."""
    last = int(smoothed.year[-1]) if protocol == "published" else origins[-1]
    full = decompose(last)
    windows = [
        (full if protocol == "published" or origin == last else decompose(origin)).drop_dims("year")
        for origin in progress(origins, "origins")
    ]
    effects = xr.concat(windows, "origin").assign_coords(origin=list(origins)).assign(residual=full.residual)
    return effects.assign_attrs(provenance(smoothed.attrs, protocol))


def two_way_by_origin(smoothed: xr.Dataset, protocol: str, estimator: str, origins: Sequence[int] = ()) -> xr.Dataset:
    """`two_way_effects` of each window. Under `published` every window sees all years."""

    def decompose(origin: int) -> xr.Dataset:
        return two_way_effects(smoothed.log_rate.sel(year=slice(None, origin)), estimator=estimator)

    return _by_origin(decompose, smoothed, protocol, origins or all_origins(smoothed.year.values))


def one_way_by_origin(smoothed: xr.Dataset, two_way: xr.Dataset, protocol: str, estimator: str) -> xr.Dataset:
    """`one_way_effects` of each window, together with the two-way effects that they build on."""
    two_way = two_way.drop_dims("year")

    def decompose(origin: int) -> xr.Dataset:
        known = two_way.sel(origin=origin, method="ffill", drop=True)
        residual = smoothed.log_rate.sel(year=slice(None, origin)) - fitted(known)
        return one_way_effects(residual, estimator=estimator)

    return two_way.merge(_by_origin(decompose, smoothed, protocol, two_way.origin.values.tolist()))
