"""Functional median polish (Sun & Genton 2012), which outlying years and regions cannot drag."""

import numpy as np

from mortflow.core.arrays import Array

MAX_SWEEPS = 10


def band_depth(curves: Array) -> Array:
    """Modified band depth (López-Pintado & Romo 2009) of (…, curve, age), from ranks at each age."""
    count = curves.shape[-2]
    by_age = np.ascontiguousarray(np.swapaxes(curves, -1, -2))
    below = np.arange(count)
    bands = np.empty(by_age.shape)
    np.put_along_axis(bands, by_age.argsort(axis=-1), below * (count - 1 - below) + count - 1.0, axis=-1)
    return bands.mean(axis=-2) / max(count * (count - 1) / 2, 1)


def functional_median(curves: Array) -> Array:
    """The deepest of (…, curve, age), or the mean of those that tie for deepest."""
    depth = band_depth(curves)
    deepest = depth == depth.max(axis=-1, keepdims=True)
    return np.einsum("...c,...ca->...a", deepest / deepest.sum(axis=-1, keepdims=True), curves)


def median_polish(log_rate: Array) -> tuple[Array, Array, Array]:
    """The grand, prefecture and sex effects of prefecture × sex × year × age."""
    prefectures, sexes, _, ages = log_rate.shape
    grand, rows, columns = np.zeros(ages), np.zeros((prefectures, ages)), np.zeros((sexes, ages))
    # Rows swept first would each get a female or a male curve, so the sexes go first.
    residual = log_rate.copy()
    for _ in range(MAX_SWEEPS):
        by_sex = functional_median(residual.swapaxes(0, 1).reshape(sexes, -1, ages))
        residual -= by_sex[:, None]
        by_prefecture = functional_median(residual.reshape(prefectures, -1, ages))
        residual -= by_prefecture[:, None, None]
        for effects, medians in ((columns, by_sex), (rows, by_prefecture)):
            effects += medians
            centre = functional_median(effects)
            effects -= centre
            grand += centre
        if max(np.abs(by_sex).max(), np.abs(by_prefecture).max()) < 1e-8:
            break
    return grand, rows, columns
