"""The iterations of `ungroup.py`, compiled. Their steps are those of `_fit` and `Link` there."""

from math import factorial

import numpy as np

from mortflow.core.arrays import Array
from mortflow.core.compiled import inlined, vectorised
from mortflow.life.recursions import infant_share

_TAYLOR = tuple(1 / factorial(power) for power in range(13, -1, -1))
SETTLED = 1e-11  # A curve whose groups' rates are all as near as this needs no further round.


@inlined
def _expit(logit: float) -> float:
    """To 14 digits, from the series of a 64th of the logit. Unlike the C library's `exp`, it is vectorised."""
    part, total = -min(max(logit, -30.0), 30.0) / 64, 0.0
    for term in _TAYLOR:
        total = total * part + term
    for _ in range(6):
        total *= total
    return 1 / (1 + total)


@inlined
def _group_rates(fitted: Array, rate: Array, thinning: Array, edges: Array, infant_rule: Array, each: Array) -> None:
    for age in range(len(rate)):
        each[age] = 1 / (1 + rate[age] / 2)
    if len(infant_rule):
        lived = infant_share(rate[0], infant_rule)
        each[0] = 1 / (1 + rate[0] * (1 - lived))
    alive = 1.0
    for group in range(len(fitted)):
        deaths, years = 0.0, 0.0
        for age in range(np.uint64(edges[group]), np.uint64(edges[group + 1])):
            weight = alive * each[age] * thinning[age]
            deaths, years = deaths + weight * rate[age], years + weight
            alive *= max(1 - rate[age] * each[age], 1e-3)
        fitted[group] = deaths / years


@vectorised
def fit_curves(
    target: Array,
    thinning: Array,
    start: Array,
    smoothest: Array,
    edges: Array,
    old: int,
    infant_rule: Array,
    rounds: int,
) -> tuple[Array, Array]:
    """Curve × single age rates, and the curve × group rates that they give."""
    single, fitted, each = np.empty(thinning.shape), np.empty(target.shape), np.empty(len(start))
    for curve in range(len(target)):
        logits, rate = start.copy(), single[curve]
        for _ in range(rounds):
            for age in range(len(rate)):
                rate[age] = _expit(logits[age])
            for age in range(old + 1, len(rate)):
                rate[age] = max(rate[age], rate[age - 1])
            _group_rates(fitted[curve], rate, thinning[curve], edges, infant_rule, each)
            furthest = 0.0
            for group in range(len(smoothest)):
                step, change = np.log(target[curve, group] / fitted[curve, group]), smoothest[group]
                furthest = max(furthest, abs(step))
                for age in range(len(logits)):
                    logits[age] += step * change[age]
            if furthest < SETTLED:
                break
    return single, fitted
