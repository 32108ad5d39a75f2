"""One population's death rates, as an indicator is given them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import infant_rule, infant_years
from mortflow.life.period import HEADLINE_AGES, headline_ages, survival
from mortflow.life.ungroup import LAST_AGE, open_elasticity, tail_shape, ungroup


@dataclass(frozen=True)
class Schedule:
    """Rates by year × age on the data's own ages. They are split into single ages when that is first asked for."""

    rate: Array
    ages: Ages
    growth: Array  # of the open group, by year

    @cached_property
    def single(self) -> Array:
        """Year × single age, up to 110+."""
        return ungroup(self.rate, self.ages, self.growth, compiled=True)

    @cached_property
    def elasticity(self) -> Array:
        """By year: how much of a change at the open group's single ages shows in the group's own rate."""
        return open_elasticity(self.single, self.ages, self.growth)

    @cached_property
    def power(self) -> Array:
        """Year × single age: the power of the last group's factor that each age of the tail has, and 0 before it."""
        age = np.arange(self.ages.firsts[0], LAST_AGE + 1)
        shape = np.where(age >= (self.ages.end or self.ages.firsts[-1]), tail_shape(self.ages, age), 0)
        return shape / self.elasticity[:, None]


class Ingredients(NamedTuple):
    """The arrays from which `life/recursions.py` makes the rates of single ages."""

    single: Array
    power: Array
    group: Array
    factor: Array
    log_of_last: Array
    infant_rule: Array


@dataclass(frozen=True)
class Table:
    """What a complete life table gives, by year × variant."""

    ages: Array
    expectancy: Array  # with those ages first
    disparity: Array  # the mean life expectancy at death


@dataclass(frozen=True)
class Mortality:
    """Some years of a schedule, times a factor. Every array is age × year × variant.

    Each variant is one possible course of the rates, and an indicator treats them all alike. By cause, the variants
    come in equal `blocks`: first those of all causes, and then the same for each cause, whose factor holds its share.
    """

    sex: str
    schedule: Schedule
    years: slice
    factor: Array  # on the data's own ages
    all_people: Array | None = None  # year × age, as the schedule is
    nation: "Mortality | None" = None  # in the same years and variants
    blocks: int = 1

    @classmethod
    def central(
        cls, sex: str, schedule: Schedule, people: Array | None = None, shares: Array | None = None
    ) -> "Mortality":
        """The schedule itself, as the only variant. With cause × year × age `shares`, each cause is one more."""
        factor = np.ones((*schedule.rate.T.shape, 1))
        if shares is not None:
            factor = np.concatenate([factor, shares.T], axis=-1)
        return cls(sex, schedule, slice(None), factor, people, blocks=factor.shape[-1])

    @cached_property
    def all_causes(self) -> "Mortality":
        """The first block alone."""
        return replace(self, factor=self.factor[..., : self.factor.shape[-1] // self.blocks], blocks=1)

    def share_of(self, values: Array, groups: Array | int) -> Array:
        """Each block's part of … × year × variant values of all causes, by its share in some groups of age."""
        return np.tile(values / self.all_causes.factor[groups], self.blocks) * self.factor[groups]

    def varied(self, years: slice, factor: Array) -> "Mortality":
        """Other variants of some of the years."""
        return replace(self, years=years, factor=factor)

    @property
    def people(self) -> Array:
        """The population on the data's own ages."""
        assert self.all_people is not None
        return self._by_age(self.all_people)

    @property
    def groups(self) -> Ages:
        """The data's own ages."""
        return self.schedule.ages

    @property
    def age(self) -> Array:
        """The single ages of `rate`. The last is open."""
        return np.arange(self.groups.firsts[0], LAST_AGE + 1)

    def _by_age(self, values: Array) -> Array:
        return values[self.years].T[..., None].astype(self.factor.dtype)

    @cached_property
    def group_rate(self) -> Array:
        """The death rate on the data's own ages."""
        return self._by_age(self.schedule.rate) * self.factor

    @cached_property
    def rate(self) -> Array:
        """The death rate by single ages. Each of the data's groups has its `group_rate`."""
        if self.blocks > 1:
            return self.share_of(self.all_causes.rate, self.groups.holding(self.age))
        rate, oldest = self.factor[self.groups.holding(self.age)], self.schedule.power[0] > 0
        rate[oldest] = np.exp(self._by_age(self.schedule.power)[oldest] * np.log(self.factor[-1]))
        rate *= self._by_age(self.schedule.single)
        return rate

    def summed(self, weights: Array) -> Array:
        """The sum of the first so many groups' rates, times their group × year × 1 weights."""
        weighted = weights * self._by_age(self.schedule.rate)[: len(weights)]
        return (weighted.transpose(1, 2, 0) @ self.factor[: len(weights)].swapaxes(0, 1))[:, 0]

    @cached_property
    def ingredients(self) -> Ingredients:
        """What the compiled tables need, with the year first."""
        kind, factor = self.factor.dtype, np.ascontiguousarray(self.factor.swapaxes(0, 1))
        return Ingredients(
            single=np.ascontiguousarray(self.schedule.single[self.years], kind),
            power=np.ascontiguousarray(self.schedule.power[self.years], kind),
            group=self.groups.holding(self.age),
            factor=factor,
            log_of_last=np.log(factor[:, -1]),
            infant_rule=np.array(infant_rule(self.sex) if self.age[0] == 0 else (), kind),
        )

    def _table_at(self, ages: Array | list[int]) -> Table:
        from mortflow.life.recursions import period_tables  # The compiler is slow to import.

        ages = np.unique(np.clip(ages, self.age[0], LAST_AGE))
        slot = np.full(len(self.age), -1)
        slot[ages - self.age[0]] = np.arange(len(ages))
        return Table(ages, *period_tables(*self.ingredients, slot))

    @cached_property
    def table(self) -> Table:
        """The complete table, kept at the ages that are usually reported."""
        return self._table_at([*HEADLINE_AGES, *headline_ages(self.groups)])

    def expectancy(self, ages: Array | list[int]) -> Array:
        """Period life expectancy at some ages."""
        ages = np.minimum(ages, LAST_AGE)
        table = self.table if set(ages.tolist()) <= set(self.table.ages.tolist()) else self._table_at(ages)
        return table.expectancy[np.searchsorted(table.ages, ages)]

    def survivors(self, ages: Array) -> Array:
        """The share of those at the first age who reach some ages."""
        lived = np.full(self.rate.shape, 0.5)
        if self.age[0] == 0:
            lived[0] = infant_years(self.rate[0], self.sex)
        surviving = survival(self.rate, lived, 1)[1]
        return np.cumprod([np.ones_like(surviving[0]), *surviving], axis=0)[np.minimum(ages, LAST_AGE) - self.age[0]]
