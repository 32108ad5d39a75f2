"""How a cause's log rate may vary: over sex and age, in the nation over the years, and between regions."""

from collections.abc import Sequence

import numpy as np

from mortflow.causes.process import Term
from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.data.checks.causes import Jump
from mortflow.models.coherent.assumptions import Assumptions, Causes

UNKNOWN_SD = 2.0  # of a level or a step about which nothing is assumed
DONOR_SD = 0.3  # the most, of the step in a cause that may have matched the jump of another
USUAL_SHARE, LEAST_SHARE = 0.1, 0.01


def over_cells(bands: Ages, sexes: int, assumed: Causes) -> Array:
    """Cell × cell: a part that all ages share, one that neighbouring ages do, and one of each band alone."""
    distance = np.abs(np.subtract.outer(bands.midpoints, bands.midpoints))
    near = 1 - assumed.shared_by_ages - assumed.single_band
    by_age = (
        assumed.shared_by_ages + near * np.exp(-distance / assumed.age_scale) + assumed.single_band * (distance == 0)
    )
    return np.kron(assumed.shared_by_sexes + (1 - assumed.shared_by_sexes) * np.eye(sexes), by_age)


def _fading(persistence: float, years: Array) -> Array:
    """The correlation of a first-order autoregression."""
    return persistence ** np.abs(np.subtract.outer(years, years))


def _trend(persistence: float, years: Array, start: int) -> Array:
    """The sum of such slopes from some year, which is a damped trend."""
    every = np.arange(years.max() + 1)
    summing = (every <= years[:, None]).astype(float) - (every <= start)
    return summing @ _fading(persistence, every) @ summing.T


def _shocks(excess: Array, persistence: float, years: Array) -> Array:
    """What each year's epidemic adds, as it fades."""
    lag = np.subtract.outer(years, np.arange(len(excess)))
    effect = (lag >= 0) * persistence ** lag.clip(min=0) * excess
    return effect @ effect.T


def _breaks(jumps: Sequence[Jump], cause: int, deaths: Array, years: Array) -> Array:
    """At a break in coding, the cause that jumps starts afresh, and any other may have given all that it gained."""
    covariance = np.zeros((len(years), len(years)))
    for jump in jumps:
        sd = UNKNOWN_SD if jump.cause == cause else min(jump.moved / (deaths[jump.year] + 1), DONOR_SD)
        effect = sd * (years >= jump.year if jump.is_lasting else years == jump.year)
        covariance += np.outer(effect, effect)
    return covariance


def national_terms(
    years: Array, excess: Array, jumps: Sequence[Jump], deaths: Array, cause: int, assumptions: Assumptions
) -> list[Term]:
    """For the positions of some years, and one of the causes of cause × year `deaths`. `excess` is by year too."""
    assumed, last = assumptions.causes, len(excess) - 1
    # Habits of certification move a small cause further than a large one.
    step_sd = assumed.step_sd * np.sqrt(USUAL_SHARE / max(deaths[cause].sum() / deaths.sum(), LEAST_SHARE))
    known = _breaks(jumps, cause, deaths[cause], years) + _shocks(excess, assumptions.shock_persistence, years)
    return [
        Term(UNKNOWN_SD**2 + known, 1.0, is_estimated=False),
        Term(_trend(assumed.trend_persistence, years, last), assumed.slope_sd),
        Term(np.minimum.outer(years, years).astype(float), step_sd),
        Term(np.eye(len(years)), assumed.passing_sd),
    ]


def fading_term(years: Array, latest: int, assumptions: Assumptions) -> Term:
    """Nobody knows how fast a new cause will fade after the `latest` year, or what will be left of it."""
    effect = np.minimum((years - latest).clip(min=0) * assumptions.causes.fading_sd, UNKNOWN_SD)
    return Term(np.outer(effect, effect), 1.0, is_estimated=False)


def regional_terms(years: Array, excess: Array, assumptions: Assumptions) -> list[Term]:
    """The same for a region's gap to the nation."""
    assumed = assumptions.causes
    return [
        Term(np.ones((len(years), len(years))), assumed.gap_sd),
        Term(_shocks(excess, assumptions.shock_persistence, years), 1.0),
        Term(_trend(assumed.gap_slope_persistence, years, len(excess) // 2), assumed.gap_slope_sd),
        Term(_fading(assumed.gap_persistence, years), assumed.gap_sd),
        Term(np.eye(len(years)), assumed.passing_sd),
    ]
