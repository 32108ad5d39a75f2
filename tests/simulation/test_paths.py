"""Simulated paths, and their bounds."""

import numpy as np
import pytest
import xarray as xr

import mortflow
from mortflow.core.windows import Windows
from mortflow.life.complete import forecast_table
from mortflow.life.observed import observed_life_table
from mortflow.outlook.outlook import Outlook
from mortflow.scoring.expectancy_forecasts import ExpectancyForecasts
from mortflow.simulation import forecast_draws as draws
from mortflow.simulation.quantiles import quantile_bounds
from mortflow.simulation.stored_process import stored_process
from mortflow.summary import samples as sampled
from panels import grouped


def test_bounds_are_numpys_quantiles_with_less_noise():
    values = np.random.default_rng(0).lognormal(sigma=0.3, size=(2000, 1000))
    ours, plain = quantile_bounds(values, [0.8, 0.95]), np.quantile(values, [[0.1, 0.025], [0.9, 0.975]], axis=-1)
    np.testing.assert_allclose(ours.mean(axis=-1), plain.mean(axis=-1), rtol=0.005)
    assert (ours.std(axis=-1) < plain.std(axis=-1)).all()
    assert (quantile_bounds((values > 1.8).astype(float), [0.8, 0.95])[0] == 0).all()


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
    for path in range(3):
        table = forecast_table(own.assign(forecast=paths.rate.isel(path=path, drop=True)))
        found = paths.life_expectancy.isel(path=path).sel(age=[0, 65])
        np.testing.assert_allclose(found, table.life_expectancy.sel(age=[0, 65]), atol=0.03)


def test_bounds_hardly_move_with_the_seed(outlook):
    own = outlook.isel(year=[29])
    first, second = (mortflow.summarise(own, seed=seed).sel(level=0.95, age=0) for seed in (0, 1))
    for side in ("underlying_lower", "underlying_upper"):
        assert 0 < abs(first[side] - second[side]).max() < 0.15


def test_an_early_open_group_does_not_multiply_the_error_in_the_pace(simulated):
    def at_single_ages(first):
        smoothed = mortflow.smooth(grouped(simulated.isel(prefecture=[0]), (0, 1, *range(5, first + 1, 5))))
        outlook = mortflow.forecast(smoothed, horizon=30)
        populations = Outlook.of(outlook)
        elasticity = populations.schedule(populations.areas[0], "male", slice(None)).elasticity[-1]
        return stored_process(outlook, "male").long_term(30)[-1] / elasticity

    assert at_single_ages(65) < 2 * at_single_ages(85)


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
    monkeypatch.setattr(sampled, "SPAN_CELLS", 1)
    xr.testing.assert_allclose(mortflow.simulate_paths(own, count=50, seed=1), paths)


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


@pytest.mark.slow
def test_bounds_on_life_expectancy_do_not_look_ahead(simulated):
    windows, later = Windows(2000, 2020, 3, 11, 2), 1 + 0.2 * (simulated.year > 2018)

    def upper(factor):
        cube = simulated.assign(deaths=simulated.deaths * factor, rate=simulated.rate * factor)
        smoothed = mortflow.smooth(cube.sel(year=slice(2000, None)))
        forecasts, observed = mortflow.forecast_rates(smoothed, model="coherent"), observed_life_table(smoothed)
        life = ExpectancyForecasts(forecasts, smoothed, observed.life_expectancy, windows, [0.95], draws.Sampling(50))
        return life.with_last_origin(life.tested()).upper

    before, after = upper(1), upper(later)
    assert before.sel(origin=2018).equals(after.sel(origin=2018))
    assert not before.sel(origin=2019).equals(after.sel(origin=2019))


def test_bounds_on_rates_alone_allow_for_their_noise():
    rates = mortflow.simulate(prefectures=6, years=(1995, 2019))[["rate"]]
    found = mortflow.backtest(rates, models=["coherent"], methods=["paths"], levels=[0.95], test_years=3, horizon=2)
    assert found.interval.ecp.mean() > 0.9
