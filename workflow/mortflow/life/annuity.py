"""A life annuity's terms, as the payments of each year. Deaths fall evenly within each year of age."""

from dataclasses import dataclass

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

    def _year(self, year: int) -> tuple[float, float, float]:
        start, end = (t * np.log1p(self.interest[min(t, len(self.interest)) - 1]) for t in (year, year + 1))
        paid_years, discount = year - self.deferment, float(np.exp(start - end))
        if paid_years < 0:
            return 0.0, 0.0, discount
        if self.term is not None and paid_years >= self.term:
            return 0.0, 0.0, 0.0
        elapsed = np.arange(self.payments_per_year) / self.payments_per_year
        parts = discount**elapsed / len(elapsed)
        return float(parts @ (1 - elapsed)), float(parts @ elapsed), discount * (1 + self.escalation)

    def payments(self, years: int) -> Array:
        """Year × (certain, if_alive, carry), for at least so many years, of which the last repeats for ever.

        To someone alive as a year starts, who survives it with the probability p, the rest of the annuity is worth
        certain + p (if_alive + carry × its value a year later), in units of that year's payments.
        """
        settled = max(len(self.interest), self.deferment + (self.term or 0))
        return np.array([self._year(year) for year in range(max(years, settled + 1))])
