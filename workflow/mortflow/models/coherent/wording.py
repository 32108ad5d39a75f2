"""What `coherent` says of its own workings. The improvement that results is measured on the forecast itself."""

import numpy as np

from mortflow.models.coherent.assumptions import Assumptions
from mortflow.models.coherent.fit import Fit
from mortflow.models.coherent.nation.projection import LongTerm
from mortflow.models.coherent.nation.reference import Vintage

# When to caution. They change no number.
FAR_OUTSIDE = 0.15  # in the mean log rate, beyond the reference's range
STALE_REFERENCE = 15  # years
DOUBTED = 0.9  # the credence in the reference


def mechanism(assumptions: Assumptions, long_term: LongTerm, vintage: Vintage | None, sexes: int) -> str:
    """Where the improvement comes from, and what fades or converges."""
    rule = assumptions.long_run
    if assumptions.improvement is not None:
        source = (
            f"the {assumptions.improvement:.2%} a year of forecast.improvement, which tapers from age "
            f"{rule.set_taper:g} to nothing at {rule.final_age:g}"
        )
    elif vintage is None:
        source = f"{rule.alone_share:.0%} of the population's own past one, since there is no reference"
    else:
        source = (
            f"{rule.own_share:.0%} of the population's own past one plus {rule.reference_share:.0%} of that of the "
            f"reference populations up to {vintage.year}"
        )
    sentences = [f"National improvement converges from its past rate to {source}."]
    if vintage is not None and assumptions.applied_catch_up:
        sentences.append(
            "On top of that, any lag behind the leaders of the reference closes by up to "
            f"{100 * assumptions.applied_catch_up:g}% a year (forecast.catch_up)."
        )
    elif vintage is not None:
        sentences.append("No lag behind other populations is closed.")
    if long_term.credence < DOUBTED:
        sentences.append(
            "The population has improved more slowly than the reference foretells, so at first all this has a weight "
            f"of {long_term.credence:.0%}, and {rule.alone_share:.0%} of its own past improvement has the rest. "
            f"Between {rule.hand_over[0]:g} and {rule.hand_over[1]:g} years ahead it makes up that delay in full."
        )
    sentences.append(
        f"A shock's excess has a half-life of {assumptions.shock_half_life:.1f} years, and a region's gap to the "
        f"nation one of {assumptions.convergence_half_life:g} years."
    )
    if sexes == 2 and assumptions.sex_ratio_convergence:
        sentences.append("The ratio of men's rates to women's settles at its long-run level.")
    return " ".join(sentences)


def _reference_cautions(year: int, long_term: LongTerm, vintage: Vintage | None) -> list[str]:
    found = []
    if abs(long_term.outside) >= FAR_OUTSIDE:
        found.append(
            f"death rates lie about {abs(np.expm1(long_term.outside)):.0%} "
            f"{'above' if long_term.outside > 0 else 'below'} those of every reference population, whose improvement "
            "may not apply: give populations like yours as forecast.reference"
        )
    if vintage is None or year - vintage.year > STALE_REFERENCE:
        state = "has no vintage this early" if vintage is None else f"ends {year - vintage.year} years too early"
        found.append(
            f"the reference {state}: only the years that all its populations have are read, so give it others or "
            "list the short ones under its own exclude"
        )
    return found


def cautions(fit: Fit, long_term: LongTerm, vintage: Vintage | None, *, has_reference: bool) -> dict[str, str]:
    """The attribute `caution` of a forecast from the fit's year, if there is cause for one."""
    assumptions, crisis, found = fit.nation.assumptions, fit.nation.crises[-1], []
    if has_reference and (assumptions.improvement is None or assumptions.applied_catch_up):
        found += _reference_cautions(fit.year, long_term, vintage)
    if crisis.any():
        share = 1 / np.average(np.exp(-crisis), weights=fit.nation.years[-1].weight) - 1
        found.append(
            f"in {fit.year} some death rates were up to {np.exp(crisis.max()):.1f} times their usual level, which "
            f"added {share:.1%} to all deaths: that is taken for a temporary crisis with a half-life of "
            f"{assumptions.shock_half_life:.1f} years, so raise forecast.shock_half_life if it will last"
        )
    return {"caution": "; ".join(found)} if found else {}
