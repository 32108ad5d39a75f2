"""The study's answer, in sentences made from its numbers."""

import xarray as xr

from mortflow.core.arrays import BOTH
from mortflow.outlook.areas import EVERYONE
from mortflow.outlook.cautions import cautions_in
from mortflow.presentation.kinds import side_of_nation
from mortflow.presentation.results import BREAKDOWN, LIFE, Results, Run, label, percent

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
        shares = results.by_prefecture(run).mafe.sum("sex").to_series().pipe(lambda error: error / error.sum())
        sentences.append(f"{label(run)} broke down: {shares.max():.0%} of its error is in {shares.idxmax()}.")
    return sentences


def _latest(results: Results) -> xr.Dataset:
    """The last observed year's estimates of life expectancy at the first age."""
    cube = results.indicator(LIFE).isel(age=0).sel(year=results.windows.last_year, level=results.level)
    return cube.load()


def _with_interval(results: Results, value: xr.DataArray, low: xr.DataArray | None, high: xr.DataArray | None) -> str:
    text = f"{float(value):.1f} years"
    if low is None or high is None or low.isnull():
        return text
    return f"{text} ({percent(results.level)} interval {float(low):.1f} to {float(high):.1f})"


def _estimate_sentence(results: Results, latest: xr.Dataset) -> str:
    """One sex's latest estimate: of the whole where there is one, and the span of the regions."""
    sex, regions = latest.sex.item(), latest.isel(area=latest.kind.values == "region")
    subject = "Life expectancy of both sexes" if sex == BOTH else f"{sex.title()} life expectancy"
    text = f"{subject} at {int(latest.age) or 'birth'} in {int(latest.year)} is estimated at "
    span = f"{float(regions.value.min()):.1f} to {float(regions.value.max()):.1f}"
    whole = latest.isel(area=0 if regions.sizes["area"] == 1 else -1)
    if regions.sizes["area"] > 1 and (whole.kind != "nation" or whole.value.isnull()):
        return text + f"{span} years, by {results.word}."
    text += _with_interval(results, whole.value, whole.underlying_lower, whole.underlying_upper)
    return text + (results.worded(f", with prefectures from {span}.") if regions.sizes["area"] > 1 else ".")


def _forecast_sentence(results: Results, sex: str) -> str:
    """Where the first run takes one sex by its last year."""
    run = results.study.first_run
    outlook, totals = results.life_outlook(run).isel(age=0, year=-1), results.totals(run)
    text = f"The forecast for {int(outlook.year)} is "
    if (age := int(outlook.age)) != int(_latest(results).age):
        text = f"At {age}, t{text[1:]}"
    if totals is not None:
        whole = totals.sel(group=EVERYONE, sex=sex, age=age).isel(year=-1)
        whole = whole.sel(level=results.level) if "level" in whole.dims else whole
        bounds = (whole.get(f"{LIFE}_underlying_{side}") for side in ("lower", "upper"))
        return text + _with_interval(results, whole[LIFE], *bounds) + "."
    of_sex = outlook.sel(sex=sex, level=results.level)
    if of_sex.sizes["prefecture"] == 1:
        of_sex = of_sex.isel(prefecture=0)
        return text + _with_interval(results, of_sex.forecast, of_sex.low, of_sex.high) + "."
    return text + f"{float(of_sex.forecast.min()):.1f} to {float(of_sex.forecast.max()):.1f} years."


def life_findings(results: Results) -> list[tuple[str, str]]:
    """For each sex, the latest estimate of life expectancy at the first age, and then its forecast."""
    latest = _latest(results)
    return [
        (_estimate_sentence(results, latest.sel(sex=sex)), _forecast_sentence(results, sex))
        for sex in latest.sex.values.tolist()
        if latest.value.sel(sex=sex).notnull().any()
    ]


def forecast_cautions(results: Results) -> list[str]:
    """What is to be said against the estimates and the first run's forecast."""
    stand_in = results.life_outlook(results.study.first_run).attrs.get("stand_in")
    return [f"Caution: {text}." for text in [*cautions_in(results.indicator(LIFE)), stand_in] if text]


def estimate_findings(results: Results) -> list[str]:
    """How many regions the latest estimates tell apart from the nation."""
    latest = _latest(results)
    regions = latest.isel(area=latest.kind.values == "region", sex=-1)
    if regions.sizes["area"] == 1 or regions.above_nation.isnull().all():
        return []
    side, sex = side_of_nation(regions.above_nation, results.level), regions.sex.item()
    return [
        f"In {int(latest.year)}, life expectancy ({'both sexes' if sex == BOTH else sex}) is marked as above the "
        f"nation's in {int((side > 0).sum())} of the {side.size} {results.worded('prefectures')}, and as below it in "
        f"{int((side < 0).sum())}. The estimates of small places lean on other years and other places, so they vary "
        "less than direct values do, and a real local extreme is understated."
    ]


def certainty_findings(results: Results) -> list[str]:
    """How wide the first run's bounds on life expectancy are, and how they fared in the backtest."""
    run, windows, level = results.study.first_run, results.windows, percent(results.level)
    outlook, scores = results.life_outlook(run).isel(age=0).sel(level=results.level), results.life_coverage
    width = (outlook.high - outlook.low).median(["prefecture", "sex"]).dropna("year").to_series()
    spans = " and ".join(
        f"{value:.1f} years wide in {year}" for year, value in width.iloc[[0, -1]].drop_duplicates().items()
    )
    sentences = [f"For a typical {results.word}, the {level} interval of forecast life expectancy is {spans}."]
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
