"""The study's answer, in sentences made from its numbers."""

from typing import NamedTuple

import pandas as pd
import xarray as xr

from mortflow.core.arrays import BOTH
from mortflow.outlook.areas import EVERYONE
from mortflow.presentation.doubts import has_odd_base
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


def _best_by_deviance(results: Results, deviance: pd.Series) -> str:
    (best, least), (second, following) = deviance.nsmallest(2).items()
    return (
        f"{label(best)} was the most accurate: its misfit to the numbers of deaths, the deviance, was "
        f"{1 - least / following:.1%} below that of the next, {label(second)}. The errors in rates do not decide, "
        "since they are mostly chance at the oldest ages in the smallest places."
    )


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


def _judged(results: Results, coverage: float) -> str:
    gap = coverage - results.level
    return f", so they are too {'wide' if gap > 0 else 'narrow'}" if abs(gap) > COVERAGE_TOLERANCE else ""


def _best_interval(results: Results) -> str:
    methods = results.methods_of(results.best)
    best = methods.iloc[0]
    text = f"For {label(results.best)}, the {percent(results.level)} {methods.index[0]} intervals"
    if len(methods) > 1:
        lead = 1 - best.interval_score / methods.interval_score.iloc[1]
        text += f" scored best, {lead:.1%} below {methods.index[1]}, and"
    return f"{text} covered {best.ecp:.1%} of the observed rates{_judged(results, best.ecp)}."


def accuracy_findings(results: Results) -> list[str]:
    """Which model and interval did best, by how much, and whether that is more than chance."""
    if results.deviance is not None and results.best != results.ranking.index[0]:
        # The confidence sets are of the errors in rates, so they cannot speak for or against this choice.
        return [_best_by_deviance(results, results.deviance), _best_interval(results)]
    return [_best_model(results), *_confidence(results), _best_interval(results)]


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


def _interval(results: Results, low: xr.DataArray, high: xr.DataArray, sign: str = "") -> str:
    """With as many decimals as tell the bounds apart."""
    for digits in range(1, 4):
        first, last = (f"{float(bound):{sign}z.{digits}f}".replace("-", "−") for bound in (low, high))
        if first != last:
            return f" ({percent(results.level)} interval {first} to {last})"
    return ""


def _with_interval(results: Results, value: xr.DataArray, low: xr.DataArray | None, high: xr.DataArray | None) -> str:
    text = f"{float(value):.1f} years"
    return text if low is None or high is None or low.isnull() else text + _interval(results, low, high)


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


def _change_sentence(results: Results, sex: str) -> str:
    """Whether it has been getting better: in the whole where there is one, and else in how many regions."""
    change = results.change(LIFE)
    assert change is not None
    since, change = change.attrs["since"], change.isel(age=0, year=0).sel(sex=sex, level=results.level)
    side, regions = side_of_nation(change.share_rising, results.level), int((change.kind == "region").sum())
    if regions > 1 and (change.kind[-1] != "nation" or change.change[-1].isnull()):
        rose, fell = (int((side[:regions] == wanted).sum()) for wanted in (1, -1))
        return results.worded(f"Since {since} it has clearly risen in {rose} prefectures, and fallen in {fell}.")
    at = -1 if regions > 1 else 0
    whole = change.isel(area=at)
    verdict = {1: "It has risen", -1: "It has fallen"}.get(side[at].item(), "It shows no clear change")
    amount = f"{float(whole.change):+z.1f} years".replace("-", "−")
    text = f"{verdict} since {since}: {amount}{_interval(results, whole.change_lower, whole.change_upper, '+')}."
    course = results.indicator(LIFE).value.isel(age=0).sel(area=whole.area.item(), sex=sex)
    is_odd = has_odd_base(course, whole.change.item(), since)
    return f"{text} But {since} stands out from the years beside it, so the size says little." if is_odd else text


class Card(NamedTuple):
    """One sex's life expectancy at the first age."""

    estimate: str
    change: str
    forecast: str


def life_findings(results: Results) -> list[Card]:
    """For each sex, the latest estimate, whether it is getting better, and its forecast."""
    latest = _latest(results)
    return [
        Card(
            _estimate_sentence(results, latest.sel(sex=sex)),
            _change_sentence(results, sex),
            _forecast_sentence(results, sex),
        )
        for sex in latest.sex.values.tolist()
        if latest.value.sel(sex=sex).notnull().any()
    ]


def backtest_finding(results: Results) -> str:
    """How far ahead the first run was tested, and how it fared."""
    run, windows, level = results.study.first_run, results.windows, percent(results.level)
    ahead = f"{windows.horizon} year{'s' if windows.horizon > 1 else ''}"
    text = f"The forecast was tested on {windows.test_origins[0] + 1}–{windows.last_year}, up to {ahead} ahead. "
    if (life := results.life_coverage(run)) is None or results.part_of_deaths:
        held = results.methods_of(run).ecp.iloc[0]
        text += f"Its {level} bounds held {held:.0%} of the death rates that followed{_judged(results, held)}."
    else:
        text += (
            f"It missed a {results.word}'s life expectancy by {life.mafe:.2f} years on average, with a bias of "
            f"{life.bias:+z.2f}, and its {level} bounds held {life.ecp:.0%} of the observed values"
            f"{_judged(results, life.ecp)}."
        )
    return f"{text} Your data have not tested it beyond {ahead}." if results.horizon > windows.horizon else text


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
    """How wide the first run's bounds on life expectancy are."""
    run, level = results.study.first_run, percent(results.level)
    outlook = results.life_outlook(run).isel(age=0).sel(level=results.level)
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
