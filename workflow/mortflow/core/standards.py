"""Standard populations, and the rule that brings a standard and the data's ages together."""

import json
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import overlap

PER = 100_000
PREMATURE_AGE = 75
OLD_AGE = 85  # Data that reach it stand for the whole of life, even if their last group is closed.


@dataclass(frozen=True)
class Standard:
    """People in each age group, on any scale."""

    title: str
    ages: Ages
    people: tuple[float, ...]

    def to_json(self) -> str:
        """As a study stores it."""
        return json.dumps([self.title, self.ages.firsts, self.ages.end, self.people])

    @classmethod
    def from_json(cls, text: bytes) -> "Standard":
        """The inverse of `to_json`."""
        title, firsts, end, people = json.loads(text)
        return cls(title, Ages(tuple(firsts), end), tuple(people))


def _standard(title: str, firsts: list[int], people: str) -> Standard:
    return Standard(title, Ages(tuple(firsts)), tuple(map(float, people.split())))


STANDARDS = {
    # Eurostat (2013), Revision of the European Standard Population.
    "esp2013": _standard(
        "European Standard Population of 2013",
        [0, 1, *range(5, 96, 5)],
        "1000 4000 5500 5500 5500 6000 6000 6500 7000 7000 7000 7000 6500 6000 5500 5000 4000 2500 1500 800 200",
    ),
    # The Census Bureau's projection for 2000 in thousands, as the National Center for Health Statistics adopted it.
    "us2000": _standard(
        "US standard population of 2000",
        [0, 1, *range(5, 86, 5)],
        "3795 15192 19920 20057 19820 18257 17722 19511 22180 22479 19806 17224 13307 10654 9410 8726 7415 4900 4259",
    ),
    # Ahmad et al. (2001), Age standardization of rates: a new WHO standard. These percentages add up to 100.035.
    "who2000": _standard(
        "WHO world standard population of 2000–2025",
        [*range(0, 101, 5)],
        "8.86 8.69 8.60 8.47 8.22 7.93 7.61 7.15 6.59 6.04 5.37 4.55 3.72 2.96 2.21 1.52 0.91 0.44 0.15 0.04 0.005",
    ),
    # Ministry of Health, Labour and Welfare, in thousands.
    "japan2015": _standard(
        "Japanese model population of 2015",
        [0, 1, *range(5, 96, 5)],
        "978 4048 5369 5711 6053 6396 6738 7081 7423 7766 8108 8451 8793 9135 9246 7892 6306 4720 3134 1548 423",
    ),
}
USUAL_STANDARD = "esp2013"


@lru_cache(maxsize=16)
def standard_bands(standard: Standard, ages: Ages, end: int | None = None) -> tuple[Ages, Array]:
    """The bands in which the data's ages under `end` are pooled, and each band's weight. The weights add up to 1.

    The data's groups are pooled where they lie within one group of the standard. Each band then has the standard's
    people of the ages that it covers. Where it covers part of a group, they are spread as in a typical life table.
    """
    end = min((limit for limit in (end, ages.end) if limit is not None), default=None)
    firsts = ages.starts[ages.starts < (end or np.inf)]
    lasts = np.r_[firsts[1:] - 1, (end or np.inf) - 1]
    # The ages below the standard's, and those above them, count as two more groups without people.
    limits = [age for age in (*standard.ages.firsts, standard.ages.end) if age is not None]
    of_first, of_last = np.searchsorted(limits, [firsts, lasts], side="right")
    home = np.where(of_first == of_last, of_first, -1)
    joins_earlier = np.r_[False, (home[1:] == home[:-1]) & (home[1:] >= 0)]
    bands = Ages(tuple(firsts[~joins_earlier].tolist()), end)
    weights = np.array(standard.people) @ overlap(standard.ages, bands)
    return bands, weights / (weights.sum() or np.nan)


def share_beyond(standard: Standard, ages: Ages) -> float:
    """The standard's share of people older than the data's last group, if that is closed in old age."""
    if ages.end is None or ages.end < OLD_AGE:
        return 0.0
    within, beyond = np.array(standard.people) @ overlap(standard.ages, Ages((ages.firsts[0], ages.end)))
    return float(beyond / (within + beyond)) if beyond else 0.0
