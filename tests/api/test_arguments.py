"""What public functions make of their arguments: cubes, selections of ages, and keywords named as in a config."""

import numpy as np
import pytest
import xarray as xr

import mortflow
from mortflow import InputError
from mortflow.config import load_study
from mortflow.core import arguments
from mortflow.core.ages import Ages
from mortflow.core.cubes import write_cube
from mortflow.keywords import study_from_keywords
from mortflow.prepare import as_smoothed
from panels import ABRIDGED, grouped, panel, tidy

CUBE = panel(years=(2000, 2003))
ACCEPTED = ["models", "smoothing", "factors", "forecast.horizon", "paths", "backtest", "data"]


def test_cut_ages_are_smoothed_as_the_same_rows_of_a_file():
    cut = CUBE.sel(age=slice(55, 89))
    with pytest.warns(mortflow.DataWarning, match="stop at age 89"):
        read = mortflow.read_data(tidy(cut))
    xr.testing.assert_allclose(mortflow.smooth(cut), mortflow.smooth(read))
    assert mortflow.smooth(cut).last_age == "89"


@pytest.mark.parametrize("source", [CUBE, grouped(CUBE, ABRIDGED)], ids=["single", "groups"])
def test_a_selection_keeps_its_open_group_only_if_it_holds_it(source):
    for cube in (source, mortflow.smooth(source), np.exp(mortflow.smooth(source).log_rate)):
        assert Ages.of(cube).is_open and Ages.of(cube.sel(age=slice(50, None))).is_open
        assert Ages.of(cube.sel(age=slice(0, 79))).end == 80
    assert arguments.checked_smoothed(mortflow.smooth(source).sel(age=slice(0, 79))).last_age.endswith("79")


def test_bare_ages_and_those_that_reach_100_end_in_an_open_group():
    assert Ages.of(xr.DataArray(np.ones(80), {"age": np.arange(80)})).is_open
    assert Ages.of(xr.Dataset(coords=Ages(tuple(range(111))).coords).sel(age=slice(0, 100))).is_open


def test_stored_cubes_know_their_open_age(tmp_path):
    write_cube(CUBE, tmp_path / "new.nc", "Simulated")
    write_cube(CUBE.assign_coords(age=CUBE.age.values), tmp_path / "old.nc", "Simulated")
    for cube in (xr.load_dataset(tmp_path / "new.nc"), mortflow.open_cube(tmp_path / "old.nc")):
        assert Ages.of(cube.rate).is_open and Ages.of(cube.rate.sel(age=slice(0, 79))).end == 80


def test_a_cube_is_put_in_order_by_its_labels():
    muddled = CUBE.sel(sex="male").isel(age=slice(None, None, -1), year=[2, 0, 3, 1]).transpose("age", ...)
    xr.testing.assert_identical(arguments.checked_observed(muddled), CUBE.sel(sex=["male"]))


@pytest.mark.parametrize(
    ("cube", "message"),
    [
        (CUBE.rate, "must be a cube from read_data or simulate, but is a DataArray"),
        (CUBE.drop_vars("rate"), "has no rate"),
        (CUBE.drop_vars("deaths"), "exposure but no deaths"),
        (CUBE.sum("sex"), "no coordinate sex"),
        (CUBE.expand_dims(cause=["a", "b"]), "lies over cause"),
        (CUBE.sel(prefecture=["North", "North"]), "prefecture North twice"),
        (CUBE.sel(year=slice(1, 2)), "no year left"),
        (CUBE.sel(age=[0, 1, 5, 10]), "skips from age 1 to 5"),
        (grouped(CUBE, ABRIDGED).drop_sel(age=20), "leave a gap"),
        (CUBE.assign_coords(age=CUBE.age.values + 0.5), "whole number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_cubes_that_are_refused(cube, message):
    with pytest.raises(InputError, match=message):
        mortflow.smooth(cube)


SMOOTHED = mortflow.smooth(CUBE)
LOG_RATE = SMOOTHED.log_rate
LOSSES = LOG_RATE.isel(sex=0, age=0).rename(prefecture="model")
WRONG_CALLS = {
    "prefectures must be a whole number": lambda: mortflow.simulate(prefectures=2.5),
    r"years must be \(first, last\)": lambda: mortflow.simulate(years=(2020, 2000)),
    "seed must be": lambda: mortflow.simulate(seed=-1),
    "Choose from: auto, ": lambda: mortflow.smooth(CUBE, method="loess"),
    "no NetCDF cube": lambda: mortflow.open_cube(__file__),
    "path must be": lambda: mortflow.open_cube(CUBE),
    "Choose from: mean, median-polish": lambda: mortflow.two_way_effects(LOG_RATE, estimator="median"),
    "log_rate must be an xarray DataArray": lambda: mortflow.variance_shares(SMOOTHED),
    "residual is nan for .* age 3": lambda: mortflow.one_way_effects(LOG_RATE.where(LOG_RATE.age != 3)),
    "log_rate skips from year 2000": lambda: mortflow.interaction_test(LOG_RATE.drop_sel(year=2001)),
    "must be a cube from smooth": lambda: mortflow.forecast_rates(CUBE),
    "smoothed skips from year 2000": lambda: mortflow.forecast_rates(SMOOTHED.drop_sel(year=2001)),
    "has no observed_rate": lambda: mortflow.forecast_rates(SMOOTHED[["log_rate"]], model="coherent"),
    "at least 2 years": lambda: mortflow.forecast_rates(SMOOTHED.sel(year=2000)),
    "horizon must be": lambda: mortflow.forecast_rates(SMOOTHED, horizon=2.5),
    "Choose from: max, information": lambda: mortflow.forecast_rates(SMOOTHED, factor_rule="most"),
    "years from 2001 to 2003": lambda: mortflow.forecast_rates(SMOOTHED, origins=2003),
    "0.015 for 1.5%": lambda: mortflow.forecast_rates(SMOOTHED, model="coherent", improvement=1.5),
    "shock_half_life must be": lambda: mortflow.forecast_rates(SMOOTHED, model="coherent", shock_half_life=0),
    "ages must be": lambda: mortflow.forecast_rates(SMOOTHED, model="cbd", ages=65),
    "level must lie": lambda: mortflow.interval_score(2, 1, 3, 95),
    "lower is above upper": lambda: mortflow.interval_score(2, 3, 1, 0.95),
    "matching shapes": lambda: mortflow.interval_score([1, 2], [1, 2, 3], 4, 0.95),
    "not a whole cube": lambda: mortflow.interval_score(CUBE, 0, 1, 0.95),
    "share no labels": lambda: mortflow.interval_score(LOG_RATE[:1], LOG_RATE[1:], 9, 0.95),
    "but is over prefecture, sex": lambda: mortflow.model_confidence_set(LOG_RATE),
    "0.1 for a 90% set": lambda: mortflow.model_confidence_set(LOSSES, size=10),
    "block must be": lambda: mortflow.model_confidence_set(LOSSES, block=-1),
}


@pytest.mark.parametrize("message", WRONG_CALLS)
def test_arguments_that_are_refused(message):
    with pytest.raises(InputError, match=message):
        WRONG_CALLS[message]()


def test_log_rates_alone_serve_a_model_that_needs_no_more():
    alone, whole = (mortflow.forecast_rates(cube, model="lee-carter") for cube in (SMOOTHED[["log_rate"]], SMOOTHED))
    xr.testing.assert_identical(alone, whole)


def test_one_cube_is_aligned_with_another():
    like = CUBE.sel(prefecture=["South", "North"], sex=["male"])
    xr.testing.assert_identical(arguments.aligned(CUBE, "weights", like), like)
    with pytest.raises(InputError, match="weights lacks the sex female"):
        arguments.aligned(like, "weights", CUBE)


@pytest.mark.parametrize("levels", [0.95, [95], [], [0.8, 0.8], "0.8", [None]], ids=str)
def test_levels_that_are_refused(levels):
    assert arguments.checked_levels(np.array([0.8, 0.95])) == [0.8, 0.95]
    with pytest.raises(InputError, match="levels must"):
        arguments.checked_levels(levels)


def test_keywords_make_the_study_of_the_same_config():
    keywords = {"models": ["naive"], "smoothing": "none", "factors": {"count": 2}, "horizon": 30, "seed": 4}
    study = study_from_keywords(keywords | {"test_years": 12, "max_age": 90}, ACCEPTED)
    config = {
        "name": study.name,
        "data": {"path": study.data.path, "max_age": 90},
        "models": ["naive"],
        "smoothing": {"method": "none"},
        "factors": {"count": 2},
        "forecast": {"horizon": 30},
        "paths": {"seed": 4},
        "backtest": {"test_years": 12},
    }
    assert study == load_study(config)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"horizont": 3}, "Did you mean 'horizon'. Choose from: models, smoothing, factors, horizon, count"),
        ({"improvement": 0.01}, "unknown keyword 'improvement'"),
        ({"horizon": 0}, "horizon: 0 is not allowed"),
        ({"test_years": 3}, "beyond the 3 test years"),
        ({"models": ["lee carter"]}, "Choose from: .*lee-carter"),
    ],
)
def test_keywords_that_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        study_from_keywords(keywords, ACCEPTED)


def test_every_kind_of_data_gives_the_same_smoothed_cube(tmp_path):
    study, expected = study_from_keywords({"max_age": 90}, ACCEPTED), mortflow.smooth(CUBE, max_age=90)
    tidy(CUBE).to_csv(tmp_path / "simulated.csv", index=False)
    for data in (tidy(CUBE), tmp_path / "simulated.csv", CUBE, expected):
        xr.testing.assert_allclose(as_smoothed(data, study)[0], expected)
    ignoring = study_from_keywords({"ignore": [{"regions": ["North"], "years": [2002, 2002]}]}, ACCEPTED)
    assert as_smoothed(tidy(CUBE), ignoring)[0].observed_rate.sel(prefecture="North", year=2002).isnull().all()


@pytest.mark.parametrize("keywords", [{"smoothing": "spline"}, {"max_age": 80}, {"exclude": ["North"]}], ids=str)
def test_a_keyword_that_comes_too_late_for_a_cube_is_refused(keywords):
    with pytest.raises(InputError, match=r"the data are (already|smoothed)"):
        as_smoothed(mortflow.smooth(CUBE), study_from_keywords(keywords, ACCEPTED))


@pytest.mark.workflow
@pytest.mark.xdist_group("study")
def test_the_smoothed_cube_is_the_workflows(study):
    smoothed = as_smoothed(study.folder / "simulated décès {1}.csv", study_from_keywords({}, ACCEPTED))[0]
    xr.testing.assert_equal(smoothed, mortflow.open_cube(study.out / "cubes/smoothed.nc"))
