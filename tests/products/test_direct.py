"""Direct figures and excess deaths."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

import mortflow
from mortflow.core.ages import Ages
from mortflow.core.standards import STANDARDS
from mortflow.indicators.direct import NOTES, byar, direct_expectancy, direct_rate, direct_ratio
from mortflow.products.direct_figures import COLUMNS, direct_figures, direct_rows
from mortflow.products.excess_deaths import excess_deaths, excess_table, find_baseline
from panels import ABRIDGED, grouped, thinned

ESP, LEVELS = STANDARDS["esp2013"], np.array([0.95, 0.998])
BOUNDS = ["lower95_0cl", "lower99_8cl", "upper95_0cl", "upper99_8cl"]


def rows(cube, groups=None, pool_years=3):
    return pd.concat(direct_rows(direct_figures(cube, groups, ESP, pool_years, [0.95])))


@pytest.mark.parametrize("area", ["testdata_big", "testdata_small"])
def test_rates_and_ratios_agree_with_the_public_health_agency(reference, area):
    given, direct, indirect = (
        pd.read_csv(reference / f"expected/phe_{name}.csv").query("area == @area", local_dict={"area": area})
        for name in ("inputs", "direct", "indirect")
    )
    deaths, people = given[["count"]].to_numpy().T, given[["pop"]].to_numpy(float).T
    rate = direct_rate(deaths, people, Ages(tuple(range(0, 91, 5))), LEVELS, ESP)
    np.testing.assert_allclose([*rate.value, *rate.bounds.ravel()], direct.iloc[0][["value", *BOUNDS]].tolist(), 1e-10)
    ratio = direct_ratio(deaths, people, (given.refcount / given.refpop).to_numpy(), LEVELS)
    expected = indirect.iloc[0][["value", *BOUNDS]] / indirect.ref_rate.iloc[0]
    np.testing.assert_allclose([*ratio.value, *ratio.bounds.ravel()], expected.tolist(), 1e-10)


def test_life_expectancy_agrees_with_the_public_health_agency(reference):
    given = pd.read_csv(reference / "expected/phe_life_expectancy.csv")
    found = direct_expectancy(given.deaths.values, given.exposure.values, Ages.starting(given.age), "both", LEVELS[:1])
    expected = given[given.age.isin([0, 65])]
    np.testing.assert_allclose(found.value, expected.ex, atol=0.1)
    np.testing.assert_allclose(np.diff(found.bounds, axis=0).ravel(), expected.upper - expected.lower, rtol=0.03)


@pytest.mark.parametrize(("oldest", "note"), [(1, "over 20 years wide"), (41, "more deaths than people"), (8, "")])
def test_the_agency_withholds_a_life_expectancy(oldest, note):
    ages = Ages((0, 1, *range(5, 91, 5)))
    people = np.r_[np.full(19, 400.0), 40]
    deaths = np.r_[np.round(400 * 2e-5 * np.exp(0.1 * ages.midpoints[:-1])), oldest]
    found = direct_expectancy(deaths, people, ages, "female", LEVELS[1:])
    assert all(note in NOTES[code] for code in found.note) and np.isnan(found.value).all() == bool(note)


def test_a_ward_without_infants_or_anyone_over_95_has_a_rate():
    people = np.r_[0, np.full(19, 100.0), 0]
    found = direct_rate(0.01 * people[None], people[None], ESP.ages, LEVELS, ESP)
    assert found.value == pytest.approx(1000)


def test_bounds_on_few_deaths_are_exact():
    found = byar(np.array([0.0, 4.0]), LEVELS[:1])[:, 0]
    np.testing.assert_allclose(found, [[0, chi2.ppf(0.025, 8) / 2], chi2.ppf(0.975, [2, 10]) / 2], atol=1e-9)


def test_pooled_years_groups_and_thin_figures():
    cube = thinned(mortflow.simulate(prefectures=3, years=(2015, 2019)), [300, 5e4, 2e5])
    tiny, middling, large = cube.prefecture.values
    cube["deaths"].loc[{"prefecture": middling, "year": 2015, "age": 40}] = np.nan
    for name in ("deaths", "exposure"):
        cube[name].loc[{"prefecture": middling, "year": 2019}] = np.nan
    table = rows(cube, pd.DataFrame({"side": ["a", "b", "b"]}, cube.prefecture.values))
    assert table.columns.tolist() == COLUMNS and set(table.last_year - table.first_year) == {0, 2}
    own = table[(table.sex == "male") & (table.age != 65)].set_index(["indicator", "area", "first_year", "last_year"])
    assert own.note["life_expectancy", tiny, 2016, 2016] == "under 5,000 person-years"
    assert own.note["premature_rate", tiny, 2016, 2016] == "under 10 deaths"
    assert "suppressed" in own.note["standardised_rate", "b", 2015, 2017]
    assert own.note["standardised_rate", middling, 2019, 2019] == "no data"
    assert "left out" in own.note["standardised_rate", "b", 2019, 2019]
    assert own.value["standardised_rate", "b", 2019, 2019] == own.value["standardised_rate", large, 2019, 2019]
    assert (table.value.isna() == (~table.note.str.contains("left out|are known|^$"))).all()
    pooled = grouped(cube, range(0, 91, 5)).sel(prefecture=large, sex="male", year=[2016, 2017, 2018]).sum("year")
    expected = (pooled.deaths / pooled.exposure).values @ [5000, *ESP.people[2:-2], 1000]
    assert own.value["standardised_rate", large, 2016, 2018] == pytest.approx(expected)


def test_a_suppressed_count_leaves_the_other_regions_their_ratios():
    cube = mortflow.simulate(prefectures=3, years=(2018, 2019))
    first, second, _ = cube.prefecture.values
    cube["deaths"].loc[{"prefecture": first, "sex": "male", "year": 2018, "age": 80}] = np.nan
    cube["deaths"].loc[{"sex": "female", "year": 2019, "age": 80}] = np.nan
    table = rows(cube, pool_years=2).query("indicator == 'mortality_ratio'")
    own = table.set_index(["area", "sex", "first_year", "last_year"])
    men = cube.sel(sex="male", year=2018)
    rate = men.deaths.sum("prefecture") / men.exposure.where(men.deaths.notnull()).sum("prefecture")
    assert own.value[second, "male", 2018, 2018] == pytest.approx(men.deaths[1].sum() / (men.exposure[1] @ rate))
    for key in (("male", 2018, 2018), ("male", 2018, 2019), ("both", 2018, 2018)):
        assert own.value[second, *key] > 0 and "regions whose counts are known" in own.note[second, *key]
        assert np.isnan(own.value[first, *key]) and "suppressed" in own.note[first, *key]
    assert own.note[second, "male", 2019, 2019] == "" and np.isnan(own.value[second, "both", 2019, 2019])


def test_counts_that_lack_the_oldest_give_no_standardised_rate():
    table = rows(mortflow.simulate(prefectures=2, years=(2018, 2019)).sel(age=slice(89))).set_index("indicator")
    assert table.value["standardised_rate"].isna().all() and table.value["premature_rate"].notna().all()


def test_rates_alone_get_a_message():
    assert "need deaths and populations" in rows(mortflow.simulate(prefectures=2)[["rate"]]).note.item()


@pytest.mark.parametrize("until", [2016, None])
def test_excess_deaths_find_a_known_shock_and_add_up(until):
    cube = grouped(thinned(mortflow.simulate(prefectures=3, years=(1995, 2019)), [1e6, 2e6, 3e6]), ABRIDGED)
    added = (0.2 * cube.deaths * (cube.year == 2017)).round()
    smoothed = mortflow.smooth(cube.assign(deaths=cube.deaths + added, rate=(cube.deaths + added) / cube.exposure))
    options = {"model": {"model": "coherent"}, "levels": [0.95], "sampling": {"count": 400, "seed": 0}}
    curves = mortflow.forecast_rates(smoothed, model="coherent")
    found = excess_deaths(smoothed, curves, None, baseline_until=until, **options).sel(level=0.95)
    nation = found.sel(area="all", sex="both")
    assert found.year.values.tolist() == [2017, 2018, 2019]
    assert 0 < nation.lower[0] < added.sum() < nation.upper[0] and (nation.lower[1:] < 0).all()
    assert nation.excess[0] - nation.lower[0] < 1.3 * (nation.upper[0] - nation.excess[0]), "no prior on shocks"
    np.testing.assert_allclose(found.excess.drop_sel(area="all").sum("area"), found.excess.sel(area="all"), atol=1e-6)
    np.testing.assert_allclose(found.cumulative_excess, found.excess.cumsum("year"), atol=1e-6)
    # The years share the baseline's error, but not their chance.
    widths, whole = nation.upper - nation.lower, (nation.cumulative_upper - nation.cumulative_lower)[-1]
    assert np.linalg.norm(widths) < whole < widths.sum() and nation.cumulative_upper[0] == nation.upper[0]
    assert len(excess_table(found.expand_dims("level"))) == 4 * 3 * 3


def test_excess_deaths_say_where_deaths_are_missing_and_that_the_baseline_holds_the_pandemic():
    cube = grouped(mortflow.simulate(prefectures=2, years=(2010, 2022)), ABRIDGED)
    for name in ("deaths", "rate"):
        cube[name].loc[{"prefecture": cube.prefecture[0], "sex": "male", "year": 2022, "age": 80}] = np.nan
    smoothed = mortflow.smooth(cube)
    options = {"model": {"model": "coherent"}, "levels": [0.95], "sampling": {"count": 20, "seed": 0}}
    curves = mortflow.forecast_rates(smoothed, model="coherent")
    found = excess_deaths(smoothed, curves, None, baseline_until=2020, data=cube, **options)
    marked = excess_table(found).query("note != ''")
    assert len(marked) == 4 and set(marked.year) == {2022} and set(marked.sex) == {"male", "both"}
    assert "In 2022 some deaths are missing" in found.baseline and "COVID-19" in found.baseline
    earlier = found.assign(is_partial=found.is_partial.copy(data=found.is_partial.values[..., ::-1]))
    later = excess_table(earlier).query("note != '' and year == 2022")
    assert len(later) == 4 and later.note.str.contains("cumulative").all()


def test_excess_deaths_say_which_region_has_no_baseline():
    cube = grouped(mortflow.simulate(prefectures=3, years=(2008, 2019)), ABRIDGED)
    late = cube.prefecture.values[1]
    smoothed = mortflow.smooth(cube.where((cube.prefecture != late) | (cube.year > 2017)))
    options = {"model": {"model": "coherent"}, "levels": [0.95], "sampling": {"count": 20, "seed": 0}}
    curves = mortflow.forecast_rates(smoothed, model="coherent")
    found = excess_deaths(smoothed, curves, None, baseline_until=2017, **options)
    table = excess_table(found)
    assert (table.note.str.contains("no data in the baseline years") == table.area.isin([late, "all"])).all()
    assert f"no data of {late}" in found.baseline.replace("'", "")


def test_the_baseline_ends_before_a_mild_shock(reference):
    sweden = mortflow.read_data(reference / "data/countries.csv.gz").sel(prefecture=["Sweden"], year=slice(1975, None))
    assert find_baseline(mortflow.smooth(sweden))[0] == 2019
