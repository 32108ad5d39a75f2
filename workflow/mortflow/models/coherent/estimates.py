"""The estimates, as a view of the fit: the underlying log rates of the observed years, given all of them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from mortflow.core.ages import Ages
from mortflow.core.arrays import DIMS, Array
from mortflow.core.schedule import leverage
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.fit import fit_years
from mortflow.models.coherent.nation.smoother import national_years
from mortflow.models.coherent.posterior_error import MODES, PosteriorError
from mortflow.models.coherent.regions.covariate_effects import covariate_effects
from mortflow.models.coherent.regions.smoother import RegionalYear, regional_years
from mortflow.models.coherent.regions.spatial import PROBES, Surroundings
from mortflow.models.coherent.regions.state import Regions
from mortflow.models.coherent.yearly_counts import undercounts_in_hindsight

BLOCK_CELLS = 2_000_000  # of the covariances over years that are held at a time


@dataclass(frozen=True)
class Estimates:
    """Log rates by prefecture × sex × year × age, with the regions' error and the nation's."""

    log_rate: Array
    regional: PosteriorError
    national: PosteriorError
    regional_modes: Array  # region × year × mode
    national_modes: Array  # year × mode
    shared: Array | None  # region × probe, of unit length: how the regions' leading errors hang together
    effects: pd.DataFrame | None
    left_out: Array  # prefecture × year: for having far too few deaths


def _all_regions(regions: Regions, years: list[RegionalYear], national: Array) -> tuple[Array, PosteriorError, Array]:
    """`regional_years` in blocks, by prefecture × sex × year × age. One region alone is the nation."""
    count, length = len(years[0].deaths), len(years)
    log_rate = np.repeat(national.swapaxes(0, 1)[None], count, axis=0)
    leading, rest = np.zeros((2, *log_rate.shape), np.float32)
    error = PosteriorError(leading, rest, np.zeros((count, length)))
    modes, last = np.zeros((count, length, MODES), np.float32), regions.borrowing.state(regions.gaps)
    step = max(BLOCK_CELLS // (len(regions.patterns) * length**2), 1)
    for start in range(0, count, step) if count > 1 else ():
        rows = slice(start, start + step)
        fitted, found, modes[rows] = regional_years(regions, last, years, national, rows)
        log_rate[rows], error.between_sexes[rows] = np.moveaxis(fitted, 0, 2), found.between_sexes.T
        error.leading[rows], error.rest[rows] = np.moveaxis(found.leading, 0, 2), np.moveaxis(found.rest, 0, 2)
    return log_rate, error, modes


def _centred(errors: Array, deaths: Array) -> Array:
    """Region × probe errors of unit length, less what they have in common, which is the nation's error."""
    errors = errors - np.average(errors, axis=0, weights=deaths + 1e-9)
    return errors / np.linalg.norm(errors, axis=1, keepdims=True)


def _apportioned(found: Estimates, deaths: Array, lever: Array) -> Estimates:
    """The regions' errors add up to some error in the nation. So much is moved from the shared error to their own."""
    national, regional, shared = found.national, found.regional, found.shared
    spread = np.einsum("rsya,sya->rsy", regional.leading, lever)
    part = np.einsum("rsya,rsya,sya->rsy", deaths / deaths.sum(axis=0).clip(min=1e-300), regional.leading, lever)
    summed = (part**2).sum(axis=0)
    if shared is not None:
        lasting = (found.regional_modes**2).sum(axis=-1)
        between = (regional.between_sexes.clip(0, 1) * lasting)[:, None]
        together = np.einsum("rsy,rp->syp", part * np.sqrt(between), shared)
        summed = (together**2).sum(axis=-1) + (part**2 * (1 - between)).sum(axis=0)
    whole = (national.leading * lever).sum(axis=-1) ** 2
    moved = np.minimum(summed, whole)
    less, more = np.sqrt(1 - moved / whole), np.sqrt(1 + moved / (spread**2 + 1e-30), dtype=np.float32)
    return replace(
        found,
        national=replace(national, leading=national.leading * less[..., None]),
        regional=replace(regional, leading=regional.leading * more[..., None]),
        # It comes as a year's own error, as most of the nation's is.
        regional_modes=found.regional_modes / more.mean(axis=1)[..., None],
    )


def estimate_years(smoothed: xr.Dataset, assumptions: Assumptions, surroundings: Surroundings) -> Estimates:
    """Every region's underlying log rates. Together the regions have the nation's deaths."""
    smoothed, ages = smoothed.transpose(*DIMS), Ages.of(smoothed)
    left_out = undercounts_in_hindsight(smoothed, assumptions)
    smoothed = smoothed.assign(undercount=(("prefecture", "year"), left_out))
    calm, years, crises = [], [], []
    for fit in fit_years(smoothed, assumptions, surroundings):
        regions, counts = fit.regions, fit.counts
        calm.append(counts)
        crises.append(regions.crisis.astype(np.float32))
        deaths = counts.deaths * np.exp(regions.crisis) if regions.crisis.any() else counts.deaths
        years.append(RegionalYear(deaths, counts.exposure, regions.passing_variance))
    gaps, borrowing = regions.gaps, regions.borrowing
    national, national_error, national_modes = national_years(fit.nation, calm, regions.patterns)
    log_rate, regional, regional_modes = _all_regions(regions, years, national)
    for i, (year, crisis) in enumerate(zip(calm, crises, strict=True)):
        mean = (np.exp(log_rate[:, :, i] - crisis) * year.weight).sum(axis=0) / year.weight.sum(axis=0)
        log_rate[:, :, i] += national[i] - np.log(mean)
    first = borrowing.posteriors(gaps)[:1]
    deaths = np.exp(log_rate) * np.stack([year.weight for year in calm], axis=2)
    shared = None
    if first and (borrowing.priors[0].mixing or len(surroundings.scales)):
        errors = np.c_[first[0].errors() / np.sqrt(PROBES), first[0].effect_errors(assumptions.shrinkage)]
        shared = _centred(errors, deaths.sum(axis=(1, 2, 3)))
    effects = None
    if first and len(surroundings.scales):
        mean = np.average(regions.patterns.basis, axis=0, weights=fit.nation.years[-1].weight.ravel())
        effects = covariate_effects(*borrowing.level(gaps, mean))
    by_sex = PosteriorError(
        national_error.leading.swapaxes(0, 1), national_error.rest.swapaxes(0, 1), national_error.between_sexes
    )
    lever = leverage(np.exp(national).swapaxes(0, 1), ages)
    found = Estimates(log_rate, regional, by_sex, regional_modes, national_modes, shared, effects, left_out)
    return _apportioned(found, deaths, lever)
