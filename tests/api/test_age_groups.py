"""Age groups: reading them, and every stage on them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from backtests import records, scores
from mortflow import DataWarning, InputError, forecast_rates, life_expectancy, prediction_intervals, read_data, smooth
from mortflow.core.ages import Ages
from mortflow.core.cubes import write_cube
from mortflow.intervals import METHODS
from mortflow.models import MODELS
from mortflow.models.trends import smooth_over_age
from panels import ABRIDGED, assert_same, count_of, grouped, labelled, panel, tidy

CUBE = panel()
GROUPS = grouped(CUBE, ABRIDGED)
GROUPINGS = {"abridged": ABRIDGED, "fives": range(0, 90, 5), "tens": range(0, 90, 10), "broad": (0, 15, 45, 65, 75, 85)}


def read(tmp_path, *tables, **options):
    paths = [tmp_path / f"part{i}.csv" for i in range(len(tables))]
    for table, path in zip(tables, paths, strict=True):
        table.to_csv(path, index=False)
    return read_data(paths, **options)


@settings(max_examples=30)
@given(cuts=st.lists(st.sets(st.integers(1, 100), min_size=1, max_size=25), min_size=2, max_size=2))
@pytest.mark.slow
def test_any_two_groupings_are_summed_into_what_they_share(tmp_path, cuts):
    of_deaths, of_people = (sorted({0, 40, 70, *own}) for own in cuts)
    tables = labelled(grouped(CUBE, of_deaths), ["deaths"]), labelled(grouped(CUBE, of_people), ["exposure"])
    result = read(tmp_path, *tables)
    assert result.age.values.tolist() == sorted(set(of_deaths) & set(of_people))
    assert_same(result, grouped(CUBE, result.age.values))
    xr.testing.assert_allclose(result[["deaths", "exposure"]].sum("age"), CUBE[["deaths", "exposure"]].sum("age"))
    assert count_of(result, "groupings that differ") == (of_deaths != of_people)


@pytest.mark.parametrize("firsts", GROUPINGS.values(), ids=GROUPINGS)
def test_bare_first_ages(tmp_path, firsts):
    cube = grouped(CUBE, firsts)
    result = read(tmp_path, tidy(cube.reset_coords(drop=True)))
    assert_same(result, cube)
    np.testing.assert_array_equal(result.age_width, [*np.diff(firsts), np.nan])


@pytest.mark.parametrize("write", [labelled, lambda cube: tidy(cube.reset_coords(drop=True))])
def test_years_grouped_differently(tmp_path, write):
    early, late = grouped(CUBE.sel(year=[2000]), range(0, 85, 5)), GROUPS.sel(year=[2001, 2002])
    assert_same(read(tmp_path, pd.concat([write(early), write(late)])), grouped(CUBE, range(0, 85, 5)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.replace({"5-9": "5-12"}), "5-12 overlaps 10-14"),
        (lambda table: table.replace({"80-84": "80+"}), r"80\+ overlaps 85\+"),
        (lambda table: table.query("age != '20-24'"), "from 15-19 to 25-29.*gap at 20-24"),
        (lambda table: table.query("age != '20-24'").assign(age=lambda t: t.age.str.extract(r"(\d+)")), "gap at 20"),
    ],
)
def test_overlaps_and_gaps_are_refused_by_name(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, change(labelled(GROUPS)))


def test_a_subtotal_over_ages_is_dropped(tmp_path):
    subtotals = labelled(grouped(CUBE, (0, 5, 75))).query("age != '5-74'")
    assert_same(read(tmp_path, pd.concat([labelled(GROUPS), subtotals])), GROUPS)


def test_groups_survive_netcdf(tmp_path):
    write_cube(GROUPS, tmp_path / "groups.nc", "Observed")
    assert_same(read_data(tmp_path / "groups.nc"), GROUPS)


def test_an_unmarked_last_age_is_told_by_its_counts(tmp_path):
    truth = life_expectancy(CUBE.rate).sel(age=0)
    unmarked = read(tmp_path, tidy(grouped(CUBE, range(86))))
    assert Ages.of(unmarked).is_open and count_of(unmarked, "not marked as open (85)") == 1
    with pytest.warns(DataWarning, match="stop at age 84.*logistic"):
        stopped = read(tmp_path, tidy(CUBE.sel(age=slice(84))))
    for rate in (stopped.rate, np.exp(smooth(stopped).log_rate)):
        assert abs(life_expectancy(rate).sel(age=0) - truth).max() < 0.6
    cut = CUBE.rate.sel(age=slice(84))
    assert abs(life_expectancy(cut).sel(age=0) - truth).mean() < 0.4
    taken_as_open = cut.assign_coords(age=cut.age.assign_attrs(last_age="84+"))
    assert (life_expectancy(taken_as_open).sel(age=0) - truth).mean() > 0.6


@pytest.mark.parametrize(
    ("method", "firsts"), [*product(["poisson", "spline", "none"], GROUPINGS.values()), ("poisson", range(86))]
)
def test_smoothing_keeps_each_groups_level(simulated, method, firsts):
    cube = grouped(simulated.isel(year=slice(5)), firsts)
    fitted = (np.exp(smooth(cube, method=method).log_rate) * cube.exposure).sum(["prefecture", "year"])
    assert abs(fitted / cube.deaths.sum(["prefecture", "year"]) - 1).sel(age=slice(40, None)).max() < 0.06


def test_max_age_takes_the_group_that_holds_it():
    smoothed = smooth(GROUPS, max_age=77)
    assert smoothed.attrs["last_age"] == "75+" and np.isnan(smoothed.age_width[-1])
    np.testing.assert_allclose(smoothed.deaths.sum("age"), CUBE.deaths.sum("age"))


def test_bandwidths_are_in_years_of_age():
    single, groups = Ages(tuple(range(90))), Ages(ABRIDGED)
    step = [smooth_over_age((ages.starts >= 50) * 1.0, ages, 3.0) for ages in (single, groups)]
    np.testing.assert_allclose(step[1], groups.average(step[0]), atol=1e-9)


@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if not getattr(model, "needs", None)])
@pytest.mark.slow
def test_every_model_and_interval_method(simulated, model):
    data = grouped(simulated.isel(prefecture=[0, 1, 2], year=slice(22)), ABRIDGED)
    smoothed = smooth(data.isel(year=slice(-2)))
    cube = prediction_intervals(forecast_rates(smoothed, model=model, horizon=2), smoothed, methods=list(METHODS))
    assert cube.age_width.equals(data.age_width)
    assert ((cube.lower <= cube.forecast) & (cube.forecast <= cube.upper)).all()
    assert abs(np.log(cube.forecast / data.rate)).sel(age=slice(50, None)).mean() < 0.1


def test_the_ensemble_beats_what_offices_do_in_portugal(reference):
    smoothed = smooth(read_data(reference / "data/portugal.csv.gz", years=[1999, 2024]))
    ours, theirs = (
        np.mean([scores(r, h, [], [0.95])["deviance"].mean() for r in records(smoothed, model=m) for h in range(1, 11)])
        for m in ("ensemble", "national-ratio")
    )
    assert ours <= 0.99 * theirs
