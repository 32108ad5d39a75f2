"""Drawing paths. Each depends on the seed, its number and the region's name alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from zlib import crc32

import numpy as np

from mortflow.core.arrays import SEXES, Array
from mortflow.intervals.paths import process as prior
from mortflow.intervals.paths.bounds import normal_quantiles
from mortflow.intervals.paths.process import Process, patterns

STRATA = 250  # Each so many paths hold an even spread of what matters most, which steadies the bounds.
BLOCK_CELLS = 200_000  # path × prefecture × age at a time, which stay in the processor's cache
SHARED_BY_SEXES = {"nation": 0.85, "region": 0.6}
TURN = 0.35  # radians by which a trend's error turns into a new one, as the log of the horizon grows by 1
WALK = 0.25  # of the national trend's variance that is a random walk
_NATION, _YEAR, _SHOCK, _REGION, _CHANCE = range(5)


@dataclass(frozen=True)
class Sampling:
    """How many paths, and from which seed."""

    count: int = 1000
    seed: int = 0

    def generator(self, *key: int) -> np.random.Generator:
        """A stream of its own for each key."""
        return np.random.default_rng([self.seed, *key])

    def stratified(self, *key: int) -> Array:
        """A uniform value for each path."""
        rng = self.generator(*key)
        blocks = [(rng.permutation(STRATA) + rng.random()) / STRATA for _ in range(-(-self.count // STRATA))]
        return np.concatenate(blocks)[: self.count].clip(1e-9, 1 - 1e-9)

    def normals(self, sex: str, scope: str, shape: tuple[int, ...], *key: int) -> Array:
        """Normal values, with the path last, that the sexes partly share. The first is stratified for the nation."""
        shared, own = (
            self.generator(*key, stream).standard_normal((self.count, *shape), dtype=np.float32)
            for stream in (2, SEXES.index(sex))
        )
        if key[0] == _NATION:
            shared.reshape(self.count, -1)[:, 0] = normal_quantiles(self.stratified(*key))
        share = SHARED_BY_SEXES[scope]
        return np.moveaxis(share**0.5 * shared + (1 - share) ** 0.5 * own, 0, -1)

    def chance(self, name: str, sex: str) -> np.random.Generator:
        """The stream for who happens to die in a population."""
        return self.generator(_CHANCE, crc32(name.encode()), SEXES.index(sex))


@lru_cache(maxsize=8)
def _nation(sampling: Sampling, sex: str, horizon: int, width: int) -> tuple[Array, Array, Array]:
    """Unit errors of the level and of the trend, each year × pattern × path, and year × path shocks."""
    years = np.arange(1, horizon + 1)
    steady = sampling.normals(sex, "nation", (2, width), _NATION)
    yearly = np.array([sampling.normals(sex, "nation", (2, width), _YEAR, year) for year in years.tolist()])
    walk = yearly[:, 1].cumsum(axis=0) / np.sqrt(years)[:, None, None]
    trend = np.sqrt(1 - WALK) * np.einsum("yk,kbp->ybp", _turned(years), steady) + np.sqrt(WALK) * walk
    shocks = np.zeros((horizon + len(prior.SHOCK_COURSE), sampling.count))
    for year in range(horizon):
        share = sampling.stratified(_SHOCK, year) / prior.SHOCK_CHANCE
        size = prior.SHOCK_MEDIAN * np.exp(prior.SHOCK_SPREAD * normal_quantiles(share[share < 1]))
        shocks[year : year + len(prior.SHOCK_COURSE), share < 1] += prior.SHOCK_COURSE[:, None] * size
    return yearly[:, 0], trend.astype(np.float32), shocks.astype(np.float32)


@lru_cache(maxsize=1)
def _regions(sampling: Sampling, sex: str, names: tuple[str, ...], width: int) -> tuple[Array, Array]:
    """A block's `own` and `exposed`, which are the same from every origin."""
    keys = [crc32(name.encode()) for name in names]
    own = np.array([sampling.normals(sex, "region", (3, width), _REGION, key) for key in keys])
    both = [sampling.generator(_REGION, key, 3).standard_normal(sampling.count) for key in keys]
    return own, np.exp(prior.REGIONAL_SHOCK_SPREAD * np.array(both, dtype=np.float32))


def _turned(years: Array) -> Array:
    angle = TURN * np.log(years / prior.DECADE)
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


class Draws:
    """The paths of one sex. `columns` has the group of each age that rates will be given for."""

    def __init__(self, process: Process, sex: str, sampling: Sampling, horizon: int, columns: Array) -> None:
        self.process, self.sex, self.sampling, self.columns = process, sex, sampling, columns
        self.patterns = [patterns(process.ages, share)[columns] for share in process.common]
        self.nation = _nation(sampling, sex, horizon, self.patterns[0].shape[1])

    def blocks(self, names: Sequence[str], order: Array | None = None) -> Iterator["Block"]:
        """The regions, a few at a time."""
        order = np.arange(len(names)) if order is None else order
        size = max(BLOCK_CELLS // (self.sampling.count * len(self.columns)), 1)
        for regions in (order[start : start + size] for start in range(0, len(order), size)):
            own = tuple(names[region] for region in regions)
            yield Block(self, regions, *_regions(self.sampling, self.sex, own, self.patterns[1].shape[1]))


@dataclass(frozen=True)
class Block:
    """Some regions' paths."""

    draws: Draws
    regions: Array
    own: Array  # prefecture × (level, trend, turned trend) × pattern × path
    exposed: Array  # prefecture × path: how hard shocks hit

    def rates(self, horizon: int, central: Array, ages: slice = slice(None)) -> Array:
        """Prefecture × age × path, around a prefecture × age forecast of these regions and of a slice of the ages."""
        draws, process = self.draws, self.draws.process
        columns, (national, regional) = draws.columns[ages], (own[ages] for own in draws.patterns)
        level, trend, shock = (values[horizon - 1] for values in draws.nation)
        along, across = _turned(np.array(horizon)).tolist()
        variances = (*process.national(horizon), *process.regional(horizon, self.regions))
        scales = [np.sqrt(variance[..., columns, None]) for variance in variances]
        # One product gives every term: what each age makes of a factor, times the factor's value on each path.
        terms = [
            (national * scales[0], level),
            (national * scales[1], trend),
            (regional * scales[2], self.own[:, 0]),
            (regional * scales[3], along * self.own[:, 1] + across * self.own[:, 2]),
            (process.shock_share[columns, None], (shock * self.exposed)[:, None]),
            (np.log(central.clip(min=1e-30))[..., None], np.ones((1, len(shock)))),
        ]
        edges = [0, *accumulate(loading.shape[-1] for loading, _ in terms)]
        loadings = np.empty((len(self.regions), len(columns), edges[-1]), dtype=np.float32)
        factors = np.empty((len(self.regions), edges[-1], len(shock)), dtype=np.float32)
        for (loading, factor), start, stop in zip(terms, edges, edges[1:], strict=False):
            loadings[..., start:stop], factors[:, start:stop] = loading, factor
        # Life tables go age by age, so each age's rates lie together in memory.
        log_rate = np.empty((len(columns), len(self.regions), len(shock)), dtype=np.float32).swapaxes(0, 1)
        np.matmul(loadings, factors, out=log_rate)
        return np.exp(log_rate.clip(max=60) if log_rate.max() > 60 else log_rate, out=log_rate)
