"""The study's answer, in sentences made from its numbers."""

from mortflow.presentation.results import BREAKDOWN, Results, Run, label, percent

COVERAGE_TOLERANCE = 0.025


def _lead(results: Results, other: Run) -> str:
    share = 1 - results.ranking.mafe[results.best] / results.ranking.mafe[other]
    return f"{share:.1%} below" if share >= 0.0005 else "level with"


def _best_model(results: Results) -> str:
    runs, error = list(results.ranking.index), 1000 * results.ranking.mafe.iloc[0]
    if len(runs) == 1:
        return f"The only model, {label(runs[0])}, had a mean absolute error of {error:.3g} deaths per 1,000."
    text = (
        f"{label(runs[0])} was the most accurate, with a mean absolute error of {error:.3g} deaths per 1,000: "
        f"{_lead(results, runs[1])} the next, {label(runs[1])}"
    )
    if results.reference not in runs[:2]:
        text += f", and {_lead(results, results.reference)} {label(results.reference)}"
    return text + "."


def _best_by_deviance(results: Results) -> list[str]:
    if results.deviance is None or results.deviance.idxmin() == results.best:
        return []
    return [
        f"{label(results.deviance.idxmin())} foresaw the numbers of deaths best, by their deviance. That is the better "
        "guide, since errors in rates are mostly noise from the oldest ages in the smallest places."
    ]


def _confidence(results: Results) -> list[str]:
    """The best run against the nearest other model that it shares a confidence set with."""
    best = results.best
    rivals = [run for run in results.ranking.index if run[0] != best[0]]
    if not rivals:
        return []
    for rival in rivals:
        both = results.contests_of(best).index.intersection(results.contests_of(rival).index)
        if len(both):
            sets = results.pooled_sets.loc[both]
            ours, theirs = sets[best[0]], sets[rival[0]]
            return [
                f"Of {len(both)} pooled {percent(1 - results.study.mcs.size)} model confidence sets, "
                f"{(ours & ~theirs).sum()} keep {label(best)} and drop {label(rival)}, {(theirs & ~ours).sum()} do "
                f"the reverse, and {(ours == theirs).sum()} cannot tell them apart. Pooling treats prefectures as "
                "independent, which overstates the evidence."
            ]
    return ["There are too few forecasts for a model confidence set."]


def _best_interval(results: Results) -> str:
    methods = results.methods_of(results.best)
    best, text = methods.iloc[0], f"For that model, the {percent(results.level)} {methods.index[0]} intervals"
    if len(methods) > 1:
        lead = 1 - best.interval_score / methods.interval_score.iloc[1]
        text += f" scored best, {lead:.1%} below {methods.index[1]}, and"
    gap = best.ecp - results.level
    verdict = "" if abs(gap) <= COVERAGE_TOLERANCE else f", so they are too {'wide' if gap > 0 else 'narrow'}"
    return f"{text} covered {best.ecp:.1%} of the observed rates{verdict}."


def accuracy_findings(results: Results) -> list[str]:
    """Which model and interval did best, by how much, and whether that is more than chance."""
    return [_best_model(results), *_best_by_deviance(results), *_confidence(results), _best_interval(results)]


def breakdowns(results: Results) -> list[str]:
    """The runs whose error is out of all proportion, and where it arose."""
    errors, sentences = results.ranking.mafe, []
    for run in errors.index[errors > BREAKDOWN * errors.iloc[0]]:
        shares = results.by_prefecture(run).mafe.sum("sex").to_series().pipe(lambda own: own / own.sum())
        sentences.append(f"{label(run)} broke down: {shares.max():.0%} of its error is in {shares.idxmax()}.")
    return sentences


def life_findings(results: Results) -> list[str]:
    """The best run's outlook for life expectancy at the first age."""
    outlook = results.life_outlook(results.best).isel(age=0, year=-1)
    observed = results.cube("life_table").life_expectancy.isel(year=-1).sel(age=outlook.age)
    at = f"at age {int(outlook.age)}" if outlook.age else "at birth"
    sentences = []
    for sex in results.sexes:
        now, then = observed.sel(sex=sex), outlook.forecast.sel(sex=sex)
        text = (
            f"{sex.title()} life expectancy {at} goes from {float(now.mean()):.1f} years in {int(now.year)} to "
            f"{float(then.mean()):.1f} in {int(then.year)}"
        )
        if then.size > 1:
            text += f" on average, with prefectures from {float(then.min()):.1f} to {float(then.max()):.1f}"
        sentences.append(text + ".")
    if "caution" in outlook.attrs:
        sentences.append(f"These are {outlook.attrs['caution']}.")
    return sentences


def interaction_finding(results: Results) -> str:
    """The test of the prefecture × sex interaction."""
    cube = results.cube("interpretation")
    if "note" in cube.attrs:
        return cube.attrs["note"]
    p = float(cube.p_value)
    assumption = "The test assumes that chance swings in the gap fade within about a decade."
    verdict = "differs" if p < 0.05 else "is not shown to differ"
    return (
        f"The gap between the sexes {verdict} between prefectures (p {'< 0.001' if p < 0.001 else f'= {p:.3f}'}). "
        f"With Holm's correction it does so at {int((cube.p_value_by_age < 0.05).sum())} of {cube.sizes['age']} ages. "
        + assumption
    )
