"""Scores of one forecast year."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, overload

import numpy as np

from mortflow.core.arrays import Array, rounded
from mortflow.core.counts import poisson_deviance
from mortflow.core.errors import InputError
from mortflow.functional import metrics

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike

Variables = dict[str, tuple[tuple[str, ...], Array]]


@overload
def interval_score(observed: xr.DataArray, lower: ArrayLike, upper: ArrayLike, level: ArrayLike) -> xr.DataArray: ...
@overload
def interval_score(observed: ArrayLike, lower: ArrayLike, upper: ArrayLike, level: ArrayLike) -> Any: ...
def interval_score(observed: Any, lower: Any, upper: Any, level: Any) -> Any:
    """The width of an interval, plus 2 / (1 - level) times any miss (Gneiting & Raftery 2007). Lower is better.

    Parameters
    ----------
    observed, lower, upper
        Numbers, arrays or labelled arrays. Those of xarray are paired by label, and scored on the labels they share.
    level
        The nominal coverage, such as 0.95, or an array of them.

    Returns
    -------
    DataArray, ndarray or float
        The score of each value, in the type of the arguments. It is NaN where one of them is.

    Examples
    --------
    >>> mortflow.interval_score([2.0, 4.0], lower=1.0, upper=3.0, level=0.5).tolist()
    [2.0, 6.0]
    """
    given = [np.asarray(each) if isinstance(each, list | tuple) else each for each in (observed, lower, upper, level)]
    observed, lower, upper, level = given
    levels = np.asarray(level)
    if levels.dtype.kind != "f" or not ((levels > 0) & (levels < 1)).all():
        raise InputError(f"level must lie between 0 and 1, such as 0.95 for 95%, but is {levels.tolist()!r}.")
    if any(hasattr(each, "data_vars") for each in given):
        raise InputError("interval_score takes single variables, such as cube.lower, and not a whole cube.")
    try:
        score = metrics.interval_score(observed, lower, upper, level)
    except (TypeError, ValueError) as error:
        raise InputError(f"observed, lower and upper must be numbers of matching shapes or labels: {error}") from None
    if np.size(score) == 0 and all(np.size(each) for each in given):
        raise InputError("observed, lower and upper share no labels. Select the same regions, years and ages of each.")
    if (np.asarray(upper - lower) < 0).any():
        raise InputError("lower is above upper. The order of the arguments is observed, lower, upper, level.")
    return score


def score_cell(
    observed: Array, forecast: Array, lower: Array, upper: Array, levels: Array, exposure: Array | None = None
) -> Variables:
    """A prefecture × age forecast with its method × level bounds, and their scores by prefecture and by age."""
    known, error = ~np.isnan(observed), observed - forecast
    score = metrics.interval_score(observed, lower, upper, levels[:, None, None])
    scored, covered = ~np.isnan(score), metrics.is_covered(observed, lower, upper)
    curve, by_prefecture, by_age = (
        ("prefecture", "age"),
        ("method", "level", "prefecture"),
        ("method", "level", "age"),
    )
    # Bounds are most of a study's disk, and five digits of them are plenty.
    stored = [np.where(side == forecast, side, rounded(side, 17)).astype(np.float32) for side in (lower, upper)]
    scores: Variables = {
        "forecast": (curve, forecast.astype(np.float32)),  # as the models give it
        "lower": (("method", "level", *curve), stored[0]),
        "upper": (("method", "level", *curve), stored[1]),
        "rmsfe": (("prefecture",), metrics.rmsfe(error, -1)),
        "mafe": (("prefecture",), metrics.mafe(error, -1)),
        "cells_scored": (("prefecture",), known.sum(axis=-1)),
        "cells_missing": (("prefecture",), (~known).sum(axis=-1)),
        "ecp": (by_prefecture, metrics.known_mean(covered, -1)),
        "interval_score": (by_prefecture, metrics.known_mean(score, -1)),
        "intervals_scored": (by_prefecture, scored.sum(axis=-1)),
        "ecp_by_age": (by_age, metrics.known_mean(covered, -2)),
        "intervals_scored_by_age": (by_age, scored.sum(axis=-2)),
    }
    if exposure is not None:
        scores["deviance"] = (
            ("prefecture",),
            metrics.known_mean(poisson_deviance(observed * exposure, forecast * exposure), -1),
        )
    return scores
