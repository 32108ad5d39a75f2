"""Drawing the errors around a forecast. A region's depend on the seed, the count and its name alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from math import prod
from zlib import crc32

import numpy as np

from mortflow.core.arrays import BOTH, Array
from mortflow.core.errors import InputError
from mortflow.models.coherent.assumptions import Assumptions, Errors, Shocks
from mortflow.simulation.process import DECADE, Process, patterns
from mortflow.simulation.rate_bounds import normal_quantiles
from mortflow.simulation.strata import Strata, strata_of

MOST_PATHS = 100_000
_NATION, _YEAR, _SHOCK, _REGION, _CHANCE, _LONG_TERM = range(6)
_STREAMS, _SHARED_STREAM = {"female": 0, "male": 1, BOTH: 3}, 2


def name_key(name: str) -> int:
    """The number of a name's own stream."""
    return crc32(name.encode())


@dataclass(frozen=True)
class Sampling:
    """How many paths, and from which seed."""

    count: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        is_whole = all(isinstance(value, int | np.integer) for value in (self.count, self.seed))
        if not is_whole or self.count < 2 or self.seed < 0:
            raise InputError(
                f"count must be at least 2 and seed at least 0, both whole, but they are {self.count} and {self.seed}."
            )
        if self.count > MOST_PATHS:
            raise InputError(
                f"count is {self.count:,}, and memory would run out. Ask for at most {MOST_PATHS:,} paths."
            )

    def generator(self, *key: int) -> np.random.Generator:
        """A stream of its own for each key."""
        return np.random.default_rng([self.seed, *key])

    @property
    def shares(self) -> Array:
        """One value for each path, spread evenly between 0 and 1."""
        return (np.arange(self.count) + 0.5) / self.count

    def normals(self, sex: str, correlation: float, shape: tuple[int, ...], *key: int) -> Array:
        """Normal values, with the path last, with some `correlation` between the sexes."""
        shared, of_sex = (_stream_normals(self, shape, (*key, stream)) for stream in (_SHARED_STREAM, _STREAMS[sex]))
        return correlation**0.5 * shared + (1 - correlation) ** 0.5 * of_sex

    def chance(self, name: str, sex: str, *key: int) -> np.random.Generator:
        """The stream for who happens to die in a population."""
        return self.generator(_CHANCE, name_key(name), name_key(sex), *key)


@cache
def _even_normals() -> Array:
    """One quantile of the normal distribution for each value of 16 bits. They reach 4.3 standard deviations."""
    upper = normal_quantiles((2**15 + np.arange(2**15) + 0.5) / 2**16)
    return np.concatenate([-upper[::-1], upper], dtype=np.float32)


@lru_cache(maxsize=4)  # One sex follows the other, and asks for the shared stream again.
def _stream_normals(sampling: Sampling, shape: tuple[int, ...], key: tuple[int, ...]) -> Array:
    """Looking them up is five times as fast as `standard_normal`."""
    size = prod(shape) * sampling.count
    bits = sampling.generator(*key).bit_generator.random_raw(-(-size // 4)).view(np.uint16)
    return _even_normals().take(bits[:size]).reshape(*shape, sampling.count)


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
    steady = sampling.normals(sex, correlation, (2, width), _NATION)
    long_term = sampling.normals(sex, correlation, (1,), _LONG_TERM)
    factors, walk = np.empty((len(horizons), 2 * width + 1, sampling.count), np.float32), np.zeros_like(steady[0])
    for year in range(1, horizons.max() + 1):
        level, step = sampling.normals(sex, correlation, (2, width), _YEAR, year)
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
        paths = sampling.generator(_SHOCK, year).permutation(sampling.count)[: len(sizes)]
        felt = np.flatnonzero((horizons >= year) & (horizons < year + len(course)))
        shocks[np.ix_(felt, paths)] += np.outer(course[horizons[felt] - year], sizes)
    return shocks


@lru_cache(maxsize=4)
def _regional_factors(
    sampling: Sampling, sex: str, name: str, width: int, assumptions: Assumptions
) -> tuple[Array, Array]:
    """(The patterns of the level, and of the trend's two errors) × path, and by path how hard shocks hit."""
    normals = sampling.normals(sex, assumptions.errors.regional_sex_correlation, (3 * width,), _REGION, name_key(name))
    exposed = sampling.generator(_REGION, name_key(name), 3).standard_normal(sampling.count, dtype=np.float32)
    return normals, np.exp(assumptions.shocks.regional_log_sd * exposed)


class Draws:
    """The errors of one sex in some steps."""

    def __init__(self, steps: Sequence[Step], rate: Array, sex: str, sampling: Sampling) -> None:
        """`rate` is the prefecture × step × age forecast."""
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
        self.national_loadings = np.concatenate(
            [national * level[..., None], national * trend[..., None], long_term], -1
        )
        self.national_factors = _national_factors(
            sampling, sex, tuple(self.horizons.tolist()), national.shape[-1], rule
        )
        self.national = self.national_loadings @ self.national_factors
        self.shocks = _shocks(sampling, self.horizons, self.assumptions.shocks)
        self.shock_share = steps[0].process.shock_share.astype(np.float32)
        self.processes = list({id(step.process): step.process for step in steps}.values())
        self.process_of_step = np.array([list(map(id, self.processes)).index(id(step.process)) for step in steps])
        self.shared_level, trend = np.array([step.process.regional_shared(step.horizon) for step in steps]).swapaxes(
            0, 1
        )
        self.trend_scales = np.sqrt(trend)[:, None] * _turned(self.horizons, rule)[..., None]

    def _scales(self, region: int, part: slice) -> Array:
        """Step × 3 × age: the standard deviations of a region's level, and of its trend's two errors."""
        sampling = np.array([process.sampling(region) for process in self.processes])[self.process_of_step[part]]
        level = np.sqrt(self.shared_level[part] + sampling)
        return np.concatenate([level[:, None], self.trend_scales[part]], axis=1, dtype=np.float32)

    def _strata(self, region: int, part: slice, scales: Array) -> Strata:
        regional = [self.patterns[part] * scales[:, i, :, None] for i in range(3)]
        loadings = np.concatenate([*regional, self.national_loadings[part]], axis=-1)
        rate = self.rate[region, part].astype(np.float32)
        return strata_of(rate, loadings, self.processes[0], self.horizons[part], self.sampling.count)

    def factor(self, region: int, name: str, part: slice = slice(None)) -> Array:
        """Age × step × path: a region's rates over its forecast, in a part of the steps."""
        from mortflow.simulation.loops import forecast_factors  # The compiler is slow to import.

        normals, exposed = _regional_factors(self.sampling, self.sex, name, self.patterns.shape[-1], self.assumptions)
        scales, shocks = self._scales(region, part), self.shocks[part] * exposed
        strata = self._strata(region, part, scales)
        _, first, of_step = np.unique(self.process_of_step[part], return_index=True, return_inverse=True)
        errors = self.patterns[part][first, None] @ normals.reshape(3, -1, self.sampling.count)
        factors = forecast_factors(scales, errors, of_step, self.national[part], self.shock_share, shocks, strata)
        return factors.swapaxes(0, 1)
