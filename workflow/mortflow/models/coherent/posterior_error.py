"""The fit's errors in a form that an outlook can store, and that paths can be drawn from.

An error over age is split into the leading one, which drives life expectancy, and a rest that leaves life expectancy
as it is. How the years' errors hang together is kept as their weights on a few modes, which all years share.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import leverage

if TYPE_CHECKING:  # The jobs that draw paths import this module, and start faster without the fit's libraries.
    from mortflow.models.coherent.regions.gap_filter import State
    from mortflow.models.coherent.regions.patterns import Patterns

MODES = 6


@dataclass(frozen=True)
class PosteriorError:
    """The error in log rates, by … × sex × age."""

    leading: Array  # what one unit of the leading error adds at each age
    rest: Array  # the standard deviation of the remainder
    between_sexes: Array  # the correlation of the sexes' leading errors, without the sex and age axes


def split_error(
    patterns: Patterns, covariance: Array, cell: Array | float, expected: Array, rate: Array, ages: Ages
) -> tuple[PosteriorError, Array]:
    """From the … × pattern² covariance, and each cell's prior variance, deaths and rate.

    Also returns by … × sex × pattern what an error in each score adds to the leading error, whose variance is 1.
    """
    # The more deaths a cell has, the less its estimate leans on the curve.
    basis, leaning = patterns.basis, 1 / (1 + cell * expected)
    by_sex, weight, cell_variance = basis.reshape(*rate.shape[-2:], -1), leverage(rate, ages), cell * leaning
    direction = np.einsum("...sa,sac->...sc", weight * leaning, by_sex)
    pulled = direction @ covariance
    moments = pulled @ direction.swapaxes(-1, -2)
    spread = np.sqrt(np.einsum("...ss->...s", moments) + (weight**2 * cell_variance).sum(axis=-1))
    leading = (leaning * np.einsum("...sc,sac->...sa", pulled, by_sex) + weight * cell_variance) / spread[..., None]
    variance = leaning**2 * ((basis @ covariance) * basis).sum(axis=-1).reshape(rate.shape) + cell_variance
    between = moments[..., 0, -1] / (spread[..., 0] * spread[..., -1])
    return PosteriorError(leading, np.sqrt(np.maximum(variance - leading**2, 0)), between), direction / spread[
        ..., None
    ]


def gap_error(patterns: Patterns, state: State, rate: Array, ages: Ages) -> tuple[PosteriorError, Array]:
    """`split_error` of the last year's gaps, around that year's prefecture × sex × age rates."""
    covariance = state.gap_variance[..., None] * np.eye(len(patterns))
    return split_error(patterns, covariance, 0.0, np.zeros(rate.shape), rate, ages)


def slope_error(state: State, direction: Array) -> tuple[Array, Array]:
    """By region, in units of the gap's leading error: the slope's error that goes with it, and the sd of its own."""
    weight = (direction**2).mean(axis=1)
    along, whole = ((weight * moment).sum(axis=-1) for moment in (state.covariance, state.slope_variance))
    return along, np.sqrt(np.maximum(whole - along**2, 0))


def time_modes(covariance: Array, pivots: int) -> Array:
    """… × year × mode, from the … × (pivots, then years)² covariance of the lasting parts of leading errors.

    The first modes are the pivots, each given those before. The others are the principal components of what is left.
    """
    modes = []
    for i in range(pivots):
        modes.append(covariance[..., i] / np.sqrt(covariance[..., i, i, None].clip(min=1e-30)))
        covariance = covariance - modes[-1][..., :, None] * modes[-1][..., None, :]
    values, vectors = np.linalg.eigh(covariance[..., pivots:, pivots:])
    components = (vectors * np.sqrt(values.clip(min=0))[..., None, :])[..., ::-1][..., : MODES - pivots]
    # An eigenvector's sign is arbitrary, and would let rounding change the paths.
    components *= np.where(np.arange(1, values.shape[-1] + 1) ** 2 @ components < 0, -1, 1)[..., None, :]
    found = np.concatenate([np.stack(modes, axis=-1)[..., pivots:, :], components], axis=-1)
    return np.pad(found, [*[(0, 0)] * (found.ndim - 1), (0, MODES - found.shape[-1])])
