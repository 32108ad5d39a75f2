"""The settings that vary a forecast, and what it then says of itself."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import mortflow
from mortflow.core.tables import row_marks
from mortflow.outlook.cautions import against_counts
from mortflow.outlook.improvement import theil_sen
from mortflow.products.improvement_scale import improvement_rows, improvement_scale
from mortflow.products.study_summary import joined
from mortflow.products.totals import complete_totals
from panels import ABRIDGED, grouped, thinned

pytestmark = pytest.mark.filterwarnings("ignore::mortflow.DataWarning")


@pytest.fixture(scope="module")
def laggard():
    """A simulated country with high mortality, which has stood still."""
    cube = mortflow.simulate(prefectures=3, years=(2000, 2019))
    rate = cube.true_rate.isel(year=0, drop=True) * (1 + (cube.age < 80)) + 0 * cube.true_rate
    return mortflow.smooth(
        grouped(thinned(cube.assign(true_rate=rate.transpose(*cube.rate.dims)), [2e6] * 3), ABRIDGED)
    )


@pytest.fixture(scope="module")
def central(laggard):
    return mortflow.forecast(laggard, 30, count=50)


def life(outlook):
    return mortflow.summarise(outlook, count=20).value


def stated_falls(outlook):
    """By (age, first year, last year), as the sentences give them."""
    falls = {}
    for age, text in re.findall(r"At age (\d+) (.*?), where", outlook.assumptions):
        for verb, share, first, last in re.findall(r"(fall|rise) by ([\d.]+)% a year in (\d+)–(\d+)", text):
            falls[int(age), int(first), int(last)] = float(share) / (100 if verb == "fall" else -100)
    return falls


@pytest.mark.parametrize(
    "settings", [{}, {"improvement": 0.02}, {"extra_improvement": -0.02, "reference": "none"}, {"model": "lee-carter"}]
)
def test_the_stated_improvement_is_that_of_the_nations_complete_tables(laggard, settings):
    outlook = mortflow.forecast(laggard, 30, count=20, **settings)
    rate, falls = complete_totals(None, outlook).rate.sel(group="all", sex="both"), stated_falls(outlook)
    assert {key[1:] for key in falls} == {(2020, 2030), (2030, 2040), (2040, 2049)} and len(falls) == 9
    for (age, first, last), fall in falls.items():
        ratio = rate.sel(age=age, year=last).item() / rate.sel(age=age, year=first).item()
        assert fall == pytest.approx(1 - ratio ** (1 / (last - first)), abs=1e-4)
    past_changes = re.findall(r"own (?:fell|rose) by ([\d.]+)% a year in 2000–2019", outlook.assumptions)
    assert len(past_changes) == 3 and max(map(float, past_changes)) < 0.5


@pytest.mark.parametrize("count", [2, 5, 20])
def test_the_median_slope_is_scipys(count):
    rng = np.random.default_rng(count)
    years, values = np.sort(rng.choice(30, count, replace=False)), rng.normal(size=count)
    np.testing.assert_allclose(theil_sen(values, years), np.array(stats.theilslopes(values, years))[[0, 2, 3]])


def test_a_laggard_is_told_what_the_reference_adds(laggard, central):
    alone = mortflow.forecast(laggard, 30, count=20, reference="none")
    with_it, without = (
        life(outlook).sel(area="all", sex="both", age=0, year=2049).item() for outlook in (central, alone)
    )
    assert (
        f"in 2049 is {with_it:.1f}, and would be {without:.1f} with forecast.reference set to none" in central.caution
    )
    assert "the population's own" in central.caution and "caution" not in alone.attrs
    assert row_marks(central.attrs)["caution"].endswith("check the assumptions")
    with pytest.warns(mortflow.DataWarning, match="forecast.reference"):
        mortflow.forecast(laggard, 30, count=20)


def test_a_set_improvement_says_that_it_stops_the_catching_up(laggard, central):
    stated, both = (mortflow.forecast(laggard, 30, improvement=0.02, catch_up=share) for share in (None, 0.04))
    assert "turns off the catching up" in stated.caution and "No lag" in stated.assumptions
    last = [life(outlook).isel(year=-1) for outlook in (stated, central, both)]
    assert (last[0] < last[2]).all() and (last[1] < last[2]).all()
    assert (life(mortflow.forecast(laggard, 30, catch_up=0)).isel(year=-1) < last[1]).all()


@pytest.mark.parametrize("model", ["coherent", "naive"])
def test_extra_improvement_orders_every_area_sex_and_year(laggard, model):
    slower, usual, faster = (
        mortflow.forecast(laggard, 30, model=model, extra_improvement=x) for x in (-0.005, 0, 0.005)
    )
    assert ((life(slower) < life(usual)) & (life(usual) < life(faster))).all()
    ratio = faster.forecast / usual.forecast
    np.testing.assert_allclose(ratio.sel(age=[0, 40, 80]) / 0.995 ** (ratio.year - 2019), 1, rtol=1e-3)
    assert (ratio.sel(age=85) > ratio.sel(age=80)).all()
    assert (mortflow.annuity(faster, count=20).value > mortflow.annuity(usual, count=20).value).all()


def test_a_rate_factor_acts_last_and_on_the_cohorts_too(laggard, central):
    official = 1.1 * central.forecast.weighted(central.population).mean("prefecture").reset_coords(drop=True)
    matched, stressed = (mortflow.forecast(laggard, 30, national=official, rate_factor=factor) for factor in (1, 0.8))
    for name in ("forecast", "underlying_lower", "projection_2099"):
        np.testing.assert_allclose(stressed[name] / matched[name], 0.8, rtol=1e-3, err_msg=name)
    assert "multiplied by 0.8" in stressed.assumptions and "forecast.national" in stressed.assumptions


def test_a_backtest_takes_no_adjustment(laggard):
    with pytest.raises(mortflow.InputError, match="unknown keyword 'extra_improvement'"):
        mortflow.backtest(laggard, models=["naive"], extra_improvement=0.005)


def test_the_scale_leads_from_the_last_estimate_through_the_forecast(laggard, central):
    past = mortflow.estimate(laggard)
    scale = improvement_scale(past, central, laggard)
    before, after = (complete_totals(None, outlook).rate.sel(group="all", drop=True) for outlook in (past, central))
    carried = before.sel(year=2019, drop=True) * (1 - scale.improvement.sel(year=after.year)).cumprod("year")
    np.testing.assert_allclose(carried.transpose(*after.dims), after, rtol=1e-6)
    table = improvement_rows(scale)
    assert list(table) == ["sex", "year", "age", "improvement", "basis_of_year"] and table.notna().all(axis=None)
    assert table.groupby("basis_of_year").year.agg(["min", "max"]).to_numpy().tolist() == [[2001, 2019], [2020, 2049]]


def test_rates_alone_state_the_improvement_of_each_sex(laggard):
    text = mortflow.forecast(laggard.drop_vars(["deaths", "exposure"]), 10, count=20).assumptions
    assert "death rates of women" in text and "death rates of men" in text


def test_numbers_that_are_absurd_beside_the_counts_get_a_caution(laggard, central):
    rate = np.exp(laggard.log_rate)
    assert not against_counts(rate, laggard, "estimated") and "contradict" not in central.caution
    region = laggard.prefecture.values[1]
    wrong = rate.where((rate.prefecture != region) | (rate.age >= 15) | (rate.year < 2015), 20 * rate)
    assert (
        f"contradict the counts, namely the estimated ones of {region}:"
        in against_counts(wrong, laggard, "estimated")[0]
    )

    def collapse(past, horizon):
        return np.exp(past.log_rate.isel(year=-1, drop=True)).expand_dims(horizon=range(1, horizon + 1)) / 5

    assert "contradict the counts" in mortflow.forecast(laggard, 5, model=collapse).caution
    assert "were counted: check forecast.rate_factor" in mortflow.forecast(laggard, 5, rate_factor=0.2).caution


def test_a_caution_on_the_estimates_reaches_the_published_indicators(laggard, central):
    past = mortflow.estimate(laggard)
    past.attrs["caution"] = against_counts(5 * past.rate, laggard, "estimated")[0]
    whole = joined(mortflow.summarise(past, count=20), mortflow.summarise(central))
    assert whole.caution == f"{central.caution}; {past.caution}"
    assert row_marks(whole.attrs)["caution"].endswith("; check the assumptions; some rates contradict the counts")


def test_every_function_takes_the_outlooks_count_seed_and_groups(laggard):
    groups = pd.DataFrame({"part": ["North", "North", "South"]}, laggard.prefecture.values)
    outlook = mortflow.forecast(laggard, 3, count=50, seed=7, groups=groups)
    for function in (
        mortflow.summarise,
        mortflow.simulate_paths,
        mortflow.annuity,
        lambda cube, **paths: mortflow.totals(laggard, cube, **paths),
        lambda cube, **paths: mortflow.cohort_life_table(laggard, cube, **paths),
        lambda cube, **paths: mortflow.forecast_deaths(cube, cube.population, **paths),
    ):
        xr.testing.assert_equal(function(outlook), function(outlook, count=50, seed=7))
        assert not function(outlook).equals(function(outlook, seed=8))
        with pytest.raises(mortflow.InputError, match="at most 100,000"):
            function(outlook, count=10**7)
    assert "North" in mortflow.totals(laggard, outlook).group
    assert "North" in mortflow.forecast_deaths(outlook, outlook.population).prefecture
