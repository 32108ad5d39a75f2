"""`decompose`, `forecast_curves` and `backtest_curves` give the right numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import make_smoothing_spline
from scipy.linalg import subspace_angles

import mortflow
from curves import NAMES, WITHOUT_COLUMNS, curves, two_factor_panel
from mortflow.functional import components
from mortflow.functional.smoothing_spline import roughness, smoothing_spline
from panels import panel

MODELS = ["twa-owa-ffm", "twa-ffm", "twa-mfts"]
OF_RATES = {"rows": "prefecture", "columns": "sex", "time": "year", "grid": "age"}
BOUNDED = ["forecast", "lower", "upper"]
seeded = settings(max_examples=15, derandomize=True, deadline=None)


@pytest.mark.parametrize("noise", [0, 0.01, 0.5])
@pytest.mark.parametrize("seed", range(4))
def test_two_known_factors_are_found_and_so_is_their_span(noise, seed):
    values, truth = two_factor_panel(rows=20, columns=3, times=40, noise=noise, seed=seed)
    parts = mortflow.decompose(values, **NAMES)
    assert parts.factor_count.values.tolist() == [2, 2, 2]
    for factors in parts.factor.values:
        assert subspace_angles(factors.T, (truth - truth.mean(axis=1, keepdims=True)).T).max() < 1e-6 + 0.1 * noise
        np.testing.assert_allclose(factors @ factors.T / 40, np.eye(2), atol=1e-9)
    assert float(parts.residual.std()) == pytest.approx(noise, rel=0.06, abs=1e-9)


def test_a_point_that_never_varies_is_no_sign_of_curves_without_noise():
    steps = xr.DataArray(np.random.default_rng(0).normal(size=(1, 250, 7)), dims=["station", "day", "hour"])
    returns = steps.cumsum("hour") - steps.isel(hour=0)
    assert mortflow.decompose(returns, **WITHOUT_COLUMNS).factor_count == 1


def test_the_labels_of_an_uneven_grid_may_be_python_objects():
    values = curves(hours=[0, 1, 2, 3, 10, 20], noise=1)
    as_objects = values.assign_coords(hour=values.hour.astype(object))
    np.testing.assert_array_equal(*(mortflow.decompose(given, **NAMES).factor for given in (values, as_objects)))


def test_the_parts_are_those_of_the_papers_equations():
    values = curves(columns=3)
    parts = mortflow.decompose(values, factors=3, **NAMES)
    grand = values.mean(["station", "season", "day"])
    xr.testing.assert_allclose(parts.row_effect, (values.mean(["season", "day"]) - grand).rename(None))
    xr.testing.assert_allclose(parts.column_effect, (values.mean(["station", "day"]) - grand).rename(None))
    residual = (values - values.mean("day")).sel(season="spring").values
    covariance = np.einsum("rtg,rsg->ts", residual, residual) / (6 * 12)
    np.testing.assert_allclose(parts.eigenvalue.sel(season="spring"), np.linalg.eigvalsh(covariance)[::-1], atol=1e-9)
    effects = parts.grand_effect + parts.row_effect + parts.column_effect + parts.interaction
    whole = effects + (parts.factor * parts.loading).sum("factor_number") + parts.residual
    xr.testing.assert_allclose(whole.transpose(*values.dims), values.rename(None))


def test_a_column_that_never_changes_has_no_factor_and_stays_as_it_is():
    values = curves() + 1e6
    values.loc[{"season": "spring"}] = values.sel(season="spring").isel(day=0)
    assert mortflow.decompose(values, **NAMES).factor_count.values.tolist() == [2, 0]
    for method in ("split-sd", "sequential"):
        ahead = mortflow.forecast_curves(values, 2, method=method, **NAMES).sel(season="spring")
        assert abs(ahead[BOUNDED] - values.sel(season="spring", day=1)).to_array().max(skipna=False) < 1e-6


@seeded
@given(
    st.sampled_from(MODELS),
    st.sampled_from(["ets", "rwd"]),
    st.sampled_from(["split-sd", "split-quantile", "sequential", "sequential-constant"]),
    st.integers(1, 4),
    st.sampled_from([1e-15, -1e-3, 1.8, -40.0, 1e12]),
    st.floats(-1000, 1000),
    st.integers(0, 99),
)
def test_other_units_and_offsets_give_the_same_answer(model, forecaster, method, columns, unit, offset, seed):
    values = curves(rows=3, columns=columns, times=24, seed=seed)
    options = {"model": model, "forecaster": forecaster, "method": method, "levels": [0.8], **NAMES}
    plain = mortflow.forecast_curves(values, 2, **options)[BOUNDED]
    other = mortflow.forecast_curves(unit * (values + offset), 2, **options)[BOUNDED] / unit - offset
    xr.testing.assert_allclose(other if unit > 0 else other.rename(lower="upper", upper="lower"), plain, atol=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_arima_and_the_decomposition_are_free_of_units_too(model):
    values, options = curves(rows=2, times=25), {"model": model, "forecaster": "arima", "levels": [], **NAMES}
    other = mortflow.forecast_curves(1e7 * values + 273, 3, **options).forecast
    xr.testing.assert_allclose((other - 273) / 1e7, mortflow.forecast_curves(values, 3, **options).forecast, atol=1e-4)
    plain, scaled = mortflow.decompose(values, **NAMES), mortflow.decompose(1e-20 * values, **NAMES)
    xr.testing.assert_allclose(scaled.factor, plain.factor)
    xr.testing.assert_allclose(scaled.eigenvalue * 1e40, plain.eigenvalue)


def test_the_papers_rule_depends_on_the_units():
    counts = [mortflow.decompose(unit * curves(), factors="max", **NAMES).factor_count.max() for unit in (1, 1000)]
    assert counts == [2, 6]


@seeded
@given(st.sampled_from(MODELS), st.integers(1, 4), st.permutations(list(NAMES.values())), st.integers(0, 99))
def test_any_order_of_labels_and_dimensions_gives_the_same_answer(model, columns, dims, seed):
    values, rng = curves(rows=4, columns=columns, times=16, seed=seed), np.random.default_rng(seed)
    shuffled = values.isel({dim: rng.permutation(size) for dim, size in values.sizes.items()}).transpose(*dims)
    table = shuffled.to_dataframe().reset_index().sample(frac=1, random_state=seed)
    options = {"model": model, "levels": [0.5], **NAMES}
    ahead, parts = mortflow.forecast_curves(values, 2, **options), mortflow.decompose(values, **NAMES)
    for other in (shuffled, table):
        xr.testing.assert_equal(mortflow.forecast_curves(other, 2, **options).reindex_like(ahead), ahead)
        xr.testing.assert_equal(mortflow.decompose(other, **NAMES).reindex_like(parts), parts)
    assert mortflow.decompose(shuffled, **NAMES).station.equals(shuffled.station)


def test_a_backtest_does_not_depend_on_units_or_order():
    values = curves(times=20)
    plain = mortflow.backtest_curves(values, **NAMES)
    other = mortflow.backtest_curves(1000 * values.isel(station=[3, 1, 5, 0, 2, 4]).T - 7, **NAMES)
    np.testing.assert_allclose(other.point.mafe, 1000 * plain.point.mafe, rtol=1e-6)
    pd.testing.assert_frame_equal(other.mcs, plain.mcs)


@pytest.mark.parametrize("model", MODELS)
def test_one_level_is_the_same_as_none(model):
    values = curves(columns=1)
    without = mortflow.forecast_curves(values.isel(season=0, drop=True), 2, model=model, **WITHOUT_COLUMNS)
    with_one = mortflow.forecast_curves(values.isel(season=0), 2, model=model, **NAMES)
    xr.testing.assert_equal(with_one.isel(season=0, drop=True), without)


@pytest.mark.parametrize("model", MODELS)
def test_more_points_in_one_part_of_the_grid_do_not_give_it_more_weight(model):
    fine = curves(hours=np.arange(0, 24, 0.125), noise=0)
    uneven = fine.sel(hour=np.r_[np.arange(0, 4, 0.125), np.arange(4, 24, 0.5), 23.875])
    as_text = uneven.assign_coords(hour=uneven.hour.astype(str))

    def forecast(values):
        return mortflow.forecast_curves(
            values, 1, model=model, forecaster="rwd", factors=1, levels=[], **NAMES
        ).forecast

    wanted = forecast(fine).sel(hour=uneven.hour).values
    assert abs(forecast(uneven).values - wanted).max() < 0.1 * abs(forecast(as_text).values - wanted).max()


def test_nothing_is_logged_or_cut_unless_asked():
    values = curves()
    assert (mortflow.forecast_curves(values, 2, **NAMES).upper < 0).any()
    assert mortflow.forecast_curves(values.clip(min=0), 2, floor=0, **NAMES)[BOUNDED].to_array().min() == 0
    of_logs = mortflow.forecast_curves(np.exp(values / 10), 2, log=True, **NAMES)
    xr.testing.assert_allclose(10 * np.log(of_logs.forecast), mortflow.forecast_curves(values, 2, **NAMES).forecast)


def test_smoothing_removes_noise_from_the_fit_but_not_from_the_bounds():
    noisy, truth = (curves(hours=range(24), noise=noise) for noise in (1, 0))
    rough, smooth = (mortflow.forecast_curves(noisy, 1, model="naive", smooth=on, **NAMES) for on in (False, True))
    errors = [float((ahead.forecast.isel(day=0) - truth.isel(day=-1)).std()) for ahead in (rough, smooth)]
    assert errors[1] < 0.65 * errors[0]
    assert (smooth.upper - smooth.forecast).sel(level=0.95).mean() > 1.96


def test_the_spline_is_scipys():
    rng = np.random.default_rng(0)
    x = np.sort(rng.uniform(0, 10, 40))
    y = np.sin(x) + 0.3 * rng.normal(size=40)
    fixed = np.linalg.solve(np.eye(40) + 0.5 * roughness(x), y)
    np.testing.assert_allclose(fixed, make_smoothing_spline(x, y, lam=0.5)(x), atol=1e-6)
    np.testing.assert_allclose(smoothing_spline(x, y), make_smoothing_spline(x, y)(x), atol=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_a_long_series_takes_a_shorter_way_to_the_same_numbers(model, monkeypatch):
    values, options = curves(rows=2, times=260), {"model": model, "forecaster": "rwd", "levels": [], **NAMES}
    short_way = mortflow.forecast_curves(values, 2, **options)
    monkeypatch.setattr(components, "LONG_SERIES", 1000)
    xr.testing.assert_allclose(mortflow.forecast_curves(values, 2, **options), short_way)


def test_the_bounds_hold_about_as_often_as_they_say():
    steps = xr.DataArray(np.random.default_rng(0).normal(size=(8, 130, 5)), dims=["station", "day", "hour"])
    found = mortflow.backtest_curves(
        steps.cumsum("day"), models=["naive"], test_periods=30, horizon=1, **WITHOUT_COLUMNS
    )
    coverage = found.interval.query("method == 'sequential-constant'").ecp
    np.testing.assert_allclose(coverage, [0.8, 0.95], atol=0.03)


@pytest.mark.parametrize("model", MODELS)
def test_a_backtest_scores_what_could_have_been_forecast_at_the_time(model):
    values, options = curves(times=26), {"levels": [0.8], "smooth": True, **NAMES}
    found = mortflow.backtest_curves(values, models=[model], test_periods=2, horizon=2, **options).by_row
    ahead = mortflow.forecast_curves(values.sel(day=slice(24)), 2, model=model, **options).sel(day=26, level=0.8)
    found, observed = found.sel({"horizon": 2, "method": "sequential-constant"}).squeeze(), values.sel(day=26)
    np.testing.assert_allclose(found.mafe, abs(observed - ahead.forecast).mean("hour"))
    score = mortflow.interval_score(observed, ahead.lower, ahead.upper, 0.8).mean("hour")
    np.testing.assert_allclose(found.interval_score, score.transpose("station", "season"))


def assert_forecasts_as_the_workflow(smoothed, model, forecaster):
    origins = [int(smoothed.year[-1])]
    wanted = mortflow.forecast_rates(smoothed, model=model, forecaster=forecaster, origins=origins).forecast[:, :, 0]
    options = {"model": model, "forecaster": forecaster, "factors": "max", "levels": [], **OF_RATES}
    found = mortflow.forecast_curves(smoothed.log_rate, 10, **options).forecast.transpose("sex", "year", ...)
    np.testing.assert_allclose(found, np.log(wanted.astype(float)), rtol=0, atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_the_forecast_is_the_workflows(smoothed, model):
    assert_forecasts_as_the_workflow(smoothed, model, "ets")


@pytest.mark.parametrize("forecaster", ["ets", "arima"])
@pytest.mark.parametrize("model", MODELS)
def test_the_forecast_of_japan_is_the_workflows(japan, model, forecaster):
    assert_forecasts_as_the_workflow(japan, model, forecaster)


def test_the_backtest_is_the_workflows():
    rates = np.exp(mortflow.smooth(panel(["A", "B", "C"], years=(1995, 2020))).log_rate).rename("rate")
    smoothed = mortflow.smooth(mortflow.read_data(rates.to_dataframe()[["rate"]]), method="none")
    options = {"models": [*MODELS, "naive"], "forecasters": ["rwd"], "horizon": 4, "factors": "max"}
    options["methods"] = ["split-sd", "split-quantile", "sequential-constant"]
    wanted = mortflow.backtest(smoothed, **options | {"factors": {"count": "max"}})
    found = mortflow.backtest_curves(smoothed.observed_rate, log=True, **options, **OF_RATES)
    for name, keys, measures in [
        ("point", [], ["rmsfe", "mafe"]),
        ("interval", ["method", "level"], ["ecp", "cpd", "interval_score"]),
        ("mcs", ["loss"], ["p_value"]),
    ]:
        index = ["model", "forecaster", "sex", "horizon", *keys]
        ours, theirs = (getattr(metrics, name).set_index(index)[measures].sort_index() for metrics in (found, wanted))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-3, atol=2e-3 * (name != "point"), check_index_type=False)
