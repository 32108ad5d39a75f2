"""The estimates, as a view of the fit: the underlying log rates of the observed years, by a backward pass."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.counts import working_error
from mortflow.core.schedule import leverage
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.fit import fit_years
from mortflow.models.coherent.nation.smoother import national_years
from mortflow.models.coherent.regions.covariate_effects import covariate_effects
from mortflow.models.coherent.regions.gap_filter import GapFilter
from mortflow.models.coherent.regions.spatial import PROBES, Surroundings
from mortflow.models.coherent.yearly_counts import Counts

BLOCK_BYTES = 150e6  # of the covariances that the backward pass holds
# Multiples of the usual variance of a year's passing curve, among which the likeliest is found.
SCALES = np.geomspace(1, 4096, 37)


@dataclass(frozen=True)
class PosteriorError:
    """The error in log rates, by … × sex × year × age, split so that its part in life expectancy is exact."""

    leading: Array  # what one unit of the error that drives life expectancy adds at each age
    rest: Array  # the standard deviation of the remainder
    between_sexes: Array  # the correlation of the sexes' leading errors, without the sex and age axes

    @classmethod
    def of(
        cls, basis: Array, covariance: Array, cell: Array, expected: Array, rate: Array, ages: Ages
    ) -> "PosteriorError":
        """From the smooth curve's … × coefficient² covariance, and each cell's prior variance, deaths and rate."""
        # The more deaths a cell has, the less its estimate leans on the curve.
        leaning = 1 / (1 + cell * expected)
        by_sex, weight, cell_variance = basis.reshape(*rate.shape[-2:], -1), leverage(rate, ages), cell * leaning
        direction = np.einsum("...sa,sac->...sc", weight * leaning, by_sex)
        pulled = direction @ covariance
        moments = pulled @ direction.swapaxes(-1, -2)
        spread = np.sqrt(np.einsum("...ss->...s", moments) + (weight**2 * cell_variance).sum(axis=-1))
        leading = (leaning * np.einsum("...sc,sac->...sa", pulled, by_sex) + weight * cell_variance) / spread[..., None]
        variance = leaning**2 * ((basis @ covariance) * basis).sum(axis=-1).reshape(rate.shape) + cell_variance
        between = moments[..., 0, -1] / (spread[..., 0] * spread[..., -1])
        return cls(leading, np.sqrt(np.maximum(variance - leading**2, 0)), between)


@dataclass(frozen=True)
class Estimates:
    """Log rates by prefecture × sex × year × age, with the regions' error and the nation's."""

    log_rate: Array
    regional: PosteriorError
    national: PosteriorError
    shared: Array | None  # region × probe, of unit length: how the regions' leading errors hang together
    effects: pd.DataFrame | None


@dataclass(frozen=True)
class Epidemic:
    """The standard deviation of the regions' own parts in a year's epidemic: a priori, and as their deaths allow."""

    prior_sd: float
    seen_sd: float


def _backward(gaps: GapFilter, states: list[Array], covariances: list[Array], last: tuple[Array, Array]) -> None:
    """Rauch, Tung and Striebel's smoother, in place, from the last year's state and covariance."""
    states[-1], covariances[-1] = last
    for year in range(len(states) - 2, -1, -1):
        ahead = replace(gaps, state=states[year].copy(), covariance=covariances[year].copy(), prior=gaps.prior.copy())
        ahead.advance()
        gain = np.linalg.solve(ahead.covariance, gaps.moved(covariances[year])).swapaxes(1, 2)
        states[year] = states[year] + np.einsum("rij,rj->ri", gain, states[year + 1] - ahead.state)
        covariances[year] = covariances[year] + gain @ (covariances[year + 1] - ahead.covariance) @ gain.swapaxes(1, 2)


def _passing_variance(gaps: GapFilter, information: Array, score: Array, usual: float) -> Array:
    """By region: the variance of what passed within a year. Its heavy-tailed prior lets a local crisis show."""
    rule, root = gaps.assumptions.gaps, np.linalg.cholesky(gaps.correlation)
    if not gaps.assumptions.heavy_tails:
        return np.full(len(score), usual)
    values, vectors = np.linalg.eigh(root.T @ information @ root)
    squares = np.einsum("ri,rij->rj", score @ root, vectors) ** 2
    variances = usual * SCALES[:, None, None]
    spread = 1 + variances * values.clip(min=0)
    evidence = (variances * squares / spread - np.log(spread)).sum(axis=-1) / 2
    evidence -= rule.tail_freedom / 2 * (np.log(SCALES) + 1 / SCALES)[:, None]  # as in a Student's t
    return usual * SCALES[evidence.argmax(axis=0)]


def _one_year(
    gaps: GapFilter, state: Array, covariance: Array, year: Counts, national: Array, uneven: float, ages: Ages
) -> tuple[Array, PosteriorError]:
    """The lasting gap, plus what the year's own deaths show of things that passed within it."""
    cell, curve = gaps.assumptions.gaps.cell_noise_sd**2, gaps.assumptions.gaps.curve_noise_sd**2
    size, count, shape = len(gaps.correlation), len(state), year.deaths.shape
    log_rate = national + (state[:, :size] @ gaps.basis.T).reshape(shape)
    expected = (year.exposure * np.exp(log_rate)).reshape(count, -1)
    error, weight = working_error(year.deaths.reshape(count, -1), expected), expected / (1 + cell * expected)
    information, score = (weight @ gaps.products).reshape(-1, size, size), (weight * error) @ gaps.basis
    variance = _passing_variance(gaps, information, score, curve + uneven**2)
    prior = variance[:, None, None] * gaps.correlation
    kept = np.linalg.inv(np.eye(size) + prior @ information)
    passing = np.einsum("rij,rj->ri", kept, variance[:, None] * (score @ gaps.correlation)) @ gaps.basis.T
    log_rate += (passing + cell * weight * (error - passing)).reshape(shape)
    # The better the year is measured, the less the error of the lasting gap matters.
    posterior = kept @ covariance[:, :size, :size] @ kept.swapaxes(1, 2) + kept @ prior
    return log_rate, PosteriorError.of(
        gaps.basis, posterior, np.array(cell), expected.reshape(shape), np.exp(log_rate), ages
    )


def _smooth_block(
    years: list[Counts],
    curves: Array,
    national: Array,
    epidemics: list[Epidemic],
    last: tuple[Array, Array],
    ages: Ages,
    assumptions: Assumptions,
) -> list[tuple[Array, PosteriorError]]:
    """Some regions' years. The filter reads them against the nation's yearly `curves` again, and keeps its states."""
    gaps = GapFilter.start(len(last[0]), curves.shape[1], ages, assumptions)
    states, covariances = [], []
    for year, curve, epidemic in zip(years, curves, epidemics, strict=True):
        gaps.advance()
        gaps.read(year.deaths, year.exposure * np.exp(curve), epidemic.prior_sd)
        states.append(gaps.state.copy())
        covariances.append(gaps.covariance.copy())
    _backward(gaps, states, covariances, last)
    uneven = [epidemic.seen_sd for epidemic in epidemics]
    return [_one_year(gaps, *parts, ages) for parts in zip(states, covariances, years, national, uneven, strict=True)]


def _centred(errors: Array, deaths: Array) -> Array:
    """Region × probe errors of unit length, less what they have in common, which is the nation's error."""
    errors = errors - np.average(errors, axis=0, weights=deaths + 1e-9)
    return errors / np.linalg.norm(errors, axis=1, keepdims=True)


def _apportioned(
    national: PosteriorError, regional: PosteriorError, shared: Array | None, deaths: Array, lever: Array
) -> tuple[PosteriorError, PosteriorError]:
    """The regions' errors add up to some error in the nation. So much is moved from the shared error to their own."""
    spread = np.einsum("rsya,sya->rsy", regional.leading, lever)
    part = np.einsum("rsya,rsya,sya->rsy", deaths / deaths.sum(axis=0).clip(min=1e-300), regional.leading, lever)
    summed = (part**2).sum(axis=0)
    if shared is not None:
        between = regional.between_sexes.clip(0, 1)[:, None]
        together = np.einsum("rsy,rp->syp", part * np.sqrt(between), shared)
        summed = (together**2).sum(axis=-1) + (part**2 * (1 - between)).sum(axis=0)
    whole = (national.leading * lever).sum(axis=-1) ** 2
    moved = np.minimum(summed, whole)
    less, more = np.sqrt(1 - moved / whole), np.sqrt(1 + moved / (spread**2 + 1e-30), dtype=np.float32)
    return (
        replace(national, leading=national.leading * less[..., None]),
        replace(regional, leading=regional.leading * more[..., None]),
    )


def estimate_years(smoothed: xr.Dataset, assumptions: Assumptions, surroundings: Surroundings) -> Estimates:
    """Every region's underlying log rates. Together the regions have the nation's deaths."""
    smoothed, ages = smoothed.transpose(*DIMS), Ages.of(smoothed)
    count, _, length, _ = shape = smoothed.log_rate.shape
    years, epidemics, disasters = [], [], np.zeros(shape, np.float32)
    for i, fit in enumerate(fit_years(smoothed, assumptions, surroundings)):
        years.append(fit.counts)
        epidemics.append(Epidemic(fit.regions.epidemic_sd, fit.regions.seen_epidemic_sd))
        disasters[:, :, i] = fit.regions.disaster
    nation, gaps, borrowing = fit.nation, fit.regions.gaps, fit.regions.borrowing
    curves = np.array([year.curves for year in nation.years])
    national, covariance, cell, expected = national_years(nation, years, gaps)
    national_error = PosteriorError.of(gaps.basis, covariance, cell, expected, np.exp(national), ages)
    log_rate = np.empty(shape)
    regional = PosteriorError(np.zeros(shape, np.float32), np.zeros(shape, np.float32), np.zeros((count, length)))
    log_rate[:] = national.swapaxes(0, 1)
    if count > 1:
        state, step = borrowing.state(gaps), max(int(BLOCK_BYTES / length / gaps.covariance[0].nbytes), 1)
        blocks = [slice(start, start + step) for start in range(0, count, step)]
        for rows, posterior in zip(blocks, borrowing.covariances(gaps, blocks), strict=True):
            part, last = [year.of_regions(rows) for year in years], (state[rows], posterior)
            smoothed_years = _smooth_block(part, curves, national, epidemics, last, ages, assumptions)
            for i, (fitted, found) in enumerate(smoothed_years):
                log_rate[rows, :, i], regional.between_sexes[rows, i] = fitted, found.between_sexes
                regional.leading[rows, :, i], regional.rest[rows, :, i] = found.leading, found.rest
        for i, year in enumerate(years):
            mean = (np.exp(log_rate[:, :, i]) * year.weight).sum(axis=0) / year.weight.sum(axis=0)
            log_rate[:, :, i] += national[i] - np.log(mean)
    first = borrowing.posteriors(gaps)[:1]
    deaths = np.exp(log_rate) * np.stack([year.weight for year in years], axis=2)
    shared = None
    if first and (borrowing.priors[0].mixing or len(surroundings.scales)):
        errors = np.c_[first[0].errors() / np.sqrt(PROBES), first[0].effect_errors(assumptions.shrinkage)]
        shared = _centred(errors, deaths.sum(axis=(1, 2, 3)))
    effects = None
    if first and len(surroundings.scales):
        effects = covariate_effects(*borrowing.level(gaps, nation.years[-1].weight))
    by_sex = PosteriorError(
        national_error.leading.swapaxes(0, 1), national_error.rest.swapaxes(0, 1), national_error.between_sexes
    )
    lever = leverage(np.exp(national).swapaxes(0, 1), ages)
    by_sex, regional = _apportioned(by_sex, regional, shared, deaths, lever)
    return Estimates(log_rate + disasters, regional, by_sex, shared, effects)
