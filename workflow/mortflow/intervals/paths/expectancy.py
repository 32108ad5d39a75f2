"""Life expectancy on every path, and its bounds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.counts import ENOUGH_DEATHS
from mortflow.core.schedule import years_lived
from mortflow.intervals.paths.draws import Block, Draws, Sampling
from mortflow.intervals.paths.process import Process
from mortflow.life.closure import with_open_group
from mortflow.life.period import headline_ages, life_columns, remaining_years

BANDWIDTH = 0.3  # in the log of the horizon


def quantile_bounds(values: Array, levels: Sequence[float]) -> Array:
    """Side × level × …, of values whose last axis is the path. Sorting is far quicker than `np.quantile`."""
    ordered, place = np.sort(values, axis=-1), (1 + np.outer([-1, 1], levels)) / 2 * (values.shape[-1] - 1)
    below = place.astype(int).clip(max=max(values.shape[-1] - 2, 0))
    low, high = ordered[..., below], ordered[..., np.minimum(below + 1, values.shape[-1] - 1)]
    return np.moveaxis(low + (high - low) * (place - below), (-2, -1), (0, 1))


def steadied(bounds: Array, central: Array) -> Array:
    """… × year × … bounds whose distance from a year × … forecast is smoothed, to take out the noise of simulation."""
    time = np.log(np.arange(1, len(central) + 1))
    apart = time - time[:, None]
    near = np.exp(-0.5 * (apart / BANDWIDTH) ** 2)
    # A local line, which does not flatten the last years.
    weights = near * (1e-9 + (near * apart**2).sum(1, keepdims=True) - apart * (near * apart).sum(1, keepdims=True))
    distance = np.moveaxis(bounds - central, -central.ndim, -1) @ (weights.T / weights.sum(axis=1))
    return central + np.moveaxis(distance, -1, -central.ndim)


def expectancy_by_path(rates: Array, lived: Array, ages: Ages) -> Array:
    """Age × … × path, from … × age × path rates that end in an open group, and the … × age years lived by the dying."""
    by_age = np.moveaxis(rates, -2, 0)
    return remaining_years(by_age, np.moveaxis(lived, -1, 0)[..., None].astype(rates.dtype), ages)[0]


def chance_spread(rate: Array, exposure: Array, sex: str, ages: Ages) -> Array:
    """Prefecture × headline age: the standard deviation that a year's chance deaths give life expectancy."""
    table, deaths = life_columns(rate, sex, ages), rate * exposure.clip(min=1)
    # The years that a rise of 1 in the log rate would cost: those who die, times what is left to them.
    left = (table["life_expectancy"] + np.c_[table["life_expectancy"][:, 1:], table["life_expectancy"][:, -1:]]) / 2
    variance = (table["person_years"] * rate * left) ** 2 / deaths
    at = ages.holding(headline_ages(ages))
    spread = np.sqrt(variance[:, ::-1].cumsum(axis=1)[:, ::-1])[:, at] / table["survivors"][:, at].clip(min=1e-9)
    # The observed table of a thin curve is the smoothed one, which borrows the rest.
    return spread * np.minimum(deaths.sum(axis=1, keepdims=True) / ENOUGH_DEATHS, 1)


@dataclass(frozen=True)
class Futures:
    """One sex's forecast, year × prefecture × age, with the means to draw paths around it."""

    rate: Array
    process: Process
    sex: str
    names: Sequence[str]
    sampling: Sampling

    def blocks(self, order: Array | None = None) -> Iterator[tuple[Block, Array, Ages]]:
        """Some regions at a time, with their forecast closed by an open group, and its ages."""
        ages = self.process.ages
        columns = np.arange(len(ages) + (not ages.is_open)).clip(max=len(ages) - 1)
        for block in Draws(self.process, self.sex, self.sampling, len(self.rate), columns).blocks(self.names, order):
            yield block, *with_open_group(self.rate[:, block.regions].astype(float), ages)

    def expectancies(self, *, keep_rates: bool = False) -> Iterator[tuple[Array, Array, Array | None]]:
        """Some regions, their year × prefecture × headline age × path life expectancy, and their rates if kept."""
        at = self.process.ages.holding(headline_ages(self.process.ages))
        for block, central, ages in self.blocks():
            lived, values, kept = years_lived(central, self.sex, ages), [], []
            for step, own in enumerate(central):
                rates = block.rates(step + 1, own)
                values.append(expectancy_by_path(rates, lived[step], ages)[at].swapaxes(0, 1))
                kept += [rates[:, : len(self.process.ages)]] * keep_rates
            yield block.regions, np.array(values), np.array(kept) if keep_rates else None

    def bounds(self, regions: Array, values: Array, exposure: Array | None, levels: Sequence[float]) -> Array:
        """(observed, underlying) × side × level × year × prefecture × headline age, from some regions' paths."""
        underlying = quantile_bounds(values, levels)
        if exposure is None:
            return np.array([underlying, underlying])
        rate, ages = self.rate[:, regions].astype(float), self.process.ages
        spread = chance_spread(rate.reshape(-1, len(ages)), exposure[:, regions].reshape(-1, len(ages)), self.sex, ages)
        chance = [self.sampling.chance(self.names[r], self.sex).standard_normal(values.shape[-1]) for r in regions]
        noise = spread.reshape(*values.shape[:-1], 1).astype(np.float32) * np.array(chance, np.float32)[:, None]
        observed = quantile_bounds(values + noise, levels).clip(min=0)
        return np.array([[np.minimum(observed[0], underlying[0]), np.maximum(observed[1], underlying[1])], underlying])
