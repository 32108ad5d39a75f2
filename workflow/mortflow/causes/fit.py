"""Each cause's death rates: the nation's over the years, and every region's gap to it. docs/causes.md has the model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mortflow.causes.counts import CauseCounts
from mortflow.causes.priors import fading_term, national_terms, over_cells, regional_terms
from mortflow.causes.process import Posterior, Process, fit_process, patterns_of
from mortflow.core.arrays import Array
from mortflow.data.checks.causes import coding_jumps
from mortflow.models.coherent.assumptions import Assumptions, Causes
from mortflow.models.coherent.shocks.epidemics import ExcessFilter

REGIONAL_PATTERNS = 12
A_LITTLE = 0.1  # deaths or people, added so that a cell with none has a rate
NEXT_TO_NOTHING = 0.01  # of a cause's worst year
LEARNING_REGIONS, REGIONS_AT_A_TIME = 120, 100
# Paths follow the errors of some years exactly: these shares of the way through the data, then so many years on.
PAST_PIVOTS, LATER_PIVOTS = (1, 0, 0.5, 0.75, 0.25), (3, 10, 30)
MODES = len(PAST_PIVOTS) + len(LATER_PIVOTS)


@dataclass(frozen=True)
class Scores:
    """Some populations' scores on a cause's patterns, by population × year × pattern, with their errors."""

    mean: Array
    variance: Array
    modes: Array  # population × year × mode: the weights of a year's error on some that all years share

    @classmethod
    def of(cls, posterior: Posterior, pivots: list[int], chosen: Array) -> "Scores":
        """In the chosen years. The modes are the pivots' errors, each given those before."""
        variance, covariance = posterior.errors(pivots)
        modes = []
        for i, pivot in enumerate(pivots):
            left = covariance[:, pivot, i, None]
            modes.append(covariance[..., i] / np.sqrt(np.where(left > 1e-6 * variance[:, 0, [pivot]], left, np.inf)))
            covariance = covariance - modes[-1][..., None] * modes[-1][:, None, pivots]
        weights = np.stack(modes, axis=-1) / np.sqrt(variance[:, 0, :, None])
        mean, variance = posterior.scores().swapaxes(1, 2), variance.swapaxes(1, 2)
        return cls(*(values[:, chosen].astype(np.float32) for values in (mean, variance, weights)))


@dataclass(frozen=True)
class CauseFit:
    """One cause in some years."""

    patterns: Array  # cell × pattern
    national_rate: Array  # year × cell
    nation: Scores
    regions: Scores
    is_new: bool  # and so taken for a shock

    def rate(self, regions: slice) -> Array:
        """Prefecture × year × cell."""
        gaps = self.regions.mean[regions]
        return self.national_rate * np.exp(gaps @ self.patterns[:, : gaps.shape[-1]].T)

    def variance(self, regions: slice) -> Array:
        """Of its log."""
        gaps = self.regions.variance[regions]
        return self.nation.variance @ self.patterns.T**2 + gaps @ self.patterns[:, : gaps.shape[-1]].T ** 2


def _pooled_rate(deaths: Array, total: Array, exposure: Array, counts: CauseCounts, assumed: Causes) -> Array:
    """By cell, over all years. Where deaths are few, the cause's share leans on the ages around."""
    deaths, total, exposure = deaths.sum(axis=0), total.sum(axis=0), exposure.sum(axis=0)
    if not deaths.any():
        return np.zeros(len(deaths))
    bands = np.arange(len(counts.bands))
    closeness = np.kron(np.eye(counts.sexes), assumed.near_bands ** np.abs(np.subtract.outer(bands, bands)))
    around = (closeness @ deaths + A_LITTLE) / (closeness @ total + A_LITTLE * total.sum() / deaths.sum())
    share = (deaths + assumed.prior_deaths) / (total + assumed.prior_deaths / around)
    return share * (total + A_LITTLE) / (exposure + A_LITTLE)


def _occurs(deaths: Array, total: Array, sexes: int, telling: float) -> Array:
    """Year × cell: not in a year, sex or band where the cause has no death though many were to be expected."""
    occurs = np.full((len(deaths), sexes, deaths.shape[1] // sexes), deaths.any())
    for others in ((1, 2), (0, 2), 0) if deaths.any() else ():
        died, of_all = (counts.reshape(occurs.shape).sum(axis=others, keepdims=True) for counts in (deaths, total))
        occurs &= (died > 0) | (died.sum() / of_all[died > 0].sum() * of_all < telling)
    return occurs.reshape(deaths.shape)


def _is_new(deaths: Array, occurs: Array, longest: int) -> bool:
    """Whether a cause appeared from nothing, at most so many years before the data end."""
    first = int(np.argmax(deaths.sum(axis=1) > NEXT_TO_NOTHING * deaths.sum(axis=1).max()))
    return not occurs[:first].any(axis=1).all() and len(deaths) - first <= longest


def _epidemic_excess(total: Array, exposure: Array, assumptions: Assumptions) -> Array:
    """By year: what epidemics added to the log of the nation's deaths."""
    rate = total.sum(axis=0) / exposure.sum(axis=0).clip(min=1e-9)
    found, deaths = ExcessFilter(assumptions.epidemics, assumptions.shock_persistence), total.sum(axis=1)
    excess = np.zeros(len(total))
    for year in np.flatnonzero(deaths):
        excess[year] = found.add(np.log(deaths[year] / (exposure[year] @ rate)), 1 / deaths[year])
    return excess * assumptions.epidemics.activity(excess)


@dataclass(frozen=True)
class _Timeline:
    """The years that are fitted or forecast, counted from the first, with places among them."""

    years: Array
    pivots: list[int]
    chosen: Array
    latest: int  # the last year whose causes are known

    @classmethod
    def of(cls, known: Array, wanted: Array) -> "_Timeline":
        last = len(known) - 1
        pivots = [round(share * last) for share in PAST_PIVOTS] + [last + ahead for ahead in LATER_PIVOTS]
        years = np.unique(np.r_[: last + 1, pivots, wanted])
        places = np.searchsorted(years, pivots).tolist(), np.searchsorted(years, wanted)
        return cls(years, *places, int(np.flatnonzero(known)[-1]))


def _gaps(process: Process, deaths: Array, expected: Array, timeline: _Timeline) -> Scores:
    """The regions' gaps, with variances that are estimated from all of them, or from a sample of every size."""
    if len(deaths) == 1:
        nothing = np.zeros((1, len(timeline.chosen), process.patterns.shape[1]), np.float32)
        return Scores(nothing, nothing, np.zeros((1, len(timeline.chosen), MODES), np.float32))
    by_size = np.argsort(-expected.sum(axis=(1, 2)), kind="stable")
    sample = np.sort(by_size[:: math.ceil(len(deaths) / LEARNING_REGIONS)])
    learned = fit_process(process, deaths[sample], expected[sample], learns=True)
    blocks = [slice(start, start + REGIONS_AT_A_TIME) for start in range(0, len(deaths), REGIONS_AT_A_TIME)]
    fits = (fit_process(learned.process, deaths[block], expected[block], learns=False) for block in blocks)
    parts = [
        Scores.of(fit, timeline.pivots, timeline.chosen) for fit in ([learned] if len(sample) == len(deaths) else fits)
    ]
    return Scores(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("mean", "variance", "modes")))


def fit_causes(counts: CauseCounts, wanted: Array, assumptions: Assumptions) -> Iterator[CauseFit]:
    """Each cause in some years, observed or later, which are counted from the first."""
    assumed, national, exposure = assumptions.causes, counts.deaths.sum(axis=1), counts.exposure.sum(axis=0)
    total = national.sum(axis=0)
    timeline, prior = _Timeline.of(total.any(axis=1), wanted), over_cells(counts.bands, counts.sexes, assumed)
    years, latest = timeline.years, timeline.latest
    occurs = [_occurs(deaths, total, counts.sexes, assumed.telling_deaths) for deaths in national]
    is_new = [_is_new(deaths, mask, assumptions.crises.longest) for deaths, mask in zip(national, occurs, strict=True)]
    of_new = national[is_new].sum(axis=(0, 2)) / total.sum(axis=1).clip(min=1)
    excess = np.maximum(_epidemic_excess(total, exposure, assumptions), of_new)
    jumps = coding_jumps(counts.causes, national, exposure)
    for cause, (deaths, mask) in enumerate(zip(national, occurs, strict=True)):
        pooled = _pooled_rate(deaths, total * mask, exposure * mask, counts, assumed)
        expected = pooled * mask * exposure
        patterns = patterns_of(prior, expected.sum(axis=0), len(prior))
        terms = national_terms(years, excess, jumps, national.sum(axis=-1), cause, assumptions)
        if is_new[cause]:
            terms.insert(0, fading_term(years, latest, assumptions))
        nation = fit_process(Process.of(patterns, terms, assumed), deaths[None], expected[None], learns=True)
        rate = pooled * mask[years.clip(max=latest)] * np.exp(nation.scores()[0].T @ patterns.T)
        if is_new[cause]:
            rate[latest:] = rate[latest] * assumptions.shock_persistence ** (years[latest:, None] - latest)
        process = Process.of(patterns[:, :REGIONAL_PATTERNS], regional_terms(years, excess, assumptions), assumed)
        regions = _gaps(process, counts.deaths[cause], rate[: len(total)] * counts.exposure, timeline)
        nationally = Scores.of(nation, timeline.pivots, timeline.chosen)
        yield CauseFit(patterns, rate[timeline.chosen], nationally, regions, is_new[cause])
