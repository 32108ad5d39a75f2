"""The regions' underlying curves in each year: the joint posterior of their gaps, plus what passed within the year."""

from dataclasses import dataclass

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.posterior_error import PosteriorError, gap_error, split_error, time_modes
from mortflow.models.coherent.regions.gap_filter import GapFilter, State
from mortflow.models.coherent.regions.state import Regions

CELL_SCORE = 4.0  # standard errors
CRISIS_STEPS, SETTLED = 20, 0.01  # of Newton's method, in a year whose deaths lie far from the gaps


@dataclass(frozen=True)
class RegionalYear:
    """What the fit saw of one year. Arrays are by region first."""

    deaths: Array
    exposure: Array
    passing_variance: Array  # of what passed beyond the usual


def _joint_posterior(gaps: GapFilter, last: State, rows: slice) -> tuple[Array, Array]:
    """Region × pattern × (each year's gap, then the last slope): the mean and covariance, given the `last` gap's."""
    prior = gaps.prior(rows)
    measured = np.stack([reading.measured[rows] for reading in gaps.readings], axis=-1)
    noise = np.stack([reading.noise[rows] + gaps.variances.passing for reading in gaps.readings], axis=-1)
    gain = np.linalg.solve(prior[..., :-1, :-1] + noise[..., None] * np.eye(noise.shape[-1]), prior[..., :-1, :])
    mean, covariance = np.einsum("rpy,rpyz->rpz", measured, gain), prior - prior[..., :-1] @ gain
    pull = covariance[..., -2] / covariance[..., -2, -2, None]
    mean += pull * (last.gap[rows] - mean[..., -2])[..., None]
    change = last.gap_variance[rows] - covariance[..., -2, -2]
    return mean, covariance + (change[..., None] * pull)[..., None] * pull[..., None, :]


def _one_year(
    regions: Regions, year: RegionalYear, rows: slice, national: Array, gap: Array, gap_variance: Array
) -> tuple[Array, PosteriorError, Array]:
    """The log rates and their error, and by region × sex × pattern what an error in the gap adds to the leading one."""
    patterns, shape = regions.patterns, year.deaths[rows].shape
    lasting, passing = national.ravel() + patterns.curves(gap), np.zeros(national.size)
    deaths, exposure = (values[rows].reshape(lasting.shape) for values in (year.deaths, year.exposure))
    prior = regions.gaps.variances.passing + year.passing_variance[rows]
    for _ in range(CRISIS_STEPS if year.passing_variance.max() > regions.assumptions.gaps.crisis_sd**2 else 1):
        expected = exposure * np.exp(lasting + passing)
        error, weight = patterns.errors(deaths, expected)
        error, before = error + passing, passing
        kept = np.linalg.inv(np.eye(len(patterns)) + prior[..., None] * patterns.information(weight))
        passing = patterns.curves(np.einsum("rpq,rq->rp", kept, prior * ((weight * error) @ patterns.basis)))
        if np.abs(passing - before).max() < SETTLED:
            break
    # A cell that lies far off the curve is believed too. A handful of deaths is skewed, and needs more to show it.
    chance = (1 + 1 / (expected + 1e-9)) ** 2 / (expected + 1e-9)
    cell = np.maximum((error - passing) ** 2 - CELL_SCORE**2 * chance, patterns.cell_variance)
    log_rate = (lasting + passing + cell * expected / (1 + cell * expected) * (error - passing)).reshape(shape)
    # The better the year is measured, the less the error of the lasting gap matters.
    covariance = (kept * gap_variance[:, None]) @ kept.swapaxes(1, 2) + kept * prior[:, None]
    found, direction = split_error(
        patterns, covariance, cell.reshape(shape), expected.reshape(shape), np.exp(log_rate), regions.ages
    )
    return log_rate, found, direction @ kept


def regional_years(
    regions: Regions, last: State, years: list[RegionalYear], national: Array, rows: slice
) -> tuple[Array, PosteriorError, Array]:
    """Some regions' log rates around the `national` ones and their error, by year first; and their `time_modes`.

    The first two modes are the errors of the `last` gap and of its slope, which a forecast carries on.
    """
    mean, covariance = _joint_posterior(regions.gaps, last, rows)
    log_rates, errors, directions = zip(
        *(
            _one_year(regions, year, rows, national[i], mean[..., i], covariance[..., i, i])
            for i, year in enumerate(years)
        ),
        strict=True,
    )
    rate = np.exp(national[-1] + regions.patterns.curves(last.gap[rows]).reshape(log_rates[-1].shape))
    of_last = gap_error(regions.patterns, last.of_regions(rows), rate, regions.ages)[1]
    weights, order = np.stack([of_last, of_last, *directions], axis=-1), np.r_[-2, -1, : len(years)]
    lasting = np.einsum("rspy,rspz,rpyz->ryz", weights, weights, covariance[..., order[:, None], order])
    parts = (np.array([getattr(error, name) for error in errors]) for name in vars(errors[0]))
    return np.array(log_rates), PosteriorError(*parts), time_modes(lasting / weights.shape[1], pivots=2)
