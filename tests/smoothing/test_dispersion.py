"""Counts that are not Poisson, and rates whose zeros are real."""

import numpy as np
import pytest
import xarray as xr

from mortflow import DataWarning, forecast, forecast_deaths, forecast_rates, prediction_intervals, simulate, smooth
from mortflow.core.ages import Ages
from mortflow.core.counts import effective, estimate_dispersion
from mortflow.core.cubes import write_cube
from mortflow.data.quality import cautions_of
from mortflow.life.observed import observed_life_table, with_chance_spread
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.scoring.evaluate import read_record
from panels import ABRIDGED, count_of, grouped, thinned

pytestmark = pytest.mark.slow

PENSION = 12_000


def area(people, years=(2005, 2019)):
    return thinned(simulate(prefectures=len(people), years=years, seed=2), people)


def with_deaths(cube, deaths, exposure):
    cube = cube.assign(deaths=cube.deaths.copy(data=np.asarray(deaths, float)), exposure=exposure)
    return cube.assign(rate=cube.deaths / cube.exposure)


def estimate(cube):
    return estimate_dispersion(cube.deaths.values, cube.exposure.values, Ages.of(cube))


@pytest.fixture(scope="module")
def lives():
    return area([30_000, 20_000])


@pytest.fixture(scope="module")
def amounts(lives):
    with pytest.warns(DataWarning, match="amounts of pension"):
        return smooth(with_deaths(lives, lives.deaths * PENSION, lives.exposure * PENSION))


@pytest.mark.parametrize("people", [200, 5_000, 1e6, 1e8])
def test_poisson_counts_have_a_dispersion_of_exactly_one(people):
    cube = area([people])
    assert (estimate(cube) == 1).all() and (estimate(grouped(cube, ABRIDGED)) == 1).all()


def test_cohort_ripples_and_one_wrong_cell_are_not_dispersion():
    cube = area([1e8])
    ripple = np.random.default_rng(0).normal(1, 0.03, 200)[(cube.year - cube.age).values - 1850]
    deaths = cube.deaths.values * ripple
    deaths[0, 0, 3, 10] *= 10
    smoothed = smooth(with_deaths(cube, deaths, cube.exposure))
    assert "dispersion" not in smoothed and not cautions_of(smoothed)


def test_unequal_amounts_have_their_mean_square_over_their_mean():
    cube, shape = area([1e6]), 2
    paid = np.random.default_rng(0).gamma(shape * cube.deaths.values, PENSION / shape)
    found = estimate(with_deaths(cube, paid, cube.exposure * PENSION))
    np.testing.assert_allclose(found[2:], PENSION * (1 + 1 / shape), rtol=0.25)


def test_a_register_that_turns_noisy_changes_no_earlier_year(lives):
    factor = xr.where(lives.year >= 2012, 4, 1)
    cube = with_deaths(lives, lives.deaths * factor, lives.exposure * factor)
    found = estimate(cube)
    assert (found[:7] == 1).all() and found[-1] == pytest.approx(4, rel=0.25)
    np.testing.assert_array_equal(estimate(cube.isel(year=slice(11))), found[:11])


def test_amounts_stay_as_given_and_are_noted(lives, amounts):
    np.testing.assert_allclose(amounts.dispersion, PENSION, rtol=0.25)
    np.testing.assert_allclose(amounts.deaths.sum(), PENSION * lives.deaths.sum())
    assert count_of(amounts, "years whose deaths vary") == 15 and len(cautions_of(amounts)) == 1


def test_amounts_are_as_precise_as_the_lives_behind_them(lives, amounts):
    def results(smoothed):
        outlook = prediction_intervals(forecast_rates(smoothed, model="coherent", horizon=2), smoothed).sel(age=70)
        spread = with_chance_spread(observed_life_table(smoothed), smoothed).chance_spread
        return outlook.forecast, outlook.upper - outlook.lower, spread

    by_lives = smooth(lives)
    assert abs(amounts.log_rate - by_lives.log_rate).mean() < 0.03
    for found, right in zip(results(amounts), results(by_lives), strict=True):
        np.testing.assert_allclose(found, right, rtol=0.2)


def test_a_few_large_pensions_are_too_few_for_a_life_table():
    cube = area([30_000, 500], years=(2017, 2019))
    with pytest.warns(DataWarning, match="amounts of pension"):
        smoothed = smooth(with_deaths(cube, cube.deaths * PENSION, cube.exposure * PENSION))
    assert observed_life_table(smoothed).rate_is_smoothed.all(["sex", "year", "age"]).values.tolist() == [False, True]


def test_the_backtest_jobs_read_effective_exposures(amounts, tmp_path):
    write_cube(amounts, tmp_path / "smoothed.nc", "Smoothed")
    write_cube(forecast_rates(amounts, model="naive", horizon=2), tmp_path / "curves.nc", "Curves")
    sizes = {"test_years": 2, "validation_years": 3, "horizon": 2}
    record, *_ = read_record(tmp_path / "curves.nc", tmp_path / "smoothed.nc", "male", sizes, [], Assumptions())
    np.testing.assert_allclose(record.exposure, effective(amounts).exposure.sel(sex="male").transpose("year", ...))


def test_the_zeros_of_a_small_area_are_real_with_rates_alone():
    cube = area([30_000], years=(2012, 2019))
    found, spline = smooth(cube[["rate"]]), smooth(cube[["rate"]], method="spline")

    def young_rates_over_true(smoothed):
        return float((np.exp(smoothed.log_rate) / cube.true_rate).sel(age=slice(1, 40)).mean())

    assert young_rates_over_true(found) == pytest.approx(1, abs=0.4) and young_rates_over_true(spline) > 3
    assert found.smoothing == "poisson" and set(found) == {"log_rate", "observed_rate"}
    assert count_of(found, "many zeros") == 16
    earlier = smooth(cube[["rate"]].isel(year=slice(3)))
    np.testing.assert_allclose(earlier.log_rate, found.log_rate.isel(year=slice(3)))


def test_a_large_region_keeps_its_spline_beside_a_small_one():
    rates = area([2e7, 30_000], years=(2018, 2019))[["rate"]]
    found = smooth(rates)
    assert found.smoothing == "spline and poisson"
    np.testing.assert_array_equal(found.log_rate[0], smooth(rates, method="spline").log_rate[0])


@pytest.mark.parametrize("ages", [[], [8], list(range(40, 50))], ids=["none", "stray", "missing"])
def test_zeros_that_chance_does_not_explain_keep_the_spline(ages):
    rates = area([2e7], years=(2018, 2019))[["rate"]]
    rates.rate[..., ages] = 0
    xr.testing.assert_identical(smooth(rates), smooth(rates, method="spline"))


def test_bounds_on_the_deaths_of_amounts_are_as_wide_as_those_of_lives(lives, amounts):
    widths = []
    for data in (lives, amounts):
        outlook = forecast(data, 1)
        found = forecast_deaths(outlook, outlook.population)
        widths.append(float(((found.upper - found.lower) / found.deaths).mean()))
    assert widths[1] == pytest.approx(widths[0], rel=0.15)
