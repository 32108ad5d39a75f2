"""The patterns over age and sex that a smooth curve is made of.

They are independent a priori, each with a variance of 1, and deaths measure them nearly independently too. So each
has a model of its own over time. They are in the order in which deaths measure them, the general level first.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.models.coherent.assumptions import Gaps


def _basis(ages: Ages, rule: Gaps) -> tuple[Array, Array]:
    """Age × coefficient, and each coefficient's age. The youngest, if infants, have their own."""
    x, infants = ages.midpoints, int(ages.firsts[0] == 0 and len(ages) > 2)
    count = min(round((x[-1] - x[infants]) / rule.knot_spacing), len(x) - 4)
    if count < 1:
        return np.eye(len(x)), x
    edges = np.pad(np.linspace(x[infants], x[-1], count + 1), 2, mode="edge")
    basis = BSpline.design_matrix(x[infants:], edges, 2).toarray()
    basis = np.pad(basis, (infants, 0))
    basis[:infants, :infants] = 1
    return basis, np.r_[[-rule.age_scale] * infants, (edges[1:-2] + edges[2:-1]) / 2]


def _correlation(places: Array, sexes: int, rule: Gaps) -> Array:
    near = np.exp(-0.5 * ((places[:, None] - places) / rule.age_scale) ** 2)
    by_age = (
        rule.shared_by_ages + (1 - rule.shared_by_ages - rule.single_age) * near + rule.single_age * np.eye(len(places))
    )
    amplitude = rule.amplitude(places)
    by_sex = rule.shared_by_sexes + (1 - rule.shared_by_sexes) * np.eye(sexes)
    return np.kron(by_sex, by_age * np.outer(amplitude, amplitude))


@dataclass(frozen=True)
class Patterns:
    """The patterns of one study."""

    basis: Array  # (sex, age) × pattern
    cell_variance: float  # of one cell, beyond the curve and beyond chance

    @classmethod
    def of(cls, ages: Ages, expected: Array, rule: Gaps) -> "Patterns":
        """For regions that have about the prefecture × sex × age deaths `expected`."""
        splines, places = _basis(ages, rule)
        sexes, cell_variance = expected.shape[1], rule.cell_noise_sd**2
        basis = np.kron(np.eye(sexes), splines) @ np.linalg.cholesky(_correlation(places, sexes, rule))
        weight = (expected / (1 + cell_variance * expected)).sum(axis=0).ravel()
        basis = basis @ np.linalg.eigh(basis.T * weight @ basis)[1][:, ::-1]
        return cls(basis * np.where(weight @ basis < 0, -1, 1), cell_variance)

    def __len__(self) -> int:
        return self.basis.shape[1]

    @cached_property
    def level(self) -> Array:
        """The scores of the curve that is 1 at every age."""
        return np.linalg.lstsq(self.basis, np.ones(len(self.basis)))[0]

    @cached_property
    def _products(self) -> Array:
        return (self.basis[:, :, None] * self.basis[:, None, :]).reshape(len(self.basis), -1)

    def curves(self, scores: Array) -> Array:
        """… × (sex, age), from … × pattern scores."""
        return scores @ self.basis.T

    def information(self, weight: Array) -> Array:
        """… × pattern × pattern, from the … × (sex, age) precision of each cell."""
        return (weight @ self._products).reshape(*weight.shape[:-1], len(self), len(self))

    def errors(self, deaths: Array, expected: Array) -> tuple[Array, Array]:
        """Each cell's error in the log rate, and its precision."""
        return working_error(deaths, expected), expected / (1 + self.cell_variance * expected)
