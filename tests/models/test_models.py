"""Each model on data simulated from itself, and all of them on awkward panels."""

import numpy as np
import pytest

from mortflow import forecast_rates, prediction_intervals, smooth
from mortflow.core.ages import Ages
from mortflow.functional.factor_count import factor_count, gap_count, information_count, ratio_count
from mortflow.models import MODELS
from mortflow.models.factor.factors import Window
from mortflow.models.factor.paper import functional_factor_model
from mortflow.models.trends import Discounted
from panels import log_panel

pytestmark = pytest.mark.slow

PREFECTURES, YEARS, AGES, AHEAD = 5, 30, 16, 5
TIME = np.arange(YEARS + AHEAD)[:, None]
BASE = -8 + 0.4 * np.arange(AGES)


def patterns(rng, count=PREFECTURES):
    return rng.uniform(0.5, 1.5, size=(count, 1, 1, AGES))


def forecast_error(truth, model, noise=0.002):
    """The largest error in log rate over the last years, which the model does not see."""
    seen = truth[:, :, :YEARS] + noise * np.random.default_rng(9).normal(size=truth[:, :, :YEARS].shape)
    rates = forecast_rates(log_panel(seen), model=model, forecaster="rwd", horizon=AHEAD).forecast.isel(origin=-1)
    return np.abs(np.log(rates.transpose("prefecture", "sex", "horizon", "age").values) - truth[:, :, YEARS:]).max()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_planted_factors_are_recovered(count):
    rng = np.random.default_rng(count)
    factors = np.linalg.qr(rng.normal(size=(40, count)))[0].T * np.sqrt(40)
    signal = np.einsum("kt,kpa->pta", factors, rng.normal(size=(count, 20, AGES)))
    fit = functional_factor_model(
        Window(signal + 0.05 * rng.normal(size=signal.shape), None, 0.0, "max", Ages(tuple(range(signal.shape[-1]))))
    )
    assert len(fit.factor) == count
    np.testing.assert_allclose(fit.factor @ fit.factor.T / 40, np.eye(count), atol=1e-9)
    assert np.abs(np.einsum("kt,kpa->pta", fit.factor, fit.loading) - signal).mean() < 0.02


def test_the_three_rules():
    eigenvalues = np.array([50, 20, 0.5, 0.49, 0.48, 0.47, 0.4, 0.3, 0.2, 0])
    assert (information_count(eigenvalues, 47), gap_count(eigenvalues), ratio_count(eigenvalues)) == (2, 2, 2)
    assert information_count(eigenvalues / 100, 47) == 0
    assert factor_count(eigenvalues, 47, 4) == 4
    assert factor_count(eigenvalues, 47, 20) == 9
    assert factor_count(100 * 0.7 ** np.arange(30), 47) == 6


@pytest.mark.parametrize("model", ["lee-carter", "twa-owa-ffm", "median-polish-ffm"])
def test_one_falling_index(model):
    rng = np.random.default_rng(0)
    truth = BASE + patterns(rng) - 0.03 * TIME * patterns(rng)
    assert forecast_error(truth, model) < 0.02 < 0.2 < forecast_error(truth, "naive")


def test_li_lee_lets_departures_fade():
    rng = np.random.default_rng(0)
    departures = np.array([-2, -1, 0, 1, 2])[:, None, None, None] * 0.1 * (-0.9) ** TIME * (np.arange(AGES) % 2 - 0.5)
    truth = BASE + patterns(rng) - 0.03 * TIME * patterns(rng, 1) + departures
    assert forecast_error(truth, "li-lee", noise=1e-4) < 0.005 < forecast_error(truth, "lee-carter", noise=1e-4)


def test_hyndman_ullah_follows_a_second_component():
    rng = np.random.default_rng(0)
    step = 0.3 * (TIME > 10) * (patterns(rng) - 1)
    truth = BASE - 0.03 * TIME * patterns(rng) + step
    drift = step[:, :, -1:] / (YEARS - 1) * (TIME - YEARS + 1).clip(min=0)  # what a random walk makes of the step
    assert forecast_error(truth + drift, "hyndman-ullah") < 0.02 < forecast_error(truth + drift, "lee-carter")


def test_product_ratio_is_accurate_and_coherent():
    rng = np.random.default_rng(0)
    truth = BASE + patterns(rng) - 0.03 * TIME * patterns(rng, 1)
    assert forecast_error(truth, "product-ratio") < 0.02
    drifting = log_panel(truth + 0.01 * rng.normal(size=(PREFECTURES, 1, len(TIME), 1)).cumsum(axis=2))
    for model, diverges in (("product-ratio", False), ("lee-carter", True)):
        logs = np.log(forecast_rates(drifting, model=model, forecaster="rwd", horizon=100).forecast.isel(origin=-1))
        gaps = logs - logs.mean("prefecture")
        assert (abs(gaps.sel(horizon=100) - gaps.sel(horizon=70)).max() > 0.02) == diverges


def test_naive_repeats_the_last_curve(smoothed):
    rates = forecast_rates(smoothed, model="naive", horizon=3).forecast.sel(origin=2010, horizon=3)
    np.testing.assert_allclose(np.log(rates).T, smoothed.log_rate.sel(year=2010).transpose("age", ...), rtol=1e-6)


def test_discounted_sums_are_weighted_least_squares():
    values, sums = np.random.default_rng(0).normal(size=12), Discounted(0.8)
    for value in values:
        sums.add(value)
    slope, level = np.polyfit(np.arange(-11, 1), values, 1, w=np.sqrt(0.8) ** np.arange(12)[::-1])
    assert (sums.slope(), sums.level(sums.slope())) == pytest.approx((slope, level))


def test_the_ensemble_is_the_stated_blend(smoothed):
    cube = forecast_rates(smoothed, model="ensemble", horizon=3)
    assert cube.weight.sum() == 1
    blend = (np.log(cube.member_forecast) * cube.weight).sum("member")
    np.testing.assert_allclose(np.log(cube.forecast.isel(origin=-1)), blend, atol=1e-5)


def test_a_shock_year_hardly_moves_the_ensemble():
    rng = np.random.default_rng(0)
    truth = BASE + patterns(rng) - 0.02 * TIME + 0.3 * (TIME == YEARS - 1)
    assert forecast_error(truth, "ensemble", noise=0.01) < forecast_error(truth, "twa-owa-ffm", noise=0.01) / 2


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "part",
    [
        {"prefecture": [0]},
        {"sex": [1]},
        {"age": slice(50, None)},
        {"prefecture": [0], "sex": [0], "age": slice(88, None)},
    ],
    ids=["one region", "one sex", "from age 50", "all at once"],
)
def test_narrow_panels_give_sensible_forecasts(simulated, model, part):
    data = simulated.isel(prefecture=[0, 1], year=slice(16)).isel(part)
    smoothed = smooth(data.isel(year=slice(-1)))
    # A fit to one region's raw counts follows its chance deaths, most of all those of the young.
    options = {"ages": (55, 94)} if "counts" in MODELS[model].needs else {}
    cube = prediction_intervals(forecast_rates(smoothed, model=model, horizon=1, **options), smoothed)
    assert ((cube.lower <= cube.forecast) & (cube.forecast <= cube.upper)).all()
    error = np.log(cube.forecast / data.true_rate).sel(age=slice(94))
    assert error.size and abs(error).mean() < (0.25 if options else 0.15)
