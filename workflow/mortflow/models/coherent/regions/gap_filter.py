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

KNOT_SPACING = 8  # years of age
# Regions differ most among young adults, and least among the oldest.
AMPLITUDE_AGES, AMPLITUDE = (0, 30, 55, 75, 95), (1.3, 1.5, 1.15, 0.8, 0.5)
AGE_SCALE, SHARED_BY_AGES, OWN_TO_AN_AGE, SHARED_BY_SEXES = 18.0, 0.3, 0.02, 0.8
# Standard deviations of a gap, of its yearly change, and of its slope.
SPREAD, STEP, SLOPE_SPREAD = 0.15, 0.006, 0.004
SLOPE_PERSISTENCE = 0.93
# Noise that passes within the year, beyond that of chance deaths: over a whole curve, and in one cell.
CURVE_NOISE, CELL_NOISE = 0.015, 0.03
SURPRISE_LIMIT, SURPRISE_MEMORY = 3.0, 0.8
AT_A_TIME = 128  # regions, so that no step needs a second copy of all their covariances


def _basis(ages: Ages) -> tuple[Array, Array]:
    """Age × coefficient, and each coefficient's age. The youngest, if infants, have their own."""
    x, infants = ages.midpoints, int(ages.firsts[0] == 0 and len(ages) > 2)
    count = min(round((x[-1] - x[infants]) / KNOT_SPACING), len(x) - 4)
    if count < 1:
        return np.eye(len(x)), x
    edges = np.pad(np.linspace(x[infants], x[-1], count + 1), 2, mode="edge")
    basis = BSpline.design_matrix(x[infants:], edges, 2).toarray()
    basis = np.pad(basis, (infants, 0))
    basis[:infants, :infants] = 1
    return basis, np.r_[[-AGE_SCALE] * infants, (edges[1:-2] + edges[2:-1]) / 2]


def _correlation(places: Array, sexes: int) -> Array:
    near = np.exp(-0.5 * ((places[:, None] - places) / AGE_SCALE) ** 2)
    by_age = SHARED_BY_AGES + (1 - SHARED_BY_AGES - OWN_TO_AN_AGE) * near + OWN_TO_AN_AGE * np.eye(len(places))
    amplitude = np.interp(places, AMPLITUDE_AGES, AMPLITUDE)
    by_sex = SHARED_BY_SEXES + (1 - SHARED_BY_SEXES) * np.eye(sexes)
    return np.kron(by_sex, by_age * np.outer(amplitude, amplitude))


@dataclass
class GapFilter:
    """The state of every region: the gap's coefficients by sex, then the slope's."""

    basis: Array  # (sex, age) × coefficient
    correlation: Array
    state: Array
    covariance: Array
    surprise: Array
    products: Array  # of each two columns of the basis
    prior: Array  # the covariance of (gap, slope) without any data, as a multiple of `correlation`
    information: Array  # that of all regions and years together

    @classmethod
    def start(cls, regions: int, sexes: int, ages: Ages) -> "GapFilter":
        """Before any data, each region is like the nation."""
        basis, places = _basis(ages)
        correlation = _correlation(places, sexes)
        prior = np.diag([SPREAD**2, SLOPE_SPREAD**2])
        covariance = np.tile(np.kron(prior, correlation), (regions, 1, 1))
        state = np.zeros((regions, 2 * len(correlation)))
        basis = np.kron(np.eye(sexes), basis)
        products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
        return cls(basis, correlation, state, covariance, np.full(regions, 100.0), products, prior, 0 * correlation)

    def curves(self, state: Array | None = None) -> tuple[Array, Array]:
        """The gap and its slope, each region × (sex, age), of the filter's state or another."""
        gap, slope = np.split(self.state if state is None else state, 2, axis=1)
        return gap @ self.basis.T, slope @ self.basis.T

    @property
    def _batches(self) -> list[slice]:
        return [slice(start, start + AT_A_TIME) for start in range(0, len(self.state), AT_A_TIME)]

    def advance(self) -> None:
        """Move on a year."""
        size = len(self.correlation)
        for rows in self._batches:
            for values in (self.state[rows], self.covariance[rows], self.covariance[rows].swapaxes(1, 2)):
                values[:, :size] += values[:, size:]
                values[:, size:] *= SLOPE_PERSISTENCE
        steps = np.diag([STEP**2, SLOPE_SPREAD**2 * (1 - SLOPE_PERSISTENCE**2)])
        self.covariance += np.kron(steps, self.correlation)
        move = np.array([[1, 1], [0, SLOPE_PERSISTENCE]])
        self.prior = move @ self.prior @ move.T + steps

    def moved(self, values: Array) -> Array:
        """Region × state × … values, a year on."""
        gap, slope = np.split(values, 2, axis=1)
        return np.concatenate([gap + slope, SLOPE_PERSISTENCE * slope], axis=1)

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
        size, weight = len(self.correlation), expected / (1 + CELL_NOISE**2 * expected)
        information, score = (weight @ self.products).reshape(-1, size, size), (weight * error) @ self.basis
        self.information = self.information + information.sum(axis=0)
        covariance, usual = self.covariance[rows], self.surprise[rows]
        doubt = covariance[:, :size, :size] + (CURVE_NOISE**2 + passing**2) * self.correlation
        solved = np.linalg.solve(np.eye(size) + information @ doubt, np.concatenate([information, score[..., None]], 2))
        precision, pull = solved[..., :-1], solved[..., -1]
        # A year far beyond a region's usual surprises, such as that of a disaster, counts for less.
        surprise = np.einsum("ri,rij,rj->r", pull, doubt, pull) / (np.einsum("rij,rji->r", precision, doubt) + 2)
        trust = np.minimum(SURPRISE_LIMIT * np.maximum(usual, 1) / (surprise + 1e-12), 1)
        self.surprise[rows] = np.minimum(SURPRISE_MEMORY * usual, 4) + (1 - SURPRISE_MEMORY) * trust * surprise
        cross = covariance[:, :, :size].copy()
        self.state[rows] += trust[:, None] * np.einsum("rij,rj->ri", cross, pull)
        covariance -= trust[:, None, None] * (cross @ precision @ cross.swapaxes(1, 2))
        self.covariance[rows] = (covariance + covariance.swapaxes(1, 2)) / 2
        return trust[:, None] * passing**2 * (pull @ self.correlation) @ self.basis.T
