"""What the smooth curves leave: ripples over age that stay at an age, or that move on with a cohort."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array

# Standard deviations of ripples at an age and in a cohort, and the weight of a year relative to the next.
SPREADS, MEMORY = (0.005, 0.02), 0.85
PERSISTENCE = 0.97
CELL_NOISE = 0.03
COHORTS_FROM = 30  # years of age


@lru_cache(maxsize=256)
def older(ages: Ages, years: int) -> Array:
    """Age × age: where the people of each group are so many years later. Infants and the open group take no part."""
    group = ages.by_year
    moves = np.zeros((len(ages), len(ages)))
    np.add.at(moves, (group[: max(len(group) - years, 0)], group[years:]), 1)
    moves[-1] = moves[:, -1] = moves[ages.starts + years < COHORTS_FROM] = moves[ages.starts == 0] = 0
    return moves / np.bincount(group)


@dataclass
class Ripples:
    """Discounted sums of weighted errors and of their weights, by age and by cohort. The last axis is age."""

    ages: Ages
    sums: Array  # (by age, by cohort) × (error, weight) × …

    @classmethod
    def start(cls, shape: tuple[int, ...], ages: Ages) -> "Ripples":
        """No ripples."""
        return cls(ages, np.zeros((2, 2, *shape)))

    def _means(self) -> list[Array]:
        return [self.sums[i, 0] / (self.sums[i, 1] + spread**-2) for i, spread in enumerate(SPREADS)]

    def add(self, error: Array, expected: Array) -> None:
        """Take in a year's errors of the smooth curves, given the deaths expected."""
        self.sums *= MEMORY
        self.sums[1] = self.sums[1] @ older(self.ages, 1)
        weight = expected / (1 + CELL_NOISE**2 * expected)
        self.sums[0] += weight * (error - self._means()[1]), weight
        self.sums[1] += weight * (error - self._means()[0]), weight

    def ahead(self, years: int) -> Array:
        """The ripples to expect so many years on."""
        by_age, by_cohort = self._means()
        return PERSISTENCE**years * (by_age + by_cohort @ older(self.ages, min(years, len(self.ages.by_year))))
