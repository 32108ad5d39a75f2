"""The backtest in one call, and a user's own model."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow import InputError, backtest, forecast_rates
from panels import ABRIDGED, grouped, panel, tidy
from studies import ROOT, blocks

CUBE = panel(("North", "South", "West"), years=(2008, 2019))
SMOOTHED = mortflow.smooth(CUBE)
SIZES = {"test_years": 4, "validation_years": 4, "horizon": 2, "methods": ["split-sd", "paths"]}


def unchanged(past, horizon, factor=1.0):
    return factor * np.exp(past.log_rate.isel(year=-1)).expand_dims(horizon=range(1, horizon + 1))


def by_year_and_muddled(past, horizon):
    origin = int(past.year[-1])
    rates = np.exp(past.log_rate.isel(year=-1, drop=True)).expand_dims(year=range(origin, origin + horizon + 3))
    return rates.isel({dim: slice(None, None, -1) for dim in rates.dims}).transpose("age", ...)


@pytest.mark.workflow
@pytest.mark.xdist_group("study")
def test_the_metrics_are_the_workflows(study):
    config = study.config
    metrics = backtest(
        study.folder / config["data"]["path"],
        models=config["models"],
        forecasters=config["forecasters"],
        **config["backtest"],
        **config["intervals"],
    )
    for name in ("point", "interval", "counts", "mcs"):
        table = getattr(metrics, name)
        written = pd.read_csv(study.out / f"metrics/{name}.csv", dtype=table.dtypes.to_dict())
        written = written.drop(columns=["source", "protocol"]).fillna({"note": ""})
        pd.testing.assert_frame_equal(table, written, rtol=1e-6)
    xr.testing.assert_allclose(metrics.by_prefecture, mortflow.open_cube(study.out / "metrics/by_prefecture.nc"))


@pytest.mark.parametrize("model", [unchanged, by_year_and_muddled])
@pytest.mark.parametrize("cube", [SMOOTHED, mortflow.smooth(grouped(CUBE, ABRIDGED))], ids=["single", "groups"])
def test_a_function_stands_where_a_name_does(model, cube):
    own, naive = (forecast_rates(cube, model=each, horizon=3) for each in (model, "naive"))
    xr.testing.assert_allclose(own, naive)
    assert own.attrs == {key: value for key, value in naive.attrs.items() if key != "model_settings"}


def test_a_function_is_scored_as_the_same_built_in_model():
    metrics = backtest(tidy(CUBE), models=["naive", unchanged], **SIZES)
    for table in (metrics.point, metrics.interval, metrics.counts):
        naive, own = (table[table.pop("model") == "naive"], table.tail(len(table) // 2))
        pd.testing.assert_frame_equal(naive, own.reset_index(drop=True), rtol=1e-4)
    assert set(metrics.mcs.model) == {"naive", "unchanged"}


def test_a_mapping_names_the_models():
    models = {"high": partial(unchanged, factor=2), "right": unchanged, "paper": "twa-ffm"}
    metrics = backtest(SMOOTHED, models=models, forecasters=["rwd"], **SIZES)
    runs = metrics.point[["model", "forecaster"]].drop_duplicates().values.tolist()
    assert runs == [["high", "builtin"], ["right", "builtin"], ["paper", "rwd"]]
    assert not metrics.mcs.query("model == 'high'").in_set.any()


def test_a_function_cannot_see_or_change_other_years():
    seen, before = [], SMOOTHED.copy(deep=True)

    def careless(past, horizon):
        seen.append(past.year.values.tolist())
        past.log_rate.values[:] -= 1
        return unchanged(past, horizon)

    forecast_rates(SMOOTHED, model=careless, origins=[2009, 2012])
    assert seen == [[2008, 2009], [2008, 2009, 2010, 2011, 2012]]
    xr.testing.assert_identical(SMOOTHED, before)


def test_an_error_in_a_function_keeps_its_type_and_names_the_window():
    with pytest.raises(IndexError) as caught:
        forecast_rates(SMOOTHED, model=lambda past, horizon: past.isel(year=-5))
    assert "given the 2 years up to 2009" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (np.log, r"return their np.exp\(\)"),
        (lambda rates: rates.values, "must be an xarray DataArray"),
        (lambda rates: rates.where(rates.age != 7), "is nan for prefecture North, sex female, year 2010, age 7"),
        (lambda rates: rates.drop_sel(prefecture="South"), "lacks the prefecture South"),
        (lambda rates: rates.sel(age=slice(60, None)), "lacks the age 0"),
        (lambda rates: rates.mean("sex"), "no coordinate sex"),
        (lambda rates: rates.drop_vars("horizon"), "no coordinate horizon"),
        (lambda rates: rates.assign_coords(horizon=[0, 1]), "lacks the year 2011.* `horizon` from 1 to 2"),
        (lambda rates: rates.isel(horizon=0, drop=True), "lacks the year 2010"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_forecasts_that_are_refused(spoil, message):
    with pytest.raises(InputError, match=f"the forecast of <lambda> from 2009 .*{message}"):
        forecast_rates(SMOOTHED, model=lambda past, horizon: spoil(unchanged(past, horizon)), horizon=2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": "coherent"}, "must be a list"),
        ({"models": []}, "must be a list"),
        ({"models": ["coherant"]}, "Choose from: .*coherent"),
        ({"models": [unchanged, partial(unchanged, factor=2)]}, "two of the models are called unchanged"),
        ({"models": [lambda past: past]}, r"must take \(past, horizon\)"),
        ({"models": [unchanged], "improvement": 0.01}, "steers only the model coherent"),
        ({"test_year": 3}, "Did you mean 'test_years'"),
        ({"test_years": 10}, "too few years"),
        ({"methods": ["bootstrap"]}, "Choose from: split-sd"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_settings_that_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        backtest(SMOOTHED, **settings)


def test_what_was_chosen_is_said():
    assert backtest(CUBE[["rate"]], models=["naive"], methods=["split-sd"]).counts is None
    shown = repr(backtest(SMOOTHED, models=["cbd"], methods=["split-sd"]))
    assert "backtest.test_years 4" in shown and "cbd is fitted on ages 55–89" in shown


@pytest.mark.slow
def test_the_example_in_the_docs():
    names = {}
    exec("\n".join(blocks(ROOT / "docs/models.md", "python")), names)
    assert names["metrics"].point.model.unique().tolist() == ["coherent", "steady_fall"]
