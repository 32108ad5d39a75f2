"""The nation's underlying curves in the years to come."""

from dataclasses import dataclass

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import BOTH, Array
from mortflow.core.schedule import weight_in_life_expectancy
from mortflow.life.ungroup import LAST_AGE, regroup, ungroup
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.nation import long_run
from mortflow.models.coherent.nation.reference import Vintage
from mortflow.models.coherent.nation.trend import Trends, smoothed_over_age
from mortflow.models.trends import recent_path

MALE_SHARE = {"female": 0, BOTH: 0.5, "male": 1}


@dataclass(frozen=True)
class LongTerm:
    """What the nation is taken to do in the end, by single ages and in log rates. The sexes share it."""

    slope: Array
    slope_sd: Array | float  # of its error, by sex
    lag: Array | float = 0.0  # behind the reference's leaders
    outside: float = 0.0  # how far the mean log rate lies above the reference's range, or below it if negative
    credence: float = 1.0  # in the reference, given the nation's own record
    own_slope: Array | float = 0.0  # what that record alone would give
    decade_sd: Array | None = None  # by sex: of the error in the mean log rate a decade on, as the lag foretells it

    def errors(self, sexes: int) -> dict[str, Array]:
        """By sex: what it says of the forecast's errors, under their names among the `MODEL_ERRORS`."""
        found = {"pace_spread": self.slope_sd, "decade_spread": np.nan if self.decade_sd is None else self.decade_sd}
        return {name: np.broadcast_to(values, sexes) for name, values in found.items()}


def _against_reference(single: Array, age: Array, vintage: Vintage, assumptions: Assumptions) -> tuple[Array, Array]:
    """The `lag` of sex × single age log rates, and by single age how far they lie outside the reference's range."""
    held = vintage.age >= age[0]
    level = np.array([np.interp(vintage.age[held], age, row) for row in single])
    within = level.clip(vintage.lowest[:, held], vintage.highest[:, held])
    lags = (within if assumptions.range_limit else level) - vintage.level[:, held]
    return (
        np.array([long_run.by_single_age(lag, vintage.age[held], age, assumptions.long_run) for lag in lags]),
        np.interp(age, vintage.age[held], (level - within).mean(axis=0)),
    )


def _long_term(single: Array, slope: Array, ages: Ages, vintage: Vintage | None, assumptions: Assumptions) -> LongTerm:
    """From the sex × single age log rates, and the past `slope` on the data's ages."""
    age, rule = np.arange(ages.firsts[0], LAST_AGE + 1), assumptions.long_run
    # The open group's own slope mixes in changes of its make-up, so the last closed group's stands for it.
    closed = slice(-1 if ages.is_open else None)
    past = long_run.by_single_age(slope.mean(axis=0)[closed], ages.midpoints[closed], age, rule)
    own_slope = np.minimum(rule.alone_share * past, 0)
    if assumptions.improvement is not None:
        own_slope = np.log1p(-assumptions.improvement) * long_run.taper(age, rule.set_taper, rule)
    if vintage is None or vintage.age[-1] < age[0]:
        return LongTerm(own_slope, rule.typical_sd)
    weight = weight_in_life_expectancy(Ages(tuple(age.tolist())))
    lags, beyond = _against_reference(single, age, vintage, assumptions)
    lag, outside = lags.mean(axis=0), float(beyond @ weight)
    by_sex = rule.male_factor ** np.array([MALE_SHARE[sex] for sex in vintage.sexes])
    decade_sd = by_sex * (rule.leader_sd + rule.laggard_sd * (np.maximum(lags, 0) @ weight))
    if assumptions.improvement is not None:
        return LongTerm(own_slope, rule.typical_sd, lag, decade_sd=decade_sd)
    shared = vintage.slope.mean(axis=0)
    if assumptions.even_improvement:
        shared = long_run.evened(shared, vintage.age, rule)
    shared = long_run.by_single_age(shared, vintage.age, age, rule)
    # Far from all that the reference has seen, the slope is less sure.
    slope_sd = by_sex * rule.slope_sd + rule.outside_sd * abs(outside)
    shortfall = (past - shared + assumptions.applied_catch_up * np.maximum(lag, 0)) @ weight
    credence = long_run.credence(float(shortfall), rule) if assumptions.weighed_reference else 1.0
    return LongTerm(
        long_run.long_term_slope(past, shared, rule), slope_sd, lag, outside, credence, own_slope, decade_sd
    )


def _near_term(trends: Trends, horizon: int, assumptions: Assumptions) -> tuple[Array, Array]:
    """The sex × age log rates at the origin, and by horizon where the past slopes take them as they fade."""
    ages, ahead, rule = trends.ages, np.arange(1, horizon + 1)[:, None, None], assumptions.trend
    long = trends.slope(trends.long)
    lead = rule.recent_share * assumptions.recent_trend * (trends.slope(trends.recent) - long)
    by_cohort = assumptions.cohort_trend * np.interp(ages.midpoints, rule.cohort_ages, (0, 1))
    lately = [
        recent_path(of_sex, ages.midpoints, horizon, rule.recent_persistence, by_cohort, rule.cohort_lag)
        for of_sex in lead
    ]
    level, shared = trends.level.level(long + lead), long.mean(axis=0)
    path = level + np.stack(lately, axis=1) + shared * long_run.past_slope_years(ahead, assumptions.long_run)
    path += (long - shared) * np.cumsum(rule.recent_persistence**ahead, axis=0)
    if assumptions.sex_ratio_convergence:
        usual = np.asarray(trends.long.value) / trends.long.weight
        usual = smoothed_over_age(usual - usual.mean(axis=0), ages, assumptions)
        path += (usual - path + path.mean(axis=1, keepdims=True)) * -np.expm1(-((ahead / rule.sex_ratio_years) ** 2))
    return level, path


def national_path(
    trends: Trends, horizon: int, growth: Array, vintage: Vintage | None, assumptions: Assumptions
) -> tuple[Array, LongTerm]:
    """Horizon × sex × age log rates without any shock, given the growth of each sex's open group."""
    ages, ahead, rule = trends.ages, np.arange(1, horizon + 1)[:, None, None], assumptions.long_run
    level, path = _near_term(trends, horizon, assumptions)
    # The long run works on single ages, so that it is the same however the data are grouped.
    single = ungroup(np.exp(level), ages, growth)
    long_term = _long_term(np.log(single), trends.slope(trends.long), ages, vintage, assumptions)
    change = long_term.slope * long_run.long_term_years(ahead, rule)
    change = change + long_run.catching_up(np.asarray(long_term.lag), ahead, assumptions.applied_catch_up, rule)
    unaided = long_term.own_slope * long_run.long_term_years(ahead, rule)
    change = unaided + (change - unaided) * long_run.handed_over(ahead, long_term.credence, rule)
    return path + np.log(regroup(single * np.exp(change), ages, growth) / regroup(single, ages, growth)), long_term
