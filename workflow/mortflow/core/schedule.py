"""The usual shape of mortality over age, for what the data are too coarse or too few to show."""

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.registry import look_up

OLD_AGE_SLOPE = 0.135  # of the logit of the rate, a year of age
# Coale & Demeny's share of the first year lived by infants who die: (intercept, slope, value from a rate of 0.107).
_INFANT_SHARE = {
    "female": (0.053, 2.8, 0.35),
    "male": (0.045, 2.684, 0.33),
    "both": (0.049, 2.742, 0.34),
}
HIGH_INFANT_RATE = 0.107
CHILD_YEARS = 1.55  # lived by those who die at 1–4
INFANT_DEATHS = 0.8  # of those under 5
YOUNG_WEIGHT = 0.7  # of the ages under 65, which count at birth alone
AGEING = 0.095  # the rise in the log rate with each year of age


def typical_rate(age: Array) -> Array:
    """Infant and child mortality, an accident hump and a logistic rise, for a life expectancy of about 80."""
    young = np.where(age == 0, 4e-3, 2.5e-4 * np.exp(-0.55 * (age - 1.0))) + 7e-5
    hump = 2.8e-4 * np.exp(-(np.log((age + 0.5) / 24) ** 2) * np.where(age < 24, 9, 2))
    odds = 0.026 * np.exp(0.092 * (age - 75) + (OLD_AGE_SLOPE - 0.092) * 3 * np.logaddexp(0, (age - 75) / 3))
    return young + hump + odds / (1 + odds)


def logit(rate: Array) -> Array:
    """The scale on which old-age rates are a line. SciPy's would be a third of a small job's start."""
    return np.log(rate / (1 - rate))


def expit(logits: Array) -> Array:
    """The inverse of `logit`."""
    return 1 / (1 + np.exp(-logits))


def typical_population(ages: Ages) -> Array:
    """The people in each group for each yearly birth, under `typical_rate`."""
    years = np.arange(ages.firsts[0] + len(ages.by_year))
    return ages.average(np.exp(-typical_rate(years).cumsum())[ages.firsts[0] :]) * np.bincount(ages.by_year)


def overlap(source: Ages, target: Ages) -> Array:
    """Source × target: the share of each source group's people who are in each target group."""
    years = np.arange(source.firsts[0], source.end or 131)
    living = np.exp(-typical_rate(np.arange(131)).cumsum())[years]
    inside = (years >= target.firsts[0]) & (years < (target.end or 131))
    shares = np.zeros((len(source), len(target)))
    np.add.at(shares, (source.holding(years), target.holding(years)), living * inside)
    return shares / np.bincount(source.holding(years), living)[:, None]


def infant_rule(sex: str) -> tuple[float, float, float]:
    """The intercept and slope of `infant_years`, and its value from the rate `HIGH_INFANT_RATE` up."""
    return look_up(_INFANT_SHARE, sex, "sex")


def infant_years(rate: Array, sex: str) -> Array:
    """The share of the first year that infants who die have lived, given their death rate."""
    intercept, slope, high = infant_rule(sex)
    return np.where(rate < HIGH_INFANT_RATE, intercept + slope * rate, high)


def years_lived(rate: Array, sex: str, ages: Ages) -> Array:
    """The mean years lived in each closed group by those who die in it."""
    lived = np.full(rate.shape, 0.5)
    wide = np.flatnonzero(ages.widths > 1)
    # Deaths change over a group at the pace of ageing, less that at which the living die out.
    width, change = ages.widths[wide], AGEING - rate[..., wide]
    pace = np.abs(change).clip(min=1e-4)
    shift = width / 2 / np.tanh(pace * width / 2) - 0.5 / np.tanh(pace / 2)
    lived[..., wide] = width / 2 + np.sign(change) * shift
    for group in wide[:2]:
        if ages.firsts[group] == 0:
            lived[..., group] = INFANT_DEATHS * 0.15 + (1 - INFANT_DEATHS) * ages.widths[group] / 2
        elif (ages.firsts[group], ages.widths[group]) == (1, 4):
            lived[..., group] = CHILD_YEARS
    if ages.firsts[:2] == (0, 1):
        lived[..., 0] = infant_years(rate[..., 0], sex)
    return lived


def leverage(rate: Array, ages: Ages) -> Array:
    """Along the last axis, adding up to 1: about how much each log rate moves life expectancy at birth and at 65."""
    hazard = (rate * np.fmax(ages.widths, 1).astype(rate.dtype)).clip(1e-12, 30)
    living = np.exp(hazard - hazard.cumsum(axis=-1))
    lived = living * -np.expm1(-hazard) / rate.clip(min=1e-12)
    lived[..., -1] = living[..., -1] / rate[..., -1].clip(min=0.05)
    weight = hazard * (lived[..., ::-1].cumsum(axis=-1)[..., ::-1] - lived / 2)
    weight[..., -1] = lived[..., -1]
    weight *= np.where(ages.starts < 65, YOUNG_WEIGHT, 1)
    return weight / weight.sum(axis=-1, keepdims=True)


def weight_in_life_expectancy(ages: Ages) -> Array:
    """The `leverage` of a typical schedule. A last group that is closed counts for its own ages alone."""
    years = np.arange(ages.firsts[0], ages.end or max(111, ages.firsts[-1] + 1))
    single = Ages(tuple(range(ages.firsts[0], max(years[-1] + 2, 112))))
    weight = np.bincount(ages.holding(years), leverage(typical_rate(single.starts), single)[: len(years)])
    return weight / weight.sum()
