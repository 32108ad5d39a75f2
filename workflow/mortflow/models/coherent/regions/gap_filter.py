"""Each region's gap to the nation, learned as fast as its deaths allow.

A Kalman filter follows a smooth gap over age, and its slope, for both sexes together. Deaths are its information,
so a village stays near the nation and remembers decades, while a city soon has its own curve.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.models.coherent.assumptions import Assumptions, Gaps

NO_LIMIT = 100.0  # a first usual surprise, so large that the first year counts in full
AT_A_TIME = 128  # regions, so that no step needs a second copy of all their covariances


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
    amplitude = np.interp(places, rule.amplitude_ages, rule.amplitudes)
    by_sex = rule.shared_by_sexes + (1 - rule.shared_by_sexes) * np.eye(sexes)
    return np.kron(by_sex, by_age * np.outer(amplitude, amplitude))


@dataclass
class GapFilter:
    """The state of every region: the gap's coefficients by sex, then the slope's."""

    assumptions: Assumptions
    basis: Array  # (sex, age) × coefficient
    correlation: Array
    state: Array
    covariance: Array
    surprise: Array
    products: Array  # of each two columns of the basis
    prior: Array  # the covariance of (gap, slope) without any data, as a multiple of `correlation`
    information: Array  # that of all regions and years together

    @classmethod
    def start(cls, regions: int, sexes: int, ages: Ages, assumptions: Assumptions) -> "GapFilter":
        """Before any data, each region is like the nation."""
        rule = assumptions.gaps
        basis, places = _basis(ages, rule)
        correlation = _correlation(places, sexes, rule)
        prior = np.diag([rule.sd**2, rule.slope_sd**2])
        covariance = np.tile(np.kron(prior, correlation), (regions, 1, 1))
        state = np.zeros((regions, 2 * len(correlation)))
        basis = np.kron(np.eye(sexes), basis)
        products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
        surprise = np.full(regions, NO_LIMIT)
        return cls(assumptions, basis, correlation, state, covariance, surprise, products, prior, 0 * correlation)

    def curves(self, state: Array | None = None) -> tuple[Array, Array]:
        """The gap and its slope, each region × (sex, age), of the filter's state or another."""
        gap, slope = np.split(self.state if state is None else state, 2, axis=1)
        return gap @ self.basis.T, slope @ self.basis.T

    @property
    def _batches(self) -> list[slice]:
        return [slice(start, start + AT_A_TIME) for start in range(0, len(self.state), AT_A_TIME)]

    def advance(self) -> None:
        """Move on a year."""
        size, rule = len(self.correlation), self.assumptions.gaps
        for rows in self._batches:
            for values in (self.state[rows], self.covariance[rows], self.covariance[rows].swapaxes(1, 2)):
                values[:, :size] += values[:, size:]
                values[:, size:] *= rule.slope_persistence
        steps = np.diag([rule.step_sd**2, rule.slope_sd**2 * (1 - rule.slope_persistence**2)])
        self.covariance += np.kron(steps, self.correlation)
        move = np.array([[1, 1], [0, rule.slope_persistence]])
        self.prior = move @ self.prior @ move.T + steps

    def moved(self, values: Array) -> Array:
        """Region × state × … values, a year on."""
        gap, slope = np.split(values, 2, axis=1)
        return np.concatenate([gap + slope, self.assumptions.gaps.slope_persistence * slope], axis=1)

    def read(self, deaths: Array, as_nation: Array, passing: float) -> Array:
        """`add`, for a year's region × sex × age deaths and those expected at the nation's rates."""
        expected = as_nation.reshape(len(deaths), -1) * np.exp(self.curves()[0])
        return self.add(working_error(deaths.reshape(expected.shape), expected), expected, passing).reshape(
            deaths.shape
        )

    def add(self, error: Array, expected: Array, passing: float) -> Array:
        """Take in a year's region × (sex, age) errors, given the deaths expected.

        `passing` is the size of regional differences in a shock. Returns the part of the errors that is put down to it.
        """
        return np.concatenate([self._add(rows, error[rows], expected[rows], passing) for rows in self._batches])

    def _add(self, rows: slice, error: Array, expected: Array, passing: float) -> Array:
        rule = self.assumptions.gaps
        size, weight = len(self.correlation), expected / (1 + rule.cell_noise_sd**2 * expected)
        information, score = (weight @ self.products).reshape(-1, size, size), (weight * error) @ self.basis
        self.information = self.information + information.sum(axis=0)
        covariance, usual = self.covariance[rows], self.surprise[rows]
        prior_covariance = covariance[:, :size, :size] + (rule.curve_noise_sd**2 + passing**2) * self.correlation
        solved = np.linalg.solve(
            np.eye(size) + information @ prior_covariance, np.concatenate([information, score[..., None]], 2)
        )
        precision, pull = solved[..., :-1], solved[..., -1]
        # A year far beyond a region's usual surprises, such as that of a disaster, counts for less.
        freedom = np.einsum("rij,rji->r", precision, prior_covariance) + rule.surprise_freedom
        surprise = np.einsum("ri,rij,rj->r", pull, prior_covariance, pull) / freedom
        limit = rule.surprise_limit if self.assumptions.robust_updates else np.inf
        robust_weight = np.minimum(limit * np.maximum(usual, 1) / (surprise + 1e-12), 1)
        carried = np.minimum(rule.surprise_discount * usual, rule.most_surprise)
        self.surprise[rows] = carried + (1 - rule.surprise_discount) * robust_weight * surprise
        cross = covariance[:, :, :size].copy()
        self.state[rows] += robust_weight[:, None] * np.einsum("rij,rj->ri", cross, pull)
        covariance -= robust_weight[:, None, None] * (cross @ precision @ cross.swapaxes(1, 2))
        self.covariance[rows] = (covariance + covariance.swapaxes(1, 2)) / 2
        return robust_weight[:, None] * passing**2 * (pull @ self.correlation) @ self.basis.T
