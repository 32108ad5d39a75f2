"""The study's answer, in sentences made from its numbers."""

from mortflow.outlook.areas import EVERYONE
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
                f"the reverse, and {(ours == theirs).sum()} cannot tell them apart. Pooling treats "
                f"{results.worded('prefectures')} as independent, which overstates the evidence."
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
    """The featured run's outlook for life expectancy at the first age, a sentence for each sex."""
    outlook, totals = results.life_outlook(results.featured).isel(age=0, year=-1), results.totals(results.featured)
    age, last = int(outlook.age), results.windows.last_year
    observed, sentences = results.cube("life_table").life_expectancy.sel(year=last, age=age), []
    for sex in results.sexes:
        then, now = outlook.forecast.sel(sex=sex), float(observed.sel(sex=sex).mean())
        whole = None if totals is None else totals.sel(group=EVERYONE, sex=sex, age=age).load()
        later = float(then.mean())
        if whole is not None:
            now = float(whole.life_expectancy.sel(year=last)) if last in whole.year else now
            later = float(whole.life_expectancy[-1])
        text = f"{sex.title()} life expectancy at {age or 'birth'} goes from {now:.1f} years in {last} "
        text += f"to {later:.1f} in {int(then.year)}"
        if whole is not None and "level" in whole.dims:
            low, high = (
                float(whole[f"life_expectancy_underlying_{side}"].sel(level=results.level)[-1])
                for side in ("lower", "upper")
            )
            text += f" ({percent(results.level)} interval {low:.1f} to {high:.1f})"
        if then.size > 1:
            text += " on average" * (whole is None)
            text += results.worded(f", with prefectures from {float(then.min()):.1f} to {float(then.max()):.1f}")
        sentences.append(text + ".")
    return sentences + [f"Caution: {outlook.attrs[key]}." for key in ("caution", "stand_in") if key in outlook.attrs]


def certainty_findings(results: Results) -> list[str]:
    """How wide the featured run's bounds on life expectancy are, and how they fared in the backtest."""
    run, windows, level = results.featured, results.windows, percent(results.level)
    outlook, scores = results.life_outlook(run).isel(age=0).sel(level=results.level), results.life_coverage(run)
    width = (outlook.high - outlook.low).median(["prefecture", "sex"]).dropna("year").to_series()
    spans = " and ".join(
        f"{value:.1f} years wide in {year}" for year, value in width.iloc[[0, -1]].drop_duplicates().items()
    )
    sentences = [f"For a typical {results.word}, the {level} interval of life expectancy is {spans}."]
    if "underlying_lower" in outlook:
        sentences.append(
            "These bounds are for the underlying value, without the chance of who dies in one year. They allow for "
            "pandemics and wars at the last century's rate, so they reach further down than up."
        )
    elif width.index[-1] < outlook.year[-1]:
        sentences.append("The history cannot calibrate later bounds. The interval method paths reaches any horizon.")
    sentences.append(
        f"Tried on {windows.test_origins[0] + 1}–{windows.last_year}, up to {windows.horizon} years ahead, it missed "
        f"observed life expectancy by {scores.mafe:.2f} years on average, with a bias of {scores.bias:+z.2f}. "
        f"Its {level} bounds held {scores.ecp:.0%} of the observed values."
        + f" Your data have not tested it beyond {windows.horizon} years."
        * (results.horizon > windows.horizon)
    )
    return sentences


def interaction_finding(results: Results) -> str:
    """The test of the prefecture × sex interaction."""
    cube = results.cube("interpretation")
    if "note" in cube.attrs:
        return results.worded(cube.attrs["note"])
    p = float(cube.p_value)
    assumption = "The test assumes that chance swings in the gap fade within about a decade."
    verdict = "differs" if p < 0.05 else "is not shown to differ"
    return (
        f"The gap between the sexes {verdict} by {results.word} (p {'< 0.001' if p < 0.001 else f'= {p:.3f}'}). "
        f"With Holm's correction it does so at {int((cube.p_value_by_age < 0.05).sum())} of {cube.sizes['age']} ages. "
        + assumption
    )
