"""The random numbers of the paths. Each source of error has a stream of its own, whatever else is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from math import prod
from zlib import crc32

import numpy as np

from mortflow.core.arrays import BOTH, Array
from mortflow.core.errors import InputError
from mortflow.simulation.rate_bounds import normal_quantiles

MOST_PATHS = 100_000
_STREAMS, _SHARED_STREAM = {"female": 0, "male": 1, BOTH: 3}, 2


class Stream(IntEnum):
    """The first part of a stream's key. Stored outlooks rely on these numbers."""

    NATION, YEAR, SHOCK, REGION, CHANCE, LONG_TERM = range(6)
    FITTED_NATION, FITTED_REGION, PROBES, CAUSE_NATION, CAUSE_REGION = range(10, 15)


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

    def blocks(self, places: Sequence[int], width: int, *key: int) -> Array:
        """Place × width × path normal values. Those of a place are the same whichever others are asked for."""
        bits, size = self.generator(*key).bit_generator, width * self.count
        assert isinstance(bits, np.random.PCG64)
        words, at = -(-size // 4), 0
        values = np.empty((len(places), size), np.float32)
        for row, place in zip(values, places, strict=True):
            bits.advance((place - at) * words)
            _even_normals().take(bits.random_raw(words).view(np.uint16)[:size], out=row, mode="clip")
            at = place + 1
        return values.reshape(len(places), width, self.count)

    def chance(self, name: str, sex: str, *key: int) -> np.random.Generator:
        """The stream for who happens to die in a population."""
        return self.generator(Stream.CHANCE, name_key(name), name_key(sex), *key)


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
