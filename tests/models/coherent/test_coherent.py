"""The model `coherent`."""

import numpy as np
import pytest
import xarray as xr

import mortflow
from mortflow.core.counts import poisson_deviance
from panels import thinned


def last(smoothed, horizon=10, **options):
    origins = [int(smoothed.year[-1])]
    return mortflow.forecast_rates(smoothed, model="coherent", horizon=horizon, origins=origins, **options)


def log_forecast(smoothed, horizon=10, **options):
    return np.log(last(smoothed, horizon, **options).forecast.isel(origin=0).astype(float))


def shocked(simulated, year, size=1.2):
    deaths = simulated.deaths * xr.where((simulated.year == year) & (simulated.age >= 30), size, 1)
    return mortflow.smooth(simulated.assign(deaths=deaths, rate=deaths / simulated.exposure))


@pytest.mark.parametrize("year", [2003, 2020])
def test_a_shock_is_found_in_any_year_and_passes(simulated, year):
    calm, hit = (shocked(simulated.sel(year=slice(year)), year, size) for size in (1, 1.2))
    excess = last(hit).excess.mean(["prefecture", "sex"])
    assert 0.1 < excess.sel(year=year) < 0.25
    assert excess.min() >= 0 and excess.sel(year=slice(year - 1)).max() < 0.03
    raised = (log_forecast(hit) - log_forecast(calm)).sel(age=slice(60, 85)).mean(["prefecture", "sex", "age"])
    assert 0.04 < raised.sel(horizon=1) < 0.13 and abs(raised.sel(horizon=6)) < 0.03
    slow = (log_forecast(hit, shock_half_life=5) - log_forecast(calm)).sel(age=slice(60, 85), horizon=6).mean()
    assert slow > raised.sel(horizon=6) + 0.03


@pytest.mark.parametrize("improvement", [0.0, 0.02])
def test_the_long_run_improvement_can_be_set(smoothed, improvement):
    fall = -log_forecast(smoothed, 100, improvement=improvement).sel(age=slice(20, 80)).diff("horizon")
    assert float(fall.isel(horizon=-1).mean()) == pytest.approx(improvement, abs=1e-3)
    assert f"{improvement:.2%}" in last(smoothed, improvement=improvement).attrs["assumptions"]


def test_regions_converge_as_asked(smoothed):
    fast, slow = (
        log_forecast(smoothed, 40, convergence_half_life=years).sel(horizon=40).std("prefecture").mean()
        for years in (10, 1000)
    )
    assert fast < 0.15 * slow


def test_a_small_region_borrows_and_a_large_one_does_not(simulated):
    truth = simulated.true_rate.mean("prefecture") * xr.DataArray([1, 1, 1, 1, 1.3, 1.3], [simulated.prefecture])
    truth = truth.transpose(*simulated.true_rate.dims)
    cube = thinned(simulated.assign(true_rate=truth).sel(year=slice(2011, None)), [3e6] * 5 + [40])
    gap = log_forecast(mortflow.smooth(cube)).sel(horizon=1, age=slice(50, 85)).mean(["sex", "age"])
    large, small = gap[4] - gap[0], gap[5] - gap[0]
    assert float(large) == pytest.approx(np.log(1.3), abs=0.02)
    assert small < 0.75 * large


@pytest.fixture(scope="module", params=["sweden.csv.gz", "australia.csv"])
def real(request, reference):
    return mortflow.smooth(mortflow.read_data(reference / "data" / request.param))


def test_males_stay_above_females(real):
    far = log_forecast(real, 100).sel(horizon=[50, 100])
    assert ((far.sel(sex="male") < far.sel(sex="female")).mean(["prefecture", "age"]) <= 0.01).all()


def test_it_is_no_worse_than_ensemble(real):
    origin = int(real.year[-1]) - 10
    later = real.sel(year=slice(origin + 1, None)).transpose("sex", "year", "prefecture", "age")
    deaths, exposure = (later.observed_rate.fillna(0) * later.exposure).values, later.exposure.values
    new, old = (
        poisson_deviance(
            deaths, exposure * mortflow.forecast_rates(real, model=model, origins=[origin]).forecast.values[:, :, 0]
        ).mean()
        for model in ("coherent", "ensemble")
    )
    assert new < 1.02 * old
