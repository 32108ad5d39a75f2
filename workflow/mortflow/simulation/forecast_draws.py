"""Drawing the errors around a forecast. A region's depend on the seed, the count and its name alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Assumptions, Errors, Shocks
from mortflow.simulation.fit_errors import FitNormals, loadings_of
from mortflow.simulation.process import DECADE, Process, bumps, patterns
from mortflow.simulation.rate_bounds import normal_quantiles
from mortflow.simulation.sampling import Sampling, Stream, name_key
from mortflow.simulation.strata import strata_of


@dataclass(frozen=True)
class Step:
    """One year of a forecast: the process at its origin, and how far ahead of that it lies."""

    process: Process
    horizon: int


def _turned(horizons: Array, rule: Errors) -> Array:
    """Step × 2: the weights of a trend's two errors, whose squares add up to 1."""
    angle = rule.turn * np.log(horizons / DECADE)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


@lru_cache(maxsize=2)
def _national_factors(sampling: Sampling, sex: str, steps: tuple[int, ...], width: int, rule: Errors) -> Array:
    """Step × (the level's patterns, the trend's, and the long-term rate) × path, each of variance 1."""
    horizons, correlation = np.array(steps), rule.national_sex_correlation
    steady = sampling.normals(sex, correlation, (2, width), Stream.NATION)
    long_term = sampling.normals(sex, correlation, (1,), Stream.LONG_TERM)
    factors, walk = np.empty((len(horizons), 2 * width + 1, sampling.count), np.float32), np.zeros_like(steady[0])
    for year in range(1, horizons.max() + 1):
        level, step = sampling.normals(sex, correlation, (2, width), Stream.YEAR, year)
        walk += step
        if year in horizons:
            turned = np.tensordot(_turned(np.array(year), rule), steady, 1)
            trend = np.sqrt(1 - rule.walk_share) * turned + np.sqrt(rule.walk_share / year) * walk
            factors[horizons == year] = np.concatenate([level, trend, long_term])
    return factors


def _shocks(sampling: Sampling, horizons: Array, prior: Shocks) -> Array:
    """Step × path: what the shocks since the origin add to the log rate."""
    shocks, course = np.zeros((len(horizons), sampling.count), np.float32), np.array(prior.course)
    struck = sampling.shares[sampling.shares < prior.chance] / prior.chance
    sizes = prior.median * np.exp(prior.log_sd * normal_quantiles(struck))
    for year in range(max(horizons.min() - len(course), 0) + 1, horizons.max() + 1):
        paths = sampling.generator(Stream.SHOCK, year).permutation(sampling.count)[: len(sizes)]
        felt = np.flatnonzero((horizons >= year) & (horizons < year + len(course)))
        shocks[np.ix_(felt, paths)] += np.outer(course[horizons[felt] - year], sizes)
    return shocks


@lru_cache(maxsize=4)
def _regional_factors(
    sampling: Sampling, sex: str, name: str, width: int, assumptions: Assumptions
) -> tuple[Array, Array]:
    """(The patterns of the level, and of the trend's two errors) × path, and by path how hard shocks hit."""
    normals = sampling.normals(
        sex, assumptions.errors.regional_sex_correlation, (3 * width,), Stream.REGION, name_key(name)
    )
    exposed = sampling.generator(Stream.REGION, name_key(name), 3).standard_normal(sampling.count, dtype=np.float32)
    return normals, np.exp(assumptions.shocks.regional_log_sd * exposed)


class Draws:
    """The errors of one sex in some steps."""

    def __init__(
        self, steps: Sequence[Step], rate: Array, sex: str, sampling: Sampling, shared: Array | None = None
    ) -> None:
        """`rate` is the prefecture × step × age forecast, and `shared` is as for the `FitNormals` of the last gaps."""
        self.steps, self.rate, self.sex, self.sampling = steps, rate, sex, sampling
        self.horizons = np.array([step.horizon for step in steps])
        ages, self.assumptions = steps[0].process.ages, steps[0].process.assumptions
        rule = self.assumptions.errors
        national, self.patterns = (
            np.array([patterns(ages, step.process.common[scope], rule) for step in steps], np.float32)
            for scope in (0, 1)
        )
        level, trend = np.sqrt([step.process.national(step.horizon) for step in steps], dtype=np.float32).swapaxes(0, 1)
        long_term = np.array([step.process.long_term(step.horizon) for step in steps], np.float32)[..., None]
        jump_off = np.array([np.full((len(ages), 1), step.process.jump_off_sd) for step in steps], np.float32)
        self.national_loadings = np.concatenate(
            [national * level[..., None], national * trend[..., None], long_term, jump_off], -1
        )
        self.bumps = bumps(ages, rule)
        self.fit_normals = FitNormals(sampling, sex, self.bumps.shape[1], shared)
        ahead = _national_factors(sampling, sex, tuple(self.horizons.tolist()), national.shape[-1], rule)
        last_level = np.broadcast_to(self.fit_normals.of_nation(1)[:, 1:2], (len(steps), 1, sampling.count))
        self.national_factors = np.concatenate([ahead, last_level], axis=1)
        self.national = self.national_loadings @ self.national_factors
        self.shocks = _shocks(sampling, self.horizons, self.assumptions.shocks)
        self.shock_share = steps[0].process.shock_share.astype(np.float32)
        self.processes = list({id(step.process): step.process for step in steps}.values())
        self.process_of_step = np.array([list(map(id, self.processes)).index(id(step.process)) for step in steps])
        self.shared_level, trend = np.array([step.process.regional_shared(step.horizon) for step in steps]).swapaxes(
            0, 1
        )
        self.trend_scales = np.sqrt(trend)[:, None] * _turned(self.horizons, rule)[..., None]
        weights = [gap.weights(step.horizon, self.assumptions.gaps) for step in steps if (gap := step.process.gap)]
        self.gap_weights = np.array(weights, np.float32) if weights else None  # step × prefecture × 2

    def _scales(self, region: int, part: slice) -> Array:
        """Step × 3 × age: the standard deviations of a region's level, and of its trend's two errors."""
        sampling = np.array([process.sampling(region) for process in self.processes])[self.process_of_step[part]]
        level = np.sqrt(self.shared_level[part] + sampling)
        return np.concatenate([level[:, None], self.trend_scales[part]], axis=1, dtype=np.float32)

    def _gap_loadings(self, region: int, processes: Array) -> Array:
        """Process × age × factor, for the error of a region's last gap."""
        gaps = [gap for i in processes if (gap := self.processes[i].gap)]
        leading, rest, between, weight = (
            np.array([getattr(gap, name)[region] for gap in gaps])
            for name in ("leading", "rest", "between_sexes", "weight")
        )
        return loadings_of(leading, rest, between, weight, self.bumps)

    def factor(self, region: int, name: str, part: slice = slice(None)) -> Array:
        """Age × step × path: a region's rates over its forecast, in a part of the steps."""
        from mortflow.simulation.loops import forecast_factors  # The compiler is slow to import.

        normals, exposed = _regional_factors(self.sampling, self.sex, name, self.patterns.shape[-1], self.assumptions)
        scales, shocks, count = self._scales(region, part), self.shocks[part] * exposed, self.sampling.count
        used, first, of_step = np.unique(self.process_of_step[part], return_index=True, return_inverse=True)
        errors = self.patterns[part][first, None] @ normals.reshape(3, -1, count)
        loadings = [self.patterns[part] * scales[:, i, :, None] for i in range(3)] + [self.national_loadings[part]]
        if self.gap_weights is not None:
            of_gap, weights = self._gap_loadings(region, used), self.gap_weights[part, region]
            errors = np.concatenate([errors, of_gap[:, None] @ self.fit_normals.of_region(region, name, 2)], axis=1)
            scales = np.concatenate([scales, np.repeat(weights[..., None], scales.shape[-1], axis=-1)], axis=1)
            loadings.append(of_gap[of_step] * np.linalg.norm(weights, axis=-1)[:, None, None])
        rate = self.rate[region, part].astype(np.float32)
        strata = strata_of(rate, np.concatenate(loadings, axis=-1), self.processes[0], self.horizons[part], count)
        factors = forecast_factors(scales, errors, of_step, self.national[part], self.shock_share, shocks, strata)
        return factors.swapaxes(0, 1)
