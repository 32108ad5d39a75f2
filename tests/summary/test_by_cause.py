"""Summaries by cause: they add up, ride on the all-cause paths, and agree with plain formulas."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mortflow
from mortflow.summary import causes

pytestmark = pytest.mark.filterwarnings("ignore::mortflow.DataWarning")
CUBE = mortflow.simulate(prefectures=3, years=(2006, 2020), causes=True)
EVERY = CUBE.cause.values.tolist()


@pytest.fixture(scope="module")
def whole():
    return mortflow.forecast(CUBE, 4, count=100, with_estimates=True)


def test_all_causes_are_the_same_with_and_without_them(whole):
    plain = mortflow.forecast(CUBE.drop_dims("cause"), 4, count=100, with_estimates=True)
    xr.testing.assert_identical(whole.drop_dims("cause"), plain)
    for function in (mortflow.summarise, mortflow.simulate_paths):
        xr.testing.assert_identical(function(whole), function(plain))


def test_a_smoothed_cube_keeps_its_causes(whole):
    found = mortflow.estimate(mortflow.smooth(CUBE), causes="cause", count=100)
    np.testing.assert_allclose(found.cause_share, whole.cause_share.sel(year=found.year), rtol=1e-4)


@pytest.mark.parametrize("indicator", ["standardised_rate", "premature_rate"])
@pytest.mark.parametrize("ages", [slice(None), slice(89)])
def test_the_causes_add_up_on_every_path(whole, indicator, ages):
    outlook = whole.sel(age=ages)
    found = mortflow.summarise(outlook, indicator, by="cause", cause_sets={"every": EVERY}, since=2015)
    wanted = mortflow.summarise(outlook, indicator, since=2015)
    np.testing.assert_allclose(found.value.sel(cause=EVERY).sum("cause"), wanted.value, rtol=1e-5)
    for name in ("underlying_lower", "underlying_upper", "change_lower"):
        np.testing.assert_allclose(found[name].sel(cause="every"), wanted[name], rtol=1e-5, atol=5e-3)
    np.testing.assert_allclose(found.above_nation.sel(cause="every"), wanted.above_nation, atol=0.011)
    assert found.is_set.values.tolist() == [0] * len(EVERY) + [1]


def test_the_nations_causes_are_its_regions_deaths(whole):
    found = mortflow.summarise(whole, lambda rate: rate.sel(age=60), by="cause").value.sel(area="all", sex="both")
    people = whole.population.sel(age=60)
    deaths = (whole.forecast * whole.cause_share).sel(age=60) * people
    wanted = deaths.sum(["prefecture", "sex"]) / people.sum(["prefecture", "sex"])
    np.testing.assert_allclose(found, wanted.transpose(*found.dims), rtol=1e-5)


def test_paths_do_not_depend_on_what_else_is_asked_for(whole, monkeypatch):
    wanted = mortflow.summarise(whole, "standardised_rate", by="cause")
    region = whole.prefecture.values[1]
    alone = mortflow.summarise(whole.sel(prefecture=region, year=2022, sex="male"), "standardised_rate", by="cause")
    picked = {"area": region, "year": 2022, "sex": "male"}
    np.testing.assert_allclose(alone.underlying_upper.sel(picked), wanted.underlying_upper.sel(picked), rtol=1e-5)
    monkeypatch.setattr(causes, "SPAN_CELLS", 1)
    xr.testing.assert_allclose(mortflow.summarise(whole, "standardised_rate", by="cause"), wanted, rtol=1e-5)


def test_a_cause_is_less_certain_than_all_and_less_so_ahead(whole):
    def width(found):
        return np.log(found.underlying_upper / found.underlying_lower).sel(level=0.95, sex="both", area="all")

    of_cause = width(mortflow.summarise(whole, "standardised_rate", by="cause")).sel(cause="external")
    assert (of_cause > width(mortflow.summarise(whole, "standardised_rate"))).all()
    assert of_cause.sel(year=2024) > 2 * of_cause.sel(year=2018)


def test_memory_does_not_grow_with_paths_times_causes(whole):
    def peak(**keywords):
        tracemalloc.start()
        mortflow.summarise(whole.isel(year=[-1], prefecture=[0, 1]), "standardised_rate", count=8000, **keywords)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    mortflow.summarise(whole.isel(year=[-1]), "standardised_rate", by="cause")  # Loading the loops takes memory too.
    assert peak(by="cause") < 3 * peak()


def test_the_risk_is_the_uns_formula():
    table = CUBE.cause_deaths.to_series().rename("deaths").to_frame().join(CUBE.exposure.to_series()).reset_index()
    table["age"] = (table.age // 5 * 5).clip(upper=85)
    past = mortflow.estimate(table.groupby(list(table.columns[:5]), as_index=False).sum(), causes="cause", count=40)
    two = ["circulatory", "neoplasms"]
    rate = (past.rate * past.cause_share.sel(cause=two).sum("cause")).sel(age=slice(30, 69))
    wanted = 1 - (1 - 5 * rate / (1 + 2.5 * rate)).prod("age")
    found = mortflow.summarise(past, "risk_30_to_70", by="cause", cause_sets={"two": two}).value.sel(cause="two")
    np.testing.assert_allclose(found.sel(area=past.prefecture.values, sex=past.sex), wanted, rtol=1e-5)


def test_years_gained_agree_with_the_textbook(reference):
    book = pd.read_csv(reference / "expected/cause_deleted_life_table.csv")
    dying, width = book.lx - book.lx.shift(-1, fill_value=0), -book.age.diff(-1)
    lived = ((book.lx - dying) * width).fillna(0) + dying * book.ax
    coords = {"prefecture": ["US"], "sex": ["female"], "year": [1991], "age": book.age.values}
    rate = xr.DataArray((dying / lived).values[None, None, None], coords, list(coords))
    share = xr.DataArray((book.neoplasm_deaths / book.deaths).values, {"age": book.age.values})
    shares = xr.concat([share, 1 - share], pd.Index(["neoplasms", "other"], name="cause", dtype=object))
    outlook = xr.Dataset({"forecast": rate, "cause_share": shares}, {"age_width": ("age", width.values)})
    found = mortflow.summarise(outlook, "years_gained", by="cause")
    without = mortflow.summarise(outlook).value.sel(age=0).item() + found.value.sel(cause="neoplasms").item()
    assert without == pytest.approx(book.deleted_ex[0], abs=0.05) and "independent" in found.value.caution


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"indicator": "life_expectancy", "by": "cause"}, "one cause has no life_expectancy"),
        ({"indicator": "years_gained"}, 'Add by="cause"'),
        ({"by": "age"}, 'by must be "cause"'),
        ({"by": "cause", "cause_sets": {"x": ["cancer"]}}, "'x' has 'cancer', which the data lack"),
        ({"by": "cause", "cause_sets": {"other": ["external"]}}, "also a cause"),
    ],
)
def test_refusals(whole, keywords, message):
    with pytest.raises(mortflow.InputError, match=message):
        mortflow.summarise(whole, **{"indicator": "standardised_rate"} | keywords)


def test_an_outlook_without_causes_says_how_to_get_them(whole):
    with pytest.raises(mortflow.InputError, match="has no causes"):
        mortflow.summarise(whole.drop_dims("cause"), "standardised_rate", by="cause")
