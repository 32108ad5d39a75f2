"""Simulated paths, and their bounds."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from mortflow.intervals.paths.expectancy import quantile_bounds, steadied
from mortflow.intervals.paths.labelled import path_blocks

import mortflow
from mortflow.core.windows import Windows
from mortflow.intervals.paths import draws
from mortflow.life.observed import observed_life_table
from mortflow.scoring.expectancy_forecasts import forecast_life_expectancy


def test_quantiles_are_numpys():
    values = np.random.default_rng(0).normal(size=(3, 101))
    expected = np.quantile(values, [[0.1, 0.025], [0.9, 0.975]], axis=-1)
    np.testing.assert_allclose(quantile_bounds(values, [0.8, 0.95]), expected)


def test_bounds_reach_any_horizon_and_nest(outlook):
    own = outlook.isel(method=0)
    assert own.sizes["year"] == 40 > 2020 - 1985
    assert (own.lower <= own.underlying_lower).all() and (own.underlying_upper <= 1.02 * own.upper).all()
    assert (own.underlying_lower < own.forecast).all() and (own.forecast < own.underlying_upper).all()
    assert (np.log(own.underlying_upper / own.underlying_lower).diff("year").isel(year=slice(3, None)) > 0).all()


def test_the_paths_have_the_bounds_that_the_cube_states(outlook):
    own = outlook.isel(prefecture=[0], year=slice(12))
    paths = mortflow.simulate_paths(own, count=2000, keep_rates=True)
    bounds = own.sel(level=0.95).squeeze("method")
    for outside in (paths.rate < bounds.underlying_lower, paths.rate > bounds.underlying_upper):
        assert float(outside.mean()) == pytest.approx(0.025, abs=0.006)
    expected = mortflow.life_expectancy(paths.rate.isel(path=slice(20)))
    np.testing.assert_allclose(paths.life_expectancy.sel(age=[0, 65])[:20], expected, atol=0.01)


def test_steadied_bounds_widen_evenly_and_stay_near_the_paths(outlook):
    own = outlook.isel(prefecture=0, sex=0)
    life = mortflow.simulate_paths(outlook.isel(prefecture=[0], sex=[0])).life_expectancy.values[:, 0, 0, :, 0]
    raw = quantile_bounds(life.T, [0.95])
    low, high = bounds = steadied(raw, mortflow.life_expectancy(own.forecast).values[:, 0])
    assert np.diff(high - low).min() > -0.02 > np.diff(raw[1] - raw[0]).min()
    assert abs(bounds - raw).mean() < 0.1 and abs((bounds - raw).mean()) < 0.03


def test_regions_and_sexes_move_together_and_the_risk_is_downward(outlook):
    life = mortflow.simulate_paths(outlook.isel(year=slice(10))).life_expectancy.sel(age=0)
    assert 0.4 < np.corrcoef(life[:, 0, 0, -1], life[:, 1, 0, -1])[0, 1] < 1
    assert 0.4 < np.corrcoef(life[:, 0, 0, -1], life[:, 0, 1, -1])[0, 1] < 1
    low, middle, high = life[:, 0, 0, 1].quantile([0.025, 0.5, 0.975])
    assert middle - low > 1.3 * (high - middle)


def test_the_seed_alone_decides(outlook, monkeypatch):
    own = outlook.isel(year=slice(4))
    paths = mortflow.simulate_paths(own, count=50, seed=1)
    assert not paths.equals(mortflow.simulate_paths(own, count=50, seed=2))
    some = {"prefecture": [4, 1], "sex": [1]}
    xr.testing.assert_allclose(mortflow.simulate_paths(own.isel(some), count=50, seed=1), paths.isel(some))
    monkeypatch.setattr(draws, "BLOCK_CELLS", 1)
    xr.testing.assert_allclose(mortflow.simulate_paths(own, count=50, seed=1), paths)


def test_rates_are_not_held_unless_kept(outlook):
    tracemalloc.start()
    for _ in path_blocks(outlook, draws.Sampling(2000), keep_rates=False):
        peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.2 * 2000 * 4 * outlook.forecast.size


def test_an_outlook_without_paths_is_refused(smoothed):
    plain = mortflow.prediction_intervals(mortflow.forecast_rates(smoothed, model="naive", horizon=1), smoothed)
    with pytest.raises(mortflow.InputError, match="paths"):
        mortflow.simulate_paths(plain)


def test_underlying_bounds_of_thinned_data_hold_the_full_datas_life_expectancy(reference):
    full = mortflow.read_data(reference / "data/sweden.csv.gz")
    deaths = full.deaths.copy(data=np.random.default_rng(0).binomial(full.deaths.fillna(0).round().astype(int), 0.03))
    exposure = 0.03 * full.exposure
    thin = full.assign(deaths=deaths.astype(float), exposure=exposure, rate=deaths / exposure.where(exposure > 0))
    thin = mortflow.smooth(thin.sel(year=slice(2009)))
    ahead = mortflow.prediction_intervals(mortflow.forecast_rates(thin, model="coherent"), thin, methods=["paths"])
    low, high = mortflow.simulate_paths(ahead).life_expectancy.sel(age=0).quantile([0.025, 0.975], "path")
    truth = mortflow.life_expectancy(np.exp(mortflow.smooth(full.sel(year=slice(2010, None))).log_rate)).sel(age=0)
    assert ((low <= truth) & (truth <= high)).mean() > 0.9
    assert (high - low).mean() < 5


def test_bounds_on_life_expectancy_do_not_look_ahead(simulated):
    windows, later = Windows(2000, 2020, 3, 11, 2), 1 + 0.2 * (simulated.year > 2018)

    def upper(factor):
        cube = simulated.assign(deaths=simulated.deaths * factor, rate=simulated.rate * factor)
        smoothed = mortflow.smooth(cube.sel(year=slice(2000, None)))
        forecasts, observed = mortflow.forecast_rates(smoothed, model="coherent"), observed_life_table(smoothed)
        return forecast_life_expectancy(
            forecasts, smoothed, observed.life_expectancy, windows, [0.95], draws.Sampling(50)
        ).upper

    before, after = upper(1), upper(later)
    assert before.sel(origin=2018).equals(after.sel(origin=2018))
    assert not before.sel(origin=2019).equals(after.sel(origin=2019))
