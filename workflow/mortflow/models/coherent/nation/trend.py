"""The nation's underlying curves, the shocks on top of them, and their forecast."""

from dataclasses import dataclass, field

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import weight_in_life_expectancy
from mortflow.life.ungroup import LAST_AGE, regroup, ungroup
from mortflow.models.baselines.local_trend import Discounted, recent_path, smooth_over_age
from mortflow.models.coherent.nation import long_run
from mortflow.models.coherent.nation.reference import Vintage
from mortflow.models.coherent.shocks.crises import national_calamities
from mortflow.models.coherent.shocks.epidemics import ExcessFilter
from mortflow.models.coherent.yearly_counts import NEAR_AGES

# Discounts: the weight of a year relative to the next one.
LEVEL, LONG_SLOPE, RECENT_SLOPE, RATIO_RECORD = 0.25, 0.98, 0.85, 0.97
RECENT_SHARE = 0.7
SETTLING_YEARS = 35.0  # for the ratio of the sexes
RATIO_PERSISTENCE = 0.9
INDEX_AGES = (30, 90)  # those that tell an epidemic
PATTERN_SIZE = 0.015  # the size of an epidemic at which its pattern over age and sex is half believed
DOUBT_BEYOND = 0.01  # in the yearly pace, for each unit of log rate beyond the reference's range
SET_TAPER_AGE = 85  # from which an improvement that the user has set tapers


def _smooth(values: Array, ages: Ages) -> Array:
    """`smooth_over_age`. An open group that starts early holds many ages, and borrows from no younger one."""
    smooth = smooth_over_age(values, ages)
    if ages.is_open and ages.firsts[-1] < long_run.LAST_MEASURED:
        smooth[..., -1] = values[..., -1]
    return smooth


@dataclass(frozen=True)
class Year:
    """One year of the nation, by sex × age."""

    curves: Array  # log rates
    weight: Array  # in proportion to the deaths
    deaths: Array


@dataclass
class Trends:
    """Running sums over the curves without their shocks."""

    ages: Ages
    epidemics: ExcessFilter
    level: Discounted = field(default_factory=lambda: Discounted(LEVEL))
    long: Discounted = field(default_factory=lambda: Discounted(LONG_SLOPE))
    recent: Discounted = field(default_factory=lambda: Discounted(RECENT_SLOPE))
    record: Discounted = field(default_factory=lambda: Discounted(RATIO_RECORD))
    last: Array | None = None
    index: float = 0.0
    size: float = 0.0  # of the last year's epidemic
    excess: list[Array] = field(default_factory=list)  # of each year, as it was judged then

    def add(self, year: Year, calamity: Array) -> None:
        """Take in the next year."""
        age, curves = self.ages.midpoints, year.curves - calamity
        weight = year.weight * np.exp(-calamity) * np.where((age >= INDEX_AGES[0]) & (age <= INDEX_AGES[1]), 1, 0.01)
        weight, excess = weight / weight.sum(), np.zeros(curves.shape)
        self.index += 0.0 if self.last is None else float((weight * (curves - self.last)).sum())
        self.size = self.epidemics.add(self.index, 1 / max(year.deaths.sum(), 1))
        if self.last is not None:
            slope = _smooth(self.long.slope(), self.ages)
            surprise = _smooth(curves - self.level.level(slope) - slope, self.ages)
            # The surprise gives an epidemic its pattern over age, as far as the epidemic is what made it.
            pattern, share = surprise - (weight * surprise).sum(), self.size**2 / (self.size**2 + PATTERN_SIZE**2)
            excess = np.maximum(self.size + pattern * share, 0)
        self.last = curves
        self.excess.append(excess + calamity)
        for sums in (self.level, self.long, self.recent, self.record):
            sums.add(curves - excess)


@dataclass
class Nation:
    """The years so far. A later year can show that an earlier one was a calamity, and they are then read again."""

    ages: Ages
    fading: float
    years: list[Year] = field(default_factory=list)
    calamities: Array = field(default_factory=lambda: np.zeros(0))
    trends: Trends = field(init=False)

    def add(self, year: Year) -> None:
        """Take in the next year."""
        self.years.append(year)
        chance = 1 / np.sqrt(_smooth(np.median([own.deaths for own in self.years], axis=0), self.ages) + 1)
        is_near = np.abs(np.subtract.outer(self.ages.midpoints, self.ages.midpoints)) <= NEAR_AGES
        curves, deaths = np.array([own.curves for own in self.years]), np.array([own.deaths for own in self.years])
        before, self.calamities = self.calamities, national_calamities(curves, chance, deaths @ is_near)
        read = len(before) if np.array_equal(before, self.calamities[:-1]) else 0
        if not read:
            self.trends = Trends(self.ages, ExcessFilter(self.fading))
        for own, calamity in zip(self.years[read:], self.calamities[read:], strict=True):
            self.trends.add(own, calamity)

    @property
    def excess(self) -> Array:
        """Sex × age: what shocks add to the last year's log rates."""
        return self.trends.excess[-1]


@dataclass(frozen=True)
class LongRun:
    """What the nation is taken to do in the end, by single ages and in log rates. The sexes share it."""

    pace: Array
    lag: Array | float = 0.0  # behind the reference's leaders, as far as it lies within the reference's range
    beyond: float = 0.0  # how far the mean log rate lies above that range, or below it if negative
    spread: Array | float = long_run.TYPICAL_SPREAD  # by sex: the standard deviation of the pace's error


def _long_run(single: Array, slope: Array, ages: Ages, vintage: Vintage | None, improvement: float | None) -> LongRun:
    """From the sex × single age log rates, and the past `slope` on the data's ages."""
    age = np.arange(ages.firsts[0], LAST_AGE + 1)
    if improvement is not None:
        return LongRun(np.log1p(-improvement) * long_run.taper(age, SET_TAPER_AGE))
    # The open group's own slope mixes in changes of its make-up, so the last closed group's stands for it.
    closed = slice(-1 if ages.is_open else None)
    own = long_run.by_single_age(slope.mean(axis=0)[closed], ages.midpoints[closed], age)
    if vintage is None or vintage.age[-1] < age[0]:
        return LongRun(np.minimum(long_run.ALONE_SHARE * own, 0))
    pace = long_run.by_single_age(long_run.evened(vintage.pace.mean(axis=0), vintage.age), vintage.age, age)
    held = vintage.age >= age[0]
    level = np.array([np.interp(vintage.age[held], age, row) for row in single])
    within = level.clip(vintage.lowest[:, held], vintage.highest[:, held])
    lag = long_run.by_single_age((within - vintage.level[:, held]).mean(axis=0), vintage.age[held], age)
    outside = np.interp(age, vintage.age[held], (level - within).mean(axis=0))
    beyond = float(outside @ weight_in_life_expectancy(Ages(tuple(age.tolist()))))
    # Far from all that the reference has seen, the pace is less sure.
    spread = vintage.spread[:, 0] + DOUBT_BEYOND * abs(beyond)
    return LongRun(long_run.lasting_pace(own, pace), lag, beyond, spread)


def underlying(
    trends: Trends, horizon: int, growth: Array, vintage: Vintage | None, improvement: float | None
) -> tuple[Array, LongRun]:
    """Horizon × sex × age log rates without any shock, given the growth of each sex's open group."""
    ages, ahead = trends.ages, np.arange(1, horizon + 1)[:, None, None]
    long, recent = (_smooth(sums.slope(), ages) for sums in (trends.long, trends.recent))
    level, shared = trends.level.level(long + RECENT_SHARE * (recent - long)), long.mean(axis=0)
    lately = np.stack([recent_path(own, ages.midpoints, horizon) for own in recent - long], axis=1)
    path = level + RECENT_SHARE * lately + shared * long_run.handed_over(ahead)
    path += (long - shared) * np.cumsum(RATIO_PERSISTENCE**ahead, axis=0)
    usual = np.asarray(trends.record.value) / trends.record.weight
    usual = _smooth(usual - usual.mean(axis=0), ages)
    path += (usual - path + path.mean(axis=1, keepdims=True)) * -np.expm1(-((ahead / SETTLING_YEARS) ** 2))
    # The long run works on single ages, so that it is the same however the data are grouped.
    single = ungroup(np.exp(level), ages, growth)
    assumed = _long_run(np.log(single), long, ages, vintage, improvement)
    change = assumed.pace * long_run.lasting_years(ahead) + long_run.catching_up(np.asarray(assumed.lag), ahead)
    return path + np.log(regroup(single * np.exp(change), ages, growth) / regroup(single, ages, growth)), assumed
