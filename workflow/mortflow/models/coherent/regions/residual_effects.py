"""What the smooth curves leave: residual effects that stay at an age, or that move on with a cohort."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Residuals


@lru_cache(maxsize=256)
def older(ages: Ages, years: int, first_age: float) -> Array:
    """Age × age: where the people of each group are so many years later. Infants and the open group take no part."""
    group = ages.by_year
    moves = np.zeros((len(ages), len(ages)))
    np.add.at(moves, (group[: max(len(group) - years, 0)], group[years:]), 1)
    moves[-1] = moves[:, -1] = moves[ages.starts + years < first_age] = moves[ages.starts == 0] = 0
    return moves / np.bincount(group)


@dataclass
class ResidualEffects:
    """Discounted sums of weighted errors and of their weights, by age and by cohort. The last axis is age."""

    ages: Ages
    rule: Residuals
    sums: Array  # (by age, by cohort) × (error, weight) × …

    @classmethod
    def start(cls, shape: tuple[int, ...], ages: Ages, rule: Residuals) -> "ResidualEffects":
        """None so far."""
        return cls(ages, rule, np.zeros((2, 2, *shape)))

    def _means(self) -> list[Array]:
        sds = (self.rule.age_sd, self.rule.cohort_sd)
        return [error / (weight + sd**-2) for (error, weight), sd in zip(self.sums, sds, strict=True)]

    def add(self, error: Array, expected: Array) -> None:
        """Take in a year's errors of the smooth curves, given the deaths expected."""
        self.sums *= self.rule.discount
        self.sums[1] = self.sums[1] @ older(self.ages, 1, self.rule.first_cohort_age)
        weight = expected / (1 + self.rule.cell_noise_sd**2 * expected)
        self.sums[0] += weight * (error - self._means()[1]), weight
        self.sums[1] += weight * (error - self._means()[0]), weight

    def ahead(self, years: int) -> Array:
        """The effects to expect so many years on."""
        by_age, by_cohort = self._means()
        moves = older(self.ages, min(years, len(self.ages.by_year)), self.rule.first_cohort_age)
        return self.rule.persistence**years * (by_age + by_cohort @ moves)
