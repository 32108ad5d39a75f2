"""One set of paths through the estimates and the forecast, and the change that is read off them."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr

import mortflow
from mortflow.core.cubes import write_cube
from mortflow.core.standards import STANDARDS
from mortflow.products.change import COLUMNS, change_tables, changes
from panels import ABRIDGED, grouped, thinned

pytestmark = pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
BOUNDS = ["value", "underlying_lower", "underlying_upper"]


def counts(people, seed=0, *, still=False):
    cube = mortflow.simulate(prefectures=len(people), years=(2000, 2019))
    if still:
        cube["true_rate"] = 0 * cube.true_rate + cube.true_rate.mean("year")
    return mortflow.smooth(grouped(thinned(cube, people, seed), ABRIDGED))


@pytest.fixture(scope="module")
def smoothed():
    return counts([2e3, 2e4, 1e5, 3e5, 1e6, 1e6])


@pytest.fixture(scope="module")
def whole(smoothed):
    return mortflow.forecast(smoothed, 5, with_estimates=True, count=400)


def test_the_joined_outlook_has_the_numbers_of_its_two_parts(smoothed, whole):
    found = mortflow.summarise(whole)
    assert found.basis_of_year.values.tolist() == ["estimate"] * 20 + ["forecast"] * 5
    for part in (mortflow.estimate(smoothed, count=400), mortflow.forecast(smoothed, 5, count=400)):
        alone = mortflow.summarise(part)
        for name in BOUNDS:
            np.testing.assert_allclose(found[name].sel(year=alone.year), alone[name], rtol=1e-5)


def test_a_change_and_its_bounds_are_those_of_the_paths(whole):
    found = mortflow.summarise(whole, since=2010).sel(area=whole.prefecture.values, sex=whole.sex, age=0)
    paths = mortflow.simulate_paths(whole).life_expectancy.sel(age=0).rename(prefecture="area")
    change = paths - paths.sel(year=2010, drop=True)
    xr.testing.assert_allclose(found.change, found.value - found.value.sel(year=2010, drop=True))
    np.testing.assert_allclose(found.change_upper.sel(level=0.8), change.quantile(0.9, "path"), atol=0.12)
    rising = (change > 0).mean("path").drop_sel(year=2010)
    np.testing.assert_allclose(found.share_rising.drop_sel(year=2010), rising, atol=0.02)
    np.testing.assert_allclose(
        found.underlying_lower, mortflow.summarise(whole).underlying_lower.sel(found.indexes).sel(age=0), rtol=1e-5
    )


def test_a_small_regions_future_carries_on_from_its_past(whole):
    paths = mortflow.simulate_paths(whole, count=2000).life_expectancy.sel(age=0, sex="male").isel(prefecture=0)
    last, first = paths.sel(year=2019), paths.sel(year=2020)
    assert xr.corr(last, first) > 0.5 and xr.corr(paths.sel(year=2000), last) < xr.corr(paths.sel(year=2018), last)
    assert 0.95 < first.std() / last.std() < 1.6


def test_where_nothing_changed_the_bounds_hold_zero():
    people, held = np.geomspace(2e3, 1e6, 12), []
    for seed in range(2):
        past = mortflow.estimate(counts(people, seed, still=True), count=200)
        for indicator in ("life_expectancy", "premature_rate"):
            found = mortflow.summarise(past, indicator, since=2009).sel(year=2019, level=0.95)
            held.append(((found.change_lower <= 0) & (found.change_upper >= 0)).mean())
    assert np.mean(held) > 0.92


def test_a_real_gain_is_told_from_chance(whole):
    found = mortflow.summarise(whole, since=2005).sel(year=2019, level=0.95, age=0).isel(area=slice(3, None))
    assert (found.change_lower > 0).all() and (found.share_rising > 0.97).all()


def test_a_selection_or_a_stored_cube_gives_the_same_change(whole, tmp_path):
    write_cube(whole, tmp_path / "whole.nc", "Simulated")
    name, found = whole.prefecture.values[1], mortflow.summarise(whole, since=2010)
    part = mortflow.open_cube(tmp_path / "whole.nc").sel(prefecture=name, sex="male", year=[2010, 2019, 2023])
    alone = mortflow.summarise(part, since=2010).sel(area=name)
    np.testing.assert_allclose(alone.change_lower, found.change_lower.sel(area=name).sel(alone.indexes), atol=1e-4)
    one_year = mortflow.summarise(whole.sel(year=2015))
    np.testing.assert_allclose(one_year.underlying_lower, found.underlying_lower.sel(year=[2015]), rtol=1e-5)


def test_what_needs_the_future_takes_only_the_forecast(smoothed, whole):
    ahead = mortflow.forecast(smoothed, 5, count=400)
    for product in (mortflow.annuity, lambda cube, **given: mortflow.cohort_life_table(smoothed, cube, **given)):
        xr.testing.assert_allclose(product(whole, count=20), product(ahead, count=20))
    xr.testing.assert_allclose(mortflow.totals(smoothed, whole, count=20), mortflow.totals(smoothed, ahead, count=20))
    np.testing.assert_allclose(mortflow.forecast_weights(smoothed, whole.forecast), ahead.population, rtol=1e-5)
    with pytest.raises(mortflow.InputError, match="Select later years"):
        mortflow.annuity(whole.sel(year=slice(2015)))


def test_another_models_change_across_the_join_is_withheld(smoothed):
    whole = mortflow.forecast(smoothed, 3, model="lee-carter", with_estimates=True, count=20)
    with pytest.warns(mortflow.DataWarning, match="withheld"):
        found = mortflow.summarise(whole, since=2010)
    for name in ("change", "change_lower", "share_rising"):
        assert (
            found[name].sel(year=slice(2019)).notnull().all() and found[name].sel(year=slice(2020, None)).isnull().all()
        )
    assert found.value.notnull().all() and "another model" in found.note
    with pytest.warns(mortflow.DataWarning, match="withheld"):
        mortflow.simulate_paths(whole)


def test_what_cannot_give_a_change_is_refused(smoothed, whole):
    with pytest.raises(mortflow.InputError, match="with_estimates=True"):
        mortflow.summarise(mortflow.forecast(smoothed, 2), since=2010)
    with pytest.raises(mortflow.InputError, match="2000 … 2024"):
        mortflow.summarise(whole, since=1990)
    with pytest.raises(mortflow.InputError, match="Add paths"):
        mortflow.forecast(smoothed, 2, methods=["adaptive"], with_estimates=True)
    past = mortflow.estimate(smoothed, count=20)
    released = past.drop_vars([name for name in past if "_mode_" in name])
    with pytest.raises(mortflow.InputError, match="make them again"):
        mortflow.summarise(released, since=2010)
    with pytest.warns(mortflow.DataWarning, match="one year at a time"):
        mortflow.simulate_paths(released)


@pytest.mark.parametrize(
    ("keywords", "note"), [({}, None), ({"model": "naive"}, "another model"), ({"methods": ["adaptive"]}, "no paths")]
)
def test_the_table_runs_to_the_last_observed_and_the_last_forecast_year(smoothed, whole, keywords, note):
    past, ahead = mortflow.estimate(smoothed, count=400), mortflow.forecast(smoothed, 5, count=400, **keywords)
    rows, rates = change_tables(
        changes(past, ahead, ["life_expectancy", "standardised_rate"], STANDARDS["esp2013"], None)
    )
    assert list(rows) == list(rates) == COLUMNS + ["note"] * bool(note) and rates.age.isna().all()
    assert set(rows.first_year) == {2009} and set(rows.last_year) == {2019, 2024}
    if note:
        late = rows[rows.last_year == 2024]
        assert late.change.isna().all() and late.note.str.contains(note).all()
    rows = rows.dropna(subset="change").rename(columns={"last_year": "year"})
    lower = rows.set_index(["level", "area", "sex", "year", "age"]).lower
    np.testing.assert_allclose(
        lower, mortflow.summarise(whole, since=2009).change_lower.to_series()[lower.index], atol=1e-4
    )


def test_the_memory_of_a_change_does_not_grow_with_the_count_of_paths(whole):
    def peak(count):
        tracemalloc.start()
        mortflow.summarise(whole.isel(prefecture=[0, 1]), count=count, since=2010)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(10)
    assert peak(16_000) < 2 * peak(4_000)
