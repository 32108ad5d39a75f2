"""The value of a life annuity, along a cohort's death rates. Deaths fall evenly within each year of age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortflow.core.arrays import Array


@dataclass(frozen=True)
class Contract:
    """1 a year in equal parts in advance, after a deferment and for a term in years, rising once a year."""

    interest: tuple[float, ...]  # spot rates for 1, 2, … years. The last goes on.
    deferment: int = 0
    term: int | None = None
    escalation: float = 0.0
    payments_per_year: int = 1

    def of_year(self, year: int) -> tuple[float, float]:
        """Today's value of a year's payments to one who lives through it, and what is lost if all die in it."""
        paid_years = year - self.deferment
        if paid_years < 0 or (self.term is not None and paid_years >= self.term):
            return 0.0, 0.0
        elapsed = np.arange(self.payments_per_year) / self.payments_per_year
        start, end = (t * np.log1p(self.interest[min(t, len(self.interest)) - 1]) for t in (year, year + 1))
        values = (1 + self.escalation) ** paid_years * np.exp(-start - elapsed * (end - start)) / len(elapsed)
        return float(values.sum()), float(values @ elapsed)

    @cached_property
    def settled(self) -> int:
        """The year from which each year's payments are worth the same multiple of the last's."""
        return max(len(self.interest), self.deferment + (self.term or 0))

    def step(self, year: int, surviving: Array, later: Array) -> Array:
        """Today's value of the payments from a year on, to those alive as it starts, given that of the `later` ones."""
        whole, lost = self.of_year(year)
        return whole - (1 - surviving) * lost + surviving * later

    def for_ever(self, year: int, surviving: Array) -> Array:
        """The same, for people of whom the same share survives every year from then on."""
        last = max(year, self.settled)
        value = np.zeros_like(surviving)
        if self.term is None:
            left = 1 - surviving * (1 + self.escalation) / (1 + self.interest[-1])
            value = np.divide(self.step(last, surviving, value), left, out=value + np.inf, where=left > 0)
        for earlier in range(last - 1, year - 1, -1):
            value = self.step(earlier, surviving, value)
        return value
