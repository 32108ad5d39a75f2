import numpy as np
import pytest
import xarray as xr
from scipy.optimize import linprog
from statsmodels.regression.linear_model import yule_walker

from backtests import records, scores
from mortflow import DataWarning, InputError, forecast_rates, prediction_intervals, smooth
from mortflow.core.ages import Ages
from mortflow.core.windows import Windows
from mortflow.functional.conformal.quantile_regression import quantile_regression
from mortflow.functional.conformal.sequential import autoregressive_order, next_quantiles
from mortflow.intervals import METHODS
from mortflow.intervals.adaptive import weighted_quantile
from mortflow.intervals.record import Record
from mortflow.models import MODELS


def constant_forecasts(observed, validation_years, horizon=1):
    years, prefectures, ages = observed.shape
    windows = Windows(1, years, 5, validation_years, horizon)
    return Record(np.ones((horizon, years - 1, prefectures, ages)), observed, None, Ages.starting(range(ages)), windows)


@pytest.mark.parametrize("method", METHODS)
def test_coverage_on_exchangeable_errors(method):
    observed = 1 + np.random.default_rng(0).normal(size=(130, 10, 32)) * np.linspace(0.01, 0.1, 32)
    coverage = scores(constant_forecasts(observed, 100), 1, [method], [0.8, 0.95])["ecp"].mean(axis=(0, 1, 3))
    # paths also leaves room for shocks, and these errors hold none.
    assert (coverage > [0.76, 0.91]).all() and (coverage < ([0.9, 0.99] if method == "paths" else [0.84, 0.99])).all()


def test_half_widths_follow_their_definitions():
    observed = 1 + 0.05 * np.random.default_rng(0).normal(size=(30, 1, 8))
    observed[20, 0, 3] = np.nan
    methods = ["split-sd", "split-quantile", "sequential-constant"]
    upper = constant_forecasts(observed, 11, horizon=3).bounds(27, 3, methods, [0.9])[1][:, 0, 0] - 1
    errors = observed[:, 0] - 1
    validation = errors[16:25]  # years 17 to 25: the 12 - h that are forecast from year 14 on
    spread = np.nanstd(validation, axis=0, ddof=1)
    factor = np.nanquantile(abs(validation) / spread, 0.9, method="inverted_cdf")
    np.testing.assert_allclose(upper[0], factor * spread)
    np.testing.assert_allclose(upper[1], np.nanquantile(abs(validation), 0.9, axis=0))
    np.testing.assert_allclose(upper[2], np.nanquantile(abs(errors[4:27]), 0.9, axis=0, method="inverted_cdf"))


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
@pytest.mark.parametrize("ties", [False, True])
def test_quantile_regression_reaches_the_optimum(level, ties):
    rng = np.random.default_rng(0)
    design, response = abs(rng.normal(size=(25, 4, 30))), abs(rng.normal(size=(25, 30)))
    if ties:
        design, response = design.round(), response.round()
    design[:, 0] = 1
    response[0], design[1, 1:] = 0, 0
    fits = quantile_regression(design.transpose(1, 2, 0), response.T, level).T
    for x, y, coefficients in zip(design, response, fits, strict=True):
        cost = np.r_[np.zeros(4), np.full(30, level), np.full(30, 1 - level)]
        best = linprog(
            cost, A_eq=np.c_[x.T, np.eye(30), -np.eye(30)], b_eq=y, bounds=[(None, None)] * 4 + [(0, None)] * 60
        )
        residual = y - coefficients @ x
        assert (residual * (level - (residual < 0))).sum() == pytest.approx(best.fun, abs=1e-6)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_lag_order_has_the_least_aic():
    series = abs(np.random.default_rng(0).normal(size=(20, 40)).cumsum(axis=1))
    aic = [[80 * np.log(yule_walker(row, p, method="mle")[1]) + 2 * p for p in range(1, 6)] for row in series]
    assert autoregressive_order(series, 5).tolist() == (np.argmin(aic, axis=1) + 1).tolist()


def test_sequential_uses_its_lags():
    alternating = np.tile([1.0, 5.0], 15) + 0.01 * np.random.default_rng(0).random(30)
    quantiles = next_quantiles(np.array([alternating[1:], alternating[:-1]]), np.array([0.95]))
    np.testing.assert_allclose(quantiles[0], [1, 5], atol=0.1)


def test_few_errors_still_reach_a_high_level():
    draws, levels = abs(np.random.default_rng(0).normal(size=(2000, 7))), np.array([0.8, 0.95, 0.99])
    covered = [row[0] <= weighted_quantile(row[1:], np.ones(6), levels) for row in draws]
    np.testing.assert_allclose(np.mean(covered, axis=0), [6 / 7, 0.95, 0.99], atol=0.025)


def test_adaptive_holds_on_simulated_deaths(smoothed):
    for record in records(smoothed, horizon=5, model="ensemble"):
        for horizon in (1, 5):
            coverage = scores(record, horizon, ["adaptive"], [0.8, 0.95])["ecp"].mean(axis=(0, 1, 3))
            # Simulated trends are tamer than the real ones that set the bounds' growth, so they err wide.
            assert 0.77 < coverage[0] < 0.88 and 0.935 < coverage[1] < 0.985


def test_bounds_end_where_the_history_does(smoothed):
    forecasts = forecast_rates(smoothed, model="naive", horizon=30)
    with pytest.warns(DataWarning, match="only so far"):
        cube = prediction_intervals(forecasts, smoothed, methods=["split-sd", "adaptive"], levels=[0.9])
    assert cube.longest_horizon.values.tolist() == [10, 25]
    assert (cube.upper.notnull() == (cube.horizon <= cube.longest_horizon)).all()
    assert cube.forecast.notnull().all()
    assert "split-sd to 2030, adaptive to 2045" in cube.attrs["note"]
    with pytest.raises(InputError, match="do not match"):
        prediction_intervals(forecasts, smoothed.isel(year=slice(-1)))


def test_a_runaway_forecast_carries_a_caution(smoothed):
    forecasts = forecast_rates(smoothed, model="naive", horizon=1)
    assert "caution" not in prediction_intervals(forecasts, smoothed).attrs
    forecasts.forecast[0, 0, -1, 2] *= 50
    with pytest.warns(DataWarning, match=f"{smoothed.prefecture.values[2]} are over 3 times"):
        assert "caution" in prediction_intervals(forecasts, smoothed).attrs


def forecast_and_bounds(data, model, protocol, smoothing):
    smoothed = smooth(data, method=smoothing)
    record = records(smoothed, 4, 5, 3, model=model, protocol=protocol)[0]
    return np.concatenate([record.history(2001, 3).point[None, None], *record.bounds(2001, 3, list(METHODS), [0.9])])


@pytest.mark.parametrize(
    ("model", "protocol", "smoothing"),
    [
        *[(model, "strict", "poisson") for model in MODELS],
        ("twa-owa-ffm", "strict", "spline"),
        *[(model, "published", "poisson") for model in ("twa-owa-ffm", "twa-ffm", "twa-mfts")],
    ],
)
@pytest.mark.slow
def test_only_the_published_protocol_looks_ahead(simulated, model, protocol, smoothing):
    data = simulated.isel(prefecture=[0, 1, 2], year=slice(20), age=slice(40, None))
    factor = xr.where(data.year > 2001, 1 + data.age / 100, 1)
    changed = data.assign(deaths=data.deaths * factor**2, exposure=data.exposure * factor, rate=data.rate * factor)
    before, after = (forecast_and_bounds(cube, model, protocol, smoothing) for cube in (data, changed))
    assert np.isfinite(before).all()
    assert np.array_equal(before, after) == (protocol == "strict")


def test_a_series_gets_the_same_quantiles_alone_as_among_others(monkeypatch):
    monkeypatch.setattr("mortflow.functional.conformal.quantile_regression.CHUNK", 64)
    series, levels = abs(np.random.default_rng(0).normal(size=(100, 38)).cumsum(axis=1)).round(1), np.array([0.8, 0.95])
    series[0] = 0
    alone = [[next_quantiles(row[None], level[None]).item() for row in series] for level in levels]
    np.testing.assert_allclose(next_quantiles(series, levels), alone, rtol=1e-12, atol=1e-100)
