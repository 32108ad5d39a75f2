"""The regions against the nation: their gaps, their ripples, and the disasters that struck them alone."""

from dataclasses import dataclass, replace

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import working_error
from mortflow.models.coherent.nation.trend import Year
from mortflow.models.coherent.regions.empirical_bayes import Borrowing
from mortflow.models.coherent.regions.gap_filter import GapFilter
from mortflow.models.coherent.regions.residual_effects import Ripples
from mortflow.models.coherent.regions.spatial import Surroundings
from mortflow.models.coherent.shocks.crises import Disasters
from mortflow.models.coherent.yearly_counts import Counts

REGIONAL_SHOCK = 1.2  # how much an epidemic differs between regions, relative to its size
SETTLED_YEARS = 3  # before which a region's level is too little known to tell a disaster


@dataclass
class Regions:
    """What the years so far say. Arrays are prefecture × sex × age, and of the last year."""

    gaps: GapFilter
    borrowing: Borrowing
    disasters: Disasters
    shared_ripples: Ripples
    own_ripples: Ripples
    passing: Array  # each region's own part in an epidemic, in the log rate
    disaster: Array  # what one added to the log rate
    national: Array | None = None
    years: int = 0

    @classmethod
    def start(cls, surroundings: Surroundings, sexes: int, ages: Ages) -> "Regions":
        """Before any data, each region is like the nation."""
        count = len(surroundings.order)
        shape = (count, sexes, len(ages))
        ripples = Ripples.start(shape[1:], ages), Ripples.start(shape, ages)
        return cls(
            GapFilter.start(count, sexes, ages),
            Borrowing(surroundings),
            Disasters.start(ages),
            *ripples,
            np.zeros(shape),
            np.zeros(shape),
        )

    def curves(self, *, borrowed: bool = False) -> tuple[Array, Array]:
        """The gap to the nation's log rate and its slope, from each region's own deaths or from the others' too."""
        gap, slope = self.gaps.curves(self.borrowing.state(self.gaps) if borrowed else None)
        return gap.reshape(self.passing.shape), slope.reshape(self.passing.shape)

    def pooled(self, year: Counts) -> tuple[Year, Counts]:
        """The nation's next year, and the regions', both without the regions' own disasters."""
        self.gaps.advance()
        if self.years >= SETTLED_YEARS:
            people = year.exposure + 1e-9
            usual = self.disasters.add(year.deaths, people * np.exp(self.national + self.curves()[0]))
            log_rate = np.where(np.isnan(usual), year.log_rate, np.log(usual / people))
            self.disaster = year.log_rate - log_rate
            year = replace(year, deaths=np.where(np.isnan(usual), year.deaths, usual), log_rate=log_rate)
        deaths = (np.exp(year.log_rate) * year.weight).sum(axis=0)
        self.national, self.years = np.log(deaths / year.weight.sum(axis=0)), self.years + 1
        return Year(self.national, deaths, year.deaths.sum(axis=0)), year

    def add(self, year: Counts, national: Array, epidemic: float) -> None:
        """Take in a year from `pooled`, given the nation's log rates and the size of any epidemic in it."""
        deaths = year.deaths
        self.passing = self.gaps.read(deaths, year.exposure * np.exp(national), REGIONAL_SHOCK * epidemic)
        self.borrowing.add(self.gaps)
        expected = year.exposure * np.exp(national + self.curves()[0] + self.passing)
        self.shared_ripples.add(working_error(deaths.sum(axis=0), expected.sum(axis=0)), expected.sum(axis=0))
        expected *= np.exp(self.shared_ripples.ahead(0))
        self.own_ripples.add(working_error(deaths, expected), expected)
