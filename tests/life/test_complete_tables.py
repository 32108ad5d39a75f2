import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from mortflow import complete_life_table, forecast_rates, life_table, prediction_intervals, read_data, simulate, smooth
from mortflow.core.ages import Ages
from mortflow.life.complete import abridged
from mortflow.life.observed import observed_life_table
from mortflow.life.ungroup import ungroup
from panels import ABRIDGED, grouped, panel

CUBE = panel(years=(2000, 2007))
CUTS = st.sets(st.integers(1, 99), max_size=20).map(lambda cuts: sorted({0, 30, 60, 75, *cuts}))


@pytest.mark.parametrize("firsts", [ABRIDGED, range(0, 90, 10)])
def test_a_grouped_table_agrees_with_the_single_one(simulated, firsts):
    single, ages = life_table(simulated.true_rate.isel(year=0)), Ages(tuple(firsts))
    lived = single.person_years.values
    rate = ages.label(simulated.true_rate.isel(year=0).sel(age=list(firsts)))
    rate.values = Ages.of(single).total(lived * simulated.true_rate.values[:, :, 0], ages) / Ages.of(single).total(
        lived, ages
    )
    gap = life_table(rate).life_expectancy - single.life_expectancy
    assert abs(gap).max() < (0.02 if len(ages) > 10 else 0.08)


@settings(max_examples=25)
@given(firsts=CUTS)
def test_each_group_keeps_its_deaths(firsts):
    smoothed = smooth(grouped(CUBE.isel(year=[0]), firsts), max_age=110)
    table, ages = complete_life_table(smoothed), Ages.of(smoothed)
    assert table.age.values.tolist() == list(range(111))
    deaths, lived = (
        Ages.of(table).total(v.values, ages) for v in (table.rate * table.person_years, table.person_years)
    )
    np.testing.assert_allclose(deaths / lived, np.exp(smoothed.log_rate), rtol=0.01)
    assert table.rate.sel(age=slice(80, None)).diff("age").min() >= 0 and table.rate.max() < 1


@settings(max_examples=15)
@given(firsts=CUTS, closed=st.booleans(), origin=st.integers(2001, 2006))
def test_ungrouping_and_closure_do_not_look_ahead(firsts, closed, origin):
    cube = grouped(CUBE, firsts, firsts[-1] + 1 if closed else None)
    factor = xr.where(cube.year > origin, 1 + cube.age / 100, 1)
    changed = cube.assign(deaths=cube.deaths * factor**2, exposure=cube.exposure * factor, rate=cube.rate * factor)
    before, after = (complete_life_table(smooth(own)).rate for own in (cube, changed))
    np.testing.assert_allclose(before.sel(year=slice(origin)), after.sel(year=slice(origin)), rtol=1e-12)
    assert not np.allclose(before, after)


def test_a_growing_open_group_stands_for_higher_rates():
    ages = Ages(ABRIDGED)
    rate = grouped(CUBE, ABRIDGED).rate.values[0, 0, 0]
    steady, growing = (ungroup(rate, ages, growth) for growth in (0, 0.04))
    assert (growing[88:] > steady[88:]).all()
    np.testing.assert_allclose(growing[:60], steady[:60], rtol=1e-3)


def test_the_under_fives_keep_their_rate_where_a_fifth_of_infants_die():
    ages = Ages(tuple(range(0, 90, 5)))
    rate = np.r_[0.07, 0.002 * np.exp(0.055 * (ages.starts[1:] - 5))]
    table = life_table(xr.DataArray(ungroup(rate, ages), {"age": range(111), "sex": "female"}, "age"))
    assert table.death_probability[0] > 0.2
    assert float((1 - table.survivors[5]) / table.person_years[:5].sum()) == pytest.approx(0.07, rel=0.005)


@pytest.mark.parametrize("ages", [Ages(ABRIDGED), Ages(tuple(range(80)), 80), Ages((0, 50, 108, 112, 115))])
def test_an_abridged_table_is_the_complete_one_summed(ages):
    complete = complete_life_table(smooth(CUBE.isel(year=[0])))
    table = abridged(complete, ages)
    assert Ages.of(table) == ages
    np.testing.assert_array_equal(table.life_expectancy.sel(age=[0, 50]), complete.life_expectancy.sel(age=[0, 50]))
    np.testing.assert_allclose(table.person_years.sum("age"), complete.person_years[..., : ages.end].sum("age"))
    np.testing.assert_allclose((table.survivors * (1 - table.death_probability))[..., :-1], table.survivors[..., 1:])
    assert (table.death_probability[..., -1] == 1).all() == ages.is_open


@pytest.mark.parametrize("firsts", [ABRIDGED, range(96)], ids=["groups", "single ages"])
def test_an_observed_table_keeps_its_rates_and_is_closed_like_the_complete_one(simulated, firsts):
    data = grouped(simulated, firsts)
    growing = np.exp(0.04 * (data.year - 2000) * (data.age == data.age[-1]))
    smoothed = smooth(data.assign(deaths=data.deaths * growing, exposure=data.exposure * growing))
    table = observed_life_table(smoothed).isel(year=-1)
    found = table.survivors * table.death_probability / table.person_years
    np.testing.assert_allclose(found[..., :-1], table.rate[..., :-1], rtol=1e-3, atol=1e-9)
    oldest, complete = table.isel(age=-1), complete_life_table(smoothed).isel(year=-1).sel(age=firsts[-1])
    assert (oldest.life_expectancy < 0.97 / oldest.rate).all()
    assert abs((oldest.life_expectancy / complete.life_expectancy).mean() - 1) < 0.02


def test_wild_rates_still_give_a_table_that_rises():
    rate = np.exp(np.random.default_rng(0).normal(-2, 1.5, size=(50, 96)))
    single = ungroup(rate, Ages(tuple(range(96))))
    np.testing.assert_allclose(single[:, :80], rate[:, :80])
    assert np.isfinite(single).all() and np.diff(single[:, 80:]).min() >= -1e-12


def test_the_forecast_continues_the_observed_tables(simulated):
    smoothed = smooth(grouped(simulated, ABRIDGED))
    ahead = complete_life_table(smoothed, prediction_intervals(forecast_rates(smoothed, model="naive"), smoothed))
    assert ahead.year.values.tolist() == list(range(2021, 2031))
    np.testing.assert_allclose(ahead.rate.sel(year=2030), complete_life_table(smoothed).rate.sel(year=2020), rtol=1e-5)


@pytest.mark.parametrize("name", ["sweden", "countries"])
def test_life_expectancy_from_groups_against_single_ages(reference, name):
    observed = read_data(reference / f"data/{name}.csv.gz", years=[1990, 2019 if name == "sweden" else 2023])
    single = smooth(observed, max_age=100)
    large = observed.exposure.isel(year=-1).sum(["sex", "age"]) > (1e6 if name == "sweden" else 0)
    raw, complete = (make(single).life_expectancy.sel(age=0) for make in (observed_life_table, complete_life_table))
    truth = raw.where(large, complete)
    ours = complete_life_table(smooth(grouped(observed, ABRIDGED))).life_expectancy.sel(age=0)
    assert abs(ours - truth).sel(year=slice(2000, None)).mean() < 0.07


def test_the_first_years_table_allows_for_a_growing_open_group():
    cube = simulate(prefectures=1, years=(2000, 2009))
    people = cube.exposure.isel(year=0, drop=True) * np.exp(0.04 * (cube.year - 2000))
    deaths = people * cube.true_rate.isel(year=0, drop=True)
    cube = cube.assign(exposure=people.transpose(*cube.exposure.dims), deaths=deaths.transpose(*cube.deaths.dims))
    smoothed = smooth(grouped(cube, [0, 1, *range(5, 85, 5)]))
    at_birth = complete_life_table(smoothed).life_expectancy.sel(age=0)
    assert abs(at_birth.sel(year=2000) - at_birth.sel(year=2005)).max() < 0.02
