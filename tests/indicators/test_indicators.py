"""Standardised rates, ratios, disparity, gaps by age and the slope index."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import mortflow
from mortflow.core.ages import Ages
from mortflow.core.standards import STANDARDS, Standard, standard_bands
from mortflow.data.auxiliary.standard import read_standard
from mortflow.products.life_expectancy_gap import TABLE_MEASURES, life_expectancy_gap
from mortflow.products.slope_index import ranking_covariate
from mortflow.products.study_summary import Pass, Wanted, unpacked
from mortflow.products.totals import observed_totals
from panels import ABRIDGED, grouped

ESP = STANDARDS["esp2013"]
DATA = mortflow.simulate(prefectures=6, years=(2012, 2019))


@pytest.fixture(scope="module")
def past():
    return mortflow.estimate(grouped(DATA, ABRIDGED), count=100)


def regions(summary):
    return summary.value.isel(area=slice(6)).sel(sex=["female", "male"]).values


def test_the_standards_are_the_published_ones(reference):
    for name, own in pd.read_csv(reference / "expected/standard_populations.csv").groupby("standard"):
        assert STANDARDS[name].ages.firsts == tuple(own.age)
        np.testing.assert_allclose(np.array(STANDARDS[name].people) / sum(STANDARDS[name].people), own.weight, 1e-9)


def test_finer_ages_are_pooled_and_coarser_ones_take_the_sum_of_the_weights():
    assert standard_bands(ESP, Ages(tuple(range(101))))[0] == ESP.ages
    np.testing.assert_allclose(standard_bands(ESP, Ages((0, 15, 65)))[1], [0.16, 0.645, 0.195])
    np.testing.assert_allclose(standard_bands(ESP, Ages((85, 90, 95)))[1], [0.6, 0.32, 0.08])
    bands, weights = standard_bands(ESP, Ages((0, 13, 18, 23)))
    assert len(bands) == 4 and weights[1] == pytest.approx(0.055, rel=0.01)


def test_a_group_that_reaches_beyond_the_standard_is_not_pooled_with_those_outside_it():
    bands, weights = standard_bands(Standard("working ages", Ages((18, 45), 63), (3, 2)), Ages(tuple(range(0, 91, 5))))
    assert bands.firsts == (0, 15, 20, 45, 60, 65) and weights[0] == weights[-1] == 0


def test_rates_that_stop_at_95_keep_the_deaths_of_the_oldest():
    whole, cut = (
        mortflow.summarise(mortflow.estimate(own, count=20), "standardised_rate")
        for own in (DATA, DATA[["rate"]].isel(age=slice(-1)))
    )
    assert regions(cut).mean() == pytest.approx(regions(whole).mean(), rel=0.015)


def test_rates_and_ratios_are_their_definitions(past):
    weights = np.r_[ESP.people[:18], sum(ESP.people[18:])]
    np.testing.assert_allclose(regions(mortflow.summarise(past, "standardised_rate")), past.rate.values @ weights)
    young = 1e5 * past.rate.values[..., :16] @ weights[:16] / weights[:16].sum()
    np.testing.assert_allclose(regions(mortflow.summarise(past, "premature_rate")), young)
    deaths = past.rate * past.population
    expected = past.population * deaths.sum("prefecture") / past.population.sum("prefecture")
    ratio = mortflow.summarise(past, "mortality_ratio")
    np.testing.assert_allclose(regions(ratio), deaths.sum("age") / expected.sum("age"))
    np.testing.assert_allclose(ratio.underlying_upper.sel(area="all"), 1, atol=1e-5)


def test_the_grouping_of_the_data_hardly_moves_a_premature_rate():
    found = [
        mortflow.summarise(mortflow.estimate(grouped(DATA, firsts), count=20), "premature_rate").value
        for firsts in (ABRIDGED, (0, 1, *range(10, 91, 10)))
    ]
    np.testing.assert_allclose(*found, rtol=0.05)


def test_disparity_is_minus_the_integral_of_survival_times_its_log():
    outlook = mortflow.forecast(DATA, 1, count=20)
    living = mortflow.complete_life_table(mortflow.smooth(DATA), outlook).survivors.values
    expected = np.trapezoid(-living * np.log(living), axis=-1)
    np.testing.assert_allclose(regions(mortflow.summarise(outlook, "lifespan_disparity")), expected, atol=0.02)


def test_a_standard_of_ones_own(past, tmp_path):
    table = pd.DataFrame({"age": [*ESP.ages.labels, "Total"], "people": [*ESP.people, 1e5]})
    table[::-1].to_csv(tmp_path / "own.csv", index=False)
    usual = mortflow.summarise(past, "standardised_rate").value
    for given in (table, tmp_path / "own.csv"):
        np.testing.assert_allclose(mortflow.summarise(past, "standardised_rate", standard=given).value, usual)
    assert (mortflow.summarise(past, "standardised_rate", standard="who2000").value < 0.7 * usual).all()
    for given, said in (
        (table.drop(3), "without gaps"),
        ("esp", "esp2013"),
        (table.assign(people="x"), "plain number"),
    ):
        with pytest.raises(mortflow.InputError, match=said):
            mortflow.summarise(past, "standardised_rate", standard=given)


def test_what_the_data_cannot_give_is_refused(past):
    with pytest.raises(mortflow.InputError, match="needs populations"):
        mortflow.summarise(past.drop_vars("population"), "mortality_ratio")
    with pytest.raises(mortflow.InputError, match="ages under 75"):
        mortflow.summarise(past.sel(age=slice(75, None)), "premature_rate")
    old = pd.DataFrame({"age": ["80-89", "90+"], "people": [4, 1]})
    with pytest.raises(mortflow.InputError, match=r"people at the data's ages under 75.*ages 80\+"):
        mortflow.summarise(past, "premature_rate", standard=old)
    young = pd.DataFrame({"age": ["0-14", "15-29"], "people": [4, 1]})
    with pytest.raises(mortflow.InputError, match=r"people at the data's ages,.*ages 0.29"):
        mortflow.summarise(past.sel(age=slice(60, None)), "standardised_rate", standard=young)


def test_a_standard_with_its_columns_swapped_is_refused():
    ages, weights = [0, 15, 45, 65], [20, 40, 25, 15]
    for swapped in ({"x": weights, "y": ages}, {"weight": [0, 15, 45, 70], "age": [5, 20, 50, 80]}):
        with pytest.raises(mortflow.InputError, match="second column"):
            read_standard(pd.DataFrame(swapped))
    for sound in ({"x": ages, "y": sorted(weights)}, {"x": ages, "y": weights}, {"age": ages[::-1], "y": ages}):
        assert read_standard(pd.DataFrame(sound)).ages.firsts == tuple(ages)


def test_the_contributions_add_up_and_fall_on_the_age_that_differs(past):
    rate = past.rate.isel(prefecture=[0] * 6).values * np.ones(past.rate.shape)
    rate[0, ..., 10] *= 3
    found = unpacked(Pass(past.assign(rate=past.rate.copy(data=rate)), Wanted(["life_expectancy"], ESP)).run())
    tables = [found[name].value for name in TABLE_MEASURES]
    gap = life_expectancy_gap(tables, [own.sel(area=["all"]) for own in tables], Ages.of(past))
    life = found["life_expectancy"].value.sel(age=0, drop=True)
    np.testing.assert_allclose(gap.contribution.sum("age"), life - life.sel(area="all", drop=True), atol=1e-9)
    np.testing.assert_allclose(gap.change.sum("age"), life - life.isel(year=0), atol=1e-9)
    own = gap.contribution.isel(area=0).sel(sex="male")
    np.testing.assert_allclose(own.isel(age=10), own.sum("age"), rtol=0.05)


def test_the_slope_index_is_the_weighted_line_through_the_ranks(past):
    covariate = pd.Series([3, 1, np.nan, 7, 3, 0], past.prefecture.values)
    found = unpacked(Pass(past, Wanted(["life_expectancy"], ESP, covariate)).run())["life_expectancy"]
    found = found.sel(sex="male", year=2019, age=0)
    people = past.population.sel(sex="male", year=2019).sum("age").to_series()[covariate.notna()]
    rank = [(people[covariate < own].sum() + people[covariate == own].sum() / 2) for own in covariate.dropna()]
    line = sm.WLS(found.value.sel(area=people.index.values).values, sm.add_constant(rank / people.sum()), people).fit()
    assert float(found.slope_index) == pytest.approx(line.params[1])
    assert (found.slope_lower < found.slope_index).all() and (found.slope_index < found.slope_upper).all()
    with pytest.raises(mortflow.InputError, match="It has deprivation"):
        ranking_covariate(covariate.to_frame("deprivation"), "income")


def test_people_whose_deaths_are_missing_keep_their_weight():
    whole = DATA.sel(year=slice(2015, None))
    cube, region = whole.copy(deep=True), whole.prefecture.values[0]
    for name in ("deaths", "rate"):
        cube[name].loc[{"prefecture": region, "year": 2019, "age": [70, 97]}] = np.nan
        cube[name].loc[{"prefecture": region, "year": 2017}] = np.nan
    cube["exposure"] = cube.exposure.where((cube.prefecture != whole.prefecture[1]) | (cube.year != 2018))
    cube["rate"] = cube.deaths / cube.exposure
    smoothed, people = mortflow.smooth(cube), mortflow.smooth(whole).exposure
    people[1, :, 3] = people[1, :, 2].values  # An unknown population is still carried forward.
    assert not smoothed.exposure.sel(prefecture=region, year=2019, age=70).any(), "fits must not take it for no deaths"
    past = mortflow.estimate(smoothed, count=20)
    np.testing.assert_allclose(past.population, people, atol=1e-6)
    weight = mortflow.forecast_weights(smoothed, past.rate.isel(year=[-1]).assign_coords(year=[2020]))
    np.testing.assert_allclose(weight[:, :, 0], people[:, :, -1], atol=1e-6)
    nation = observed_totals(smoothed, None).exposure.sel(group="all", sex="both", year=2019)
    np.testing.assert_allclose(nation, people.sel(year=2019).sum(["prefecture", "sex"]))
