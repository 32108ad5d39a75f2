import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mortflow import InputError, forecast_rates, life_expectancy, life_table, read_data, smooth
from mortflow.core.windows import Windows
from mortflow.life.observed import observed_life_table
from mortflow.scoring.expectancy_forecasts import ExpectancyForecasts
from mortflow.scoring.longevity import life_expectancy_metrics


def rates(values, first_age=0):
    return xr.DataArray(values, {"age": first_age + np.arange(len(values))}).assign_coords(sex="female")


def from_every_origin(*arguments):
    life = ExpectancyForecasts(*arguments)
    return life.with_last_origin(life.tested())


def test_a_constant_rate_gives_its_inverse():
    np.testing.assert_allclose(life_table(rates([0.02] * 96)).life_expectancy, 50)


def test_a_table_by_hand():
    lived = 0.053 + 2.8 * 0.01
    dying = 0.01 / (1 + (1 - lived) * 0.01)
    table = life_table(rates([0.01, 0.5]))
    assert table.survivors.values.tolist() == pytest.approx([1, 1 - dying])
    assert table.life_expectancy[0] == pytest.approx(1 - (1 - lived) * dying + (1 - dying) / 0.5)


def test_rates_above_two_leave_no_negative_survivors():
    table = life_table(rates([0.3, 3.0, 0.5], first_age=98))
    assert table.survivors.min() == 0 and (table.life_expectancy > 0).all()


def test_no_life_expectancy_at_birth_without_the_young():
    assert life_expectancy(rates([0.1] * 46, first_age=50)).age.values.tolist() == [65]
    with pytest.raises(InputError, match="consecutive"):
        life_table(rates([0.1] * 10)[::5])


def test_a_last_age_that_is_not_open_is_flagged(simulated):
    assert "caution" in observed_life_table(smooth(simulated[["rate"]].isel(year=[0]))).attrs
    assert "caution" not in observed_life_table(smooth(simulated.isel(year=[0]))).attrs


def test_bounds_hold_and_do_not_look_ahead(smoothed):
    windows, observed = Windows(1985, 2020, 10, 11, 5), life_expectancy(observed_life_table(smoothed).rate)
    forecasts = forecast_rates(smoothed, horizon=5)
    cube = from_every_origin(forecasts, smoothed, observed, windows, [0.95])
    assert life_expectancy_metrics(cube, 5).ecp.mean() == pytest.approx(0.95, abs=0.05)
    changed = from_every_origin(forecasts, smoothed, observed + 3 * (observed.year > 2015), windows, [0.95])
    assert cube.upper.sel(origin=2015).equals(changed.upper.sel(origin=2015))
    assert not cube.upper.sel(origin=2016).equals(changed.upper.sel(origin=2016))


def test_life_expectancy_against_r(reference):
    expected = pd.read_csv(reference / "expected/jmd_national_life_expectancy.csv").set_index(["sex", "year"])
    observed = smooth(read_data(reference / "data/jmd_national", format="hmd"))
    ours = life_expectancy(observed_life_table(observed).rate).sel(prefecture="Japan").to_series().unstack()
    np.testing.assert_allclose(ours.loc[expected.index], expected, atol=0.01)
