"""Scores of one forecast year."""

from typing import Any

import numpy as np

from mortflow.core.arrays import Array, rounded
from mortflow.core.counts import poisson_deviance

Variables = dict[str, tuple[tuple[str, ...], Array]]


def interval_score(observed: Any, lower: Any, upper: Any, level: Any) -> Any:
    """The width, plus 2 / (1 - level) times any miss (Gneiting & Raftery 2007). Takes NumPy or xarray values."""
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - level) * miss


def _mean(values: Array, counted: Array, axis: int) -> Array:
    count = counted.sum(axis=axis)
    return np.where(counted, values, 0).sum(axis=axis) / np.where(count > 0, count, np.nan)


def score_cell(
    observed: Array, forecast: Array, lower: Array, upper: Array, levels: Array, exposure: Array | None = None
) -> Variables:
    """A prefecture × age forecast with its method × level bounds, and their scores by prefecture and by age."""
    known, error = ~np.isnan(observed), observed - forecast
    score = interval_score(observed, lower, upper, levels[:, None, None])
    scored, covered = ~np.isnan(score), (lower <= observed) & (observed <= upper)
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
        "rmsfe": (("prefecture",), np.sqrt(_mean(error**2, known, -1))),
        "mafe": (("prefecture",), _mean(np.abs(error), known, -1)),
        "cells_scored": (("prefecture",), known.sum(axis=-1)),
        "cells_missing": (("prefecture",), (~known).sum(axis=-1)),
        "ecp": (by_prefecture, _mean(covered, scored, -1)),
        "interval_score": (by_prefecture, _mean(score, scored, -1)),
        "intervals_scored": (by_prefecture, scored.sum(axis=-1)),
        "ecp_by_age": (by_age, _mean(covered, scored, -2)),
        "intervals_scored_by_age": (by_age, scored.sum(axis=-2)),
    }
    if exposure is not None:
        scores["deviance"] = (
            ("prefecture",),
            _mean(poisson_deviance(observed * exposure, forecast * exposure), known, -1),
        )
    return scores
