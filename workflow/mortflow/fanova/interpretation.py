"""How much each effect explains, and whether the prefecture × sex interaction is real."""

import numpy as np
import xarray as xr
from scipy.linalg import toeplitz
from scipy.special import fdtrc

from mortflow.core.ages import Ages
from mortflow.core.arguments import checked_curves, require_consecutive
from mortflow.core.arrays import Array
from mortflow.core.errors import InputError
from mortflow.fanova.effects import one_way_effects, two_way_effects

MIN_YEARS = 20
YARDSTICK_WAVES = 2
FREEDOM_WAVES = 10
MAX_PERSISTENCE = 0.9


def variance_shares(log_rate: xr.DataArray) -> xr.DataArray:
    """The share of each age's sum of squares due to prefecture, sex, their interaction and time.

    The panel is balanced, so the shares add up to 1. Time is split into the trend that all prefectures of a sex
    share, and the rest, which includes any noise that smoothing left.

    Parameters
    ----------
    log_rate
        Over prefecture, sex, year and age, as in a cube from `smooth`.

    Returns
    -------
    DataArray
        The shares over `term` and `age`.

    Examples
    --------
    >>> log_rate = mortflow.smooth(mortflow.simulate(prefectures=3, years=(2016, 2020))).log_rate
    >>> mortflow.variance_shares(log_rate).sel(age=65).idxmax("term").item()
    'sex'
    """
    two_way = two_way_effects(log_rate)
    one_way = one_way_effects(two_way.residual)
    national = one_way.residual.mean("prefecture")
    terms = {
        "prefecture": two_way.prefecture_effect,
        "sex": two_way.sex_effect,
        "interaction": one_way.interaction,
        "time (national)": national,
        "time (local)": one_way.residual - national,
    }
    squares = xr.concat([(t**2).mean([d for d in t.dims if d != "age"]) for t in terms.values()], "term")
    return (squares / squares.sum("term")).assign_coords(term=list(terms)).rename("variance_share")


def _waves(years: int) -> Array:
    """The constant and the slowest cosines over the years, as orthonormal rows."""
    waves = np.cos(np.pi * np.outer(np.arange(FREEDOM_WAVES + 1), np.arange(years) + 0.5) / years)
    return waves / np.linalg.norm(waves, axis=1, keepdims=True)


def _p_value(transforms: Array, variances: Array) -> Array:
    """The F test on (…, wave, value) transforms, whose variances at worst are proportional to `variances`."""
    squares = (transforms**2).sum(axis=-1) + 1e-24
    scaled = squares / variances
    ratio = scaled[..., 0] / scaled[..., 1 : YARDSTICK_WAVES + 1].mean(axis=-1)
    # Two independent vectors with ν effective dimensions have a squared cosine of 1 / ν on average.
    units = transforms[..., 1:, :] / np.sqrt(squares[..., 1:, None])
    first, second = np.triu_indices(FREEDOM_WAVES, k=1)
    overlap = ((units @ np.swapaxes(units, -1, -2))[..., first, second] ** 2).mean(axis=-1)
    freedom = 1 / overlap.clip(min=1 / transforms.shape[-1])
    return fdtrc(freedom, YARDSTICK_WAVES * freedom, ratio)


def holm(p_values: Array) -> Array:
    """P-values adjusted for their number. statsmodels' version takes two seconds to import."""
    order = p_values.argsort()
    adjusted = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted[order.argsort()].clip(max=1)


def interaction_test(log_rate: xr.DataArray) -> xr.Dataset:
    """Test that the gap between the sexes is, in the long run, the same in every prefecture.

    The interaction is the mean over years of each prefecture's gap, less the national one. It is compared with
    the gap's slowest swings, which are as large as chance can make the mean (Müller 2014). The test holds for
    any mixture of noise and autoregressions with a coefficient up to 0.9, and is conservative below that.
    Its degrees of freedom are estimated, which allows for dependence between ages and between prefectures.

    Parameters
    ----------
    log_rate
        Over prefecture, sex, year and age, with two sexes, at least two regions and at least 20 years in a row.

    Returns
    -------
    Dataset
        `p_value` for all ages together, and `p_value_by_age`, adjusted by Holm's method for testing every age.

    Examples
    --------
    >>> log_rate = mortflow.smooth(mortflow.simulate(prefectures=3, years=(2001, 2020))).log_rate
    >>> test = mortflow.interaction_test(log_rate)
    >>> test.p_value.dims, test.p_value_by_age.dims
    ((), ('age',))
    """
    log_rate = checked_curves(log_rate, "log_rate")
    require_consecutive(log_rate, "log_rate")
    values = log_rate.values
    prefectures, sexes, years, _ = values.shape
    if sexes != 2 or prefectures < 2 or years < MIN_YEARS:
        raise InputError(f"the interaction test needs both sexes, two prefectures and {MIN_YEARS} years.")
    gap = values[:, 1] - values[:, 0]
    waves = _waves(years)
    variances = np.diag(waves @ toeplitz(MAX_PERSISTENCE ** np.arange(years)) @ waves.T)
    transforms = np.einsum("wt,pta->awp", waves, gap - gap.mean(axis=0))
    # Each age counts alike, or the noisy young ages would drown the rest.
    transforms /= np.sqrt((transforms[:, 1:] ** 2).mean(axis=(1, 2), keepdims=True)) + 1e-9
    overall = _p_value(transforms.swapaxes(0, 1).reshape(len(waves), -1), variances)
    by_age = holm(_p_value(transforms, variances))
    return xr.Dataset({"p_value": float(overall), "p_value_by_age": ("age", by_age)}, Ages.of(log_rate).coords)
