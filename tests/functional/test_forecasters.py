import json
import warnings

import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.stattools import kpss

from mortflow.functional.forecasters import FORECASTERS, arima, ets, forecast_series

RNG = np.random.default_rng(1)
NOISE = RNG.normal(size=61)
TREND = np.cumsum(1 + 0.3 * NOISE[:40]) + 0.3 * RNG.normal(size=40)


def test_rwd():
    values, name = forecast_series(np.array([1.0, 5.0, 7.0]), 2, "rwd")
    assert (values.tolist(), name) == ([10, 13], "rwd")


@pytest.mark.parametrize("forecaster", ["ets", "arima"])
def test_a_short_series_falls_back_and_says_so(forecaster):
    values, name = forecast_series(np.array([1.0, 2.0]), 2, forecaster)
    assert (values.tolist(), name) == ([3, 4], "rwd (fallback: too short)")


@pytest.mark.parametrize("forecaster", FORECASTERS)
@pytest.mark.parametrize("slope", [0, 2])
def test_a_series_without_noise_is_continued(forecaster, slope):
    values, _ = forecast_series(3.0 + slope * np.arange(20), 3, forecaster)
    np.testing.assert_allclose(values, 3 + slope * np.arange(20, 23), rtol=1e-3)


def test_ets_against_statsmodels():
    fits = ets.fit_candidates(TREND)
    models = [ETSModel(TREND), ETSModel(TREND, trend="add"), ETSModel(TREND, trend="add", damped_trend=True)]
    theirs = [model.fit(disp=False) for model in models]
    # The two leave out different constants of the likelihood, and R's search, which ours follows, stops earlier.
    ours = np.array([fit.aicc for fit in fits])
    np.testing.assert_allclose(ours - ours[0], [fit.aicc - theirs[0].aicc for fit in theirs], atol=1)
    best = min(theirs, key=lambda fit: fit.aicc)
    np.testing.assert_allclose(ets.ets(TREND, 10)[0], best.forecast(10), rtol=0.01)


@pytest.mark.parametrize(("p", "q"), [(1, 0), (0, 1), (2, 0), (1, 1)])
def test_arma_against_statsmodels(p, q):
    series = 2 + NOISE[1:] + 0.5 * NOISE[:-1]
    ours, theirs = arima.fit_arma(series, p, q, True, 5), ARIMA(series, order=(p, 0, q)).fit()
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-3)
    np.testing.assert_allclose(ours.forecast, theirs.forecast(5), atol=5e-3)


def test_kpss_against_statsmodels():
    with warnings.catch_warnings(action="ignore"):
        assert arima.kpss(TREND) == pytest.approx(kpss(TREND, nlags=1)[0])


@pytest.mark.parametrize("forecaster", ["ets", "arima"])
def test_agreement_with_r(reference, forecaster):
    cases = [json.loads(line) for line in (reference / "expected/r_forecast.jsonl").read_text().splitlines()]
    same, gaps = [], []
    for case in cases:
        values, name = forecast_series(np.array(case["series"]), 10, forecaster)
        same.append(name == case[forecaster]["spec"])
        gaps.append(np.abs(values - case[forecaster]["forecast"]).max() / np.std(case["series"]))
    print(f"{forecaster}: {sum(same)} of {len(same)} agree with R, median gap {np.median(gaps):.1g} sd")
    assert np.mean(same) >= 0.95
    assert np.median(gaps) < 1e-4
