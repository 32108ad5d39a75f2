"""Tiny regions, ignored blocks, and the baseline that offices use."""

import warnings

import numpy as np
import pytest
import xarray as xr

from backtests import records, scores
from mortflow import InputError, complete_life_table, forecast_rates, prediction_intervals, read_data, simulate, smooth
from mortflow.core.counts import poisson_deviance
from mortflow.life.observed import observed_life_table, smoothed_note
from panels import ABRIDGED, grouped, labelled, log_panel, panel, thinned

BLOCKS = [{"years": [2005, 2005]}, {"regions": ["north"], "years": [2000, 2002]}]


@pytest.mark.parametrize("firsts", [ABRIDGED, range(101)], ids=["groups", "single ages"])
@pytest.mark.parametrize("people", [[400, 400, 2000, 1e4, 1e5, 1e6], [400]], ids=["among others", "alone"])
def test_four_hundred_people_get_a_sensible_table(simulated, firsts, people):
    data = grouped(thinned(simulated.isel(prefecture=slice(len(people))), people), firsts)
    assert (data.deaths.sum("age") == 0).any()
    with warnings.catch_warnings(action="error"):
        smoothed = smooth(data)
        outlook = prediction_intervals(forecast_rates(smoothed), smoothed)
        tables = observed_life_table(smoothed), complete_life_table(smoothed), complete_life_table(smoothed, outlook)
    for table in tables:
        assert all(np.isfinite(values).all() for values in table.values())
        assert 60 < table.life_expectancy.sel(age=0).min() < table.life_expectancy.sel(age=0).max() < 95
    assert np.isfinite(outlook.upper).all()


def test_a_nation_with_no_deaths_is_a_fault():
    cube = panel()
    with pytest.raises(InputError, match=r"0 female deaths in 2002.*data\.ignore"):
        smooth(cube.assign(deaths=cube.deaths * (cube.year < 2002)))


def ignoring(tmp_path, cube, blocks=BLOCKS):
    labelled(cube).to_csv(tmp_path / "data.csv", index=False)
    return read_data(tmp_path / "data.csv", ignore=blocks)


def test_ignored_blocks_are_neither_fitted_nor_scored(tmp_path):
    cube = grouped(panel(("East", "North", "South"), years=(2000, 2011)), ABRIDGED)
    block = (cube.year == 2005) | ((cube.prefecture == "North") & (cube.year <= 2002))
    spoilt = cube.assign(deaths=cube.deaths.where(~block, 0), exposure=cube.exposure.where(~block, 7))
    smoothed = smooth(ignoring(tmp_path, cube))
    xr.testing.assert_identical(smoothed, smooth(ignoring(tmp_path, spoilt)))
    assert (smoothed.observed_rate.isnull() == block).all()
    assert abs(smoothed.log_rate - smooth(cube).log_rate).sel(year=2005, age=slice(50, None)).mean() < 0.06
    for table in (observed_life_table(smoothed), complete_life_table(smoothed)):
        assert (table.life_expectancy.isnull() == block).all()
    cells = scores(records(smoothed, 7, 3, 1, model="ensemble")[0], 1, ["adaptive"], [0.95])
    assert cells["cells_scored"][:, 0].tolist() == [0] + [19] * 6
    assert cells["interval_score"][1].mean() < 5 * cells["interval_score"][-1].mean()


def test_a_stand_in_for_an_ignored_year_does_not_look_ahead(tmp_path):
    cube = grouped(panel(("East", "North", "South"), years=(2000, 2008)), ABRIDGED)
    whole, cut = (
        smooth(ignoring(tmp_path, own))
        for own in (cube, cube.assign(deaths=cube.deaths * (1 + 0.1 * (cube.year > 2005))))
    )
    xr.testing.assert_equal(whole.sel(year=slice(2005)), cut.sel(year=slice(2005)))


def test_ignore_covers_a_hole_and_an_unfinished_last_year(tmp_path):
    cube = panel(years=(2000, 2006)).drop_sel(year=2003)
    result = ignoring(tmp_path, cube, [{"years": [2003, 2003]}, {"years": [2006, 2006]}])
    assert result.year.values.tolist() == list(range(2000, 2006))
    with pytest.raises(InputError, match=r"data\.ignore names 'Nord'.*North"):
        ignoring(tmp_path, cube, [{"regions": ["Nord"], "years": [2003, 2003]}])


def test_national_ratio_follows_its_definition():
    age, time = np.arange(90), np.arange(30)[:, None]
    ratios = np.log([[0.5, 1.2, 0.9], [1.5, 0.8, 1.1]])[:, np.digitize(age, (40, 75))]
    # Other slopes before the last 20 years, and other ratios before the last 5, must not count.
    truth = -9 + 0.08 * age - 0.02 * time + 0.05 * np.maximum(7 - time, 0) + ratios[:, None, None] * (time >= 22)
    smoothed = log_panel(truth[:, :, :27])
    smoothed["exposure"] = xr.full_like(smoothed.log_rate, 1e9)
    rates = forecast_rates(smoothed, model="national-ratio", horizon=3).forecast.isel(origin=-1)
    np.testing.assert_allclose(np.log(rates.transpose("prefecture", ...)), truth[:, :, 27:], atol=1e-5)


def test_poisson_deviance():
    expected = [6, 0, 2 * (4 * np.log(2) - 2)]
    assert poisson_deviance(np.array([0.0, 5, 4]), np.array([3.0, 5, 2])).tolist() == pytest.approx(expected)


def test_life_expectancies_that_rest_on_smoothed_rates_are_said_to():
    cube = thinned(simulate(prefectures=2, years=(2000, 2002)), [200, 1e6])
    tables = observed_life_table(smooth(cube))
    assert smoothed_note(tables).startswith("6 of the observed values")
    assert not smoothed_note(tables.isel(prefecture=[1]))
