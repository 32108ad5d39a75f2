"""Rates by single ages to 110, from age groups or from single ages that end earlier.

This is the penalised composite link model (Rizzi, Gampe & Eilers 2015) for rates that are already smooth, so its
penalty only chooses among the curves that keep every group's deaths. The curve is a typical schedule plus the
smoothest departure from it, on the logit scale. In the open group the departure fades, which leaves a
logistic tail that all populations share at the end.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mortflow.core.ages import Ages
from mortflow.core.arrays import Array
from mortflow.core.schedule import expit, infant_rule, infant_years, logit, typical_rate
from mortflow.life.closure import with_open_group

LAST_AGE = 110
SINGLE_AGES = LAST_AGE + 1  # in a complete table
RISING_FROM = 80
# The years of age over which a slope in the departure fades, within the data and in the open group.
STIFFNESS, TAIL_STIFFNESS = 10.0, 3.0
INFANT_TIE = 0.2
# Populations differ less the older they are, so from this age the departure is held at 0.
ALIKE_FROM = 115
RATE_LIMITS = (1e-9, 0.9)  # beyond these a group keeps the shape that it has at the limit
ITERATIONS = 12  # fixed, so that a curve's result does not depend on which others it is fitted with
CHUNK = 512  # curves at a time, which stay in the processor's cache
WORTH_COMPILER = 5_000  # curves, from which the compiled fit saves more than the compiler's import takes


@dataclass(frozen=True)
class Link:
    """How single years add up to groups."""

    ages: Ages
    years: Array

    def person_years(self, rate: Array, growth: Array) -> Array:
        """Those of a life table, thinned with age in the open group as a growing population's are."""
        each = 1 / (1 + rate / 2)
        if self.years[0] == 0:
            each[..., 0] = 1 / (1 + rate[..., 0] * (1 - infant_years(rate[..., 0], "both")))
        surviving = np.maximum(1 - rate * each, 1e-3)
        living = np.cumprod(surviving, axis=-1) / surviving * each
        return living * np.exp(-growth[..., None] * np.maximum(self.years - self.ages.firsts[-1], 0))

    def group_rates(self, rate: Array, growth: Array) -> Array:
        """Deaths over person-years in each group."""
        weights, edges = self.person_years(rate, growth), self.ages.starts - self.years[0]
        return np.add.reduceat(rate * weights, edges, axis=-1) / np.add.reduceat(weights, edges, axis=-1)


@lru_cache(maxsize=8)
def _design(ages: Ages) -> tuple[Link, Array, Array]:
    """The link, the typical logits, and group × year: the smoothest change that raises one group's log rate by 1."""
    years = np.arange(ages.firsts[0], max(LAST_AGE, ages.firsts[-1]) + 12)
    link, start, identity = Link(ages, years), logit(typical_rate(years)), np.eye(len(years))
    nudged = np.log(link.group_rates(expit(np.vstack([start, start + 1e-5 * identity])), np.zeros(1)))
    response = (nudged[1:] - nudged[0]).T / 1e-5
    slope, bend = np.diff(identity, axis=0), np.diff(identity, 2, axis=0)
    slope /= np.where(years[1:] > ages.firsts[-1], TAIL_STIFFNESS, STIFFNESS)[:, None]
    if years[0] == 0:  # Infant mortality says little about the slope of children's.
        slope[0], bend[0] = slope[0] * INFANT_TIE * STIFFNESS, 0
    alike = np.diag(years >= max(ALIKE_FROM, ages.firsts[-1] + 11))
    system = np.block(
        [[slope.T @ slope + bend.T @ bend + alike, response.T], [response, np.zeros((len(ages), len(ages)))]]
    )
    return link, start, np.linalg.inv(system)[: len(years), len(years) :].T


def _rising(rate: Array, ages: Ages) -> Array:
    """Curve × group rates, with old groups that fall pooled until they do not."""
    rate, old = rate.copy(), np.flatnonzero(ages.starts >= RISING_FROM)
    weights = np.exp(-0.15 * (ages.starts[old] - RISING_FROM))  # about how the living thin out
    for curve in np.flatnonzero((np.diff(rate[:, old]) < 0).any(axis=1)):
        from scipy.optimize import isotonic_regression

        rate[curve, old] = isotonic_regression(rate[curve, old], weights=weights).x
    return rate


def _fit(target: Array, growth: Array, ages: Ages) -> tuple[Array, Array]:
    """Curve × single age rates whose groups have nearly the `target` rates, and the rates that those groups have."""
    link, start, smoothest = _design(ages)
    old, logits = slice(max(RISING_FROM - link.years[0], 0), None), np.tile(start, (len(target), 1))
    for _ in range(ITERATIONS + 1):
        single = expit(logits.clip(-30, 30))
        single[:, old] = np.maximum.accumulate(single[:, old], axis=1)
        fitted = link.group_rates(single, growth)
        logits += np.log(target / fitted) @ smoothest
    return single, fitted


def _fit_compiled(target: Array, growth: Array, ages: Ages) -> tuple[Array, Array]:
    """The same, several times as fast, once the compiler has been imported."""
    from mortflow.life.ungroup_loop import fit_curves

    link, start, smoothest = _design(ages)
    thinning = np.exp(-growth[:, None] * np.maximum(link.years - ages.firsts[-1], 0))
    edges = np.append(ages.starts - link.years[0], len(link.years))
    rule = np.array(infant_rule("both") if link.years[0] == 0 else ())
    old = max(RISING_FROM - link.years[0], 0)
    return fit_curves(target, thinning, start, np.ascontiguousarray(smoothest), edges, old, rule, ITERATIONS + 1)


def _ungroup(rate: Array, ages: Ages, growth: Array, *, compiled: bool) -> Array:
    link = _design(ages)[0]
    old, group = slice(max(RISING_FROM - link.years[0], 0), None), ages.holding(link.years)
    rate = _rising(rate, ages)
    target = rate.clip(*RATE_LIMITS)
    single, fitted = (_fit_compiled if compiled else _fit)(target, growth, ages)
    # What the iterations left. The open group's tail stays logistic, unless its rate is beyond the limits.
    fitted[:, -1] = target[:, -1]
    single *= (rate / fitted)[:, group]
    single[:, old] = np.maximum.accumulate(single[:, old], axis=1)
    last = LAST_AGE - link.years[0]
    tail = Link(Ages((LAST_AGE,)), link.years[last:]).group_rates(single[:, last:], np.zeros(1))
    is_given = ages.firsts[-1] == LAST_AGE
    return np.hstack([single[:, :last], rate[:, -1:] if is_given else tail])


def ungroup(rate: Array, ages: Ages, growth: Array | float = 0.0, *, compiled: bool = False) -> Array:
    """Rates along the last axis, from the first age up to 110+.

    `growth` is the yearly pace at which each curve's open group grows. A growing group is younger than a life
    table's, so its rate stands for higher ones at each age.
    """
    growth = np.broadcast_to(growth if ages.is_open else 0.0, rate.shape[:-1]).ravel()
    curves, ages = with_open_group(rate.reshape(-1, len(ages)).astype(float), ages)
    single = np.full((len(curves), LAST_AGE + 1 - ages.firsts[0]), np.nan)
    known = np.flatnonzero(np.isfinite(curves).all(axis=1))
    compiled = compiled or len(known) >= WORTH_COMPILER
    for start in range(0, len(known), CHUNK):
        rows = known[start : start + CHUNK]
        single[rows] = _ungroup(curves[rows], ages, growth[rows], compiled=compiled)
    return single.reshape(*rate.shape[:-1], -1)


def _beyond_last(single: Array, years: Array, ages: Ages) -> Array:
    """Rates from `ungroup` at some ages, which may go on beyond 110."""
    return single[..., np.minimum(years, LAST_AGE) - ages.firsts[0]]


def regroup(single: Array, ages: Ages, growth: Array) -> Array:
    """The inverse of `ungroup`: the rates of the data's own ages."""
    whole = ages if ages.end is None else Ages((*ages.firsts, ages.end))
    link = _design(whole)[0]
    growth = np.broadcast_to(growth if ages.is_open else 0.0, single.shape[:-1])
    return link.group_rates(_beyond_last(single, link.years, ages), growth)[..., : len(ages)]


def tail_shape(ages: Ages, age: Array) -> Array:
    """The share of a change in the last group's log rate that each age has. It fades as the departure does."""
    first = ages.firsts[-1] if ages.end is None else ages.end - 1
    return np.interp(age, (first, max(ALIKE_FROM, first + 11)), (1, 0))


def open_elasticity(single: Array, ages: Ages, growth: Array) -> Array:
    """The change in the open group's log rate, for a change of `tail_shape` at its single ages."""
    first = ages.firsts[-1]
    if not ages.is_open or first >= LAST_AGE:
        return np.ones(single.shape[:-1])
    link = Link(Ages((first,)), np.arange(first, LAST_AGE + 12))
    tail, step = _beyond_last(single, link.years, ages).clip(*RATE_LIMITS), 0.05
    change = np.exp(step * tail_shape(ages, link.years.clip(max=LAST_AGE)))
    higher, lower = (link.group_rates(rate, growth)[..., 0] for rate in (tail * change, tail / change))
    return np.log(higher / lower) / (2 * step)
